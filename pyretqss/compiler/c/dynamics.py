"""The code of the tasks that follow polynomials: integrators and watches."""

import functools

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.c import expressions, statements, thresholds
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.task_code import TaskCode
from pyretqss.compiler.c.text import Kind
from pyretqss.compiler.effects import Aspect, of_ref, overlap
from pyretqss.queries.schema import Mode, Resource


class IntegratorCode(TaskCode):
    @property
    def task(self) -> tasks.Integrator:
        assert isinstance(self.member.task, tasks.Integrator)
        return self.member.task

    @functools.cached_property
    def is_exact(self) -> bool:
        return self.plan.states.is_exact(self.task)

    @functools.cached_property
    def series(self) -> str:
        return self.series_function(self.task.value, "q")

    @property
    def degree(self) -> int:
        return self.plan.states.layout(self.task.state.variable).degree

    def subject(self) -> str:
        return self.for_instance(f"the steps of {self.task.state.variable.name}")

    def _find_state(self, frame: Frame) -> str:
        """Names it `state`, and returns the arguments that name it in an error."""
        variable = self.task.state.variable
        element = expressions.offset(frame, self.task.state)
        frame.out.line(f"double *const state = {frame.state(variable, element)};")
        return f"{self.unit.numbers[variable]}, {element}"

    def fields(self) -> list[str]:
        return [] if self.is_exact else [f"uint8_t haste_{self.name}"]

    def _derivative(self, frame: Frame) -> str:
        """Its series, with no care for how long that holds."""
        if self.is_exact:
            return self.series
        frame.out.line(
            f"rq_begin_series(w, *rq_state_reach(state, {self.degree})); w->valid.time = 0;"
        )
        return f"rq_finite_series(w, {self.series})"

    def _find_bounded_derivative(self, frame: Frame) -> None:
        """Names it `f`, and the longest step for which it holds `longest`."""
        out, order = frame.out, self.degree
        out.line("rq_jet f;")
        out.line(f"double longest = *rq_state_reach(state, {order});")
        length = f"rq_step_within(f, {order}, w->valid.time, 2 * *rq_state_quantum(state, {order}))"
        with out.block(
            "do", f" while (!rq_settles_step(w, &a->haste_{self.name}, {length}, &longest));"
        ):
            out.line("rq_begin_series(w, longest);")
            out.line(f"f = rq_finite_series(w, {self.series});")

    @functools.cached_property
    def relations(self) -> list[ir.Expr]:
        found = self.unit.thresholds.get((self.task.domain, self.task.state), [])
        return found if self.member.order is not None else []

    def _find_quantum(self, frame: Frame, named: str, x: str) -> None:
        """Names it `quantum`."""
        number, element = named.split(", ", 1)
        frame.out.line(f"double quantum = rq_quantum(w, &v[{number}], {element}, {x});")
        if self.relations:
            thresholds.refine(frame, self.relations, self._derivative(frame), self.degree)

    def _may_kink(self) -> bool:
        """Whether it moves a particle by more than its velocity, so that its slope can jump."""
        return bool(
            self.plan.notifier.members_woken(of_ref(Mode.WRITE, self.task.state, Aspect.KINK))
        ) and any(
            not read.is_state and read.holder is not Resource.LIFE for read in self.member.inputs
        )

    def start(self, frame: Frame) -> None:
        named = self._find_state(frame)
        frame.out.line(f"rq_check_finite(w, {frame.site('the start value of')}, {named}, *state);")

    def refresh(self, frame: Frame) -> None:
        out, write = frame.out, of_ref(Mode.WRITE, self.task.state)
        self.catch_up(frame)
        named = self._find_state(frame)
        if self.is_exact:
            out.line(f"const rq_jet f = {self.series};")
        else:
            self._find_bounded_derivative(frame)
        out.line(f"rq_check_finite(w, {frame.site('the derivative of')}, {named}, f.c[0]);")
        if self._may_kink():
            with frame.block(f"if (rq_is_kink(state, {self.degree}, now, f.c[0]))") as inner:
                statements.wake(inner, [write.but(Aspect.KINK)])
        out.line(f"const rq_jet x = rq_state_follow(state, {self.degree}, now, f);")
        statements.wake(frame, [write])
        if self.member.order is not None and self.is_exact:
            out.line(f"{self.slot} = rq_next_step(state, {self.degree}, now, x);")
        elif self.member.order is not None:
            out.line(
                f"{self.slot} = rq_next_truncated_step(state, {self.degree}, now, "
                f"f.c[{self.degree}], longest);"
            )
        if self.relations:
            self._find_quantum(frame, named, "x.c[0]")
            thresholds.hasten_step(frame, self.relations, self.slot, self.degree)

    def step(self, frame: Frame) -> None:
        out, order = frame.out, self.degree
        write = of_ref(Mode.WRITE, self.task.state, Aspect.QUANTIZED)
        feeds_back = any(
            read.aspect is Aspect.QUANTIZED and overlap(read, write) for read in self.member.inputs
        )
        self.catch_up(frame)
        named = self._find_state(frame)
        out.line(f"const double x = rq_state_x(state, {order}, now).c[0];")
        out.line(f"rq_check_finite(w, {frame.site('the state')}, {named}, x);")
        self._find_quantum(frame, named, "x")
        out.line("w->counts.steps++;")
        if not self.is_exact:
            out.line(f"rq_adapt_reach(w, state, {order});")
        if self.plan.is_implicit:
            self._quantize_implicitly(frame, feeds_back)
        else:
            out.line(f"rq_quantize(state, {order}, now, quantum);")
        statements.wake(frame, [write])
        if feeds_back or not self.is_exact:
            out.line(f"dirty |= {self.bit};")
        elif self.plan.is_implicit:
            x = f"rq_state_x(state, {order}, now)"
            out.line(f"{self.slot} = rq_next_step(state, {order}, now, {x});")
        else:
            out.line(f"{self.slot} = rq_step_after_quantizing(state, {order}, now, quantum);")

    def _quantize_implicitly(self, frame: Frame, feeds_back: bool) -> None:
        out, order = frame.out, self.degree
        if not self.is_exact:
            out.line(f"rq_state_follow(state, {order}, now, {self._derivative(frame)});")
        out.line("double feedback = 0;")
        if feeds_back:
            # How the derivative changes when q moves by one quantum.
            out.line(f"double *const q = rq_state_q_value(state, {order});")
            out.line("const double kept = *q;")
            out.line("*q += quantum;")
            out.line(
                f"feedback = ({self._derivative(frame)}.c[0] - "
                f"rq_state_x(state, {order}, now).c[1]) / (*q - kept);"
            )
            out.line("*q = kept;")
        out.line(
            f"rq_quantize_implicitly(state, &RQ_{self.plan.method.upper()}, "
            "now, quantum, feedback);"
        )


