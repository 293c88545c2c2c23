"""The table of a model's variables, with the functions that read and set them from outside."""

from collections import Counter
from collections.abc import Callable

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.c import arithmetic, expressions, statements
from pyretqss.compiler.c.frame import Frame, function
from pyretqss.compiler.c.text import Kind, Value, string_literal
from pyretqss.compiler.c.unit import Unit, name_pattern
from pyretqss.compiler.passes.setters import needs_publication
from pyretqss.errors import Location, ModelError
from pyretqss.ir import algebra
from pyretqss.ir.operators import SMOOTH
from pyretqss.ir.traversal import children, walk

_MOST_DIMENSIONS = 6
_LONGEST_REPEATED = 12  # nodes
_SHAREABLE = ("+", "-", "*", "/", "^", "neg", "min", "max", "and", "or", "not", *SMOOTH)
_SHARING = "rq_worker *w, double *known, bool *is_known"


def _bind_element(frame: Frame, variable: ir.Variable) -> None:
    loops, rest = tasks.element_loops(variable), "element"
    for loop, extent in reversed(list(zip(loops, frame.extents(variable), strict=True))):
        extent = f"({extent} + !{extent})"
        frame.names[loop.index] = frame.let(Kind.INT, f"1 + {rest} % {extent}")
        rest = f"{rest} / {extent}"
    frame.scope = frame.scope.within(*loops)


class Readers:
    """A long part that several readers share is a function, worked out once a reading.

    Otherwise a chain of n equations would give n * n lines of C.
    """

    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._numbers: dict[ir.Node, int] = {}
        values = tuple(unit.plan.program.readers.values())
        uses = Counter([*values, *(part for whole in walk(values) for part in children(whole))])
        weights: dict[ir.Node, int] = {}

        def weight(part: ir.Node) -> int:
            if part not in weights:
                weights[part] = 1 + sum(map(weight, children(part)))
                is_number = isinstance(part, ir.Op) and part.name in _SHAREABLE
                is_worth_it = uses[part] > 1 and weights[part] > _LONGEST_REPEATED
                if is_number and is_worth_it and not algebra.free_indices(part):
                    self._numbers[part], weights[part] = len(self._numbers), 1
            return weights[part]

        for value in values:
            weight(value)
        for part, number in self._numbers.items():
            assert isinstance(part, ir.Expr)
            signature = f"RQ_COLD static double shared_{number}({_SHARING})"
            with function(unit, signature, location=self._location(part)) as frame:
                frame.out.line(f"if (is_known[{number}]) return known[{number}];")
                found = expressions.value(frame.but(shared=self._calls(frame, part)), part)
                frame.out.line(f"is_known[{number}] = true;")
                frame.out.line(f"return known[{number}] = {found.real};")

    def _location(self, part: ir.Expr) -> Location | None:
        origins = self._unit.plan.program.origins
        return next((origins[each] for each in walk(part) if each in origins), None)

    def _calls(self, frame: Frame, own: ir.Expr | None = None) -> Callable[[ir.Expr], Value | None]:
        def call(part: ir.Expr) -> Value | None:
            if part is own or part not in self._numbers:
                return None
            return frame.let(Kind.REAL, f"shared_{self._numbers[part]}(w, known, is_known)")

        return call

    def write(self, variable: ir.Variable) -> str:
        unit, count = self._unit, len(self._numbers)
        name = f"read_{unit.numbers[variable]}"
        signature = f"static double {name}(rq_worker *w, int64_t element)"
        with function(unit, signature, location=variable.location) as frame:
            _bind_element(frame, variable)
            if count:
                frame.out.line(f"double known[{count}]; bool is_known[{count}] = {{0}};")
                frame.shared = self._calls(frame)
            found = expressions.value(frame, unit.plan.program.readers[variable])
            if frame.checks_arithmetic:
                arithmetic.check_result(frame, variable, found)
            frame.out.line(f"return {found.real};")
        return name


def _writer(unit: Unit, variable: ir.Variable) -> str:
    name = f"write_{unit.numbers[variable]}"
    signature = f"RQ_COLD static void {name}(rq_worker *w, int64_t element, double value)"
    with function(unit, signature, wakes=True, location=variable.location) as frame:
        _bind_element(frame, variable)
        change = statements.reinit if variable.role is ir.Role.STATE else statements.assign
        change(frame, tasks.any_element(variable), Value("value", Kind.REAL))
    return name


def row(unit: Unit, readers: Readers, variable: ir.Variable) -> str:
    program, layout = unit.plan.program, unit.plan.states.layout(variable)
    if len(variable.dims) > _MOST_DIMENSIONS:
        raise ModelError(
            f"{variable.name} has more than {_MOST_DIMENSIONS} dimensions", variable.location
        )
    is_pointer = variable.type in (ir.Type.STRING, ir.Type.OBJECT, ir.Type.WORLD)
    is_stored = not is_pointer and variable.role is not ir.Role.ALGEBRAIC
    fields: dict[str, object] = {
        "name": string_literal(name_pattern(variable)),
        "rank": len(variable.dims),
        "stride": layout.stride * is_stored,
        "degree": layout.degree,
        "is_state": int(variable.role is ir.Role.STATE),
        "is_pointer": int(is_pointer),
        "is_text": int(variable.type is ir.Type.STRING),
        "is_scratch": int(variable in program.scratch),
    }
    if variable in program.readers:
        fields["read"] = readers.write(variable)
        fields["reads_published"] = int(
            needs_publication(program, unit.plan.effects, [program.readers[variable]])
        )
    is_users = unit.numbers[variable] < len(program.model.variables)
    is_users &= variable not in program.scratch
    if is_stored and is_users and variable.role is not ir.Role.PARAMETER:
        fields["write"] = _writer(unit, variable)
    return "{" + ", ".join(f".{name} = {value}" for name, value in fields.items() if value) + "}"
