"""Reading the collisions and the logs of meetings from their worlds."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.native import ffi, lib

MEETING = np.dtype([("first", "i4"), ("second", "i4"), ("start", "f8"), ("end", "f8")])


def count(contexts: Iterable[Any]) -> dict[str, int]:
    """`collisions`, if a world has hard spheres."""
    counts = [lib.rq_meetings_count_collisions(context.world) for context in contexts]
    return {"collisions": sum(n for n in counts if n > 0)} if max(counts, default=-1) >= 0 else {}


def read(contexts: Iterable[Any]) -> dict[str, NDArray[np.void]]:
    """Each log by its name, in order of start and then of the IDs."""
    tables = {}
    for context in contexts:
        names = (lib.rq_meetings_log_name(context.world, log) for log in itertools.count())
        for log, name in enumerate(itertools.takewhile(bool, names)):
            rows = np.zeros(lib.rq_meetings_read_log(context, log, ffi.NULL), MEETING)
            lib.rq_meetings_read_log(context, log, ffi.from_buffer("rq_logged_meeting[]", rows))
            order = np.lexsort((rows["second"], rows["first"], rows["start"]))
            tables[os.fsdecode(ffi.string(name))] = rows[order]
    return tables
