"""The dialect of the original retQSS and QSS Solver, rewritten onto the same IR."""
