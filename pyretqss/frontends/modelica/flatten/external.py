"""`external "C"`: the call, and where its C is."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pyretqss import ir
from pyretqss.base import uris
from pyretqss.base.c_sources import find_library, included_names
from pyretqss.base.platforms import HOST
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes import lookup
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND, Class, Instance
from pyretqss.frontends.modelica.flatten import expressions
from pyretqss.frontends.modelica.flatten.external_arguments import Arguments
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values.context import Flattening, Place

if TYPE_CHECKING:
    from pyretqss.frontends.modelica.classes.instances import Scope

_FORTRAN = "FORTRAN 77"
_LANGUAGES = ("C", "builtin", "C89", "C99", "C11", "C17", _FORTRAN)
_C_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_ALWAYS_LINKED = {"m", "c", "retqss"}
_SOURCE_FOLDERS = (".", "Resources/Source", "Resources/Include", "Resources/C-Sources", "src")
# The standard library leaves these libraries to each tool. They are made from its own sources.
_STANDARD_SOURCES = {
    "ModelicaExternalC": ("ModelicaInternal", "ModelicaStrings", "ModelicaRandom", "ModelicaFFT"),
    "ModelicaStandardTables": ("ModelicaStandardTables",),
    "ModelicaIO": ("ModelicaIO",),
    "ModelicaMatIO": ("ModelicaMatIO", "snprintf"),
    "zlib": (),
}
_NO_USER_TABLES = """
#ifndef DUMMY_FUNCTION_USERTAB
#define DUMMY_FUNCTION_USERTAB
#include "ModelicaStandardTablesUsertab.c"
#endif"""
_PURE_C = re.compile(
    r"a?(sin|cos|tan)h?|atan2|exp|expm1|log(10|2|1p)?|pow|sqrt|cbrt|hypot|erfc?|[tl]gamma"
    r"|fabs|fmod|fm(in|ax)|floor|ceil|round|trunc|copysign"
)


def _annotation(scope: Scope, name: str) -> list[tree.Expression]:
    definition = scope.owner.definition
    assert definition.external
    found = definition.external.annotation.value_of(name) or definition.annotation.value_of(name)
    return found.items if isinstance(found, tree.Array) else [found] if found else []


def _texts(place: Place, name: str) -> list[str]:
    texts = []
    for written in _annotation(place.scope, name):
        known = place.flat.folder.fold(expressions.value(place, written).scalar)
        if not isinstance(known, str) or "\0" in known:
            raise ModelError(f"the annotation {name} takes text", written.at)
        texts.append(known)
    return texts


def stored_type(flat: Flattening, scope: Scope | None, kind: ir.Type, is_array: bool) -> ir.Type:
    """A classic model's numbers are doubles, unless the declared types must make the prototype."""
    if scope is None or flat.stored_type(kind) is kind:
        return flat.stored_type(kind)
    makes_prototype = not is_array and not _annotation(scope, "Include")
    return kind if makes_prototype or _takes_ints(Place(flat, scope)) else flat.stored_type(kind)


def _takes_ints(place: Place) -> bool:
    """Whether the C function has a pointer to `int` among its parameters."""
    definition = place.scope.owner.definition
    written = definition.external and definition.external.call
    symbol = written.function.name if isinstance(written, tree.Call) else definition.name
    code = _code(place, symbol)
    names = included_names(code.include)
    headers = [folder / name for folder in code.include_folders for name in names]
    texts = [path.read_bytes() for path in (*headers, *code.sources) if path.is_file()]
    pattern = rb"\b%s\s*\([^;{})]*\bint\s*(\*|\w*\s*\[)" % re.escape(symbol).encode()
    return any(re.search(pattern, text) for text in (code.include.encode(), *texts))


def is_pure(flat: Flattening, scope: Scope, function: ir.Function) -> bool:
    """C that is not declared `pure` may have effects, but equations are taken to call none."""
    assert function.external
    prefixes = scope.owner.definition.prefixes
    if "pure" in prefixes or "impure" in prefixes:
        return "pure" in prefixes
    has_handle = any(part.type in (ir.Type.WORLD, ir.Type.OBJECT) for part in function.inputs)
    is_mathematics = _PURE_C.fullmatch(function.external.symbol) is not None
    return is_mathematics or (flat.assumes_purity and not has_handle)


def _folder(place: Place, text: str) -> Path:
    here = Path(place.scope.owner.definition.at.file).absolute().parent
    if not (uri := uris.resource(text)):
        return here / text
    if not uri.owner:
        return Path(uri.path)
    found = lookup.find_global(place.flat.root, uri.owner)
    if not isinstance(found, Class):
        raise ModelError(f"{text} names the package {'.'.join(uri.owner)}, which was not found")
    return Path(found.definition.at.file).absolute().parent / uri.path


def _homes(flat: Flattening, scope: Scope) -> list[Path]:
    """The folders of the function's file, of its top-level package and of the model."""
    library = flat.root.library
    here = Path(scope.owner.definition.at.file).absolute().parent
    top = library.packages.get(scope.owner.name.partition(".")[0], here)
    return list(dict.fromkeys([here, top, library.folder]))


