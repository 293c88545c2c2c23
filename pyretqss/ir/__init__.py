"""The one form of a model that every front end produces and every engine runs.

It is scalar and loop-preserving: arrays of literal size up to `UNROLL_LIMIT` are unrolled, and
whatever has a size that a parameter sets stays a loop. Indices count from 1.
"""

from pyretqss.ir.expressions import (
    ArrayOf,
    ArrayRef,
    Call,
    Constant,
    Crossed,
    Expr,
    Function,
    Index,
    Item,
    KernelRef,
    Loop,
    Node,
    Op,
    Pre,
    QueryCall,
    Reduce,
    Ref,
    Role,
    Time,
    Type,
    Variable,
    WorldRef,
)
from pyretqss.ir.model import (
    Algebraic,
    Branch,
    Derivative,
    Event,
    Experiment,
    Model,
    Particles,
    Selection,
    Timer,
)
from pyretqss.ir.statements import (
    Assert,
    Assign,
    Break,
    Declare,
    Evaluate,
    External,
    For,
    If,
    Reinit,
    Return,
    Statement,
    Struct,
    Terminate,
    While,
)

UNROLL_LIMIT = 12

__all__ = [
    "UNROLL_LIMIT", "Algebraic", "ArrayOf", "ArrayRef", "Assert", "Assign", "Branch", "Break",
    "Call", "Constant", "Crossed", "Declare", "Derivative", "Evaluate", "Event", "Experiment",
    "Expr", "External", "For", "Function", "If", "Index", "Item", "KernelRef", "Loop", "Model",
    "Node", "Op", "Particles", "Pre", "QueryCall", "Reduce", "Ref", "Reinit", "Return", "Role",
    "Selection", "Statement", "Struct", "Terminate", "Time", "Timer", "Type", "Variable",
    "While", "WorldRef",
]  # fmt: skip
