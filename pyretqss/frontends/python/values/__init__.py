"""Stand-ins for numbers and arrays that are known only while a model runs.

They follow numpy's protocols, and what is done with them becomes IR. A `Symbol` is one number, a
`Vector` a small array that is unrolled, `Rows` an array whose first axis stays a loop, and `Masked`
what a run-time mask picks. Each has a `kind`: bool, int, float or str.
"""
