"""Classes and their instances. An array of components is one instance, and members come lazily."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.classes import lookup
from pyretqss.frontends.modelica.classes.library import Library
from pyretqss.frontends.modelica.classes.modifiers import ATTRIBUTES, EMPTY, Modifier, modifier_of
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.ir import Type

DEPTH_LIMIT = 50
OTHER_BACKEND = "Run it with --backend openmodelica."
TRACKED = "RetQSS.Internal.Tracked"
WORLD = "RetQSS.World"
_PRIMITIVES = {
    "Real": Type.REAL,
    "Integer": Type.INTEGER,
    "Boolean": Type.BOOLEAN,
    "String": Type.STRING,
    "ExternalObject": Type.OBJECT,
}
_VARIABILITIES = ("constant", "parameter", "discrete")


@dataclass(eq=False)
class Root:
    """What lies round every top-level class."""

    library: Library
    is_classic: bool
    classes: dict[str, Class | None] = field(default_factory=dict)
    main: Class | None = None  # the model that is being flattened

    def find(self, name: str) -> Class | None:
        if name not in self.classes:
            found = self.library.top_level(name)
            self.classes[name] = Class(found, name, None, self) if found else None
        return self.classes[name]


@dataclass(eq=False)
class Class:
    definition: tree.Class
    name: str  # in full
    enclosing: Scope | None
    root: Root
    modifier: Modifier = EMPTY

    @functools.cached_property
    def package(self) -> Instance:
        """The instance through which the class's own classes and constants are reached."""
        return Instance(self.name, self, None, EMPTY, is_package=True)

    @property
    def is_function(self) -> bool:
        return self.definition.kind == "function"


@dataclass(eq=False)
class Scope:
    """The text of one class, as a part of an instance of it or of a class that extends it."""

    instance: Instance
    owner: Class
    names: set[str] = field(default_factory=set)  # declared here, or inherited


@dataclass
class Element:
    declaration: tree.Component | tree.Class
    scope: Scope
    modifier: Modifier


def _modification(part: tree.Component | tree.Class) -> tree.Modification | None:
    if isinstance(part, tree.Component):
        return part.modification
    base = part.elements[0] if part.is_alias else None
    return base.modification if isinstance(base, tree.Extends) else None


