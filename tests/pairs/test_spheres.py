"""Hard spheres, with each other and with walls."""

import itertools

import numpy as np
import pytest
from scipy.spatial import cKDTree

import pyretqss
from pyretqss import Mesh, Wall
from pyretqss.errors import PyretqssError


def gas(side, fraction, stop, walls="periodic"):
    size = side * (np.pi / 6 / fraction) ** (1 / 3)
    x = (0.5 + np.array(list(itertools.product(range(side), repeat=3)))) * size / side
    v = np.random.default_rng(0).normal(size=x.shape)
    v -= v.mean(axis=0)
    model = pyretqss.Model("Gas", stop=stop)
    model.world(size=size)
    ball = model.particles("ball", position=x, velocity=v / v.std(), radius=0.5, walls=walls)
    ball.collide()
    return model, size


def test_a_gas_keeps_its_energy_never_overlaps_and_collides_at_the_known_rate():
    model, size = gas(8, 0.25, 40)
    result = pyretqss.run(model, interval=1)
    assert (result["ball.velocity"] ** 2).sum(axis=(1, 2)) == pytest.approx(3 * 512, rel=1e-11)
    for x in result.positions % size % size:
        assert cKDTree(x, boxsize=size).query(x, 2)[0][:, 1].min() > 1 - 1e-11
    contact = (1 - 0.25 / 2) / (1 - 0.25) ** 3  # Carnahan and Starling
    rate = 4 * (6 * 0.25 / np.pi) * contact * np.sqrt(np.pi)
    assert result.statistics["collisions"] == pytest.approx(512 * 40 * rate / 2, rel=0.015)


def test_a_saved_gas_goes_on_with_the_same_bits():
    with pyretqss.Simulation(gas(8, 0.25, 40)[0]) as simulation:
        simulation.step(1)
        state = simulation.save()
        simulation.step(2)
        first = simulation["ball.position"], simulation.statistics["collisions"]
        simulation.restore(state)
        simulation.step(2)
        assert (simulation["ball.position"] == first[0]).all()
        assert simulation.statistics["collisions"] == first[1]


def dropped(position, velocity, radius, *, mesh=None, mass=1.0, wall=None, stop=1):
    model = pyretqss.Model("Drop", stop=stop)
    model.world(mesh or Mesh.box((2, 2, 2), size=(10, 10, 10), kind="tetrahedron"))
    gravity = model.parameter("gravity", np.zeros(3))
    ball = model.particles(
        "ball", position=np.array(position, float), velocity=np.array(velocity, float),
        radius=np.broadcast_to(radius, len(position)), mass=np.broadcast_to(mass, len(position)),
        walls=wall or Wall(),
    )  # fmt: skip
    ball.acceleration(lambda p: gravity)
    ball.collide(restitution=model.parameter("e", 1.0))
    return model


def test_two_of_unequal_mass_and_size_collide_as_newton_says():
    model = dropped([[3, 5, 5], [6, 5, 5]], [[2, 0, 0], [0, 0, 0]], [0.1, 1], mass=[1, 3], stop=2)
    result = pyretqss.run(model, {"e": 0.5})
    assert result["ball.velocity"][-1, :, 0] == pytest.approx([-0.25, 0.75])
    assert result.positions[-1, :, 0] == pytest.approx([4.9 - 0.25 * 1.05, 6 + 0.75 * 1.05])
    assert result.statistics["collisions"] == 1


def notched_box():
    """Three by three by three cubes, without one of the corners."""
    box = Mesh.box((3, 3, 3), size=(6, 6, 6), kind="hexahedron")
    cells = np.array(list(box.cells))
    return Mesh(box.points, cells[~(box.points[cells].mean(axis=1) > 4).all(axis=1)])


def test_a_sphere_bounces_off_a_face_an_edge_and_a_vertex():
    starts = np.array([[5, 5, 2], [3.7, 5, 2], [3.7, 3.8, 2]])
    for start, aside in zip(starts, ([0, 0], [-0.3, 0], [-0.3, -0.2]), strict=True):
        result = pyretqss.run(dropped([start], [[0, 0, 1]], 0.5, mesh=notched_box(), stop=2))
        normal = np.r_[aside, -np.sqrt(0.25 - np.dot(aside, aside))] / 0.5
        expected = np.array([0, 0, 1]) - 2 * normal[2] * normal
        assert result["ball.velocity"][-1, 0] == pytest.approx(expected, abs=1e-8)


