"""Python's expressions."""

from __future__ import annotations

import ast
import contextlib
import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import Location, ModelError, PyretqssError
from pyretqss.frontends.python.translator.flow import Flow
from pyretqss.frontends.python.translator.library import as_rows, is_among, is_looped, text_of
from pyretqss.frontends.python.translator.scopes import FLAGS, Closure, Scope
from pyretqss.frontends.python.values.arrays import (
    Rows,
    Vector,
    as_array,
    concrete,
    fresh,
    is_deferred,
    vector,
)
from pyretqss.frontends.python.values.context import Context, UncompilableError
from pyretqss.frontends.python.values.symbols import Symbol, is_text, select

BINARY = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.FloorDiv: "floordiv",
    ast.Mod: "mod", ast.Pow: "pow", ast.MatMult: "matmul", ast.BitAnd: "and", ast.BitOr: "or",
    ast.BitXor: "xor", ast.LShift: "lshift", ast.RShift: "rshift",
}  # fmt: skip


def _not(value: Any) -> Any:
    value = value._length() if hasattr(value, "_length") else value
    return np.logical_not(value) if isinstance(value, Symbol) else not value


def _is_in(item: Any, items: Any) -> Any:
    if hasattr(items, "_holds"):
        return items._holds(item)
    if not is_deferred([item, items]):
        return item in concrete(items)
    return np.any(as_array(items if isinstance(items, Rows) else list(items)) == item)


_OTHERS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Invert: operator.invert, ast.Not: _not,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Is: operator.is_, ast.IsNot: operator.is_not,
    ast.In: _is_in, ast.NotIn: lambda item, items: _not(_is_in(item, items)),
}  # fmt: skip

# A call such as sum(x for ...) is a loop: from this start, with this step.
_FOLDS: dict[Any, tuple[Any, Callable[[Any, Any], Any]]] = {
    sum: (0, operator.add),
    min: (np.inf, np.minimum),
    max: (-np.inf, np.maximum),
    any: (0, lambda count, item: count + select(item, 1, 0)),
    all: (0, lambda count, item: count + select(item, 0, 1)),
}


