"""What is said when a platform cannot be built for. Nothing here builds for another."""

import subprocess
import sys

import pytest

import pyretqss
from pyretqss.base.platforms import HOST, PLATFORMS, choose
from pyretqss.errors import ModelError, ToolError

OTHER = next(platform for platform in PLATFORMS if platform.system != HOST.system)
MINE = """model Mine
  pure function twice input Real x; output Real y;
    external "C" annotation(Library = "mine"); end twice;
  output Real y = twice(time);
end Mine;"""


def test_names_may_come_in_any_grouping():
    assert choose("all") == choose(["x86_64-linux", "ALL"]) == PLATFORMS
    assert choose(["aarch64-linux,x86_64-windows"]) == PLATFORMS[1:3]
    assert choose(None) == choose([]) == ()


def test_an_unknown_platform_is_named_beside_the_known(cli):
    done = cli("fmu", "Helix", "--platform", "x86_64-linux", "arm-linux", status=1)
    assert "no platform 'arm-linux'" in done.stderr and "aarch64-linux" in done.stderr


@pytest.mark.parametrize("part", ["", HOST.modelica_folder, HOST.name])
def test_a_library_without_a_binary_for_a_platform_is_named_with_it(tmp_path, part):
    folder = tmp_path / "Resources" / "Library" / part
    folder.mkdir(parents=True)
    code = b"double twice(double x) { return 2 * x; }"
    subprocess.run(
        ["cc", "-c", "-fPIC", "-xc", "-", "-o", "a.o"], input=code, cwd=folder, check=True
    )
    subprocess.run(["ar", "rcsD", "libmine.a", "a.o"], cwd=folder, check=True)
    (tmp_path / "Mine.mo").write_text(MINE)
    assert pyretqss.run(tmp_path / "Mine.mo")["y"][-1] == 2
    with pytest.raises(ModelError, match=rf"Mine.mo:\d: the library mine .* for {OTHER.name}\."):
        pyretqss.export_fmu(tmp_path / "Mine.mo", tmp_path / "a.fmu", platforms=OTHER.name)
    assert not (tmp_path / "a.fmu").exists()


def test_another_platform_needs_the_packaged_compiler(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(ToolError, match=rf"{OTHER.name} needs .*\[compiler\]"):
        pyretqss.export_fmu("FanController", tmp_path / "a.fmu", platforms=OTHER.name)
