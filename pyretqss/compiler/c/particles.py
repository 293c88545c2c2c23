"""The code that joins states to the tracker, and tells the worlds where their particles are."""

import dataclasses
from collections.abc import Sequence

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.footprints import moving_refs
from pyretqss.compiler.c import expressions, statements
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.steppers import StepperCode
from pyretqss.compiler.c.task_code import TaskCode, bind_instance
from pyretqss.compiler.c.text import Kind, Value, Writer
from pyretqss.compiler.c.unit import Unit
from pyretqss.compiler.effects import Aspect, of_particle, of_ref, overlap
from pyretqss.ir.traversal import walk
from pyretqss.queries.schema import Mode, Resource


class ParticleCode(TaskCode):
    @property
    def task(self) -> tasks.ParticleTask:
        assert isinstance(self.member.task, tasks.ParticleTask)
        return self.member.task

    @property
    def context(self) -> str:
        return self.unit.context(self.task.world.world)

    def find_track(self, frame: Frame) -> str:
        """Names `particle`, `world` and `track`, and gives a block's head: if it is tracked."""
        frame.out.line(
            f"const int32_t particle = (int32_t){expressions.integer(frame, self.task.id)};"
        )
        frame.out.line(f"rq_world *const world = {self.context}->world;")
        frame.out.line("rq_track *const track = world->tracks + particle;")
        return (
            "if (particle <= world->particle_count)"
            if self.plan.program.model.is_sequential
            else ""
        )

    def motion(self, frame: Frame) -> list[str]:
        """Position and velocity. A velocity that is not stored is the position's slope."""
        values = [expressions.value(frame, ref).real for ref in self.task.position]
        for position, velocity in zip(self.task.position, self.task.velocity, strict=True):
            if isinstance(velocity, ir.Ref | ir.Constant):
                values.append(expressions.value(frame, velocity).real)
            else:
                values.append(f"{expressions.state_series(frame, position)}.c[1]")
        return values

    def motion_arrays(self, frame: Frame) -> tuple[str, str]:
        values = self.motion(frame)
        position, velocity = (
            frame.let_array(Kind.REAL, ["3"], part).code for part in (values[:3], values[3:])
        )
        return position, velocity

    @property
    def degree(self) -> int:
        return max(self.plan.states.layout(ref.variable).degree for ref in self.task.position) or 1

    def fill_path(self, frame: Frame, path: str, is_fresh: bool = False) -> None:
        series = [
            f"rq_stepped_x({frame.state(ref.variable, expressions.offset(frame, ref))}, "
            f"{self.degree}, now)"
            if is_fresh
            else expressions.state_series(frame, ref)
            for ref in self.task.position
        ]
        frame.out.line(f"rq_path_of({path}, now, {self.degree}, {', '.join(series)});")

    def quantum(self, frame: Frame, path: str) -> str:
        """Of its position, which is at the start of a path."""
        first = self.task.position[0]
        size = f"rq_size3(({path})->coefficients[0])"
        array, element = self.unit.array(first.variable), expressions.offset(frame, first)
        return f"rq_quantum(w, &{array}, {element}, {size})"

    def renew_slopes(self, frame: Frame, path: str) -> None:
        """A handler may ask before the position's integrator has seen its new velocity."""
        model = self.plan.program.model
        for k, (x, v) in enumerate(zip(self.task.position, self.task.velocity, strict=True)):
            if model.is_sequential and model.is_slope(v, x):
                slope = expressions.value(frame.fresh().but(reads="q"), v).real
                frame.out.line(f"{path}->coefficients[1][{k}] = {slope};")

    def tell_of_move(self, frame: Frame) -> None:
        if self.plan.updates_cell_lists and not frame.in_parallel:
            frame.out.line(f"rq_tell_of_move(w, {self.context}, particle);")

    def wake(self, frame: Frame, resource: Resource, aspect: Aspect = Aspect.VALUE) -> None:
        statements.wake(frame, [of_particle(Mode.WRITE, resource, self.task, aspect)])


class LocatorCode(ParticleCode):
    is_refreshed_at_start = False

    def refresh(self, frame: Frame) -> None:
        self.catch_up(frame)
        with frame.block(self.find_track(frame)) as inner:
            position, velocity = self.motion_arrays(inner)
            frame.out.line(f"rq_track_locate(world->mesh, track, {position}, {velocity});")
            self.tell_of_move(inner)
            statements.wake(inner, self.plan.footprints.own_writes(self.task))


class VelocityJumpCode(ParticleCode):
    is_refreshed_at_start = False

    def refresh(self, frame: Frame) -> None:
        with frame.block(self.find_track(frame)) as inner:
            frame.out.line("rq_track_turn(track);")
            statements.wake(inner, self.plan.footprints.own_writes(self.task))


