"""The named parts of a boundary. They are kept as face properties, which C reads too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyretqss.meshes.dataset import as_table
from pyretqss.meshes.ragged import Array

KINDS = ("patch", "wall", "empty", "wedge", "symmetry", "cyclic")  # KIND counts them from 1
NUMBER, KIND, NEIGHBOR = "patch:number", "patch:kind", "patch:neighbor"
SHIFT, ROTATION = "patch:shift", "patch:rotation"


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
    """Properties of `count` faces. The names come first, which is how `found_in` knows them."""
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


def found_in(faces: Mapping[str, Array], volumes: Mapping[str, Array]) -> dict[str, Patch]:
    """The groups of faces. A field whose patch values happen to be 1 is none."""
    keys = list(faces)
    if NUMBER in faces:
        names = keys[: keys.index(NUMBER)]
    else:
        names = [k for k in keys if ":" not in k and (k not in volumes or is_group(volumes[k]))]
    groups = {name: np.flatnonzero(faces[name] == 1) for name in names if is_group(faces[name])}

    def value(key: str, rows: Array, size: int) -> Array | None:
        found = as_table(faces[key][rows[:1]])[0] if key in faces else np.zeros(0)
        return found if len(found) == size and np.isfinite(found).all() else None

    def choice(key: str, rows: Array, choices: Sequence[str]) -> str | None:
        number = value(key, rows, 1)
        return None if number is None else dict(enumerate(choices, 1)).get(int(number[0]))

    patches = {}
    for name, rows in groups.items():
        if len(rows):
            patch = patches[name] = Patch(name, choice(KIND, rows, KINDS) or "patch", rows)
            patch.neighbor = choice(NEIGHBOR, rows, names)
            if (shift := value(SHIFT, rows, 3)) is not None:
                patch.shift = shift
            if (rotation := value(ROTATION, rows, 9)) is not None:
                patch.rotation = rotation.reshape(3, 3)
    return patches
