"""What a model and a group of particles have in common: variables, equations and handlers."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

from pyretqss import ir
from pyretqss.base.names import suggestion
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.frontends.python.assembly import Declarations, Parts, Step
from pyretqss.frontends.python.ticks import add_ticks
from pyretqss.frontends.python.translation import UserFunction, callers_line, takes
from pyretqss.frontends.python.values.arrays import as_array, view
from pyretqss.frontends.python.values.context import Build
from pyretqss.frontends.python.values.symbols import Symbol, expression_of
from pyretqss.frontends.python.values.variables import assign, fresh

_F = TypeVar("_F", bound=Callable[..., Any])
Decorator = Callable[[_F], _F]

INDEX = ir.Index("i")  # of the particle, or of the row, in every part that has one


class UnknownNameError(ModelError, AttributeError):
    """An AttributeError too, since `hasattr`, `copy` and notebooks probe for names."""


def size_of(size: Any) -> ir.Expr:
    """An array's extent. A parameter that serves as one can only be whole."""
    expression = expression_of(size)
    if isinstance(expression, ir.Constant) and not (
        isinstance(expression.value, int) and size >= 0
    ):
        raise ModelError(f"a size is a whole number from 0, not {size!r}", callers_line())
    if isinstance(expression, ir.Ref):
        if expression.variable.role is not ir.Role.PARAMETER:
            raise ModelError(f"the size {expression.variable} is not a parameter", callers_line())
        expression.variable.type = ir.Type.INTEGER
    return expression


