"""A model's shared library, for a run on this machine or to be taken elsewhere."""

from __future__ import annotations

import functools
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pyretqss.base.cache import cached_file, digest
from pyretqss.base.paths import SHARED_LIBRARY, STATIC_LIBRARY
from pyretqss.base.platforms import HOST, Platform, ToolGroup, glibc_version, processor_identity
from pyretqss.compiler.c.text import as_bytes
from pyretqss.compiler.toolchain import runtime
from pyretqss.compiler.toolchain.compilers import (
    CompileError,
    Compiler,
    cross_compiler,
    local_compiler,
    users_flags,
)
from pyretqss.compiler.toolchain.user_code import UserCode
from pyretqss.errors import ModelError, ToolError

if TYPE_CHECKING:
    from pyretqss.compiler.c.model import Code

# No contraction and no fast-math: every machine, and every FMU, must give the same bits.
_FLAGS = ("-O2", "-ffp-contract=off", "-fno-math-errno", "-fwrapv")
# Only the loops that ask for it are vectorised. Packing other scalars costs more than it saves.
_TUNING = ("-fopenmp-simd", "-fno-trapping-math", "-fno-tree-slp-vectorize")
# Beyond some 200 scalar equations, which take four marks each, the build optimises less.
_MOST_SCALAR_MARKS = 800
_UNDEFINED = re.compile(r"undefined (?:reference to|symbol:) [`'‘]?(\w+)|\"_(\w+)\", referenced")  # noqa: RUF001
_NOT_FOUND = re.compile(
    r"(?:cannot find|not found for|unable to find library) -l([^\s:]+)|library '([^']+)'"
)


@dataclass(frozen=True)
class Binary:
    """A model's shared library, and what goes in the same folder."""

    path: Path
    import_library: Path | None  # for linkers on Windows
    needs: Mapping[str, Path]  # the user's shared libraries, by the names that the loader asks for

    @property
    def files(self) -> dict[str, Path]:
        own = (self.path, *([self.import_library] if self.import_library else []))
        return {**{path.name: path for path in own}, **self.needs}


@dataclass
class _Build:
    code: Code
    user: UserCode
    find_compiler: Callable[[], Compiler]  # not called if the cache has the model
    runtime: Path
    flags: Sequence[str]
    is_portable: bool
    sources: Sequence[Path] = ()
    name: str | None = None

    @property
    def _options(self) -> list[str]:
        tuning = ["-march=native"] if not self.is_portable and processor_identity() else []
        tuning += ["-DRQ_LARGE_MODEL"] * (self.code.model.count("RQ_SCALAR ") > _MOST_SCALAR_MARKS)
        return [*_FLAGS, *_TUNING, *tuning, *self.flags, *users_flags()]

    @property
    def _file(self) -> str:
        return self.user.platform.shared_library(self.name or "model")

    def cached(self, *context: str) -> Path:
        """`context` tells apart the runtimes and the machines that it may be built for."""
        user = self.user.contents(self.find_compiler, self._options)
        extra = runtime.sources_digest(self.sources) if self.sources else ""
        key = digest(self.code.model, *context, *self._options, extra, self.name or "", *user)
        return cached_file("models", key, self._make) / self._file

    def _make(self, folder: Path) -> None:
        compiler, scratch = self.find_compiler(), folder.parent
        with ToolGroup() as tools:
            objects = self._compile(compiler, tools, scratch)
            try:
                arguments = self._link_arguments(compiler, tools, scratch)
                compiler.link(tools, [*objects, *arguments], scratch / self._file)
            except CompileError as error:
                raise self._explain_link(error) from None
        folder.mkdir()
        for name in (self._file, f"{self.name}.lib"):
            if (scratch / name).exists():
                (scratch / name).rename(folder / name)

    def _compile(self, compiler: Compiler, tools: ToolGroup, folder: Path) -> list[Path]:
        (folder / "model.c").write_bytes(as_bytes(self.code.model))
        flags = [*self._options, "-Werror=implicit-function-declaration", *self.user.flags()]
        flags += ["-DRQ_FOREIGN_IS_SHARED"] * self._shares_utilities

        def compile_one(source: Path, output: Path) -> Path:
            make = functools.partial(compiler.compile, tools, source, flags)
            if source not in self.user.sources:
                return make(output)
            # Many models share a library's sources, and the standard library's take long.
            text = compiler.preprocess(tools, source, flags, folder)
            code_flags = (flag for flag in flags if not flag.startswith("-I"))
            key = digest(compiler.identity, processor_identity(), *code_flags, text)
            return cached_file("objects", f"{key}.o", make)

        objects = []
        for number, source in enumerate([*self.user.write(folder), Path("model.c")]):
            try:
                objects.append(compile_one(source, folder / f"{number}.o"))
            except CompileError as error:
                raise self._failure(error, is_users=source != Path("model.c")) from None
        shared_flags = ["-fvisibility=hidden", *self.flags, *users_flags()]
        return objects + runtime.compile_shared_sources(compiler, self.sources, shared_flags)

    @property
    def _shares_utilities(self) -> bool:
        """A user's shared library binds to ModelicaError and its kin once, for all models."""
        has_shared = self.user.shared_libraries or self.user.unpacked_libraries
        return bool(has_shared) and not self.is_portable and HOST.system == "linux"

    def _link_arguments(
        self, compiler: Compiler, tools: ToolGroup, folder: Path
    ) -> list[str | Path]:
        user, system = self.user, self.user.platform.system
        arguments: list[str | Path] = ["-shared", *self.flags, *users_flags()]
        if self._shares_utilities:
            arguments += ["-Wl,--no-as-needed", _shared_utilities(compiler, tools)]
        for library in user.libraries:
            if isinstance(library, str):
                file = user.platform.shared_library(library)
                found = not self.is_portable and compiler.find_system_library(tools, file, folder)
                arguments += [*([f"-L{found.parent}"] if found else []), f"-l{library}"]
            elif self.is_portable and library in user.shared_libraries:
                # The loader would look for a library without a soname by the path given here.
                arguments.append(Path(shutil.copyfile(library, folder / library.name)).name)
            else:
                arguments.append(library)
        arguments += [self.runtime, *(f"-L{each}" for each in user.library_folders)]

        if system == "windows":
            return arguments + [f"-Wl,--out-implib,{self.name}.lib"] * bool(self.name)
        here = "@loader_path" if system == "darwin" else "$ORIGIN"
        for place in {here if self.is_portable else each.parent for each in user.shared_libraries}:
            arguments += ["-Xlinker", "-rpath", "-Xlinker", place]
        if system == "darwin":
            return [*arguments, f"-Wl,-install_name,@rpath/{self._file}"]
        if self._shares_utilities or not user.shared_libraries:
            arguments += compiler.hiding(self.runtime, folder)
        return [*arguments, "-Wl,-Bsymbolic", *[f"-Wl,-soname,{self._file}"] * bool(self.name)]

    def _explain_link(self, error: CompileError) -> Exception:
        symbols = self.code.externals.symbols
        for name in map("".join, _NOT_FOUND.findall(error.output)):
            if name in self.user.system_libraries:
                return self.user.lacks(name)
        for name in map("".join, _UNDEFINED.findall(error.output)):
            if symbol := next((each for each in (name, name[1:]) if each in symbols), None):
                return ModelError(
                    f"the C function or kernel {symbol} is not defined anywhere{self._where}. Name "
                    "its code in an Include or Library annotation, or put its .c file beside the "
                    "model.",
                    symbols[symbol],
                )
        return self._failure(error, is_users=bool(self.code.externals.used))

    @property
    def _where(self) -> str:
        return "" if self.user.platform == HOST else f" for {self.user.platform.name}"

    def _failure(self, error: CompileError, is_users: bool) -> Exception:
        name, where, said = self.code.name, self._where, error.excerpt
        if is_users:
            return ModelError(f"the external C of {name} does not compile{where}:\n{said}")
        return ToolError(f"the C compiler failed on {name}{where}:\n{said}")


