"""Operators and built-in functions, on integers, reals, series and text."""

from pyretqss.compiler.c.text import Kind, Value, widest
from pyretqss.ir.operators import OPERATORS, RELATIONS, SMOOTH


def apply(name: str, args: list[Value]) -> Value:
    """The result is an expression that uses each operand's code, perhaps more than once."""
    kind = widest(*args)
    if name == "not":
        return Value(f"!{args[0].truth}", Kind.INT)
    if name in ("and", "or"):
        return Value(f"{args[0].truth} {'&&' if name == 'and' else '||'} {args[1].truth}", Kind.INT)
    if name == "differs":
        return Value(f"rq_differs({args[0].real}, {args[1].real})", Kind.INT)
    if name == "String":
        return Value(f"rq_number_text(w, {args[0].real})", Kind.TEXT)
    if name == "concat":
        return Value(f"rq_join_text(w, {args[0].code}, {args[1].code})", Kind.TEXT)
    if kind is Kind.TEXT:
        return Value(f"strcmp({args[0].code}, {args[1].code}) {name} 0", Kind.INT)
    if OPERATORS[name].on_integers:
        return Value(OPERATORS[name].c.format(*(arg.as_(Kind.INT) for arg in args)), Kind.INT)
    if kind is Kind.JET:
        return _on_series(name, args)
    if name in RELATIONS:
        return Value(f"{args[0].as_(kind)} {name} {args[1].as_(kind)}", Kind.INT)
    if name in ("+", "-", "*"):
        return Value(f"{args[0].as_(kind)} {name} {args[1].as_(kind)}", kind)
    if name == "neg":
        return Value(f"-{args[0].code}", kind)
    if name == "/":
        return Value(f"{args[0].real} / {args[1].real}", Kind.REAL)
    if kind is Kind.INT and name in ("trunc", "floor", "integer", "ceil"):
        return args[0]
    return Value(f"{OPERATORS[name].c}({', '.join(arg.real for arg in args)})", Kind.REAL)


def _on_series(name: str, args: list[Value]) -> Value:
    jets = [arg.as_(Kind.JET) for arg in args]
    a, b = args[0], args[-1]
    if name in ("==", "!="):
        return Value(f"{a.real} {name} {b.real}", Kind.INT)
    if name in RELATIONS:
        return Value(
            f"rq_jet_branch(rq_jet_subtract({jets[0]}, {jets[1]}), &w->valid) {name} 0", Kind.INT
        )
    if name == "floor":
        return Value(f"rq_jet_floor({a.code}, &w->valid)", Kind.REAL)
    if name in ("abs", "min", "max", *SMOOTH):
        return Value(f"rq_jet_{name}({', '.join(jets)}, &w->valid)", Kind.JET)
    return Value(_arithmetic(name, a, b), Kind.JET)


def _arithmetic(name: str, a: Value, b: Value) -> str:
    """An operand that is constant in time takes the cheaper form."""
    if name == "neg":
        return f"rq_jet_negate({a.code})"
    if b.kind is not Kind.JET and name == "^":
        return f"rq_jet_power({a.code}, {b.real}, &w->valid)"
    if b.kind is not Kind.JET:
        forms = {"+": "offset", "-": "offset", "*": "scale", "/": "over"}
        return f"rq_jet_{forms[name]}({a.code}, {'-' if name == '-' else ''}{b.real})"
    if a.kind is not Kind.JET and name in ("+", "*"):
        return _arithmetic(name, b, a)
    if a.kind is not Kind.JET and name == "-":
        return f"rq_jet_offset(rq_jet_negate({b.code}), {a.real})"
    forms = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "pow"}
    horizon = "" if name in ("+", "-") else ", &w->valid"
    return f"rq_jet_{forms[name]}({a.as_(Kind.JET)}, {b.code}{horizon})"
