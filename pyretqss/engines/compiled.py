"""The compiled engine, as Python drives it."""

from __future__ import annotations

import dataclasses
import math
import threading
import time
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyretqss import ir
from pyretqss.base.recent import Recent
from pyretqss.base.records import CROSSING
from pyretqss.base.threads import recursion_limit
from pyretqss.compiler.analysis.plan import Plan
from pyretqss.compiler.c.model import Code, generate
from pyretqss.compiler.c.text import as_bytes
from pyretqss.compiler.toolchain import UserCode, build
from pyretqss.engines.loading import load
from pyretqss.engines.protocol import Override, Recording, Settings
from pyretqss.errors import Location, ModelError, SimulationError
from pyretqss.native import check, ffi, lib, text
from pyretqss.world.host import Host

# Substituted equations make deep expressions, and the passes recurse through them.
_RECURSION_LIMIT = 20_000
_STACK_BYTES = 255 << 20  # the most that Python allows on Windows
_MOST_SECONDS_RECORDING = 0.1  # so that rows reach the disk, and warnings the user
_STATISTICS = ("steps", "events", "crossings", "outside", "lost")
_CUT_SHORT = (
    "The simulation was interrupted between two instants, and cannot go on. Restore a saved state, "
    "or reset it."
)

_translations: Recent[tuple[ir.Model, Plan, Code]] = Recent(16)
_starting = threading.Lock()  # the size of a new thread's stack is the whole process's


def _in_thread(work: Callable[[], Any]) -> Any:
    """Run `work` on a large stack, while this thread stays free to take a Ctrl-C."""
    outcome: list[Any] = []

    def run() -> None:
        try:
            outcome.append((work(), None))
        except BaseException as failure:
            outcome.append((None, failure))

    thread = threading.Thread(target=run, daemon=True)
    with _starting:
        usual = threading.stack_size(_STACK_BYTES)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)
    thread.join()
    result, failure = outcome[0]
    if failure:
        raise failure
    return result


def translate(model: ir.Model, settings: Settings) -> tuple[Plan, Code]:
    """The model as C. Only the method and what is observed matter of the settings."""

    def work() -> tuple[Plan, Code]:
        plan = Plan(
            model, settings.method, settings.observed, settings.per_change, settings.watched_parts
        )
        return plan, generate(plan)

    # Models that share their parts are one model. It is kept, so that no other takes its addresses.
    parts = (id(part) for name, part in vars(model).items() if name != "data")
    neutral = dataclasses.replace(
        settings, start_time=0, stop_time=1, relative_tolerance=(), absolute_tolerance=(), seed=0,
        threads=1, overrides=(), log_crossings=False, scales_absolute=False,
    )  # fmt: skip
    key = (*parts, *model.data, neutral)
    if known := _translations.get(key):
        return known[1:]
    try:
        with recursion_limit(_RECURSION_LIMIT):
            plan, code = _in_thread(work)
    except RecursionError:
        raise ModelError(
            f"the equations of {model.name} are chained too deeply; write them as a loop"
        ) from None
    return _translations.put(key, (dataclasses.replace(model, data={}), plan, code))[1:]


def _doubles(values: NDArray[np.float64]) -> Any:
    return ffi.from_buffer("double[]", values)


def _offsets(elements: NDArray[np.int64] | None) -> Any:
    if elements is None:
        return ffi.NULL
    return ffi.from_buffer("int64_t[]", np.ascontiguousarray(elements, np.int64))


class _Poll:
    """Lets Python's signal handlers run during a long call, and keeps what they raise."""

    def __init__(self) -> None:
        self.raised: BaseException | None = None
        self.native = ffi.callback("bool(void *)", lambda _: False, error=True, onerror=self._keep)

    def _keep(self, _: object, error: BaseException, __: TracebackType | None) -> None:
        self.raised = error


