"""Variables of members, found by name, and read or written together."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.names import Offsets, Pattern, Subscript, element_names, suggestion
from pyretqss.errors import ModelError
from pyretqss.fmi.cosim.facts import C_TYPES
from pyretqss.fmi.cosim.member import Member, Variable

_INDICES = re.compile(r"\[(\d+(?:,\d+)*)\]")


def kind_of(variable: Variable) -> str:
    """The type, whatever its width and the version of FMI."""
    if variable.type.startswith("Float"):
        return "Real"
    return "Integer" if "Int" in variable.type else str(variable.type)


def shape_of(variable: Variable) -> tuple[int, ...]:
    return tuple(map(int, variable.shape or ()))


def ranks_of(variable: Variable) -> tuple[int, ...]:
    """The dimensions on each dotted part of an array's name. An FMU has all on the last."""
    return tuple(getattr(variable, "ranks", ()))


class Signal:
    """Scalars of one type, or one array variable, of which `picked` may choose elements."""

    def __init__(
        self, member: Member, variables: Sequence[Variable], picked: Offsets | None = None
    ) -> None:
        self.member, self.variables, self.picked = member, variables, picked
        self.kind = kind_of(variables[0])
        if (name := variables[0].type) not in (*C_TYPES, "Enumeration"):
            raise ModelError(
                f"{member.name}.{variables[0].name} is a {name}, which the master cannot pass."
            )
        self.whole_size = sum(math.prod(shape_of(variable)) for variable in variables)
        self.size = self.whole_size if picked is None else picked.size

    @property
    def shape(self) -> tuple[int, ...]:
        """Of its values. Scalars have that of their indices, where those fill a block."""
        if self.picked is not None:
            return self.picked.shape
        if len(self.variables) == 1:
            return shape_of(self.variables[0])
        axes = zip(*(_indices_of(variable.name) for variable in self.variables), strict=False)
        shape = tuple(count for axis in axes if (count := len(set(axis))) > 1)
        return shape if math.prod(shape) == self.size else (self.size,)

    def names(self) -> list[str]:
        """Of its elements, with that of the member."""
        first, names = self.variables[0], [variable.name for variable in self.variables]
        if self.member.takes_parts and first.shape:
            picked = None if self.picked is None else self.picked.ravel()
            names = element_names(first.name, ranks_of(first), first.shape, picked)
        return [f"{self.member.name}.{name}" for name in names]

    @functools.cached_property
    def limits(self) -> tuple[int, int]:
        """Of an Integer's type."""
        limits = np.iinfo(C_TYPES[self.variables[0].type])
        return int(limits.min), int(limits.max)

    def holds(self, values: NDArray[Any]) -> bool:
        """Whether whole numbers fit the type."""
        if self.kind != "Integer" or not len(values):
            return True
        return self.limits[0] <= int(values.min()) and int(values.max()) <= self.limits[1]

    def read(self) -> NDArray[Any]:
        return self.member.read(self)

    def write(self, values: NDArray[Any]) -> None:
        self.member.write(self, values)


