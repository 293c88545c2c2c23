"""The wheel for Windows under wine, in conda-forge's Python with Microsoft's C library."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pyretqss
from pyretqss.base.cache import cache_folder
from pyretqss.base.platforms import ToolGroup

pytestmark = [
    pytest.mark.platforms,
    pytest.mark.parametrize("machine", ["x86_64-windows"], indirect=True),
    pytest.mark.skipif(not shutil.which("micromamba"), reason="micromamba fetches the Python"),
]
ROOT = Path(__file__).parents[2]
STAND_INS = Path(__file__).parent / "windows"
RELAY = r"""
export ZIG_GLOBAL_CACHE_DIR={cache} ZIG_LOCAL_CACHE_DIR="$PWD/zig"
sed -E 's,\\,/,g; s,^(-[IL])?[Zz]:,\1,' relay.request | xargs -d '\n' {zig} >relay.output 2>relay.errors &&
    touch relay.done || touch relay.failed
"""  # noqa: E501


def install(machine, home):
    """Python, the wheel, and stand-ins for what wine lacks."""
    create = ["micromamba", "create", "-qy", "-p", home, "-r", home.with_name("mamba")]
    channel = ["--override-channels", "-c", "conda-forge", "--platform", "win-64"]
    subprocess.run([*create, *channel, "python=3.12"], check=True)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", home, ROOT]
    subprocess.run(build, env={**os.environ, "PYRETQSS_PLATFORM": "x86_64-windows"}, check=True)
    (wheel,) = home.glob("*.whl")
    packages = home / "Lib" / "site-packages"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-compile", "--only-binary=:all:"]
    foreign = ["--platform=win_amd64", "--python-version=3.12", f"--target={packages}"]
    # pip takes the conditions on dependencies for Linux, so Click's colorama is named here.
    subprocess.run([*pip, *foreign, f"{wheel}[fmi,meshes]", "colorama"], check=True)

    (home / "DLLs" / "_wmi.pyd").unlink()  # wine 8 aborts in it, and Python does without
    (packages / "ziglang").mkdir()
    (packages / "ziglang" / "__init__.py").touch()
    with ToolGroup() as tools:
        for source, flags, place in [
            ("relay.c", [], packages / "ziglang" / "zig.exe"),
            ("random.c", ["-shared"], home / "bcryptprimitives.dll"),
        ]:
            made = machine.compiler.compile(tools, STAND_INS / source, ["-O2"], home / "a.o")
            machine.compiler.link(tools, [*flags, made], place)
    cache = os.environ.get("ZIG_GLOBAL_CACHE_DIR") or str(cache_folder("zig"))
    words = {"cache": cache, "zig": machine.compiler.command[0]}
    (home / "relay").write_text(RELAY.format(**{k: shlex.quote(v) for k, v in words.items()}))


@pytest.fixture(scope="module")
def python(machine):
    home = machine.folder / "python"
    install(machine, home)
    machine.run("winecfg", "-v", "win10")
    environment = {
        "WINEDLLOVERRIDES": "ucrtbase=n,b;" + machine.environment["WINEDLLOVERRIDES"],
        "WINEPATH": machine.path(home / "Library" / "bin"),
        "RELAY": f"Z:\\bin\\sh {home}/relay",
        "PYRETQSS_CACHE": machine.path(machine.folder / "the cache"),
        "CC": "",
    }
    return lambda *arguments: machine.run(home / "python.exe", "-I", *arguments, **environment)


@pytest.mark.parametrize(
    ("model", "parameters"), [("BouncingBalls", {"N": 300}), ("Boids", {"N": 60, "form": "C"})]
)
def test_an_example_runs_and_agrees_with_its_run_here(machine, python, model, parameters):
    assignments = [f"--set={name}={value}" for name, value in parameters.items()]
    python("-m", "pyretqss", "run", model, *assignments, "--stop=5", "--threads=2", "-o", "é.npz")
    there = pyretqss.Result.load(machine.folder / "é.npz")
    here = pyretqss.run(model, parameters, stop=5)
    np.testing.assert_allclose(there.positions, here.positions, rtol=0, atol=1e-9)


def test_fmus_are_exported_and_co_simulated_and_foreign_meshes_are_read(python):
    script = """
import pyretqss
pyretqss.export_fmu("BouncingBalls", "balls.fmu", {"N": 4}, fmi=2)
coupled = pyretqss.cosimulate({"m": "balls.fmu"}, step=0.5, stop=2)
for suffix in (".csv", ".mat", ".pvd", ".npz", ".npz"):
    alone = pyretqss.run("BouncingBalls", {"N": 4}, stop=2, interval=0.5, output="a" + suffix)
print(abs(coupled["m.ball[1].position[1]"] - alone["ball[1].position[1]"]).max())
pyretqss.Mesh.box((2, 3, 1)).save("box.vtu")
print(pyretqss.World("box.vtu").geometry.count_volumes())
"""
    assert python("-c", script).split() == ["0.0", "6"]
