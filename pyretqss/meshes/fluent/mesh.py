"""The nodes, faces and cells of a mesh or a case, by zone."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes import face_lists, patches, ragged
from pyretqss.meshes.dataset import Dataset, stack_arrays
from pyretqss.meshes.face_lists import FaceList
from pyretqss.meshes.fluent import data
from pyretqss.meshes.fluent.sections import Section, sections
from pyretqss.meshes.patches import Patch
from pyretqss.meshes.ragged import Array

DIMENSION, NODES, CELLS, FACES, SHADOWS = 2, 10, 12, 13, 18
ZONE_NAMES = 39, 45
CELL_TREE, FACE_TREE, INTERSECTIONS, OLD_INTERSECTIONS = 58, 59, 61, 62
_WHOLES = CELLS, FACES, SHADOWS, CELL_TREE, FACE_TREE, INTERSECTIONS, OLD_INTERSECTIONS
_LISTS_SIZES = 0, 5  # the types of face zone in which each face says how many nodes it has
_INTERIOR, _PARENT_FACES, _PARENT_CELLS = 2, 31, 32
_KINDS = {3: "wall", 7: "symmetry", 37: "symmetry"}  # by the number of a boundary condition
_File = dict[int, list[Section]]


@dataclass
class _Zone:
    number: int
    rows: Array
    type: int


def _members(file: _File, number: int) -> list[tuple[Section, range]]:
    """The sections of nodes, cells or faces, with their rows. Zone 0 only gives the total."""
    found = []
    for section in file[number]:
        zone, first, last = section.counts(3)
        if zone and last >= first:
            found.append((section, range(first - 1, last)))
    found.sort(key=lambda member: member[1].start)
    end = 0
    for section, rows in found:
        if rows.start != end:
            section.fail(f"this zone begins at {rows.start + 1:#x}, and not at {end + 1:#x}")
        end = rows.stop
    for section in file[number]:
        zone, _, total = section.counts(3)
        if not zone and total > end and (found or number != CELLS):
            section.fail(
                f"this announces {total}, but the zones have {end}; is the file cut short?"
            )
    return found


def _points(file: _File, dimension: int) -> Array:
    parts = [np.zeros((0, 3))]
    for section, rows in _members(file, NODES):
        width = section.counts(5)[4] if len(section.heading) > 4 else dimension
        if width not in (2, 3) or section.body.size != width * len(rows):
            section.fail(f"{len(rows)} nodes cannot have {section.body.size} coordinates")
        parts.append(np.pad(section.body.reshape(-1, width), [(0, 0), (0, 3 - width)]))
    return np.concatenate(parts)


def _faces(file: _File, points: Array) -> tuple[FaceList, list[_Zone]]:
    """In Fluent a face's normal points into its first cell, so the second is the owner."""
    sizes, nodes, sides, zones = [], [], [], []
    for section, rows in _members(file, FACES):
        zone, _, _, condition, shape = section.counts(5)
        if shape in _LISTS_SIZES:
            records = face_lists.split(section.body, len(rows), 2)
        elif section.body.size == len(rows) * (shape + 2):
            table = section.body.reshape(len(rows), -1)
            records = shape * np.arange(len(rows) + 1), table[:, :-2].ravel(), table[:, -2:]
        else:
            records = None
        if records is None:
            section.fail(f"this does not hold {len(rows)} faces, each with its nodes and two cells")
        if not ((records[1] > 0) & (records[1] <= len(points))).all() or (records[2] < 0).any():
            section.fail("a face here has a node or a cell that the file does not have")
        sizes.append(np.diff(records[0]))
        nodes.append(records[1] - 1)
        sides.append(records[2] - 1)
        zones.append(_Zone(zone, np.arange(rows.start, rows.stop), condition % 1000))
    inward, outward = np.concatenate(sides).T
    offsets = ragged.offsets_of(np.concatenate(sizes))
    return FaceList(points, offsets, np.concatenate(nodes), outward, inward), zones


def _in_ranges(found: list[Section], count: int) -> Array:
    is_in = np.zeros(count, bool)
    for first, last in (section.counts(2) for section in found):
        is_in[max(first - 1, 0) : last] = True
    return is_in


def _superfluous_faces(file: _File, zones: list[_Zone], count: int) -> Array:
    """Those that refinement has split, and the pieces in which two interfaces overlap."""
    is_spare = _in_ranges(file[FACE_TREE] + file[INTERSECTIONS], count)
    for section in file[OLD_INTERSECTIONS]:
        is_spare[(section.body[::2] - 1).clip(0, count - 1)] = True
    for zone in zones:
        is_spare[zone.rows] |= zone.type == _PARENT_FACES
    return is_spare


def _outward(faces: FaceList, rows: Array) -> tuple[Array, Array]:
    """The centres and unit normals of faces on the surface."""
    offsets, nodes = ragged.take(faces.offsets, faces.nodes, rows)
    centres, spans = face_lists.measure(faces.points, offsets, nodes)
    if len(nodes) == 2 * len(rows):
        first, second = faces.points[nodes[::2]], faces.points[nodes[1::2]]
        centres, spans = (first + second) / 2, np.cross([0, 0, 1], second - first)
    signs = np.where(faces.owners[rows] < 0, -1, 1)[:, None]
    return centres, signs * spans / np.linalg.norm(spans, axis=1, keepdims=True).clip(1e-300)