class Directory:
    """Finds variables by names like `chamber.count` and `chamber.ball[1:5].position`."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.members = {member.name: member for member in members}
        self._members = {member.name: _Index(member) for member in members}

    def refresh(self, member: Member) -> None:
        """Take note of its new variables."""
        self._members[member.name] = _Index(member)

    def split(self, name: str) -> tuple[Member, str]:
        """The member, and the rest of the name."""
        _, rest = self._split(name)
        return self.members[name.strip().partition(".")[0]], rest

    def find(self, name: str) -> Signal | None:
        with contextlib.suppress(ModelError):
            return self.one(name)
        return None

    def one(self, name: str) -> Signal:
        """A variable, or some or all elements of an array."""
        index, rest = self._split(name)
        found = index.find(rest, is_pattern=False)
        if len(found) != 1:
            raise index.unknown(rest)
        return found[0]

    def matching(self, pattern: str) -> list[Signal]:
        """A member alone stands for its outputs."""
        if pattern in self._members:
            return self._members[pattern].outputs()
        index, rest = self._split(pattern)
        if found := index.find(rest, is_pattern=True):
            return found
        raise index.unknown(rest)

    def _split(self, name: str) -> tuple[_Index, str]:
        owner, _, rest = name.strip().partition(".")
        if owner not in self._members:
            hint = suggestion(owner, self._members, "members")
            raise ModelError(f"{name}: there is no FMU {owner}. {hint}")
        if not rest:
            raise ModelError(f"{name} is an FMU. Name one of its variables, as {owner}.NAME.")
        return self._members[owner], rest


class _Index:
    def __init__(self, member: Member) -> None:
        self._member = member
        self._named = {variable.name: variable for variable in member.variables}

    @functools.cached_property
    def _groups(self) -> list[tuple[str, list[Variable]]]:
        """Each array variable, and the scalars of one type whose names differ only in indices."""
        groups: dict[tuple[str, str, bool], list[Variable]] = {}
        for name, variable in self._named.items():
            base = name if variable.shape or "(" in name else _INDICES.sub("", name)
            groups.setdefault((base, variable.type, not variable.shape), []).append(variable)
        return [(base, group) for (base, _, _), group in groups.items()]

    def unknown(self, name: str) -> ModelError:
        hint = suggestion(name, (base for base, _ in self._groups), "variables")
        return ModelError(f"{self._member.name} has no variable {name}. {hint}")

    def outputs(self) -> list[Signal]:
        chosen = (
            [each for each in group if each.causality == "output" and _is_number(each)]
            for _, group in self._groups
        )
        return [Signal(self._member, group) for group in chosen if group]

    def find(self, text: str, is_pattern: bool) -> list[Signal]:
        if text in self._named:
            return [Signal(self._member, [self._named[text]])]
        if "(" in text:
            return []
        pattern = Pattern.parse(text)
        found: list[Signal | None] = []
        misfits = []
        for base, group in self._groups:
            if base == pattern.name or (is_pattern and pattern.matches(base) and _varies(group[0])):
                # An array and scalars may share a name, and then the subscripts tell them apart.
                try:
                    found.append(self._part(pattern, base, group))
                except ModelError as misfit:
                    misfits.append(misfit)
        if misfits and not any(found):
            raise ModelError(f"{self._member.name}.{misfits[0]}")
        return [signal for signal in found if signal]

    def _part(self, pattern: Pattern, base: str, group: list[Variable]) -> Signal | None:
        if shape := shape_of(group[0]):
            picked = pattern.offsets(base, ranks_of(group[0]), shape)
            is_whole = np.array_equal(picked.ravel(), np.arange(math.prod(shape)))
            return Signal(self._member, group[:1], None if is_whole else picked)
        parts = Pattern.parse(group[0].name).parts if base != group[0].name else ()
        ranks = [len(subscripts) for _, subscripts in parts]
        wanted = pattern.subscripts(base, ranks, sum(ranks))
        places = {_indices_of(each.name) if ranks else (): each for each in group}
        chosen = [places[at] for at in sorted(places) if all(map(_covers, wanted, at))]
        return Signal(self._member, chosen) if chosen else None


def _is_number(variable: Variable) -> bool:
    """Whether it has a number at every communication point."""
    return variable.type not in ("String", "Binary", "Clock") and not variable.clocks


def _varies(variable: Variable) -> bool:
    is_time = variable.causality == "independent"
    return (
        _is_number(variable) and not is_time and variable.variability in ("continuous", "discrete")
    )


def _indices_of(name: str) -> tuple[int, ...]:
    return tuple(int(index) for found in _INDICES.findall(name) for index in found.split(","))


def _covers(subscript: Subscript, index: int) -> bool:
    if subscript is None or isinstance(subscript, int):
        return subscript in (None, index)
    first, step, last = subscript
    return index in range(first, last + (1 if step > 0 else -1), step)