class CompiledEngine:
    """An `Engine`."""

    def __init__(
        self, model: ir.Model, settings: Settings, make: Callable[[Code], Path] | None = None
    ) -> None:
        """`make` builds the library, in place of the usual build."""
        began = time.perf_counter()
        self._plan, code = translate(model, settings)
        self.code = code
        self._library = (make or build)(code)
        compiled, unload = load(self._library, UserCode(code.externals).shared_libraries)
        self.compile_seconds = time.perf_counter() - began

        self._numbers = {variable: k for k, variable in enumerate(model.variables)}
        self.host, self._poll = Host.of(model), _Poll()
        self._is_busy = False
        self._cut_short_at: float | None = None  # the last time that was reached whole
        native_settings = {
            "start_time": settings.start_time,
            "stop_time": settings.stop_time,
            "relative_tolerance": settings.relative_tolerance[0],
            "absolute_tolerance": settings.absolute_tolerance[0],
            "scales_absolute": settings.scales_absolute,
            "seed": settings.seed % 2**64,
            "threads": min(settings.threads, 1024),
            "log_crossings": settings.log_crossings,
            "host": self.host.native[0],
        }
        created = lib.rq_simulation_create(compiled, ffi.new("rq_settings *", native_settings))
        if not created:
            raise SimulationError("not enough memory to start the simulation")
        self._pointer = created
        self._destroy = weakref.finalize(
            self, lambda _: (lib.rq_simulation_destroy(created), unload()), self.host
        )
        self._destroy.atexit = False  # an interrupted set-up may still be running then
        self._set_up(settings)
        self.input_files = tuple(self.host.found.values())
        self.setup_seconds = time.perf_counter() - began - self.compile_seconds

    def another(self, model: ir.Model, settings: Settings) -> CompiledEngine:
        """A new engine. Without a user's C, the same code needs no look into the cache."""

        def make(code: Code) -> Path:
            is_same = code is self.code and not code.externals.used and self._library.exists()
            return self._library if is_same else build(code)

        return CompiledEngine(model, settings, make)

    def _set_up(self, settings: Settings) -> None:
        for override in settings.overrides:
            self._override(override)
        relative, absolute = settings.relative_tolerance, settings.absolute_tolerance
        if len(relative) > 1 or len(absolute) > 1:
            if 1 not in (len(relative), len(absolute)) and len(relative) != len(absolute):
                raise ModelError("Tolerance and AbsTolerance list different numbers of states")
            each = [np.array(part, float) for part in np.broadcast_arrays(relative, absolute)]
            self._call(lib.rq_simulation_tolerances, len(each[0]), *map(_doubles, each))
        try:
            _in_thread(lambda: self._call(lib.rq_simulation_initialize))
        except BaseException:
            lib.rq_simulation_interrupt(self._pointer)
            raise
        lib.rq_simulation_set_poll(self._simulation, self._poll.native, ffi.NULL)

    def _override(self, override: Override) -> None:
        number = self._numbers[override.variable]
        if isinstance(override.value, str):
            self._call(
                lib.rq_simulation_override_text,
                number,
                as_bytes(override.value),
            )
            return
        values = np.ascontiguousarray(override.value, np.float64).ravel()
        indices = ffi.new("int64_t[]", override.indices)
        self._call(
            lib.rq_simulation_override, number, len(indices), indices, len(values), _doubles(values)
        )

    @property
    def opened_files(self) -> Mapping[str, Path]:
        """What C has read so far, by the name that the model gave."""
        return self.host.whole_files()

    @property
    def _simulation(self) -> Any:
        if not self._destroy.alive:
            raise SimulationError("the simulation is closed")
        self._check_idle()
        if self._cut_short_at is not None:
            raise SimulationError(_CUT_SHORT)
        return self._pointer

    def _check_idle(self) -> None:
        if self._is_busy:
            raise SimulationError("A signal's handler cannot use a simulation that is advancing.")

    def _call(self, function: Any, *args: Any) -> None:
        simulation = self._simulation
        before, error = lib.rq_simulation_time(simulation), lib.rq_simulation_error(simulation)
        try:
            self._is_busy = True
            function(simulation, *args)
        finally:
            self._is_busy = False
            raised, self._poll.raised = self._poll.raised, None
            if error.status == lib.RQ_INTERRUPTED:
                self._cut_short_at = before
        if raised:
            raise raised
        self.host.check()
        check(error)

    @property
    def time(self) -> float:
        if self._cut_short_at is not None:
            return self._cut_short_at
        return self.progress if self._is_busy else float(lib.rq_simulation_time(self._simulation))

    @property
    def progress(self) -> float:
        return float(lib.rq_simulation_progress(self._pointer)) if self._destroy.alive else 0.0

    @property
    def terminated(self) -> str | None:
        message = lib.rq_simulation_terminated(self._simulation)
        return text(message) if message else None

    def advance(self, until: float) -> None:
        self._call(lib.rq_simulation_advance, until)

    def advance_to_change(self, until: float) -> None:
        self._call(lib.rq_simulation_advance_to_change, until)

    def record(self, job: Recording) -> None:
        offsets = [_offsets(elements) for _, _, elements in job.columns]
        listed = [
            (self._numbers[v], count, at)
            for (v, count, _), at in zip(job.columns, offsets, strict=True)
        ]
        held = {
            "columns": ffi.new("rq_recorded[]", listed), "particles": _offsets(job.particles),
            "times": _doubles(job.times), "values": _doubles(job.values),
            "alive": ffi.from_buffer("bool[]", job.alive),
        }  # fmt: skip
        sizes = {
            "column_count": len(listed), "width": job.values.shape[1], "row_count": len(job.times),
            "particle_count": len(job.particles), "most_seconds": _MOST_SECONDS_RECORDING,
        }  # fmt: skip
        native = ffi.new("rq_recording *", held | sizes)
        try:
            self._call(lib.rq_simulation_record, native)
        finally:
            job.done, job.seconds = native.done, native.advancing_seconds

    def advance_before(self, until: float, handler: Location) -> bool:
        place = as_bytes(str(handler))
        if not lib.rq_simulation_can_pause(self._simulation, place):
            raise ModelError(
                "a simulation cannot pause before this handler. It can before a handler of the "
                "whole model, or one that all particles run at the same tick.",
                handler,
            )
        self._call(lib.rq_simulation_advance_before, until, place)
        return self.is_paused

    @property
    def is_paused(self) -> bool:
        return bool(lib.rq_simulation_is_paused(self._simulation))

    def save(self) -> bytes:
        state = bytearray(lib.rq_simulation_state_size(self._simulation))
        self._call(lib.rq_simulation_save, ffi.from_buffer(state), len(state))
        return bytes(state)

    def restore(self, state: bytes | memoryview, seed: int | None = None) -> None:
        self._check_idle()
        given, error = ffi.from_buffer(state), ffi.new("rq_error *")
        if self._destroy.alive:
            lib.rq_simulation_check_state(self._pointer, given, len(given), error)
            check(error)
        self._cut_short_at = None
        self._call(lib.rq_simulation_restore, given, len(given))
        if seed is not None:
            lib.rq_simulation_reseed(self._simulation, seed)

    def shape(self, variable: ir.Variable) -> tuple[int, ...]:
        number = self._numbers[variable]
        return tuple(
            lib.rq_simulation_extent(self._simulation, number, k) for k in range(len(variable.dims))
        )

    def get(
        self, variable: ir.Variable, elements: NDArray[np.int64] | None = None
    ) -> NDArray[np.float64]:
        if variable in self._plan.program.scratch:
            raise ModelError(
                f"{variable.name} is scratch that each handler keeps for itself; "
                "record it to read it"
            )
        values = np.empty(math.prod(self.shape(variable)) if elements is None else len(elements))
        self._call(
            lib.rq_simulation_get,
            self._numbers[variable],
            len(values),
            _offsets(elements),
            _doubles(values),
        )
        return values

    def get_text(self, variable: ir.Variable) -> str:
        return text(lib.rq_simulation_get_text(self._simulation, self._numbers[variable]))

    def set(
        self, variable: ir.Variable, values: ArrayLike, elements: NDArray[np.int64] | None = None
    ) -> None:
        if variable.role in (ir.Role.PARAMETER, ir.Role.ALGEBRAIC):
            raise ModelError(f"{variable.name} cannot change during a run")
        count = math.prod(self.shape(variable)) if elements is None else len(elements)
        given = np.array(np.broadcast_to(np.ravel(values), count), np.float64)
        self._call(
            lib.rq_simulation_set,
            self._numbers[variable],
            count,
            _offsets(elements),
            _doubles(given),
        )

    def context(self, world: int = 0) -> Any:
        return lib.rq_simulation_world(self._simulation, world)

    def world_changed(self) -> None:
        self._call(lib.rq_simulation_world_changed)

    def statistics(self) -> Mapping[str, int]:
        counts = lib.rq_simulation_statistics(self._simulation)
        return {name: getattr(counts, name) for name in _STATISTICS}

    def take_crossings(self) -> NDArray[np.void]:
        count = ffi.new("int64_t *")
        records = lib.rq_simulation_take_crossings(self._simulation, count)
        if not count[0]:
            return np.empty(0, CROSSING)
        return np.frombuffer(ffi.buffer(records, count[0] * CROSSING.itemsize), CROSSING).copy()

    def close(self) -> None:
        self._check_idle()
        self._destroy()