def _pair(section: Section, faces: FaceList, named: dict[int, Patch], warnings: list[str]) -> None:
    _, _, *numbers = section.counts(4)
    rows = section.body[: section.body.size // 2 * 2].reshape(-1, 2).T - 1
    if not rows.size or rows.min() < 0 or rows.max() >= len(faces.owners):
        section.fail("a periodic pair has a face that the file does not have")
    if not all(number in named for number in numbers):
        section.fail("these periodic zones are not in the file")
    own, other = (named[number] for number in numbers)
    motion = patches.rigid_motion(*_outward(faces, rows[0]), *_outward(faces, rows[1]))
    if motion is None:
        warnings.append(f"'{own.name}' is read as a plain patch: no shift or turn fits its shadow")
        return
    own.rotation, own.shift = motion
    other.rotation, other.shift = own.rotation.T, 0.0 - own.rotation.T @ own.shift
    own.neighbor, other.neighbor = other.name, own.name
    own.kind = other.kind = "cyclic"


def _name(file: _File, zone: int) -> str:
    named = (s for number in ZONE_NAMES for s in file[number] if len(s.heading) > 2)
    return next(
        (s.heading[2].strip('"') for s in named if s.heading[0] == str(zone)), f"zone_{zone}"
    )


def _cell_zones(file: _File, faces: FaceList, path: Path) -> tuple[list[_Zone], int]:
    """With the number of cells."""
    members = _members(file, CELLS)
    count = members[-1][1].stop if members else faces.cell_count
    if not faces.cell_count <= count <= len(faces.owners):
        raise MeshError(f"{path}: the faces have {faces.cell_count} cells, and the zones {count}")
    zones = [_Zone(s.counts(1)[0], np.arange(r.start, r.stop), s.counts(4)[3]) for s, r in members]
    return zones, count


def _patches(file: _File, zones: list[_Zone], is_used: Array) -> dict[int, Patch]:
    named: dict[int, Patch] = {}
    for zone in zones:
        rows = zone.rows[is_used[zone.rows]]
        if zone.type != _INTERIOR and len(rows):
            first = Patch(_name(file, zone.number), _KINDS.get(zone.type, "patch"), rows)
            patch = named.setdefault(zone.number, first)
            patch.faces = np.union1d(patch.faces, rows)
    return named


def read(path: Path) -> Dataset | None:
    """A raw dataset, or None if the file lists no faces."""
    file: _File = defaultdict(list)
    for section in sections(path, [NODES], _WHOLES):
        file[section.number].append(section)
    if not any(section.body.size for section in file[FACES]):
        return None
    dimension = 2 if any(section.heading[:1] == ["2"] for section in file[DIMENSION]) else 3
    faces, face_zones = _faces(file, _points(file, dimension))
    cell_zones, count = _cell_zones(file, faces, path)

    # Refinement leaves the cells and faces that it has split in the file.
    is_parent = _in_ranges(file[CELL_TREE], count)
    on_cells: dict[str, Array] = {}
    for zone in cell_zones:
        is_parent[zone.rows] |= zone.type == _PARENT_CELLS
        on_cells.setdefault(_name(file, zone.number), np.full(count, np.nan))[zone.rows] = 1
    cells = np.flatnonzero(~is_parent)
    is_spare = _superfluous_faces(file, face_zones, len(faces.owners))
    renumbered = np.full(count + 1, -1, np.int32)
    renumbered[cells] = np.arange(len(cells))
    faces.owners = np.where(is_spare, -1, renumbered[faces.owners])
    faces.neighbors = np.where(is_spare, -1, renumbered[faces.neighbors])
    if faces.cell_count != len(cells):
        raise MeshError(f"{path}: cell {cells[-1] + 1:#x} has no faces")

    # A file without cells is a surface.
    is_used = (faces.owners >= 0) | (faces.neighbors >= 0) if count else ~is_spare
    named = _patches(file, face_zones, is_used)
    tagged = np.unique(np.concatenate([cells[:0], *(patch.faces for patch in named.values())]))
    faces.check(path, dimension)
    raw = faces.dataset(tagged).raw() if dimension == 3 else faces.flat_dataset(tagged, path)
    for section in file[SHADOWS]:
        _pair(section, faces, named, raw.warnings)
    for patch in named.values():
        patch.faces = np.searchsorted(tagged, patch.faces)
    on_tags = patches.as_arrays([*named.values()], len(tagged))
    if results := data.beside(path):
        counts, numbers = (count, len(faces.owners)), {zone.number for zone in cell_zones}
        fields, on_faces = data.read(results, counts, numbers, raw.notes)
        on_cells |= fields
        on_tags |= {name: values[tagged] for name, values in on_faces.items()}
    on_cells = {name: values[cells] for name, values in on_cells.items()}
    raw.cell_arrays = stack_arrays([on_cells, on_tags], [len(cells), len(tagged)])
    return raw
