"""Taylor arithmetic: numbers that carry their first derivatives in time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyretqss.engines.reference.polynomials import Polynomial, slope, value_at


@dataclass(slots=True)
class Series:
    """The first terms of a curve whose true degree is `degree`: infinite if it has none."""

    terms: Polynomial
    degree: float

    def __add__(self, other: Number) -> Series:
        if not isinstance(other, Series):
            return Series([self.terms[0] + other, *self.terms[1:]], self.degree)
        sums = [a + b for a, b in zip(self.terms, other.terms, strict=True)]
        return Series(sums, max(self.degree, other.degree))

    def __mul__(self, other: Number) -> Series:
        if not isinstance(other, Series):
            return Series([term * other for term in self.terms], self.degree)
        a, b = self.terms, other.terms
        products = [sum(a[j] * b[k - j] for j in range(k + 1)) for k in range(len(a))]
        return Series(products, self.degree + other.degree)

    def __neg__(self) -> Series:
        return self * -1.0

    def __sub__(self, other: Number) -> Series:
        return self + -other

    def __rsub__(self, other: Number) -> Series:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


Number = float | Series


def value_of(number: Number) -> float:
    return number.terms[0] if isinstance(number, Series) else number


def terms_of(number: Number, count: int) -> Polynomial:
    return number.terms if isinstance(number, Series) else [number] + [0.0] * (count - 1)


def degree_of(number: Number) -> float:
    return number.degree if isinstance(number, Series) else 0


def _curve(value: float, rest: Polynomial) -> Series:
    """A rate that does not exist, as for sqrt at 0, counts as 0 until the next evaluation."""
    return Series([value, *(term if math.isfinite(term) else 0.0 for term in rest)], math.inf)


def _as_in_c(name: str, *arguments: float) -> float:
    """Python raises where C gives NaN or infinity."""
    try:
        return float(getattr(math, name)(*arguments))
    except (ValueError, OverflowError):
        spelling = "power" if name == "pow" else "arc" + name[1:] if name[0] == "a" else name
        with np.errstate(all="ignore"):
            return float(getattr(np, spelling)(*map(float, arguments)))


def divide(a: Number, b: Number) -> Number:
    if not isinstance(b, Series):
        if isinstance(a, Series):
            return Series([value_of(divide(term, b)) for term in a.terms], a.degree)
        return a / b if b else a * math.copysign(math.inf, b)
    quotient: Polynomial = []
    for k, term in enumerate(terms_of(a, len(b.terms))):
        known = sum(quotient[j] * b.terms[k - j] for j in range(k))
        quotient.append(value_of(divide(term - known, b.terms[0])))
    return _curve(quotient[0], quotient[1:])


def _chain(value: float, u: Series, derivative: Callable[[Number], Number]) -> Series:
    """f(u) from its value and f': the integral of f'(u) u', which needs one term less of u."""
    if len(u.terms) == 1:
        return _curve(value, [])
    rate = Series(slope(u.terms), math.inf) * derivative(Series(u.terms[:-1], math.inf))
    return _curve(value, [term / (k + 1) for k, term in enumerate(rate.terms)])


def power(base: Number, exponent: Number) -> Number:
    value = _as_in_c("pow", value_of(base), value_of(exponent))
    if isinstance(exponent, Series):
        return _curve(value, terms_of(apply("exp", exponent * apply("log", base)), 1)[1:])
    if not isinstance(base, Series):
        return value
    if exponent in (0, 1, 2, 3):
        return math.prod([base] * int(exponent))
    return _chain(value, base, lambda u: exponent * power(u, exponent - 1))


DERIVATIVES: dict[str, Callable[[Number], Number]] = {
    "sqrt": lambda u: divide(0.5, apply("sqrt", u)),
    "exp": lambda u: apply("exp", u),
    "log": lambda u: divide(1, u),
    "log10": lambda u: divide(1 / math.log(10), u),
    "sin": lambda u: apply("cos", u),
    "cos": lambda u: -apply("sin", u),
    "tan": lambda u: 1 + power(apply("tan", u), 2),
    "asin": lambda u: power(1 - u * u, -0.5),
    "acos": lambda u: -power(1 - u * u, -0.5),
    "atan": lambda u: divide(1, 1 + u * u),
    "sinh": lambda u: apply("cosh", u),
    "cosh": lambda u: apply("sinh", u),
    "tanh": lambda u: 1 - power(apply("tanh", u), 2),
}


def apply(name: str, u: Number) -> Number:
    """One of the functions in DERIVATIVES."""
    value = _as_in_c(name, value_of(u))
    return _chain(value, u, DERIVATIVES[name]) if isinstance(u, Series) else value


def atan2(y: Number, x: Number) -> Number:
    value = math.atan2(value_of(y), value_of(x))
    is_steep = abs(value_of(y)) > abs(value_of(x))
    angle = -apply("atan", divide(x, y)) if is_steep else apply("atan", divide(y, x))
    return _curve(value, angle.terms[1:]) if isinstance(angle, Series) else value


def by_differences(
    function: Callable[[float, list[Any]], Sequence[Any]], arguments: Sequence[Any], span: float
) -> list[Any]:
    """The series of each result of `function(delay, values)`, of which only values are known."""
    curves = [argument.terms for argument in arguments if isinstance(argument, Series)]
    count = len(curves[0])

    # The step is short beside the time that any argument takes to change by its own size.
    paces = [abs(terms[1]) / (1 + abs(terms[0])) for terms in curves if count > 1]
    step = 1e-5 / max([1 / span, *paces])

    def at(delay: float) -> Sequence[Any]:
        values = [value_at(a.terms, delay) if isinstance(a, Series) else a for a in arguments]
        return function(delay, values)

    # The present comes last, so that it is what a call with side effects leaves behind.
    after, before = (at(step), at(-step)) if count > 1 else ((), ())
    results = list(at(0.0))
    for k, value in enumerate(results):
        if isinstance(value, float):
            rest = [0.0] * 3
            if count > 1:
                rest[0] = (after[k] - before[k]) / (2 * step)
                rest[1] = (after[k] - 2 * value + before[k]) / (2 * step * step)
            results[k] = _curve(value, rest[: count - 1])
    return results