class Instance:
    def __init__(
        self,
        name: str,
        kind: Class | Type,
        parent: Instance | None,
        modifier: Modifier,
        declared: Element | None = None,
        is_package: bool = False,
    ) -> None:
        self.name = name
        self.parent = parent
        self.root: Instance = parent.root if parent else self
        self.depth: int = parent.depth + 1 if parent else 0
        self.is_package = is_package
        self.type = kind if isinstance(kind, Type) else None
        self.literals: tuple[str, ...] = ()
        self.scopes: list[Scope] = []  # the base classes first
        self.elements: dict[str, Element] = {}
        self.subscripts: list[tuple[tree.Expression, Scope]] = []
        self.prefixes: frozenset[str] = frozenset()
        self.description = ""
        self.is_evaluated = self.is_protected = False
        self.modifier = modifier
        self._members: dict[str, Instance | Class] = {}
        self._open: list[Scope] = []  # of the classes whose bases are being added

        if declared and isinstance(declared.declaration, tree.Component):
            component = declared.declaration
            self.at: Location = component.at
            self.prefixes = component.prefixes
            self.description = component.description
            self.is_evaluated, self.is_protected = component.is_evaluated, component.is_protected
            self.subscripts = [(size, declared.scope) for size in component.subscripts]
        elif isinstance(kind, Class):
            self.at = kind.definition.at
        if self.depth > DEPTH_LIMIT:
            raise ModelError(f"components are nested more than {DEPTH_LIMIT} levels deep", self.at)
        self.outer_rank: int = parent.rank if parent else 0
        if isinstance(kind, Class):
            if is_package:
                kind.package = self  # already, since a package may extend one of its own members
            self._include(kind, modifier)
        self._check(modifier)
        self.modifier = self.modifier.spread(tuple(range(self.outer_rank, self.rank)))

    @property
    def rank(self) -> int:
        """How many indices name one element, with those of the components round it."""
        return self.outer_rank + len(self.subscripts)

    @property
    def kind(self) -> Class:
        return self.scopes[-1].owner

    @property
    def is_record(self) -> bool:
        return self.type is None and self.kind.definition.kind == "record"

    @property
    def is_connector(self) -> bool:
        return any(scope.owner.definition.kind == "connector" for scope in self.scopes)

    @property
    def is_expandable(self) -> bool:
        return any("expandable" in scope.owner.definition.prefixes for scope in self.scopes)

    @property
    def is_flow(self) -> bool:
        return "flow" in self.prefixes or bool(self.parent and self.parent.is_flow)

    @functools.cached_property
    def variability(self) -> str:
        inherited = self.parent.variability if self.parent else ""
        return next((w for w in _VARIABILITIES if w in self.prefixes or w == inherited), "")

    @property
    def is_parameter(self) -> bool:
        return self.variability in ("constant", "parameter")

    def extends(self, name: str) -> bool:
        return any(scope.owner.name == name for scope in self.scopes)

    def declarations(self) -> Iterator[tree.Component]:
        for element in self.elements.values():
            if isinstance(element.declaration, tree.Component):
                yield element.declaration

    def member(self, name: str) -> Instance | Class | None:
        if name not in self._members:
            element = self.elements.get(name) or self._stored_element(name)
            if element is None:
                return None
            self._members[name] = self._make(name, element)
        return self._members[name]

    def component(self, name: str) -> Instance:
        found = self.member(name)
        if not isinstance(found, Instance):
            raise ModelError(f"{self.name or 'the model'} has no component {name}", self.at)
        return found

    def _stored_element(self, name: str) -> Element | None:
        for scope in reversed(self.scopes + self._open):
            found = scope.owner.root.library.member(scope.owner.definition, name)
            if found:
                return Element(found, scope, EMPTY)
        return None

    def _include(self, kind: Class, modifier: Modifier) -> set[str]:
        """Add the elements of a class and of its bases. Gives their names."""
        definition = kind.definition
        if (
            any(s.owner.definition is definition for s in self._open)
            or len(self._open) > DEPTH_LIMIT
        ):
            raise ModelError(f"{kind.name} extends itself, or too many classes", definition.at)
        if "extends" in definition.prefixes:
            raise ModelError(f"'class extends' is not supported. {OTHER_BACKEND}", definition.at)
        modifier = modifier.over(kind.modifier, kind.name)
        scope = Scope(self, kind)
        self._open.append(scope)
        if definition.literals is not None:
            self.type, self.literals, self.modifier = Type.INTEGER, definition.literals, modifier
        if definition.is_alias:
            self.prefixes |= definition.prefixes & {"input", "output"}

        inherited: dict[tree.Extends, list[str]] = {}
        # A base may be one of the class's own classes, so those come first.
        for part in sorted(definition.elements, key=lambda part: not isinstance(part, tree.Class)):
            if isinstance(part, tree.Extends):
                names = self._inherit(part, scope, modifier)
                inherited[part] = [name for name in self.elements if name in names]
                scope.names |= names
            else:
                self._add(part, scope, modifier.members.get(part.name, EMPTY))
        # Elements keep the order in which they are written, with a base's in its place.
        for part in definition.elements:
            for name in inherited[part] if isinstance(part, tree.Extends) else [part.name]:
                self.elements[name] = self.elements.pop(name)
        self.scopes.append(self._open.pop())
        return scope.names

    def _add(self, part: tree.Component | tree.Class, scope: Scope, modifier: Modifier) -> None:
        earlier = self.elements.get(part.name)
        if earlier and earlier.scope is scope and not scope.owner.root.is_classic:
            raise ModelError(f"{part.name} is declared twice", part.at)
        if earlier is None or part.prefixes & {"redeclare", "inner"}:
            self.elements[part.name] = Element(part, scope, modifier)
        scope.names.add(part.name)

    def _inherit(self, part: tree.Extends, scope: Scope, modifier: Modifier) -> set[str]:
        owner = scope.owner
        written_in = (owner.enclosing or scope) if owner.definition.is_alias else scope
        base = self._class_named(part.base, scope)
        own = modifier_of(part.modification, written_in)
        modifier = modifier.over(own, part.base.name)
        self.subscripts += [(size, written_in) for size in part.base.parts[-1][1]]
        if isinstance(base, Type):
            self.type, self.modifier = base, modifier
            return set()
        if self.extends(base.name) and not base.definition.is_alias:
            return set(self.elements)
        names = self._include(base, modifier)
        self._check(own)
        return names

    def _check(self, modifier: Modifier) -> None:
        known = self.elements if self.type is None else ATTRIBUTES
        for name, member in modifier.members.items():
            if name not in known:
                owner = self.name or "the base class"
                raise ModelError(f"{owner} has no {name}{lookup.hint(name, known)}", member.at)

    @staticmethod
    def _class_named(name: tree.Reference, scope: Scope) -> Class | Type:
        if name.name in _PRIMITIVES:
            return _PRIMITIVES[name.name]
        found = lookup.find_class(name, scope)
        if found.name in (TRACKED, WORLD):
            # Their protected variables and their equations are for other solvers.
            kept = [
                part
                for part in found.definition.elements
                if not (isinstance(part, tree.Component) and part.is_protected)
            ]
            return replace(found, definition=replace(found.definition, elements=kept, sections=[]))
        return found

    def _make(self, name: str, element: Element) -> Instance | Class:
        declaration, scope, modifier = element.declaration, element.scope, element.modifier
        if self.rank:
            whole = Modifier(members={name: modifier})
            modifier = whole.spread(tuple(range(self.outer_rank, self.rank))).members[name]
        original = declaration
        if modifier.redeclared:
            declaration, scope = modifier.redeclared
            modifier = replace(modifier, redeclared=None)
        # What the replaceable declaration said holds for its replacement too.
        kept = original.constraint or (
            _modification(original) if original is not declaration else None
        )
        lasting = modifier_of(kept, element.scope)
        if isinstance(declaration, tree.Class):
            if kept and declaration.is_alias:
                lasting = modifier_of(_modification(declaration), scope).over(lasting, name)
            modifier = modifier.over(lasting, name)
            full_name = f"{element.scope.owner.name}.{name}"
            return Class(declaration, full_name, scope, scope.owner.root, modifier)
        if declaration.prefixes >= {"inner", "outer"}:
            raise ModelError(f"'inner outer' is not supported. {OTHER_BACKEND}", declaration.at)
        if "outer" in declaration.prefixes:
            return self._inner(declaration)

        own = modifier_of(declaration.modification, scope).over(lasting, name)
        if original is not declaration and isinstance(original, tree.Component):
            declaration = replace(
                declaration,
                prefixes=declaration.prefixes | original.prefixes,
                subscripts=declaration.subscripts or original.subscripts,
            )
        if "final" in declaration.prefixes:
            own = replace(own, is_final=True)
        if (whole_record := self.modifier.binding) and not modifier.binding:
            field_value = replace(whole_record, fields=(*whole_record.fields, name))
            modifier = replace(modifier, binding=field_value)
            own = replace(own, is_final=False)
        kind = self._class_named(declaration.type, scope)
        path = f"{self.name}.{name}" if self.name else name
        declared = Element(declaration, scope, modifier)
        return Instance(path, kind, self, modifier.over(own, path), declared)

    def _inner(self, outer: tree.Component) -> Instance:
        holder = self.parent
        while holder:
            element = holder.elements.get(outer.name)
            if element and "inner" in element.declaration.prefixes:
                return holder.component(outer.name)
            holder = holder.parent
        remedy = f"declare 'inner {outer.type.name} {outer.name}' in the model"
        raise ModelError(f"outer {outer.name} has no inner component: {remedy}", self.at)
