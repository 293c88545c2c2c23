"""A Python function as a member: a sampled controller, whose outputs are held over a step."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.errors import Location, ModelError, SimulationError
from pyretqss.fmi.cosim.member import Described, Member
from pyretqss.fmi.cosim.signals import Signal
from pyretqss.ir.given_values import parse_value


class FunctionMember(Member):
    """Its variables are its outputs, which are known after its first call."""

    def __init__(
        self, name: str, function: Callable[..., Any], parameters: Mapping[str, object]
    ) -> None:
        """Its parameters are passed as keywords, as its inputs are."""
        super().__init__(name)
        self._function = function
        self._arguments = {
            n: parse_value(v) if isinstance(v, str) else v for n, v in parameters.items()
        }
        self._outputs: dict[str, NDArray[Any]] | None = None

    @property
    def origin(self) -> str:
        return f"the function {getattr(self._function, '__qualname__', repr(self._function))}"

    def inlet(self, name: str, type_name: str, shape: tuple[int, ...]) -> Signal:
        """A new input."""
        if not name.isidentifier() or name == "time":
            raise ModelError(f"{self.name} is a function, and {name} cannot be one of its inputs.")
        return Signal(self, [Described(name, type_name, "input", shape)])

    def write(self, signal: Signal, values: NDArray[Any]) -> None:
        if signal.kind == "String":
            values = np.array([os.fsdecode(text) for text in values])
        shaped = values.reshape(signal.variables[0].shape)
        self._arguments[signal.variables[0].name] = shaped if shaped.ndim else shaped.item()

    def read(self, signal: Signal) -> NDArray[Any]:
        assert self._outputs is not None
        values = self._outputs[signal.variables[0].name].ravel()
        return values if signal.picked is None else values[signal.picked.ravel()]

    def call(self, time: float) -> None:
        self.time = time
        arguments = {
            n: v.copy() if isinstance(v, np.ndarray) else v for n, v in self._arguments.items()
        }
        try:
            returned = self._function(time, **arguments)
        except (Exception, SystemExit) as error:
            frame = traceback.extract_tb(error.__traceback__)[1:2]
            at = Location(frame[0].filename, frame[0].lineno or 1) if frame else None
            raise self._failure(f"raised {type(error).__name__}: {error}", at) from error
        if not isinstance(returned := {} if returned is None else returned, Mapping):
            kind = type(returned).__name__
            raise self._failure(
                f'returned a {kind}. Return its outputs by name, as {{"fan": 1.0}}.'
            )
        outputs = {str(name): self._array(name, value) for name, value in returned.items()}
        if self._outputs is None:
            self.variables = [
                Described(
                    name, "String" if values.dtype == object else "Float64", "output", values.shape
                )
                for name, values in outputs.items()
            ]
        else:
            self._check_like_first(outputs)
        self._outputs = outputs

    def _array(self, name: object, value: object) -> NDArray[Any]:
        if isinstance(value, str):
            return np.array(value.encode(), object)
        try:
            if (values := np.array(value)).dtype.kind in "biuf":
                return values.astype(float)
        except ValueError:
            pass
        raise self._failure(f"returned {value!r:.60} for {name}, which is no number or array.")

    def _check_like_first(self, outputs: Mapping[str, NDArray[Any]]) -> None:
        first = [variable.name for variable in self.variables]
        if outputs.keys() != set(first):
            names = ", ".join(outputs) or "nothing"
            raise self._failure(f"returned {names}, but at first {', '.join(first) or 'nothing'}.")
        for variable in self.variables:
            values = outputs[variable.name]
            if (values.shape, values.dtype == object) != (
                variable.shape,
                variable.type == "String",
            ):
                raise self._failure(
                    f"returned {variable.name} in another shape or type than at first."
                )

    def _failure(self, what: str, at: Location | None = None) -> SimulationError:
        if at is None and (code := getattr(self._function, "__code__", None)):
            at = Location(code.co_filename, code.co_firstlineno)
        return SimulationError(f"at time {self.time:.10g}, the member {self.name} {what}", at)
