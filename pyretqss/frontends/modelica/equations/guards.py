"""Relations that are reached only if another holds, as in `x > 0 and log(x) > 1`.

An engine watches each relation all the time, so these must not fail where they are not reached.
"""

from __future__ import annotations

from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.ir.operators import OPERATORS, PARTIAL
from pyretqss.ir.traversal import map_children, walk

_T = TypeVar("_T")
_ORDERS = ("<", "<=", ">", ">=", "floor")


def _unchecked(operand: ir.Expr) -> ir.Expr:
    may_fail = any(
        isinstance(node, ir.Call)
        or (
            isinstance(node, ir.Op)
            and node.name in PARTIAL
            and not (node.name == "/" and isinstance(node.args[1], ir.Constant))
        )
        for node in walk(operand)
    )
    return ir.Op("unchecked", (operand,)) if may_fail else operand


def excused(part: _T) -> _T:
    """Equations or conditions, with no errors of arithmetic in their guarded relations."""
    done: dict[tuple[int, bool], Any] = {}

    def visit(node: Any, is_guarded: bool) -> Any:
        if (id(node), is_guarded) not in done:
            done[id(node), is_guarded] = changed(node, is_guarded)
        return done[id(node), is_guarded]

    def changed(node: Any, is_guarded: bool) -> Any:
        name = node.name if isinstance(node, ir.Op) else ""
        if name == "noEvent" or (isinstance(node, ir.Statement) and type(node) is not ir.Assert):
            return node
        if name in ("if", "and", "or"):
            first, *rest = node.args
            return ir.Op(name, (visit(first, is_guarded), *(visit(arg, True) for arg in rest)))
        node = map_children(node, lambda inner: visit(inner, is_guarded))
        if is_guarded and (name in _ORDERS or (name in OPERATORS and OPERATORS[name].expansion)):
            return map_children(node, _unchecked)
        return node

    return map_children((part,), lambda node: visit(node, False))[0]
