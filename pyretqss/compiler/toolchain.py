"""Compiling generated C into a shared library, once for each content."""

import functools
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pyretqss.base.cache import cached_file, digest
from pyretqss.base.paths import INCLUDE_FOLDERS, STATIC_LIBRARY
from pyretqss.compiler.c.externals import Externals
from pyretqss.compiler.c.model import Code
from pyretqss.compiler.c.text import as_bytes
from pyretqss.errors import ModelError, ToolError

# No contraction and no fast-math: every machine, and every FMU, must give the same bits.
_FLAGS = ("-O2", "-fPIC", "-ffp-contract=off", "-fno-math-errno", "-fwrapv", "-pthread")
# Only the loops that ask for it are vectorised. Packing other scalars costs more than it saves.
_TUNING = ("-fopenmp-simd", "-fno-trapping-math", "-fno-tree-slp-vectorize")
_INCLUDED = re.compile(rb'^\s*#\s*include\s*["<]([^">]+)[">]', re.MULTILINE)
_UNDEFINED = re.compile(r"undefined (?:reference to|symbol:) [`'‘]?_?(\w+)")  # noqa: RUF001
_LINES_SHOWN = 15


def _find_compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CC", ""))
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    raise ToolError(
        (
            f"the C compiler {chosen[0]!r} that CC names was not found"
            if chosen
            else "no C compiler was found"
        )
        + ". Install gcc (on Debian: apt-get install gcc) or set CC, or run with --backend python."
    )


@functools.cache
def _processor_features() -> str:
    """Empty where they cannot be told, and then the build is portable."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8", errors="replace") as lines:
            found = next((line for line in lines if line.startswith("flags")), "")
    except OSError:
        return ""
    return found if platform.machine() == "x86_64" else ""


@functools.cache
def _library_digest() -> str:
    headers = sorted(header for folder in INCLUDE_FOLDERS for header in folder.rglob("*.h"))
    return digest(*(path.read_bytes() for path in (STATIC_LIBRARY, *headers)))


def _with_includes(
    texts: Iterable[tuple[bytes, Path | None]], folders: Sequence[Path]
) -> Iterator[bytes]:
    """The texts, and every file of the user's that they include."""
    waiting, seen = list(texts), set()
    while waiting:
        text, home = waiting.pop()
        yield text
        for name in _INCLUDED.findall(text):
            choices = (
                folder / os.fsdecode(name) for folder in (*([home] if home else []), *folders)
            )
            path = next((choice.resolve() for choice in choices if choice.is_file()), None)
            if path and path not in seen:
                seen.add(path)
                waiting.append((path.read_bytes(), path.parent))


class UserCode:
    """The files and libraries that a model's external functions name."""

    def __init__(self, externals: Externals) -> None:
        used = externals.used
        self.text = externals.text()
        self.include_folders = list(dict.fromkeys(f for each in used for f in each.include_folders))
        self.sources = list(dict.fromkeys(path for each in used for path in each.sources))
        self.library_folders = list(dict.fromkeys(f for each in used for f in each.library_folders))
        names = dict.fromkeys(name for each in used for name in each.libraries)
        self.libraries = [self._find_library(name) for name in names if name.lower() != "retqss"]

    def _find_library(self, name: str) -> Path | str:
        files = (name, f"lib{name}.a", f"lib{name}.so", f"lib{name}.dylib")
        choices = (
            folder / file for folder in (*self.library_folders, Path.cwd()) for file in files
        )
        return next((choice.resolve() for choice in choices if choice.is_file()), f"-l{name}")

    @property
    def shared_libraries(self) -> list[Path]:
        return [
            each
            for each in self.libraries
            if isinstance(each, Path) and each.suffix not in (".a", ".o")
        ]

    def contents(self) -> Iterator[bytes | str]:
        texts = [
            (as_bytes(self.text), None),
            *((path.read_bytes(), path.parent) for path in self.sources),
        ]
        yield from _with_includes(texts, self.include_folders)
        yield from (
            each.read_bytes() if isinstance(each, Path) else each for each in self.libraries
        )
        yield from map(str, self.shared_libraries)


def _library_flags(user: UserCode, is_portable: bool) -> Iterator[str]:
    """A shared library that is linked by its path may be looked for there alone."""
    for library in user.libraries:
        if is_portable and library in user.shared_libraries and sys.platform != "darwin":
            yield from (f"-L{Path(library).parent}", f"-l:{Path(library).name}")
        else:
            yield str(library)


