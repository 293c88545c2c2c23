"""A family as C: its agent's structure, and the function that steps and refreshes one agent."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import cast

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.families import Family, Independence
from pyretqss.compiler.analysis.notifications import Scope
from pyretqss.compiler.c import dynamics, events, expressions, meeters, particles, steppers
from pyretqss.compiler.c.frame import Frame, function
from pyretqss.compiler.c.task_code import TaskCode, bind_instance
from pyretqss.compiler.c.text import Writer
from pyretqss.compiler.c.unit import Unit

_CODE: dict[type[tasks.Task], type[TaskCode]] = {
    tasks.Integrator: dynamics.IntegratorCode,
    tasks.Stepper: steppers.StepperCode,
    tasks.Watch: dynamics.WatchCode,
    tasks.Clock: events.ClockCode,
    tasks.Handler: events.HandlerCode,
    tasks.Alarm: events.AlarmCode,
    tasks.Commit: events.CommitCode,
    tasks.Tracker: particles.TrackerCode,
    tasks.Meeter: meeters.MeeterCode,
    tasks.Locator: particles.LocatorCode,
    tasks.VelocityJump: particles.VelocityJumpCode,
}


class FamilyCode:
    def __init__(self, unit: Unit, family: Family) -> None:
        self.unit, self.family = unit, family
        self.codes = [_CODE[type(member.task)](unit, family, member) for member in family.members]
        by_member = {code.member: code for code in self.codes}
        for code in self.codes:
            if isinstance(code, particles.TrackerCode) and (partner := family.partner(code.member)):
                code.stepper = cast(steppers.StepperCode, by_member[partner])
        self.timed = sorted(
            (code for code in self.codes if code.member.order is not None),
            key=lambda code: code.slot_number,
        )
        self.type = f"agent_{family.number}"

    def structure(self) -> str:
        out = Writer()
        with out.block("typedef struct", f" {self.type};"):
            out.line("rq_agent base;")
            out.line(f"double slots[{len(self.timed) or 1}];")
            for field in sorted(
                (f for code in self.codes for f in code.fields()),
                key=lambda f: f.startswith(("bool", "uint8")),
            ):
                out.line(f"{field};")
        return str(out)

    def _find_agent(self, frame: Frame) -> None:
        number = self.family.number
        frame.out.line(
            f"{self.type} *const a = "
            f"({self.type} *)(void *)w->agent_arrays[{number}].agents + instance;"
        )
        bind_instance(frame, self.family)

    def write_act(self) -> None:
        signature = (
            f"static void act_{self.family.number}(rq_worker *w, int64_t instance, int32_t slot)"
        )
        with self._function(signature, in_parallel=False) as frame:
            frame.out.line("uint64_t dirty = a->base.dirty;")
            frame.out.line("a->base.dirty = 0;")
            frame.out.line("RQ_FORGET_TEXT(w);")
            for world in range(self.unit.plan.world_count):
                frame.out.line(f"{self.unit.context(world)}->time = now;")
            with self._if_it_exists(frame) as inner:
                self._steps(inner)
                self._refreshes(inner)

    def write_refresh(self) -> None:
        """Inlined in a sweep, it keeps only the tasks that the sweep can mark."""
        name = f"refresh_{self.family.number}"
        signature = f"RQ_INLINE void {name}(rq_worker *w, int64_t instance, uint64_t dirty)"
        with self._function(signature, in_parallel=True) as frame:
            frame.out.line("const int32_t slot = RQ_REFRESH;")
            with self._if_it_exists(frame) as inner:
                self._refreshes(inner)

    @contextlib.contextmanager
    def _function(self, signature: str, in_parallel: bool) -> Iterator[Frame]:
        family = self.family
        independence = Independence(family.domain.loops, family.ids, self.unit.plan.effects)
        sums = independence.shared_sums(family.accesses) if family.is_island else set()
        with function(
            self.unit,
            signature,
            scope=Scope(family),
            wakes=True,
            in_parallel=in_parallel,
            shared_sums=sums,
        ) as frame:
            self._find_agent(frame)
            yield frame
            frame.out.line(f"rq_choose_next(&a->base, a->slots, {len(self.timed)});")

    def _if_it_exists(self, frame: Frame) -> contextlib.AbstractContextManager[Frame]:
        guard = expressions.value(frame.fresh(), self.family.domain.guard)
        return frame.block(f"if ({guard.truth})")

    def _steps(self, frame: Frame) -> None:
        with frame.out.block("switch (slot)"):
            for code in self.timed:
                with frame.block(f"case {code.slot_number}:") as inner:
                    code.step(inner.fresh(location=code.member.task.location))
                    frame.out.line("break;")

    def _refreshes(self, frame: Frame) -> None:
        # One pass is usual. Told so, the C compiler does not hoist work out of the branches.
        with frame.out.block("do", " while (RQ_UNLIKELY(dirty));"):
            for code in self.codes:
                with frame.block(f"if (dirty & {code.bit})") as inner:
                    frame.out.line(f"dirty &= ~{code.bit};")
                    code.refresh(inner.fresh(location=code.member.task.location))

    def create(self, frame: Frame) -> None:
        loops = self.family.domain.loops
        firsts = [expressions.integer(frame, loop.first) for loop in loops]
        lasts = [expressions.integer(frame, loop.last) for loop in loops]
        extents = [f"{last} - {first} + 1" for first, last in zip(firsts, lasts, strict=True)]
        frame.out.line(
            f"rq_agent_array_create(w, {self.family.number}, {len(loops)}, "
            f"{_array(firsts)}, {_array(extents)});"
        )

    def for_each_agent(self, frame: Frame, action: str) -> None:
        """Run the method `action` of each task that has one, for every agent."""
        codes = [
            code
            for code in self.codes
            if getattr(type(code), action) is not getattr(TaskCode, action)
        ]
        if not codes:
            return
        count = f"w->agent_arrays[{self.family.number}].count"
        with frame.block(f"for (int64_t instance = 0; instance < {count}; instance++)") as inner:
            self._find_agent(inner)
            frame.out.line(
                f"if (!{expressions.value(inner, self.family.domain.guard).truth}) continue;"
            )
            for code in codes:
                with inner.block() as own:
                    getattr(code, action)(own.fresh(location=code.member.task.location))

    def slot_table(self) -> str:
        rows = [
            f"{{{code.member.order}, {self.unit.site(code.member.task.location, code.subject())}, "
            f"{int(code.can_repeat())}, {int(code.is_timed)}}}"
            for code in self.timed
        ]
        return (
            f"static const rq_slot slots_{self.family.number}[] = {{{', '.join(rows) or '{0}'}}};"
        )

    def row(self) -> str:
        family = self.family
        at_start = sum(code.member.bit for code in self.codes if code.is_refreshed_at_start)
        by_world = sum(
            code.member.bit
            for code in self.codes
            if any(not isinstance(read.holder, ir.Variable) for read in code.member.inputs)
        )
        return (
            f"{{sizeof({self.type}), {len(self.timed)}, {sum(c.is_timed for c in self.timed)}, "
            f"slots_{family.number}, {at_start:#x}u, "
            f"{by_world:#x}u, {int(family.is_island)}, act_{family.number}}}"
        )


def _array(items: Sequence[str]) -> str:
    return f"(const int64_t[]){{{', '.join(items) or 0}}}"