class TrackerCode(ParticleCode):
    stepper: StepperCode | None = None

    @property
    def task(self) -> tasks.Tracker:
        assert isinstance(self.member.task, tasks.Tracker)
        return self.member.task

    @property
    def group(self) -> int:
        return self.family.number * 64 + self.member.bit.bit_length()

    def _horizon(self) -> list[str]:
        """The slots of the steps that will bring a new polynomial for the position."""
        position = [of_ref(Mode.READ, ref) for ref in self.task.position]
        integrators = [
            (m, m.task) for m in self.family.members if isinstance(m.task, tasks.Integrator)
        ]
        moving = [
            (m, t)
            for m, t in integrators
            if any(overlap(of_ref(Mode.WRITE, t.state), p) for p in position)
        ]
        reads = [
            read
            for member, _ in moving
            for read in member.inputs
            if read.aspect is Aspect.QUANTIZED
        ]
        return [
            f"a->slots[{self.family.slots.index(member)}]"
            for member, task in integrators
            if member.order is not None
            and (
                any(overlap(of_ref(Mode.WRITE, task.state), read) for read in reads)
                or ((member, task) in moving and not self.plan.states.is_exact(task))
            )
        ]

    def fields(self) -> list[str]:
        crosses, returns = f"bool crosses_{self.name}", f"uint8_t returns_{self.name}"
        return [
            *[crosses] * bool(self._horizon()),
            *[returns] * self._handles_bounces(),
            *[f"{self._leeway_type} leeway_{self.name}"] * self._has_leeway(),
        ]

    @property
    def _leeway_type(self) -> str:
        return "rq_deferred_line" if self.degree == 1 else "rq_deferred_parabola"

    def _has_leeway(self) -> bool:
        """Whether it flies on a line or a parabola that more than a crossing can change."""
        velocity = [of_ref(Mode.READ, ref) for ref in moving_refs(self.task)[3:]]
        forces = [
            read
            for member in self.family.members
            if isinstance(member.task, tasks.Integrator)
            and any(overlap(of_ref(Mode.WRITE, member.task.state), each) for each in velocity)
            for read in member.inputs
        ]
        return (
            self.degree <= 2
            and not (self.stepper or self._horizon())
            and any(
                access.mode is Mode.WRITE and overlap(access, read)
                for family in self.plan.families
                for member in family.members
                if isinstance(member.task, tasks.Handler | tasks.Alarm)
                for access in member.accesses
                for read in velocity + forces
            )
        )

    def _handles_bounces(self) -> bool:
        return any(isinstance(part, ir.Reinit) for part in walk(self.task))

    def subject(self) -> str:
        owner = self.task.position[0].variable.name.rpartition(".")[0]
        return self.for_instance(f"the crossings of the particle {owner}".rstrip())

    def can_repeat(self) -> bool:
        """It goes on through an edge or a bounce at once, unless `pre` must see each crossing."""
        changes = [access for access in self.member.accesses if access.mode is not Mode.READ]
        return not any(
            isinstance(woken.task, tasks.Commit)
            for write in changes
            for woken in self.plan.notifier.members_woken(write)
        )

    def place(self, frame: Frame) -> None:
        particle = expressions.integer(frame, self.task.id)
        position, velocity = self.motion_arrays(frame)
        is_lenient = int(self.plan.program.model.is_sequential)
        claim = f"(rq_claim){{{self.group}, (int32_t)instance}}"
        frame.out.line(
            f"rq_claim_particle(w, {frame.site()}, {self.task.world.world}, {particle}, {claim}, "
            f"{is_lenient}, {position}, {velocity});"
        )

    def refresh(self, frame: Frame) -> None:
        out = frame.out
        with frame.block(self.find_track(frame)) as inner:
            out.line("rq_path path;")
            self.fill_path(inner, "&path", is_fresh=bool(self.stepper))
            self._predict(inner)
            self.tell_of_move(inner)
            out.line(f"rq_tally_path({self.context}, particle, &path);")
            if self._horizon():
                out.line(f"a->crosses_{self.name} = next <= horizon;")
            out.line(f"{self.slot} = {'rq_min(next, horizon)' if self._horizon() else 'next'};")
            self.wake(inner, Resource.MOTION, Aspect.PATH)

    def _predict(self, frame: Frame) -> None:
        out, arguments = frame.out, "world->mesh, track, &path, now"
        if stepper := self.stepper:
            own = f"{stepper.system}, {stepper.mover(frame)}, {stepper.surface(frame)}"
            out.line(f"const double next = rq_predict_in_step({own}, &path, &{stepper.slot});")
            out.line("rq_track_prefetch(world->mesh, track);")
            stepper.prefetch_fields(frame)
            return
        if self._has_leeway():
            arguments = f"&a->leeway_{self.name}, {arguments}, slot != {self.slot_number}"
            out.line(f"const double next = {self._leeway_type}_predict({arguments});")
            return
        horizon = "INFINITY"
        for slot in self._horizon():
            horizon = slot if horizon == "INFINITY" else f"rq_min({horizon}, {slot})"
        out.line(f"const double horizon = {horizon};")
        out.line(f"const double next = rq_track_predict({arguments}, horizon);")
        out.line("rq_track_prefetch(world->mesh, track);")

    def step(self, frame: Frame) -> None:
        out, task = frame.out, self.task
        self.catch_up(frame)
        self.find_track(frame)
        out.line(f"dirty |= {self.bit};")
        if self.stepper:
            out.line(f"if ({self.stepper.stepper}.is_sliding) dirty |= {self.stepper.bit};")
        is_due = f"a->crosses_{self.name} && " if self._horizon() else ""
        if self._handles_bounces():
            with out.block(f"if ({is_due}rq_bounces_pile_up(track, now, &a->returns_{self.name}))"):
                out.line(
                    f"rq_throw_endless(w, {self.family.number}, instance, {self.slot_number});"
                )
        out.line("const double flight = now - track->instant;")
        with frame.block(f"if ({is_due}rq_track_cross(world->mesh, track, now))") as inner:
            out.line("w->counts.crossings++;")
            out.line(
                f"if (RQ_UNLIKELY(w->logs_crossings)) rq_log_crossing(w, {self.context}, particle);"
            )
            self.tell_of_move(inner)
            self._wake_for_new_volume(inner)
            if task.walls is not None:
                surface = expressions.integer(inner, task.walls)
                out.line(f"const int wall = rq_wall_met({self.context}, particle, (int){surface});")
            takes_arena = not all(map(statements.fits_on_stack, statements.locals_in(task.body)))
            with inner.arena(takes_arena):
                statements.run(inner.but(surroundings=task.body + task.closing), task.body)
                if task.walls is not None:
                    with inner.block("if (wall != RQ_WALL_OPEN)") as own:
                        self._meet_wall(own.fresh())
                statements.run(inner, task.closing)

    def _wake_for_new_volume(self, frame: Frame) -> None:
        """A crossing changes the members of two volumes only."""
        task = self.task
        write = of_particle(Mode.WRITE, Resource.LOCATION, task)
        volumes = (
            ir.QueryCall(f"particle_{which}VolumeID", task.world, (task.id,))
            for which in ("previous", "current")
        )
        statements.wake(frame, [dataclasses.replace(write, volume=volume) for volume in volumes])

    def _meet_wall(self, frame: Frame) -> None:
        out, task = frame.out, self.task
        position, velocity = self.motion_arrays(frame)
        out.line(
            f"const int effect = rq_wall_apply({self.context}, particle, wall, "
            f"{position}, {velocity});"
        )
        out.line(f"rq_check(w, {self.context}, {frame.site()});")
        if self.degree > 1 and len(moving_refs(task)) == 6:
            with frame.block("if (effect & RQ_WALL_TURNED)") as inner:
                out.line("rq_path path;")
                self.fill_path(inner, "&path")
                out.line(
                    f"rq_hop_if_resting({self.context}, particle, wall, &path, flight, "
                    f"{self.quantum(inner, '&path')}, {velocity});"
                )
        turns = "RQ_WALL_TURNED" + " | RQ_WALL_ROTATED" * (len(moving_refs(task)) == 6)
        with frame.block(f"if (effect & ({turns}))") as inner:
            if len(moving_refs(task)) < 6:
                out.line(f"rq_throw_unturnable(w, {frame.site()});")
            for k, ref in enumerate(moving_refs(task)[3:]):
                statements.reinit(inner, ref, Value(f"{velocity}[{k}]", Kind.REAL))
        with frame.block("if (effect & RQ_WALL_MOVED)") as inner:
            self.wake(inner, Resource.LOCATION)
            for k, ref in enumerate(task.position):
                statements.reinit(
                    inner, ref, Value(f"{position}[{k}]", Kind.REAL), keeps_volume=True
                )
        with frame.block("if (effect & RQ_WALL_REMOVED)") as inner:
            self.wake(inner, Resource.LIFE)
        self.tell_of_move(frame)


