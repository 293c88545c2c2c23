"""Bindings and sizes as Modelica text, so that a tool shows them and keeps them in step."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.ir.operators import SMOOTH
from pyretqss.openmodelica.compiler import quoted

_REAL, _INTEGER, _BOOLEAN, _STRING = ir.Type.REAL, ir.Type.INTEGER, ir.Type.BOOLEAN, ir.Type.STRING
_LARGEST_INTEGER = 2**31 - 1
_LARGEST_REAL = 1e300  # Modelica has no infinity
_LONGEST = 4000

# How tightly a text binds, as in Modelica's grammar.
_IF, _OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _POWER, _PRIMARY = range(9)
_INFIX = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_INFIX |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _RELATION)
_KEEP_TYPE = ("abs", "min", "max", "div", "mod", "rem")


class NoFormulaError(Exception):
    """Only the running model can work the value out."""


@dataclass(frozen=True)
class _Term:
    text: str
    type: ir.Type
    level: int = _PRIMARY

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def _constant(value: float | int | bool | str) -> _Term:
    if isinstance(value, str):
        return _Term(quoted(value), _STRING)
    if isinstance(value, bool):
        return _Term(str(value).lower(), _BOOLEAN)
    if math.isnan(value):
        raise NoFormulaError
    level = _SUM if value < 0 else _PRIMARY
    if abs(value) <= _LARGEST_INTEGER and value == int(value):
        return _Term(str(int(value)), _INTEGER if isinstance(value, int) else _REAL, level)
    return _Term(repr(max(-_LARGEST_REAL, min(float(value), _LARGEST_REAL))), _REAL, level)


def _nested(items: Sequence[str], shape: Sequence[int]) -> str:
    if not shape:
        return items[0]
    width = len(items) // shape[0]
    rows = (_nested(items[at : at + width], shape[1:]) for at in range(0, len(items), width))
    return f"{{{', '.join(rows)}}}"


class Formulas:
    """`names` are the parameters that a formula may name; the bindings of others are written out.

    `choices` names the type of each enumeration, and `taken` is what hides built-in functions.
    """

    def __init__(
        self,
        bodies: Mapping[ir.Variable, tuple[ir.Statement, ...]],
        names: Mapping[ir.Variable, str],
        choices: Mapping[tuple[str, ...], str],
        taken: Collection[str],
    ) -> None:
        self._bodies, self._names, self._choices, self._taken = bodies, names, choices, taken

    def call(self, function: str, *arguments: str) -> str:
        return f"{'.' * (function in self._taken)}{function}({', '.join(arguments)})"

    def size(self, extent: ir.Expr) -> str:
        return self._as(self._term(extent), _INTEGER).at(_PRODUCT)

    def value(self, variable: ir.Variable, value: ir.Expr) -> str:
        """`value` as one element of a variable."""
        if not variable.literals:
            return self._as(self._term(value), variable.type).text
        if isinstance(value, ir.Constant):
            literal = variable.literals[int(value.value) - 1]
            return f"{self._choices[variable.literals]}.{literal}"
        if isinstance(value, ir.Op) and value.name == "if":
            then, otherwise = (self.value(variable, each) for each in value.args[1:])
            condition = self._as(self._term(value.args[0]), _BOOLEAN).text
            return f"(if {condition} then {then} else {otherwise})"
        if isinstance(value, ir.Ref) and value.variable.literals == variable.literals:
            return self._name(value)
        raise NoFormulaError

    def literal(
        self, variable: ir.Variable, values: NDArray[np.float64] | str, shape: Sequence[int]
    ) -> str:
        if isinstance(values, str):
            return quoted(values)
        items = [self.value(variable, ir.Constant(each)) for each in values.tolist()]
        return _nested(items, shape) if items else self.call("fill", "0", *map(str, shape))

    def binding(self, variable: ir.Variable, shape: Sequence[int], sizes: Sequence[str]) -> str:
        if (each := self._common_value(variable)) is not None:
            value = self.value(variable, each)
            return self.call("fill", value, *sizes) if sizes else value
        elements = self._elements(variable)
        places = [tuple(i + 1 for i in place) for place in np.ndindex(*shape)]
        if not places or not elements.keys() >= set(places):
            raise NoFormulaError
        return _nested([self.value(variable, elements[place]) for place in places], shape)

    def _common_value(self, variable: ir.Variable) -> ir.Expr | None:
        """That of a scalar, or of an array whose one binding is in a loop."""
        body = self._bodies.get(variable, ())
        for _ in variable.dims:
            body = body[0].body if len(body) == 1 and isinstance(body[0], ir.For) else ()
        return body[0].value if len(body) == 1 and isinstance(body[0], ir.Assign) else None

    def _elements(self, variable: ir.Variable) -> dict[tuple[int, ...], ir.Expr]:
        elements = {}
        for each in self._bodies.get(variable, ()):
            if not isinstance(each, ir.Assign):
                raise NoFormulaError
            elements[_place(each.target)] = each.value
        return elements

    def _name(self, ref: ir.Ref) -> str:
        if ref.variable not in self._names:
            raise NoFormulaError
        indices = ", ".join(map(self.size, ref.indices))
        return self._names[ref.variable] + (f"[{indices}]" if indices else "")

    def _ref(self, ref: ir.Ref) -> _Term:
        variable = ref.variable
        if variable in self._names:
            name = self._name(ref)
            return _Term(f"Integer({name})" if variable.literals else name, variable.type)
        value = self._common_value(variable) or self._elements(variable).get(_place(ref))
        if value is None:
            raise NoFormulaError
        return self._as(self._term(value), variable.type)

    def _as(self, term: _Term, wanted: ir.Type) -> _Term:
        """Python and the classic dialect mix types that Modelica keeps apart."""
        if term.type is wanted or (term.type, wanted) == (_INTEGER, _REAL):
            return term
        if _STRING in (term.type, wanted):
            raise NoFormulaError
        if term.type is _BOOLEAN:
            return _Term(f"if {term.text} then 1 else 0", _INTEGER, _IF)
        if term.text.lstrip("-").isdigit():
            return _constant(bool(int(term.text)) if wanted is _BOOLEAN else int(term.text))
        if wanted is _BOOLEAN:
            return _Term(f"{self.call('abs', term.text)} > 0", _BOOLEAN, _RELATION)
        return _Term(self.call("integer", term.text), _INTEGER)

    def _term(self, value: ir.Expr) -> _Term:
        match value:
            case ir.Constant(constant):
                return _constant(constant)
            case ir.Ref():
                return self._ref(value)
            case ir.Op(name, args):
                term = self._operation(name, [self._term(each) for each in args])
                if len(term.text) <= _LONGEST:
                    return term
        raise NoFormulaError

    def _operation(self, name: str, terms: list[_Term]) -> _Term:
        if name == "if":
            condition, then, otherwise = self._as(terms[0], _BOOLEAN), *self._alike(terms[1:])
            text = f"if {condition.text} then {then.at(_OR)} else {otherwise.text}"
            return _Term(text, _common_type([then, otherwise]), _IF)
        if name == "not":
            return _Term(f"not {self._as(terms[0], _BOOLEAN).at(_RELATION)}", _BOOLEAN, _NOT)
        if name in _INFIX or name == "concat":
            return functools.reduce(functools.partial(self._infix, name), terms)
        terms = [self._as(each, _REAL) for each in terms]
        if name == "neg":
            return _Term(f"-{terms[0].at(_PRODUCT)}", terms[0].type, _SUM)
        text = self.call(name, *(each.text for each in terms))
        if name in _KEEP_TYPE:
            return _Term(text, _common_type(terms))
        if name in (*SMOOTH, "floor", "ceil", "integer", "sign"):
            return _Term(text, _INTEGER if name in ("integer", "sign") else _REAL)
        raise NoFormulaError

    def _alike(self, terms: list[_Term]) -> list[_Term]:
        is_alike = len({each.type for each in terms}) == 1
        return terms if is_alike else [self._as(each, _REAL) for each in terms]

    def _infix(self, name: str, left: _Term, right: _Term) -> _Term:
        symbol = {"concat": "+", "!=": "<>"}.get(name, name)
        level = _INFIX.get(name, _SUM)
        if level == _RELATION:
            left, right = self._alike([left, right])
            # Modelica allows no == on Reals here.
            if symbol in ("==", "<>") and _common_type([left, right]) is _REAL:
                gap = self.call("abs", self._infix("-", left, right).text)
                return _Term(f"{gap} {'<=' if symbol == '==' else '>'} 0", _BOOLEAN, level)
            return _Term(f"{left.at(_SUM)} {symbol} {right.at(_SUM)}", _BOOLEAN, level)
        operands = _BOOLEAN if level < _RELATION else _STRING if name == "concat" else _REAL
        left, right = self._as(left, operands), self._as(right, operands)
        text = f"{left.at(level + (level == _POWER))} {symbol} {right.at(level + 1)}"
        return _Term(text, _REAL if symbol in "/^" else _common_type([left, right]), level)


def _common_type(terms: Sequence[_Term]) -> ir.Type:
    return _REAL if any(each.type is _REAL for each in terms) else terms[0].type


def _place(ref: ir.Ref) -> tuple[int, ...]:
    place = [int(index.value) for index in ref.indices if isinstance(index, ir.Constant)]
    if len(place) < len(ref.indices):
        raise NoFormulaError
    return tuple(place)
