"""Opening a model's file."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from pyretqss import ir
from pyretqss.base.threads import recursion_limit
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.classes import lookup
from pyretqss.frontends.modelica.classes.instances import Class, Instance, Root
from pyretqss.frontends.modelica.classes.library import BeyondBuiltinError, Library, main_class
from pyretqss.frontends.modelica.classes.modifiers import EMPTY
from pyretqss.frontends.modelica.classic.foreign_code import with_state_layout
from pyretqss.frontends.modelica.classic.mathematics import with_marks
from pyretqss.frontends.modelica.flatten import checks
from pyretqss.frontends.modelica.flatten.experiment import Annotation
from pyretqss.frontends.modelica.model import Builder
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values.context import Flattening

_RECURSION_LIMIT = 6000


@dataclass(frozen=True)
class Outline:
    """What a file says of its main class, without flattening it."""

    name: str  # in full, as another Modelica tool takes it
    file: Path  # the file to load there: the model's own, or its top-level package.mo
    is_classic: bool
    experiment: ir.Experiment
    description: str


def _is_classic(definition: tree.Class) -> bool:
    if any(part.path[0] == lookup.CLASSIC_PACKAGE for part in definition.imports):
        return True
    entries = (
        node for node in tree.walk(definition.annotation) if isinstance(node, tree.Modification)
    )
    return any(name.startswith("MMO_") for entry in entries for name, _ in entry.arguments)


def _main(library: Library) -> Class:
    source = library.source
    chain = main_class(source, library.path)
    root = Root(library, any(map(_is_classic, chain)))
    if source.faults and not root.is_classic:
        raise ModelError(*source.faults[0])
    found = lookup.find_global(root, [*source.within, *(part.name for part in chain)])
    if isinstance(found, Class) and found.definition is chain[-1]:
        return found
    # A file that was copied out of its package, or that is not named after its class.
    package = lookup.find_global(root, source.within) if source.within else None
    enclosing = package.package.scopes[-1] if isinstance(package, Class) else None
    for part in chain:
        name = f"{enclosing.owner.name}.{part.name}" if enclosing else part.name
        found = Class(part, name, enclosing, root)
        enclosing = found.package.scopes[-1] if part is not chain[-1] else None
    assert isinstance(found, Class)
    return found


@contextlib.contextmanager
def _room_to_recurse(path: Path) -> Iterator[None]:
    try:
        with recursion_limit(_RECURSION_LIMIT):
            yield
    except RecursionError:
        message = "the model's classes, calls or expressions are nested too deeply"
        raise ModelError(message, Location(str(path), 1)) from None


def _flattening(main: Class, overrides: Mapping[str, object]) -> Flattening:
    top = Instance("", main, None, EMPTY)
    main.package = top  # so that the model's own name leads to its variables
    main.root.main = main
    if top.type:
        raise ModelError(f"{main.name} is a type, not a model", top.at)
    return Flattening(main.root, top, overrides)


def load(path: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> ir.Model:
    """Flatten the main model of a file. Overrides count only where they shape the model."""

    def build(has_whole_standard: bool) -> ir.Model:
        flat = _flattening(_main(Library(Path(path), has_whole_standard)), overrides or {})
        with flat.located(flat.top.at):
            model = Builder(flat).build()
            if flat.is_classic:
                model = with_state_layout(with_marks(flat, model), Annotation(flat))
        checks.samples(model)
        return checks.with_seed_warnings(model)

    with _room_to_recurse(Path(path)):
        with contextlib.suppress(BeyondBuiltinError):
            return build(has_whole_standard=False)
        return build(has_whole_standard=True)


def outline(path: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Outline:
    """Also for a model that `load` refuses, or whose libraries only another tool has."""
    with _room_to_recurse(Path(path)):
        with contextlib.suppress(BeyondBuiltinError):
            return _outline(Library(Path(path)), overrides)
        return _outline(Library(Path(path), has_whole_standard=True), overrides)


def _outline(library: Library, overrides: Mapping[str, object] | None) -> Outline:
    chain = main_class(library.source, library.path)
    names = [*library.source.within, *(part.name for part in chain)]
    try:
        main = _main(library)
        flat = _flattening(main, overrides or {})
    except ModelError:
        own = [part for part in chain[-1].elements if not isinstance(part, tree.Extends)]
        alone = replace(chain[-1], elements=[*own])
        main = Class(alone, alone.name, None, Root(library, _is_classic(alone)))
        flat = _flattening(main, overrides or {})
    file = library.files[0]
    if library.source.within and (folder := library.packages.get(names[0])):
        file = folder / "package.mo"
    experiment = Annotation(flat).experiment()
    return Outline(".".join(names), file, flat.is_classic, experiment, chain[-1].description)
