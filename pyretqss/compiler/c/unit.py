"""What the functions of one generated model share: numberings, and each other's names."""

from dataclasses import dataclass, field

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.plan import Plan
from pyretqss.compiler.c.externals import Externals
from pyretqss.compiler.c.text import Kind, Writer
from pyretqss.errors import Location


@dataclass(frozen=True)
class Variant:
    """A function as one kind of call needs it."""

    function: ir.Function
    varying: tuple[bool, ...]  # which inputs come as series
    reads: str | None  # the polynomials, "x" or "q", behind any state that it reads
    in_series: bool
    is_unchecked: bool = False


@dataclass
class Unit:
    plan: Plan
    externals: Externals
    parts: list[Writer] = field(default_factory=list)  # function definitions
    prototypes: list[str] = field(default_factory=list)
    sites: dict[tuple[str, str], int] = field(default_factory=dict)
    keys: dict[str, int] = field(default_factory=dict)
    variants: dict[Variant, str] = field(default_factory=dict)
    series_locals: dict[Variant, set[ir.Variable] | None] = field(default_factory=dict)
    swept_families: set[int] = field(default_factory=set)  # which sweeps refresh inline
    thresholds: dict[tuple[tasks.Domain, ir.Node], list[ir.Expr]] = field(default_factory=dict)
    makes_text: bool = False

    def __post_init__(self) -> None:
        self.numbers = {variable: k for k, variable in enumerate(self.plan.variables)}

    def site(self, location: Location | None, subject: str = "") -> int:
        return self.sites.setdefault((str(location or ""), subject), len(self.sites))

    def key(self, name: str) -> int:
        return self.keys.setdefault(name, len(self.keys) + 1)

    def array(self, variable: ir.Variable) -> str:
        return f"v[{self.numbers[variable]}]"

    def context(self, world: int) -> str:
        return f"w->contexts[{world}]" if world else "w->context"


def kind_of(variable: ir.Variable, in_series: bool = False) -> Kind:
    """Of a local, or of its elements. Arrays of numbers hold reals."""
    if variable.type is ir.Type.STRING:
        return Kind.TEXT
    if variable.type in (ir.Type.WORLD, ir.Type.OBJECT):
        return Kind.POINTER
    if variable.type is not ir.Type.REAL and not variable.dims:
        return Kind.INT
    return Kind.JET if in_series and variable.type is ir.Type.REAL else Kind.REAL


def name_pattern(variable: ir.Variable) -> str:
    """The name with empty subscripts, as in "ball[].position[]"."""
    parts = variable.name.split(".")
    ranks = variable.ranks if len(variable.ranks) == len(parts) else ()
    ranks = ranks or (0,) * (len(parts) - 1) + (len(variable.dims),)
    return ".".join(part + subscripts(rank) for part, rank in zip(parts, ranks, strict=True))


def subscripts(rank: int) -> str:
    return "[" + "," * (rank - 1) + "]" if rank else ""
