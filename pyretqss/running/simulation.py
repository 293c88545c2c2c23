"""A run that is advanced step by step."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Offsets, Pattern
from pyretqss.engines.protocol import Engine
from pyretqss.errors import ModelError, SimulationError
from pyretqss.running.backends import backend_named, start_engine
from pyretqss.running.options import Options, make_settings
from pyretqss.running.parameters import find_variable, fitted, holds_values, to_numbers
from pyretqss.running.sources import ModelSource, load_model

if TYPE_CHECKING:
    from pyretqss.world import World

_CHANGEABLE = (ir.Role.INPUT, ir.Role.STATE, ir.Role.DISCRETE)
_SCALARS = {ir.Type.INTEGER: int, ir.Type.BOOLEAN: bool}


class Simulation:
    """A model that is set up and stands at its start time. The options are those of `run`.

    with Simulation("BouncingBalls", {"N": 3}) as simulation:
        simulation.advance(1.0)
        simulation["ball[2].velocity"] = (0, 0, 5)
        simulation.step(0.5)
        print(simulation["ball.position"], simulation.world.particles.current_volume_id(2))
    """

    def __init__(
        self,
        model: ModelSource,
        parameters: Mapping[str, object] | None = None,
        *,
        method: str | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        stop: float | None = None,
        seed: int = 0,
        threads: int | None = None,
        backend: str = "qss",
        crossings: bool = False,
    ) -> None:
        options = Options(
            parameters=dict(parameters or {}), method=method, rtol=rtol, atol=atol, stop=stop,
            seed=seed, threads=threads, backend=backend_named(backend), crossings=crossings,
        )  # fmt: skip
        loaded = load_model(model, options.parameters, options.backend)
        self._model = loaded.model
        self._settings = dataclasses.replace(
            make_settings(self._model, options, loaded.overrides(options.parameters)),
            observed=frozenset(filter(holds_values, self._model.variables)),
        )
        self._open: Engine | None = start_engine(options.backend, self._model, self._settings)

    @property
    def time(self) -> float:
        return self._engine.time

    @property
    def stop_time(self) -> float:
        """The `stop` option, or the model's own stop time. A simulation may go past it."""
        return self._settings.stop_time

    @property
    def terminated(self) -> str | None:
        """The message of the model's `terminate`, once that has ended the run."""
        return self._engine.terminated

    @property
    def names(self) -> list[str]:
        """The model's parameters and variables."""
        return [variable.name for variable in self._model.variables if holds_values(variable)]

    @property
    def statistics(self) -> dict[str, int]:
        """`steps`, `events`, `crossings`, `outside` and `lost`, so far."""
        return dict(self._engine.statistics())

    @property
    def world(self) -> World:
        """The mesh, the particles and their properties, with every query."""
        if not self._model.worlds:
            raise ModelError(f"{self._model.name} has no world.")
        from pyretqss.world import World

        return World.of(lambda: self._engine.context(), lambda: self._engine.world_changed())

    def advance(self, until: float | None = None) -> None:
        """Run everything up to and at the time `until`; by default, the stop time."""
        until = self.stop_time if until is None else float(until)
        if not self.time <= until < math.inf:
            raise SimulationError(f"Cannot advance to {until:g}: the time is {self.time:g}.")
        self._engine.advance(until)

    def step(self, duration: float) -> None:
        """Advance by `duration`."""
        self.advance(self.time + duration)

    def take_crossings(self) -> NDArray[np.void]:
        """The crossings since the last call, in the form of `Result.crossings`."""
        if not self._settings.log_crossings:
            raise SimulationError("No crossings are logged. Pass crossings=True to Simulation.")
        return self._engine.take_crossings()

    def __getitem__(self, name: str) -> Any:
        """The present value of a variable or a part of one: a number, a string or a new array."""
        variable, elements = self._find(name)
        if variable.type is ir.Type.STRING:
            return self._engine.get_text(variable)
        values = self._engine.get(variable, elements.ravel()).reshape(elements.shape)
        typed: NDArray[Any] = values.astype(_SCALARS.get(variable.type, float))
        return typed if typed.ndim else typed.item()

    def __setitem__(self, name: str, value: object) -> None:
        """Change an input, a discrete or a state, as a handler would at this instant."""
        variable, elements = self._find(name)
        if variable.role is ir.Role.PARAMETER:
            raise ModelError(
                f"{name} is a parameter, and the run has started. Give it to a new Simulation, "
                "or declare it as an input."
            )
        if variable.role not in _CHANGEABLE or variable.type is ir.Type.STRING:
            raise ModelError(f"{name} cannot be set: the model's equations define it.")
        numbers = fitted(name, to_numbers(name, variable, value), elements.shape)
        self._engine.set(variable, numbers.flatten(), elements.ravel())

    def close(self) -> None:
        """Free the engine. Leaving a `with` block does this."""
        engine, self._open = self._open, None
        if engine is not None:
            engine.close()

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "closed" if self._open is None else f"at time {self.time:g}"
        return f"<Simulation of {self._model.name}, {state}>"

    @property
    def _engine(self) -> Engine:
        if self._open is None:
            raise SimulationError("The simulation is closed.")
        return self._open

    def _find(self, name: str) -> tuple[ir.Variable, Offsets]:
        pattern = Pattern.parse(name)
        variable = find_variable(self._model, pattern)
        if not holds_values(variable):
            raise ModelError(f"{name} is an object, and has no value.")
        shape = self._engine.shape(variable)
        return variable, pattern.offsets(variable.name, variable.ranks, shape)
