"""The few things that the engine needs to know from the model's text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from pyretqss import ir
from pyretqss.ir.traversal import children, walk, with_functions
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Mode, Resource


def reads_motion(query: str) -> bool:
    effects = QUERIES[query].effects
    return any(e.resource is Resource.MOTION and e.access is Mode.READ for e in effects)


class Structure:
    def __init__(self, model: ir.Model) -> None:
        self.model = model
        self.equations: defaultdict[ir.Variable, list[ir.Algebraic]] = defaultdict(list)
        for equation in model.algebraics:
            self.equations[equation.target.variable].append(equation)
        self._is_continuous: dict[ir.Expr, bool] = {}

    def reached(self, part: object) -> Iterator[ir.Node]:
        """The nodes of `part` and of the algebraic equations behind it, except under `pre`."""
        seen: set[int] = set()
        stack = [*children((part,))]
        while stack:
            node = stack.pop()
            if id(node) not in seen:
                seen.add(id(node))
                yield node
                stack.extend(node.ref.indices if isinstance(node, ir.Pre) else children(node))
                if isinstance(node, ir.Ref | ir.ArrayRef):
                    stack.extend(each.value for each in self.equations.get(node.variable, ()))

    def variables_in(self, part: object) -> set[ir.Variable]:
        return {n.variable for n in self.reached(part) if isinstance(n, ir.Ref | ir.ArrayRef)}

    def is_continuous(self, expression: ir.Expr) -> bool:
        """Whether it may change between events."""
        if expression not in self._is_continuous:
            self._is_continuous[expression] = any(
                isinstance(node, ir.Time)
                or (isinstance(node, ir.Ref | ir.ArrayRef) and node.variable.role is ir.Role.STATE)
                or (isinstance(node, ir.Pre) and node.ref.variable.role is ir.Role.STATE)
                or (isinstance(node, ir.QueryCall) and reads_motion(node.name))
                for node in self.reached(expression)
            )
        return self._is_continuous[expression]

    def recursive_algebraics(self) -> list[ir.Variable]:
        """Those whose elements depend on each other, and so may form a loop."""
        return [
            variable
            for variable, equations in self.equations.items()
            if variable in self.variables_in(tuple(equation.value for equation in equations))
        ]

    def remembered_algebraics(self) -> list[ir.Variable]:
        """Those that are read under `pre`."""
        model = self.model
        nodes = walk((model.derivatives, model.algebraics, model.events, model.invariants))
        under_pre = {node.ref.variable for node in nodes if isinstance(node, ir.Pre)}
        return [variable for variable in self.equations if variable in under_pre]

    def publishing_algebraics(self) -> list[ir.Algebraic]:
        """Equations that set a property."""
        return [
            equation
            for equation in self.model.algebraics
            if any(
                effect.access is Mode.WRITE and effect.resource.name.endswith("PROPERTY")
                for node in with_functions(equation.value)
                if isinstance(node, ir.QueryCall)
                for effect in QUERIES[node.name].effects
            )
        ]
