import itertools

import numpy as np
import pytest

from pyretqss.errors import PyretqssError
from pyretqss.world import World
from tests.neighborhoods.meshes import blocks, neighbors_of, turned
from tests.world.shapes import HEXAHEDRON, write_vtk


@pytest.fixture(params=["grid", "tetrahedra", "turned"])
def world(request, tmp_path):
    if request.param == "grid":
        return World.box((3, 3, 3))
    if request.param == "turned":
        return blocks(tmp_path, "voxel", move=turned)
    return blocks(tmp_path, "tetrahedron", jitter=0.15)


def cell_distances(world, points):
    """From the nearest of the points to each cell."""
    ids = world.volumes.ids
    distances = world.volumes.distance_to_point(ids[:, None], points).min(axis=1)
    return np.where(np.isin(ids, world.geometry.volume_at(points)), 0, distances)


def by_distance(volume, distances, radius):
    near = [(round(d, 9), each) for each, d in enumerate(distances, 1) if d <= radius + 1e-9]
    return [volume, *(each for _, each in sorted(near) if each != volume)]


def test_the_default_is_by_face_with_the_outside_once(world):
    mesh = world.mesh
    for volume, faces in enumerate(mesh.cell_faces, 1):
        beyond = mesh.face_volumes[faces - 1].sum(axis=1) - volume
        assert neighbors_of(world, volume) == list(dict.fromkeys(beyond))
    on_surface = world.volumes.ids[world.volumes.is_on_boundary(world.volumes.ids)]
    assert sorted(neighbors_of(world, 0)) == list(on_surface)


def test_vertex_sharing_is_by_id(world):
    world.volume_neighborhoods.to_vertex_sharing()
    corners = dict(enumerate(map(set, world.mesh.cell_vertices), 1))
    for volume, own in corners.items():
        expected = [each for each in corners if each != volume and corners[each] & own]
        assert neighbors_of(world, volume) == expected


@pytest.mark.parametrize("radius", [0, 0.5, 0.8, 1.6, 100])
def test_radial_is_by_distance_then_id(world, radius):
    world.volume_neighborhoods.to_radial(radius)
    for volume in world.volumes.ids[::2]:
        distances = cell_distances(world, [world.volumes.centroid(volume)])
        assert neighbors_of(world, volume) == by_distance(volume, distances, radius)


@pytest.mark.parametrize("radius", [0.5, 0.9, 1.6, 1e9])
def test_periodic_radial_has_the_nearest_image_of_each_cell(world, radius, request):
    world.volume_neighborhoods.to_periodic_radial(radius)
    shifts = 3.0 * np.array(list(itertools.product([-1, 0, 1], repeat=3)))
    shifts = turned(shifts) if "turned" in request.node.name else shifts
    for volume in world.volumes.ids[:: len(world.volumes.ids) // 13]:
        distances = cell_distances(world, world.volumes.centroid(volume) + shifts)
        assert neighbors_of(world, volume) == by_distance(volume, distances, radius)


def test_the_radius_of_the_molecules_reaches_26_cells():
    world = World.box((5, 5, 5), 1)
    world.volume_neighborhoods.to_periodic_radial(np.sqrt(0.03) + 1e-5)
    world.volume_neighborhoods.precompute_all()
    assert set(world.volume_neighborhoods.count_volumes(world.volumes.ids)) == {27}
    assert neighbors_of(world, 1)[:7] == [1, 2, 5, 6, 21, 26, 101]


def test_radial_does_not_reach_across_a_gap(tmp_path):
    slot = [(1, j, k) for j in (0, 1) for k in range(3)]
    world = blocks(tmp_path, "voxel", without=slot)
    here, across = world.geometry.volume_at([[0.5, 0.5, 0.5], [2.5, 0.5, 0.5]])
    world.volume_neighborhoods.to_radial(1.55)
    assert across not in neighbors_of(world, here)
    world.volume_neighborhoods.to_radial(2.2)
    assert across in neighbors_of(world, here)


def test_a_large_face_has_all_the_small_cells_beyond_it(tmp_path):
    cube = np.array(HEXAHEDRON, float)
    cubes = [2 * cube, *(cube + np.array([2, j, k]) for j in (0, 1) for k in (0, 1))]
    cells = np.arange(40).reshape(5, 8)
    world = World(write_vtk(tmp_path / "hanging.vtk", np.concatenate(cubes), cells, 12))
    assert sorted(neighbors_of(world, 1)) == [0, 2, 3, 4, 5]
    assert sorted(neighbors_of(world, 2)) == [0, 1, 3, 4]


def test_a_file_is_taken_as_listed_and_rules_switch(tmp_path):
    world = World.box((4, 1, 1))
    lists = world.volume_neighborhoods
    (tmp_path / "near.txt").write_text("3 4 1 3 1\n1 2\n")
    lists.to_file(tmp_path / "near.txt")
    assert [neighbors_of(world, volume) for volume in range(5)] == [[], [2], [], [4, 1, 3, 1], []]
    lists.to_radial(0.6)
    assert neighbors_of(world, 3) == [3, 2, 4]
    lists.to_radial(1.6)
    assert neighbors_of(world, 3) == [3, 2, 4, 1]
    lists.to_default()
    assert neighbors_of(world, 3) == [0, 4, 2]


def test_properties_of_neighbours():
    world = World.box((4, 1, 1))
    world.volume_neighborhoods.to_vertex_sharing()
    world.volumes.set_column("heat", [1, 2, 3, 4])
    assert world.volume_neighborhoods.get_neighbor_property(2, 2, "heat") == 3
    assert world.volume_neighborhoods.set_property(2, "heat", 9) == 9
    assert list(world.volumes.column("heat")) == [9, 2, 9, 4]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 2\n2 9\n", r"near.txt.*2.*no volume 9"),
        ("1 2\n2 two\n", r"near.txt.*2.*'two' is not a volume ID"),
        ("", "holds no neighbourhood"),
        (None, "near.txt"),
    ],
)
def test_a_bad_file_is_named_and_the_rule_stays(tmp_path, content, cause):
    world = World.box((4, 1, 1))
    world.volume_neighborhoods.to_radial(0.6)
    if content is not None:
        (tmp_path / "near.txt").write_text(content)
    with pytest.raises(PyretqssError, match=cause):
        world.volume_neighborhoods.to_file(tmp_path / "near.txt")
    assert neighbors_of(world, 1) == [1, 2]


@pytest.mark.parametrize(
    ("query", "arguments", "cause"),
    [
        ("to_radial", (-1,), "toRadial: the radius is negative"),
        ("to_periodic_radial", (np.nan,), "the radius is NaN"),
        ("count_volumes", (5,), "countVolumes.*5"),
        ("neighbor_id", (1, 3), "volume 1 has no neighbour 3; it has 2"),
        ("get_neighbor_property", (1, 1, "heat"), "heat"),
    ],
)
def test_bad_arguments_are_named(query, arguments, cause):
    with pytest.raises(PyretqssError, match=cause):
        getattr(World.box((4, 1, 1)).volume_neighborhoods, query)(*arguments)
