"""Units as Modelica spells them, such as `kg.m/s2`, in terms of the base units of FMI and SSP."""

from __future__ import annotations

import functools
import math
import re
from dataclasses import dataclass

BASES = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")

_PREFIXES = {
    "Y": 24, "Z": 21, "E": 18, "P": 15, "T": 12, "G": 9, "M": 6, "k": 3, "h": 2, "da": 1, "d": -1,
    "c": -2, "m": -3, "u": -6, "µ": -6, "n": -9, "p": -12, "f": -15, "a": -18, "z": -21, "y": -24,
}  # fmt: skip
# Each is a multiple of other units. These take prefixes.
_METRIC = {
    "g": (1e-3, "kg"), "sr": (1, "rad2"), "Hz": (1, "s-1"), "N": (1, "kg.m/s2"), "Pa": (1, "N/m2"),
    "J": (1, "N.m"), "W": (1, "J/s"), "C": (1, "A.s"), "V": (1, "W/A"), "F": (1, "C/V"),
    "Ohm": (1, "V/A"), "S": (1, "A/V"), "Wb": (1, "V.s"), "T": (1, "Wb/m2"), "H": (1, "Wb/A"),
    "lm": (1, "cd.sr"), "lx": (1, "lm/m2"), "Bq": (1, "s-1"), "Gy": (1, "J/kg"), "Sv": (1, "J/kg"),
    "kat": (1, "mol/s"), "l": (1e-3, "m3"), "L": (1e-3, "m3"), "bar": (1e5, "Pa"),
    "eV": (1.602176634e-19, "J"), "Wh": (3600, "J"), "Ah": (3600, "C"),
}  # fmt: skip
_OTHERS = {
    "1": (1, ""), "%": (0.01, ""), "ppm": (1e-6, ""), "min": (60, "s"), "h": (3600, "s"),
    "d": (86400, "s"), "t": (1000, "kg"), "deg": (math.pi / 180, "rad"), "rev": (math.tau, "rad"),
    "rpm": (1, "rev/min"), "atm": (101325, "Pa"), "psi": (6894.757293168361, "Pa"),
    "in": (0.0254, "m"), "ft": (0.3048, "m"), "lb": (0.45359237, "kg"), "mph": (0.44704, "m/s"),
    "degC": (1, "K"), "degF": (5 / 9, "K"),
}  # fmt: skip
_ZEROS = {"degC": 273.15, "degF": 459.67 * 5 / 9}  # within a product they are differences
_FACTOR = re.compile(r"([A-Za-zµ%]+|1)\^?([+-]?\d{1,2})?")


@dataclass(frozen=True)
class Unit:
    """A value `v` in this unit is `factor * v + offset` in the base units."""

    exponents: tuple[int, ...] = (0,) * len(BASES)
    factor: float = 1.0
    offset: float = 0.0

    def times(self, other: Unit, power: int = 1) -> Unit:
        pairs = zip(self.exponents, other.exponents, strict=True)
        return Unit(tuple(a + power * b for a, b in pairs), self.factor * other.factor**power)

    def into(self, other: Unit) -> tuple[float, float] | None:
        """The factor and offset that convert to `other`, if both measure one quantity."""
        if self.exponents[:-1] != other.exponents[:-1]:  # a radian is a pure number
            return None
        return self.factor / other.factor, (self.offset - other.offset) / other.factor

    def attributes(self) -> dict[str, float]:
        """Those of a `BaseUnit` element."""
        named: dict[str, float] = {b: e for b, e in zip(BASES, self.exponents, strict=True) if e}
        named |= {"factor": self.factor} if self.factor != 1 else {}
        return named | ({"offset": self.offset} if self.offset else {})


@functools.cache
def parse_unit(text: str) -> Unit | None:
    """None if the unit is not known."""
    text = text.strip().replace("°C", "degC").replace("°F", "degF")
    above, slash, below = text.partition("/")
    if slash and re.search(r"[.*]", below) and not re.fullmatch(r"\(.*\)", below):
        return None  # m/s.kg may mean either
    unit = Unit()
    for product, sign in [(above, 1), (below, -1)][: 1 + bool(slash)]:
        for item in re.split(r"[.*]", product.removeprefix("(").removesuffix(")")):
            found = _FACTOR.fullmatch(item)
            if not found or (symbol := _symbol(found[1])) is None:
                return None
            try:
                unit = unit.times(symbol, sign * int(found[2] or 1))
            except OverflowError:
                return None
    return Unit(unit.exponents, unit.factor, _ZEROS.get(text, 0.0)) if unit.factor else None


def _symbol(name: str) -> Unit | None:
    if name in BASES:
        return Unit(tuple(int(base == name) for base in BASES))
    if definition := _METRIC.get(name) or _OTHERS.get(name):
        return Unit(factor=definition[0]).times(parse_unit(definition[1]) or Unit())
    for prefix, power in _PREFIXES.items():
        rest = name.removeprefix(prefix)
        if rest != name and (rest in _METRIC or rest in BASES[1:]) and (unit := _symbol(rest)):
            return Unit(factor=10.0**power).times(unit)
    return None


def conversion(source: str, target: str) -> tuple[float, float] | None:
    """The factor and offset from one unit to another, by their names."""
    if source == target:
        return 1.0, 0.0
    first, second = parse_unit(source), parse_unit(target)
    return first.into(second) if first and second else None
