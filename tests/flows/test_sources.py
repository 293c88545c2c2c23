import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyretqss
from pyretqss import Mesh, PyretqssError, PyretqssWarning, Wall, World


def duct():
    """The flow along x grows with y, and the cells do too."""
    mesh = Mesh.box((2, 3, 1), 1)
    x = mesh.face_centroids[:, 0]
    for name, place in (("inlet", 0), ("middle", 0.5), ("outlet", 1)):
        mesh.face_properties[name] = np.where(x == place, 1, np.nan)
    mesh.volume_properties["zone"] = (mesh.cell_centroids[:, 1] > 0.4) * 1.0
    mesh.vertex_properties["U"] = mesh.points[:, 1:2] * [1, 0, 0]
    return mesh


def distance(samples, cumulative):
    """Kolmogorov's statistic, which is under 2 for all but one seed in 1,000."""
    ranks = (np.arange(len(samples)) + 0.5) / len(samples)
    return abs(cumulative(np.sort(samples)) - ranks).max() * len(samples) ** 0.5


def test_points_follow_area_flux_and_capacity():
    world, shared = World(duct()), np.zeros(20000, int)
    point, normal = world.geometry.random_point_on("inlet", stream=shared)
    assert max(distance(point[:, k], lambda y: y) for k in (1, 2)) < 2
    assert_allclose(normal - [1, 0, 0], 0, atol=1e-12)
    assert world.geometry.volume_at(point).all()
    for patch in ("inlet", "middle"):
        point, normal = world.geometry.random_point_by_flux(patch, "U", stream=shared)
        assert distance(point[:, 1], np.square) < 2 and normal[:, 0].min() == 1
    _, normal = world.geometry.random_point_on("middle", stream=shared)
    assert abs(normal[:, 0].mean()) < 0.03
    point = world.geometry.random_point_within("zone", stream=shared)
    assert distance(point[:, 1], lambda y: 1.5 * y - 0.5) < 2


def test_a_source_follows_a_change_of_its_tag():
    world = World(duct())
    assert world.geometry.random_point_on("inlet")[0][0] < 1e-6
    world.faces.set_column("inlet", np.nan_to_num(world.faces.column("outlet")))
    assert world.geometry.random_point_on("inlet")[0][0] > 1 - 1e-6


@pytest.mark.parametrize("rounding", [0, 1e-17])
def test_a_patch_without_inflow_is_warned_of(rounding):
    mesh = duct()
    mesh.vertex_properties["U"] = mesh.vertex_properties["U"] - [rounding, 0, 0]
    with pytest.warns(PyretqssWarning, match='"U" does not flow in through "outlet"'):
        World(mesh).geometry.random_point_by_flux("outlet", "U")


@pytest.fixture(scope="module")
def mixed():
    model = pyretqss.Model("Mixed", stop=1, interval=1)
    model.world(duct())
    gas = model.particles("gas", walls="reflect", mass=1.380649e-23)
    gas.source(on="inlet", count=model.parameter("N", 8000), direction="cosine", speed=2)
    gas.source(within="zone", count=8000, temperature=4)
    gas.source(at=[0.5, 0.5, 0.5], count=4, during=2, direction=[0, 0, 3], speed=0.25)
    model.particles("other", position=[[0.1, 0.2, 0.3]])
    return model


def test_sources_share_a_group(mixed):
    result = pyretqss.run(mixed, record=["gas.position", "gas.velocity"])
    cosine, thermal, _ = np.split(result["gas.velocity"][0], [8000, 16000])
    assert_allclose(np.linalg.norm(cosine, axis=1), 2)
    assert distance(cosine[:, 0] / 2, np.square) < 2
    assert_allclose(thermal.var(axis=0), 4, rtol=0.06)
    assert_allclose(result.fates.released[16000:16004], [0.25, 0.75, np.nan, np.nan])
    assert_allclose(result.positions[-1, 16000:16002, 2], [0.6875, 0.5625])
    assert result.statistics["fates"]["inside"] == 16003


def test_the_particles_of_sources_are_not_recorded_by_default(mixed):
    result = pyretqss.run(mixed, {"N": 3})
    assert list(result) == ["other.position", "other.velocity"]
    assert_array_equal(result.particle_ids, [8008])


