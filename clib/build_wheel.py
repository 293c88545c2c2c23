"""The hook with which hatchling puts libretqss in a wheel. pyretqss's own toolchain builds it.

PYRETQSS_PLATFORM names the platform of a wheel for other machines.
"""

import os
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))
os.environ.setdefault("PYRETQSS_CACHE", str(ROOT / "build" / "cache"))

from pyretqss.base.platforms import Platform, choose  # noqa: E402
from pyretqss.compiler.toolchain import compilers, runtime  # noqa: E402
from pyretqss.errors import ToolError  # noqa: E402

# The wheel mirrors these parts of the checkout under pyretqss/_data.
DATA = ("clib/include", "clib/src", "fmu_wrappers", "models", "RetQSS.mo")


def wheel_tag(platform: Platform) -> str:
    arm = platform.machine.replace("aarch64", "arm64")
    return {
        "linux": f"manylinux_{compilers.OLDEST_GLIBC}_{platform.machine}",
        "darwin": f"macosx_{compilers.OLDEST_MACOS}_{arm}",
        "windows": "win_amd64",
    }[platform.system].replace(".", "_")


def add_binaries(compiler: compilers.Compiler, root: Path) -> None:
    folder = root / "build" / "clib"
    folder.mkdir(parents=True, exist_ok=True)
    archive = Path(shutil.copy(runtime.build_runtime(compiler), folder))
    with tempfile.TemporaryDirectory() as scratch:
        library = Path(scratch, archive.name).with_suffix(compiler.platform.shared_suffix)
        runtime.link_shared_runtime(compiler, library)
        shutil.move(library, folder / library.name)
    complete = runpy.run_path(str(ROOT / "clib" / "complete_modelica.py"))["complete"]
    complete(root / "RetQSS.mo" / "RetQSS", archive)


class Hook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """The packaged compiler, if it is needed."""
        try:
            is_packaged = isinstance(compilers.local_compiler(), compilers.PackagedCompiler)
        except ToolError:
            is_packaged = True
        needs_it = is_packaged or os.environ.get("PYRETQSS_PLATFORM")
        return self.metadata.core.optional_dependencies["compiler"] if needs_it else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if chosen := os.environ.get("PYRETQSS_PLATFORM"):
            (platform,) = choose(chosen)
            compiler, tag = compilers.cross_compiler(platform), wheel_tag(platform)
        else:
            compiler = compilers.local_compiler()
            tag = self.build_config.builder.get_best_matching_tag().rpartition("-")[2]
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            add_binaries(compiler, ROOT)
            return
        data = Path(self.scratch.name)
        for part in DATA:
            shutil.copytree(ROOT / part, data / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "clib" / "compile_flags.txt", data / "clib")
        add_binaries(compiler, data)
        build_data["force_include"][str(data)] = "pyretqss/_data"
        build_data.update(pure_python=False, tag=f"py3-none-{tag}")

    def finalize(self, *_: object) -> None:
        self.scratch.cleanup()
