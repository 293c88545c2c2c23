"""An FMU as a member. Calls wait until an answer is needed, so a step is one exchange."""

from __future__ import annotations

import contextlib
import math
import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.units import Unit
from pyretqss.errors import ModelError, PyretqssWarning, SimulationError
from pyretqss.fmi import traits
from pyretqss.fmi.cosim import archive, facts
from pyretqss.fmi.cosim.host import Call, Host, HostEnded
from pyretqss.fmi.cosim.member import Member, Variable, unit_name, with_files_found
from pyretqss.fmi.cosim.signals import Signal, shape_of
from pyretqss.fmi.cosim.values import typed
from pyretqss.ir.given_values import parse_value
from pyretqss.running.options import check_whole

_LINES_SHOWN = 5
_EXPERIMENT = {"start": "startTime", "stop": "stopTime", "step": "stepSize"}


class FmuMember(Member):
    """Each has a copy of its FMU to itself, so that two of one FMU share nothing."""

    def __init__(
        self,
        name: str,
        path: Path,
        parameters: Mapping[str, object],
        folders: Sequence[Path],
        host: Host | None,
        cleanup: contextlib.ExitStack,
    ) -> None:
        """Files that parameters name are looked for in `folders`. Without a host it cannot run."""
        super().__init__(name)
        self.path, self._host, self._cleanup = path, host, cleanup
        self._folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pyretqss-"))
        self.description = description = archive.describe(path, Path(self._folder))
        if host:
            archive.check_binary(path, Path(self._folder), description)
        self.variables = description.modelVariables
        self._named = {variable.name: variable for variable in self.variables}
        self.version = 2 if description.fmiVersion == "2.0" else 3
        self.has_fixed_step = bool(
            description.coSimulation
            and not description.coSimulation.canHandleVariableCommunicationStepSize
        )
        given = {k: getattr(description.defaultExperiment, n, None) for k, n in _EXPERIMENT.items()}
        self.suggested = {key: float(value) for key, value in given.items() if value is not None}
        self.assignments = dict(parameters)
        self.seed_name = "pyretqss.seed" if "pyretqss.seed" in self._named else "seed"
        if (description.generationTool or "").startswith("pyretqss"):
            self._take_traits(folders)
        self._waiting: list[Call] = []
        self._numbers: dict[Signal, int] = {}
        self._known: dict[Signal, NDArray[Any]] = {}  # since the last change
        self._remarks: list[str] = []  # of the last exchange

    @property
    def origin(self) -> str:
        return str(self.path.resolve())

    def _take_traits(self, folders: Sequence[Path]) -> None:
        file = Path(self._folder, traits.RESOURCE)
        try:
            self.traits = traits.Traits.decode(file.read_bytes() if file.exists() else b"{}")
        except (ValueError, TypeError):
            raise ModelError(f"{self.path} is damaged: {traits.RESOURCE} cannot be read.") from None
        names = [*self.traits.meshes, *self.traits.files]
        self.assignments = with_files_found(self.assignments, names, folders)
        for name in self.traits.meshes:
            if isinstance(mesh := self.assignments.get(name), str) and os.path.isabs(mesh):
                self._take_mesh(name, mesh, self.traits.extents)
        if self.seed_name in self._named:
            self.is_seeded = self.seed_name in self.assignments
            seed = parse_value(
                str(self.assignments.get(self.seed_name, self._named[self.seed_name].start))
            )
            self.seed = seed if isinstance(seed, int) else None

    def _take_mesh(self, name: str, mesh: str, extents: Mapping[str, str]) -> None:
        """An FMU reads few formats, and must be told the sizes of its arrays beforehand."""
        from pyretqss.meshes import native_file
        from pyretqss.world import World

        self.assignments[name] = native = str(native_file(mesh))
        if extents:
            world = World(native)
            counts = {"volume": len(world.volumes.ids), "vertex": len(world.vertices.ids)}
            self.assignments = {extents[d]: counts[d] for d in extents} | self.assignments

    def prepare(self, start: float, stop: float, mentioned: Sequence[str]) -> None:
        super().prepare(start, stop, mentioned)
        if (
            self.seed is not None
            and not self.is_seeded
            and self.seed != int(self._named[self.seed_name].start)
        ):
            self.assignments[self.seed_name] = self.seed
        for variable in self.variables:
            if variable.dimensions:
                variable.shape = tuple(map(self._extent, variable.dimensions, shape_of(variable)))

    def _extent(self, dimension: Any, usual: int) -> int:
        name = dimension.variable and dimension.variable.name
        if name not in self.assignments:
            return usual
        extent = typed(
            f"{self.name}.{name}", Signal(self, [dimension.variable]), self.assignments[name]
        )
        check_whole(f"{self.name}.{name}", int(extent[0]), 0, 2**31 - 1)
        return int(extent[0])

    def unit_of(self, variable: Variable) -> Unit | None:
        return archive.unit_in(self.description, unit_name(variable))

    def instantiate(self) -> None:
        description = self.description
        structure = description.derivatives, description.eventIndicators
        states, indicators = (
            sum(math.prod(shape_of(u.variable)) for u in part) for part in structure
        )
        tolerance = getattr(description.defaultExperiment, "tolerance", None)
        known = facts.Facts(
            self._folder, self.version, description.guid,
            (description.coSimulation or description.modelExchange).modelIdentifier,
            description.coSimulation is None, states,
            description.numberOfEventIndicators if self.version == 2 else indicators,
            float(tolerance) if tolerance else None,
        )  # fmt: skip
        self._cleanup.callback(self._close)
        self._exchange(("instantiate", (known, os.getcwd())), is_loading=True)
        self._waiting.append(("ask_for_reasons", ([c.name for c in description.logCategories],)))

    def enter_initialization(self, stop: float) -> None:
        self._exchange(("enter_initialization", (self.time, stop)))

    def exit_initialization(self, step: float) -> None:
        self._known.clear()
        self._exchange(("exit_initialization", (self.time, step)))

    def _type_of(self, signal: Signal) -> str:
        name = str(signal.variables[0].type)
        return name.replace("Enumeration", "Integer" if self.version == 2 else "Int64")

    def _number_of(self, signal: Signal) -> int:
        if signal not in self._numbers:
            references = [variable.valueReference for variable in signal.variables]
            self._waiting.append(("define", (self._type_of(signal), references, signal.whole_size)))
            self._numbers[signal] = len(self._numbers)
        return self._numbers[signal]

    def read(self, signal: Signal) -> NDArray[Any]:
        if signal not in self._known:
            self._fetch([], [signal])
        return self._known[signal]

    def _fetch(self, before: list[Call], signals: Sequence[Signal]) -> list[Any]:
        """Returns the results of the calls `before`."""
        results = self._exchange(*before, *[("get", (self._number_of(each),)) for each in signals])
        for signal, data in zip(signals, results[len(before) :], strict=True):
            if isinstance(data, list):
                values = np.array(data, object)
            else:
                values = np.frombuffer(data, facts.c_type(self._type_of(signal), self.version))
            values = values != 0 if signal.kind == "Boolean" else values
            self._known[signal] = values if signal.picked is None else values[signal.picked.ravel()]
        return results[: len(before)]

    def write(self, signal: Signal, values: NDArray[Any]) -> None:
        kind = facts.c_type(self._type_of(signal), self.version)
        data = values.tolist() if signal.kind == "String" else values.astype(kind).tobytes()
        calls: list[Call] = [("set", (self._number_of(signal), data))]
        if signal.variables[0].causality == "structuralParameter":
            calls = [
                ("call", ("enterConfigurationMode",)),
                *calls,
                ("call", ("exitConfigurationMode",)),
            ]
        self._waiting += calls
        self._known.clear()

    def step(self, until: float, size: float, wanted: Sequence[Signal] = ()) -> None:
        size = size if self.has_fixed_step else until - self.time
        self._known.clear()
        (ended_at,) = self._fetch([("step", (self.time, size, until))], wanted)
        self.time = until if ended_at is None else ended_at
        if ended_at is not None:
            said = [line.partition(": ")[2] for line in self._remarks if "ended the run" in line]
            reason = said[0].strip() if said else f"it ended the run at time {ended_at:g}."
            self.farewell = f"{self.name}: {reason}"

    def terminate(self) -> None:
        self._exchange(("call", ("terminate",)))

    def _exchange(self, *calls: Call, is_loading: bool = False) -> list[Any]:
        """Turn a failed call into an error with what the FMU logged, and pass its warnings on."""
        assert self._host
        earlier, self._waiting = self._waiting, []
        try:
            results, lines, failure = self._host.call(self.name, [*earlier, *calls])
        except HostEnded as ending:
            when = "while it was loaded" if is_loading else f"at or after time {self.time:g}"
            raise SimulationError(f"{self.name} ({self.path.name}) {ending} {when}.") from None
        if failure:
            complaints = dict.fromkeys(text.strip() for status, text in lines if status != facts.OK)
            cause = "\n".join(list(complaints)[-_LINES_SHOWN:]) or failure
            if is_loading:
                cause = cause.replace(f"{self._folder}/", "")
                raise ModelError(f"{self.path} cannot be loaded: {cause}")
            raise SimulationError(
                f"{self.name} ({self.path.name}) failed at or after time {self.time:g}: {cause}"
            )
        self._remarks = [text for _, text in lines]
        for status, text in lines:
            if status not in (facts.OK, facts.DISCARD):
                warnings.warn(f"{self.name}: {text}", PyretqssWarning, stacklevel=1)
        return list(results[len(earlier) :])

    def _close(self) -> None:
        if self._host and self._host.is_alive:
            try:
                self._host.call(self.name, [("close", ())])
            except HostEnded as ending:
                message = f"{self.name} ({self.path.name}) {ending} while it was freed."
                warnings.warn(message, PyretqssWarning, stacklevel=1)
