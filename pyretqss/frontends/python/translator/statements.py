"""Python's statements, and calls."""

from __future__ import annotations

import ast
import contextlib
import functools
import inspect
import itertools
import sysconfig
from collections.abc import Callable
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.frontends.python.translator.expressions import BINARY, Expressions
from pyretqss.frontends.python.translator.flow import as_test
from pyretqss.frontends.python.translator.joins import arrays_in
from pyretqss.frontends.python.translator.library import call_library, text_of
from pyretqss.frontends.python.translator.live import live_number
from pyretqss.frontends.python.translator.loops import Repetition
from pyretqss.frontends.python.translator.scopes import (
    BREAK,
    FLAGS,
    IS_SET,
    RESULT,
    RETURN,
    SKIP,
    Ambiguous,
    Closure,
    Namespace,
    usable,
)
from pyretqss.frontends.python.translator.sequences import as_rows, as_sequence, is_looped, item_of
from pyretqss.frontends.python.translator.tracing import trace
from pyretqss.frontends.python.values.arrays import Masked, Rows, Vector, as_array, blank, table
from pyretqss.frontends.python.values.context import Context, UncompilableError
from pyretqss.frontends.python.values.functions import check_cast
from pyretqss.frontends.python.values.indexing import updated
from pyretqss.frontends.python.values.keeping import kept, named
from pyretqss.frontends.python.values.symbols import expression_of, truth
from pyretqss.frontends.python.values.variables import row_read
from pyretqss.queries.wall import Wall

_DEEPEST_CALL = 20
_MOST_UNROLLED = 200  # passes of a fixed loop in an equation; a handler keeps shorter ones as loops
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_OURS = ("pyretqss.frontends.python.", "pyretqss.queries.")