def _shared_utilities(compiler: Compiler, tools: ToolGroup) -> Path:
    """What a user's C may call: ModelicaUtilities.h, and through libretqss the rest."""

    def make(library: Path) -> None:
        source = library.with_name("utilities.c")
        source.write_bytes(b'#include "engine/foreign.h"\n')
        made = compiler.compile(tools, source, ["-O2", *runtime.INCLUDES], source.with_suffix(".o"))
        search = ("-Xlinker", "-rpath", "-Xlinker", SHARED_LIBRARY.parent)
        compiler.link(tools, ["-shared", made, SHARED_LIBRARY, *search], library)

    name = digest(_own_context(), str(SHARED_LIBRARY))
    return cached_file("objects", f"{name}.so", make)


def _own_context() -> str:
    """Machines that share a cache may differ in these."""
    return digest(runtime.own_runtime_digest(), HOST.name, glibc_version())


def build(code: Code) -> Path:
    """The library of a model, which uses all that this machine's processor has."""
    user = UserCode(code.externals)
    job = _Build(code, user, local_compiler, STATIC_LIBRARY, (), is_portable=False)
    path = job.cached(_own_context(), processor_identity())
    if job._shares_utilities:
        with ToolGroup() as tools:
            _shared_utilities(local_compiler(), tools)  # which may have left the cache since
    return path


def portable_binaries(
    code: Code,
    platforms: Sequence[Platform] = (),
    *,
    sources: Sequence[Path] = (),
    flags: Sequence[str] = (),
    name: str | None = None,
) -> dict[Platform, Binary]:
    """A model's library for each platform, with `sources` in it, of which `RQ_EXPORT` is visible.

    Without `platforms` it is for machines like this one, and the system's compiler may build it.
    With a `name`, programs can link it under that name.
    """
    # What is missing for any platform is reported before the first long build.
    users = {platform: UserCode(code.externals, platform) for platform in platforms or (HOST,)}
    compilers = {platform: cross_compiler(platform) for platform in platforms}
    binaries = {}
    for platform, user in users.items():
        if compiler := compilers.get(platform):
            archive = runtime.build_runtime(compiler)
            find, context = functools.partial(cross_compiler, platform), archive.parent.name
            job = _Build(code, user, find, archive, flags, True, sources, name)
        else:
            job = _Build(code, user, local_compiler, STATIC_LIBRARY, flags, True, sources, name)
            context = _own_context()
        path = job.cached(context)
        imports = path.with_suffix(".lib")
        needs = {file: each for each in user.shared_libraries for file in _needed_names(each, path)}
        binaries[platform] = Binary(path, imports if imports.exists() else None, needs)
    return binaries


def _needed_names(library: Path, binary: Path) -> list[str]:
    """The loader asks for a library by its soname, which is often that of a link beside it."""
    linked = binary.read_bytes()
    names = [each.name for each in library.parent.iterdir() if each.resolve() == library]
    ends = (re.compile(rb"[\0/]%s\0" % re.escape(bytes(Path(name)))) for name in names)
    return [name for name, end in zip(names, ends, strict=True) if end.search(linked)] or [
        library.name
    ]
