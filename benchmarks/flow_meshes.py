"""A swirling flow on four meshes of the unit cube, for the product and for the bare loop."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pyretqss
from benchmarks.harness import beyond_faces, peer_module

Floats = NDArray[np.float64]
Rows = NDArray[np.int32]

_OPPOSITE = [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]
_CUBE = [0, 1, 3, 2, 4, 5, 7, 6]  # a hexahedron's corners, x varying fastest
_CUBE_SIDES = [[i for i in range(8) if i >> axis & 1 == end] for axis in range(3) for end in (0, 1)]


def swirl(points: Floats) -> Floats:
    """Two rolls at right angles, with a mean speed of about 1. It is parallel to the walls."""
    (sx, sy, sz), (cx, cy, cz) = np.sin(np.pi * points.T), np.cos(np.pi * points.T)
    return np.stack([sx * cy, sy * (cz - cx), -cy * sz], axis=1)


def _tetrahedra() -> pyretqss.Mesh:
    return pyretqss.Mesh.box(24, 1, kind="tetrahedron", jitter=0.2)


def _hexahedra(side: int = 43) -> pyretqss.Mesh:
    """Layers of jittered quadrilaterals. Their faces are flat, so both sides see the same cells."""
    box = pyretqss.Mesh.box(side, 1, kind="hexahedron")
    index = np.rint(box.points * side).astype(int)
    random = np.random.default_rng(0)
    shifts = np.c_[
        random.uniform(-0.2, 0.2, (side + 1, side + 1, 2))[index[:, 0], index[:, 1]],
        random.uniform(-0.2, 0.2, side + 1)[index[:, 2]],
    ]
    return pyretqss.Mesh((index + shifts * (index % side > 0)) / side, np.array(box.cells))


def _polyhedra(side: int = 19) -> pyretqss.Mesh:
    """The Voronoi cells of a jittered body-centred lattice, most with 14 faces."""
    lattice = np.indices((side,) * 3).reshape(3, -1).T
    seeds = np.concatenate([lattice + 0.25, lattice + 0.75])
    seeds = (seeds + np.random.default_rng(0).uniform(-0.06, 0.06, seeds.shape)) / side
    images = [
        np.where(np.arange(3) == axis, 2 * wall - near, near)
        for axis in range(3)
        for wall in (0, 1)
        for near in [seeds[abs(seeds[:, axis] - wall) < 1.5 / side]]
    ]
    diagram = peer_module("scipy.spatial", "scipy").Voronoi(np.concatenate([seeds, *images]))
    cells: list[list[list[int]]] = [[] for _ in seeds]
    for pair, ring in zip(diagram.ridge_points, diagram.ridge_vertices, strict=True):
        for seed in pair[pair < len(seeds)]:
            cells[seed].append(ring)
    return pyretqss.Mesh(diagram.vertices.round(12).clip(0, 1), {"polyhedron": cells})


MESHES = {"tetrahedra": _tetrahedra, "hexahedra": _hexahedra, "polyhedra": _polyhedra}
MESHES["cells"] = _hexahedra  # with the flow on them, as a finite-volume solver writes it


def write_mesh(kind: str, file: Path) -> None:
    mesh = MESHES[kind]()
    if kind == "cells":
        mesh.volume_properties["U"] = swirl(mesh.cell_centroids)
    else:
        mesh.vertex_properties["U"] = swirl(mesh.points)
    mesh.save(file, binary=True)


def aligned(rows: Floats) -> Floats:
    """A copy with rows of four numbers, which starts on a pair of cache lines."""
    shape = (*rows.shape[:-1], 4)
    room = np.zeros(np.prod(shape) + 16)
    copy = room[-room.ctypes.data % 128 // 8 :][: len(room) - 16].reshape(shape)
    copy[..., : rows.shape[-1]] = rows
    return copy


@dataclass(frozen=True)
class LoopMesh:
    """What peers/rk4_loop.c reads, worked out from the cells' corners alone."""

    cells: Floats
    vertices: Floats
    sides: int
    holders: Rows  # of the particles, at the start

    @classmethod
    def of(cls, kind: str, file: Path, starts: Floats) -> "LoopMesh":
        mesh = pyretqss.Mesh.read(file)
        points, flow, holders = mesh.points, swirl(mesh.points), mesh.locate(starts) - 1
        if kind == "hexahedra":
            corners = np.array(mesh.cells)[:, _CUBE]
            beyond = np.pad(beyond_faces(corners[:, _CUBE_SIDES]), [(0, 0), (0, 2)])
            slopes, sides = np.zeros((len(corners), 0, 4)), 6
        else:
            if kind != "tetrahedra":
                world = pyretqss.World(file)
                corners = _about_centres(world, len(points))
                points = np.concatenate([points, mesh.cell_centroids])
                if kind == "cells":
                    points[mesh.vertex_count :] = _centres_of_mass(points, corners)
                flow = world.volumes.interpolate_vector(mesh.locate(points), "U", points)
                holders = np.searchsorted(corners[:, 0], mesh.vertex_count + holders)
            else:
                corners = np.array(mesh.cells)
            beyond = beyond_faces(corners[:, _OPPOSITE])
            origins = points[corners[:, 3]]
            inverses = np.linalg.inv(points[corners[:, :3]] - origins[:, None])
            slopes, sides = np.concatenate([inverses, origins[..., None]], axis=2), 4
        links = np.c_[beyond, corners].astype(np.int32).view(float).reshape(len(corners), -1, 4)
        cells, vertices = np.concatenate([slopes, links], axis=1), np.stack([points, flow], axis=1)
        return cls(aligned(cells), aligned(vertices), sides, holders.astype(np.int32))


def _centres_of_mass(points: Floats, corners: Rows) -> Floats:
    cones, cells = points[corners], corners[:, 0] - corners[0, 0]
    sizes = abs(np.linalg.det(cones[:, 1:] - cones[:, :1]))
    moments = [np.bincount(cells, sizes * middle) for middle in cones.mean(axis=1).T]
    return np.stack(moments, axis=1) / np.bincount(cells, sizes)[:, None]


def _about_centres(world: pyretqss.World, first_centre: int) -> Rows:
    """The tetrahedra between each cell's centre and its faces, in which the flow is linear."""
    fans = [
        [(ring[0], *ring[k - 1 : k + 1]) for k in range(2, len(ring))]
        for ring in ((face - 1).tolist() for face in world.mesh.faces)
    ]
    cells = enumerate(world.mesh.cell_faces, first_centre)
    return np.array(
        [(centre, *each) for centre, faces in cells for k in faces for each in fans[k - 1]]
    )
