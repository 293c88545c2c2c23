"""Running a model's set-up, and making an object for each instance of each of its parts."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

from pyretqss import ir
from pyretqss.engines.protocol import Settings
from pyretqss.engines.reference.events import Event, Invariant
from pyretqss.engines.reference.frames import Frame, View
from pyretqss.engines.reference.loop import Loop
from pyretqss.engines.reference.memory import Element
from pyretqss.engines.reference.particles import Particle
from pyretqss.engines.reference.schedule import Part
from pyretqss.engines.reference.states import State
from pyretqss.engines.reference.taylor import Number
from pyretqss.errors import ModelError
from pyretqss.ir.traversal import walk
from pyretqss.native import lib


def set_up(loop: Loop, model: ir.Model, settings: Settings) -> None:
    interpreter = loop.interpreter
    interpreter.run(model.setup, Frame())
    for variable in interpreter.structure.recursive_algebraics():
        interpreter.read_all(variable, Frame())  # raises if they form a loop
    events = list(interpreter.structure.model.events)
    states = list(_states(loop, model, settings))
    loop.particles.all = list(_particles(loop, model, events))
    for particle in loop.particles.all:
        particle.start()

    interpreter.operators.is_started = True
    loop.states.start(states)
    loop.settle()
    for place, event in enumerate(events):
        identity = _particle_of(event, model)
        for k, frame in enumerate(
            interpreter.instances(event.loops, Frame(location=event.location))
        ):
            Event(loop.events, event, frame, (place, k), _stream(loop, identity, frame))
    for place, (loops, check) in enumerate(model.invariants, len(events)):
        for k, frame in enumerate(interpreter.instances(loops, Frame(location=check.location))):
            Invariant(loop.events, check, frame, (place, k))


def _states(loop: Loop, model: ir.Model, settings: Settings) -> Iterator[State]:
    interpreter, memory, tolerances = (
        loop.interpreter,
        loop.memory,
        _tolerances(loop, model, settings),
    )

    def reader_of(rate: ir.Expr, frame: Frame) -> Callable[[Part], Number]:
        return lambda state: interpreter.evaluate(
            rate, Frame(frame.indices, frame.location, state, View.Q, True)
        )

    for equation in model.derivatives:
        variable, location = equation.state.variable, equation.location
        for frame in interpreter.instances(equation.loops, Frame(location=location)):
            element = (variable, interpreter.offset(equation.state, frame))
            rate, value = reader_of(equation.value, frame), memory.read(element)
            state = State(
                loop.states, memory.name(element), location, rate, value, tolerances[element]
            )
            memory.arrays[variable].states[element[1]] = state
            yield state


def _tolerances(
    loop: Loop, model: ir.Model, settings: Settings
) -> dict[Element, tuple[float, float]]:
    elements = [
        (variable, offset)
        for variable in model.variables
        if variable.role is ir.Role.STATE
        for offset in range(len(loop.memory.arrays[variable].items))
    ]
    relative, absolute = settings.relative_tolerance, settings.absolute_tolerance
    for given in (relative, absolute):
        if len(given) not in (1, len(elements)):
            raise ModelError(
                f"{len(given)} tolerances are given for {len(elements)} states. "
                "Give one, or one a state."
            )
    pairs = zip(itertools.cycle(relative), itertools.cycle(absolute))
    return dict(zip(elements, pairs, strict=False))


def _particles(loop: Loop, model: ir.Model, events: list[ir.Event]) -> Iterator[Particle]:
    """Crossings take their turn where the first handler of one is declared."""
    interpreter = loop.interpreter
    place = next((k for k, event in enumerate(events) if _crossed_in(event, loop)), -1)
    for part in model.particles:
        count = lib.rq_world_particle_count(interpreter.worlds[part.world.world].native)
        for frame in interpreter.instances(part.loops, Frame(location=part.location)):
            if 1 <= (identity := interpreter.integer(part.id, frame)) <= count:
                rank = (place, -1, part.world.world, identity)
                yield Particle(loop.particles, part, frame, identity, rank)


def _crossed_in(event: ir.Event, loop: Loop) -> bool:
    conditions = tuple(branch.conditions for branch in event.branches)
    return any(
        isinstance(node, ir.Crossed) for node in loop.interpreter.structure.reached(conditions)
    )


def _particle_of(event: ir.Event, model: ir.Model) -> ir.Expr | None:
    """The ID of the particle whose handler an instance of the event is."""
    crossed = (node.particle for node in walk(event) if isinstance(node, ir.Crossed))
    alike = (part.id for part in model.particles if part.loops and part.loops == event.loops)
    return next(itertools.chain(crossed, alike), None)


def _stream(loop: Loop, identity: ir.Expr | None, frame: Frame) -> int:
    stream = loop.interpreter.integer(identity, replace(frame, known={})) if identity else 0
    return stream if 1 <= stream <= len(loop.particles.all) else 0