class Translator(Expressions):
    def __init__(self, context: Context, file: str, *, leaves_calls: bool = False) -> None:
        """With `leaves_calls`, a call that cannot be compiled stays Python, and gives a number."""
        super().__init__(context)
        self.file = file  # the model's own, even if it is installed among the libraries
        self.leaves_calls, self.depth = leaves_calls, 0

    def call(self, function: Any, args: list[Any], options: dict[str, Any]) -> Any:
        try:
            return self._dispatch(function, args, options)
        except UncompilableError:
            if not self.leaves_calls or isinstance(function, Closure):
                raise
        return live_number(function, args, options, self.context)

    def _dispatch(self, function: Any, args: list[Any], options: dict[str, Any]) -> Any:
        if isinstance(function, functools.partial):
            return self.call(function.func, [*function.args, *args], function.keywords | options)
        if isinstance(function, MethodType) and isinstance(function.__func__, FunctionType):
            return self.call(function.__func__, [function.__self__, *args], options)
        if function is Wall:
            return Wall(*args, **options)
        if function is map:
            return [self.call(args[0], list(items), {}) for items in zip(*args[1:], strict=False)]
        if isinstance(function, Closure):
            return self._inline(function, args, options)
        if isinstance(function, FunctionType):
            file = function.__code__.co_filename
            if (function.__module__ or "").startswith(_OURS):
                return function(*args, **options)
            if file == self.file or not file.startswith((*_LIBRARIES, "<frozen")):
                closure = Closure.of(function)
                return (
                    self._inline(closure, args, options)
                    if closure
                    else trace(function, args, options)
                )
        elif isinstance(inspect.getattr_static(type(function), "__call__", None), FunctionType):
            return self.call(function.__call__, args, options)
        return call_library(function, args, options, self.flow.owns)

    def _inline(self, closure: Closure, args: list[Any], options: dict[str, Any]) -> Any:
        if self.depth >= _DEEPEST_CALL:
            raise UncompilableError("a recursion does not end before the model runs; write a loop")
        scope, body = closure.enter(args, options), closure.definition.body
        self.depth += 1
        try:
            if not isinstance(body, list):
                return self.evaluate(body, scope)
            self.run([*body, ast.copy_location(ast.Return(None), body[-1])], scope)
        finally:
            self.depth -= 1
        return usable(scope.names.get(RESULT), "the function's result")

    def define(self, definition: ast.FunctionDef | ast.Lambda, scope: Namespace) -> Closure:
        given = definition.args
        is_decorated = isinstance(definition, ast.FunctionDef) and definition.decorator_list
        if is_decorated or given.vararg or given.kwarg or given.kwonlyargs:
            raise UncompilableError("an inner function is compiled with plain parameters only")
        names = [argument.arg for argument in (*given.posonlyargs, *given.args)]
        defaults = [inspect.Parameter.empty] * (len(names) - len(given.defaults))
        defaults += [self.evaluate(default, scope) for default in given.defaults]
        parameters = [
            inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=default)
            for name, default in zip(names, defaults, strict=True)
        ]
        return Closure(definition, scope, inspect.Signature(parameters))

    def run(self, body: list[ast.stmt], scope: Namespace) -> None:
        for k, statement in enumerate(body):
            if scope.names[SKIP] is not False:
                self._unless(SKIP, functools.partial(self.run, body[k:], scope), scope)
                return
            with self.at(statement, scope):
                self._execute(statement, scope)

    def _unless(self, flag: str, action: Callable[[], None], scope: Namespace) -> None:
        """Go on where no `return`, `break` or `continue` has raised the flag."""

        def go_on() -> None:
            scope.names.update(dict.fromkeys(FLAGS, False))
            action()

        self.flow.branch(scope, scope.names[flag], lambda: scope.names.update({flag: True}), go_on)

    def _execute(self, node: ast.stmt, scope: Namespace) -> None:
        match node:
            case ast.Expr():
                self.evaluate(node.value, scope)
            case ast.Assign():
                value = self.evaluate(node.value, scope)
                for target in node.targets:
                    self.bind(target, value, scope)
            case ast.AnnAssign() if node.value:
                self.bind(node.target, self.evaluate(node.value, scope), scope)
            case ast.AugAssign():
                self._update(node, scope)
            case ast.If(test, then, otherwise):
                ways = (functools.partial(self.run, body, scope) for body in (then, otherwise))
                self.flow.branch(scope, self.evaluate(test, scope), *ways)
            case ast.For() if not node.orelse:
                self._for(node, scope)
            case ast.While() if not node.orelse:
                self._while(node, scope)
            case ast.Return():
                scope.names[RESULT] = self.evaluate(node.value, scope) if node.value else None
                scope.names.update(dict.fromkeys(FLAGS, True))
            case ast.Break():
                scope.names.update({SKIP: True, BREAK: True})
            case ast.Continue():
                scope.names[SKIP] = True
            case ast.Assert():
                holds = self.evaluate(node.test, scope)
                with self.context.writing_to(None):  # it is worked out only on failure
                    message = self.evaluate(node.msg, scope) if node.msg else ast.unparse(node.test)
                self._assert(holds, message)
            case ast.Raise(ast.Call(args=[message])):
                self._assert(False, self.evaluate(message, scope))
            case ast.FunctionDef():
                scope.names[node.name] = self.define(node, scope)
            case ast.Pass() | ast.AnnAssign():
                pass
            case _:
                opening = ast.unparse(node).partition("\n")[0]
                raise UncompilableError(f"`{opening}` is a kind of statement that is not compiled")

    def _assert(self, condition: Any, message: Any) -> None:
        if (holds := truth(as_test(condition))) is True:
            return
        if not self.context.has_statements:
            raise UncompilableError("`assert` and `raise` are compiled in handlers only")
        parts = expression_of(holds), expression_of(text_of(message))
        self.context.emit(ir.Assert(*parts, location=self.context.location))

    def bind(self, target: ast.expr, value: Any, scope: Namespace) -> None:
        match target:
            case ast.Name():
                if type(value) is np.ndarray and value is self.newest:
                    value = _changeable(value) if target.id in scope.changed else value
                    self.newest = None
                scope.names.update({target.id: named(value), target.id + IS_SET: True})
            case ast.Tuple(parts) | ast.List(parts):
                items = list(value)
                stars = [k for k, part in enumerate(parts) if isinstance(part, ast.Starred)]
                if stars and (extra := len(items) - len(parts) + 1) >= 0:
                    items[stars[0] : stars[0] + extra] = [items[stars[0] : stars[0] + extra]]
                if len(items) != len(parts):
                    raise ValueError(f"{len(items)} values do not unpack into {len(parts)} names")
                for part, item in zip(parts, items, strict=True):
                    self.bind(part.value if isinstance(part, ast.Starred) else part, item, scope)
            case ast.Attribute() | ast.Subscript():
                self._place(target, scope)[1](value)
            case _:
                raise UncompilableError(f"an assignment to `{ast.unparse(target)}` is not compiled")

    def _place(
        self, target: ast.Attribute | ast.Subscript, scope: Namespace
    ) -> tuple[Callable[[], Any], Callable[[Any], None]]:
        """How to read and to set an attribute or an item."""
        owner = self.evaluate(target.value, scope)
        is_ours = type(owner).__module__.startswith(_OURS) and not isinstance(owner, Masked)
        if not is_ours and not self.flow.owns(owner):
            raise UncompilableError(
                f"`{ast.unparse(target.value)}` is changed, and the model does not hold it"
            )
        if isinstance(target, ast.Attribute):
            if isinstance(owner, Vector | Rows):
                raise UncompilableError(f"an array's {target.attr} is assigned")
            return lambda: getattr(owner, target.attr), lambda x: setattr(owner, target.attr, x)
        key = self.evaluate(target.slice, scope)

        def write(value: Any) -> None:
            if isinstance(owner, Rows) and not self.context.has_statements:
                self._replace(target.value, updated(owner, key, as_array(value)), scope)
            else:
                self.context.aliases.note_write(id(owner))
                owner[key] = value

        return lambda: self.subscript(owner, key), write

    def _replace(self, node: ast.expr, new: Rows, scope: Namespace) -> None:
        """An equation has no memory, so its name for a large array gets a changed copy."""
        old = scope.names.get(node.id) if isinstance(node, ast.Name) else None
        if not isinstance(node, ast.Name) or old is None or old.is_view or id(old) in scope.given:
            raise UncompilableError(
                "in an equation, a large array is changed only by its name, in the function that "
                "made it"
            )
        for name, value in scope.names.items():
            if any(isinstance(x, Rows) and x.origin is old.origin for (x,) in arrays_in(value)):
                scope.names[name] = Ambiguous(f"an array that shares {node.id}, which has changed")
        self.context.aliases.note_write(old.origin)
        scope.names[node.id] = new

    def _update(self, node: ast.AugAssign, scope: Namespace) -> None:
        name, target = BINARY[type(node.op)], node.target
        if isinstance(target, ast.Name):
            old = self.evaluate(target, scope)
            if isinstance(old, np.ndarray | list) and not self.flow.owns(old):
                raise UncompilableError(f"`{target.id}` is changed, and the model does not hold it")
            new = self.binary(f"__i{name}__", old, self.evaluate(node.value, scope))
            if isinstance(old, Rows) and new is not old and not old.is_view:
                self._replace(target, new, scope)
            else:
                self.bind(target, new, scope)
            return
        read, write = self._place(target, scope)
        old = read()
        is_view = isinstance(old, Rows) and old.is_view and self.context.has_statements
        if (is_view and isinstance(target, ast.Attribute)) or (
            isinstance(old, list | Vector) and old is read()  # an item of a list
        ):
            self.binary(f"__i{name}__", old, self.evaluate(node.value, scope))
            return
        new = self.binary(f"__{name}__", old, self.evaluate(node.value, scope))
        if isinstance(old, np.ndarray | Rows | Masked):
            check_cast(new, old)
        write(new)

    def _for(self, node: ast.For, scope: Namespace) -> None:
        def body(item: Any) -> None:
            self.bind(node.target, item, scope)
            self.run(node.body, scope)

        self.iterate(self.evaluate(node.iter, scope), body, scope)

    def iterate(self, sequence: Any, body: Callable[[Any], None], scope: Namespace) -> None:
        limit = ir.UNROLL_LIMIT if self.context.has_statements else _MOST_UNROLLED
        is_long = type(sequence) in (range, np.ndarray) and len(sequence) > limit
        if is_long or is_looped(sequence):
            with getattr(sequence, "_looping", contextlib.nullcontext)():
                rows = as_rows(sequence)
                rows = rows if rows.is_stable else kept(rows)
                loop, index = rows.counting()
                item = item_of(rows, index)
                self._repeat(loop, lambda: body(row_read(item, rows)), scope)
                rows.row(0)  # raises if the body has done away with what the rows are made from
            return
        if inspect.isgenerator(sequence) or iter(sequence) is sequence:
            raise UncompilableError("an iterator is used up by a loop")
        items = as_sequence(sequence)

        def one_pass(k: int) -> None:
            body(self._taken_in(items[k], is_found=True))

        for k in itertools.takewhile(lambda k: k < len(items), itertools.count()):
            self._unless(BREAK, functools.partial(one_pass, k), scope)
            if scope.names[BREAK] is True:
                break
        scope.names[SKIP] = scope.names[BREAK] = scope.names[RETURN]

    def _while(self, node: ast.While, scope: Namespace) -> None:
        def body() -> None:
            test = self.evaluate(node.test, scope)
            self.flow.branch(
                scope,
                test,
                lambda: self.run(node.body, scope),
                lambda: scope.names.update({BREAK: True}),
            )

        self._repeat(None, body, scope)

    def _repeat(self, loop: ir.Loop | None, body: Callable[[], None], scope: Namespace) -> None:
        def one_pass() -> None:
            scope.names.update(dict.fromkeys(FLAGS, False))
            body()

        Repetition(self.flow, scope).run(loop, one_pass)
        scope.names[SKIP] = scope.names[BREAK] = scope.names[RETURN]


def _changeable(array: np.ndarray[Any, Any]) -> Any:
    """A large array that the function has just made, as one that takes run-time values."""
    if (array != array.flat[0]).any():
        return table(array).copy()
    return blank(array.shape, array.flat[0].item())
