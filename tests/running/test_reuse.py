"""A simulation that is saved, restored, reset, copied and paused."""

import copy
import math
import pickle
import types

import numpy as np
import pytest

import pyretqss
from pyretqss import PyretqssError, Simulation
from pyretqss.running.sources import load_model


def cloud(mesh=None):
    """Each tick deposits charge, and then kicks by the field and by chance."""
    model = pyretqss.Model("Cloud", stop=4)
    world = model.world(mesh or "room.vtk")
    world.vertex_property("rho", 0)
    model.parameter("noise", 0.1)
    model.input("field", 0.0)
    model.discrete("ticks", 0, output=True)
    ion = model.particles("ion", 5, position=[0.5, 0.5, 0.5], velocity=[1, 0, 0], walls="reflect")

    @ion.every(0.1)
    def scatter(p):
        world.volumes.deposit(p.volume, "rho", p.position, 1)

    @ion.every(0.1)
    def kick(p):
        p.velocity[1] = model.field
        p.velocity[2] = world.random.uniform(-model.noise, model.noise)

    @model.every(0.1)
    def count():
        model.ticks += 1

    return model, kick


@pytest.fixture(autouse=True)
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyretqss.Mesh.box((4, 1, 1), size=(4, 1, 1)).save("room.vtk")


def future(simulation, until=3):
    simulation.advance(until)
    return simulation["ion.position"].tobytes(), simulation.statistics


def test_a_state_gives_the_same_future_or_a_new_one_for_each_seed():
    with Simulation(cloud()[0]) as simulation, Simulation(cloud()[0], seed=9) as other:
        simulation.advance(1.05)
        state, present = simulation.save(), simulation["ion.position"]
        futures = [future(simulation)]
        for seed in (None, 1, 2, 1):
            other.restore(state, seed)
            assert other.time == 1.05 and (other["ion.position"] == present).all()
            futures.append(future(other))
    assert futures[0] == futures[1] and futures[2] == futures[4]
    assert len({positions for positions, _ in futures}) == 3


def test_a_refused_state_changes_nothing(data):
    with Simulation(data / "Lines.mo") as lines:
        of_lines = lines.save()
    with Simulation(cloud()[0]) as simulation:
        own, expected = simulation.save(), future(copy.copy(simulation))
        pyretqss.Mesh.box((4, 1, 1), size=(8, 1, 1)).save("room.vtk")
        with Simulation(cloud()[0]) as longer:
            of_longer = longer.save()
        simulation.advance(1)
        for state, message in [
            (of_lines, "another model"),
            (of_longer, "another mesh"),
            (own[:-1], "damaged"),
            (own[:99] + bytes([own[99] ^ 1]) + own[100:], "damaged"),
            (b"", "cut short"),
            ("state.bin", "the bytes that `save` gave"),
        ]:
            with pytest.raises(PyretqssError, match=message):
                simulation.restore(state)
        assert simulation.time == 1 and future(simulation) == expected


def test_reset_is_as_a_new_simulation():
    model, _ = cloud()
    with Simulation(model, seed=3) as simulation:
        first = future(simulation)
        simulation["field"] = 2
        simulation.reset({"noise": 0.3}, seed=7)
        with Simulation(model, {"noise": 0.3}, seed=7) as new:
            assert future(simulation) == future(new) != first
        with pytest.raises(PyretqssError, match="Did you mean noise"):
            simulation.reset({"nois": 1})
        assert simulation.time == 3
        simulation.reset()
        assert future(simulation) == first


def test_reset_may_change_the_shape_of_a_model(data):
    with Simulation(data / "Lines.mo") as simulation:
        for count in (5, 2):
            simulation.reset({"n": count})
            assert simulation["x"].shape == (count,)
        simulation.reset()
        assert simulation["x"].shape == (3,)


def test_a_copy_is_a_snapshot():
    with Simulation(cloud()[0]) as simulation:
        simulation.advance(1)
        twins = copy.copy(simulation), copy.deepcopy(simulation)
        expected = future(simulation)
        assert [(twin.time, future(twin)) for twin in twins] == [(1, expected)] * 2
        with pytest.raises(TypeError, match="save"):
            pickle.dumps(simulation)


