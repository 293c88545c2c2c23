"""The passes from a model to its tasks, in order."""

from collections.abc import Collection

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.effects import Effects
from pyretqss.compiler.passes import crossings, inlining, rounds, setters
from pyretqss.compiler.passes.discontinuities import keep_discontinuities
from pyretqss.compiler.passes.hoisting import hoist_common_events
from pyretqss.compiler.passes.intake import take_in
from pyretqss.compiler.passes.meetings import add_meeters
from pyretqss.compiler.passes.rewriting import stable_order
from pyretqss.compiler.passes.scratch import privatise_scratch
from pyretqss.ir import algebra
from pyretqss.queries.schema import Mode


def _order_starts(program: tasks.Program, effects: Effects) -> None:
    """Add the watches' literal start values, and put each start after those that it reads."""
    starts = program.starts + [
        task.domain.over(
            (*task.prologue, ir.Assign(task.target, task.literal, location=task.location))
        )
        for task in program.tasks
        if isinstance(task, tasks.Watch)
    ]
    accesses = [effects.of_statements(body) for body in starts]
    writer = {a.holder: k for k, own in enumerate(accesses) for a in own if a.mode is Mode.WRITE}
    order = stable_order(
        len(starts), lambda k: [writer[a.holder] for a in accesses[k] if a.holder in writer]
    )
    program.starts = [starts[k] for k in order]


def lower(model: ir.Model, observed: Collection[ir.Variable], effects: Effects) -> tasks.Program:
    program = take_in(model)
    inlining.inline_set_up(program)
    properties = setters.Setters(program)
    properties.extract()
    keep_discontinuities(program, effects)
    inliner = inlining.inline_algebraics(program)
    program.publication = inliner.inline(properties.publication())
    program.tasks = [
        task
        for task in program.tasks
        if not (isinstance(task, tasks.Integrator) and task.value == algebra.ZERO)
    ]

    rounds.skip_needless_pre(program, effects)
    rounds.remember_pre(program, effects, inliner)
    crossings.choose_streams(program, effects)
    crossings.fuse_crossing_handlers(program)
    crossings.pulse_other_crossings(program)
    if not model.is_sequential:
        rounds.defer_reinits(program, effects)
    add_meeters(program, effects)
    hoist_common_events(program, effects)
    setters.publish_before_readers(program, effects)
    privatise_scratch(program, observed)
    crossings.add_particle_tasks(program)
    _order_starts(program, effects)
    return program
