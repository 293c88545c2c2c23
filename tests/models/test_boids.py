import numpy as np
import pytest

import pyretqss
from pyretqss.base.paths import MODELS

FORMS = ["Queries", "Kernel", "C"]


def unit(vectors):
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def turned(position, velocity, sees, extra=0):
    """Each boid's new velocity, where `sees[i, j]` says that j is i's neighbour."""
    sees = (sees & ~np.eye(len(sees), dtype=bool))[..., None]
    offsets = position[None] - position[:, None]
    away = unit(-(unit(offsets) * sees).sum(1))
    follow = ((0.12 * velocity[None] + 0.09 * offsets) * sees).sum(1) / np.maximum(sees.sum(1), 1)
    return 7 * unit(velocity + 0.05 * away + follow + extra)


def within(position, radius=10):
    return np.linalg.norm(position[None] - position[:, None], axis=-1) <= radius


def around_a_turn(parameters):
    """The positions at the fifth turn, and the velocities before and after it."""
    with pyretqss.Simulation("Boids", parameters) as simulation:
        simulation.advance(5 - 1e-9)
        before = simulation["boid.velocity"].copy()
        simulation.advance(5)
        return simulation["boid.position"], before, simulation["boid.velocity"]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_follows_numpy_in_a_box(form, tmp_path):
    pyretqss.Mesh.box(4, 40, kind="tetrahedron", jitter=0.2).save(tmp_path / "box.vtk")
    parameters = {"form": form, "mesh": tmp_path / "box.vtk", "N": 100}
    result = pyretqss.run("Boids", parameters, stop=20, interval=1)
    position, velocity = result["boid.position"][0], result["boid.velocity"][0]
    for step in range(1, 21):
        free = position + velocity
        position = 40 - np.abs(free % 80 - 40)
        velocity = np.where((free < 0) | (free > 40), -velocity, velocity)
        velocity = turned(position, velocity, within(position))
        assert result["boid.position"][step] == pytest.approx(position, abs=1e-8)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("mesh", ["torus.vtk", "sphere.vtk"])
def test_a_turn_takes_in_the_wind_of_the_volume(form, mesh):
    position, before, after = around_a_turn({"form": form, "mesh": mesh, "wind": 0.5})
    cells = pyretqss.Mesh.read(MODELS / mesh)
    wind = cells.volume_properties["wind"][cells.locate(position) - 1]
    assert after == pytest.approx(turned(position, before, within(position), 0.5 * wind), abs=1e-11)


def test_by_cells_a_boid_sees_all_in_the_cells_near_its_own():
    position, before, after = around_a_turn({"form": "Cells"})
    world = pyretqss.World(MODELS / "torus.vtk")
    rule = world.volume_neighborhoods
    rule.to_radial(10)
    volumes = world.geometry.volume_at(position)
    lists = [rule.neighbor_id(v, 1 + np.arange(rule.count_volumes(v))) for v in volumes]
    sees = np.array([np.isin(volumes, near) for near in lists])
    assert after == pytest.approx(turned(position, before, sees), abs=1e-11)


@pytest.mark.parametrize("mesh", ["torus.vtk", "sphere.vtk"])
def test_the_flock_stays_in_the_mesh_and_out_of_obstacles(mesh):
    result = pyretqss.run("Boids", {"mesh": mesh, "obstacles": 40}, volume_properties=["obstacle"])
    cells = pyretqss.Mesh.read(MODELS / mesh)
    volumes = cells.locate(result["boid.position"].reshape(-1, 3))
    is_obstacle = result.volume_properties["obstacle"][0] == 1
    is_in_one = is_obstacle[volumes - 1].reshape(-1, 170)
    assert volumes.all() and is_obstacle.sum() > 30
    assert not (is_in_one[1:] > is_in_one[:-1]).any()  # those that start in one may leave
    assert np.linalg.norm(result["boid.velocity"], axis=2) == pytest.approx(7)
    assert result.statistics["lost"] == result.statistics["outside"] == 0
