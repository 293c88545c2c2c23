import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RegularGridInterpolator

from pyretqss.errors import PyretqssError
from pyretqss.world import World
from tests.neighborhoods.meshes import blocks, turned
from tests.world.shapes import HEXAHEDRON, l_shape, write_vtk

KINDS = ["voxel", "tetrahedron", "hexahedron", "wedge", "pyramid"]
SLOPES = np.array([[1, -2, 0.5], [0.3, 0, 4], [-1, 1, 1]])


@pytest.fixture(params=[*KINDS, "turned voxel", "collapsed", "L"])
def world(request, tmp_path):
    if request.param == "L":
        return World(l_shape(tmp_path / "L.off"))
    if request.param == "collapsed":
        return World(write_vtk(tmp_path / "a.vtk", HEXAHEDRON, [[0, 1, 2, 2, 4, 5, 6, 6]], 12))
    if request.param == "turned voxel":
        return blocks(tmp_path, "voxel", move=turned)
    return blocks(tmp_path, request.param, jitter=0.2 * (request.param != "voxel"))


def random_points(world, count=300):
    points = world.volumes.random_point(np.zeros(count))
    return points, world.geometry.volume_at(points)


def test_linear_fields_are_exact_in_and_around_every_kind_of_cell(world):
    world.vertices.set_column("flow", world.mesh.points @ SLOPES + 7)
    points, volumes = random_points(world)
    for at in (points, points + np.random.default_rng(0).normal(0, 0.5, points.shape)):
        assert_allclose(
            world.volumes.interpolate_vector(volumes, "flow", at), at @ SLOPES + 7, atol=1e-11
        )
        assert_allclose(
            world.volumes.interpolate(volumes, "flow", at), at @ SLOPES[:, 0] + 7, atol=1e-11
        )


def test_a_field_has_its_own_value_at_each_vertex(world):
    values = np.random.default_rng(0).random(len(world.vertices.ids))
    world.vertices.set_column("heat", values)
    mesh = world.mesh
    for volume, vertices in enumerate(mesh.cell_vertices, 1):
        found = world.volumes.interpolate(volume, "heat", mesh.points[vertices - 1])
        assert_allclose(found, values[vertices - 1], atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_a_field_is_continuous_across_faces(tmp_path, kind):
    world = blocks(tmp_path, kind, jitter=0.2 * (kind != "voxel"))
    world.vertices.set_column("heat", np.random.default_rng(0).random(len(world.vertices.ids)))
    sides = world.mesh.face_volumes
    centroids = world.faces.centroid(world.faces.ids)[sides[:, 1] > 0]
    values = world.volumes.interpolate(sides[sides[:, 1] > 0].T, "heat", centroids)
    assert_allclose(values[0], values[1], atol=1e-12)


@pytest.mark.parametrize("kind", ["voxel", "hexahedron"])
def test_cubes_are_trilinear(tmp_path, kind):
    world = blocks(tmp_path, kind)
    grid = np.random.default_rng(0).random((4, 4, 4))
    world.vertices.set_column("heat", grid[tuple(world.mesh.points.astype(int).T)])
    points, volumes = random_points(world)
    expected = RegularGridInterpolator([range(4)] * 3, grid)(points)
    assert_allclose(world.volumes.interpolate(volumes, "heat", points), expected, atol=1e-13)


def test_depositing_is_the_transpose_of_interpolating(world):
    points, volumes = random_points(world)
    random = np.random.default_rng(0)
    amounts, heat = random.random((len(points), 3)), random.random(len(world.vertices.ids))
    world.vertices.set_column("heat", heat)
    world.geometry.fill_field("charge", 0)
    world.geometry.fill_field_vector("current", [0, 0, 0])
    world.volumes.deposit(volumes, "charge", points, amounts[:, 0])
    world.volumes.deposit_vector(volumes, "current", points, amounts)
    charge, current = world.vertices.column("charge"), world.vertices.column("current")
    assert (charge == current[:, 0]).all()
    assert_allclose(current.sum(axis=0), amounts.sum(axis=0))
    assert_allclose(heat @ current, world.volumes.interpolate(volumes, "heat", points) @ amounts)
    assert charge.min() >= 0


def test_volume_0_has_no_field_and_a_missing_one_is_named():
    world = World.box((2, 1, 1))
    world.volumes.deposit([0, 1], "charge", [0.5, 0.5, 0.5], 8)
    assert np.nansum(world.vertices.column("charge")) == 8
    assert list(world.volumes.interpolate([0, 1], "charge", [0.2, 0.4, 0.9])) == pytest.approx(
        [0, 1]
    )
    with pytest.raises(PyretqssError, match=r"volume_interpolate.*charge"):
        world.volumes.interpolate(2, "charge", [1.5, 0.5, 0.5])
    with pytest.raises(PyretqssError, match=r"volume_deposit.*3"):
        world.volumes.deposit(3, "charge", [1.5, 0.5, 0.5], 1)
