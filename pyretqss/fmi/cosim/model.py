"""A model as a member. It runs in the master's process, and behaves as its FMU would."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Offsets, Pattern, full_ranks
from pyretqss.engines.protocol import Engine, Override
from pyretqss.errors import ModelError, SimulationError
from pyretqss.fmi.cosim.member import Described, Member, with_files_found
from pyretqss.fmi.cosim.signals import Signal
from pyretqss.fmi.cosim.system import System
from pyretqss.fmi.traits import Traits
from pyretqss.ir.given_values import parse_value
from pyretqss.results.geometry import Geometry
from pyretqss.results.layout import Series
from pyretqss.running import particles, selection
from pyretqss.running.backends import start_engine
from pyretqss.running.options import INTERVALS, Options, make_settings
from pyretqss.running.parameters import holds_values
from pyretqss.running.recorder import geometry_of
from pyretqss.running.sources import LoadedModel, ModelSource, load_model
from pyretqss.world import World

_TYPES = {
    ir.Type.REAL: "Float64",
    ir.Type.INTEGER: "Int32",
    ir.Type.BOOLEAN: "Boolean",
    ir.Type.STRING: "String",
}
_CAUSALITIES = {ir.Role.INPUT: "input", ir.Role.PARAMETER: "parameter"}
_RUN_OPTIONS = ("seed", "threads")


def load_member(
    source: ModelSource, parameters: Mapping[str, object]
) -> tuple[LoadedModel, dict[str, object], dict[str, Any]]:
    """The model, its parameters, and apart from them `seed` and `threads`, named as in its FMU."""
    bare = {name for option in _RUN_OPTIONS for name in (option, f"pyretqss.{option}")}
    loaded = load_model(source, {n: v for n, v in parameters.items() if n not in bare})
    own = {variable.name for variable in loaded.model.variables}
    kept = {n: v for n, v in parameters.items() if n not in bare or n in own}
    options = {
        name.removeprefix("pyretqss."): parse_value(value) if isinstance(value, str) else value
        for name, value in parameters.items()
        if name not in kept
    }
    return load_model(source, kept) if bare & kept.keys() else loaded, kept, options


class ModelMember(Member):
    takes_parts = True

    def __init__(
        self,
        name: str,
        source: ModelSource,
        parameters: Mapping[str, object],
        system: System,
        cleanup: contextlib.ExitStack,
    ) -> None:
        super().__init__(name)
        self.loaded, kept, options = load_member(source, parameters)
        self._model, self._options = (
            self.loaded.model,
            Options(**{"threads": system.threads, **options}),
        )
        self.traits = Traits.of(self._model)
        self.parameters = with_files_found(
            kept, self.traits.files, [system.folder] if system.folder else []
        )
        self.seed, self.is_seeded = self._options.seed, "seed" in options
        settings = make_settings(self._model, self._options)
        start, stop = settings.start_time, settings.stop_time
        self.suggested = {"start": start}
        if self._model.experiment.stop_time is not None:
            self.suggested |= {"stop": stop, "step": (stop - start) / INTERVALS}
        if self._model.experiment.interval:
            self.suggested["step"] = self._model.experiment.interval
        self._open: Engine | None = None
        self._starts: dict[ir.Variable, NDArray[np.float64]] = {}  # of inputs
        self._is_stepping = self._is_stale = False
        self._sources: dict[Described, ir.Variable | Callable[[World], Any]] = {}
        cleanup.callback(self._close)

    @property
    def origin(self) -> str:
        return self.loaded.reference or f"the model {self._model.name}"

    def shown(self, mentioned: Sequence[str]) -> list[ir.Variable]:
        """Its outputs, and then the other variables that the system names."""
        model = selection.with_alive(self._model, mentioned)
        patterns = [Pattern.parse(text) for text in mentioned]
        self._model, numeric = model, [v for v in model.variables if v.type in selection.NUMBERS]
        outputs = [each.variable for each in selection.choose(model, None)]
        self._outputs = dict.fromkeys([*outputs, *(v for v in numeric if v.is_output)])
        named = [v for v in numeric if any(pattern.matches(v.name) for pattern in patterns)]
        return list(dict.fromkeys([*self._outputs, *named]))

    def prepare(self, start: float, stop: float, mentioned: Sequence[str]) -> None:
        super().prepare(start, stop, mentioned)
        shown, model = self.shown(mentioned), self._model
        options = dataclasses.replace(self._options, seed=self.seed or 0)
        self._settings = dataclasses.replace(
            make_settings(model, options, self.loaded.overrides(self.parameters)),
            start_time=start, stop_time=stop, observed=particles.observed(model).union(shown),
        )  # fmt: skip
        held = [
            v
            for v in model.variables
            if holds_values(v) and not (v.dims and v.type is ir.Type.STRING)
        ]
        self._sources = {self._described(v): v for v in dict.fromkeys([*self._outputs, *held])}
        if model.worlds:
            self._sources |= self._of_world(mentioned)
        self.variables = [each for each in self._sources if math.prod(each.shape)]

    def _described(self, variable: ir.Variable) -> Described:
        shape = self._engine.shape(variable)
        literals = variable.literals if variable.type is ir.Type.INTEGER else ()
        items = [SimpleNamespace(name=name, value=k) for k, name in enumerate(literals, 1)]
        usual = "output" if variable in self._outputs else "local"
        return Described(
            variable.name, "Enumeration" if items else _TYPES[variable.type],
            _CAUSALITIES.get(variable.role, usual), shape,
            full_ranks(variable.name, variable.ranks, len(shape)),
            "fixed" if variable.role is ir.Role.PARAMETER else "continuous",
            variable.unit, variable.description, SimpleNamespace(items=items),
        )  # fmt: skip

    def _of_world(self, mentioned: Sequence[str]) -> dict[Described, Callable[[World], Any]]:
        """The arrays of its FMU of FMI 3. Those that the system does not name cost nothing."""
        world = self._world
        ids = world.particles.ids
        arrays: dict[Described, Callable[[World], Any]] = {
            Described("world.alive", "Boolean", "local", ids.shape): lambda w: w.particles.is_alive(
                ids
            ),
            Described("world.positions", "Float64", "local", (len(ids), 3)): lambda w: (
                w.particles.current_position(ids)
            ),
        }
        for name in dict.fromkeys(Pattern.parse(text).name for text in mentioned):
            for domain, part in (("volume", "volumes"), ("vertex", "vertices")):
                for key in getattr(world, part).property_names():
                    if Series.of_property(domain, key, (1,)).name == name:  # type: ignore[arg-type]
                        shape = getattr(world, part).column(key).shape
                        arrays[Described(name, "Float64", "local", shape)] = _column(part, key)
        taken = {variable.name for variable in self._model.variables}
        return {each: read for each, read in arrays.items() if each.name not in taken}

    @property
    def _engine(self) -> Engine:
        """Until the start, a new value of an input calls for a new set-up, which may read it."""
        if self._open is None or self._is_stale:
            self._close()
            starts = (Override(variable, values) for variable, values in self._starts.items())
            overrides = (*self._settings.overrides, *starts)
            with self._naming():
                settings = dataclasses.replace(self._settings, overrides=overrides)
                self._open, self._is_stale = start_engine("qss", self._model, settings), False
        return self._open

    @property
    def _world(self) -> World:
        return World.of(self._engine.context)

    @contextlib.contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except (ModelError, SimulationError) as error:
            error.args = (f"{error} (in the member {self.name})",)
            raise

    def exit_initialization(self, step: float) -> None:
        self._is_stepping = bool(self._engine)

    def read(self, signal: Signal) -> NDArray[Any]:
        source, engine = self._sources[signal.variables[0]], self._engine
        picked = None if signal.picked is None else signal.picked.ravel()
        if not isinstance(source, ir.Variable):
            values = np.ravel(source(self._world))
            return values if picked is None else values[picked]
        if signal.kind == "String":
            return np.array([engine.get_text(source).encode()], object)
        with self._naming():
            values = engine.get(source, picked)
        return values.astype(
            {"Real": float, "Boolean": bool}.get(signal.kind, np.int64), copy=False
        )

    def write(self, signal: Signal, values: NDArray[Any]) -> None:
        variable = self._sources[signal.variables[0]]
        assert isinstance(variable, ir.Variable) and self._open
        if signal.kind == "String":
            raise ModelError(f"{self.name}.{variable.name} is a String, which cannot change.")
        picked = None if signal.picked is None else signal.picked.ravel()
        if np.isnan(values := values.astype(float)).any():
            raise SimulationError(
                f"{self.name}.{variable.name} cannot be nan, at time {self.time:g}."
            )
        if self._is_stepping:
            with self._naming():
                self._open.set(variable, values, picked)
            return
        starts = self._starts[variable] if variable in self._starts else self._open.get(variable)
        if (starts[... if picked is None else picked] != values).any():
            starts[... if picked is None else picked] = values
            self._starts[variable], self._is_stale = starts, True

    def step(self, until: float, size: float, wanted: Sequence[Signal] = ()) -> None:
        engine = self._engine
        with self._naming():
            engine.advance(until)
        self.time = until
        if (message := engine.terminated) is not None:
            self.time = engine.time
            reason = f"the model ended the run at time {self.time:.10g}. {message}"
            self.farewell = f"{self.name}: {reason}".rstrip()

    def position_columns(self, columns_of: Callable[[str, Offsets], Offsets]) -> Offsets:
        """For each particle, by ID, the columns of x, y and z, or -1."""
        count = len(self._world.particles.ids) if self._model.worlds else 0
        return particles.position_columns(
            self._model, self._engine, count, lambda v, elements: columns_of(v.name, elements)
        )

    def geometry(self) -> Geometry | None:
        return geometry_of(self._world) if self._model.worlds else None

    def _close(self) -> None:
        if self._open is not None:
            self._open.close()
        self._open = None


def _column(part: str, key: str) -> Callable[[World], Any]:
    return lambda world: np.nan_to_num(
        getattr(world, part).column(key), nan=0, posinf=np.inf, neginf=-np.inf
    )
