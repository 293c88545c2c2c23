"""Helpers that several passes share."""

import dataclasses
from collections.abc import Callable, Sequence

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.ir import algebra


def bodies_of(task: tasks.Task) -> list[tasks.Body]:
    """The statement lists that a task's step may run."""
    match task:
        case tasks.Handler():
            return [branch.body for branch in task.branches]
        case tasks.Alarm() | tasks.Commit() | tasks.Meeter():
            return [task.body]
        case tasks.Tracker():
            return [task.body + task.closing]
    return []


def map_bodies(
    task: tasks.Task, change: Callable[[tasks.Body, tasks.Task], tasks.Body]
) -> tasks.Task:
    match task:
        case tasks.Handler():
            branches = tuple(ir.Branch(b.conditions, change(b.body, task)) for b in task.branches)
            return dataclasses.replace(task, branches=branches)
        case tasks.Alarm() | tasks.Commit() | tasks.Tracker() | tasks.Meeter():
            return dataclasses.replace(task, body=change(task.body, task))
    return task


def as_assignment(statement: ir.Evaluate) -> ir.Statement:
    """For a statement whose call has been replaced by a plain value."""
    targets = [target for target in statement.targets if isinstance(target, ir.Ref)]
    return ir.If(algebra.TRUE, tuple(ir.Assign(target, statement.call) for target in targets))


def stable_order(count: int, needs: Callable[[int], Sequence[int]]) -> list[int]:
    """The numbers below `count`, each after those that it needs; a cycle is cut where it closes."""
    order: list[int] = []
    seen: set[int] = set()
    stack = [(item, False) for item in reversed(range(count))]
    while stack:
        item, is_ready = stack.pop()
        if is_ready:
            order.append(item)
        elif item not in seen:
            seen.add(item)
            stack.append((item, True))
            stack.extend((other, False) for other in reversed(needs(item)))
    return order
