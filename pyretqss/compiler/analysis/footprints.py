"""What wakes each task, and everything that it touches."""

from collections.abc import Iterable, Iterator, Sequence

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.states import States
from pyretqss.compiler.effects import (
    SERIAL,
    Access,
    Aspect,
    Effects,
    Other,
    of_particle,
    of_ref,
    overlap,
)
from pyretqss.compiler.passes.meetings import senses
from pyretqss.compiler.passes.rewriting import bodies_of
from pyretqss.ir import algebra
from pyretqss.ir.traversal import substitute, with_functions
from pyretqss.queries.schema import Mode, Resource

_SHARED = (Resource.MOTION, Resource.LIFE)


def moving_refs(task: tasks.ParticleTask) -> list[ir.Ref]:
    """The states among a particle's position and velocity."""
    return [
        ref
        for ref in (*task.position, *task.velocity)
        if isinstance(ref, ir.Ref) and ref.variable.role is ir.Role.STATE
    ]


def _can_change(access: Access) -> bool:
    return access.mode is Mode.READ and not access.is_parameter and access.holder is not Other.TIME


class Footprints:
    def __init__(self, program: tasks.Program, states: States, effects: Effects) -> None:
        self.states = states
        self.effects = effects
        self.trackers = program.trackers()
        self.own_ids = {tracker.id for tracker in self.trackers}

    def _expressions(self, task: tasks.Task) -> list[ir.Expr]:
        match task:
            case tasks.Integrator() | tasks.Watch():
                return [task.value]
            case tasks.Stepper():
                return list(task.rates)
            case tasks.Handler():
                return [each for branch in task.branches for each in branch.conditions]
            case tasks.Alarm():
                return [task.at]
            case tasks.Commit():
                return [task.condition]
        return []

    def inputs(self, task: tasks.Task) -> list[Access]:
        """The reads whose change calls for a refresh."""
        found = (
            *self.effects.of(*self._expressions(task)),
            *self.effects.of_statements(task.prologue),
        )
        reads = [access for access in found if _can_change(access)]
        if senses(task, self.effects) and self._reads_by_distance_alone(task):
            # The meeters say whom each change concerns.
            reads = [a for a in reads if a.holder not in _SHARED or a.indices != (None,)]
        match task:
            case tasks.Integrator():
                reads = [self.as_quantized(access) for access in reads]
                if self.states.layout(task.state.variable).is_quantized:
                    reads.append(of_ref(Mode.READ, task.state, Aspect.RESTART))
            case tasks.Stepper():
                reads = [self.as_quantized(access) for access in reads]
                reads += [of_ref(Mode.READ, row, Aspect.RESTART) for row in task.rows]
                reads.append(of_particle(Mode.READ, Resource.LIFE, task))
            case tasks.Watch():
                reads += [a.but(Aspect.PATH) for a in reads if a.holder is Resource.MOTION]
            case tasks.Commit():
                reads = [access for access in reads if not access.is_state]
            case tasks.Tracker() | tasks.Meeter():
                reads += [of_ref(Mode.READ, ref) for ref in task.position]
                reads += [
                    of_particle(Mode.READ, each, task)
                    for each in (Resource.PREDICTION, Resource.LIFE)
                ]
            case tasks.Locator():
                reads += [of_ref(Mode.READ, ref, Aspect.JUMP) for ref in task.position]
            case tasks.VelocityJump():
                reads += [of_ref(Mode.READ, ref, Aspect.KINK) for ref in task.position]
                reads += [of_ref(Mode.READ, ref, Aspect.JUMP) for ref in moving_refs(task)[3:]]
        return reads

    def _reads_by_distance_alone(self, task: tasks.Task) -> bool:
        """Whether it asks in no other way where other particles are, or if they live."""
        return not any(
            access.holder in _SHARED and access.indices[0] not in self.own_ids
            for part in with_functions(tuple(self._expressions(task)))
            if isinstance(part, ir.QueryCall)
            and not (part.name.endswith("Within") or "_gathered" in part.name)
            for access in self.effects.of(part)
        )

    def as_quantized(self, read: Access) -> Access:
        is_quantized = self.states.layout(read.holder).is_quantized
        return read.but(Aspect.QUANTIZED) if is_quantized else read

    def own_writes(self, task: tasks.Task) -> list[Access]:
        """What the engine's own part of the task writes, as against the user's statements."""
        match task:
            case tasks.Integrator():
                return [of_ref(Mode.WRITE, task.state)]
            case tasks.Stepper():
                rows = (of_ref(Mode.WRITE, row) for row in task.rows)
                return [*rows, of_particle(Mode.WRITE, Resource.LIFE, task)]
            case tasks.Watch():
                return [of_ref(Mode.WRITE, task.target)]
            case tasks.Clock():
                return [of_ref(Mode.WRITE, task.pulse)]
            case tasks.Tracker() if task.walls is None:
                return [of_particle(Mode.WRITE, Resource.LOCATION, task)]
            case tasks.Tracker():
                resources = (Resource.LOCATION, Resource.LIFE)
                return [
                    *(of_particle(Mode.WRITE, resource, task) for resource in resources),
                    *(of_ref(Mode.WRITE, ref) for ref in moving_refs(task)),
                ]
            case tasks.Meeter():
                of_any = (Resource.SURROUNDINGS, Resource.PREDICTION, Resource.LIFE)
                return [
                    SERIAL,
                    *(Access(Mode.WRITE, each, (None,), world=task.world) for each in of_any),
                    *(of_ref(Mode.WRITE, ir.ArrayRef(v.variable)) for v in moving_refs(task)[3:]),
                ]
            case tasks.Locator() | tasks.VelocityJump():
                resources = (Resource.MOTION, Resource.PREDICTION)
                located = (Resource.LOCATION,) if isinstance(task, tasks.Locator) else ()
                return [of_particle(Mode.WRITE, each, task) for each in (*resources, *located)]
        return []

    def all(self, task: tasks.Task) -> list[Access]:
        found = [*self.own_writes(task), *self.effects.of(*self._expressions(task))]
        for body in (task.prologue, *bodies_of(task)):
            found += self.effects.of_statements(body)
        if isinstance(task, tasks.Handler) and task.is_settling:
            found.append(SERIAL)
        if isinstance(task, tasks.ParticleTask):
            found += self.effects.of(*moving_refs(task))
        if isinstance(task, tasks.Tracker):
            found += self.effects.of(task.walls)
            found.append(of_particle(Mode.WRITE, Resource.PREDICTION, task))
            if task.walls is not None:
                found.append(Access(Mode.READ, Resource.WALLS, (None,), world=task.world))
        return self.with_motions(found, task.domain.loops)

    def with_motions(self, accesses: Iterable[Access], loops: Sequence[ir.Loop]) -> list[Access]:
        """A write to a position or a velocity is also one to that particle's motion."""
        found = dict.fromkeys(accesses)
        for write in [access for access in found if access.mode is Mode.WRITE]:
            for tracker, _, particle in self.particles_moved(write, loops):
                motion = Access(
                    Mode.WRITE, Resource.MOTION, (particle,), Aspect.SILENT, tracker.world
                )
                found[motion] = None
        return list(found)

    def particles_moved(
        self, write: Access, loops: Sequence[ir.Loop]
    ) -> Iterator[tuple[tasks.Tracker, ir.Expr, ir.Expr | None]]:
        """Each particle whose state this may be: when it is, and its ID if that can be told."""
        for tracker in self.trackers if write.is_state else ():
            for ref in moving_refs(tracker):
                if overlap(write, of_ref(Mode.READ, ref)):
                    own = tracker.domain.loops
                    values, condition = algebra.solve(ref.indices, write.indices, own, loops)
                    if condition != algebra.FALSE:
                        is_known = len(values) == len(own)
                        yield (
                            tracker,
                            condition,
                            substitute(tracker.id, values) if is_known else None,
                        )
