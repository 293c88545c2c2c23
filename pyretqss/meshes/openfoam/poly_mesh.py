"""The `polyMesh` of a case, or those of its processors joined into one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes import ragged
from pyretqss.meshes.face_lists import FaceList
from pyretqss.meshes.openfoam.folders import Store
from pyretqss.meshes.openfoam.syntax import Entries, Parser
from pyretqss.meshes.ragged import Array

ZONES = ("cell", "face", "point")


@dataclass
class Boundary:
    entries: Entries
    faces: Array


@dataclass
class Part:
    """Where the values in one processor's files belong in the whole mesh."""

    cells: Array
    points: Array | None  # if that is not known
    patches: dict[str, Boundary]


@dataclass
class PolyMesh:
    faces: FaceList
    patches: dict[str, Boundary]
    zones: dict[str, dict[str, Array]] = field(default_factory=dict)  # by each of ZONES

    def as_part(self) -> Part:
        cells, points = np.arange(self.faces.cell_count), np.arange(len(self.faces.points))
        return Part(cells, points, self.patches)


def _parsers(store: Store, name: str, time: float | None) -> Iterator[Parser]:
    path = store.mesh_file(name, time)
    if path is None:
        raise MeshError(f"{store.folder('constant') / 'polyMesh'}: the file '{name}' is missing")
    return store.parsers(path)


def _labels(stores: Sequence[Store], name: str, time: float | None) -> list[Array] | None:
    if not all(store.mesh_file(name, time) for store in stores):
        return None
    return [parser.array("label") for store in stores for parser in _parsers(store, name, time)]


def _patches(boundary: Parser, face_count: int) -> tuple[dict[str, Boundary], int]:
    """They follow each other up to the last face. The number is that of the inner faces."""
    patches = {}
    end = face_count
    for name, entries in reversed(boundary.named().items()):
        start, count = entries.count("startFace"), entries.count("nFaces")
        if count and start + count != end:
            raise MeshError(
                f"{entries.place}: the patch {name!r} ends at face {start + count}, not at {end}"
            )
        end -= count
        patches[name.strip('"')] = Boundary(entries, np.arange(end, end + count))
    return dict(reversed(patches.items())), end


def _zones(file: Parser, kind: str, count: int) -> dict[str, Array]:
    zones = {}
    for name, entries in file.named().items():
        items = entries.get(f"{kind}Labels")
        if not isinstance(items, list) or not items:
            raise MeshError(f"{entries.place}: the zone '{name}' has no '{kind}Labels'")
        labels = [] if isinstance(items[-1], str) and items[-1] == "0" else items[-1]
        if isinstance(labels, list):
            labels = entries.numbers(f"{kind}Labels", labels, len(labels))
        if not isinstance(labels, np.ndarray) or not ((labels >= 0) & (labels < count)).all():
            raise MeshError(f"{entries.place}: the zone '{name}' has a {kind} that the mesh lacks")
        zones[name.strip('"')] = labels.astype(np.int64).ravel()
    return zones


def read(store: Store, time: float | None) -> list[PolyMesh]:
    """The mesh of each part in a store."""
    meshes = []
    names = ("points", "faces", "owner", "neighbour", "boundary")
    files = [_parsers(store, name, time) for name in names]
    for _ in range(store.part_count):
        points, loops = next(files[0]).array("vector"), next(files[1]).faces()
        owners, inner = next(files[2]).array("label"), next(files[3]).array("label")
        boundary = next(files[4])
        patches, inner_count = _patches(boundary, len(loops[0]) - 1)
        folder = boundary.path.parent
        if not inner_count <= len(inner) <= len(owners) or (inner[inner_count:] >= 0).any():
            raise MeshError(
                f"{folder}: 'boundary' leaves {inner_count} inner faces, but 'neighbour' has "
                f"{len(inner)} and 'owner' {len(owners)}"
            )
        if min(owners.min(initial=0), inner[:inner_count].min(initial=0)) < 0:
            raise MeshError(f"{folder}: 'owner' or 'neighbour' names a cell below 0")
        neighbors = np.pad(inner, (0, len(owners) - len(inner)), constant_values=-1)
        meshes.append(PolyMesh(FaceList(points, *loops, owners, neighbors), patches))
        meshes[-1].faces.check(folder)
    for kind in ZONES:
        if path := store.mesh_file(f"{kind}Zones", time):
            for mesh, file in zip(meshes, store.parsers(path), strict=True):
                counts = mesh.faces.cell_count, len(mesh.faces.owners), len(mesh.faces.points)
                mesh.zones[kind] = _zones(file, kind, counts[ZONES.index(kind)])
    return meshes


def _is_permutation(parts: list[Array], count: int) -> bool:
    whole = np.concatenate(parts)
    return len(whole) == count and np.array_equal(np.sort(whole), np.arange(count))


