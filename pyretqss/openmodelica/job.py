"""What the C library is told for a run that omc has built. See clib/src/foreign_solver/job.h."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

VARIABLE = "RETQSS_JOB"
PLACE_IN_FMU = "resources/retqss"

Entry = tuple[str, str, str]


def encode(seed: int, files: Mapping[str, Path | str], more: Iterable[Entry] = ()) -> bytes:
    """`files` has the file for each name in the model. A relative one is beside the job."""
    entries = [("seed", "", str(seed)), *(("file", n, str(p)) for n, p in files.items()), *more]
    return b"".join(os.fsencode(field) + b"\0" for entry in entries for field in entry)
