"""Translating one of the user's functions: as a handler, an equation or a condition."""

from __future__ import annotations

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from pyretqss import ir
from pyretqss.errors import Location, ModelError, PyretqssError
from pyretqss.frontends.python.outlining import NeedsStatementsError, outlined
from pyretqss.frontends.python.translator.live import live_call, live_value
from pyretqss.frontends.python.translator.pruning import pruned
from pyretqss.frontends.python.translator.source import definition_of
from pyretqss.frontends.python.translator.statements import Translator
from pyretqss.frontends.python.values.arrays import Masked, as_array
from pyretqss.frontends.python.values.context import Build, Context, UncompilableError, current
from pyretqss.frontends.python.values.symbols import expression_of, truth
from pyretqss.frontends.python.values.variables import fresh, pairs
from pyretqss.ir.live import users_line

Equation = tuple[tuple[ir.Loop, ...], ir.Ref, ir.Expr]


def callers_line() -> Location:
    """The nearest line on the stack that is not one of this package's."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(__package__):
        frame = frame.f_back
    return Location(frame.f_code.co_filename, frame.f_lineno)


@dataclass(frozen=True)
class UserFunction:
    """A function with the arguments that it gets, such as the particle of a loop's pass."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    stream: ir.Expr
    location: Location

    @classmethod
    def of(cls, function: Any, args: tuple[Any, ...], stream: ir.Expr) -> UserFunction:
        location = callers_line()
        if not callable(function):
            raise ModelError(f"a function is needed here, not {function!r}", location)
        if isinstance(function, FunctionType) and not (function.__module__ or "").startswith(
            __package__
        ):
            location = Location(function.__code__.co_filename, function.__code__.co_firstlineno)
            definition_of(function)
        if not takes(function, len(args)):
            wanted = "one argument, the particle" if args else "no argument"
            raise ModelError(f"this function must take {wanted}", location)
        return cls(function, args, stream, location)

    def _run_live(self) -> Any:
        return self.function(*map(fresh, self.args))

    def _translate(self, context: Context, *, leaves_calls: bool = False) -> Any:
        translator = Translator(context, self.location.file, leaves_calls=leaves_calls)
        return as_array(translator.call(self.function, list(self.args), {}))

    def _value(self, context: Context, *, leaves_calls: bool = False) -> Any:
        """For an equation or a condition."""
        with contextlib.suppress(NeedsStatementsError):
            return self._translate(context, leaves_calls=leaves_calls)
        body: list[ir.Statement] = []
        with self._translating(Context(context.build, body)) as inner:
            return as_array(outlined(body, self._translate(inner), self.location))

    @contextlib.contextmanager
    def _translating(self, context: Context) -> Iterator[Context]:
        context.location, context.stream = self.location, self.stream
        try:
            with context.active():
                yield context
        except UncompilableError as error:
            remedy = 'It runs with --backend python (backend="python" in a call).'
            if context.build.interpreted:
                remedy = "Move this into a function that gives a number, and compare that."
            line = error.location or users_line(error, self.location)
            raise ModelError(f"this cannot be compiled: {error}. {remedy}", line) from None
        except PyretqssError as error:
            if error.location:
                raise
            raise type(error)(str(error), users_line(error, self.location)) from None
        except Exception as error:  # whatever the user's code raises
            line = users_line(error, self.location)
            raise ModelError(f"{type(error).__name__}: {error}", line) from error

    def statements(self, build: Build, *, is_setup: bool = False) -> tuple[ir.Statement, ...]:
        """Where Python may stay Python a handler always does, so that a debugger can stop in it."""
        body: list[ir.Statement] = []
        with self._translating(Context(build, body, is_setup=is_setup)) as context:
            if build.interpreted:
                return (
                    ir.Evaluate(live_call(self._run_live, None, context), location=self.location),
                )
            self._translate(context)
        return pruned(body)

    def condition(self, build: Build) -> ir.Expr:
        with self._translating(Context(build)) as context:
            value = self._value(context, leaves_calls=build.interpreted)
            expression_of(value)  # refuses an array
            return expression_of(truth(value))

    def equations(
        self,
        build: Build,
        shape: tuple[Any, ...],
        target: Callable[[tuple[Any, ...]], Any],
        *,
        is_output: bool = False,
    ) -> list[Equation]:
        """The elements of `target(shape of the result)`, each with its value."""
        with self._translating(Context(build)) as context:
            context.assumes_finite = not is_output
            try:
                return _paired(self._value(context), target)
            except UncompilableError:
                if not build.interpreted:
                    raise
            if not all(isinstance(size, int) for size in shape):
                raise ModelError("as plain Python, this function must take the index of one row")
            return _paired(live_value(self._run_live, shape, context), target)


def call_users(function: Callable[..., Any], *args: Any) -> Any:
    """A call of the user's from a function of ours, which is not translated itself."""
    context = current()
    if context.is_live:
        return function(*args)
    return Translator(context, callers_line().file).call(function, list(args), {})


def _paired(value: Any, target: Callable[[tuple[Any, ...]], Any]) -> list[Equation]:
    if isinstance(value, Masked):
        raise UncompilableError("the size of the result would depend on a run-time mask")
    return [
        (loops, element.expression, expression_of(item))
        for loops, element, item in pairs(target(getattr(value, "shape", ())), value)
        if isinstance(element.expression, ir.Ref)
    ]


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with that many arguments."""
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # a built-in function may not say
        pass
    return True
