"""Reading the fates of particles from their worlds."""

from __future__ import annotations

import collections
import itertools
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.engines.protocol import Engine
from pyretqss.native import ffi, lib
from pyretqss.results.fates import LIFE, Fates, counts_of

_OWN_NAMES = ("inside", "removed", "stuck")


def _names(context: Any) -> tuple[str, ...]:
    """A tag that is spelled like a fate of another meaning is set apart."""
    found = (lib.rq_fate_name(context.world, fate) for fate in itertools.count())
    names = (os.fsdecode(ffi.string(name)) for name in itertools.takewhile(bool, found))
    return tuple(
        f"{name} (faces)"
        if fate > lib.RQ_FATE_SURFACE and name in ("unborn", *_OWN_NAMES)
        else name
        for fate, name in enumerate(names)
    )


def contexts_of(model: ir.Model, engine: Engine) -> list[Any]:
    return [engine.context(world) for world in range(model.worlds)]


def count(contexts: Iterable[Any]) -> dict[str, int]:
    """The particles of all worlds by fate."""
    counts = collections.Counter(dict.fromkeys((*_OWN_NAMES, "surface"), 0))
    for context in contexts:
        names = _names(context)
        totals = np.zeros(len(names), np.int64)
        lib.rq_fates_read(context, ffi.from_buffer("int64_t[]", totals), ffi.NULL, ffi.NULL)
        counts.update(counts_of(names, totals))
    return dict(counts)


def read(context: Any) -> Fates:
    names, world = _names(context), context.world
    totals = np.zeros(len(names), np.int64)
    deposits = np.zeros(lib.rq_world_count(world, lib.RQ_OF_FACE), np.int64)
    lives = np.zeros(lib.rq_world_particle_count(world), LIFE)
    tables = (ffi.from_buffer("int64_t[]", table) for table in (totals, deposits))
    lib.rq_fates_read(context, *tables, ffi.from_buffer("rq_life[]", lives))
    return Fates(names, totals, lives, deposits)


def warn_of_stuck(model: ir.Model, engine: Engine) -> None:
    """Of the particles that have got stuck since the last call."""
    for context in contexts_of(model, engine):
        lib.rq_fates_warn_of_stuck(context.world)