def _existing(paths: Iterator[Path] | list[Path]) -> tuple[Path, ...]:
    return tuple(dict.fromkeys(path.resolve() for path in paths if path.is_dir()))


def _source(name: str, folders: tuple[Path, ...]) -> Path | None:
    return next((f / f"{name}.c" for f in folders if (f / f"{name}.c").is_file()), None)


def _defining(symbol: str, folders: tuple[Path, ...]) -> Path | None:
    """The first C file in the folders that defines the function."""
    definition = re.compile(rb"\b%s\s*\([^;{}]*\)\s*\{" % symbol.encode())
    files = (path for folder in folders for path in sorted(folder.glob("*.c")) if path.is_file())
    return next((path for path in files if definition.search(path.read_bytes())), None)


def _refuse_cpp(libraries: tuple[str, ...], folders: tuple[Path, ...]) -> None:
    for name in libraries:
        is_cpp = any((folder / f"{name}.cpp").is_file() for folder in folders)
        if is_cpp and not find_library(name, folders):
            built = HOST.shared_library(name)
            raise ModelError(f"{name}.cpp is C++. Port it to C as {name}.c, or build {built}.")


def _code(place: Place, symbol: str) -> ir.External:
    homes = _homes(place.flat, place.scope)
    include = "\n".join(_texts(place, "Include"))
    given = [_folder(place, text) for text in _texts(place, "IncludeDirectory")]
    include_folders = _existing([*given, *(h / "Resources/Include" for h in homes), *homes])
    given = [_folder(place, text) for text in _texts(place, "LibraryDirectory")]
    given += [home / "Resources/Library" for home in homes]
    library_folders = _existing([*given, *homes])
    given = [_folder(place, text) for text in _texts(place, "SourceDirectory")]
    usual = (home / sub for home in homes for sub in _SOURCE_FOLDERS)
    source_folders = _existing([*given, *include_folders, *library_folders, *usual])

    names = [name for name in _texts(place, "Library") if name.lower() not in _ALWAYS_LINKED]
    if place.scope.owner.name.startswith("Modelica."):
        names = [part for name in names for part in _STANDARD_SOURCES.get(name, (name,))]
    sources = {name: _source(name, source_folders) for name in names}
    libraries = tuple(name for name, source in sources.items() if source is None)
    included = included_names(include)
    has_code = "{" in include or any(name.endswith(".c") for name in included)
    found = [source for source in sources.values() if source]
    if not found and not has_code and (source := _defining(symbol, source_folders)):
        found, libraries = [source], tuple(name for name in libraries if name != source.stem)
    _refuse_cpp(libraries, source_folders)
    if tables := sources.get("ModelicaStandardTables"):
        include, include_folders = include + _NO_USER_TABLES, (*include_folders, tables.parent)
    return ir.External(
        symbol, (), None, include, include_folders, tuple(found), libraries, library_folders
    )


def call(place: Place, function: Instance) -> ir.External:
    flat, definition = place.flat, place.scope.owner.definition
    written = definition.external
    assert written
    is_fortran = written.language == _FORTRAN
    with flat.located(written.at):
        if written.language not in _LANGUAGES:
            raise ModelError(f'external "{written.language}" is not supported. {OTHER_BACKEND}')
        passed = Arguments(place, function)
        if written.call is None:
            symbol = definition.name
            passed.write_implicit()
        elif isinstance(written.call, tree.Call) and not written.call.named:
            symbol = written.call.function.name
            passed.write_explicit(written.call, written.result)
        else:
            raise ModelError("expected the call of a C function after 'external'")
        if not _C_NAME.fullmatch(symbol):
            raise ModelError(f"{symbol} is not a name that C allows")
        layout = _texts(place, "arrayLayout") or ["columnMajor" if is_fortran else "rowMajor"]
        code = _code(place, f"{symbol.lower()}_" if is_fortran else symbol)
        if is_fortran and not (code.libraries or code.sources):
            raise ModelError(f"FORTRAN is not compiled here: name the Library that has {symbol}")
    return replace(
        code,
        args=tuple(passed.args),
        result=passed.result,
        constants=tuple(passed.constants),
        is_fortran=is_fortran,
        is_column_major=layout == ["columnMajor"],
    )


def kernel(flat: Flattening, name: ir.Expr) -> ir.KernelRef:
    """A C function that a query calls, found in a C file beside the model or its packages."""
    symbol = flat.folder.fold(name)
    if not isinstance(symbol, str) or not _C_NAME.fullmatch(symbol):
        raise ModelError("a kernel is named by a string that holds the name of a function")
    if not any(code.symbol == symbol for code in flat.kernel_code):
        homes = [path.parent for path in flat.root.library.files]
        folders = _existing(home / sub for home in homes for sub in _SOURCE_FOLDERS)
        source = _defining(symbol, folders)
        if source is None:
            raise ModelError(
                f"unknown kernel {symbol}: no Modelica function has that name, "
                "and no C file beside the model defines it"
            )
        flat.kernel_code.append(ir.External(symbol, (), include_folders=folders, sources=(source,)))
    return ir.KernelRef(symbol)
