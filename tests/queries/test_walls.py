import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyretqss.errors import PyretqssError
from pyretqss.world import World
from tests.neighborhoods.meshes import blocks, turned
from tests.queries.flight import ABSORB, OPEN, PERIODIC, REFLECT, fly

DIRECTIONS = [each for each in itertools.product([-1, 0, 1], repeat=3) if any(each)]
MIDDLE = 14  # of a 3 x 3 x 3 grid


def folded(x, low, high):
    return high - np.abs((x - low) % (2 * (high - low)) - (high - low))


@pytest.mark.parametrize(
    ("kind", "move", "scale"),
    [
        ("voxel", lambda points: points, 1),
        ("tetrahedron", lambda points: points, 1),
        ("tetrahedron", turned, 1),
        ("hexahedron", lambda points: 1e-9 * points, 1e-9),
        ("tetrahedron", lambda points: points + 1e6, 1),
    ],
    ids=["voxels", "tetrahedra", "turned", "tiny", "far"],
)
def test_wrapping_through_edges_and_corners_keeps_position_and_volume_in_step(
    tmp_path, kind, move, scale
):
    world = blocks(tmp_path, kind, jitter=0.15 * (kind != "voxel"), move=move, particles=1)
    rays = [*itertools.product([(0.5, 0.5, 0.5), (0, 0, 0), (1, 1, 1)], DIRECTIONS[::2])]
    rays += [((0.3, 1.1, 2.2), each) for each in np.random.default_rng(0).normal(size=(6, 3))]
    images = 3.0 * np.array([(0, 0, 0), *DIRECTIONS])
    for start, direction in np.array(rays, float):
        velocity = move(direction) - move(np.zeros(3))
        end, _ = fly(world, 1, [move(start), velocity], 10.25, PERIODIC)
        misses = move((start + 10.25 * direction) % 3 + images) - end
        assert np.linalg.norm(misses, axis=1).min() < 1e-7 * scale
        assert world.particles.current_volume_id(1) != 0
        assert world.particles.check_position(1)


def test_a_channel_wraps_along_x_and_reflects_elsewhere(tmp_path):
    world = blocks(tmp_path, "tetrahedron", jitter=0.15, particles=1)
    world.geometry.set_walls_facing([[1, 0, 0], [-2, 0, 0]], PERIODIC)
    for velocity in np.array([(1, 1, 1), (-1, 1, 0), (0.7, -1.3, 0.4)]):
        end, _ = fly(world, 1, [(0.5, 0.5, 0.5), velocity], 20.25, REFLECT)
        free = 0.5 + 20.25 * velocity
        assert_allclose(end, [free[0] % 3, *folded(free[1:], 0, 3)], atol=1e-9)


def test_wrapping_passes_a_hole_that_reflects(tmp_path):
    world = blocks(tmp_path, "voxel", without=[(1, 1, 1)], particles=1)
    faces = world.faces.ids
    world.faces.set_wall(faces[np.abs(world.faces.centroid(faces) - 1.5).max(1) < 0.6], REFLECT)
    end, velocity = fly(world, 1, [(0.5, 1.5, 1.5), (-1, 0, 0)], 1.75, PERIODIC)
    assert_allclose([*end, velocity[0]], [2.25, 1.5, 1.5, 1])


def test_an_inner_face_reflects_from_both_sides():
    world = World.box((3, 1, 1), particles=1)
    world.faces.set_wall(world.volumes.face_id(1, 2), REFLECT)
    for start, low, high in [(0.5, 0, 1), (2.5, 1, 3)]:
        end, _ = fly(world, 1, [(start, 0.5, 0.5), (1, 0.3, 0)], 9.3, REFLECT)
        assert end[0] == pytest.approx(folded(start + 9.3, low, high))


@pytest.mark.parametrize("kind", ["voxel", "tetrahedron"])
def test_nothing_stays_in_a_reflecting_obstacle_even_at_its_edges(tmp_path, kind):
    world = blocks(tmp_path, kind, particles=1)
    ids = world.volumes.ids
    is_pillar = (np.abs(world.volumes.centroid(ids)[:, :2] - 1.5) < 0.5).all(axis=1)
    world.volumes.set_column("pillar", 1.0 * is_pillar)
    world.geometry.set_walls("pillar", REFLECT)
    for start, direction in itertools.product([(0.5, 0.5, 0.5), (0.5, 1.5, 0.5)], DIRECTIONS):
        world._context().time = 0
        world.particles.place(1, start, direction)
        world.geometry.start_tallies()
        _, velocity = fly(world, 1, [start, direction], 12.2, REFLECT)
        assert np.abs(velocity) == pytest.approx(np.abs(direction))
        assert world.volumes.time_spent([0, *ids[is_pillar]]).sum() < 1e-9


