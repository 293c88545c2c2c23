"""How much of a polynomial each state needs, and whether it needs a quantized companion.

A state whose derivative is an exact polynomial of low degree is its own q, and never takes a step.
Nor does one of full degree that no derivative reads, nor one of a particle that is stepped whole.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.effects import Effects
from pyretqss.ir import algebra
from pyretqss.ir.traversal import children


@dataclass(frozen=True)
class Layout:
    degree: int = 0
    is_quantized: bool = False

    @property
    def stride(self) -> int:
        """Doubles an element, as engine/numerics/quantizers.h lays them out."""
        if self.is_quantized:
            return 2 * self.degree + 5
        return self.degree + 2 if self.degree else 1


class Degrees:
    """The degree in time of expressions, given that of each state; infinite if there is none."""

    def __init__(self, effects: Effects, of_state: Mapping[ir.Variable, float]) -> None:
        self.effects = effects
        self.of_state = of_state
        self.known: dict[ir.Node, float] = {}

    def of(self, expr: ir.Node) -> float:
        if expr not in self.known:
            self.known[expr] = self._find(expr)
        return self.known[expr]

    def _find(self, expr: ir.Node) -> float:
        inner = [self.of(part) for part in children(expr)]
        match expr:
            case ir.Time():
                return 1
            case ir.Ref() | ir.ArrayRef() if not any(inner):
                return self.of_state.get(expr.variable, 0)
            case ir.Op("frozen"):
                return 0
            case ir.Op("+" | "-" | "neg" | "noEvent" | "stored" | "unchecked"):
                return max(inner)
            case ir.Op("*"):
                return sum(inner)
            case ir.Op("/") if not inner[1]:
                return inner[0]
            case ir.Op("if") | ir.Reduce("sum") if not inner[0]:
                return max(inner)
            case ir.Op("^", (_, exponent)) if algebra.number(exponent) in (1, 2, 3):
                return inner[0] * (algebra.number(exponent) or 0)
            case ir.Call() | ir.QueryCall() if self.effects.call_varies(expr):
                return math.inf
        return math.inf if any(inner) else 0


class States:
    def __init__(
        self,
        program: tasks.Program,
        order: int,
        watched: Collection[object],
        effects: Effects,
    ) -> None:
        """`watched` are the variables whose steps are wanted as rows of output."""
        self.order = order
        integrators = [task for task in program.tasks if isinstance(task, tasks.Integrator)]
        steppers = [task for task in program.tasks if isinstance(task, tasks.Stepper)]
        stepped = {row.variable: task.degree for task in steppers for row in task.rows}
        curved = {state: math.inf if degree > 1 else 1 for state, degree in stepped.items()}
        needed = dict.fromkeys((task.state.variable for task in integrators), 0.0)
        while True:
            as_q = {state: min(degree, order - 1) for state, degree in needed.items()}
            self.of_q = Degrees(effects, as_q | curved)
            before = dict(needed)
            for task in integrators:
                state = task.state.variable
                needed[state] = max(needed[state], min(self._degree(task), order + 1))
            if needed == before:
                break

        read = {access.holder for task in integrators for access in effects.of(task.value)}
        read |= {a.holder for task in integrators for a in effects.of_statements(task.prologue)}
        read |= {access.holder for task in steppers for access in effects.of(*task.rates)}
        self.layouts = {state: Layout(degree) for state, degree in stepped.items()} | {
            state: Layout(
                int(min(degree, order)),
                degree > order or (degree == order and (state in read or state in watched)),
            )
            for state, degree in needed.items()
        }
        self.of_x = Degrees(effects, {state: each.degree for state, each in self.layouts.items()})

    def _degree(self, task: tasks.Integrator) -> float:
        return math.inf if task.prologue else self.of_q.of(task.value) + 1

    def is_exact(self, task: tasks.Integrator) -> bool:
        """Whether x's polynomial holds all of the derivative's series."""
        return self._degree(task) <= self.order

    def layout(self, variable: object) -> Layout:
        return (
            self.layouts.get(variable, Layout()) if isinstance(variable, ir.Variable) else Layout()
        )
