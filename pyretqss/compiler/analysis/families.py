"""Tasks over one domain form a family. A family whose instances share nothing runs as islands."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.footprints import Footprints
from pyretqss.compiler.analysis.states import States
from pyretqss.compiler.effects import Access, Effects, Other, conflict, overlap
from pyretqss.compiler.passes.rewriting import stable_order
from pyretqss.ir import algebra
from pyretqss.queries.schema import Mode, Resource

# An agent has one dirty bit a task. It scans all its slots at each step, so scalars, which gain
# nothing from staying together, go in smaller families.
_MOST_TASKS, _MOST_SCALAR_TASKS = 64, 24

_REFRESH_ORDER = (
    tasks.Locator,
    tasks.Stepper,
    tasks.Integrator,
    tasks.VelocityJump,
    tasks.Tracker,
    tasks.Meeter,
    tasks.Watch,
    tasks.Clock,
    tasks.Alarm,
    tasks.Handler,
    tasks.Commit,
)


@dataclass(eq=False)
class Member:
    """A task in its family."""

    task: tasks.Task
    inputs: list[Access]
    accesses: list[Access]
    order: int | None = None  # among what is due at one instant; None if it is never due
    bit: int = 0
    needs_islands: bool = False  # to have caught up before it runs


@dataclass(eq=False)
class Family:
    number: int
    domain: tasks.Domain
    members: list[Member]  # in the order of their refreshes
    is_island: bool = False
    ids: list[ir.Expr] = field(default_factory=list)  # of the particles that it tracks

    @property
    def slots(self) -> list[Member]:
        due = [member for member in self.members if member.order is not None]
        return sorted(due, key=lambda member: member.order or 0)

    def partner(self, member: Member) -> Member | None:
        """The stepper of a tracker, or the tracker of a stepper."""
        return _partner(member, self.members)

    @property
    def accesses(self) -> list[Access]:
        return list(dict.fromkeys(a for member in self.members for a in member.accesses))


def _partner(member: Member, others: Iterable[Member]) -> Member | None:
    task = member.task
    if not isinstance(task, tasks.Tracker | tasks.Stepper):
        return None
    kind = tasks.Stepper if isinstance(task, tasks.Tracker) else tasks.Tracker
    return next(
        (m for m in others if isinstance(m.task, kind) and m.task.position == task.position), None
    )


def _by_holder(accesses: Iterable[Access]) -> dict[object, list[Access]]:
    """All resources go together, since one of them stands for everything."""
    groups: dict[object, list[Access]] = defaultdict(list)
    for access in accesses:
        groups[Resource if isinstance(access.holder, Resource) else access.holder].append(access)
    return groups


def conflicts(these: Iterable[Access], those: Iterable[Access]) -> list[tuple[Access, Access]]:
    others = _by_holder(those)
    return [
        (a, b)
        for holder, group in _by_holder(these).items()
        for a in group
        for b in others.get(holder, ())
        if conflict(a, b)
    ]


def are_own_particles(
    a: Access, own: Collection[ir.Expr], b: Access, other: Collection[ir.Expr]
) -> bool:
    """Whether each belongs to the particle that makes it. No two particles have one ID."""
    return a.holder is b.holder and any(
        i in own and j in other for i, j in zip(a.indices, b.indices, strict=True)
    )


class Independence:
    """Whether the turns of some loops can run in any order, or at once."""

    def __init__(
        self, loops: Sequence[ir.Loop], ids: Collection[ir.Expr], effects: Effects
    ) -> None:
        self.loops, self.ids, self.effects = loops, ids, effects

    def is_fixed(self, expr: ir.Expr) -> bool:
        return not algebra.free_indices(expr) and self.effects.is_constant(expr)

    def stay_apart(self, a: Access, b: Access) -> bool:
        """Whether they meet only when one turn makes both."""
        if a.holder is not b.holder:
            return False
        if are_own_particles(a, self.ids, b, self.ids):
            return True
        shared = [
            algebra.linear(i)
            for i, j in zip(a.indices, b.indices, strict=True)
            if i is not None and i == j
        ]
        return all(
            any(
                loop.index in form
                and all(term in (None, loop.index) or self.is_fixed(term) for term in form if term)
                for form in shared
            )
            for loop in self.loops
        )

    def shared_sums(self, accesses: Sequence[Access]) -> set[object]:
        """What several turns add to. A query always puts its additions off."""
        adds = [access for access in accesses if access.mode is Mode.ADD]
        return {
            a.holder
            for a in adds
            for b in adds
            if overlap(a, b) and (isinstance(a.holder, Resource) or not self.stay_apart(a, b))
        }

    def holds(self, accesses: Sequence[Access]) -> bool:
        sums = self.shared_sums(accesses)
        keys = [a.key for a in accesses if a.mode is not Mode.READ and a.is_property]
        return all(key is not None and self.is_fixed(key) for key in keys) and all(
            self.stay_apart(a, b) and not (Mode.ADD in (a.mode, b.mode) and a.holder in sums)
            for a, b in conflicts(accesses, accesses)
        )


def _number_in_order(members: list[Member], states: States) -> int:
    """Steps, then what sets conditions, then events, then commits. Gives the first event's."""
    order = first_event = 1
    for kinds in (
        (tasks.Watch, tasks.Clock),
        (tasks.Tracker, tasks.Meeter, tasks.Handler, tasks.Alarm),
        (tasks.Commit,),
    ):
        first_event = order if tasks.Handler in kinds else first_event
        for member in members:
            if isinstance(member.task, kinds):
                member.order, order = order, order + 1
    for member in members:
        task = member.task
        if isinstance(task, tasks.Stepper) or (
            isinstance(task, tasks.Integrator) and states.layout(task.state.variable).is_quantized
        ):
            member.order = 0
    return first_event


