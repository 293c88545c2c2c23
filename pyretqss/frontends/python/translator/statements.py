"""Python's statements, and calls."""

from __future__ import annotations

import ast
import contextlib
import functools
import inspect
import sysconfig
from collections.abc import Callable
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.frontends.python.translator.expressions import BINARY, Expressions
from pyretqss.frontends.python.translator.library import as_rows, call_library, is_looped, text_of
from pyretqss.frontends.python.translator.live import live_number
from pyretqss.frontends.python.translator.scopes import (
    BREAK,
    FLAGS,
    RESULT,
    RETURN,
    SKIP,
    Closure,
    Scope,
    usable,
)
from pyretqss.frontends.python.translator.tracing import trace
from pyretqss.frontends.python.values.arrays import (
    Rows,
    Vector,
    each,
    fresh,
    is_numeric,
    kept,
    stored,
)
from pyretqss.frontends.python.values.context import Context, UncompilableError
from pyretqss.frontends.python.values.symbols import Symbol, expression_of, truth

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

    def define(self, definition: ast.FunctionDef | ast.Lambda, scope: Scope) -> Closure:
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

    def run(self, body: list[ast.stmt], scope: Scope) -> None:
        for k, statement in enumerate(body):
            if scope.names[SKIP] is not False:
                self._unless(SKIP, functools.partial(self.run, body[k:], scope), scope)
                return
            with self.at(statement, scope):
                self._execute(statement, scope)

    def _unless(self, flag: str, action: Callable[[], None], scope: Scope) -> None:
        """Go on where no `return`, `break` or `continue` has raised the flag."""

        def go_on() -> None:
            scope.names.update(dict.fromkeys(FLAGS, False))
            action()

        self.flow.branch(scope, scope.names[flag], lambda: scope.names.update({flag: True}), go_on)

    def _execute(self, node: ast.stmt, scope: Scope) -> None:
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
                message = self.evaluate(node.msg, scope) if node.msg else ast.unparse(node.test)
                self._assert(self.evaluate(node.test, scope), message)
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
        if (holds := truth(condition)) is True:
            return
        if not self.context.has_statements:
            raise UncompilableError("`assert` and `raise` are compiled in handlers only")
        parts = expression_of(holds), expression_of(text_of(message))
        self.context.emit(ir.Assert(*parts, location=self.context.location))

    def bind(self, target: ast.expr, value: Any, scope: Scope) -> None:
        match target:
            case ast.Name():
                scope.names[target.id] = self._kept(value)
                self.flow.adopt(scope.names[target.id] if isinstance(value, Rows) else None)
            case ast.Tuple(parts) | ast.List(parts):
                items = list(value)
                if any(isinstance(part, ast.Starred) for part in parts):
                    raise UncompilableError("unpacking with * is not compiled")
                if len(items) != len(parts):
                    raise ValueError(f"{len(items)} values do not unpack into {len(parts)} names")
                for part, item in zip(parts, items, strict=True):
                    self.bind(part, item, scope)
            case ast.Attribute() | ast.Subscript():
                self._place(target, scope)[1](value)
            case _:
                raise UncompilableError(f"an assignment to `{ast.unparse(target)}` is not compiled")

    def _kept(self, value: Any) -> Any:
        """In a handler, what gets a name is worked out once, and now."""
        if self.context.has_statements:
            if isinstance(value, Symbol) and not _is_simple(value.expression):
                return stored(value)
            if isinstance(value, Vector):
                np.ndarray.__setitem__(value, ..., each(self._kept, value))
            if isinstance(value, Rows) and not value.is_stable and is_numeric(value):
                return kept(value)
        return value

    def _place(
        self, target: ast.Attribute | ast.Subscript, scope: Scope
    ) -> tuple[Callable[[], Any], Callable[[Any], None]]:
        """How to read and to set an attribute or an item."""
        owner = self.evaluate(target.value, scope)
        is_ours = type(owner).__module__.startswith(_OURS)
        if not is_ours and not self.flow.owns(owner):
            raise UncompilableError(
                f"`{ast.unparse(target.value)}` is changed, and the model does not hold it"
            )
        if isinstance(target, ast.Attribute):
            return lambda: getattr(owner, target.attr), lambda x: setattr(owner, target.attr, x)
        key = self.evaluate(target.slice, scope)
        return lambda: self.subscript(owner, key), lambda value: owner.__setitem__(key, value)

    def _update(self, node: ast.AugAssign, scope: Scope) -> None:
        name = BINARY[type(node.op)]
        if isinstance(node.target, ast.Name):
            old = self.evaluate(node.target, scope)
            if isinstance(old, np.ndarray | list) and not self.flow.owns(old):
                raise UncompilableError(
                    f"`{node.target.id}` is changed, and the model does not hold it"
                )
            self.bind(
                node.target,
                self.binary(f"__i{name}__", old, self.evaluate(node.value, scope)),
                scope,
            )
        else:
            read, write = self._place(node.target, scope)
            write(self.binary(f"__{name}__", read(), self.evaluate(node.value, scope)))

    def _for(self, node: ast.For, scope: Scope) -> None:
        def body(item: Any) -> None:
            self.bind(node.target, item, scope)
            self.run(node.body, scope)

        self.iterate(self.evaluate(node.iter, scope), body, scope)

    def iterate(self, sequence: Any, body: Callable[[Any], None], scope: Scope) -> None:
        limit = ir.UNROLL_LIMIT if self.context.has_statements else _MOST_UNROLLED
        is_long = type(sequence) in (range, np.ndarray) and len(sequence) > limit
        if is_long or is_looped(sequence):
            with getattr(sequence, "_looping", contextlib.nullcontext)():
                rows = as_rows(sequence)
                loop, item = rows.loop()
                self._repeat(loop, lambda: body(fresh(item)), scope)
                rows.row(0)  # raises if the body has done away with what the rows are made from
            return
        if inspect.isgenerator(sequence) or iter(sequence) is sequence:
            raise UncompilableError("an iterator is used up by a loop")
        for item in list(sequence):
            self.flow.adopt(item if isinstance(item, Vector) else None)
            self._unless(BREAK, functools.partial(body, item), scope)
        scope.names[SKIP] = scope.names[BREAK] = scope.names[RETURN]

    def _while(self, node: ast.While, scope: Scope) -> None:
        def body() -> None:
            test = self.evaluate(node.test, scope)
            self.flow.branch(
                scope,
                test,
                lambda: self.run(node.body, scope),
                lambda: scope.names.update({BREAK: True}),
            )

        self._repeat(None, body, scope)

    def _repeat(self, loop: ir.Loop | None, body: Callable[[], None], scope: Scope) -> None:
        def one_pass() -> None:
            scope.names.update(dict.fromkeys(FLAGS, False))
            body()

        self.flow.loop(scope, loop, one_pass)
        scope.names[SKIP] = scope.names[BREAK] = scope.names[RETURN]


def _is_simple(expression: ir.Expr) -> bool:
    """A name, or a loop's index: the engine must still see that it is one."""
    match expression:
        case ir.Op("+", (ir.Index(), ir.Constant())):
            return True
    return isinstance(expression, ir.Ref | ir.Index | ir.Constant | ir.Time)