def write_motion(unit: Unit, world: int, trackers: Sequence[TrackerCode]) -> str:
    """The two functions of a world's `rq_motion`, which any thread may call. Returns its value."""
    out = Writer()

    def for_claim(action: str) -> None:
        out.line(f"const rq_claim claim = w->simulation->claims[{world}][particle];")
        out.line("const int64_t instance = claim.instance;")
        for code in trackers:
            with Frame(unit, out, checks=False).block(f"if (claim.group == {code.group})") as frame:
                bind_instance(frame, code.family)
                if action == "path":
                    code.fill_path(frame, "path")
                    code.renew_slopes(frame, "path")
                else:
                    for k, value in enumerate(code.motion(frame)):
                        out.line(f"states[{k}] = {value};")
                out.line("return;" if action == "path" else "continue;")

    with out.block(
        f"static void sample_{world}(void *data, int32_t first, int32_t count, "
        "double now, double *states)"
    ):
        out.line("rq_worker *const w = data;")
        out.line("rq_array *const v = w->arrays;")
        with out.block(
            "for (int32_t particle = first; particle < first + count; particle++, states += 6)"
        ):
            for_claim("sample")
            out.line("memset(states, 0, 6 * sizeof *states);")
    with out.block(
        f"static void path_{world}(void *data, int32_t particle, double now, rq_path *path)"
    ):
        out.line("rq_worker *const w = data;")
        out.line("rq_array *const v = w->arrays;")
        for_claim("path")
        out.line("*path = (rq_path){.time = now, .degree = 1};")
    unit.parts.append(out)
    return f"&(rq_motion){{w, sample_{world}, path_{world}}}"
