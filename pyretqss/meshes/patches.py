"""The named parts of a boundary. They are kept as face properties, which C reads too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyretqss.meshes.dataset import as_table
from pyretqss.meshes.ragged import Array

KINDS = ("patch", "wall", "empty", "wedge", "symmetry", "cyclic")  # KIND counts them from 1
NUMBER, KIND, NEIGHBOR = "patch:number", "patch:kind", "patch:neighbor"
SHIFT, ROTATION = "patch:shift", "patch:rotation"
_NOT_GROUPS = "patch:", "gmsh:", "medit:", "su2:", "cell_tags"  # numbers, which may all be 1
_FIT = 1e-3  # of a patch's size


@dataclass(eq=False)
class Patch:
    """A point x that leaves a cyclic patch goes on from `rotation @ x + shift` on its neighbor."""

    name: str
    kind: str
    faces: Array  # rows
    neighbor: str | None = None
    rotation: Array = field(default_factory=lambda: np.eye(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))


def as_arrays(patches: Sequence[Patch], count: int) -> dict[str, Array]:
    """Properties of `count` faces."""
    arrays: dict[str, Array] = {}

    def put(key: str, patch: Patch, value: Array | int) -> None:
        if key not in arrays:
            arrays[key] = np.full((count, np.size(value)), np.nan)
        arrays[key][patch.faces] = np.ravel(value)

    patches = [patch for patch in patches if len(patch.faces)]
    numbers = {patch.name: number for number, patch in enumerate(patches, 1)}
    for patch in patches:
        put(patch.name, patch, 1)
    for patch in patches:
        put(NUMBER, patch, numbers[patch.name])
        put(KIND, patch, KINDS.index(patch.kind) + 1)
        if patch.neighbor in numbers:
            put(NEIGHBOR, patch, numbers[patch.neighbor])
            put(SHIFT, patch, patch.shift)
            if (patch.rotation != np.eye(3)).any():
                put(ROTATION, patch, patch.rotation)
    return arrays


def is_group(values: Array) -> bool:
    return values.size == len(values) and bool(((values == 1) | np.isnan(values)).all())


def rigid_motion(
    centres: Array, normals: Array, other_centres: Array, other_normals: Array
) -> tuple[Array, Array] | None:
    """The rotation and shift that lay faces against their partners (Kabsch's method), if any do."""
    own, other = centres - centres.mean(axis=0), other_centres - other_centres.mean(axis=0)
    size = np.abs(own).max() or 1.0
    starts, ends = np.vstack([own / size, normals]), np.vstack([other / size, -other_normals])
    if not np.isfinite([starts, ends]).all():
        return None
    left, _, right = np.linalg.svd(ends.T @ starts)
    for rotation in np.eye(3), left * [1, 1, np.linalg.det(left @ right)] @ right:
        if np.abs(starts @ rotation.T - ends).max() < _FIT:
            return rotation, other_centres.mean(axis=0) - rotation @ centres.mean(axis=0)
    return None


def found_in(faces: Mapping[str, Array], volumes: Mapping[str, Array]) -> dict[str, Patch]:
    """The groups of faces. A field whose patch values happen to be 1 is none."""

    def value(key: str, rows: Array, size: int) -> Array | None:
        found = as_table(faces[key][rows[:1]])[0] if key in faces else np.zeros(0)
        return found if len(found) == size and np.isfinite(found).all() else None

    def number(key: str, patch: Patch) -> int:
        found = value(key, patch.faces, 1)
        return 0 if found is None else int(found[0])

    patches = {}
    for name, values in faces.items():
        if name.startswith(_NOT_GROUPS):
            continue
        if is_group(values) and is_group(volumes.get(name, values)) and (values == 1).any():
            patches[name] = Patch(name, "patch", np.flatnonzero(values == 1))
    numbers = {name: number(NUMBER, patch) for name, patch in patches.items()}
    for patch in patches.values():
        patch.kind = dict(enumerate(KINDS, 1)).get(number(KIND, patch), "patch")
        if wanted := number(NEIGHBOR, patch):
            # Two patches on the same faces, as those of a fan are, have the number of the first.
            wanted = wanted if wanted in numbers.values() else numbers[patch.name]
            others = (name for name in patches if numbers[name] == wanted and name != patch.name)
            patch.neighbor = next(others, None)
        if (shift := value(SHIFT, patch.faces, 3)) is not None:
            patch.shift = shift
        if (rotation := value(ROTATION, patch.faces, 9)) is not None:
            patch.rotation = rotation.reshape(3, 3)
    return patches