def test_spheres_of_many_sizes_stay_apart_and_inside_under_gravity():
    random = np.random.default_rng(4)
    x = 0.6 + 1.2 * np.array(list(itertools.product(range(5), range(5), range(3))))
    radius = 0.05 * 10 ** random.uniform(0, 1, len(x))
    model = dropped(x, 3 * random.normal(size=x.shape), radius, mesh=notched_box(), stop=20)
    result = pyretqss.run(model, {"gravity": [0.5, 0, -2]}, interval=0.1)
    x, v = result.positions, result["ball.velocity"]
    energy = (0.5 * (v * v).sum(axis=2) - x @ [0.5, 0, -2]).sum(axis=1)
    assert energy == pytest.approx(energy[0], rel=1e-7)
    gaps = np.linalg.norm(x[:, None] - x[:, :, None], axis=3) - radius - radius[:, None]
    assert (gaps + 9 * np.eye(len(radius))).min() > -1e-9
    clearance = np.minimum(
        np.minimum(x, 6 - x).min(axis=2), np.linalg.norm(np.maximum(4 - x, 0), axis=2)
    )
    assert (clearance - radius).min() > -1e-8
    assert result.statistics["collisions"] > 500


@pytest.mark.parametrize("radius", [0, 0.5])
def test_a_ball_comes_to_rest_slides_with_friction_and_settles_in_a_corner(radius):
    def end(wall, gravity, velocity):
        model = dropped([[5, 5, radius + 1e-3]], [velocity], radius, wall=wall, stop=4)
        return pyretqss.run(model, {"gravity": gravity}).positions[-1, 0]

    rough = Wall(restitution=0.5, friction=0.2)
    assert end(rough, [0, 0, -10], [2, 0, 0]) == pytest.approx([6, 5, radius], abs=1e-2)
    assert end(rough, [1.5, 0, -10], [0, 0, 0]) == pytest.approx([5, 5, radius], abs=3e-3)
    corner = end(Wall(restitution=0.3), [-9, 8, -10], [0, 0, 0])
    assert corner == pytest.approx([radius, 10 - radius, radius], abs=1e-5)


def test_a_stack_of_lossy_spheres_settles():
    x = [[5, 5, 0.6 + 1.1 * k] for k in range(4)]
    model = dropped(x, np.zeros((4, 3)), 0.5, wall=Wall(restitution=0.2), stop=2)
    result = pyretqss.run(model, {"gravity": [0, 0, -10], "e": 0.2})
    assert result.positions[-1, :, 2] == pytest.approx([0.5, 1.5, 2.5, 3.5], abs=1e-3)


def test_a_sticky_wall_takes_a_sphere_where_it_touches():
    model = dropped([[5, 5, 5]], [[0, 0, -9]], 0.5, wall=Wall(sticking=1))
    result = pyretqss.run(model)
    assert result.positions[-1, 0] == pytest.approx([5, 5, 0.5])
    assert result.statistics["fates"]["surface"] == 1


def test_a_handler_that_damps_its_bounces_comes_to_rest_under_a_named_method():
    model = pyretqss.Model("Settle", stop=1, method="CheQSS3")
    model.world(size=0.01)
    grain = model.particles("grain", position=[[0.005] * 3], walls="reflect")
    grain.acceleration(lambda p: np.array([0, 0, -9.81]) - p.velocity / 3e-3)

    @grain.on_crossing
    def damp(p):
        if p.volume == 0:
            p.velocity -= 0.5 * (p.velocity @ p.normal) * p.normal

    assert pyretqss.run(model).positions[-1, 0] == pytest.approx([0.005, 0.005, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("position", "radius", "message"),
    [
        ([[5, 5, 5], [5.5, 5, 5]], 0.5, "spheres 1 and 2 overlap at the start.*further apart"),
        ([[5, 5, 5], [2, 2, 0.3]], 0.5, "particle 2 does not fit.*make the radius smaller"),
        ([[5, 5, 5], [2, 2, 2]], [0.5, -1], "particle 2 has the radius -1"),
    ],
)
def test_a_start_that_cannot_be_is_refused(position, radius, message):
    with pytest.raises(PyretqssError, match=message):
        pyretqss.run(dropped(position, np.zeros((2, 3)), radius))
