"""What the code of every kind of task has in common."""

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.families import Family, Member
from pyretqss.compiler.c import expressions, statements
from pyretqss.compiler.c.frame import Frame, function
from pyretqss.compiler.c.text import Kind, Value
from pyretqss.compiler.c.unit import Unit, subscripts
from pyretqss.compiler.passes.meetings import senses
from pyretqss.ir import algebra


def bind_instance(frame: Frame, family: Family) -> None:
    """Name the family's loop indices, from the C variable `instance`."""
    loops, crowd = family.domain.loops, f"w->agent_arrays[{family.number}]"
    rest = "instance"
    for depth, loop in reversed(list(enumerate(loops))):
        literal = algebra.number(loop.first)
        first = f"{crowd}.first[{depth}]" if literal is None else str(int(literal))
        turn = f"{rest} % {crowd}.extent[{depth}]" if depth else rest
        frame.names[loop.index] = frame.let(Kind.INT, f"{first} + {turn}")
        rest = f"{rest} / {crowd}.extent[{depth}]"
    frame.scope = frame.scope.within(*loops)


class TaskCode:
    """In C, `a` is the agent and `dirty` its bits."""

    is_refreshed_at_start = True
    is_timed = False  # whether the model gives its times

    def __init__(self, unit: Unit, family: Family, member: Member) -> None:
        self.unit, self.family, self.member = unit, family, member
        self.plan = unit.plan
        self.bit = f"UINT64_C({member.bit:#x})"
        self.name = f"{family.number}_{member.bit.bit_length()}"
        self.slot_number = family.slots.index(member) if member.order is not None else -1
        self.slot = f"a->slots[{self.slot_number}]"

    def fields(self) -> list[str]:
        """Declarations of what it keeps in the agent."""
        return []

    def place(self, frame: Frame) -> None:
        """Runs for each agent as soon as the set-up has ended."""

    def start(self, frame: Frame) -> None:
        """Runs for each agent once the compiler's variables have their start values."""

    def refresh(self, frame: Frame) -> None:
        pass

    def step(self, frame: Frame) -> None:
        pass

    def can_repeat(self) -> bool:
        return False

    def subject(self) -> str:
        return self.for_instance("this event")

    def for_instance(self, text: str) -> str:
        rank = len(self.family.domain.loops)
        return f"{text}, at index {subscripts(rank)}" if rank else text

    def catch_up(self, frame: Frame) -> None:
        if self.member.needs_islands:
            frame.out.line("rq_islands_catch_up(w);")

    def series_function(self, expr: ir.Expr, reads: str) -> str:
        """Write a function for the expression's series, and return the call of it."""
        name = f"series_{self.name}"
        signature = f"static inline rq_jet {name}(rq_worker *w, int64_t instance)"
        task = self.member.task
        with function(
            self.unit, signature, reads=reads, in_series=True, location=task.location
        ) as frame:
            bind_instance(frame, self.family)
            statements.run_handler(frame, task.prologue)
            worlds = {t.world.world for t in self.plan.program.tasks if isinstance(t, tasks.Meeter)}
            contexts = [*map(self.unit.context, worlds)] * senses(task, self.plan.effects)
            for context in contexts:
                frame.out.line(f"rq_begin_sensing(w, {context});")
            result: Value = expressions.value(frame, expr)
            for context in contexts:
                frame.out.line(f"{context}->horizon = NULL;")
            frame.out.line(f"return {result.as_(Kind.JET)};")
        return (
            f"rq_sampled_series(w, {name}, instance)" if frame.sampled else f"{name}(w, instance)"
        )
