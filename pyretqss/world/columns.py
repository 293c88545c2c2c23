"""Whole properties as arrays, beside the queries of whatever holds them."""

from __future__ import annotations

import itertools
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyretqss.base.threads import in_turn
from pyretqss.errors import SimulationError
from pyretqss.native import ffi, lib
from pyretqss.queries.group import Group
from pyretqss.queries.methods import faces, particles, vertices, volumes
from pyretqss.world.calls import c_text, doubles, own_error

if TYPE_CHECKING:
    from pyretqss.world.world import World


class _Columns(Group):
    """Row k - 1 of each array is for ID k, so volume 0 is left out."""

    _noun: str

    def __init__(self, world: World) -> None:
        super().__init__(world._query)
        self._world, self._turns = world, world._turns
        self._owner = getattr(lib, f"RQ_OF_{self._noun.upper()}")

    @property
    @in_turn
    def ids(self) -> NDArray[np.int32]:
        """The IDs from 1 on."""
        return np.arange(1, self._count(self._world._context()) + 1, dtype=np.int32)

    @in_turn
    def property_names(self) -> list[str]:
        """The properties that at least one has."""
        world = self._world._context().world
        names = (lib.rq_world_key_name(world, key) for key in itertools.count(1))
        return sorted(
            os.fsdecode(ffi.string(name))
            for name in itertools.takewhile(bool, names)
            if lib.rq_property_width(world, self._owner, name)
        )

    @in_turn
    def column(self, key: str) -> NDArray[np.float64]:
        """A copy of a property: a number for each ID, or a row for a vector. NaN if missing."""
        context, name = self._world._context(), c_text(key, "A property's name")
        width = max(lib.rq_property_width(context.world, self._owner, name), 1)
        values = np.empty((self._count(context), width))
        lib.rq_property_read(context.world, self._owner, name, width, doubles(values))
        return values[:, 0] if width == 1 else values

    @in_turn
    def set_column(self, key: str, values: ArrayLike) -> None:
        """Set a property for all IDs: from one number, or from a number or a row for each."""
        context, name = self._world._context(), c_text(key, "A property's name")
        count = self._count(context)
        try:
            rows = np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError):
            raise SimulationError(f'the values of "{key}" must be numbers') from None
        rows = np.full(count, rows) if rows.ndim == 0 else rows
        if len(rows) != count or 0 in rows.shape[1:]:
            raise SimulationError(
                f'"{key}" needs a value for each {self._noun}: {count} rows, not shape {rows.shape}'
            )
        if count:
            rows = np.ascontiguousarray(rows.reshape(count, -1))
            with own_error(context):
                lib.rq_property_write(context, self._owner, name, rows.shape[1], doubles(rows))
            self._world._changed()

    def _count(self, context: Any) -> int:
        return int(lib.rq_world_count(context.world, self._owner))


class Particles(_Columns, particles.Particles):
    _noun = "particle"


class Volumes(_Columns, volumes.Volumes):
    _noun = "volume"


class Faces(_Columns, faces.Faces):
    _noun = "face"


class Vertices(_Columns, vertices.Vertices):
    _noun = "vertex"
