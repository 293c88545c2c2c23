"""One C function while it is being written: its names, and how it reaches the model's storage."""

import contextlib
import dataclasses
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyretqss import ir
from pyretqss.compiler.analysis.notifications import Scope
from pyretqss.compiler.c.text import Array, Kind, Value, Writer
from pyretqss.compiler.c.unit import Unit
from pyretqss.errors import Location
from pyretqss.ir import algebra
from pyretqss.ir.traversal import walk


@dataclass
class Frame:
    """In C, `w` is the worker, `v` its arrays and `now` the time."""

    unit: Unit
    out: Writer
    scope: Scope = field(default_factory=Scope)
    names: dict[ir.Variable | ir.Index, Any] = field(default_factory=dict)  # Values and Arrays
    known: ChainMap[object, Any] = field(default_factory=ChainMap)  # what is already worked out
    location: Location | None = None
    reads: str = "x"  # or "q"
    in_series: bool = False
    series_locals: set[ir.Variable] = field(default_factory=set)
    wakes: bool = False  # whether writes mark the tasks that depend on them
    in_parallel: bool = False  # whether the worlds are told of moves afterwards
    own_family: int | None = None  # in a sweep, the family whose marks gather in `dirty`
    surroundings: tuple[ir.Statement, ...] = ()  # all that may read the locals
    is_in_map: bool = False  # in the flat loop of a sum over neighbours
    checks: bool = True  # whether subscripts are checked
    is_unchecked: bool = False  # whether errors of arithmetic pass
    shared: Callable[[ir.Expr], Value | None] | None = None  # what other functions work out
    shared_sums: set[object] = field(default_factory=set)
    lookups: dict[ir.QueryCall, int] = field(default_factory=dict)  # that a step's passes share
    sampled: list[ir.Expr] = field(default_factory=list)  # the opaque calls in its series
    storage: dict[ir.Variable, str] = field(default_factory=dict)  # names for arrays' data

    @property
    def checks_arithmetic(self) -> bool:
        """A loop in vector lanes cannot stop, so there only its result is checked."""
        is_wanted = self.unit.plan.program.model.checks_arithmetic
        return is_wanted and not (self.is_unchecked or self.is_in_map)

    def but(self, **changes: Any) -> "Frame":
        return dataclasses.replace(self, **changes)

    def fresh(self, **changes: Any) -> "Frame":
        """For code that runs after something may have changed."""
        return self.but(known=ChainMap(), **changes)

    @contextlib.contextmanager
    def block(self, head: str = "") -> Iterator["Frame"]:
        with self.out.block(head):
            yield self.but(known=self.known.new_child(), names=dict(self.names))

    def site(self, subject: str = "") -> int:
        return self.unit.site(self.location, subject)

    def let(self, kind: Kind, code: str) -> Value:
        name = self.out.name()
        self.out.line(f"{kind.value} const {name} = {code};")
        return Value(name, kind)

    def let_array(self, kind: Kind, dims: Sequence[str], items: Sequence[str] = ()) -> Array:
        """An array of literal size, on the stack."""
        array = Array(self.out.name("a"), kind, tuple(dims))
        self.out.line(
            f"{kind.value} {array.code}[{array.size} + !{array.size}] = "
            f"{{{', '.join(items) or 0}}};"
        )
        return array

    def take_array(self, kind: Kind, dims: Sequence[str]) -> Array:
        """An array of any size, in the arena."""
        array = Array(self.out.name("a"), kind, tuple(dims))
        self.out.line(
            f"{kind.value} *const {array.code} = rq_take(w, {array.size}, sizeof({kind.value}));"
        )
        return array

    @contextlib.contextmanager
    def arena(self, is_needed: bool = True) -> Iterator[None]:
        """Frees what is taken from the arena meanwhile."""
        mark = self.out.name("mark")
        if is_needed:
            self.out.line(f"const rq_arena {mark} = w->arena;")
        yield
        if is_needed:
            self.out.line(f"w->arena = {mark};")

    def extents(self, variable: ir.Variable) -> tuple[str, ...]:
        if variable.role is ir.Role.LOCAL:
            return tuple(self.names[variable].dims)
        return tuple(
            f"{self.unit.array(variable)}.dims[{k}]"
            if (size := algebra.number(dim)) is None
            else str(int(size))
            for k, dim in enumerate(variable.dims)
        )

    def is_inside(self, index: ir.Expr, dim: ir.Expr | None) -> bool:
        """Whether the loops round a subscript keep it within its dimension."""
        if not self.checks:
            return True
        loops = self.scope.loops
        if dim is None or not self._is_settled((index, dim, loops)):
            return False
        if isinstance(dim, ir.Op) and dim.name == "max":
            dim = dim.args[0]
        checks = (algebra.at_most(algebra.ONE, index, loops), algebra.at_most(index, dim, loops))
        return checks == (algebra.TRUE, algebra.TRUE)

    def _is_settled(self, parts: tuple[Any, ...]) -> bool:
        index, dim, loops = parts
        used = algebra.free_indices(index)
        return all(
            part.variable in self.unit.plan.settled
            if isinstance(part, ir.Ref)
            else not isinstance(part, ir.Call | ir.QueryCall)
            for part in walk((index, dim, loops if used else ()))
        )

    def state(self, variable: ir.Variable, offset: str) -> str:
        """The address of a stored element."""
        stride = self.unit.plan.states.layout(variable).stride
        data = self.storage.get(variable, f"{self.unit.array(variable)}.data")
        return f"({data} + {offset} * {stride})"


@contextlib.contextmanager
def function(unit: Unit, signature: str, worker: str = "", **settings: Any) -> Iterator[Frame]:
    """A new function. Its signature has `rq_worker *w`, unless `worker` says where that is."""
    out = Writer()
    place = len(unit.prototypes)
    unit.prototypes.append(f"{signature};")
    with out.block(signature):
        if worker:
            out.line(f"rq_worker *const w = {worker};")
        out.line("rq_array *const v = w->arrays;")
        out.line("const double now = w->now;")
        frame = Frame(unit, out, **settings)
        yield frame
    is_indexed = any(isinstance(name, ir.Index) for name in frame.names)
    if not (is_indexed or any(line.lstrip().startswith("for (") for line in out.lines)):
        unit.prototypes[place] = f"RQ_SCALAR {signature};"
        out.amend(0, f"RQ_SCALAR {out.lines[0]}")
    unit.parts.append(out)
