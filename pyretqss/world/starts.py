"""A start file as an array."""

import os
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.native import check, ffi, lib, text
from pyretqss.world.calls import doubles
from pyretqss.world.host import Host


def read_starts(name: str | os.PathLike[str], folder: Path | None = None) -> NDArray[np.float64]:
    """All its rows: x y z, and vx vy vz if it has them. It is looked for in `folder` first."""
    path = os.fsencode(Host(folder).find(os.fspath(name)))
    warning, error = ffi.new("rq_error *"), ffi.new("rq_error *")
    count = lib.rq_starts_read_all(path, 0, ffi.NULL, warning, error)
    check(error, ModelError)
    if not count:
        raise ModelError(f"{name}: it has no particles. Each takes a line of x y z.")
    rows = np.empty((count, 6))
    lib.rq_starts_read_all(path, count, doubles(rows), warning, error)
    check(error, ModelError)
    if warning.status:
        warnings.warn(text(warning.message), PyretqssWarning, stacklevel=1)
    return rows[:, :3] if np.isnan(rows[0, 3]) else rows