def test_tagged_faces_absorb_or_open_and_override_the_surface():
    world = World.box((2, 1, 1), particles=3)
    world.faces.set_property(world.volumes.face_id(2, 2), "outlet", 1)
    world.faces.set_property(world.volumes.face_id([1, 1], [3, 1]), "group", [7, 8])
    world.volumes.set_wall(0, REFLECT)
    world.geometry.set_walls("outlet", ABSORB)
    world.geometry.set_walls_where("group", 7, OPEN)
    ends = [
        fly(world, particle, [(0.5, 0.5, 0.5), velocity], 4, PERIODIC)[0]
        for particle, velocity in enumerate([(-1, 0, 0), (0, 0, -1), (0, 1, 0)], 1)
    ]
    assert_allclose(ends, [(2, 0.5, 0.5), (0.5, 0.5, 3.5), (0.5, 0.5, 0.5)])
    assert list(world.particles.is_alive([1, 2, 3])) == [False, True, True]


def test_a_volume_absorbs_what_enters_it():
    world = World.box((3, 3, 3), particles=1)
    world.volumes.set_wall(MIDDLE, ABSORB)
    end, _ = fly(world, 1, [(0.5, 1.5, 1.5), (1, 0, 0)], 2, OPEN)
    assert (end[0], world.particles.is_alive(1)) == (1, False)


def test_periodic_walls_that_do_not_match_are_named(tmp_path):
    def taper(points):
        return points * (1 + 0.1 * points[:, [1]] * np.array([1, 0, 0]))

    lopsided = World.box((2, 2, 2), particles=1)
    lopsided.geometry.set_walls_facing([-1, 0, 0], PERIODIC)
    tapered = blocks(tmp_path, "hexahedron", move=taper, particles=1)
    for world, surface in [(lopsided, REFLECT), (tapered, PERIODIC)]:
        with pytest.raises(PyretqssError, match=r"do not match: particle 1 left through face \d+"):
            fly(world, 1, [(0.5, 0.5, 0.5), (-1, 0, 0)], 1, surface)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda world: world.volumes.set_wall(1, PERIODIC), "volume 1 is inside the mesh"),
        (lambda world: world.faces.set_wall(2, PERIODIC), "face 2 is inside the mesh"),
        (lambda world: world.faces.set_wall(1, 6), "6 is no kind of wall"),
        (lambda world: world.faces.set_wall(99, OPEN), "99"),
        (lambda world: world.geometry.set_walls("inlet", OPEN), 'tag or property "inlet"'),
        (lambda world: world.geometry.set_walls_facing([1, 1, 0], OPEN), "no face of the surface"),
        (lambda world: world.geometry.nearest_wall([np.nan, 0, 0]), "NaN"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises(PyretqssError, match=cause):
        mistake(World.box((2, 1, 1)))


@pytest.mark.parametrize("kind", ["voxel", "tetrahedron"])
def test_the_nearest_wall_is_the_surface_less_open_sides_and_with_obstacles(tmp_path, kind):
    world = blocks(tmp_path, kind)
    points = np.random.default_rng(3).uniform(0, 3, (400, 3))
    points = points[np.abs(points - 1.5).max(axis=1) > 0.5]

    def expect(candidates):
        distances = np.linalg.norm(np.array(candidates) - points, axis=2)
        expected = np.array(candidates)[distances.argmin(axis=0), np.arange(len(points))]
        distance, nearest, normal, face = world.geometry.nearest_wall(points)
        assert_allclose(distance, distances.min(axis=0), atol=1e-12)
        assert_allclose(nearest, expected, atol=1e-12)
        assert_allclose(np.abs((normal * world.faces.normal(face)).sum(axis=1)), 1)
        assert ((normal * (points - nearest)).sum(axis=1) > 0).all()

    sides = [np.where(np.arange(3) == axis, at, points) for axis in range(3) for at in (0, 3)]
    expect(sides)
    world.geometry.set_walls_facing([[1, 0, 0], [-1, 0, 0]], PERIODIC)
    world.geometry.set_walls_facing([0, -1, 0], OPEN)
    expect(sides[3:])
    ids = world.volumes.ids
    world.volumes.set_wall(ids[np.abs(world.volumes.centroid(ids) - 1.5).max(1) < 0.5], REFLECT)
    expect([*sides[3:], points.clip(1, 2)])


def test_without_walls_there_is_no_nearest():
    world = World.box((1, 1, 1))
    world.volumes.set_wall(0, PERIODIC)
    with pytest.raises(PyretqssError, match="there is no wall"):
        world.geometry.nearest_wall([0.5, 0.5, 0.5])
