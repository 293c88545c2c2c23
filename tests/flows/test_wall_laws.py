import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyretqss
from pyretqss import Mesh, PyretqssError, Wall, World

BOLTZMANN = 1.380649e-23


@pytest.fixture(scope="module")
def beam():
    """Particles that meet the floor once, at 45°, at time 0.5."""
    model = pyretqss.Model("Beam", stop=1)
    model.world(cells=(1, 1, 1), size=1000)
    names = {"restitution": 1.0, "friction": 0.0, "sticking": 0.0}
    wall = Wall(*(model.parameter(*each) for each in names.items()))
    model.particles("ball", 4000, position=[500, 500, 0.5], velocity=[1, 0, -1], walls=wall)
    return model


@pytest.mark.parametrize(
    ("law", "velocity"),
    [
        ({}, [1, 0, 1]),
        ({"restitution": 0.5}, [1, 0, 0.5]),
        ({"restitution": 0.5, "friction": 0.2}, [0.7, 0, 0.5]),
        ({"friction": 3}, [0, 0, 1]),
    ],
)
def test_a_wall_takes_speed_by_restitution_and_friction(beam, law, velocity):
    result = pyretqss.run(beam, law, interval=1)
    assert_allclose(result["ball.velocity"][-1, 0], velocity, atol=1e-12)


def test_a_share_sticks_and_stays_on_the_wall(beam):
    result = pyretqss.run(beam, {"sticking": 0.3}, interval=1)
    stuck = ~result.alive[-1]
    assert stuck.mean() == pytest.approx(0.3, abs=0.025)
    assert_allclose(result.positions[-1, stuck] - [500.5, 500, 0], 0, atol=1e-9)


def test_a_hot_diffuse_plate_inside_the_mesh_sends_back_the_flux_of_a_gas():
    mesh = Mesh.box((2, 1, 1), (2000, 1000, 1000))
    mesh.face_properties["plate"] = np.where(mesh.face_centroids[:, 0] == 1000, 1, np.nan)
    model = pyretqss.Model("Plate", stop=1)
    world = model.world(mesh)
    model.particles("gas", 20000, position=[999.5, 500, 500], velocity=[1, 0, 0])
    hot = Wall(diffuse=True, temperature=4 / BOLTZMANN)
    model.on_start(lambda: world.geometry.set_walls("plate", hot))
    velocity = pyretqss.run(model, interval=1)["gas.velocity"][-1]
    assert velocity[:, 0].max() < 0
    assert_allclose((velocity**2).mean(axis=0), [8, 4, 4], rtol=0.04)


@pytest.mark.parametrize("backend", ["qss", "python"])
def test_a_move_meets_the_walls_on_its_way(backend):
    model = pyretqss.Model("Jump", stop=1)
    model.world(cells=(3, 1, 1), size=1)
    for walls in ("absorb", "reflect", "periodic", "open"):
        group = model.particles(walls, position=[[0.1, 0.5, 0.5]], walls=walls)
        group.at(0.5)(lambda p: p.move([1.1, 0.11, 0]))
    result = pyretqss.run(model, backend=backend, interval=1)
    expected = [[1, 0.59], [0.8, 0.61], [0.2, 0.61], [1.2, 0.61]]
    assert_allclose(result.positions[-1, :, :2], expected, atol=1e-9)
    assert result.alive[-1].tolist() == [False, True, True, True]


def quarter_turn():
    """A cube whose sides x = 0 and y = 0 are a cyclic pair, as in a quarter of a round machine."""
    mesh = Mesh.box((2, 2, 1), 1)
    x, y, _ = mesh.face_centroids.T
    left = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1.0]])
    rotations = np.full((len(x), 9), np.nan)
    rotations[x == 0], rotations[y == 0] = left.T.ravel(), left.ravel()
    mesh.face_properties["patch:rotation"] = rotations
    mesh.face_properties["patch:shift"] = 0 * rotations[:, :3]
    mesh.face_properties["patch:kind"] = np.where((x == 0) | (y == 0), 6, np.nan)
    return mesh


@pytest.mark.parametrize("backend", ["qss", "python"])
def test_a_turned_cyclic_patch_turns_position_and_velocity(backend):
    model = pyretqss.Model("Quarter", stop=1)
    world = model.world(quarter_turn())
    model.particles("ball", position=[[0.3, 0.6, 0.5]], velocity=[-0.5, 0.1, 0])
    model.on_start(lambda: world.geometry.use_patches())
    result = pyretqss.run(model, backend=backend, interval=1)
    assert_allclose(result.positions[-1, 0], [0.7, 0.2, 0.5], atol=1e-9)
    assert_allclose(result["ball.velocity"][-1, 0], [0.1, 0.5, 0], atol=1e-12)


def test_a_world_takes_names_and_laws():
    world = World.box((1, 1, 1), particles=1)
    world.particles.place(1, [0.5] * 3, [0, 0, -2])
    world.geometry.set_walls_facing([0, 0, -1], Wall(restitution=0.25))
    position, velocity = world.particles.move(1, [0.5] * 3, [0, 0, -2], [0, 0, -0.75], "open")
    assert_allclose([position, velocity], [[0.5, 0.5, 0.25], [0, 0, 0.5]])


@pytest.mark.parametrize(
    "law", [{"restitution": 1.5}, {"sticking": np.nan}, {"friction": -1}, {"temperature": 300}]
)
def test_a_law_that_makes_no_sense_is_refused(law):
    with pytest.raises(PyretqssError, match=next(iter(law))):
        Wall(**law)


def test_a_wall_that_acts_on_a_particle_moved_away_is_warned_of():
    model = pyretqss.Model("Again", stop=3)
    model.world(cells=(2, 1, 1))
    gas = model.particles("gas", position=[0.1, 0.5, 0.5], velocity=[1, 0, 0], walls="absorb")

    @gas.on_crossing
    def again(p):
        if p.volume == 0:
            p.position = [0.1, 0.5, 0.5]

    with pytest.warns(pyretqss.PyretqssWarning, match="make that wall open"):
        pyretqss.run(model)
