"""What a run asks of an engine."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyretqss import ir
from pyretqss.base.records import CROSSING
from pyretqss.base.threads import recursion_limit
from pyretqss.engines.protocol import Settings
from pyretqss.engines.reference.frames import Frame, View
from pyretqss.engines.reference.loop import Loop
from pyretqss.engines.reference.opaque import refuse_c, warn_of_neighbors
from pyretqss.engines.reference.schedule import Part, Queue
from pyretqss.engines.reference.set_up import set_up
from pyretqss.errors import ModelError
from pyretqss.queries.schema import Resource

ORDERS = {"QSS1": 1, "QSS2": 2, "QSS3": 3, "auto": 3}
_DEPTH = 20_000  # Python calls


class PythonEngine:
    """Provides `pyretqss.engines.protocol.Engine`."""

    compile_seconds = 0.0

    def __init__(self, model: ir.Model, settings: Settings) -> None:
        began = time.perf_counter()
        if settings.method not in ORDERS:
            raise ModelError(
                f"the python backend has no method {settings.method}. Choose one of "
                f"{', '.join(ORDERS)} with --method, or use --backend qss."
            )
        refuse_c(model)
        warn_of_neighbors(model)
        self.settings = settings
        self.loop = Loop(model, settings, ORDERS[settings.method])
        self.schedule, self.memory, self.interpreter = (
            self.loop.schedule,
            self.loop.memory,
            self.loop.interpreter,
        )
        with self._bounded_depth():
            set_up(self.loop, model, settings)
        self.setup_seconds = time.perf_counter() - began

    def advance(self, until: float) -> None:
        with self._bounded_depth():
            self.loop.run(until)

    def advance_to_change(self, until: float) -> None:
        watcher = Part(Queue(), "the results", None)
        with self._bounded_depth():
            for variable in self.settings.observed:
                frame = Frame(reader=watcher, view=View.Q)
                for offset in self._watched(variable):
                    self.interpreter.read(variable, offset, frame)
            self.loop.run(until, lambda: watcher.queue.stale)
        self.schedule.forget_reads(watcher)

    def _watched(self, variable: ir.Variable) -> list[int]:
        shape = self.shape(variable)
        parts = [part for part in self.settings.watched_parts if part.variable is variable]
        is_watched = np.full(shape, not parts)
        for part in parts:
            axes = [range(size) for size in shape]
            for axis, bounds in enumerate(part.ranges):
                if bounds:
                    first, step, last = (self.interpreter.integer(x, Frame()) for x in bounds)
                    axes[axis] = range(first - 1, last - 1 + (1 if step > 0 else -1), step)
            is_watched[np.ix_(*axes)] = True
        return [int(offset) for offset in np.flatnonzero(is_watched)]

    @contextlib.contextmanager
    def _bounded_depth(self) -> Iterator[None]:
        """A recurrence among algebraics is as deep as it is long."""
        try:
            with recursion_limit(_DEPTH):
                yield
        except RecursionError:
            message = "equations or calls are nested too deeply for the python backend"
            raise self.schedule.failure(message, None) from None

    @property
    def time(self) -> float:
        return self.schedule.now

    @property
    def progress(self) -> float:
        return self.schedule.now

    @property
    def terminated(self) -> str | None:
        return self.interpreter.terminated

    def shape(self, variable: ir.Variable) -> tuple[int, ...]:
        return self.memory.arrays[variable].shape

    def _offsets(self, variable: ir.Variable, elements: NDArray[np.int64] | None) -> list[int]:
        count = len(self.memory.arrays[variable].items)
        offsets = list(range(count)) if elements is None else np.ravel(elements).tolist()
        if not all(0 <= offset < count for offset in offsets):
            raise ModelError(f"{variable.name} has only {count} elements", variable.location)
        return offsets

    def get(
        self, variable: ir.Variable, elements: NDArray[np.int64] | None = None
    ) -> NDArray[np.float64]:
        frame, offsets = Frame(), self._offsets(variable, elements)
        with self._bounded_depth():
            return np.array([self.interpreter.read(variable, k, frame) for k in offsets], float)

    def get_text(self, variable: ir.Variable) -> str:
        return str(self.interpreter.read(variable, 0, Frame()))

    def set(
        self, variable: ir.Variable, values: ArrayLike, elements: NDArray[np.int64] | None = None
    ) -> None:
        if variable.role not in (ir.Role.INPUT, ir.Role.DISCRETE, ir.Role.STATE):
            raise ModelError(f"{variable.name} is not an input, a discrete or a state")
        offsets = self._offsets(variable, elements)
        flat = np.broadcast_to(np.ravel(values), len(offsets)).astype(float).tolist()
        for offset, value in zip(offsets, flat, strict=True):
            if value != self.memory.read((variable, offset)):
                self.memory.write((variable, offset), value)
        self.loop.settle()

    @property
    def input_files(self) -> tuple[Path, ...]:
        worlds = self.interpreter.worlds
        return tuple(worlds[0].host.found.values()) if worlds else ()

    def context(self, world: int = 0) -> Any:
        self.interpreter.publish()
        return self.interpreter.worlds[world].for_users()

    def world_changed(self) -> None:
        for world in self.interpreter.worlds:
            world.note_change(Resource.EVERYTHING)
        self.loop.settle()

    def statistics(self) -> Mapping[str, int]:
        particles = self.loop.particles.all
        living = [particle for particle in particles if particle.ask("particle_isAlive")]
        return {
            "steps": self.loop.states.steps,
            "events": self.loop.events.runs,
            "crossings": self.loop.particles.crossings,
            "outside": sum(not particle.ask("particle_currentVolumeID") for particle in living),
            "lost": sum(not particle.ask("particle_checkPosition") for particle in living),
        }

    def take_crossings(self) -> NDArray[np.void]:
        log = self.loop.particles.log or []
        crossings = np.array(sorted(log, key=lambda row: (row[0], row[2])), CROSSING)
        log.clear()
        return crossings

    def close(self) -> None:
        self.interpreter.worlds.clear()
