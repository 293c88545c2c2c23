"""Building programs for other platforms, and running them under wine and qemu."""

import functools
import os
import shutil
import subprocess
from pathlib import Path

import fmpy
import pytest

from pyretqss.base.platforms import HOST, ToolGroup, choose
from pyretqss.compiler.toolchain.compilers import cross_compiler

HERE = Path(__file__).parent
EMULATORS = {
    "x86_64-linux": [],
    "aarch64-linux": ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"],
    "x86_64-windows": ["wine"],
}


class Machine:
    def __init__(self, name, folder):
        (self.platform,) = choose(name)
        self.compiler = cross_compiler(self.platform)
        self.is_windows = self.platform.system == "windows"
        self.folder = folder
        self.environment = {
            "WINEPREFIX": str(folder / "wine"),
            **os.environ,
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "winedbg.exe,winemenubuilder.exe,mscoree,mshtml=d",
            "LC_ALL": "C.UTF-8",
        }

    def link(self, name, inputs):
        program = self.folder / (name + ".exe" * self.is_windows)
        with ToolGroup() as tools:
            self.compiler.link(tools, inputs, program)
        return program

    @functools.cache  # noqa: B019
    def importer(self, source, version=3):
        flags = ["-O2", f"-DFMI={version}", f"-I{Path(fmpy.__file__).parent / 'c-code'}"]
        flags += [f"-I{HERE / 'windows'}"] * self.is_windows
        name = f"{source.stem}{version}"
        with ToolGroup() as tools:
            made = self.compiler.compile(tools, source, flags, self.folder / f"{name}.o")
        return self.link(name, [made])

    def path(self, path):
        """As a program there names it."""
        return "Z:" + str(path).replace("/", "\\") if self.is_windows else str(path)

    def uri(self, path):
        return path.as_uri().replace("file://", "file:///Z:" if self.is_windows else "file://")

    def run(self, program, *arguments):
        """What it prints. That goes to files, since wine's server would keep a pipe open."""
        command = [*EMULATORS[self.platform.name], program, *map(str, arguments)]
        output, errors = self.folder / "output", self.folder / "errors"
        with output.open("wb") as out, errors.open("wb") as err:
            done = subprocess.run(
                command, cwd=self.folder, env=self.environment, stdin=subprocess.DEVNULL,
                stdout=out, stderr=err, timeout=900,
            )  # fmt: skip
        assert done.returncode == 0, errors.read_text("utf-8", "replace") + output.read_text()
        return output.read_text()


@pytest.fixture(scope="session", params=EMULATORS)
def machine(request, tmp_path_factory):
    if HOST.name != "x86_64-linux":
        pytest.skip("these tests start from x86-64 Linux")
    for program in EMULATORS[request.param][:1]:
        assert shutil.which(program), "apt-get install wine wine64 qemu-user libc6-arm64-cross"
    made = Machine(request.param, tmp_path_factory.mktemp(request.param))
    yield made
    if made.is_windows:
        subprocess.run(["wineserver", "--wait"], env=made.environment, timeout=120)