def test_a_tube_of_one_radius_passes_clausing_s_share():
    turn = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    ring = np.c_[np.cos(turn), np.sin(turn), 0 * turn]
    points = np.r_[[[0, 0, 0], [0, 0, 1]], ring, ring + np.array([0, 0, 1])]
    this, following = 2 + np.arange(64), 2 + (np.arange(64) + 1) % 64
    wedges = np.c_[0 * this, this, following, 0 * this + 1, this + 64, following + 64]
    mesh = Mesh(points, {"wedge": wedges})
    for name, height in (("inlet", 0), ("outlet", 1)):
        mesh.face_properties[name] = np.where(mesh.face_centroids[:, 2] == height, 1, np.nan)
    model = pyretqss.Model("Tube")
    world = model.world(mesh)
    gas = model.particles("gas", walls=Wall(diffuse=True))
    gas.source(on="inlet", count=40000, direction="cosine", speed=1)

    @model.on_start
    def open_ends():
        for end in ("inlet", "outlet"):
            world.geometry.set_walls(end, "absorb")

    fates = pyretqss.run(model, stop=1000, interval=1000).statistics["fates"]
    assert fates["outlet"] / 40000 == pytest.approx(0.672, abs=0.007)
    assert fates["outlet"] + fates["inlet"] == 40000


@pytest.fixture(scope="module")
def tap():
    model = pyretqss.Model("Tap", stop=4, interval=1)
    model.world(cells=(2, 1, 1))
    drop = model.particles("drop", walls="absorb")
    drop.source(at=[1, 0.5, 0.5], rate=model.input("flow", 10), direction=[1, 0, 0], speed=1)
    return model


@pytest.mark.parametrize("backend", ["qss", "python"])
def test_a_rate_may_be_an_input(tap, backend):
    inputs = {"flow": ([0, 1, 2], [10, 0, 30])}
    fates = pyretqss.run(tap, inputs=inputs, backend=backend).statistics["fates"]
    assert (fates["surface"], fates["inside"]) == (40, 30)


@pytest.mark.parametrize("flow", [([0], [-1]), ([0, 1], [1, -1])])
def test_a_negative_rate_is_refused(tap, flow):
    with pytest.raises(PyretqssError, match=r"test_sources.py:\d+: .*rate must be"):
        pyretqss.run(tap, inputs={"flow": flow})


@pytest.mark.parametrize("backend", ["qss", "python"])
def test_a_newborn_starts_from_its_slot_s_values_after_the_set_up(backend):
    model = pyretqss.Model("Born", stop=2.1)
    model.world(cells=(2, 1, 1))
    group = model.particles("n", 2, walls="absorb", alive=[False, False])
    group.discrete("weight", 0.0, output=True)
    group.discrete("source", 7.0, output=True)  # which is also a method
    group.state("age", 0.0)
    group.derivative("age")(lambda p: 1.0)
    model.every(1, start=0)(lambda: group.add(position=[0.5] * 3, velocity=[3, 0, 0]))

    @group.on_start
    def weigh(p):
        p.weight = 1

    @group.on_crossing
    def fade(p):
        p.weight /= 2
        p.source = group.source[0] + 1

    result = pyretqss.run(model, backend=backend, interval=3)
    assert_allclose(
        [result[f"n.{name}"][-1, 0] for name in ("weight", "age", "source")], [1, 0.1, 7]
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"count": 1}, "one of on=, within=, at="),
        ({"on": "inlet"}, "one of count=, rate="),
        ({"on": "inlet", "rate": float("nan")}, "rate must be a finite number"),
        ({"on": "inlet", "count": 1.5}, "count must be a whole number"),
        ({"within": "zone", "count": 1, "direction": "cosine", "speed": 1}, "needs on="),
        ({"on": "inlet", "count": 1, "direction": "cosine"}, "needs speed="),
        ({"on": "inlte", "count": 1}, 'no face is marked "inlte".*"inlet", "middle", "outlet"'),
    ],
)
def test_a_wrong_source_is_refused(arguments, cause):
    model = pyretqss.Model("Wrong")
    model.world(duct())
    with pytest.raises(PyretqssError, match=cause):
        model.particles("gas").source(**arguments)
        pyretqss.run(model, backend="python")
