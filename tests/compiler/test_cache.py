"""Nothing stale or damaged comes out of the cache, and no compiler outlives its run."""

import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pyretqss
from pyretqss.base.cache import cached_file
from pyretqss.errors import SimulationError, ToolError

DECAY = "model Decay output Real x(start = 1); equation der(x) = -x; end Decay;"
GAIN = """model M
  pure function gain input Real x; output Real y; external "C" annotation({}); end gain;
  output Real y = gain({});
end M;"""
MINE = 'Library = "mine"'


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("Resources/Library").mkdir(parents=True)
    Path("far").mkdir()
    return tmp_path


def gain(annotation, x=1.0, name="M.mo"):
    Path(name).write_text(GAIN.format(annotation, x))
    return name


def make_library(code, *flags):
    command = ["cc", "-shared", "-fPIC", *flags, "-xc", "-", "-o", "Resources/Library/libmine.so"]
    subprocess.run(command, input=code, text=True, check=True)


@pytest.mark.parametrize(
    ("include", "header"),
    [
        ("#include <gain.h>", "far/gain.h"),
        (r"#define NEAR \"near.h\"\n#include NEAR", "near.h"),
    ],
)
def test_a_changed_header_counts_however_it_is_found(here, monkeypatch, include, header):
    monkeypatch.setenv("CPATH", str(here / "far"))
    for k in (1, 2):
        Path(header).write_text(f"double gain(double x) {{ return {k} * x; }}\n")
        assert pyretqss.run(gain(f'Include = "{include}"'))["y"][-1] == k


@pytest.mark.parametrize("flags", [(), ("-Wl,-soname,libmine.so",)])
def test_a_rebuilt_shared_library_is_loaded_anew_or_refused(here, flags):
    for k in (1, 2):
        make_library(f"double gain(double x) {{ return {k} * x; }}", *flags)
        assert pyretqss.run(gain(MINE))["y"][-1] == k
    with pyretqss.Simulation("M.mo"):
        make_library("double gain(double x) { return 3 * x; }", *flags)
        with pytest.raises(ToolError, match=r"still uses another build of libmine\.so"):
            pyretqss.run("M.mo")
    assert pyretqss.run("M.mo")["y"][-1] == 3


def test_models_that_are_open_together_share_a_library_that_calls_back(here):
    make_library(
        """void ModelicaFormatError(const char *, ...);
        double gain(double x) { if (x > 5) ModelicaFormatError("%g is large", x); return 2 * x; }"""
    )
    with pyretqss.Simulation(gain(MINE, "time", "First.mo")) as first:
        with pytest.raises(SimulationError, match=r"Second.mo.*9 is large"):
            pyretqss.run(gain(MINE, 9, "Second.mo"))
        first.advance(1)
        assert first["y"] == 2


@pytest.mark.parametrize("damage", [b"wh", b"", b"\0\0\0\0\0"])
def test_a_damaged_file_is_made_again(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("PYRETQSS_CACHE", str(tmp_path))
    made = []

    def fetch():
        return cached_file("kind", "a", lambda path: made.append(path.write_bytes(b"whole")))

    fetch().write_bytes(damage)
    assert fetch().read_bytes() == fetch().read_bytes() == b"whole"
    assert len(made) == 2


def test_a_cache_beyond_ascii_works_in_the_c_locale_and_survives_being_cut_short(
    cli, environment, tmp_path
):
    (tmp_path / "Decay.mo").write_text(DECAY)
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    environment = {**environment, **plain, "PYRETQSS_CACHE": str(tmp_path / "josé")}
    cli("run", "Decay.mo", "-o", "first.csv", env=environment)
    for file in (tmp_path / "josé").rglob("[!.]*"):
        if file.is_file():
            os.truncate(file, file.stat().st_size // 2)
    cli("run", "Decay.mo", "-o", "second.csv", env=environment)
    assert (tmp_path / "first.csv").read_bytes() == (tmp_path / "second.csv").read_bytes()


def test_a_user_without_a_home_gets_a_temporary_cache(environment, tmp_path):
    script = """
import pwd
from pyretqss.base.cache import cached_file
pwd.getpwuid = {}.__getitem__
print(cached_file("kind", "a", lambda path: path.write_text("whole")).read_text())
"""
    unset = ("HOME", "XDG_CACHE_HOME", "PYRETQSS_CACHE")
    environment = {name: value for name, value in environment.items() if name not in unset}
    environment["TMPDIR"] = str(tmp_path)
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=tmp_path)
    assert printed == b"whole\n"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_no_part_of_the_compiler_outlives_a_run(environment, tmp_path, ending):
    """The stand-in has a child, as gcc has cc1, and that holds a pipe for as long as it lives."""
    (tmp_path / "Slow.mo").write_text(DECAY.replace("-x", f"-{time.time_ns()} * x"))
    os.mkfifo(tmp_path / "alive")
    compiler = tmp_path / "cc"
    compiler.write_text(f"#!/bin/sh\nsleep 100 >'{tmp_path}/alive' &\nwait\n")
    compiler.chmod(0o755)
    command = [sys.executable, "-m", "pyretqss", "run", tmp_path / "Slow.mo"]
    with (
        subprocess.Popen(command, env={**environment, "CC": str(compiler)}) as run,
        open(tmp_path / "alive", "rb") as alive,
    ):
        run.send_signal(ending)
        assert select.select([alive], [], [], 30)[0] and alive.read() == b""
