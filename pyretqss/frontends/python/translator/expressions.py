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

from pyretqss.errors import Location, ModelError, PyretqssError
from pyretqss.frontends.python.translator.flow import Flow, as_test
from pyretqss.frontends.python.translator.joins import frozen, memories_in
from pyretqss.frontends.python.translator.library import better, is_among, text_of
from pyretqss.frontends.python.translator.scopes import Closure, Namespace
from pyretqss.frontends.python.translator.sequences import as_rows, as_sequence, is_looped, item_of
from pyretqss.frontends.python.values.arrays import (
    Masked,
    Rows,
    Vector,
    as_array,
    concrete,
    each,
    is_deferred,
    is_small,
    memories_of,
    vector,
)
from pyretqss.frontends.python.values.context import Context, UncompilableError
from pyretqss.frontends.python.values.functions import DTYPES
from pyretqss.frontends.python.values.keeping import kept
from pyretqss.frontends.python.values.symbols import (
    Deferred,
    Symbol,
    as_pythons,
    cast,
    checked,
    is_scalar,
    is_truth,
    kind_of,
    select,
)
from pyretqss.frontends.python.values.variables import fresh

BINARY = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.FloorDiv: "floordiv",
    ast.Mod: "mod", ast.Pow: "pow", ast.MatMult: "matmul", ast.BitAnd: "and", ast.BitOr: "or",
    ast.BitXor: "xor", ast.LShift: "lshift", ast.RShift: "rshift",
}  # fmt: skip


def _not(value: Any) -> Any:
    value = as_test(value)
    return as_pythons(np.logical_not(value)) if isinstance(value, Symbol) else not value


def _is_in(item: Any, items: Any) -> Any:
    if hasattr(items, "_holds"):
        return items._holds(item)
    if not is_deferred([item, items]):
        return item in concrete(items)
    if not is_scalar(item):
        raise UncompilableError("`in` is compiled for one number, or a particle")
    return as_pythons(np.any(as_array(items if isinstance(items, Deferred) else [*items]) == item))


def _is(a: Any, b: Any) -> bool:
    if any(isinstance(x, Symbol) for x in (a, b)) and all(map(is_scalar, (a, b))):
        raise UncompilableError("`is` compares a run-time number; use ==")
    if hasattr(a, "_joined") and hasattr(b, "_joined"):
        return a == b  # type: ignore[no-any-return]
    return a is b


_OTHERS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Invert: operator.invert, ast.Not: _not,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
    ast.Is: _is, ast.IsNot: lambda a, b: _not(_is(a, b)),
    ast.In: _is_in, ast.NotIn: lambda item, items: _not(_is_in(item, items)),
}  # fmt: skip

_FOLDS = (sum, min, max, any, all)  # of a comprehension, each is a loop
_TOTAL, _COUNT = "the total", "the count"


