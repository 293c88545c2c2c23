"""Particles that meet get a meeter each, and the handlers of their meetings join it."""

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.effects import Effects
from pyretqss.compiler.passes.crossings import shares_of
from pyretqss.compiler.passes.rewriting import map_bodies
from pyretqss.errors import ModelError
from pyretqss.ir import algebra
from pyretqss.ir.traversal import walk, with_functions
from pyretqss.queries.schema import Resource

_JOINS = ("pair_watch", "pair_makeSphere", "pair_collide")
_EVENTS = ("pair_entered", "pair_left", "pair_collided")


def senses(task: tasks.Task, effects: Effects) -> bool:
    """Whether its series reads the particles within a distance."""
    if not isinstance(task, tasks.Integrator | tasks.Watch):
        return False
    return {Resource.SURROUNDINGS, Resource.MOTION} <= {a.holder for a in effects.of(task.value)}


def _is_event(part: object) -> bool:
    return isinstance(part, ir.QueryCall) and part.name in _EVENTS


def _event_of(task: tasks.Task) -> tuple[ir.Crossed, tasks.Body] | None:
    """The particle whose meetings a handler is for, named as in a crossing, and what it does."""
    if not isinstance(task, tasks.Handler):
        return None
    conditions = [each for branch in task.branches for each in branch.conditions]
    events = [[p for p in algebra.conjuncts(each) if _is_event(p)] for each in conditions]
    owners = {(p.world, p.args[-1]) for own in events for p in own if isinstance(p, ir.QueryCall)}
    if not all(events) or len(owners) != 1:
        return None
    body: tasks.Body = ()
    for branch in reversed(task.branches):
        body = (ir.If(algebra.any_of(branch.conditions), branch.body, body),)
    world, particle = owners.pop()
    assert isinstance(world, ir.WorldRef)
    return ir.Crossed(world, particle), body


def add_meeters(program: tasks.Program, effects: Effects) -> None:
    names = {
        part.name
        for part in with_functions((program.setup, tuple(program.tasks)))
        if isinstance(part, ir.QueryCall)
    }
    program.has_sensors = any(senses(task, effects) for task in program.tasks)
    if not (program.has_sensors or names.intersection(_JOINS)):
        return
    trackers = dict(enumerate(program.trackers()))
    bodies: dict[int, tasks.Body] = dict.fromkeys(trackers, ())
    kept = []
    for task in program.tasks:
        event = _event_of(task)
        shares = shares_of(task, *event, trackers) if event else None
        for place, body in (shares or {}).items():
            bodies[place] += body
        if shares is None:
            _refuse_loose_events(task)
            kept.append(task)
    program.tasks = kept + [
        tasks.Meeter(
            t.domain, t.world, t.id, t.position, t.velocity, t.walls, bodies[k], location=t.location
        )
        for k, t in trackers.items()
    ]


def _refuse_loose_events(task: tasks.Task) -> None:
    if any(map(_is_event, walk(map_bodies(task, lambda *_: ())))):
        raise ModelError(
            "a meeting lasts no time, so it can only be the condition of a `when` of its own "
            "particle, alone or with `and`. Keep what it says in a discrete variable",
            task.location,
        )
