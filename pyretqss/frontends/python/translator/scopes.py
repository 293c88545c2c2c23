"""The names that a function sees, and the functions that it defines."""

from __future__ import annotations

import ast
import builtins
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from pyretqss.errors import ModelError
from pyretqss.frontends.python.translator.source import Definition, definition_of
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.symbols import checked, is_scalar

# Control flow is kept in names too, so that branches merge it like any other value.
SKIP, BREAK, RETURN, RESULT = "the rest is skipped", "the loop ends", "it returned", "the result"
FLAGS = (SKIP, BREAK, RETURN)
IS_SET = " is set"  # after a name: whether it has been assigned


@dataclass(frozen=True)
class Ambiguous:
    """What a name holds after branches that left it with values of different kinds."""

    description: str


def usable(value: Any, name: str) -> Any:
    if isinstance(value, Ambiguous):
        raise UncompilableError(f"{name} is {value.description}")
    return value


@dataclass
class Namespace:
    function: FunctionType  # for its file, closure and globals
    parent: Namespace | None = None
    own: frozenset[str] = frozenset()  # the names that are assigned here
    names: dict[str, Any] = field(default_factory=dict)
    changed: frozenset[str] = frozenset()  # the names whose arrays may be changed here
    given: frozenset[int] = frozenset()  # the identities of the arguments
    is_comprehension: bool = False

    def inner(self, names: dict[str, Any]) -> Namespace:
        """For a comprehension."""
        names = {**names, **dict.fromkeys(FLAGS, False)}
        return Namespace(self.function, self, names=names, is_comprehension=True)

    def look_up(self, name: str) -> Any:
        if name in self.names:
            value, is_set = usable(self.names[name], name), self.names.get(name + IS_SET, True)
            if is_set is True or not (current().has_statements or is_scalar(value)):
                return value
            return checked(value, is_set, UnboundLocalError, f"{name} is read before it is set")
        if name in self.own:
            raise ModelError(
                f"{name} is read before it is assigned. To change a variable of the model, "
                f"write it as an attribute, as in model.{name} = ..."
            )
        if self.parent:
            return self.parent.look_up(name)
        code = self.function.__code__
        cells = dict(zip(code.co_freevars, self.function.__closure__ or (), strict=True))
        for place in (self.function.__globals__, vars(builtins)):
            if name in cells or name in place:
                return cells[name].cell_contents if name in cells else place[name]
        raise ModelError(f"the name {name} is not defined")


@dataclass
class Closure:
    """A function whose source is at hand."""

    definition: Definition
    home: Namespace
    signature: inspect.Signature

    @classmethod
    def of(cls, function: FunctionType) -> Closure | None:
        definition = definition_of(function)
        signature = inspect.signature(function, follow_wrapped=False)
        return cls(definition, Namespace(function), signature) if definition else None

    def enter(self, args: list[Any], options: dict[str, Any]) -> Namespace:
        bound = self.signature.bind(*args, **options)
        bound.apply_defaults()
        nodes = list(ast.walk(self.definition))
        own = {
            target.id
            for node in _statements(self.definition)
            if isinstance(node, ast.Assign | ast.AugAssign)
            for target in (node.targets if isinstance(node, ast.Assign) else [node.target])
            if isinstance(target, ast.Name)
        }
        changed = {_owner(node.target) for node in nodes if isinstance(node, ast.AugAssign)} | {
            _owner(node)
            for node in nodes
            if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)
        }
        names = {**bound.arguments, **dict.fromkeys(FLAGS, False)}
        names |= {name + IS_SET: True for name in bound.arguments}
        given = frozenset(map(id, bound.arguments.values()))
        return Namespace(
            self.home.function, self.home, frozenset(own), names, frozenset(changed), given
        )


def _statements(node: ast.AST) -> Iterator[ast.stmt]:
    """Those of a function, without those of the functions inside it."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt) and not isinstance(child, ast.FunctionDef):
            yield child
            yield from _statements(child)


def _owner(target: ast.expr) -> str:
    """The name in `name[i][j]`."""
    while isinstance(target, ast.Subscript):
        target = target.value
    return target.id if isinstance(target, ast.Name) else ""
