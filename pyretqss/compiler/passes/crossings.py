"""Crossing handlers join their tracker, so that a crossing costs no trip through a queue."""

import dataclasses
from typing import Any

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.effects import OWN_STREAM, Effects
from pyretqss.compiler.passes.discontinuities import add_release
from pyretqss.compiler.passes.rewriting import map_bodies
from pyretqss.ir import algebra
from pyretqss.ir.traversal import rewrite, substitute, walk
from pyretqss.queries.schema import Resource


def choose_streams(program: tasks.Program, effects: Effects) -> None:
    """A particle's handlers draw from its own random stream, and all others from the shared one."""
    ids = {tracker.domain.loops: tracker.id for tracker in reversed(program.trackers())}

    def with_stream(body: tasks.Body, task: tasks.Task) -> tasks.Body:
        may_draw = any(
            access.holder is Resource.EVERYTHING
            or (access.holder is Resource.RANDOM and access.indices[0] in (OWN_STREAM, None))
            for access in effects.of_statements(body)
        )
        crossed = [part.particle for part in walk(task) if isinstance(part, ir.Crossed)]
        own = ids.get(task.domain.loops) if task.domain.loops else None
        stream = crossed[0] if crossed else own or algebra.ZERO
        return (tasks.UseStream(stream), *body) if may_draw else body

    program.tasks = [map_bodies(task, with_stream) for task in program.tasks]


def _crossing_of(task: tasks.Task) -> tuple[ir.Crossed, tasks.Body] | None:
    match task:
        case tasks.Handler(branches=(ir.Branch((condition,), body),)):
            parts = algebra.conjuncts(condition)
            for crossed in parts:
                if isinstance(crossed, ir.Crossed):
                    guard = algebra.all_of(part for part in parts if part != crossed)
                    return crossed, algebra.when(guard, substitute(body, {crossed: algebra.TRUE}))
    return None


def shares_of(
    task: tasks.Task, crossed: ir.Crossed, body: tasks.Body, trackers: dict[int, tasks.Tracker]
) -> dict[int, tasks.Body] | None:
    """The handler in each tracker's own terms, or None if its particles cannot be told."""
    trackers = {place: each for place, each in trackers.items() if each.world == crossed.world}
    for place, tracker in trackers.items():
        if (tracker.domain, tracker.id) == (task.domain, crossed.particle):
            return {place: body}
    shares = {}
    for place, tracker in trackers.items():
        values, condition = algebra.solve(
            (crossed.particle,), (tracker.id,), task.domain.loops, tracker.domain.loops
        )
        if len(values) < len(task.domain.loops):
            return None
        shares[place] = algebra.when(
            condition, substitute(algebra.when(task.domain.guard, body), values)
        )
    return shares


def fuse_crossing_handlers(program: tasks.Program) -> None:
    trackers = {k: task for k, task in enumerate(program.tasks) if isinstance(task, tasks.Tracker)}
    turns: dict[int, int] = {}
    fused: set[int] = set()
    for turn, task in enumerate(program.tasks):
        crossing = _crossing_of(task)
        shares = shares_of(task, *crossing, trackers) if crossing else None
        if shares is not None:
            fused.add(turn)
        for place, body in (shares or {}).items():
            tracker = trackers[place]
            location = tracker.location if tracker.body else task.location
            trackers[place] = dataclasses.replace(
                tracker, body=tracker.body + body, location=location
            )
            if program.model.is_sequential:
                turns.setdefault(place, turn)  # a crossing takes the turn of its first handler
    kept = [
        (turns.get(k, k), trackers.get(k, t)) for k, t in enumerate(program.tasks) if k not in fused
    ]
    program.tasks = [task for _, task in sorted(kept, key=lambda pair: pair[0])]


def pulse_other_crossings(program: tasks.Program) -> None:
    """Wherever else `crossed` is read, it is a variable that the tracker sets."""
    pulses: dict[ir.Expr, ir.Variable] = {}

    def as_pulse(part: Any) -> Any:
        if not isinstance(part, ir.Crossed):
            return part
        if part.world not in pulses:
            size: ir.Expr = ir.QueryCall("particle_count", part.world)
            # A classic model's arrays may be longer than the number of particles that it sets up.
            for tracker in program.trackers() if program.model.is_sequential else ():
                lasts = {loop.index: loop.last for loop in tracker.domain.loops}
                size = algebra.op("max", size, substitute(tracker.id, lasts))
            pulses[part.world] = program.hide("crossed", (size,))
        return ir.Ref(pulses[part.world], (part.particle,))

    program.tasks = list(rewrite(tuple(program.tasks), as_pulse))
    program.rewrite_readers(lambda part: algebra.FALSE if isinstance(part, ir.Crossed) else part)
    for place, tracker in enumerate(list(program.tasks)):
        if isinstance(tracker, tasks.Tracker) and tracker.world in pulses:
            pulse = ir.Ref(pulses[tracker.world], (tracker.id,))
            body = (ir.Assign(pulse, algebra.TRUE), *tracker.body)
            program.tasks[place] = dataclasses.replace(tracker, body=body)
            add_release(program, tracker.domain, pulse)


def add_particle_tasks(program: tasks.Program) -> None:
    for tracker in program.trackers():
        fields = (tracker.domain, tracker.world, tracker.id, tracker.position, tracker.velocity)
        for kind in (tasks.Locator, tasks.VelocityJump):
            program.tasks.append(kind(*fields, location=tracker.location))
