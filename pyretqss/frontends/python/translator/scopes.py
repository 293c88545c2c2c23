"""The names that a function sees, and the functions that it defines."""

from __future__ import annotations

import ast
import builtins
import inspect
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from pyretqss.errors import ModelError
from pyretqss.frontends.python.translator.source import Definition, definition_of
from pyretqss.frontends.python.values.arrays import Vector, fresh
from pyretqss.frontends.python.values.context import UncompilableError
from pyretqss.frontends.python.values.symbols import Symbol

# Control flow is kept in names too, so that branches merge it like any other value.
SKIP, BREAK, RETURN, RESULT = "the rest is skipped", "the loop ends", "it returned", "the result"
FLAGS = (SKIP, BREAK, RETURN)


@dataclass(frozen=True)
class Ambiguous:
    """What a name holds after branches that left it with values of different kinds."""

    description: str


def usable(value: Any, name: str) -> Any:
    if isinstance(value, Ambiguous):
        raise UncompilableError(f"{name} is {value.description}, depending on a run-time value")
    return value


@dataclass
class Scope:
    function: FunctionType  # for its file, closure and globals
    parent: Scope | None = None
    own: frozenset[str] = frozenset()  # the names that are assigned here
    names: dict[str, Any] = field(default_factory=dict)

    def look_up(self, name: str) -> Any:
        if name in self.names:
            return usable(self.names[name], name)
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
                value = cells[name].cell_contents if name in cells else place[name]
                return fresh(value) if isinstance(value, Symbol | Vector) else value
        raise ModelError(f"the name {name} is not defined")


@dataclass
class Closure:
    """A function whose source is at hand."""

    definition: Definition
    home: Scope
    signature: inspect.Signature

    @classmethod
    def of(cls, function: FunctionType) -> Closure | None:
        definition = definition_of(function)
        signature = inspect.signature(function, follow_wrapped=False)
        return cls(definition, Scope(function), signature) if definition else None

    def enter(self, args: list[Any], options: dict[str, Any]) -> Scope:
        bound = self.signature.bind(*args, **options)
        bound.apply_defaults()
        body = self.definition.body
        own = {
            target.id
            for statement in (body if isinstance(body, list) else [])
            for node in ast.walk(statement)
            if isinstance(node, ast.Assign | ast.AugAssign)
            for target in (node.targets if isinstance(node, ast.Assign) else [node.target])
            if isinstance(target, ast.Name)
        }
        names = {**bound.arguments, **dict.fromkeys(FLAGS, False)}
        return Scope(self.home.function, self.home, frozenset(own), names)
