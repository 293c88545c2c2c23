"""Equations, events and the model that holds them.

Each part stands for one instance at every value of its `loops`, whose bounds are fixed once the
set-up ends. Each index of a target is a fixed value, or `a * i + b` in one loop's index.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyretqss.errors import Location
from pyretqss.ir.expressions import Expr, Loop, Node, Ref, Variable, WorldRef, node
from pyretqss.ir.statements import Assert, External, Statement


@node
class Derivative(Node):
    loops: tuple[Loop, ...]
    state: Ref
    value: Expr
    location: Location | None = field(default=None, compare=False)


@node
class Algebraic(Node):
    """An equation solved for its unknown. Engines sort these, and refuse a loop among them."""

    loops: tuple[Loop, ...]
    target: Ref
    value: Expr
    location: Location | None = field(default=None, compare=False)


@node
class Timer(Expr):
    """As a branch's only condition: the classic `time > at`, which a handler moves on."""

    at: Expr


@node
class Branch(Node):
    """Runs when any of its conditions turns true."""

    conditions: tuple[Expr, ...]
    body: tuple[Statement, ...]


@node
class Event(Node):
    """`when` and its `elsewhen`s: of the branches that are due, the first runs.

    One that `is_settling` searches for the solution of an algebraic loop. It comes first, and after
    it the relations switch again, so that no other event and no `pre` sees a trial.
    """

    loops: tuple[Loop, ...]
    branches: tuple[Branch, ...]
    location: Location | None = field(default=None, compare=False)
    is_settling: bool = False


@node
class Particles(Node):
    """States that are tracked. An ID beyond the world's count of particles is not.

    The engine locates each when the set-up ends, and again after a `Reinit` of its position.
    `walls` is a RetQSS.Walls value for the surface; None also ignores walls on faces and volumes.
    """

    loops: tuple[Loop, ...]
    world: WorldRef
    id: Expr
    position: tuple[Ref, ...]
    velocity: tuple[Ref, ...]
    walls: Expr | None = None
    location: Location | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Selection:
    """Elements of a variable: for each leading dimension, (first, step, last), or None for all."""

    variable: Variable
    ranges: tuple[tuple[Expr, Expr, Expr] | None, ...] = ()


@dataclass(frozen=True)
class Experiment:
    """What the model says of its run. None leaves the choice to the defaults."""

    start_time: float = 0.0
    stop_time: float | None = None
    interval: float | None = None
    per_change: bool = False
    method: str | None = None
    relative_tolerance: tuple[float, ...] = ()  # one value, or one a scalar state
    absolute_tolerance: tuple[float, ...] = ()
    outputs: tuple[Selection, ...] | None = None


@dataclass(eq=False)
class Model:
    name: str
    variables: tuple[Variable, ...]  # in order of declaration; no LOCAL ones
    setup: tuple[Statement, ...]  # declarations, then initial equations and algorithms, sorted
    derivatives: tuple[Derivative, ...] = ()
    algebraics: tuple[Algebraic, ...] = ()
    events: tuple[Event, ...] = ()  # in the order in which they run: see `ordering.events`
    particles: tuple[Particles, ...] = ()
    invariants: tuple[tuple[tuple[Loop, ...], Assert], ...] = ()  # asserts outside any `when`
    worlds: int = 0  # each starts empty, and the set-up fills it through queries
    is_sequential: bool = False  # classic: handlers run as written, and `Reinit` acts at once
    checks_arithmetic: bool = False  # NaN, division by zero and Integer overflow are errors
    experiment: Experiment = field(default_factory=Experiment)
    data: dict[str, Any] = field(default_factory=dict)  # overrides that come with the model
    kernel_code: tuple[External, ...] = ()  # where the C of each KernelRef is
    description: str = ""
    folder: Path | None = None  # where relative input paths are looked for first
    packages: dict[str, Path] = field(default_factory=dict)  # folders, for modelica:// URIs
    files: tuple[Path, ...] = ()  # the user's own source files, the main one first

    def free_names(self) -> set[str]:
        """Of the variables whose values have no bearing on the translation."""
        return {v.name for v in self.variables if not v.is_fixed and not v.is_consulted}

    def is_slope(self, velocity: Expr, position: Ref) -> bool:
        """Whether the equations say `der(position) = velocity`, element by element."""
        own = [each for each in self.derivatives if each.state.variable is position.variable]
        return (
            isinstance(velocity, Ref)
            and velocity.indices == position.indices
            and {each.value == Ref(velocity.variable, each.state.indices) for each in own} == {True}
        )