class Members:
    """In a group of particles, each variable, equation and handler is there once a particle."""

    _declarations: Declarations
    _prefix: str
    _loops: tuple[ir.Loop, ...]
    _variables: dict[str, ir.Variable]
    _derived: set[str]

    def __init__(self, declarations: Declarations, prefix: str, loops: tuple[ir.Loop, ...]) -> None:
        vars(self).update(
            _declarations=declarations, _prefix=prefix, _loops=loops, _variables={}, _derived=set()
        )

    # Variables

    def parameter(self, name: str, value: Any, **options: Any) -> Any:
        """A value that is fixed during a run, and may be set for each. See `state`."""
        return self._declare(name, ir.Role.PARAMETER, value, **options)

    def input(self, name: str, value: Any = 0.0, **options: Any) -> Any:
        """A value that is set from outside, between steps. See `state`."""
        return self._declare(name, ir.Role.INPUT, value, **options)

    def discrete(self, name: str, value: Any = 0.0, **options: Any) -> Any:
        """A value that only handlers change. See `state`."""
        return self._declare(name, ir.Role.DISCRETE, value, **options)

    def state(self, name: str, value: Any = 0.0, **options: Any) -> Any:
        """A value that follows its `derivative`, starting from `value`.

        The options are `shape`, `dtype` (float, int or bool), `unit`, `description` and `output`.
        """
        return self._declare(name, ir.Role.STATE, value, **options)

    def _declare(
        self,
        name: str,
        role: ir.Role,
        value: Any,
        *,
        shape: Any = None,
        dtype: type | None = None,
        unit: str = "",
        description: str = "",
        output: bool = False,
    ) -> Any:
        self._check_name(name)
        if shape is None:
            shape = getattr(as_array(value), "shape", ())[len(self._loops) :]
        kind = _type_of(name, role, value, dtype)
        variable = ir.Variable(
            self._prefix + name, kind, role, is_output=output, unit=unit, description=description,
            location=callers_line(),
        )  # fmt: skip
        self._set_shape(variable, shape)
        self._variables[name] = self._declarations.add(variable, value)
        return view(variable)

    def _check_name(self, name: str) -> None:
        if not (isinstance(name, str) and name.isidentifier() and name[0] != "_"):
            message = f"{name!r} is no name: use letters, digits and _, starting with a letter"
            raise ModelError(message, callers_line())
        if name in self._reserved():
            raise ModelError(f"the name {name} is taken; choose another", callers_line())

    def _reserved(self) -> set[str]:
        return {*dir(type(self)), *self._variables}

    def _set_shape(self, variable: ir.Variable, shape: Any) -> None:
        own = tuple(map(size_of, shape if isinstance(shape, tuple | list) else [shape]))
        variable.dims = (*(loop.last for loop in self._loops), *own)
        variable.ranks = (1, len(own)) if self._loops else ()

    def _variable(self, name: str) -> ir.Variable:
        if name not in self._variables:
            hint = suggestion(name, self._variables, "variables")
            raise UnknownNameError(f"no variable {self._prefix}{name} is declared. {hint}")
        return self._variables[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return fresh(view(self._variable(name)))

    def __setattr__(self, name: str, value: Any) -> None:
        assign(view(self._variable(name)), value)

    # Equations

    def derivative(self, state: str) -> Decorator[_F]:
        """Decorates the function that gives the rate of change of the state of this name.

        For an array of the model's, the function may take an index and give just that row.
        """
        if not isinstance(state, str):
            raise ModelError('name the state, as in @model.derivative("x")', callers_line())
        variable = self._variables.get(state)
        if variable is None or variable.role is not ir.Role.STATE:
            states = [name for name, v in self._variables.items() if v.role is ir.Role.STATE]
            message = f"{state} is not a state. {suggestion(state, states, 'states')}"
            raise ModelError(message, callers_line())
        if state in self._derived:
            raise ModelError(f"{variable.name} has a derivative already", callers_line())
        self._derived.add(state)

        def register(function: _F) -> _F:
            loops, user = self._loops, None
            if not loops and variable.dims and not takes(function, 0):
                loops = (ir.Loop(INDEX, ir.Constant(1), variable.dims[0] or ir.Constant(0)),)
                user = UserFunction.of(function, (Symbol(INDEX) - 1,), ir.Constant(0))
            self._define(self._declarations.steps, variable, user or self._user(function), loops)
            return function

        return register

    def output(self, function: Any = None, *, shape: Any = (), unit: str = "") -> Any:
        """Decorates a function whose value is recorded under its name.

        Only a function that cannot be compiled needs to be told the `shape` of its result.
        """
        if function is None:
            return lambda decorated: self.output(decorated, shape=shape, unit=unit)
        user, name = self._user(function), getattr(function, "__name__", "")
        summary = (function.__doc__ or "").strip().partition("\n")[0]
        self._declare(
            name, ir.Role.ALGEBRAIC, None, shape=shape, unit=unit, description=summary, output=True
        )
        self._define(self._declarations.outputs, self._variables[name], user, self._loops)
        return function

    def _define(
        self,
        steps: list[Any],
        variable: ir.Variable,
        user: UserFunction,
        loops: tuple[ir.Loop, ...],
    ) -> None:
        indices = (INDEX,) * len(loops)

        def target(shape: tuple[Any, ...]) -> Any:
            if variable.is_output and variable.role is ir.Role.ALGEBRAIC and shape:
                self._set_shape(variable, shape)
            return view(variable, indices)

        def translate(parts: Parts) -> None:
            shape = tuple(map(self._declarations.size, variable.dims[len(loops) :]))
            is_output = variable.is_output and variable.role is ir.Role.ALGEBRAIC
            for inner, ref, value in user.equations(
                parts.build, shape, target, is_output=is_output
            ):
                if variable.role is ir.Role.STATE:
                    parts.derivatives.append(
                        ir.Derivative((*loops, *inner), ref, value, user.location)
                    )
                else:
                    parts.algebraics.append(
                        ir.Algebraic((*loops, *inner), ref, value, user.location)
                    )

        steps.append(translate)

    # Handlers

    def on_start(self, function: _F) -> _F:
        """Decorates a function that works out start values, and may assign parameters."""
        self._declarations.steps.append(self._start_step(function))
        return function

    def _start_step(self, function: Any) -> Step:
        user = self._user(function)

        def translate(parts: Parts) -> None:
            body = user.statements(parts.build, is_setup=True)
            parts.start += [
                ir.For(loop, body, location=user.location) for loop in self._loops
            ] or body

        return translate

    def when(self, condition: Callable[..., Any]) -> Decorator[_F]:
        """Decorates a handler that runs each time the function `condition` turns true."""
        if isinstance(condition, Symbol):
            return self._handler(lambda _: condition.expression)
        return self._handler(self._user(condition).condition)

    def every(self, interval: Any, *, start: Any = None) -> Decorator[_F]:
        """Decorates a handler that runs at each interval from `start`, or from one interval on.

        An interval that changes counts from the handler's last run.
        """
        first, step = self._time(0 if start is None else start), self._time(interval)

        def register(function: _F) -> _F:
            user = self._user(function)

            def translate(parts: Parts) -> None:
                times = None if start is None else first(parts.build), step(parts.build)
                add_ticks(parts, self._loops, *times, user.statements(parts.build), user.location)
                _warn_if_repeated(parts, user, (self._prefix, times))

            self._declarations.steps.append(translate)
            return function

        return register

    def at(self, time: Any) -> Decorator[_F]:
        """Decorates a handler that runs at a time. Give a function, and handlers may move it on."""
        due = self._time(time)
        return self._handler(lambda build: ir.Op(">", (ir.Time(), due(build))))

    def _time(self, time: Any) -> Callable[[Build], ir.Expr]:
        if callable(time):
            user, result = self._user(time), Symbol(ir.Ref(ir.Variable("time")))
            return lambda build: user.equations(build, (), lambda _: result)[0][2]
        try:
            expression = expression_of(time)
        except ModelError as error:
            raise ModelError(str(error), callers_line()) from None
        return lambda _: expression

    def _handler(self, condition: Callable[[Build], ir.Expr]) -> Decorator[_F]:
        def register(function: _F) -> _F:
            user = self._user(function)

            def translate(parts: Parts) -> None:
                branch = ir.Branch((condition(parts.build),), user.statements(parts.build))
                parts.events.append(ir.Event(self._loops, (branch,), user.location))
                _warn_if_repeated(parts, user, (self._prefix, branch.conditions))

            self._declarations.steps.append(translate)
            return function

        return register

    def _user(self, function: Any) -> UserFunction:
        return UserFunction.of(function, (), ir.Constant(0))


def _warn_if_repeated(parts: Parts, user: UserFunction, trigger: object) -> None:
    """Those from a loop differ in their conditions, or in the values that they hold."""
    function = user.function
    if not isinstance(function, FunctionType) or function.__name__ == "<lambda>":
        return
    held = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    with contextlib.suppress(ValueError):  # a name that has no value yet
        held += [cell.cell_contents for cell in function.__closure__ or ()]
    code = function.__code__
    key = (trigger, code.co_name, code.co_code, code.co_consts, code.co_names, *map(id, held))
    if key in parts.handlers:
        message = (
            f"{user.location}: the handler {code.co_name} is declared twice, so it runs twice."
        )
        warnings.warn(message, PyretqssWarning, stacklevel=1)
    parts.handlers.add(key)


def _type_of(name: str, role: ir.Role, value: Any, dtype: type | None) -> ir.Type:
    """An int gives a real unless asked, since `count = 0` is how Python starts a float too."""
    kind = (
        np.asarray(value).dtype.kind
        if isinstance(value, bool | str | np.ndarray | np.generic)
        else "f"
    )
    if kind == "U" and role is not ir.Role.STATE and isinstance(value, str):
        return ir.Type.STRING
    types = {float: ir.Type.REAL, int: ir.Type.INTEGER, bool: ir.Type.BOOLEAN}
    dtype = dtype or (bool if kind == "b" else float)
    if dtype not in types or kind not in "biufO" or (role is ir.Role.STATE and dtype is not float):
        allowed = "floats" if role is ir.Role.STATE else "floats, ints, bools or one string"
        raise ModelError(f"{name} can hold {allowed} only", callers_line())
    return types[dtype]