class WatchCode(TaskCode):
    @property
    def task(self) -> tasks.Watch:
        assert isinstance(self.member.task, tasks.Watch)
        return self.member.task

    @functools.cached_property
    def is_exact(self) -> bool:
        return not self.task.prologue and self.plan.states.of_x.of(self.task.value) <= 3

    @functools.cached_property
    def series(self) -> str:
        return self.series_function(self.task.value, "x")

    @property
    def is_timed(self) -> bool:  # type: ignore[override]
        return self.task.kind == "time"

    @property
    def watch(self) -> str:
        return f"a->watch_{self.name}"

    def fields(self) -> list[str]:
        return [] if self.task.kind == "time" else [f"rq_watch watch_{self.name}"]

    def subject(self) -> str:
        return self.for_instance("a relation that keeps switching")

    def start(self, frame: Frame) -> None:
        if self.task.kind != "time":
            frame.out.line(f"{self.watch}.reach = w->span * RQ_FIRST_STEP;")

    def refresh(self, frame: Frame) -> None:
        task, out = self.task, frame.out
        held = expressions.value(frame, task.target)
        if task.kind == "time":
            out.line(f"{self.slot} = rq_watch_time(now, {self.series}.c[0], {held.truth});")
            return
        state = held.real if task.kind == "floor" else f"{held.truth}, {int(task.is_strict)}"
        out.line("rq_jet z;")
        with out.block(
            "do", f" while ({'0' if self.is_exact else self.slot + ' == RQ_LOOK_CLOSER'});"
        ):
            if not self.is_exact:
                out.line(f"rq_begin_series(w, {self.watch}.reach);")
            out.line(f"z = rq_finite_series(w, {self.series});")
            out.line(
                f"{self.slot} = rq_watch_{task.kind}(w, &{self.watch}, z, {state}, "
                f"{int(self.is_exact)});"
            )
        if task.kind != "floor":
            culprit = f"{self.family.number}, instance, {self.slot_number}"
            out.line(f"if (RQ_UNLIKELY(isnan({self.slot}))) rq_throw_endless(w, {culprit});")

    def step(self, frame: Frame) -> None:
        task = self.task
        if task.kind != "time":
            frame.out.line(f"rq_watch_further(w, &{self.watch});")
            self.refresh(frame)
        with frame.block(f"if ({self.slot} <= now)") as inner:
            self.catch_up(inner)
            held = expressions.value(inner, task.target)
            switched = f"!{held.truth}"
            if task.kind == "floor":
                switched = f"rq_switch_floor(&{self.watch}, z, {held.real})"
            elif task.kind != "time":
                switched = f"rq_switch_relation(w, &{self.watch}, z, {held.truth})"
            statements.assign(inner, task.target, inner.let(Kind.REAL, switched))
            frame.out.line(f"dirty |= {self.bit};")
