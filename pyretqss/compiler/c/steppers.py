"""The code that steps a particle whole: its rates, for the steps of clib/src/engine/stepper."""

import functools
from collections import defaultdict

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.footprints import moving_refs
from pyretqss.compiler.c import calls, expressions, statements
from pyretqss.compiler.c.frame import Frame, function
from pyretqss.compiler.c.task_code import TaskCode, bind_instance
from pyretqss.compiler.c.text import Kind, Value, Writer
from pyretqss.compiler.effects import Aspect, of_particle, of_ref
from pyretqss.ir import algebra
from pyretqss.ir.traversal import walk
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Mode, Resource

_MOST_LOOKUPS = 4  # RQ_MOST_LOOKUPS


class StepperCode(TaskCode):
    @property
    def task(self) -> tasks.Stepper:
        assert isinstance(self.member.task, tasks.Stepper)
        return self.member.task

    @property
    def stepper(self) -> str:
        return f"a->stepper_{self.name}"

    @property
    def has_inertia(self) -> bool:
        return len(moving_refs(self.task)) == 6

    def fields(self) -> list[str]:
        return [f"rq_stepper stepper_{self.name}"]

    def subject(self) -> str:
        return self.for_instance(f"the steps of {self.task.position[0].variable.name}")

    @functools.cached_property
    def lookups(self) -> dict[ir.QueryCall, int]:
        """The fields that are read at one place a step, so that the passes share their piece."""
        task = self.task
        own, others = {loop.index for loop in task.domain.loops}, set(task.unknowns[3:])
        calls = dict.fromkeys(
            part
            for part in walk(task.rates)
            if isinstance(part, ir.QueryCall)
            and QUERIES[part.name].series
            and algebra.free_indices(part) <= own
            and others.isdisjoint(walk(part))
        )
        return dict(zip(calls, range(_MOST_LOOKUPS), strict=False))

    def _write_rates(self) -> bool:
        """Returns whether they take samples."""
        task, name = self.task, f"rates_{self.name}"
        signature = (
            f"RQ_INLINE void {name}(const rq_mover *mover, rq_lookups *lookups, int pass, "
            "const rq_jet *y, rq_jet *f)"
        )
        with function(
            self.unit, signature, "mover->worker", reads="q", in_series=True, lookups=self.lookups,
            series_locals={ref.variable for ref in task.unknowns}, location=task.location,
        ) as frame:  # fmt: skip
            frame.out.line("const int64_t instance = mover->instance;")
            bind_instance(frame, self.family)
            for k, ref in enumerate(task.unknowns):
                frame.names[ref.variable] = Value(f"y[{k}]", Kind.JET)
            _assign_rates(frame, dict(enumerate(task.rates)))
        return bool(frame.sampled)

    @functools.cached_property
    def takes_samples(self) -> bool:
        return self._write_rates()

    @functools.cached_property
    def system(self) -> str:
        """The address of its `rq_system`."""
        task = self.task
        own = zip(task.unknowns[3:6], task.rates[3:6], strict=True) if self.has_inertia else ()
        sites = (self.unit.site(task.location, what) for what in ("the state", "the derivative of"))
        fields = {
            "rates": f"rates_{self.name}",
            "count": len(task.rows),
            "degree": task.degree,
            "has_inertia": int(self.has_inertia),
            "damped": sum(1 << k for k, (v, rate) in enumerate(own) if v in set(walk(rate))),
            "follows_cells": int(any(a.holder is Resource.LOCATION for a in self.member.inputs)),
            "takes_samples": int(self.takes_samples),
            "sites": f"{{{', '.join(map(str, sites))}}}",
        }
        out = Writer()
        values = ", ".join(f".{name} = {value}" for name, value in fields.items())
        out.line(f"static const rq_system system_{self.name} = {{{values}}};")
        self.unit.parts.append(out)
        return f"&system_{self.name}"

    def mover(self, frame: Frame, goes_on: str = "false") -> str:
        """The address of an `rq_mover`."""
        context = self.unit.context(self.task.world.world)
        particle = f"(int32_t){expressions.integer(frame, self.task.id)}"
        if self.plan.program.model.is_sequential:
            particle = f"{particle} <= {context}->world->particle_count ? {particle} : 0"
        return f"&(rq_mover){{w, instance, {context}, {particle}, &{self.stepper}, {goes_on}}}"

    def surface(self, frame: Frame) -> str:
        return (
            "0"
            if self.task.walls is None
            else f"(int){expressions.integer(frame, self.task.walls)}"
        )

    def prefetch_fields(self, frame: Frame) -> None:
        """Those that it reads in its own volume. In C, `track` is its track."""
        task = self.task
        own = ir.QueryCall("particle_currentVolumeID", task.world, (task.id,))
        keys = {
            call.args[1]: None
            for call in self.lookups
            if call.args[0] == own and self.plan.effects.is_constant(call.args[1])
        }
        context = self.unit.context(task.world.world)
        if keys:
            frame.out.line(f"const int32_t coming = rq_volume_to_prefetch({context}, track);")
        for key in keys:
            found = calls.key(frame, task.world, key, writes=False)
            frame.out.line(f"rq_field_prefetch({context}, coming, {found});")

    def _rows(self, frame: Frame) -> str:
        elements = [(row.variable, expressions.offset(frame, row)) for row in self.task.rows]
        rows = (f"{{{frame.state(v, at)}, {self.unit.numbers[v]}, {at}}}" for v, at in elements)
        return f"(const rq_row[]){{{', '.join(rows)}}}"

    def start(self, frame: Frame) -> None:
        reach = "w->span * RQ_FIRST_STEP" if self.takes_samples else "INFINITY"
        frame.out.line(f"{self.stepper}.reach = {reach};")

    def step(self, frame: Frame) -> None:
        frame.out.line(f"dirty |= {self.bit};")

    def refresh(self, frame: Frame) -> None:
        out, task = frame.out, self.task
        self.catch_up(frame)
        tracker = next(
            k
            for k, each in enumerate(self.family.slots)
            if each is self.family.partner(self.member)
        )
        out.line(f"const bool goes_on = slot == {self.slot_number} || slot == {tracker};")
        mover, rows = self.mover(frame, "goes_on"), self._rows(frame)
        out.line(f"{self.slot} = rq_step_freely({self.system}, {mover}, {rows});")
        with frame.block(f"if (RQ_UNLIKELY(isnan({self.slot})))") as inner:
            out.line(f"const bool was_stuck = {self.stepper}.is_stuck;")
            arguments = f"{self.system}, {mover}, {rows}, {self.surface(inner)}"
            out.line(f"{self.slot} = rq_step_with_care({arguments});")
            with inner.block(f"if ({self.stepper}.is_stuck && !was_stuck)") as own:
                statements.wake(own, [of_particle(Mode.WRITE, Resource.LIFE, task)])
        statements.wake(frame, [of_ref(Mode.WRITE, row) for row in task.rows])
        if not self.has_inertia:
            with frame.block("if (!goes_on)") as inner:
                statements.wake(inner, [of_ref(Mode.WRITE, x, Aspect.KINK) for x in task.position])


def _assign_rates(frame: Frame, rates: dict[int, ir.Expr]) -> None:
    """Rates under one condition, such as being alive, share its branches and all within them."""
    choices: dict[ir.Expr, dict[int, ir.Op]] = defaultdict(dict)
    for k, rate in rates.items():
        if isinstance(rate, ir.Op) and rate.name == "if":
            choices[rate.args[0]][k] = rate
        else:
            frame.out.line(f"f[{k}] = {expressions.value(frame, rate).as_(Kind.JET)};")
    for condition, group in choices.items():
        for branch, head in ((1, f"if ({expressions.value(frame, condition).truth})"), (2, "else")):
            with frame.block(head) as inner:
                _assign_rates(inner, {k: rate.args[branch] for k, rate in group.items()})
