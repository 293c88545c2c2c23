"""The code that joins particles to the events between them, in clib/src/contacts."""

from collections.abc import Sequence

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.footprints import moving_refs
from pyretqss.compiler.c import expressions, statements
from pyretqss.compiler.c.frame import Frame, function
from pyretqss.compiler.c.particles import ParticleCode, TrackerCode
from pyretqss.compiler.c.task_code import bind_instance
from pyretqss.compiler.c.text import Kind, Value
from pyretqss.compiler.c.unit import Unit
from pyretqss.compiler.effects import Access
from pyretqss.queries.schema import Mode, Resource

_DISTURBED = ir.Index("disturbed")


class MeeterCode(ParticleCode):
    @property
    def task(self) -> tasks.Meeter:
        assert isinstance(self.member.task, tasks.Meeter)
        return self.member.task

    @property
    def takes_turns(self) -> bool:
        """Whether `pre` must see each of a particle's meetings."""
        return not self.plan.program.model.is_sequential and any(
            isinstance(task, tasks.Meeter) and task.body for task in self.plan.program.tasks
        )

    def subject(self) -> str:
        owner = self.task.position[0].variable.name.rpartition(".")[0]
        return self.for_instance(f"the meetings of the particle {owner}".rstrip())

    def can_repeat(self) -> bool:
        return not self.takes_turns

    def _describe(self, frame: Frame) -> None:
        """Names `meeter` and `path`."""
        frame.out.line("rq_path path;")
        self.fill_path(frame, "&path")
        walls = "0" if self.task.walls is None else expressions.integer(frame, self.task.walls)
        quantum = self.quantum(frame, "&path")
        frame.out.line(f"const rq_meeter meeter = {{particle, (int){walls}, {quantum}}};")

    def start(self, frame: Frame) -> None:
        with frame.block(self.find_track(frame)) as inner:
            self._follow(inner)

    def _follow(self, frame: Frame) -> None:
        self._describe(frame)
        frame.out.line(f"rq_meetings_follow({self.context}, &meeter, &path);")
        frame.out.line(f"rq_check(w, {self.context}, {frame.site()});")

    def refresh(self, frame: Frame) -> None:
        with frame.block(self.find_track(frame)) as inner:
            self._follow(inner)
            frame.out.line(f"{self.slot} = rq_meetings_predict({self.context}, &meeter);")
            self._wake_disturbed(inner)

    def step(self, frame: Frame) -> None:
        out, context = frame.out, self.context
        self.catch_up(frame)
        self.find_track(frame)
        self._describe(frame)
        turn = "w->simulation->clock.cursor.round" if self.takes_turns else "-1"
        out.line(f"const rq_meeting *const meeting = rq_meetings_step({context}, &meeter, {turn});")
        out.line(f"rq_check(w, {context}, {frame.site()});")
        out.line("const bool is_kicked = meeting->kind >= RQ_MET_COLLISION;")
        out.line("for (int k = 0; k < 2 * meeting->count; k++)")
        out.line(
            f"    meet_{self.task.world.world}(w, meeting, k % meeting->count, k < meeting->count);"
        )
        out.line(f"rq_meetings_end({context});")
        out.line(f"rq_check(w, {context}, {frame.site()});")
        out.line(f"{self.slot} = is_kicked ? INFINITY : rq_meetings_predict({context}, &meeter);")
        self._wake_disturbed(frame)

    def _wake_disturbed(self, frame: Frame) -> None:
        if not self.plan.program.has_sensors:
            return
        take = f"rq_meetings_take_disturbed({self.context})"
        with frame.block(f"for (int64_t other; (other = {take});)") as inner:
            inner.names[_DISTURBED] = Value("other", Kind.INT)
            write = Access(Mode.WRITE, Resource.SURROUNDINGS, (_DISTURBED,), world=self.task.world)
            statements.wake(inner, [write])

    def take_effect(self, frame: Frame) -> None:
        """What a meeting does to one of its particles, which need not be the running agent's."""
        out, velocity = frame.out, moving_refs(self.task)[3:]
        with frame.block("if (meeting->kind >= RQ_MET_COLLISION)") as inner:
            if len(velocity) < 3:
                out.line(
                    f"if (context->world->alive[particle]) rq_throw_unturnable(w, {frame.site()});"
                )
            for axis, ref in enumerate(velocity):
                kicked = f"{expressions.value(inner, ref).real} + meeting->kicks[k][{axis}]"
                statements.reinit(inner, ref, Value(f"({kicked})", Kind.REAL))
            self.wake(inner, Resource.PREDICTION)
            with inner.block("if (!context->world->alive[particle])") as own:
                self.wake(own, Resource.LIFE)
        with frame.block("else") as inner:
            self.wake(inner, Resource.SURROUNDINGS)


def write_meet(unit: Unit, meeters: Sequence[MeeterCode], trackers: Sequence[TrackerCode]) -> None:
    """For each world, the function that acts on one particle of a meeting, or runs its handlers."""
    groups = {code.task.position: code.group for code in trackers}
    for world in sorted({code.task.world.world for code in meeters}):
        signature = (
            f"static void meet_{world}(rq_worker *w, const rq_meeting *meeting, int k, bool acts)"
        )
        with function(unit, signature, wakes=True) as frame:
            frame.out.line(f"rq_context *const context = {unit.context(world)};")
            frame.out.line("const int32_t particle = meeting->particles[k];")
            frame.out.line(f"const rq_claim claim = w->simulation->claims[{world}][particle];")
            frame.out.line("const int64_t instance = claim.instance;")
            for code in (each for each in meeters if each.task.world.world == world):
                with frame.block(f"if (claim.group == {groups[code.task.position]})") as inner:
                    inner.location = code.task.location
                    bind_instance(inner, code.family)
                    with inner.block("if (acts)") as own:
                        code.take_effect(own)
                    with inner.block("else") as own:
                        statements.run_handler(own.fresh(), code.task.body)
