"""Turns a user's function into IR by running its source with stand-ins for run-time values.

What is known at once is simply done: calls are inlined, and short fixed loops unrolled. A branch or
a loop that depends on a run-time value becomes one in the IR.
"""