def _in_refresh_order(members: list[Member]) -> list[Member]:
    """A state that is its own q is refreshed before the derivatives that read it."""
    members = sorted(members, key=lambda member: _REFRESH_ORDER.index(type(member.task)))
    writers: dict[object, list[int]] = defaultdict(list)
    for place, member in enumerate(members):
        if isinstance(member.task, tasks.Integrator) and member.order is None:
            writers[member.task.state.variable].append(place)

    def needs(place: int) -> list[int]:
        if not isinstance(members[place].task, tasks.Integrator | tasks.Stepper):
            return []
        return [other for read in members[place].inputs for other in writers.get(read.holder, ())]

    return [members[place] for place in stable_order(len(members), needs)]


def _split(group: list[Member], size: int) -> Iterator[list[Member]]:
    """Families of at most `size`. A stepper goes with its tracker."""
    places = {member: place for place, member in enumerate(group)}
    steppers = [member for member in group if isinstance(member.task, tasks.Stepper)]
    family: list[Member] = []
    for member in (each for each in group if not isinstance(each.task, tasks.Stepper)):
        together = [member, *filter(None, [_partner(member, steppers)])]
        if len(family) + len(together) > size:
            yield sorted(family, key=places.__getitem__)
            family = []
        family += together
    yield sorted(family, key=places.__getitem__)


def form_families(program: tasks.Program, footprints: Footprints) -> tuple[list[Family], int]:
    """The families, and the order of the first event."""
    members = [
        Member(task, footprints.inputs(task), footprints.all(task)) for task in program.tasks
    ]
    first_event = _number_in_order(members, footprints.states)
    by_domain: dict[tasks.Domain, list[Member]] = defaultdict(list)
    for member in _in_refresh_order(members):
        by_domain[member.task.domain].append(member)

    families: list[Family] = []
    for domain, group in by_domain.items():
        for own in _split(group, _MOST_TASKS if domain.loops else _MOST_SCALAR_TASKS):
            family = Family(len(families), domain, own)
            for place, member in enumerate(family.members):
                member.bit = 1 << place
            family.ids = [m.task.id for m in family.members if isinstance(m.task, tasks.Tracker)]
            families.append(family)
    return families, first_event


def _is_left_alone(family: Family, others: Sequence[Family]) -> bool:
    """Whether only global tasks touch it from outside, and none of them follows its changes."""
    accesses = family.accesses
    for other in others:
        reads = [read for member in other.members for read in member.inputs]
        touched = other.accesses if other.domain.loops else reads
        for a, b in conflicts(accesses, touched):
            if not are_own_particles(a, family.ids, b, other.ids) and a.holder is not Other.SERIAL:
                return False
    return True


def find_islands(families: Sequence[Family], effects: Effects) -> None:
    for family in families:
        loops = family.domain.loops
        family.is_island = (
            bool(loops)
            and Independence(loops, family.ids, effects).holds(family.accesses)
            and _is_left_alone(family, [other for other in families if other is not family])
        )
    for island in (family for family in families if family.is_island):
        accesses = island.accesses
        for family in (each for each in families if not each.domain.loops):
            for member in family.members:
                member.needs_islands |= any(
                    not are_own_particles(a, island.ids, b, family.ids)
                    for a, b in conflicts(accesses, member.accesses)
                )
