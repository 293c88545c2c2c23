import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyretqss.errors import PyretqssError
from pyretqss.world import World
from tests.neighborhoods.meshes import TURN, blocks, neighbors_of, scatter, turned

REFLECT, PERIODIC = 2, 4
RULES = {
    "to_default": (),
    "to_vertex_sharing": (),
    "to_radial": (0.8,),
    "to_periodic_radial": (0.8,),
}


def repulsion(offsets):
    total = -(offsets / np.linalg.norm(offsets, axis=1, keepdims=True)).sum(axis=0)
    return total / np.linalg.norm(total)


def gathered(world, count):
    index = np.arange(1, count + 1)
    near = world.particle_neighborhoods
    return list(near.gathered_id(index)), near.gathered_offset(index)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", ["voxel", "tetrahedron"])
def test_neighbours_under_a_rule_equal_brute_force(tmp_path, kind, rule):
    world = blocks(tmp_path, kind, 4, jitter=0.15 * (kind != "voxel"), particles=900)
    positions, velocities = scatter(world)
    ids, near = world.particles.ids, world.particle_neighborhoods
    world.particles.kill(ids[::10])
    world.particles.place([2, 3], [9, 9, 9], [0, 0, 0])
    getattr(world.volume_neighborhoods, rule)(*RULES[rule])
    volumes, alive = world.particles.current_volume_id(ids), world.particles.is_alive(ids)
    counts = near.count_particles(ids)
    averages = [near.average_position(ids), near.average_velocity(ids)]
    averages.append(near.repulsive_direction(ids))
    assert counts[1] == 0
    for row in range(0, 900, 15):
        cells = dict.fromkeys([volumes[row], *neighbors_of(world, volumes[row])])
        others = alive & (ids != row + 1) & (volumes != 0)
        rows = np.concatenate([np.flatnonzero(others & (volumes == cell)) for cell in cells])
        offsets = positions[rows] - positions[row]
        expected = [positions[rows].mean(0), velocities[rows].mean(0), repulsion(offsets)]
        assert counts[row] == len(rows)
        for (count, vectors), vector in zip(averages, expected, strict=True):
            assert count[row] == len(rows)
            assert_allclose(vectors[row], vector, atol=1e-12)

        found, shortest = gathered(world, near.gather(row + 1))
        assert found == list(rows + 1)
        laps = np.round(offsets / 4) * (rule == "to_periodic_radial")
        assert_allclose(shortest, offsets - 4 * laps, atol=1e-12)
        index = np.arange(1, len(rows) + 1)
        assert (near.gathered_position(index) == positions[rows]).all()
        assert (near.gathered_velocity(index) == velocities[rows]).all()
        assert (near.gathered_volume_id(index) == volumes[rows]).all()


def test_no_neighbours_give_zeros_and_changes_show_at_once():
    world = World.box((3, 1, 1), particles=2)
    near = world.particle_neighborhoods
    world.particles.place([1, 2], [[0.5, 0.5, 0.5], [2.5, 0.5, 0.5]], [1, 2, 3])
    for query in (near.average_position, near.average_velocity, near.repulsive_direction):
        count, vector = query(1)
        assert (count, *vector) == (0, 0, 0, 0)
    world.volume_neighborhoods.to_radial(2)
    assert list(near.average_velocity(1)[1]) == [1, 2, 3]
    world.particles.place(2, [0.5, 0.5, 0.5], [4, 5, 6])
    assert list(near.average_velocity(1)[1]) == [4, 5, 6]
    assert list(near.repulsive_direction(1)[1]) == [0, 0, 0]
    world.particles.kill(2)
    assert list(near.count_particles([1, 2])) == [0, 1]


def test_a_cell_listed_twice_counts_once(tmp_path):
    world = World.box((3, 1, 1), particles=3)
    world.particles.place([1, 2, 3], [[0.5] * 3, [0.6] * 3, [2.5, 0.5, 0.5]], [0, 0, 0])
    (tmp_path / "near.txt").write_text("1 3 1 3\n")
    world.volume_neighborhoods.to_file(tmp_path / "near.txt")
    assert list(world.particle_neighborhoods.count_particles([1, 2, 3])) == [2, 2, 0]