def _link_flags(user: UserCode, is_portable: bool) -> list[str]:
    if sys.platform == "darwin":
        return ["-Wl,-dead_strip"]
    flags = ["-Wl,--no-undefined", "-Wl,-Bsymbolic", "-Wl,--gc-sections"]
    if not user.shared_libraries:
        return [*flags, "-Wl,--exclude-libs,ALL"]
    folders = ["$ORIGIN"] if is_portable else [str(each.parent) for each in user.shared_libraries]
    return flags + [
        flag for folder in folders for flag in ("-Xlinker", "-rpath", "-Xlinker", folder)
    ]


def _explain(code: Code, output: str) -> Exception:
    for symbol in _UNDEFINED.findall(output):
        if symbol in code.externals.symbols:
            return ModelError(
                f"the C function or kernel {symbol} is not defined anywhere. Name its code in an "
                "Include or Library annotation, or put its .c file beside the model.",
                code.externals.symbols[symbol],
            )
    lines = [line for line in output.splitlines() if line.strip()][:_LINES_SHOWN]
    if code.externals.used and "model.c:" not in output:
        return ModelError("\n".join([f"the external C of {code.name} does not compile:", *lines]))
    return ToolError("\n".join([f"the C compiler failed on {code.name}:", *lines]))


def build_object(sources: Sequence[Path], flags: Sequence[str] = ()) -> Path:
    """One portable object file of sources that many builds share, to be passed to `build`."""
    options = [*_FLAGS, *flags, *shlex.split(os.environ.get("PYRETQSS_CFLAGS", ""))]
    texts = _with_includes([(path.read_bytes(), path.parent) for path in sources], INCLUDE_FOLDERS)

    def compile_to(target: Path) -> None:
        includes = (f"-I{folder}" for folder in INCLUDE_FOLDERS)
        command = [*_find_compiler(), *options, *includes, *map(str, sources), "-r", "-nostdlib"]
        done = subprocess.run([*command, "-o", str(target)], capture_output=True, check=False)
        if done.returncode:
            lines = os.fsdecode(done.stderr).splitlines()[:_LINES_SHOWN]
            raise ToolError("\n".join(["the C compiler failed:", *lines]))

    return cached_file("objects", f"{digest(*options, *texts)}.o", compile_to)


def build(
    code: Code,
    *,
    is_portable: bool = False,
    sources: Sequence[Path] = (),
    flags: Sequence[str] = (),
) -> Path:
    """The library of a model, with any further `sources` in it.

    Unless it `is_portable`, it uses all that this machine's processor has.
    """
    user = UserCode(code.externals)
    tuning = "" if is_portable else _processor_features()
    options = [
        *_FLAGS,
        *_TUNING,
        *(["-march=native"] if tuning else []),
        *flags,
        *shlex.split(os.environ.get("PYRETQSS_CFLAGS", "")),
    ]
    extra_folders = [Path(flag[2:]) for flag in flags if flag.startswith("-I")]
    extra = _with_includes([(path.read_bytes(), path.parent) for path in sources], extra_folders)
    name = digest(code.model, tuning, *options, _library_digest(), *user.contents(), *extra)

    def compile_to(library: Path) -> None:
        folder = library.parent
        own = {"model.c": code.model, "externals.c": user.text}
        for file, text in own.items():
            (folder / file).write_bytes(as_bytes(text))
        command = [
            *_find_compiler(),
            *options,
            "-shared",
            "-Werror=implicit-function-declaration",
            *(
                f"-I{each}"
                for each in (
                    *INCLUDE_FOLDERS,
                    INCLUDE_FOLDERS[1] / "engine" / "modelica",
                    *user.include_folders,
                )
            ),
            *(file for file, text in own.items() if text),
            *map(str, (*user.sources, *sources)),
            *_library_flags(user, is_portable),
            str(STATIC_LIBRARY),
            *(f"-L{each}" for each in user.library_folders),
            *_link_flags(user, is_portable),
            *("-lm", "-o", library.name),
        ]
        environment = {**os.environ, "LC_ALL": "C"}
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, check=False
        )
        if done.returncode or not library.exists():
            raise _explain(code, os.fsdecode(done.stderr))

    return cached_file("models", f"{name}.so", compile_to)
