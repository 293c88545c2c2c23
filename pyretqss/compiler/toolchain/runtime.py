"""libretqss for each platform, and the other C that many builds share."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pyretqss.base.c_sources import with_headers
from pyretqss.base.cache import cached_file, digest
from pyretqss.base.paths import C_LIBRARY, INCLUDE_FOLDERS, STATIC_LIBRARY
from pyretqss.base.platforms import Platform, ToolGroup, processor_count
from pyretqss.base.progress import long_stage
from pyretqss.compiler.toolchain.compilers import Compiler, cross_compiler, users_flags

INCLUDES = tuple(f"-I{folder}" for folder in INCLUDE_FOLDERS)


@functools.cache
def _flags() -> tuple[str, ...]:
    return ("-O2", *(C_LIBRARY / "compile_flags.txt").read_text("ascii").split())


def _files(pattern: str) -> list[Path]:
    return sorted(path for folder in INCLUDE_FOLDERS for path in folder.rglob(pattern))


@functools.cache
def _digest_of(pattern: str) -> str:
    return digest(*(path.read_bytes() for path in _files(pattern)))


@functools.cache
def own_runtime_digest() -> str:
    """Of the library and the headers that ship for this machine."""
    return digest(STATIC_LIBRARY.read_bytes(), _digest_of("*.h"))


def sources_digest(sources: Sequence[Path]) -> str:
    """Of C that includes only its neighbours and the runtime's headers."""
    files = dict.fromkeys(path for source in sources for path in with_headers(source, ()))
    return digest(_digest_of("*.h"), *(path.read_bytes() for path in files))


def compile_shared_sources(
    compiler: Compiler,
    sources: Sequence[Path],
    flags: Sequence[str] = (),
    done: list[Path] | None = None,
) -> list[Path]:
    """An object for each source, compiled as the runtime is. Each is added to `done` when made."""
    options, identity = [*_flags(), *flags], compiler.identity

    def compile_one(source: Path) -> Path:
        texts = (path.read_bytes() for path in with_headers(source, INCLUDE_FOLDERS))
        made = cached_file(
            "objects",
            f"{source.stem}-{digest(identity, *options, *texts)}.o",
            lambda output: compiler.compile(tools, source, [*options, *INCLUDES], output),
        )
        if done is not None:
            done.append(made)
        return made

    with ThreadPoolExecutor(processor_count()) as threads, ToolGroup() as tools:
        return list(threads.map(compile_one, sources))


def build_runtime(compiler: Compiler) -> Path:
    """libretqss.a, as this compiler builds it."""
    sources = _files("*.c")

    def make(folder: Path) -> None:
        done: list[Path] = []
        label = f"Building the runtime library for {compiler.platform.name}, once"
        with long_stage(label, lambda: len(done) / len(sources)), ToolGroup() as tools:
            objects = compile_shared_sources(compiler, sources, users_flags(), done)
            draft = folder.with_name(STATIC_LIBRARY.name)
            compiler.archive(tools, objects, draft)
        folder.mkdir()
        draft.rename(folder / draft.name)

    name = digest(compiler.identity, *_flags(), *users_flags(), _digest_of("*.[ch]"))
    return cached_file("runtimes", name, make) / STATIC_LIBRARY.name


def runtime_library(platform: Platform) -> Path:
    """libretqss.a, for any machine of the platform."""
    return build_runtime(cross_compiler(platform))


def link_shared_runtime(compiler: Compiler, output: Path) -> None:
    """The library that Python loads."""
    arguments = {
        "darwin": ["-Wl,-install_name,@rpath/" + output.name],
        "windows": ["-Wl,--export-all-symbols"],
    }.get(compiler.platform.system, [])
    objects = compile_shared_sources(compiler, _files("*.c"), users_flags())
    # In a file, since Windows limits the length of a command.
    listing = output.with_name("objects.rsp")
    listing.write_text("".join(f'"{each.as_posix()}"\n' for each in objects), "utf-8")
    with ToolGroup() as tools:
        compiler.link(tools, ["-shared", f"@{listing.name}", *arguments], output)
