"""What a patch's type means for a particle, and how a cyclic patch lies to its neighbor."""

from dataclasses import dataclass

import numpy as np

from pyretqss.meshes import face_lists, ragged
from pyretqss.meshes.openfoam.poly_mesh import Boundary, PolyMesh
from pyretqss.meshes.openfoam.syntax import Entries
from pyretqss.meshes.patches import Patch
from pyretqss.meshes.ragged import Array

_KINDS = {
    **{kind: kind for kind in ("wall", "empty", "wedge", "symmetry", "cyclic")},
    **dict.fromkeys(("cyclicSlip", "cyclicAMI"), "cyclic"),
    "symmetryPlane": "symmetry",
}
_COUPLED_OTHERWISE = ("cyclic", "nonConformal", "overset", "processor")
_MATCH = 1e-2  # of a patch's size: the two sides of a cyclicAMI need not be meshed alike


@dataclass
class _Side:
    centre: Array
    normal: Array  # the mean one, which is shorter than 1 if the patch is curved
    size: float

    @classmethod
    def of(cls, mesh: PolyMesh, patch: Boundary) -> "_Side":
        loops = ragged.take(mesh.faces.offsets, mesh.faces.nodes, patch.faces)
        centres, spans = face_lists.measure(mesh.faces.points, *loops)
        areas = np.linalg.norm(spans, axis=1)
        centre = centres[0] + areas @ (centres - centres[0]) / areas.sum()
        size = np.linalg.norm(np.ptp(mesh.faces.points[loops[1]], axis=0))
        return cls(centre, spans.sum(axis=0) / areas.sum(), float(size))


def _vector(entries: Entries, key: str) -> Array | None:
    items = entries.get(key)
    return entries.numbers(key, items[0], 3) if isinstance(items, list) and items else None


def _turn(axis: Array, start: Array, end: Array) -> Array:
    """The rotation about an axis that takes one direction to another (Rodrigues' formula)."""
    axis = axis / np.linalg.norm(axis)
    angle = np.arctan2(axis @ np.cross(start, end), start @ end - (start @ axis) * (end @ axis))
    cross = np.cross(np.eye(3), axis)
    rotation: Array = np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    return rotation


def _transform(entries: Entries, own: _Side, other: _Side) -> tuple[Array, Array]:
    """The rotation and the shift. A file may give an axis, but leaves the angle to the faces."""
    how = entries.word("transform", entries.word("transformType"))
    axis, centre = _vector(entries, "rotationAxis"), _vector(entries, "rotationCentre")
    if how == "rotational" and axis is not None and centre is not None:
        start, end = own.centre - centre, other.centre - centre
        if np.linalg.norm(np.cross(start, axis)) < _MATCH * own.size * np.linalg.norm(axis):
            start, end = own.normal, -other.normal
        rotation = _turn(axis, start, end)
        return rotation, centre - rotation @ centre
    if how != "translational" and entries.word("type") == "cyclicAMI":
        return np.eye(3), np.zeros(3)  # its two sides lie on each other
    axis = np.cross(own.normal, -other.normal)
    is_turned = how != "translational" and np.linalg.norm(axis) > 1e-4
    rotation = _turn(axis, own.normal, -other.normal) if is_turned else np.eye(3)
    shift = other.centre - rotation @ own.centre
    given = _vector(entries, "separationVector")
    for exact in () if given is None else (given, -given):
        if np.linalg.norm(exact - shift) < _MATCH * own.size:
            return rotation, exact + 0.0
    return rotation, np.where(np.abs(shift) < 1e-12 * own.size, 0, shift)


def _groups(patch: Boundary) -> list[str]:
    items = patch.entries.get("inGroups")
    names = items[-1] if isinstance(items, list) and items else None
    return [name for name in names if isinstance(name, str)] if isinstance(names, list) else []


def names_of(name: str, patch: Boundary) -> list[str]:
    """The keys that a field may give a patch's values under, in order of precedence."""
    kind = patch.entries.word("type")
    return [name, *reversed(_groups(patch)), *([kind] if kind in _KINDS else [])]


def _pair(mesh: PolyMesh, patch: Patch) -> bool:
    """Gives a cyclic patch its neighbor and its transform, if they fit."""
    own = mesh.patches[patch.name]
    group = own.entries.word("coupleGroup")
    grouped = (
        n for n, other in mesh.patches.items() if other is not own and group in _groups(other)
    )
    name = own.entries.word("neighbourPatch") or next(grouped, "")
    if name not in mesh.patches or not len(mesh.patches[name].faces):
        return False
    with np.errstate(all="ignore"):
        side, other = _Side.of(mesh, own), _Side.of(mesh, mesh.patches[name])
        rotation, shift = _transform(own.entries, side, other)
        apart = np.linalg.norm(rotation @ side.centre + shift - other.centre) / side.size
        askew = np.linalg.norm(rotation @ side.normal + other.normal)
    if not (apart < _MATCH and askew < _MATCH):
        return False
    patch.neighbor, patch.rotation, patch.shift = name, rotation, shift
    return True


def patches_of(mesh: PolyMesh, warnings: list[str]) -> list[Patch]:
    patches = []
    for name, boundary in mesh.patches.items():
        given = boundary.entries.word("type")
        kind = _KINDS.get(given, "wall" if given.endswith("Wall") else "patch")
        if not len(boundary.faces):
            continue
        patches.append(patch := Patch(name, kind, boundary.faces))
        if kind == "cyclic" and not _pair(mesh, patch):
            patch.kind = "patch"
            warnings.append(
                f"'{name}' is read as a plain patch: no shift or turn fits its neighbour"
            )
        elif kind == "patch" and given.startswith(_COUPLED_OTHERWISE):
            warnings.append(f"'{name}' is read as a plain patch: the type {given} is not followed")
    return patches
