"""Which variables a part of a model reads and writes."""

from collections.abc import Iterable, Iterator

from pyretqss import ir
from pyretqss.ir.traversal import children, walk


def variables_in(part: object) -> list[ir.Variable]:
    """Those that it names in any way, in order."""
    found = (node.variable for node in walk(part) if isinstance(node, ir.Ref | ir.ArrayRef))
    return list(dict.fromkeys(found))


def targets(statement: ir.Node) -> list[ir.Ref | ir.ArrayRef]:
    """What one statement assigns, without those nested in it. A `reinit` assigns nothing."""
    if isinstance(statement, ir.Evaluate):
        return [target for target in statement.targets if target is not None]
    return [statement.target] if isinstance(statement, ir.Assign) else []


def written(part: object) -> Iterator[ir.Ref | ir.ArrayRef]:
    return (target for node in walk(part) for target in targets(node))


def written_in(part: object) -> set[ir.Variable]:
    return {target.variable for target in written(part)}


def read(part: object) -> Iterator[ir.Ref | ir.ArrayRef]:
    """The elements whose present value is read: not those under `pre`."""
    seen: set[int] = set()
    stack = [*children((part,))]
    while stack:
        node = stack.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        match node:
            case ir.Assign(target, value) | ir.Reinit(target, value):
                stack += [*target.indices, value]
            case ir.Evaluate(call, targets):
                stack += [call, *(index for t in targets if t for index in t.indices)]
            case ir.Pre(ref):
                stack += ref.indices
            case _:
                if isinstance(node, ir.Ref | ir.ArrayRef):
                    yield node
                stack += children(node)


def read_by(statement: ir.Statement) -> Iterator[ir.Ref | ir.ArrayRef]:
    """What one statement names besides its targets, without the statements nested in it."""
    parts: list[object] = [p for p in children(statement) if not isinstance(p, ir.Statement)]
    if isinstance(statement, ir.Assign | ir.Evaluate):
        source = statement.value if isinstance(statement, ir.Assign) else statement.call
        parts = [source, *(target.indices for target in targets(statement))]
    return (part for part in walk(tuple(parts)) if isinstance(part, ir.Ref | ir.ArrayRef))


class Definitions:
    """The equations that algebraic variables stand for, wherever they are read."""

    def __init__(self, algebraics: Iterable[ir.Algebraic]) -> None:
        self.of: dict[ir.Variable, list[ir.Algebraic]] = {}
        for equation in algebraics:
            self.of.setdefault(equation.target.variable, []).append(equation)

    def behind(self, part: object, through_pre: bool = True) -> list[ir.Algebraic]:
        """The equations that evaluating `part` goes through."""
        found: list[ir.Algebraic] = []
        seen: set[ir.Variable] = set()
        stack = [part]
        while stack:
            current = stack.pop()
            reads = (ref.variable for ref in read(current))
            for variable in variables_in(current) if through_pre else reads:
                if variable in self.of and variable not in seen:
                    seen.add(variable)
                    found += self.of[variable]
                    stack.append([equation.value for equation in self.of[variable]])
        return found
