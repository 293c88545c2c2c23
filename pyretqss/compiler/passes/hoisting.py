"""A `when` whose condition is the same for all its instances becomes one event with a loop."""

import dataclasses

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.effects import Effects, overlap
from pyretqss.ir import algebra
from pyretqss.queries.schema import Mode


def _split_pulse(program: tasks.Program, task: tasks.Handler) -> tasks.Handler:
    """`when tick and alive then` fires exactly when `when tick then if alive then` would."""
    match task.branches:
        case (ir.Branch((condition,), body),):
            parts = algebra.conjuncts(condition)
            for pulse in parts:
                if (
                    isinstance(pulse, ir.Ref)
                    and not pulse.indices
                    and pulse.variable in program.pulses
                ):
                    guard = algebra.all_of(part for part in parts if part != pulse)
                    branch = ir.Branch((pulse,), algebra.when(guard, body))
                    return dataclasses.replace(task, branches=(branch,))
    return task


def _hoisted(program: tasks.Program, effects: Effects, task: tasks.Task) -> tasks.Task:
    if isinstance(task, tasks.Handler):
        task = _split_pulse(program, task)
        inputs = [each for branch in task.branches for each in branch.conditions]
        body = tuple(statement for branch in task.branches for statement in branch.body)
    elif isinstance(task, tasks.Alarm):
        inputs, body = [task.at], task.body
    else:
        return task

    # Once one instance has changed the condition, the others might not fire.
    writes = [access for access in effects.of_statements(body) if access.mode is not Mode.READ]
    is_unsettled = any(overlap(read, write) for read in effects.of(*inputs) for write in writes)
    if not task.domain.loops or algebra.free_indices(tuple(inputs)) or is_unsettled:
        return task
    if isinstance(task, tasks.Alarm):
        return dataclasses.replace(task, domain=tasks.Domain(), body=task.domain.over(body))
    branches = tuple(ir.Branch(b.conditions, task.domain.over(b.body)) for b in task.branches)
    return dataclasses.replace(task, domain=tasks.Domain(), branches=branches)


def hoist_common_events(program: tasks.Program, effects: Effects) -> None:
    program.tasks = [_hoisted(program, effects, task) for task in program.tasks]
