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
            **os.environ,
            "WINEPREFIX": str(folder / "wine"),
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

    def run(self, program, *arguments, **environment):
        """What it prints. Python under wine needs pipes for that, and not files."""
        done = subprocess.run(
            [*EMULATORS[self.platform.name], program, *map(str, arguments)],
            cwd=self.folder, env={**self.environment, **environment}, input="",
            capture_output=True, text=True, errors="replace", timeout=900,
        )  # fmt: skip
        assert done.returncode == 0, done.stderr + done.stdout
        return done.stdout


@pytest.fixture(scope="session", params=EMULATORS)
def machine(request, tmp_path_factory):
    if HOST.name != "x86_64-linux":
        pytest.skip("these tests start from x86-64 Linux")
    for program in EMULATORS[request.param][:1]:
        assert shutil.which(program), "apt-get install wine wine64 qemu-user libc6-arm64-cross"
    made = Machine(request.param, tmp_path_factory.mktemp(request.param))
    if not made.is_windows:
        yield made
        return
    # Started by a test's program, wine's own processes would hold that program's pipes open.
    (made.folder / "wine").mkdir()
    quietly = {"env": made.environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run(["wineserver", "--persistent=300"], check=True, **quietly)
    subprocess.run(["wineboot"], check=True, **quietly)
    yield made
    subprocess.run(["wineserver", "--kill"], **quietly)  # the one of this prefix
