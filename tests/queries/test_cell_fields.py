"""Fields as finite-volume solvers write them: on cells and on patches."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyretqss
from pyretqss import Mesh, World
from pyretqss.compiler.analysis.plan import Plan
from pyretqss.errors import PyretqssError
from pyretqss.meshes import patches
from pyretqss.meshes.patches import Patch
from pyretqss.native import ffi, lib

SLOPES = np.array([[1, -2, 0.5], [0.3, 0, 4], [-1, 1, 1]])
RANDOM = np.random.default_rng(0)


def at(world, key, points):
    return world.volumes.interpolate_vector(world.geometry.volume_at(points), key, points)


def side(mesh, axis, place):
    return np.flatnonzero(np.isclose(mesh.face_centroids[:, axis], place))


def set_patches(mesh, *named):
    mesh.face_properties.update(patches.as_arrays(named, mesh.face_count))


def set_patch_values(mesh, key, faces, values):
    mesh.face_properties[key] = np.full((mesh.face_count, 3), np.nan)
    mesh.face_properties[key][faces] = values


def graded(cells, kind="hexahedron"):
    """The unit cube, with cells that grow along each axis."""
    box = Mesh.box(cells, 1, kind=kind)
    return Mesh((box.points + 2 * box.points**2) / 3, np.array(box.cells))


def prisms():
    """Polyhedra: a wall of bricks, each with six corners in the plane."""
    box = Mesh.box((8, 4, 4), 1, kind="hexahedron")
    index = np.rint(box.points * (8, 4, 4)).astype(int)
    number = {tuple(each): k for k, each in enumerate(index)}
    cells = []
    for j, k in np.ndindex(4, 4):
        edges = sorted({0, 8, *range(j % 2, 8, 2)})
        for low, high in itertools.pairwise(edges):
            ring = [(i, j) for i in range(low, high + 1)]
            ring += [(i, j + 1) for i in range(high, low - 1, -1)]
            below, above = ([number[*corner, z] for corner in ring] for z in (k, k + 1))
            sides = [[below[n - 1], below[n], above[n], above[n - 1]] for n in range(len(ring))]
            cells.append([below[::-1], above, *sides])
    zigzag = 0.04 * (-1.0) ** (index[:, 0] + index[:, 1]) * (index[:, 1] % 4 > 0)
    return Mesh(box.points + zigzag[:, None] * [0, 1, 0], {"polyhedron": cells})


def centres_of_mass(mesh, world):
    """From the divergence theorem, with each face as a fan of triangles."""
    centres = []
    for middle, faces in zip(mesh.cell_centroids, world.mesh.cell_faces, strict=True):
        rings = [mesh.points[world.mesh.faces[face - 1] - 1] - middle for face in faces]
        cones = np.array([ring[[0, k - 1, k]] for ring in rings for k in range(2, len(ring))])
        centres.append(middle + np.average(cones.sum(1) / 4, 0, abs(np.linalg.det(cones))))
    return np.array(centres)


MESHES = {
    "voxels": lambda: Mesh.box(4, 1),
    "graded hexahedra": lambda: graded(5),
    "tetrahedra": lambda: Mesh.box(4, 1, kind="tetrahedron", jitter=0.2),
    "polyhedra": prisms,
}


@pytest.mark.parametrize("make", MESHES.values(), ids=MESHES)
def test_it_passes_through_cell_values_and_is_exact_inside_if_linear(make):
    mesh = make()
    world = World(mesh)
    centres = centres_of_mass(mesh, world)
    values = RANDOM.random(centres.shape)
    world.volumes.set_column("U", values)
    assert_allclose(at(world, "U", centres), values, atol=1e-12)
    found = at(world, "U", RANDOM.random((2000, 3)))
    assert (found >= values.min(0)).all()
    assert (found <= values.max(0)).all()

    world.volumes.set_column("U", centres @ SLOPES + 7)
    points = RANDOM.uniform(0.4, 0.6, (500, 3))
    assert_allclose(at(world, "U", points), points @ SLOPES + 7, atol=1e-11)


@pytest.mark.parametrize("kind", ["hexahedron", "tetrahedron"])
def test_next_to_walls_it_is_continuous_and_the_normal_speed_falls_as_a_square(kind):
    mesh = Mesh.box(3, 1, kind=kind, jitter=0.2)
    mesh.volume_properties["U"] = RANDOM.uniform(1, 2, (mesh.cell_count, 3))
    set_patch_values(mesh, "U", mesh.is_boundary_face, 0)
    world = World(mesh)
    way = np.linspace(0, 1, 20001)[:, None]
    for start, end in RANDOM.uniform(0, [0.4, 0.4, 1], (6, 2, 3)):
        assert abs(np.diff(at(world, "U", start + way * (end - start)), axis=0)).max() < 0.01

    floor = np.c_[RANDOM.uniform(0.02, 0.98, (300, 2)), np.zeros(300)]
    on, near, further = (at(world, "U", np.add(floor, [0, 0, z])) for z in (0, 1e-5, 2e-5))
    assert_allclose(on, 0, atol=1e-14)
    assert_allclose(np.percentile(further / near, [10, 90], axis=0), [[2, 2, 4]] * 2, rtol=1e-2)


def test_a_moving_wall_and_a_plane_of_symmetry_are_not_crossed():
    mesh = graded(4)
    lid, mirror, rest = side(mesh, 2, 1), side(mesh, 0, 0), side(mesh, 0, 1)
    set_patches(mesh, Patch("lid", "wall", lid), Patch("mirror", "symmetry", mirror))
    mesh.volume_properties["U"] = RANDOM.uniform(1, 2, (mesh.cell_count, 3))
    set_patch_values(mesh, "U", rest, 0)
    mesh.face_properties["U"][lid] = [1, 0, 0]
    world, points = World(mesh), RANDOM.random((200, 3))
    assert_allclose(at(world, "U", points * [1, 1, 0] + [0, 0, 1])[:, 2], 0, atol=1e-14)
    assert_allclose(at(world, "U", [0.4, 0.4, 1]), [1, 0, 0], atol=1e-14)
    for x in 0, 1:
        assert_allclose(at(world, "U", points * [0, 1, 1] + [x, 0, 0])[:, 0], 0, atol=1e-14)


def test_a_2d_case_does_not_vary_across_its_empty_patches():
    mesh = graded((5, 5, 1))
    set_patches(mesh, Patch("sides", "empty", np.r_[side(mesh, 2, 0), side(mesh, 2, 1)]))
    mesh.volume_properties["U"] = RANDOM.random((mesh.cell_count, 3))
    mesh.volume_properties["V"] = mesh.cell_centroids[:, :2] @ SLOPES[:2]
    points = RANDOM.uniform([0.1, 0.1, 0], [0.69, 0.69, 1], (300, 3))
    assert_allclose(at(World(mesh), "V", points), points[:, :2] @ SLOPES[:2], atol=1e-13)
    set_patch_values(mesh, "U", side(mesh, 1, 0), 0)
    world, points = World(mesh), RANDOM.random((300, 3))
    assert_allclose(at(world, "U", points), at(world, "U", points * [1, 1, 0]), atol=1e-13)
    assert_allclose(at(world, "U", mesh.cell_centroids), mesh.volume_properties["U"])


def test_it_is_the_same_on_two_cyclic_patches_that_are_turned_or_shifted():
    box = Mesh.box((3, 4, 3), 1, kind="hexahedron")
    radius, angle, height = (box.points * [1, np.pi / 2, 1] + [1, 0, 0]).T
    mesh = Mesh(np.c_[radius * np.cos(angle), radius * np.sin(angle), height], np.array(box.cells))
    turn, up = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.array([0.0, 0, 1])
    set_patches(
        mesh,
        Patch("a", "cyclic", side(mesh, 1, 0), "b", turn),
        Patch("b", "cyclic", side(mesh, 0, 0), "a", turn.T),
        Patch("low", "cyclic", side(mesh, 2, 0), "high", shift=up),
        Patch("high", "cyclic", side(mesh, 2, 1), "low", shift=-up),
    )
    mesh.volume_properties["U"] = RANDOM.random((mesh.cell_count, 3))
    world = World(mesh)
    edges = mesh.points[(mesh.points[:, 1] == 0)]
    assert_allclose(at(world, "U", edges @ turn.T), at(world, "U", edges) @ turn.T, atol=1e-12)
    floor = mesh.points[mesh.points[:, 2] == 0]
    assert_allclose(at(world, "U", floor + up), at(world, "U", floor), atol=1e-12)


def test_a_files_vertex_values_count_too_until_the_model_changes_one():
    mesh = Mesh.box(2)
    mesh.volume_properties["T"], mesh.vertex_properties["T"] = 5, 1
    world, points = World(mesh), [[0.5, 0.5, 0.5], [0.25, 0.5, 0.5], [1, 1, 1]]
    native = world._context().world
    state = ffi.new("char[]", lib.rq_world_state_size(native))
    lib.rq_world_save(native, state)
    assert_allclose(world.volumes.interpolate(1, "T", points), [5, 3, 1])
    world.volumes.set_property(1, "T", 9)
    assert_allclose(world.volumes.interpolate(1, "T", points), [9, 5, 1])
    world.volumes.deposit(1, "T", points[0], 8)
    assert_allclose(world.volumes.interpolate(1, "T", points), 2)
    assert lib.rq_world_restore(native, state, len(state), ffi.new("rq_error *")) == lib.RQ_OK
    assert_allclose(world.volumes.interpolate(1, "T", points), [5, 3, 1])


def test_in_a_case_vertices_are_weighed_by_inverse_distance():
    mesh = graded(2)
    set_patches(mesh, Patch("inlet", "patch", side(mesh, 0, 0)))
    mesh.volume_properties["U"] = values = RANDOM.random((8, 3))
    set_patch_values(mesh, "U", side(mesh, 0, 0), 1)
    middle = np.full(3, 1 / 3)
    weights = 1 / np.linalg.norm(mesh.cell_centroids - middle, axis=1)
    assert_allclose(at(World(mesh), "U", middle), np.average(values, 0, weights))


def test_the_fields_of_a_case_can_be_read_at_vertices():
    mesh = Mesh.box((2, 1, 1))
    set_patches(mesh, Patch("inlet", "patch", side(mesh, 0, 0)))
    mesh.volume_properties["U"] = [[2, 0, 0], [4, 0, 2]]
    set_patch_values(mesh, "U", side(mesh, 0, 0), 1)
    expected = np.array([[1, 1, 1], [3, 0, 1], [4, 0, 2]])[mesh.points[:, 0].astype(int)]
    assert_allclose(World(mesh).vertices.column("U"), expected)


@pytest.mark.parametrize("owner", ["volume", "vertex"])
@pytest.mark.parametrize("component", [0, 2])
def test_nan_is_named_with_its_place(owner, component):
    mesh = Mesh.box((3, 1, 1))
    values = np.ones((mesh.cell_count if owner == "volume" else mesh.vertex_count, 3))
    values[-1, component] = np.nan
    getattr(mesh, f"{owner}_properties")["U"] = values
    world = World(mesh)
    assert_allclose(at(world, "U", [0.5, 0.5, 0.5]), 1)
    place = r"volume 3, which is at \(2.5, 0.5" if owner == "volume" else r"vertex 16.*\(3, 1, 1\)"
    with pytest.raises(PyretqssError, match=f'"U" is .*NaN.* at {place}'):
        at(world, "U", [2.5, 0.5, 0.5])


def test_a_missing_field_and_a_scalar_for_a_vector_list_the_fields():
    mesh = Mesh.box(1)
    mesh.volume_properties.update(p=1, U=[[1, 2, 3]])
    known = r'The fields are: "p" \(scalar\), "U" \(vector\)'
    for key, fault in ("u", "does not exist"), ("p", "is a scalar, and not a vector"):
        with pytest.raises(PyretqssError, match=f'"{key}" {fault}. {known}'):
            at(World(mesh), key, [0.5, 0.5, 0.5])


def test_a_name_that_is_a_parameter_keeps_particles_independent_and_right():
    mesh = Mesh.box((4, 1, 1))
    mesh.volume_properties.update(U=[[1, 0, 0]] * 4, gust=[[1, 0, 0]] * 4)
    model = pyretqss.Model("Named", stop=2, method="auto")
    world, name = model.world(mesh), model.parameter("flow", "U")
    dot = model.particles("dot", position=[[0.5, 0.5, 0.5]] * 2)

    @dot.velocity_field
    def follow(p):
        return world.volumes.interpolate_vector(p.volume, name, p.position)

    @dot.on_crossing
    def count(p):
        world.volumes.add_property(p.volume, "gust", 1)

    assert any(family.is_island for family in Plan(model.to_ir(), "auto").families)
    assert_allclose(pyretqss.run(model).positions[-1, :, 0], 2.5)
    with pytest.raises(PyretqssError, match='"gust" is changed under that literal name'):
        pyretqss.run(model, {"flow": "gust"})


def test_tracers_feel_a_change_of_a_cell_field_at_once():
    model = pyretqss.Model("Switched", stop=2, method="auto")
    world = model.world(Mesh.box((2, 1, 1), (8, 1, 1), kind="tetrahedron"))
    world.volume_property("U", np.tile([1, 0, 0], (12, 1)))
    dot = model.particles("dot", position=[[0.5, 0.3, 0.6]])

    @dot.velocity_field
    def follow(p):
        return world.volumes.interpolate_vector(p.volume, "U", p.position)

    @model.at(1)
    def speed_up():
        for volume in range(1, 13):
            world.volumes.set_property_vector(volume, "U", [3, 0, 0])

    assert_allclose(pyretqss.run(model).positions[-1, 0], [4.5, 0.3, 0.6])


def test_a_duct_that_is_one_cell_wide_is_not_blocked():
    mesh = Mesh.box((3, 1, 1), kind="hexahedron")
    mesh.volume_properties["U"] = [[1, 0, 0]] * 3
    set_patch_values(mesh, "U", mesh.is_boundary_face & (mesh.face_centroids[:, 0] % 3 > 0), 0)
    points = RANDOM.uniform(0.01, [2.99, 0.99, 0.99], (2000, 3))
    points[:500, 0] = 1
    speeds = at(World(mesh), "U", points)[:, 0]
    assert speeds.min() > 0
    assert speeds[:500].mean() == pytest.approx(speeds[500:].mean(), rel=0.4)


def test_no_flow_leads_into_a_warped_wall():
    box = Mesh.box((6, 6, 2), kind="hexahedron")
    bumps = RANDOM.uniform(-0.1, 0.1, (box.vertex_count, 1)) * (box.points[:, 2:] == 0)
    mesh = Mesh(box.points + bumps * [0, 0, 1], np.array(box.cells))
    mesh.volume_properties["U"] = RANDOM.uniform(-1, 1, (mesh.cell_count, 3))
    set_patch_values(mesh, "U", mesh.face_centroids[:, 2] < 0.2, 0)
    world, near = World(mesh), RANDOM.uniform([1, 1, -0.11], [5, 5, -0.11], (500, 3))
    _, feet, normals, _ = world.geometry.nearest_wall(near)
    flow = at(world, "U", feet + 1e-7 * normals)
    assert np.percentile((flow * normals).sum(1) / np.linalg.norm(flow, axis=1), 5) > -1e-4