class Expressions(ABC):
    def __init__(self, context: Context) -> None:
        self.context, self.flow = context, Flow(context)

    @abstractmethod
    def call(self, function: Any, args: list[Any], options: dict[str, Any]) -> Any: ...

    @abstractmethod
    def bind(self, target: ast.expr, value: Any, scope: Scope) -> None: ...

    @abstractmethod
    def define(self, definition: ast.FunctionDef | ast.Lambda, scope: Scope) -> Closure: ...

    @abstractmethod
    def iterate(self, sequence: Any, body: Callable[[Any], None], scope: Scope) -> None: ...

    @contextlib.contextmanager
    def at(self, node: ast.stmt | ast.expr, scope: Scope) -> Iterator[None]:
        """Whatever goes wrong inside is reported at the user's line."""
        outer = self.context.location
        here = self.context.location = Location(scope.function.__code__.co_filename, node.lineno)
        try:
            yield
        except UncompilableError as error:
            error.location = error.location or here
            raise
        except PyretqssError as error:
            if error.location:
                raise
            raise type(error)(str(error), here) from None
        except Exception as error:  # whatever the user's code raises
            raise ModelError(f"{type(error).__name__}: {error}", here) from error
        finally:
            self.context.location = outer

    def evaluate(self, node: ast.expr, scope: Scope) -> Any:
        with self.at(node, scope):
            value = self._evaluate(node, scope)
        if isinstance(value, np.ndarray) and not value.ndim:
            return value.item()
        is_new = not isinstance(node, ast.Name | ast.Attribute | ast.Subscript)
        if type(value) is np.ndarray and is_new and value.size <= ir.UNROLL_LIMIT**2:
            value = vector(value)  # so that run-time values may be put in it
        if is_new or isinstance(value, Vector):
            self.flow.adopt(value)
        return value

    def _evaluate(self, node: ast.expr, scope: Scope) -> Any:
        def value(part: ast.expr | None) -> Any:
            return self.evaluate(part, scope) if part else None

        match node:
            case ast.Constant():
                return node.value
            case ast.Name():
                return scope.look_up(node.id)
            case ast.Attribute():
                found = getattr(value(node.value), node.attr)
                return fresh(found) if isinstance(found, Symbol) else found
            case ast.Subscript():
                return self.subscript(value(node.value), value(node.slice))
            case ast.Slice():
                return slice(value(node.lower), value(node.upper), value(node.step))
            case ast.BinOp():
                return self.binary(
                    f"__{BINARY[type(node.op)]}__", value(node.left), value(node.right)
                )
            case ast.UnaryOp():
                return _OTHERS[type(node.op)](value(node.operand))
            case ast.BoolOp():
                operands = [functools.partial(value, part) for part in node.values]
                return self._chain(operands, scope, is_and=isinstance(node.op, ast.And))
            case ast.Compare():
                return self._compare(value(node.left), node.ops, node.comparators, scope)
            case ast.IfExp(test, then, otherwise):
                return self.flow.branch(
                    scope, value(test), lambda: value(then), lambda: value(otherwise)
                )
            case ast.Call():
                return self._call(node, scope)
            case ast.List():
                return self._spread(node.elts, scope)
            case ast.Tuple():
                return tuple(self._spread(node.elts, scope))
            case ast.Set():
                return set(self._spread(node.elts, scope))
            case ast.Dict() if all(node.keys):
                return {
                    value(key): value(item)
                    for key, item in zip(node.keys, node.values, strict=True)
                }
            case ast.ListComp() | ast.GeneratorExp():
                return self._comprehension(node, scope)
            case ast.JoinedStr():
                return functools.reduce(operator.add, map(value, node.values), "")
            case ast.FormattedValue():
                item = value(node.value)
                return (
                    text_of(item)
                    if isinstance(item, Symbol)
                    else format(concrete(item), value(node.format_spec) or "")
                )
            case ast.NamedExpr():
                self.bind(node.target, value(node.value), scope)
                return scope.look_up(node.target.id)
            case ast.Lambda():
                return self.define(node, scope)
        raise UncompilableError(
            f"`{ast.unparse(node)}` is a kind of expression that is not compiled"
        )

    def binary(self, name: str, left: Any, right: Any) -> Any:
        if isinstance(left, str) and is_deferred(right) and "mod" in name:
            raise UncompilableError("text is formatted with %; an f-string is compiled")
        if not isinstance(left, np.ndarray | Rows | list):
            name = name.replace("__i", "__")
        is_repeat = any(isinstance(side, list | tuple) for side in (left, right))
        if is_repeat and any(
            isinstance(side, Symbol) and not is_text(side) for side in (left, right)
        ):
            raise ModelError("a list and a number do not combine; make it an array with np.array")
        return getattr(operator, name)(left, right)

    def subscript(self, sequence: Any, key: Any) -> Any:
        if is_deferred(key) and (
            type(sequence) is np.ndarray or isinstance(sequence, list | tuple | range)
        ):
            return as_rows(sequence)[key]
        return sequence[key if is_deferred(key) else concrete(key)]

    def _spread(self, nodes: list[ast.expr], scope: Scope) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            is_starred = isinstance(node, ast.Starred)
            item = self.evaluate(node.value if isinstance(node, ast.Starred) else node, scope)
            items.extend(item if is_starred else [item])
        return items

    def _chain(self, operands: Sequence[Callable[[], Any]], scope: Scope, *, is_and: bool) -> Any:
        """`and` or `or`, which work out no more operands than they need."""
        first = operands[0]()
        if len(operands) == 1:
            return first
        ways = (lambda: self._chain(operands[1:], scope, is_and=is_and), lambda: first)
        return self.flow.branch(scope, first, *(ways if is_and else ways[::-1]))

    def _compare(self, left: Any, ops: list[ast.cmpop], rest: list[ast.expr], scope: Scope) -> Any:
        right = self.evaluate(rest[0], scope)
        links = [lambda: _OTHERS[type(ops[0])](left, right)]
        if len(ops) > 1:
            links.append(lambda: self._compare(right, ops[1:], rest[1:], scope))
        return self._chain(links, scope, is_and=True)

    def _call(self, node: ast.Call, scope: Scope) -> Any:
        function = self.evaluate(node.func, scope)
        match node.args, node.keywords:
            case [ast.ListComp() | ast.GeneratorExp() as items], [] if is_among(function, _FOLDS):
                total = self._fold(items, *_FOLDS[function], scope)
                return total > 0 if function is any else total == 0 if function is all else total
        args, options = self._spread(node.args, scope), dict[str, Any]()
        for keyword in node.keywords:
            given = self.evaluate(keyword.value, scope)
            options.update({keyword.arg: given} if keyword.arg else given)
        return self.call(function, args, options)

    def _fold(
        self,
        node: ast.ListComp | ast.GeneratorExp,
        start: Any,
        step: Callable[[Any, Any], Any],
        outer: Scope,
    ) -> Any:
        total = "the total"
        scope = Scope(outer.function, outer, names={total: start, **dict.fromkeys(FLAGS, False)})

        def add() -> None:
            scope.names[total] = as_array(
                step(scope.look_up(total), self.evaluate(node.elt, scope))
            )

        self._clauses(node.generators, add, scope)
        return scope.look_up(total)

    def _clauses(
        self, clauses: list[ast.comprehension], action: Callable[[], None], scope: Scope
    ) -> None:
        if not clauses:
            action()
            return

        def body(item: Any) -> None:
            self.bind(clauses[0].target, item, scope)
            tests = [functools.partial(self.evaluate, test, scope) for test in clauses[0].ifs]
            test = self._chain(tests, scope, is_and=True) if tests else True
            self.flow.branch(
                scope, test, lambda: self._clauses(clauses[1:], action, scope), lambda: None
            )

        self.iterate(self.evaluate(clauses[0].iter, scope), body, scope)

    def _comprehension(self, node: ast.ListComp | ast.GeneratorExp, outer: Scope) -> Any:
        first, *others = node.generators
        sequence = self.evaluate(first.iter, outer)
        names = dict(outer.names)  # as they are now: a row is worked out later

        def scope_for(item: Any) -> Scope:
            scope = Scope(outer.function, outer, names={**names, **dict.fromkeys(FLAGS, False)})
            self.bind(first.target, item, scope)
            return scope

        if is_looped(sequence) and not others and not first.ifs:
            rows = as_rows(sequence)
            return Rows(
                rows.length, lambda k: as_array(self.evaluate(node.elt, scope_for(rows.row(k))))
            )
        items: list[Any] = []
        for scope in () if is_looped(sequence) else map(scope_for, sequence):
            tests = [self.evaluate(test, scope) for test in first.ifs]
            if is_deferred(tests):
                break
            if all(tests):
                inner = ast.copy_location(ast.ListComp(node.elt, others), node)
                items.extend(
                    self.evaluate(inner, scope) if others else [self.evaluate(node.elt, scope)]
                )
        else:
            if not is_looped(sequence):
                return items
        raise UncompilableError(
            "a list's length would depend on a run-time value; sum(), min(), max(), any() and "
            "all() take such a comprehension"
        )
