import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyretqss
from pyretqss import PyretqssError
from pyretqss.frontends.python.parts import births


def tap(**timing):
    """Each drop lives for 1 / speed. The model's own stop time is too early."""
    model = pyretqss.Model("Tap", stop=0.1)
    model.world(cells=(2, 1, 1))
    drop = model.particles("drop", walls="absorb")
    speed = model.parameter("speed", 1.0)
    drop.source(at=[1, 0.5, 0.5], direction=[1, 0, 0], speed=speed, **timing)
    model.state("clock", 0.0)
    model.derivative("clock")(lambda: 1.0)
    return model


@pytest.fixture(scope="module")
def sparse():
    return tap(count=2, during=100)


def test_a_run_ends_with_its_last_particle_and_waits_for_sources(sparse):
    result = pyretqss.run(sparse, until="empty")
    assert_allclose([result.time, result["clock"]], [[0, 76]] * 2)
    assert (result.statistics["time"], result.statistics["fates"]["surface"]) == (76, 2)
    assert_allclose(pyretqss.run(sparse, until="empty", interval=30).time, [0, 30, 60, 76])
    assert pyretqss.run(sparse, until="empty", record=[]).statistics["time"] == 76
    assert pyretqss.run(sparse, until="empty", stop=50).time[-1] == 50


def test_a_run_that_cannot_become_empty_is_refused(sparse):
    with pytest.raises(PyretqssError, match="2 of the particles never leave"):
        pyretqss.run(sparse, {"speed": 0}, until="empty")
    with pytest.raises(PyretqssError, match="never ends"):
        pyretqss.run(tap(rate=1), until="empty", backend="python")


def test_a_group_gets_the_room_that_its_rate_needs(monkeypatch, tmp_path):
    monkeypatch.setattr(births, "_ROOM", 4)
    model = tap(rate=50, during=3)
    result = pyretqss.run(model, until="empty", output=tmp_path / "tap.npz")
    assert result.statistics["fates"]["surface"] == 150
    assert result.time[-1] == pytest.approx(3.99)
    assert [path.name for path in tmp_path.iterdir()] == ["tap.npz"]
    with pytest.raises(PyretqssError, match="Raise the parameter drop_room"):
        pyretqss.run(model, {"drop_room": 10}, until="empty")


def test_secondaries_without_end_are_refused(monkeypatch):
    monkeypatch.setattr(births, "_ROOM", 64)
    monkeypatch.setattr("pyretqss.running.run._MOST_ROOM", 256)
    model = pyretqss.Model("Chain")
    model.world(cells=(2, 1, 1))
    neutron = model.particles("neutron", walls="reflect")
    neutron.source(at=[0.5, 0.5, 0.5], count=1, speed=1)
    neutron.on_crossing(lambda p: neutron.add(position=[0.5] * 3, velocity=np.array([1, 0, 0])))
    with pytest.raises(PyretqssError, match="no room") as failure:
        pyretqss.run(model, until="empty")
    assert "multiply without end" in failure.value.__notes__[0]


def test_the_living_are_counted_in_any_range_of_ids():
    model = pyretqss.Model("Still")
    model.world()
    model.particles("dot", 100)
    world, rng = pyretqss.Simulation(model, backend="python").world, np.random.default_rng(0)
    for change in (world.particles.kill, world.particles.revive) * 3:
        change(rng.integers(1, 101, 40))
        first, last = np.sort(rng.integers(1, 101, (2, 50)), axis=0)
        sums = np.cumsum([0, *world.particles.is_alive(world.particles.ids)])
        assert (world.particles.count_alive(first, last) == sums[last] - sums[first - 1]).all()


def test_a_sum_of_the_living_is_that_count():
    model = pyretqss.Model("Gone", stop=100)
    model.world()
    model.particles("other", 3)
    speeds = np.outer(np.arange(1, 21), [1, 0, 0])
    gas = model.particles("gas", position=[0.5] * 3, velocity=speeds, walls="absorb")
    model.when(lambda: gas.alive.sum() == 1)(lambda: model.terminate())
    assert "particle_countAlive" in repr(model.to_ir().events)
    assert pyretqss.run(model).time[-1] == pytest.approx(0.25)