def _is_cut(patch: Boundary) -> bool:
    """Whether it only parts two processors."""
    return patch.entries.word("type") == "processor"


def parts_of(whole: PolyMesh, stores: Sequence[Store], time: float | None) -> list[Part] | None:
    """None unless the processors have this very mesh. They may have refined or renumbered it."""
    cells, faces = (_labels(stores, f"{kind}ProcAddressing", time) for kind in ("cell", "face"))
    if cells is None or faces is None or not _is_permutation(cells, whole.faces.cell_count):
        return None
    points = _labels(stores, "pointProcAddressing", time) or []
    if not all(((rows >= 0) & (rows < len(whole.faces.points))).all() for rows in points):
        return None
    parts = []
    boundaries = (parser for store in stores for parser in _parsers(store, "boundary", time))
    for rank, owners in enumerate(_labels(stores, "owner", time) or []):
        rows = np.abs(faces[rank].astype(np.int64)) - 1  # a face that is turned has a minus sign
        if len(rows) != len(owners) or not ((owners >= 0) & (owners < len(cells[rank]))).all():
            return None
        if not ((rows >= 0) & (rows < len(whole.faces.owners))).all():
            return None
        expected = np.where(faces[rank] > 0, whole.faces.owners[rows], whole.faces.neighbors[rows])
        if not np.array_equal(expected, cells[rank][owners]):
            return None
        patches = {
            name: Boundary(patch.entries, rows[patch.faces])
            for name, patch in _patches(next(boundaries), len(owners))[0].items()
            if name in whole.patches
        }
        if any((whole.faces.neighbors[patch.faces] >= 0).any() for patch in patches.values()):
            return None
        parts.append(Part(cells[rank], points[rank] if points else None, patches))
    return parts or None


def _check_all_are_there(meshes: list[PolyMesh]) -> None:
    for patch in (patch for mesh in meshes for patch in mesh.patches.values() if _is_cut(patch)):
        if "neighbProcNo" in patch.entries and patch.entries.count("neighbProcNo") >= len(meshes):
            raise MeshError(
                f"{patch.entries.place}: this borders processor "
                f"{patch.entries.count('neighbProcNo')}, whose folder is missing"
            )


def joined(stores: Sequence[Store], time: float | None) -> tuple[PolyMesh, list[Part]]:
    """The processors' meshes side by side. The builder welds them where they touch."""
    meshes = [mesh for store in stores for mesh in read(store, time)]
    _check_all_are_there(meshes)
    lists = [mesh.faces for mesh in meshes]
    counts = [faces.cell_count for faces in lists]
    cells = _labels(stores, "cellProcAddressing", time)
    if cells is None or [*map(len, cells)] != counts or not _is_permutation(cells, sum(counts)):
        cells = ragged.split(ragged.offsets_of(counts), np.arange(sum(counts), dtype=np.int32))
    first_points = ragged.offsets_of([len(faces.points) for faces in lists]).tolist()
    first_faces = ragged.offsets_of([len(faces.owners) for faces in lists]).tolist()
    with_outside = [np.append(rows, np.int32(-1)) for rows in cells]
    whole = FaceList(
        np.concatenate([faces.points for faces in lists]),
        ragged.offsets_of(np.concatenate([np.diff(faces.offsets) for faces in lists])),
        np.concatenate([faces.nodes + first_points[rank] for rank, faces in enumerate(lists)]),
        np.concatenate([cells[rank][faces.owners] for rank, faces in enumerate(lists)]),
        np.concatenate([with_outside[k][f.neighbors.clip(-1)] for k, f in enumerate(lists)]),
    )
    result, parts = PolyMesh(whole, {}), []
    for rank, mesh in enumerate(meshes):
        points = np.arange(first_points[rank], first_points[rank + 1])
        parts.append(Part(cells[rank], points, {}))
        for name, patch in mesh.patches.items():
            moved = Boundary(patch.entries, patch.faces + first_faces[rank])
            if patch.entries.word("type") == "processorCyclic":
                name = patch.entries.word("referPatch")
            elif _is_cut(patch):
                continue
            else:
                parts[-1].patches[name] = moved
            shared = result.patches.setdefault(name, Boundary(patch.entries, moved.faces[:0]))
            shared.faces = np.concatenate([shared.faces, moved.faces])
        faces = np.arange(first_faces[rank], first_faces[rank + 1])
        for kind, rows in zip(ZONES, (cells[rank], faces, points), strict=True):
            zones = result.zones.setdefault(kind, {})
            for name, members in mesh.zones.get(kind, {}).items():
                zones[name] = np.concatenate([zones.get(name, rows[:0]), rows[members]])
    return result, parts
