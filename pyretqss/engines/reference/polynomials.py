"""Polynomials in the time since some instant, as lists of coefficients from the constant up."""

import math
from itertools import pairwise

Polynomial = list[float]


def value_at(polynomial: Polynomial, delay: float) -> float:
    value = polynomial[-1]
    for coefficient in polynomial[-2::-1]:
        value = value * delay + coefficient
    return value


def shifted(polynomial: Polynomial, delay: float) -> Polynomial:
    """The same curve, with its origin `delay` later."""
    result = list(polynomial)
    if delay:
        for low in range(len(result) - 1):
            for k in range(len(result) - 2, low - 1, -1):
                result[k] += delay * result[k + 1]
    return result


def slope(polynomial: Polynomial) -> Polynomial:
    return [k * coefficient for k, coefficient in enumerate(polynomial)][1:]


def first_rise(polynomial: Polynomial) -> float:
    """The least delay at which a polynomial, at most cubic, is on or above zero and rising."""
    polynomial = list(polynomial)
    while polynomial and polynomial[-1] == 0:
        polynomial.pop()
    if len(polynomial) < 2 or not all(map(math.isfinite, polynomial)):
        return math.inf

    # Between its turning points the curve is monotonic.
    rate = slope(polynomial)
    turns = [delay for delay in _real_roots(rate) if 0 < delay < math.inf]
    for start, end in pairwise([0.0, *turns, math.inf]):
        is_last = end == math.inf
        if (polynomial[-1] if is_last else value_at(rate, (start + end) / 2)) > 0:
            if value_at(polynomial, start) >= 0:
                return start
            if is_last or value_at(polynomial, end) > 0:
                return _rising_root(polynomial, start, end)
    return math.inf


def _real_roots(polynomial: Polynomial) -> list[float]:
    """Of a polynomial that is at most quadratic, in rising order."""
    if len(polynomial) < 3:
        return [-polynomial[0] / polynomial[1]] if len(polynomial) == 2 else []
    c, b, a = polynomial
    discriminant = b * b - 4 * a * c
    if not discriminant > 0:
        return []
    half = -(b + math.copysign(math.sqrt(discriminant), b)) / 2  # free of cancellation
    return sorted((half / a, c / half))


def _rising_root(polynomial: Polynomial, low: float, high: float) -> float:
    if len(polynomial) < 4:
        roots = _real_roots(polynomial) or [low]
        return min(max(roots[-1] if polynomial[-1] > 0 else roots[0], low), high)

    # Newton's method, kept inside a bracket that starts from Fujiwara's bound.
    bound = 2 * max(abs(polynomial[k] / polynomial[3]) ** (1 / (3 - k)) for k in range(3))
    high, rate = min(high, bound), slope(polynomial)
    delay = (low + high) / 2
    while low < delay < high:
        value, speed = value_at(polynomial, delay), value_at(rate, delay)
        low, high = (delay, high) if value < 0 else (low, delay)
        guess = delay - value / speed if speed > 0 else math.nan
        if guess == delay:
            break
        delay = guess if low < guess < high else (low + high) / 2
    return float(delay)