def test_each_step_has_one_tick():
    with Simulation(cloud()[0]) as simulation:
        vertices = simulation.world.vertices
        for step in range(1, 601):
            simulation.step(0.1)
            assert simulation["ticks"] == step
            assert vertices.column("rho").sum() == pytest.approx(5 * step)
        assert simulation.time == 60


def test_python_acts_between_two_handlers_of_one_instant():
    model, kick = cloud()
    with Simulation(model) as simulation:
        expected = future(simulation, 1)
        simulation.reset()
        while simulation.advance(1, before=kick):
            simulation.restore(simulation.save())
        assert future(simulation, 1) == expected

        simulation.reset()
        pauses = []
        while simulation.advance(1, before=kick):
            charge = simulation.world.vertices.column("rho").sum()
            pauses.append((simulation.time, charge, simulation["ion[1].velocity[2]"]))
            simulation["field"] = len(pauses) / 100
        ticks = np.arange(1, 11)
        np.testing.assert_allclose(pauses, np.c_[ticks / 10, 5 * ticks, (ticks - 1) / 100])
        assert simulation["ion[5].velocity[2]"] == 0.1
        with pytest.raises(PyretqssError, match="cloud is no handler of Cloud"):
            simulation.advance(2, before=cloud)


def test_a_stepped_run_gives_the_result_of_a_whole_one():
    model, _ = cloud()
    whole = pyretqss.run(model, interval=0.25, crossings=True)
    with Simulation(model, interval=0.25, crossings=True) as simulation:
        simulation.advance(1.1)
        state = simulation.save()
        simulation["field"] = 3
        simulation.advance(2)
        simulation.restore(state)
        simulation.advance()
        stepped = simulation.result()
    assert stepped.names == whole.names
    for part in ("time", "values", "positions", "alive", "crossings"):
        np.testing.assert_array_equal(getattr(stepped, part), getattr(whole, part))
    np.testing.assert_array_equal(
        pyretqss.Result.load(stepped.save("out.npz")).values, whole.values
    )


def test_a_second_run_translates_nothing_until_the_file_changes(tmp_path, monkeypatch):
    text = "model M parameter Real k = 1; output Real y = {} * k; end M;"
    (tmp_path / "M.mo").write_text(text.format(2))
    assert pyretqss.run("M.mo", {"k": 1})["y"][-1] == 2
    with monkeypatch.context() as patch:
        patch.delattr("pyretqss.engines.compiled.generate")
        patch.setattr("pyretqss.frontends.modelica.load", None)
        assert pyretqss.run("M.mo", {"k": 4})["y"][-1] == 8
    (tmp_path / "M.mo").write_text(text.format(3))
    assert pyretqss.run("M.mo", {"k": 4})["y"][-1] == 12


GAINS = {"k": 1.0}
TABLE = np.array([0.0, 0.0])


def test_a_python_model_is_translated_again_only_if_what_it_reads_has_changed(monkeypatch):
    model, shift, box = pyretqss.Model(), 0, types.SimpleNamespace(value=0)

    def helper():
        return GAINS["k"] + np.sum(TABLE) + math.sin(0)

    @model.output
    def y():
        return helper() + shift

    def value():
        return pyretqss.run(model, backend="qss")["y"][-1]

    assert value() == 1
    with monkeypatch.context() as patch:
        patch.setattr(pyretqss.Model, "to_ir", lambda *_: 1 / 0)
        assert value() == 1
    translations = {load_model(model, {}).model.algebraics}
    monkeypatch.setitem(GAINS, "k", 2.0)
    translations.add(load_model(model, {}).model.algebraics)
    TABLE[1] += 1
    translations.add(load_model(model, {}).model.algebraics)
    shift = 4
    translations.add(load_model(model, {}).model.algebraics)
    assert len(translations) == 4

    @model.output
    def z():
        return box.value

    for box.value in (1, 2):
        assert load_model(model, {}).model.algebraics[-1].value.value == box.value
