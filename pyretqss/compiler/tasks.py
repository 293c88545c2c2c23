"""What the engine schedules, and the statements that only the compiler makes.

A task has inputs. When one changes, the task is refreshed: it works out when it is next due. When
it is due, it takes its step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyretqss import ir
from pyretqss.errors import Location
from pyretqss.ir import algebra
from pyretqss.ir.expressions import node
from pyretqss.ir.traversal import rewrite

Body = tuple[ir.Statement, ...]


@node
class Domain(ir.Node):
    """Rectangular loops in steps of 1. An instance whose guard is false does nothing."""

    loops: tuple[ir.Loop, ...] = ()
    guard: ir.Expr = algebra.TRUE

    def over(self, body: Sequence[ir.Statement]) -> Body:
        return algebra.in_loops(self.loops, algebra.when(self.guard, body))


@node
class Task(ir.Node):
    domain: Domain
    prologue: Body = field(default=(), kw_only=True)  # runs before its inputs are read
    location: Location | None = field(default=None, compare=False, kw_only=True)


@node
class Integrator(Task):
    state: ir.Ref
    value: ir.Expr


@node
class Watch(Task):
    """Keeps `target` equal to `value > 0`, `value >= 0`, `floor(value)`, or `time >(=) value`."""

    target: ir.Ref
    kind: str  # "relation", "floor" or "time"
    value: ir.Expr
    is_strict: bool = False

    @property
    def literal(self) -> ir.Expr:
        relation = ">" if self.is_strict else ">="
        if self.kind == "time":
            return algebra.op(relation, ir.Time(), self.value)
        if self.kind == "floor":
            return algebra.op("floor", self.value)
        return algebra.op(relation, self.value, algebra.ZERO)


@node
class Clock(Task):
    pulse: ir.Ref
    start: ir.Expr
    interval: ir.Expr


@node
class Handler(Task):
    branches: tuple[ir.Branch, ...]
    fires_at_start: bool = False  # if a condition holds from the start
    is_settling: bool = False  # see ir.Event


@node
class Alarm(Task):
    """A classic timer."""

    at: ir.Expr
    body: Body


@node
class Commit(Task):
    """Runs at the end of each round in which its condition holds."""

    condition: ir.Expr
    body: Body


@node
class ParticleTask(Task):
    world: ir.WorldRef
    id: ir.Expr
    position: tuple[ir.Ref, ...]
    velocity: tuple[ir.Expr, ...]


@node
class Tracker(ParticleTask):
    """Predicts crossings. At each, runs `body`, then the wall, then `closing`."""

    walls: ir.Expr | None = None
    body: Body = ()
    closing: Body = ()


@node
class Stepper(ParticleTask):
    """Steps the states `rows` as one. In their derivatives, `rates`, they are the `unknowns`."""

    walls: ir.Expr | None
    rows: tuple[ir.Ref, ...]
    unknowns: tuple[ir.Ref, ...]
    rates: tuple[ir.Expr, ...]
    degree: int  # of their polynomials


@node
class Meeter(ParticleTask):
    """Predicts meetings with particles, and a sphere's with walls. Both of a pair run `body`."""

    walls: ir.Expr | None = None
    body: Body = ()


@node
class Locator(ParticleTask):
    """Finds a particle's volume after its position jumped."""


@node
class VelocityJump(ParticleTask):
    """Tells the tracker that the velocity jumped."""


@node
class Tabulate(ir.Expr):
    """As an argument only: an array with one element for each turn of the loops."""

    loops: tuple[ir.Loop, ...]
    element: ir.Expr


@node
class Count(ir.Statement):
    """Counts one event."""


@node
class UseStream(ir.Statement):
    """Says what random stream -1 stands for from here on."""

    stream: ir.Expr


@node
class NoNotify(ir.Statement):
    """Writes that wake no task."""

    body: Body


@node
class ParallelLoop(ir.Statement):
    """A global handler's loop. Threads share it if its turns are independent."""

    loop: ir.Loop
    body: Body
    is_independent: bool
    captured: tuple[ir.Variable, ...]  # the handler's locals that the loop reads
    reads_neighbors: bool
    family: int | None  # an island family of which each turn may refresh its own agent at once


@dataclass
class Program:
    """A model on its way through the passes."""

    model: ir.Model
    setup: Body = ()
    tasks: list[Task] = field(default_factory=list)
    hidden: dict[ir.Variable, None] = field(default_factory=dict)  # the compiler's own variables
    starts: list[Body] = field(default_factory=list)  # their start values, in no order yet
    pulses: set[ir.Variable] = field(default_factory=set)  # true for single rounds only
    initial: ir.Ref | None = None  # the pulse of `initial()`
    readers: dict[ir.Variable, ir.Expr] = field(default_factory=dict)  # of algebraic variables
    origins: dict[ir.Expr, Location] = field(default_factory=dict)  # of inlined equations
    has_sensors: bool = False  # whether equations read the particles within a distance
    publication: Body = ()  # sets the properties that equations define
    scratch: set[ir.Variable] = field(default_factory=set)
    shadows: dict[ir.Variable, ir.Variable] = field(default_factory=dict)  # what `pre` reads

    def hide(self, purpose: str, dims: Sequence[ir.Expr | None]) -> ir.Variable:
        variable = ir.Variable(
            f"{purpose} {len(self.hidden)}", role=ir.Role.DISCRETE, dims=(*dims,)
        )
        self.hidden[variable] = None
        return variable

    def hide_for(self, purpose: str, loops: Sequence[ir.Loop]) -> ir.Ref:
        """A new variable with one element for each turn of the loops."""
        dims = [algebra.op("max", algebra.count(loop), algebra.ZERO) for loop in loops]
        return ir.Ref(self.hide(purpose, dims), tuple(map(algebra.position, loops)))

    def rewrite_readers(self, change: Callable[[Any], Any]) -> None:
        """All at once, since they share their parts."""
        values = rewrite(tuple(self.readers.values()), change)
        self.readers = dict(zip(self.readers, values, strict=True))

    def trackers(self) -> list[Tracker]:
        return [task for task in self.tasks if isinstance(task, Tracker)]


def domain_index(depth: int) -> ir.Index:
    """Domains name their indices by depth, so that equal ranges give equal domains."""
    return ir.Index(f"${depth}")


def element_loops(variable: ir.Variable) -> tuple[ir.Loop, ...]:
    return tuple(
        ir.Loop(domain_index(depth), algebra.ONE, dim or algebra.ZERO)
        for depth, dim in enumerate(variable.dims)
    )


def any_element(variable: ir.Variable) -> ir.Ref:
    return ir.Ref(variable, tuple(loop.index for loop in element_loops(variable)))
