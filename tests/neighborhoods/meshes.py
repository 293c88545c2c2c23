"""Meshes for the tests of neighbourhoods, walls and fields."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from pyretqss.world import World
from tests.world.shapes import HEXAHEDRON, lattice, write_vtk

TURN = Rotation.from_rotvec([0.3, -0.5, 0.9]).as_matrix()
# The cells that fill a cube, by the corners of a hexahedron; 8 is its centre.
_PARTS = {
    "voxel": (11, ["01324576"]),
    "hexahedron": (12, ["01234567"]),
    "wedge": (13, ["012456", "023467"]),
    "pyramid": (14, ["01238", "76548", "04518", "15628", "26738", "37408"]),
    "tetrahedron": (10, ["0126", "0236", "0376", "0746", "0456", "0516"]),
}


def blocks(folder, kind, side=3, *, jitter=0.0, without=(), move=None, data="", **options):
    """A world of unit cubes that are cut into cells, less the cubes at the corners `without`."""
    points, number = lattice(side, jitter)
    points, cells = list(points), []
    vtk_kind, parts = _PARTS[kind]
    for corner in itertools.product(range(side), repeat=3):
        if corner not in without:
            corners = [number[tuple(np.add(corner, step))] for step in HEXAHEDRON]
            points.append(np.mean([points[each] for each in corners], axis=0))
            corners.append(len(points) - 1)
            cells += [[corners[int(digit)] for digit in part] for part in parts]
    moved = np.array(points) if move is None else move(np.array(points))
    return World(write_vtk(folder / "blocks.vtk", moved, cells, vtk_kind, data), **options)


def turned(points):
    return points @ TURN.T


def scatter(world, speed=1.0):
    """Place the particles at random, and give their positions and velocities."""
    ids = world.particles.ids
    positions = world.volumes.random_point(0, stream=ids)
    velocities = speed * np.random.default_rng(2).normal(size=(len(ids), 3))
    world.particles.place(ids, positions, velocities)
    return positions, velocities


def neighbors_of(world, volume):
    lists = world.volume_neighborhoods
    return list(lists.neighbor_id(volume, np.arange(1, lists.count_volumes(volume) + 1)))