def test_shortest_vectors_follow_the_jumps_on_a_surface_that_is_no_box(tmp_path):
    notch = [(2, 2, k) for k in range(3)]
    world = blocks(tmp_path, "voxel", without=notch, particles=4)
    places = [[0.1, 2.5, 1.5], [1.9, 2.5, 1.5], [0.1, 1.5, 0.5], [2.9, 1.5, 0.5]]
    world.particles.place([1, 2, 3, 4], places, [0, 0, 0])
    world.volume_neighborhoods.to_periodic_radial(0.6)
    near = world.particle_neighborhoods
    assert_allclose(gathered(world, near.gather(3))[1], [[-0.2, 0, 0]], atol=1e-12)
    # Two cells wide, the other cell is as near directly as through the wall.
    assert_allclose(gathered(world, near.gather(1))[1], [[-0.2, 0, 0]], atol=1e-12)


@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize("periodic_axes", [(), (0,), (1, 2), (0, 1, 2)])
def test_neighbours_within_a_distance_reach_through_the_periodic_sides(
    tmp_path, periodic_axes, is_turned
):
    move, axes = (turned, TURN.T) if is_turned else (None, np.eye(3))
    world = blocks(tmp_path, "tetrahedron", jitter=0.15, move=move, particles=200)
    positions, velocities = scatter(world)
    for axis in periodic_axes if len(periodic_axes) < 3 else ():
        world.geometry.set_walls_facing([axes[axis], -axes[axis]], PERIODIC)
    offsets = positions[None] - positions[:, None]
    for axis in periodic_axes:
        offsets -= 3 * np.round(offsets @ axes[axis] / 3)[..., None] * axes[axis]
    within = (np.linalg.norm(offsets, axis=2) <= 1.1) & ~np.eye(200, dtype=bool)

    near, asked = world.particle_neighborhoods, (1.1, bool(periodic_axes))
    assert (near.count_within(world.particles.ids, *asked) == within.sum(axis=1)).all()
    for row in range(0, 200, 20):
        found, shortest = gathered(world, near.gather_within(row + 1, *asked))
        assert found == list(np.flatnonzero(within[row]) + 1)
        assert_allclose(shortest, offsets[row, within[row]], atol=1e-12)
        expected = [shortest.mean(0), velocities[within[row]].mean(0), repulsion(shortest)]
        assert_allclose(near.averages_within(row + 1, *asked)[1:], expected, atol=1e-12)


def test_a_hole_in_a_periodic_box_must_be_another_kind_of_wall(tmp_path):
    world = blocks(tmp_path, "voxel", without=[(1, 1, 1)], particles=2)
    world.particles.place([1, 2], [[0.1, 1.5, 1.5], [2.9, 1.5, 1.5]], [0, 0, 0])
    with pytest.raises(PyretqssError, match=r"periodic walls do not match.*face \d+"):
        world.particle_neighborhoods.count_within(1, 0.5, True)
    faces = world.faces.ids
    inner = np.abs(world.faces.centroid(faces) - 1.5).max(axis=1) < 0.6
    world.faces.set_wall(faces[inner], REFLECT)
    assert world.particle_neighborhoods.count_within(1, 0.5, True) == 1


@pytest.mark.parametrize(
    ("query", "arguments", "cause"),
    [
        ("count_particles", (3,), "countParticles.*3"),
        ("gather_within", (0, 1, False), "gatherWithin.*0"),
        ("count_within", (1, -1, False), "the radius is negative"),
        ("gathered_id", (1,), "no neighbour 1; the last gather listed 0"),
    ],
)
def test_bad_arguments_are_named(query, arguments, cause):
    with pytest.raises(PyretqssError, match=cause):
        getattr(World.box((1, 1, 1), particles=2).particle_neighborhoods, query)(*arguments)
