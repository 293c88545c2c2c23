"""Which tasks a write wakes, as statements that mark them."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.families import Family, Member, are_own_particles
from pyretqss.compiler.effects import Access, Aspect, Effects, overlap
from pyretqss.ir import algebra
from pyretqss.ir.algebra import FALSE, ONE, TRUE, ZERO, op
from pyretqss.ir.expressions import node
from pyretqss.queries.schema import Mode, Resource


@node
class Mark(ir.Statement):
    """Marks tasks as dirty.

    `whom` is "self", "one" (`args` are its loop indices), "all", or "table" (`args` are the table's
    number and the element). "output" marks no task, but a change that is to be recorded.
    """

    whom: str
    family: int = 0
    args: tuple[ir.Expr, ...] = ()
    bits: int = 0


@dataclass(frozen=True)
class Scope:
    """Where a write stands."""

    family: Family | None = None
    loops: tuple[ir.Loop, ...] = ()

    def within(self, *loops: ir.Loop) -> "Scope":
        return Scope(self.family, self.loops + loops)


@dataclass(frozen=True)
class _Reader:
    family: Family
    member: Member
    read: Access


def element_of(access: Access) -> ir.Expr:
    """One number for the element that an access names."""
    dims = access.holder.dims if isinstance(access.holder, ir.Variable) else (ONE,)
    total: ir.Expr = ZERO
    for index, dim in zip(access.indices, dims, strict=True):
        assert index is not None and dim is not None
        total = algebra.plus(op("*", total, dim), algebra.whole(index))
    return total


class Notifier:
    def __init__(
        self, families: Sequence[Family], watched: Sequence[Access], effects: Effects
    ) -> None:
        self.effects = effects
        self.watched = watched
        self.tables: dict[tuple[Family, Access], int] = {}
        self.readers: dict[object, list[_Reader]] = defaultdict(list)
        for family in families:
            for member in family.members:
                for read in dict.fromkeys(member.inputs):
                    self.readers[self._group(read)].append(_Reader(family, member, read))
        self.writes = [a for family in families for a in family.accesses if a.mode is not Mode.READ]
        self.ids = {(family.domain.loops, id) for family in families for id in family.ids}

    @staticmethod
    def _group(access: Access) -> object:
        return Resource if isinstance(access.holder, Resource) else access.holder

    def _is_static(self, expr: ir.Expr | None) -> bool:
        """Whether nothing changes it once the set-up has ended."""
        return expr is not None and all(
            access.is_parameter
            or (
                access.mode is Mode.READ
                and (access.is_property or access.holder is Resource.RULE)
                and not any(overlap(access, write) for write in self.writes)
            )
            for access in self.effects.of(expr)
        )

    def _readers_of(self, write: Access) -> Iterator[_Reader]:
        for reader in self.readers.get(self._group(write), ()):
            if reader.read.aspect is write.aspect and overlap(write, reader.read):
                yield reader

    def members_woken(self, write: Access) -> list[Member]:
        return [reader.member for reader in self._readers_of(write)]

    def families_reading(self, resource: Resource) -> tasks.Body:
        """Marks for a change, by a user's C, of any part of a resource."""
        write = Access(Mode.WRITE, resource, (None,))
        readers = [reader for reader in self._readers_of(write) if reader.read.holder is resource]
        return _merged((TRUE, Mark("all", r.family.number, bits=r.member.bit)) for r in readers)

    def marks(self, writes: Iterable[Access], scope: Scope) -> tasks.Body:
        return _merged((condition, mark) for condition, mark, _ in self._all_marks(writes, scope))

    def marks_by_need(self, write: Access, scope: Scope) -> tuple[tasks.Body, tasks.Body]:
        """The marks for any assignment, and those for one that changes the value.

        A timer that is set to the time that it already holds fires again.
        """
        found = list(self._all_marks((write,), scope))
        always, on_change = (
            _merged((condition, mark) for condition, mark, is_timer in found if is_timer == wanted)
            for wanted in (True, False)
        )
        return always, on_change

    def _all_marks(
        self, writes: Iterable[Access], scope: Scope
    ) -> Iterator[tuple[ir.Expr, ir.Statement, bool]]:
        for write in writes:
            for read in self.watched:
                if read.aspect is write.aspect and overlap(read, write):
                    yield self._is_watched(read, write, scope), Mark("output"), False
            for reader in self._readers_of(write):
                condition, mark = self._mark(write, reader, scope)
                is_exact = isinstance(mark, Mark) and mark.whom != "all"
                if condition != FALSE:
                    yield condition, mark, is_exact and isinstance(reader.member.task, tasks.Alarm)

    def _is_watched(self, read: Access, write: Access, scope: Scope) -> ir.Expr:
        if not isinstance(read.holder, ir.Variable) or any(x.step != ONE for x in read.loops):
            return TRUE
        pattern = [index if self._is_static(index) else None for index in read.indices]
        loops = [loop for loop in read.loops if self._is_fixed(loop)]
        return algebra.solve(pattern, write.indices, loops, scope.loops)[1]

    def _is_fixed(self, loop: ir.Loop) -> bool:
        ends = (loop.first, loop.last)
        return all(map(self._is_static, ends)) and not algebra.free_indices(ends)

    def _mark(self, write: Access, reader: _Reader, scope: Scope) -> tuple[ir.Expr, ir.Statement]:
        family, read, bit = reader.family, reader.read, reader.member.bit
        loops = family.domain.loops
        own = tuple(loop.index for loop in loops)
        everyone = Mark("all", family.number, bits=bit)
        if read.holder is not write.holder:
            return TRUE, everyone
        if read.volume is not None and write.volume is not None:
            read, write = (dataclasses.replace(a, indices=(a.volume,)) for a in (read, write))

        # A particle's ID names its instance, whatever the formula.
        pairs = list(zip(read.indices, write.indices, strict=True))
        if set(loops) <= set(scope.loops) and any(
            r == w and (loops, r) in self.ids for r, w in pairs
        ):
            return TRUE, self._one(reader, own, scope)
        if scope.family and are_own_particles(read, family.ids, write, scope.family.ids):
            return FALSE, everyone

        pattern = [index if self._is_static(index) else None for index in read.indices]
        values, condition = algebra.solve(pattern, write.indices, loops, scope.loops)
        if len(values) == len(loops):
            return condition, self._one(reader, tuple(values[index] for index in own), scope)
        if None not in (*pattern, *write.indices) and algebra.free_indices(read.indices) & set(own):
            table = self.tables.setdefault((family, read), len(self.tables))
            return TRUE, Mark("table", family.number, (ir.Constant(table), element_of(write)), bit)
        for index, volume in pairs:
            if volume is not None and (inside := self._members(index, volume, reader)):
                return condition, inside
        return condition, everyone

    def _one(self, reader: _Reader, indices: tuple[ir.Expr, ...], scope: Scope) -> Mark:
        family = reader.family
        if scope.family is family and indices == tuple(loop.index for loop in family.domain.loops):
            return Mark("self", family.number, bits=reader.member.bit)
        return Mark("one", family.number, indices, reader.member.bit)

    def _members(
        self, index: ir.Expr | None, volume: ir.Expr, reader: _Reader
    ) -> ir.Statement | None:
        """What a particle reads of its own volume concerns only the particles that are in it."""
        if isinstance(index, ir.Op) and index.name == "trunc":  # as a classic model's IDs are reals
            (index,) = index.args
        if not (isinstance(index, ir.QueryCall) and index.name == "particle_currentVolumeID"):
            return None
        loops, turn = reader.family.domain.loops, ir.Index("member")
        particle = ir.QueryCall("volume_IDOfParticleInside", index.world, (volume, turn))
        if not self._is_static(index.args[0]):
            return None
        values, condition = algebra.solve(index.args, (particle,), loops, ())
        if len(values) < len(loops):
            return None
        mark = Mark(
            "one",
            reader.family.number,
            tuple(values[each.index] for each in loops),
            reader.member.bit,
        )
        count = ir.QueryCall("volume_countParticlesInside", index.world, (volume,))
        exists = op(
            "and",
            op(">=", volume, ZERO),
            op("<=", volume, ir.QueryCall("geometry_countVolumes", index.world)),
        )
        return ir.If(exists, (ir.For(ir.Loop(turn, ONE, count), algebra.when(condition, (mark,))),))


