"""The fields of an Exodus file at a chosen time, of which meshio reads only the first."""

from pathlib import Path
from typing import Any

import numpy as np

from pyretqss.base.extras import require
from pyretqss.meshes.dataset import Dataset, stack_arrays
from pyretqss.meshes.foreign import Request
from pyretqss.meshes.ragged import Array


def _open(path: Path) -> Any:
    require("netCDF4", "meshes", f"Reading {path}")
    import netCDF4

    file = netCDF4.Dataset(path)
    file.set_auto_mask(False)
    file.set_auto_chartostring(False)
    return file


def times(path: Path) -> list[float]:
    with _open(path) as file:
        has_fields = any(name.startswith("vals_") for name in file.variables)
        return [float(time) for time in file["time_whole"][:]] if has_fields else []


def _names(file: Any, owner: str) -> list[str]:
    rows = file.variables.get(f"name_{owner}_var", ())
    return [row.tobytes().partition(b"\0")[0].decode(errors="replace").strip() for row in rows[:]]


def _replace(arrays: dict[str, Array], fields: dict[str, Array]) -> None:
    """meshio joins `VX`, `VY` and `VZ` as `V`, and `V_R` and `V_Z` likewise."""
    for name in arrays:
        for ends in ("X", "Y", "Z"), ("_R", "_Z"):
            if name not in fields and all(name + end in fields for end in ends):
                arrays[name] = np.column_stack([fields[name + end] for end in ends])
    arrays.update(fields)


def put_fields(dataset: Dataset, request: Request) -> None:
    if not (known := times(request.path)):
        return
    step = known.index(max(known) if request.time is None else request.time)
    with _open(request.path) as file:
        stored = file.variables
        together = stored["vals_nod_var"][step] if "vals_nod_var" in stored else None
        nodal = {
            name: stored[f"vals_nod_var{k + 1}"][step] if together is None else together[k]
            for k, name in enumerate(_names(file, "nod"))
        }
        _replace(dataset.point_arrays, nodal)
        blocks = [name.removeprefix("connect") for name in stored if name.startswith("connect")]
        parts = [
            {
                name: stored[key][step]
                for k, name in enumerate(_names(file, "elem"), 1)
                if (key := f"vals_elem_var{k}eb{block}") in stored
            }
            for block in blocks
        ]
        counts = [len(stored[f"connect{block}"]) for block in blocks]
        _replace(dataset.cell_arrays, stack_arrays(parts, counts))
