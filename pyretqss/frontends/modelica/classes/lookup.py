"""What a name means in a scope."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes import instances
from pyretqss.frontends.modelica.syntax import tree

if TYPE_CHECKING:
    from pyretqss.frontends.modelica.classes.instances import Class, Instance, Root, Scope

CLASSIC_PACKAGE = "retQSS"
_ICONS = "Modelica.Icons"
_UNIT_PACKAGES = (
    "Modelica.Units.SI",
    "Modelica.Units.NonSI",
    "Modelica.SIunits",
    "Modelica.SIunits.Conversions.NonSIunits",
)


def _outwards(scope: Scope | None) -> Iterator[Scope]:
    while scope:
        yield scope
        scope = scope.owner.enclosing


def _declared(holder: Instance | Class, name: str) -> Instance | Class | None:
    return (holder.package if isinstance(holder, instances.Class) else holder).member(name)


def member(holder: Instance | Class, name: str) -> Instance | Class | None:
    return _declared(holder, name) or _unlisted(holder, name)


def find_global(root: Root, path: list[str]) -> Instance | Class | None:
    found: Instance | Class | None = root.find(path[0])
    for name in path[1:]:
        found = found and member(found, name)
    return found


def _imports(owner: Class) -> list[tree.Import]:
    """In the classic dialect, what a package imports is imported with it."""
    found = [part for part in owner.definition.imports if part.path != [CLASSIC_PACKAGE]]
    for part in found if owner.root.is_classic else ():
        if package := owner.root.find(part.path[0]):
            known = [[CLASSIC_PACKAGE], *(each.path for each in found)]
            found += [each for each in package.definition.imports if each.path not in known]
    return found


def _imported(owner: Class, name: str) -> Instance | Class | None:
    root, imports = owner.root, _imports(owner)
    for part in imports:
        # In the classic dialect every import is of all the package's members.
        if part.alias is None or root.is_classic:
            package = find_global(root, part.path)
            found = package and _declared(package, name)
            is_named = not root.is_classic and any(other.alias == name for other in imports)
            if found and not is_named:
                return found
    return next((find_global(root, part.path) for part in imports if part.alias == name), None)


def find_first(reference: tree.Reference, scope: Scope) -> Instance | Class | None:
    """What the first part of a name means."""
    name = reference.parts[0][0]
    for level in () if reference.is_global else _outwards(scope):
        is_visible = name in level.names or name not in level.instance.elements
        if found := (is_visible and level.instance.member(name)) or _imported(level.owner, name):
            return found
    root = scope.owner.root
    if root.is_classic and root.main and not reference.is_global:
        # The original compiles a model and its packages to C, with one space of names.
        found = _imported(root.main, name) or root.main.package.member(name)
        if isinstance(found, instances.Class) or (found and found.is_parameter):
            return found
    return root.find(name)


def find(reference: tree.Reference, scope: Scope) -> Instance | Class | None:
    found = find_first(reference, scope)
    for name, _ in reference.parts[1:]:
        found = found and member(found, name)
    return found


def find_class(reference: tree.Reference, scope: Scope) -> Class:
    found = find(reference, scope)
    for level in _outwards(scope) if len(reference.parts) == 1 else ():
        for part in level.owner.definition.imports:
            if found is None and part.alias is None:
                found = _unlisted(find_global(level.owner.root, part.path), reference.name)
    if found is None:
        raise unknown("class", reference, scope)
    if not isinstance(found, instances.Class):
        raise ModelError(f"{reference.name} is a component, not a class", reference.at)
    return found


def hint(name: str, known: Iterable[str]) -> str:
    import difflib

    close = difflib.get_close_matches(name, list(known), 1, 0.7)
    return f"; did you mean {close[0]}?" if close else ""


def _is_found(level: Scope) -> bool:
    """Whether all that the class imports from the standard library is there."""
    paths = (part.path for part in _imports(level.owner) if part.path[0] == "Modelica")
    return all(find_global(level.owner.root, path) for path in paths)


def unknown(
    what: str, reference: tree.Reference, scope: Scope, known: Iterable[str] = ()
) -> ModelError:
    message = f"unknown {what} {reference.name}"
    names = [name for name, _ in reference.parts]
    if names[:2] == ["OpenModelica", "Scripting"]:
        cause = "only OpenModelica has it, and so only that runs a model which holds a block"
        return ModelError(f"{message}: {cause}. Use --backend openmodelica.", reference.at)
    holder = find_first(reference, scope)
    library = scope.owner.root.library
    imported = [part.path[0] for level in _outwards(scope) for part in _imports(level.owner)]
    top = holder.name.partition(".")[0] if holder else "Modelica" * ("Modelica" in imported)
    if top == "Modelica" and not library.has_whole_standard:
        library.ask_for_whole_standard()
        if holder or not all(map(_is_found, _outwards(scope))):
            cause = "the Modelica Standard Library was not found, and little of it is built in"
            remedy = "Put the folder that holds it on MODELICAPATH"
            other = "or use --backend openmodelica"
            return ModelError(f"{message}: {cause}. {remedy}, {other}.", reference.at)
    if holder:
        for name in names[1:]:
            if not (inner := member(holder, name)):
                inside = holder.package if isinstance(holder, instances.Class) else holder
                stored = library.stored_names(inside.kind.definition) if inside.scopes else []
                return ModelError(message + hint(name, [*inside.elements, *stored]), reference.at)
            holder = inner
    for level in _outwards(scope):
        for part in _imports(level.owner):
            if not find_global(level.owner.root, part.path):
                missing = f"the import {'.'.join(part.path)} on line {part.at.line} was not found"
                remedy = "put its .mo file beside the model, or its folder on MODELICAPATH"
                return ModelError(f"{message}, and {missing}: {remedy}", reference.at)
    visible = [name for level in _outwards(scope) for name in level.names]
    return ModelError(message + hint(names[0], [*visible, *known]), reference.at)


def _unlisted(package: Instance | Class | None, name: str) -> Class | None:
    """Of the standard library: any icon is empty, and any unit that is not built in is a Real."""
    if not isinstance(package, instances.Class) or package.name not in (*_UNIT_PACKAGES, _ICONS):
        return None
    if package.root.library.has_whole_standard:
        return None
    at = package.definition.at
    definition = tree.Class(at, name, "class", frozenset(), "", tree.Modification(at))
    if package.name != _ICONS:
        definition.elements.append(tree.Extends(at, tree.Reference(at, [("Real", [])]), None))
    return instances.Class(definition, f"{package.name}.{name}", None, package.root)
