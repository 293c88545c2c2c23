"""Modelica names of elements, such as `ball[2].position[3]`, and patterns that stand for many."""

from __future__ import annotations

import difflib
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyretqss.errors import ModelError

Offsets = NDArray[np.int64]
Subscript = int | tuple[int, int, int] | None  # one index, (first, step, last), or all

_QUOTED = r"'(?:[^'\\]|\\.)*'"
_IDENTIFIER = re.compile(rf"{_QUOTED}|[^.]+")
_PART = re.compile(rf"\s*({_QUOTED}|[^.\[\]'\s]+)\s*(?:\[([^\[\]]*)\])?\s*(?:\.(?=.)|$)")


def identifiers(name: str) -> list[str]:
    """The dotted parts of a variable's name."""
    return _IDENTIFIER.findall(name)


def quote(text: str) -> str:
    """Any text as one Modelica identifier."""
    if text.isascii() and text.isidentifier():
        return text
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n") + "'"


def full_ranks(name: str, ranks: Sequence[int], dimensions: int) -> tuple[int, ...]:
    """The number of dimensions on each dotted part. Empty `ranks` put all on the last."""
    return tuple(ranks) or (0,) * (len(identifiers(name)) - 1) + (dimensions,)


def element_names(
    name: str, ranks: Sequence[int], shape: Sequence[int], elements: Offsets | None = None
) -> list[str]:
    """The names of a variable's elements: all, or those at the given row-major offsets."""
    if not shape:
        return [name]
    parts = zip(identifiers(name), full_ranks(name, ranks, len(shape)), strict=True)
    template = ".".join(
        part.replace("%", "%%") + (f"[{','.join(['%d'] * rank)}]" if rank else "")
        for part, rank in parts
    )
    indices: Iterable[tuple[int, ...]]
    if elements is None:
        indices = itertools.product(*(range(1, extent + 1) for extent in shape))
    else:
        axes = np.unravel_index(elements, shape)
        indices = zip(*((axis + 1).tolist() for axis in axes), strict=True)
    return [template % index for index in indices]


def suggestion(word: str, known: Iterable[str], what: str) -> str:
    """A sentence to follow "there is no such name": the nearest names, or else a few of all."""
    names = list(dict.fromkeys(known))
    near = [name for name in names if f".{name.lower()}".endswith(f".{word.lower()}")]
    near = near or difflib.get_close_matches(word, names)
    if near:
        return f"Did you mean {' or '.join(near[:3])}?"
    if not names:
        return f"There are no {what}."
    return f"The {what} are {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"


@dataclass(frozen=True)
class Pattern:
    """A name, perhaps with `*` and `?` in its parts, and subscripts such as `[2]` or `[1:5,:]`."""

    text: str
    parts: tuple[tuple[str, tuple[Subscript, ...]], ...]

    @classmethod
    def parse(cls, text: str) -> Pattern:
        parts: list[tuple[str, tuple[Subscript, ...]]] = []
        at = 0
        while at < len(text) or not parts:
            found = _PART.match(text, at)
            if not found:
                raise ModelError(f"{text!r} is not a name like x, x[1] or ball[2].position[3].")
            subscripts = [] if found[2] is None else found[2].split(",")
            parts.append((found[1], tuple(_subscript(item, text) for item in subscripts)))
            at = found.end()
        return cls(text, tuple(parts))

    @property
    def name(self) -> str:
        """The name without its subscripts."""
        return ".".join(identifier for identifier, _ in self.parts)

    def matches(self, name: str) -> bool:
        """Whether this names the variable, or a component that holds it."""
        expression = re.escape(self.name).replace(r"\*", ".*").replace(r"\?", ".")
        return re.fullmatch(rf"{expression}(\..*)?", name) is not None

    def subscripts(self, name: str, ranks: Sequence[int], dimensions: int) -> list[Subscript]:
        """One subscript for each dimension of a variable that this matches."""
        counts = full_ranks(name, ranks, dimensions)
        given = [subscripts for _, subscripts in self.parts]
        missing: list[tuple[Subscript, ...]] = [()] * (len(counts) - len(given))
        # A leading `*` takes up the parts that are left over; otherwise they are at the end.
        given = missing + given if self.parts[0][0] == "*" else given + missing
        chosen: list[Subscript] = []
        for part, subscripts, count in zip(identifiers(name), given, counts, strict=False):
            if len(subscripts) > count:
                has = f"has {count} dimension{'s' * (count > 1)}" if count else "is not an array"
                raise ModelError(f"{self.text}: {part} {has}.")
            chosen += [*subscripts, *[None] * (count - len(subscripts))]
        return chosen

    def offsets(self, name: str, ranks: Sequence[int], shape: Sequence[int]) -> Offsets:
        """The offsets of the elements that this picks from a variable, in the shape they form."""
        return offsets(self.text, self.subscripts(name, ranks, len(shape)), shape)


def _subscript(item: str, whole: str) -> Subscript:
    if item.strip() in (":", "*"):
        return None
    try:
        numbers = [int(number) for number in item.split(":")]
    except ValueError:
        numbers = []
    match numbers:
        case [index]:
            return index
        case [first, last]:
            return first, 1, last
        case [first, step, last] if step != 0:
            return first, step, last
    raise ModelError(f"{whole}: write a subscript as 2, 1:5, 1:2:9 or a colon, not {item!r}.")


def offsets(label: str, subscripts: Sequence[Subscript], shape: Sequence[int]) -> Offsets:
    """Row-major offsets, with an axis for each subscript that is not a single index."""
    total = np.zeros((), np.int64)
    for subscript, extent in itertools.zip_longest(subscripts, shape):
        if isinstance(subscript, int):
            indices = range(subscript, subscript + 1)
        else:
            first, step, last = subscript or (1, 1, extent)
            indices = range(first, last + (1 if step > 0 else -1), step)
        for index in (*indices[:1], *indices[-1:]):
            if not 1 <= index <= extent:
                raise ModelError(f"{label}: the index {index} is outside 1 to {extent}.")
        axis = np.arange(indices.start - 1, indices.stop - 1, indices.step)
        total = np.add.outer(total * extent, axis[0] if isinstance(subscript, int) else axis)
    return np.asarray(total)
