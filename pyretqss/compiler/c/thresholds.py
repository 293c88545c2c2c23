"""A finer quantum for a stiff state near a relation that switches its derivative.

Relations read x, and derivatives q. Behind a blocking diode, the gap between the two is enough to
turn the current round, and the diode would switch again and again.
"""

from collections import defaultdict
from collections.abc import Sequence

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.plan import Plan
from pyretqss.compiler.c import expressions
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Kind
from pyretqss.compiler.effects import Access, of_ref, overlap
from pyretqss.ir.traversal import walk
from pyretqss.queries.schema import Mode


def _states_in(plan: Plan, expr: ir.Expr) -> list[Access]:
    return [read for read in plan.effects.of(expr) if read.is_state]


def _is_switched(plan: Plan, task: tasks.Integrator) -> bool:
    """Whether its derivative reads both its own state and a discrete."""
    reads = plan.effects.of(task.value)
    return any(overlap(read, of_ref(Mode.WRITE, task.state)) for read in reads) and any(
        isinstance(read.holder, ir.Variable) and read.holder.role is ir.Role.DISCRETE
        for read in reads
    )


def find_relations(plan: Plan) -> dict[tuple[tasks.Domain, ir.Node], list[ir.Expr]]:
    """For each state, the values of the relations that it shares with a switched one."""
    switched = {
        (task.domain, task.state)
        for task in plan.program.tasks
        if isinstance(task, tasks.Integrator) and _is_switched(plan, task)
    }
    found: dict[tuple[tasks.Domain, ir.Node], list[ir.Expr]] = defaultdict(list)
    for task in plan.program.tasks if switched else ():
        if isinstance(task, tasks.Watch) and task.kind == "relation" and not task.prologue:
            refs = {
                (task.domain, part): None for part in walk(task.value) if isinstance(part, ir.Ref)
            }
            if not switched.isdisjoint(refs) and plan.states.of_x.of(task.value) <= 3:
                for ref in refs:
                    found[ref].append(task.value)
    return found


def refine(frame: Frame, relations: Sequence[ir.Expr], derivative: str, order: int) -> None:
    """Lowers the C variable `quantum` of `state`, where moving it by that much would matter."""
    out = frame.out
    out.line("const double start = state[0];")
    out.line("double share = 1;")
    counts = [len(_states_in(frame.unit.plan, relation)) for relation in relations]
    for relation, states in zip(relations, counts, strict=True):
        values = []
        for nudged in ("start + quantum", "start"):
            values.append(expressions.value(frame.fresh(is_unchecked=True), relation).real)
            out.line(f"state[0] = {nudged};")
        out.line(f"share = rq_min(rq_safe_share({', '.join(values)}, {states}), share);")
    out.line("const double safe = share * quantum;")
    if max(counts) == 1:
        # A state that is alone in its relations can turn them only by turning its own slope.
        with out.block("if (share < 1)"):
            out.line(f"double *const q = rq_state_q_value(state, {order});")
            out.line("const double kept = *q;")
            x, q = (f"rq_state_{each}(state, {order}, now).c[0]" for each in "xq")
            out.line(f"*q += {x} - {q};")
            out.line(f"const double slope = {derivative}.c[0];")
            out.line("*q += quantum;")
            out.line(f"if (4 * fabs({derivative}.c[0] - slope) <= fabs(slope)) share = 1;")
            out.line("*q = kept;")
    out.line("quantum = rq_refined_quantum(quantum, share, start);")


def hasten_step(frame: Frame, relations: Sequence[ir.Expr], slot: str, order: int) -> None:
    """After `refine`. Steps now if the quantum in use is too coarse, and else before a relation
    switches, which it might do by that quantum alone."""
    out, used = frame.out, f"*rq_state_quantum(state, {order})"
    out.line(f"if (share < 1 && 2 * quantum < {used}) {slot} = now;")
    with frame.block(f"if (2 * safe >= {used})") as inner:
        for relation in relations:
            series = expressions.value(inner.fresh(in_series=True, is_unchecked=True), relation)
            out.line(f"{slot} = rq_step_before_root({series.as_(Kind.JET)}, now, {slot});")
