"""What a user asks of a case by name. Each refusal lists what the case has."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pyretqss.errors import MeshError
from pyretqss.meshes import patches
from pyretqss.meshes.dataset import as_table
from pyretqss.meshes.mesh import Mesh
from pyretqss.meshes.sources import Values


def _shown(point: Iterable[float]) -> str:
    return f"({', '.join(f'{coordinate:.9g}' for coordinate in point)})"


def patch(mesh: Mesh, name: str) -> patches.Patch:
    found = mesh.patches
    if name not in found:
        known = ", ".join(f"{patch.name!r} ({patch.kind})" for patch in found.values())
        has = f"its patches are {known}" if found else "it names no groups of faces"
        raise MeshError(f"{mesh._name}: there is no patch {name!r}; {has}")
    return found[name]


def _fields(mesh: Mesh) -> dict[str, int]:
    """Those on cells or points, with their components."""
    dataset = mesh._with_properties()
    arrays = (*dataset.point_arrays.items(), *dataset.cell_arrays.items())
    return {key: values[0].size for key, values in arrays if not patches.is_group(values)}


def _listed(fields: dict[str, int]) -> str:
    kinds = {1: "scalar", 3: "vector"}
    known = (
        f"{key!r} ({kinds.get(width, f'{width} components')})" for key, width in fields.items()
    )
    return f"its fields are {', '.join(known)}" if fields else "it has no fields"


def finite(values: Values, key: str, place: object) -> None:
    """Refuses a field with gaps. Faces need no values. `place` begins the message."""
    for table, owners in zip(values, ("cells", "faces", "vertices"), strict=True):
        if table is None:
            continue
        rows = as_table(table)
        is_bad = ~np.isfinite(rows).all(axis=1)
        if owners == "faces":
            is_bad &= ~np.isnan(rows).all(axis=1)
        if is_bad.any():
            raise MeshError(
                f"{place}: the field {key!r} is NaN, infinite or missing in {is_bad.sum()} of its "
                f"{len(rows)} {owners}, first in that with the ID {is_bad.argmax() + 1}. "
                "Did the solver diverge, or is the field only on a part of the mesh?"
            )


def velocity(mesh: Mesh, key: str) -> None:
    """Refuses a key that is not that of a vector with a finite value all over the mesh."""
    fields = _fields(mesh)
    if key not in fields:
        raise MeshError(f"{mesh._name}: there is no field {key!r}; {_listed(fields)}")
    if fields[key] != 3:
        what = "is a scalar" if fields[key] == 1 else f"has {fields[key]} components"
        raise MeshError(
            f"{mesh._name}: {key!r} {what}, and a velocity needs 3 components; {_listed(fields)}"
        )
    try:
        finite(mesh._values(key), key, mesh._name)
    except MeshError as error:
        raise MeshError(f"{error} {_listed(fields).replace('i', 'I', 1)}") from None


def inside(mesh: Mesh, starts: ArrayLike, place: object) -> None:
    """Refuses starts that are outside. `place` is where they come from."""
    points = np.asarray(starts, np.float64).reshape(-1, 3)
    outside = np.flatnonzero(mesh.locate(points) == 0)
    if len(outside):
        built = mesh._built.native
        raise MeshError(
            f"{place}: {len(outside)} of {len(points)} starts are outside {mesh._name}, first "
            f"particle {outside[0] + 1} at {_shown(points[outside[0]])}; the mesh lies between "
            f"{_shown(built.low)} and {_shown(built.high)}"
        )
