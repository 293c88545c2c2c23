"""The code of the discrete tasks: clocks, handlers, timers and commits."""

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.c import expressions, statements
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.task_code import TaskCode
from pyretqss.compiler.c.text import Kind, Value


class ClockCode(TaskCode):
    is_refreshed_at_start = False
    is_timed = True

    @property
    def task(self) -> tasks.Clock:
        assert isinstance(self.member.task, tasks.Clock)
        return self.member.task

    def fields(self) -> list[str]:
        return [f"rq_ticks tick_{self.name}"]

    def _timing(self, frame: Frame) -> tuple[str, str]:
        start, interval = (
            expressions.value(frame, e).real for e in (self.task.start, self.task.interval)
        )
        return start, interval

    def _tick_time(self, frame: Frame) -> str:
        return f"rq_tick_time(&a->tick_{self.name}, {', '.join(self._timing(frame))})"

    def start(self, frame: Frame) -> None:
        start, interval = self._timing(frame)
        frame.out.line(
            f"a->tick_{self.name} = rq_first_tick(w, {frame.site()}, {start}, {interval});"
        )
        frame.out.line(f"{self.slot} = rq_max({self._tick_time(frame)}, now);")

    def step(self, frame: Frame) -> None:
        self.catch_up(frame)
        frame.out.line(f"a->tick_{self.name}.count++;")
        frame.out.line(f"{self.slot} = {self._tick_time(frame)};")
        statements.assign(frame, self.task.pulse, Value("1", Kind.INT))


class HandlerCode(TaskCode):
    """Remembers each condition, and runs a branch when one has turned true."""

    @property
    def task(self) -> tasks.Handler:
        assert isinstance(self.member.task, tasks.Handler)
        return self.member.task

    def _conditions(self) -> dict[ir.Expr, str]:
        conditions = dict.fromkeys(
            each for branch in self.task.branches for each in branch.conditions
        )
        return {condition: f"held_{self.name}_{k}" for k, condition in enumerate(conditions)}

    def fields(self) -> list[str]:
        return [f"bool {memory}" for memory in self._conditions().values()]

    def _truths(self, frame: Frame) -> list[tuple[ir.Expr, str, str]]:
        statements.run_handler(frame, self.task.prologue)
        return [
            (
                condition,
                f"a->{memory}",
                frame.let(Kind.INT, f"!!{expressions.value(frame, condition).truth}").code,
            )
            for condition, memory in self._conditions().items()
        ]

    def start(self, frame: Frame) -> None:
        for _, memory, truth in self._truths(frame) if not self.task.fires_at_start else ():
            frame.out.line(f"{memory} = {truth};")

    def refresh(self, frame: Frame) -> None:
        changes = ["0"]
        has_trials = any(event.is_settling for event in self.plan.program.model.events)
        for condition, memory, truth in self._truths(frame):
            # The parts of a compound condition may still be switching, so it is judged in its turn.
            name = condition.name if isinstance(condition, ir.Op) else ""
            if name not in ("and", "or", "not", "if") and not has_trials:
                frame.out.line(f"{memory} &= {truth};")
            changes.append(f"{memory} != {truth}")
        frame.out.line(f"{self.slot} = {' || '.join(changes)} ? now : INFINITY;")

    def step(self, frame: Frame) -> None:
        frame.out.line(f"{self.slot} = INFINITY;")
        rises = {}
        for condition, memory, truth in self._truths(frame):
            rises[condition] = frame.let(Kind.INT, f"{truth} && !{memory}").code
            frame.out.line(f"{memory} = {truth};")
        for k, branch in enumerate(self.task.branches):
            is_due = " || ".join(rises[condition] for condition in branch.conditions) or "0"
            with frame.block(f"{'else ' * bool(k)}if ({is_due})") as inner:
                self.catch_up(inner)
                statements.run_handler(inner, branch.body)
                if self.task.is_settling:
                    frame.out.line("w->simulation->clock.cursor.order = -1;")  # the round restarts


class AlarmCode(TaskCode):
    is_refreshed_at_start = False
    is_timed = True

    @property
    def task(self) -> tasks.Alarm:
        assert isinstance(self.member.task, tasks.Alarm)
        return self.member.task

    def _at(self, frame: Frame) -> str:
        statements.run_handler(frame, self.task.prologue)
        return expressions.value(frame.fresh(), self.task.at).real

    def start(self, frame: Frame) -> None:
        frame.out.line(f"{self.slot} = rq_timer_armed(now, {self._at(frame)});")

    def refresh(self, frame: Frame) -> None:
        frame.out.line(f"{self.slot} = rq_timer_moved(now, {self._at(frame)}, {self.slot});")

    def step(self, frame: Frame) -> None:
        self.catch_up(frame)
        statements.run_handler(frame, self.task.body)
        self.start(frame)
        frame.out.line(f"dirty &= ~{self.bit};")


class CommitCode(TaskCode):
    @property
    def task(self) -> tasks.Commit:
        assert isinstance(self.member.task, tasks.Commit)
        return self.member.task

    def refresh(self, frame: Frame) -> None:
        statements.run_handler(frame, self.task.prologue)
        frame.out.line(
            f"{self.slot} = {expressions.value(frame, self.task.condition).truth} ? now : INFINITY;"
        )

    def step(self, frame: Frame) -> None:
        self.catch_up(frame)
        frame.out.line(f"{self.slot} = INFINITY;")
        statements.run_handler(frame, self.task.body)
