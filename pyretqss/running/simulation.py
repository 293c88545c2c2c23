"""A run that is advanced step by step."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Offsets, Pattern
from pyretqss.base.records import CROSSING
from pyretqss.base.threads import Turns, in_turn
from pyretqss.engines.protocol import Engine, SavingEngine
from pyretqss.errors import ModelError, SimulationError
from pyretqss.ir.given_values import to_numbers
from pyretqss.results.layout import Outcome
from pyretqss.results.result import Result
from pyretqss.running import fates, meetings, provenance, selection
from pyretqss.running.backends import backend_named, start_engine
from pyretqss.running.handlers import Handler, find_handler
from pyretqss.running.history import History
from pyretqss.running.inputs import Inputs
from pyretqss.running.options import Options, check_whole, make_settings
from pyretqss.running.parameters import find_variable, fitted, holds_values
from pyretqss.running.recorder import Recorder
from pyretqss.running.resuming import why_unsaved
from pyretqss.running.sources import LoadedModel, ModelSource, load_model

if TYPE_CHECKING:
    from pyretqss.world import World


_CHANGEABLE = (ir.Role.INPUT, ir.Role.STATE, ir.Role.DISCRETE)
_SCALARS = {ir.Type.INTEGER: int, ir.Type.BOOLEAN: bool}
_DRIFT = 1e-10  # how far rounding may have put the time past the one that was asked for


class Simulation:
    """A model that is set up and stands at its start time. The options are those of `run`.

    with Simulation("BouncingBalls", {"N": 3}) as simulation:
        simulation.advance(1.0)
        simulation["ball[2].velocity"] = (0, 0, 5)
        simulation.step(0.5)
        print(simulation["ball.position"], simulation.world.particles.current_volume_id(2))

    With `record` (True for the usual choice) or `interval`, it keeps rows for `result`.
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
        inputs: Any = None,
        record: Sequence[str] | bool | None = None,
        interval: float | None = None,
        volume_properties: Sequence[str] = (),
        vertex_properties: Sequence[str] = (),
    ) -> None:
        self._given = Options(
            parameters=parameters or {}, method=method, rtol=rtol, atol=atol, stop=stop, seed=seed,
            threads=threads, backend=backend_named(backend), crossings=crossings, inputs=inputs,
            record=None if isinstance(record, bool) else record, interval=interval,
            volume_properties=volume_properties, vertex_properties=vertex_properties,
        )  # fmt: skip
        self._source, self._turns = model, Turns()
        self._keeps_rows = bool(record or interval or volume_properties or vertex_properties)
        self._open: Engine | None = None
        self._start(load_model(model, self._given.parameters, self._given.backend), self._given)

    def _start(self, loaded: LoadedModel, options: Options) -> None:
        """If it fails, the simulation stays as it was."""
        model = selection.with_alive(loaded.model, options.record)
        inputs = Inputs(model, options.inputs)
        overrides = loaded.overrides(options.parameters)
        overrides += inputs.start_values(model.experiment.start_time)
        settings = dataclasses.replace(
            make_settings(model, options, overrides),
            observed=frozenset(filter(holds_values, model.variables)),
        )
        chosen = selection.choose(model, options.record) if self._keeps_rows else None
        start = getattr(self._open, "another", functools.partial(start_engine, options.backend))
        engine, history = start(model, settings), None
        inputs.check_shapes(engine)
        if chosen is not None:
            recorder = Recorder(model, engine, chosen, options, is_spatial=True)
            history = History(recorder, settings.start_time, options.interval)
            history.record(engine.time)
        self.close()
        self._loaded, self._options, self._model, self._settings = loaded, options, model, settings
        self._open, self._inputs, self._history = engine, inputs, history
        self._crossings: list[NDArray[np.void]] = []  # that the history has taken already

    @property
    @in_turn
    def time(self) -> float:
        return self._engine.time

    @property
    def stop_time(self) -> float:
        """The `stop` option, or the model's own stop time. A simulation may go past it."""
        return self._settings.stop_time

    @property
    @in_turn
    def terminated(self) -> str | None:
        """The message of the model's `terminate`, once that has ended the run."""
        return self._engine.terminated

    @property
    def names(self) -> list[str]:
        """The model's parameters and variables."""
        return [variable.name for variable in self._model.variables if holds_values(variable)]

    @property
    @in_turn
    def statistics(self) -> dict[str, Any]:
        """`steps`, `events`, `crossings`, `outside`, `lost` and `fates`, so far."""
        fates.warn_of_stuck(self._model, self._engine)
        contexts = fates.contexts_of(self._model, self._engine)
        return {
            **self._engine.statistics(),
            **meetings.count(contexts),
            "fates": fates.count(contexts),
        }

    @property
    def world(self) -> World:
        """The mesh, the particles and their properties, with every query."""
        if not self._model.worlds:
            raise ModelError(f"{self._model.name} has no world.")
        from pyretqss.world import World

        return World.of(
            lambda: self._engine.context(), lambda: self._engine.world_changed(), self._turns
        )

    @in_turn
    def advance(self, until: float | None = None, *, before: Handler | None = None) -> bool:
        """Run everything up to and at the time `until`; by default, the stop time.

        With `before`, a handler's function or the line of a `when`, pause when that is next to run,
        also in the middle of an instant. Returns whether it paused.
        """
        engine, history = self._engine, self._history
        until = self.stop_time if until is None else float(until)
        if not engine.time - _DRIFT * abs(engine.time) <= until < math.inf:
            raise SimulationError(f"Cannot advance to {until:g}: the time is {engine.time:g}.")
        move: Callable[[float], Any] = engine.advance
        if before is not None:
            place = find_handler(self._model, before)
            move = functools.partial(self._saving_engine("pause").advance_before, handler=place)
        if history is None:
            return self._inputs.advance(engine, until, move)
        for due in history.times_due(engine.time, until):
            if self._inputs.advance(engine, due, move):
                return True
            self._record(history, min(due, engine.time))
            if engine.terminated is not None:
                return False
        is_paused = self._inputs.advance(engine, until, move)
        if not is_paused and (not history.interval or engine.terminated is not None):
            self._record(history, engine.time)
        return is_paused

    @in_turn
    def step(self, duration: float, *, before: Handler | None = None) -> bool:
        """Advance by `duration`. Equal steps do not drift: the tenth of 0.1 ends at 1."""
        start, until = self._settings.start_time, self.time + duration
        if duration > 0 and math.isfinite(count := (until - start) / duration):
            even = start + round(count) * duration
            until = (
                even if abs(even - until) <= 4 * math.ulp(max(abs(until), abs(start))) else until
            )
        return self.advance(until, before=before)

    @in_turn
    def save(self) -> bytes:
        """The present state, for `restore` in any simulation of the same model and mesh."""
        if reason := self._why_unsaved:
            raise ModelError(reason)
        return self._saving_engine("save its state").save()

    @in_turn
    def restore(self, state: bytes, seed: int | None = None) -> None:
        """Go to a saved state, and forget any later rows. With a seed, the future is a new one."""
        if not isinstance(state, bytes | bytearray | memoryview):
            raise ModelError(f"A state is the bytes that `save` gave, not {type(state).__name__}.")
        if seed is not None:
            check_whole("seed", seed, 0, 2**64 - 1)
        engine = self._saving_engine("restore a state")
        engine.restore(state, None if seed is None else int(seed))
        self._inputs.seek(self.time, is_done=not engine.is_paused)
        self._crossings = []
        if self._history:
            self._history.go_back(self.time)

    @in_turn
    def reset(
        self, parameters: Mapping[str, object] | None = None, seed: int | None = None
    ) -> None:
        """Start again as a new Simulation would, with these on top of what it was made with."""
        given, loaded = self._given, self._loaded
        if self._open is None:
            raise SimulationError("The simulation is closed.")
        options = dataclasses.replace(
            given,
            parameters={**given.parameters, **(parameters or {})},
            seed=given.seed if seed is None else seed,
        )
        if not loaded.serves(self._options.parameters, options.parameters):
            loaded = load_model(loaded.reference or self._source, options.parameters, given.backend)
        self._start(loaded, options)

    @in_turn
    def result(self) -> Result:
        """The rows so far: one at the start, and one after each advance or at each `interval`."""
        engine, settings = self._engine, self._settings
        if self._history is None:
            raise SimulationError("No rows are kept. Pass record=True to Simulation.")
        statistics = {"model": self._model.name, "method": settings.method, "seed": settings.seed}
        failure, ends, tables = None, None, {}
        try:
            statistics |= provenance.final_statistics(engine, self._model)
            ends = fates.read(engine.context()) if self._model.worlds else None
            tables = meetings.read(fates.contexts_of(self._model, engine))
            self._keep_crossings(self._history)
        except SimulationError as error:
            failure = str(error)
        options = provenance.settled_options(self._options, settings)
        described = provenance.describe_run(self._loaded, options, engine.input_files)
        return self._history.result(
            Outcome(statistics, described, failure, ends, tables), settings.log_crossings
        )

    @in_turn
    def take_crossings(self) -> NDArray[np.void]:
        """The crossings since the last call, in the form of `Result.crossings`."""
        if not self._settings.log_crossings:
            raise SimulationError("No crossings are logged. Pass crossings=True to Simulation.")
        if self._history is None:
            return self._engine.take_crossings()
        self._keep_crossings(self._history)
        logs, self._crossings = self._crossings, []
        return np.concatenate([np.empty(0, CROSSING), *logs])

    @in_turn
    def __getitem__(self, name: str) -> Any:
        """The present value of a variable or a part of one: a number, a string or a new array."""
        variable, elements = self._find(name)
        if variable.type is ir.Type.STRING:
            return self._engine.get_text(variable)
        values = self._engine.get(variable, None if elements is None else elements.ravel())
        shape = self._engine.shape(variable) if elements is None else elements.shape
        typed: NDArray[Any] = values.reshape(shape).astype(
            _SCALARS.get(variable.type, float), copy=False
        )
        return typed if typed.ndim else typed.item()

    @in_turn
    def __setitem__(self, name: str, value: object) -> None:
        """Change an input, a discrete or a state, as a handler would at this instant."""
        variable, elements = self._find(name)
        if variable.role is ir.Role.PARAMETER:
            raise ModelError(
                f"{name} is a parameter, and the run has started. Give it to `reset`, "
                "or declare it as an input."
            )
        if variable.role not in _CHANGEABLE or variable.type is ir.Type.STRING:
            raise ModelError(f"{name} cannot be set: the model's equations define it.")
        shape = self._engine.shape(variable) if elements is None else elements.shape
        numbers = fitted(name, to_numbers(name, variable, value), shape)
        self._engine.set(variable, numbers.ravel(), None if elements is None else elements.ravel())

    @in_turn
    def close(self) -> None:
        """Free the engine. Leaving a `with` block does this."""
        if self._open is not None:
            self._open.close()
        self._open = None

    @in_turn
    def __copy__(self) -> Simulation:
        """A simulation of its own in the same state, which has no rows yet."""
        state, twin = self.save(), Simulation.__new__(Simulation)
        vars(twin).update(vars(self), _open=None, _turns=Turns())
        twin._start(self._loaded, self._options)
        twin.restore(state)
        if twin._history:
            twin._history.go_back(-math.inf)
            twin._history.record(twin.time)
        return twin

    def __deepcopy__(self, _: object) -> Simulation:
        return self.__copy__()

    def __reduce__(self) -> NoReturn:
        raise TypeError("A Simulation cannot be pickled. Pass `save()` to another's `restore`.")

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

    @functools.cached_property
    def _why_unsaved(self) -> str | None:
        return why_unsaved(self._model)

    def _saving_engine(self, action: str) -> SavingEngine:
        if self._options.backend != "qss":
            raise ModelError(f"The backend {self._options.backend} cannot {action}. Use qss.")
        return cast(SavingEngine, self._engine)

    def _record(self, history: History, now: float) -> None:
        history.record(now)
        self._keep_crossings(history)

    def _keep_crossings(self, history: History) -> None:
        if self._settings.log_crossings and len(log := self._engine.take_crossings()):
            history.crossings.append(log)
            self._crossings.append(log)

    def _find(self, name: str) -> tuple[ir.Variable, Offsets | None]:
        """None stands for all elements."""
        pattern = Pattern.parse(name)
        variable = find_variable(self._model, pattern)
        if not holds_values(variable):
            raise ModelError(f"{name} is an object, and has no value.")
        if not any(subscripts for _, subscripts in pattern.parts):
            return variable, None
        shape = self._engine.shape(variable)
        return variable, pattern.offsets(variable.name, variable.ranks, shape)
