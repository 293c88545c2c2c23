"""The fields of an Exodus file, where meshio and VTK misread them.

meshio reads only the first time. VTK leaves the nodal fields of meshio's own files unread, and
gives what its memory held.
"""

import mmap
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


def has_unmarked_nodal_fields(path: Path) -> bool:
    """Whether it has a variable for each nodal field, without the attribute that says so."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return data.find(b"file_size") < 0 and data.find(b"vals_nod_var1") >= 0


def _names(file: Any, owner: str) -> list[str]:
    rows = file.variables.get(f"name_{owner}_var", ())
    return [row.tobytes().partition(b"\0")[0].decode(errors="replace").strip() for row in rows[:]]


def _joined(fields: dict[str, Array]) -> dict[str, Array]:
    """meshio and VTK join `VX`, `VY` and `VZ` as `V`, and `V_R` and `V_Z` likewise."""
    vectors = {}
    for ends in ("X", "Y", "Z"), ("_R", "_Z"):
        for name in (key.removesuffix(ends[0]) for key in fields if key[1:].endswith(ends[0])):
            if all(name + end in fields for end in ends):
                vectors[name] = np.column_stack([fields[name + end] for end in ends])
    return vectors | fields


def put_fields(dataset: Dataset, request: Request, *, on_cells: bool = True) -> None:
    if not (known := times(request.path)):
        return
    step = (
        np.argmax(known)
        if request.time is None
        else np.abs(np.subtract(known, request.time)).argmin()
    )
    with _open(request.path) as file:
        stored = file.variables
        together = stored["vals_nod_var"][step] if "vals_nod_var" in stored else None
        nodal = {
            name: stored[f"vals_nod_var{k + 1}"][step] if together is None else together[k]
            for k, name in enumerate(_names(file, "nod"))
        }
        dataset.point_arrays |= _joined(nodal)
        blocks = [name.removeprefix("connect") for name in stored if name.startswith("connect")]
        parts = [
            {
                name: stored[key][step]
                for k, name in enumerate(_names(file, "elem"), 1)
                if on_cells and (key := f"vals_elem_var{k}eb{block}") in stored
            }
            for block in blocks
        ]
        counts = [len(stored[f"connect{block}"]) for block in blocks]
        dataset.cell_arrays |= _joined(stack_arrays(parts, counts))
