"""The dialect of the original retQSS and QSS Solver, rewritten onto the same IR."""

from pyretqss import ir

WORLD: ir.WorldRef = ir.WorldRef(0)  # the only one