class Expressions(ABC):
    def __init__(self, context: Context) -> None:
        self.context, self.flow = context, Flow(context)
        self.outside: dict[int, Any] = {}  # the plain arrays that have been met under a name
        self.newest: Any = None  # a large one that has just been made, and has no name yet

    @abstractmethod
    def call(self, function: Any, args: list[Any], options: dict[str, Any]) -> Any: ...

    @abstractmethod
    def bind(self, target: ast.expr, value: Any, scope: Namespace) -> None: ...

    @abstractmethod
    def define(self, definition: ast.FunctionDef | ast.Lambda, scope: Namespace) -> Closure: ...

    @abstractmethod
    def iterate(self, sequence: Any, body: Callable[[Any], None], scope: Namespace) -> None: ...

    @contextlib.contextmanager
    def at(self, node: ast.stmt | ast.expr, scope: Namespace) -> Iterator[None]:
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

    def evaluate(self, node: ast.expr, scope: Namespace) -> Any:
        with self.at(node, scope):
            value = self._evaluate(node, scope)
            if self.context.aliases.stale and self.context.aliases.stale & memories_in(value):
                raise UncompilableError(
                    f"`{ast.unparse(node)}` may be a view of an array that has changed since, or "
                    "the same array, depending on a run-time value; take a .copy()"
                )
            return self._taken_in(value, isinstance(node, ast.Name | ast.Attribute | ast.Subscript))

    def _taken_in(self, value: Any, is_found: bool) -> Any:
        """Read what stands for a variable, and own what the function itself has made."""
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value.item() if value.dtype == object else value[()]
        if isinstance(value, Symbol) or (isinstance(value, Vector) and value.storage.is_declared):
            value = fresh(value) if is_found or isinstance(value, Vector) else value
        if type(value) is np.ndarray:
            whole = value if value.base is None else value.base
            if is_found:
                self.outside[id(whole)] = whole
            elif id(whole) not in self.outside and value.dtype in DTYPES:
                # A Vector can take run-time values.
                value = self.newest = vector(value) if is_small(value) else value
        if not is_found or isinstance(value, Vector):
            self.flow.adopt(value)
        return value

    def _evaluate(self, node: ast.expr, scope: Namespace) -> Any:
        def value(part: ast.expr | None) -> Any:
            return self.evaluate(part, scope) if part else None

        match node:
            case ast.Constant():
                return node.value
            case ast.Name():
                return scope.look_up(node.id)
            case ast.Attribute():
                return _attribute(value(node.value), node.attr)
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
                if is_deferred(item):
                    return text_of(item, value(node.format_spec) or "")
                shown = {ord("r"): repr, ord("s"): str, ord("a"): ascii}.get(node.conversion)
                item = shown(concrete(item)) if shown else concrete(item)
                return format(item, value(node.format_spec) or "")
            case ast.NamedExpr() if not scope.is_comprehension:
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
        sides = (left, right)
        if any(_is_list(x) for x in sides) and any(isinstance(x, Symbol) for x in sides):
            raise ModelError("a list and a number do not combine; make it an array with np.array")
        is_array = [isinstance(x, np.ndarray | Rows | Masked) and not _is_list(x) for x in sides]
        if any(isinstance(x, Rows) for x in sides) and not any(is_array):
            raise UncompilableError("a list of run-time length is joined or repeated")
        if name.startswith("__i"):
            self.context.aliases.note_write(id(left))
        if all(isinstance(x, np.generic | int | float) for x in sides):
            with np.errstate(all="ignore"):
                return getattr(operator, name)(left, right)
        return getattr(operator, name)(left, right)

    def subscript(self, sequence: Any, key: Any) -> Any:
        if isinstance(sequence, Symbol) and sequence.kind is not str:
            sequence = vector([sequence]).reshape(())
        if not is_deferred(key):
            return sequence[concrete(key)]
        if isinstance(sequence, list | tuple | range):
            key = cast(key, int) if is_truth(key) and is_scalar(key) else key
            found = as_rows(sequence)[key]
            if isinstance(found, Vector):
                self.context.aliases.link(memories_of(found), memories_in(tuple(sequence)))
            return found
        return as_rows(sequence)[key] if type(sequence) is np.ndarray else sequence[key]

    def _spread(self, nodes: list[ast.expr], scope: Namespace) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            is_starred = isinstance(node, ast.Starred)
            item = self.evaluate(node.value if isinstance(node, ast.Starred) else node, scope)
            items.extend(item if is_starred else [kept(item)])
        return items

    def _chain(
        self, operands: Sequence[Callable[[], Any]], scope: Namespace, *, is_and: bool
    ) -> Any:
        """`and` or `or`, which work out no more operands than they need."""
        first = operands[0]()
        if len(operands) == 1:
            return first
        ways = (lambda: self._chain(operands[1:], scope, is_and=is_and), lambda: first)
        return self.flow.branch(scope, first, *(ways if is_and else ways[::-1]))

    def _compare(
        self, left: Any, ops: list[ast.cmpop], rest: list[ast.expr], scope: Namespace
    ) -> Any:
        right = self.evaluate(rest[0], scope)
        links = [lambda: _OTHERS[type(ops[0])](left, right)]
        if len(ops) > 1:
            links.append(lambda: self._compare(right, ops[1:], rest[1:], scope))
        return self._chain(links, scope, is_and=True)

    def _call(self, node: ast.Call, scope: Namespace) -> Any:
        function = self.evaluate(node.func, scope)
        match node.args, [keyword.arg for keyword in node.keywords]:
            case [ast.ListComp() | ast.GeneratorExp() as items], [] if is_among(function, _FOLDS):
                return self._fold(function, items, scope)
            case [ast.ListComp() | ast.GeneratorExp() as items], ["default"] if function in (
                min,
                max,
            ):
                return self._fold(
                    function, items, scope, self.evaluate(node.keywords[0].value, scope)
                )
        args, options = self._spread(node.args, scope), dict[str, Any]()
        for keyword in node.keywords:
            given = self.evaluate(keyword.value, scope)
            options.update({keyword.arg: kept(given)} if keyword.arg else given)
        return self.call(function, args, options)

    def _fold(
        self,
        function: Any,
        node: ast.ListComp | ast.GeneratorExp,
        outer: Namespace,
        default: Any = None,
    ) -> Any:
        name = function.__name__
        start = {"min": np.inf, "max": -np.inf}.get(name, 0)
        scope = outer.inner({_TOTAL: start, _COUNT: 0})

        def add() -> None:
            item = self.evaluate(node.elt, scope)
            total, count = scope.look_up(_TOTAL), scope.look_up(_COUNT)
            if function is sum:
                total = as_array(total + item)
            elif function in (any, all):
                total = total + select(as_test(item), *((1, 0) if function is any else (0, 1)))
            else:
                total = better(name, total, item)
                if self.context.has_statements or not isinstance(count, Symbol):
                    total = select(count == 0, item, total)  # which may be NaN, or an int
                scope.names[_COUNT] = count + 1
            scope.names[_TOTAL] = total

        self._clauses(node.generators, add, scope)
        total, count = scope.look_up(_TOTAL), scope.look_up(_COUNT)
        if function in (sum, any, all):
            return total if function is sum else total != 0 if function is any else total == 0
        if default is not None:
            return select(count != 0, total, default)
        return checked(total, count != 0, ValueError, f"{name}() of nothing; give it a default")

    def _clauses(
        self, clauses: list[ast.comprehension], action: Callable[[], None], scope: Namespace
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

    def _comprehension(self, node: ast.ListComp | ast.GeneratorExp, outer: Namespace) -> Any:
        first, *others = node.generators
        sequence = self.evaluate(first.iter, outer)
        is_late = is_looped(sequence)  # a row is then worked out later, from what there is now
        names = {name: frozen(value) if is_late else value for name, value in outer.names.items()}

        shared = outer.inner(names)  # so that a lambda sees the last item, as in Python

        def scope_for(item: Any) -> Namespace:
            scope = outer.inner(names) if is_late else shared
            self.bind(first.target, item, scope)
            return scope

        if is_late and not others and not first.ifs:
            rows = as_rows(sequence)
            made = Rows(
                rows.length,
                lambda k: as_array(self.evaluate(node.elt, scope_for(item_of(rows, k)))),
                room=rows.room,
            )
            made.is_list = True
            return made
        items: list[Any] = []
        for scope in () if is_late else map(scope_for, as_sequence(sequence)):
            tests = [functools.partial(self.evaluate, test, scope) for test in first.ifs]
            test = self._chain(tests, scope, is_and=True) if tests else True
            if is_deferred(test):
                break
            if test:
                inner = ast.copy_location(ast.ListComp(node.elt, others), node)
                items.extend(
                    self.evaluate(inner, scope) if others else [self.evaluate(node.elt, scope)]
                )
        else:
            if not is_late:
                return items
        raise UncompilableError(
            "a list's length would depend on a run-time value; sum(), min(), max(), any() and "
            "all() take such a comprehension"
        )


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, Rows) and value.is_list)


def _attribute(owner: Any, name: str) -> Any:
    if isinstance(owner, Vector | Deferred):
        if name == "dtype":
            return np.dtype(kind_of(owner))
        if name in ("real", "imag"):
            return owner if name == "real" else each(lambda x: kind_of(x)(0), owner)
        is_numpys = hasattr(np.ndarray, name) or hasattr(float, name)
        if is_numpys and (name == "flat" or not hasattr(owner, name)):
            raise UncompilableError(f"an array's or a number's {name} is not compiled")
    return getattr(owner, name)
