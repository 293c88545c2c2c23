"""A run's parameters and start values as Modelica modifiers."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.base.names import element_names, identifiers
from pyretqss.engines.protocol import Override
from pyretqss.ir.given_values import parse_value
from pyretqss.openmodelica.compiler import quoted
from pyretqss.openmodelica.declarations import Declarations, shape_of
from pyretqss.running.parameters import fitted, make_overrides

_LARGEST = "1.7976931348623157e308"
_Tree = dict[str, Any]  # by identifier, a literal or a tree


@dataclass(frozen=True)
class Modifiers:
    text: str = ""  # what goes between the brackets of `extends Model(...)`
    elements: dict[str, str] = field(default_factory=dict)  # no modifier can name one element


def shaping(parameters: Mapping[str, object]) -> str:
    """Modifiers for what may set the sizes of arrays, while the variables are still unknown."""
    tree: _Tree = {}
    for name, given in parameters.items():
        value = parse_value(given) if isinstance(given, str) else given
        try:
            numbers = np.asarray(value)
        except ValueError:
            continue
        if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and numbers.dtype.kind in "biuf":
            tree[name] = _array(numbers, _boolean if numbers.dtype.kind == "b" else _number)
    return _text(tree)


def modifiers(declared: Declarations, parameters: Mapping[str, object], own: str) -> Modifiers:
    """`own` matches the start of a class name that the model can write without it."""
    tree: _Tree = {}
    elements: dict[str, str] = {}
    for override in make_overrides(declared.model, parameters):
        variable = override.variable
        enumeration = re.sub(own, "", declared.enumerations.get(variable.literals, ""))
        if override.indices or (variable.literals and not enumeration):
            elements |= _elements(override)
            continue
        path = identifiers(variable.name)
        path += ["start"] * (variable.role in (ir.Role.STATE, ir.Role.DISCRETE))
        branch = tree
        for identifier in path[:-1]:
            branch = branch.setdefault(identifier, {})
        branch[path[-1]] = _array(_whole(override), _writer(variable, enumeration))
    return Modifiers(_text(tree), elements)


def _whole(override: Override) -> Any:
    """A value with all its dimensions keeps them, since it may be what sets the size."""
    value, shape = np.asarray(override.value), shape_of(override.variable)
    return value if value.ndim == len(shape) else fitted(override.variable.name, value, shape)


def _elements(override: Override) -> dict[str, str]:
    variable = override.variable
    writers: dict[ir.Type, Callable[[Any], str]] = {ir.Type.STRING: str, ir.Type.BOOLEAN: _boolean}
    write = writers.get(variable.type, _number)
    if override.indices:
        # With the indices as the shape, the last element is the one that they name.
        indices = override.indices
        last = np.array([np.prod(indices) - 1])
        names = element_names(variable.name, variable.ranks, indices, last)
    else:
        names = element_names(variable.name, variable.ranks, shape_of(variable))
    values = np.ravel(override.value if override.indices else _whole(override))
    return {name: write(value) for name, value in zip(names, values, strict=False)}


def _writer(variable: ir.Variable, enumeration: str) -> Callable[[Any], str]:
    if variable.literals:
        return lambda value: f"{enumeration}.{variable.literals[int(value) - 1]}"
    writers: dict[ir.Type, Callable[[Any], str]] = {
        ir.Type.STRING: quoted,
        ir.Type.BOOLEAN: _boolean,
    }
    return writers.get(variable.type, _number)


def _boolean(value: Any) -> str:
    return "true" if value else "false"


def _number(value: Any) -> str:
    number = float(value)
    is_whole = number.is_integer() and abs(number) < 2**31
    return str(int(number)) if is_whole else repr(number).replace("inf", _LARGEST)


def _array(value: Any, write: Callable[[Any], str]) -> str:
    if np.ndim(value) == 0:
        return write(np.asarray(value).item())
    return "{" + ", ".join(_array(row, write) for row in value) + "}"


def _text(tree: _Tree) -> str:
    return ", ".join(
        f"{name}({_text(part)})" if isinstance(part, dict) else f"{name} = {part}"
        for name, part in sorted(tree.items())
    )
