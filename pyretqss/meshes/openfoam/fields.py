"""The values in a field's file: on cells and patches, or on points."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes.openfoam.kinds import names_of
from pyretqss.meshes.openfoam.poly_mesh import Boundary, Part
from pyretqss.meshes.openfoam.syntax import WIDTHS, Entries, NeedsOpenFoam, Parser
from pyretqss.meshes.ragged import Array

_CLASS = re.compile(r"(vol|point|surface|area)(\w+)Field(::Internal)?")
_SLIPPING = ("slip", "symmetry", "symmetryPlane")
_AS_IN_VTK = [0, 3, 5, 1, 4, 2]  # a symmetric tensor's xx, yy, zz, xy, yz, xz


def shape_of(kind: str) -> tuple[str, int]:
    """Where a class of field lies, and its components; or "" and 0 for another class."""
    found = _CLASS.fullmatch(kind)
    width = WIDTHS.get(found[2][0].lower() + found[2][1:], 0) if found else 0
    return (found[1] if found and width else "", width)


class FieldFile:
    def __init__(self, file: Parser, width: int) -> None:
        self._entries = file.entries(Entries(str(file.path)))
        self._width = width
        level = self._entries.get("referenceLevel")
        self._level = None
        if isinstance(level, list) and level:
            self._level = self._entries.numbers("referenceLevel", level[0], width)

    def _values(self, entries: Entries, key: str, count: int) -> Array:
        items = entries.get(key)
        if not isinstance(items, list) or not items:
            raise MeshError(f"{entries.place}: expected '{key}'; was the file cut short?")
        entries.refuse_unknown(items)
        values: Any = items[-1]
        if not isinstance(items[0], str) or items[0] != "nonuniform":
            values = np.broadcast_to(
                entries.numbers(key, values, self._width), (count, self._width)
            )
        elif not isinstance(values, np.ndarray):  # a list that does not name its type
            rows = [] if values == "0" else values if isinstance(values, list) else [values]
            values = np.array([entries.numbers(key, row, self._width) for row in rows])
        if len(values) != count or values.size != count * self._width:
            raise MeshError(
                f"{entries.place}: '{key}' has {values.size} numbers, but the mesh needs {count} "
                f"values of {self._width}; is the field from another mesh?"
            )
        table: Array = values.reshape(count, self._width)
        table = table if self._level is None else table + self._level
        return table[:, _AS_IN_VTK] if self._width == len(_AS_IN_VTK) else table

    def inner(self, count: int) -> Array:
        is_bare = "value" in self._entries and "boundaryField" not in self._entries
        return self._values(self._entries, "value" if is_bare else "internalField", count)

    def _condition(self, name: str, patch: Boundary) -> Entries | None:
        """By the patch's name, else by a group, else by the last pattern that fits."""
        conditions = self._entries.get("boundaryField")
        if not isinstance(conditions, Entries):
            if "internalField" in self._entries:
                raise MeshError(
                    f"{self._entries.place}: expected 'boundaryField'; is it cut short?"
                )
            return None
        try:
            patterns = [
                key for key in conditions if key[0] == '"' and re.fullmatch(key[1:-1], name)
            ]
        except (re.error, RecursionError, OverflowError) as error:
            raise NeedsOpenFoam(
                f"{conditions.place}: a pattern is not understood: {error}"
            ) from None
        keys = [*names_of(name, patch), *reversed(patterns)]
        found = next((conditions[key] for key in keys if key in conditions), None)
        return found if isinstance(found, Entries) else None

    def on_patches(self, part: Part) -> Iterator[tuple[Array, Array | None]]:
        """Faces with their values, or with None where a vector slips along them."""
        for name, patch in part.patches.items():
            entries, count = self._condition(name, patch), len(patch.faces)
            own_type = patch.entries.word("type")
            if own_type in ("empty", "wedge") or own_type.startswith("cyclic") or not count:
                continue
            kind = own_type if own_type in _SLIPPING or entries is None else entries.word("type")
            if kind == "noSlip":
                yield patch.faces, np.zeros(self._width)
            elif kind in _SLIPPING:
                yield from [(patch.faces, None)] * (self._width == 3)
            elif entries is None or kind == "zeroGradient":
                continue
            elif kind == "uniformFixedValue" and entries.word("uniformValue") in ("", "constant"):
                is_plain = isinstance(entries.get("uniformValue"), list)
                if is_plain or "value" in entries:
                    yield (
                        patch.faces,
                        self._values(entries, "uniformValue" if is_plain else "value", count),
                    )
            elif "value" in entries:
                yield patch.faces, self._values(entries, "value", count)