def reads_of(
    program: tasks.Program, variable: ir.Variable, parts: Iterable[ir.Selection]
) -> Iterator[ir.Expr]:
    """What reads the chosen parts of a variable; or all of it, if none is chosen."""
    for part in [each for each in parts if each.variable is variable] or [ir.Selection(variable)]:
        read = program.readers.get(variable) or tasks.any_element(variable)
        for loop, bounds in zip(tasks.element_loops(variable), part.ranges, strict=False):
            if bounds:
                read = ir.Reduce("sum", ir.Loop(loop.index, bounds[0], bounds[2], bounds[1]), read)
        yield read


def _merged(found: Iterable[tuple[ir.Expr, ir.Statement]]) -> tasks.Body:
    """One statement for all the bits that go to the same agents under the same condition."""
    bits: dict[tuple[ir.Expr, ir.Statement], int] = defaultdict(int)
    for condition, mark in found:
        if isinstance(mark, Mark):
            bits[condition, dataclasses.replace(mark, bits=0)] |= mark.bits
        else:
            bits[condition, mark] = 0
    return tuple(
        statement
        for (condition, mark), total in bits.items()
        for statement in algebra.when(
            condition, (dataclasses.replace(mark, bits=total) if isinstance(mark, Mark) else mark,)
        )
    )


def restart_writes(write: Access, has_jumped: bool = True) -> list[Access]:
    """What a `reinit` changes of its state."""
    aspects = (
        Aspect.VALUE,
        Aspect.QUANTIZED,
        Aspect.RESTART,
        Aspect.JUMP if has_jumped else Aspect.KINK,
    )
    return [write.but(aspect) for aspect in aspects]
