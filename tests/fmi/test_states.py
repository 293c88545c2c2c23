"""Saving and restoring, through an FMU and on the engine itself."""

import contextlib

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

import pyretqss
from pyretqss.engines.compiled import CompiledEngine
from pyretqss.errors import SimulationError
from pyretqss.running.options import Options, make_settings
from pyretqss.running.sources import load_model

# They take in the start, instants of samples, and both sides of each change of walls and rules.
TIMES = [0.05, 0.1, 0.73, 1.3, 1.5, 1.9, 2.0, 2.6, 3.3, 4.0]


@pytest.mark.parametrize(
    ("file", "values"),
    [("Crowd.mo", {}), ("fountain.py", {"threads": 1}), ("fountain.py", {"threads": 3})],
)
def test_every_state_leads_to_the_same_bits_in_any_order(exported, load, file, values):
    target = exported(file, 3, record=None if file == "Crowd.mo" else ("drop[1:3:40].velocity",))
    fmu = load(target).start(values)
    states, rows = [fmu.save()], [fmu.bits()]
    for time in TIMES:
        fmu.advance(time)
        states.append(fmu.save())
        rows.append(fmu.bits())
    assert load(target).start(values).trace(TIMES) == rows[1:]

    stranger = load(target).start({"seed": 99})
    for k in np.random.default_rng(0).permutation(len(TIMES)):
        for each in (fmu, stranger):
            assert each.resume(states[k]).bits() == rows[k]
            assert each.trace(TIMES[k : k + 4]) == rows[k + 1 : k + 5]


@pytest.mark.parametrize(
    ("name", "size", "stop"),
    [
        ("Molecules", 400, 60),
        ("Boids", 300, 12),
        ("PlasmaStandard", 600, 4e-6),
        ("Infection", 300, 0.2),
    ],
)
def test_lists_of_neighbours_and_other_caches_change_no_bit(load, tmp_path, name, size, stop):
    target = pyretqss.export_fmu(name, tmp_path / "a.fmu", {"N": size}, fmi=3, record=[])
    times = (stop * np.array([0.1, 0.13, 0.4, 0.5, 0.77, 1])).tolist()
    fmu, other = (load(target).start({"threads": threads}) for threads in (2, 1))
    states, rows = [], []
    for time in times:
        states.append(fmu.save())
        rows += fmu.trace([time])
    assert other.trace(times) == rows
    for k in (4, 1, 3, 0, 5, 2):
        assert fmu.resume(states[k]).trace(times[k : k + 2]) == rows[k : k + 2]
    assert other.resume(states[3]).trace(times[3:]) == rows[3:]


def test_a_step_can_be_tried_again_with_other_inputs(exported, load, version):
    target = exported("fountain.py", version, record=())
    fmu, straight = load(target).start(), load(target).start()
    state = fmu.fmu.getFMUState()
    for k, time in enumerate(TIMES):
        began = fmu.time
        getattr(fmu.fmu, "fmi3GetFMUState" if fmu.is_third else "fmi2GetFMUstate")(
            fmu.fmu.component, state
        )
        for push in (5, -3, k % 3):
            fmu.fmu.setFMUState(state)
            fmu.time, fmu["push"] = began, push
            fmu.advance(time)
        straight["push"] = k % 3
        assert [fmu.bits()] == straight.trace([time])
    fmu.fmu.freeFMUState(state)


def test_a_state_holds_parameters_texts_and_inputs_that_wait(panel, tmp_path):
    fmu = panel().start({"gain": 3, "label": "mine", "u": 2}, start=0.0, stop=5.0)
    fmu.advance(0.25)
    fmu["flag"], fmu["u"] = True, 4
    saved = fmu.save()
    expected = fmu.trace([0.5, 3])
    assert fmu["raisedAt"] == 0.25
    fmu["flag"] = False
    fmu.advance(4)
    for each in (fmu, panel(), panel().enter(), panel().start({"gain": 1}, stop=1.0)):
        assert each.resume(saved).trace([0.5, 3]) == expected
        assert each.row(["gain", "title", "first"]) == [3, "mine!", 2]

    fmu = panel().start()
    quiet = fmu.save()
    fmu["flag"] = True
    fmu.advance(1)
    assert fmu.resume(quiet).row(["raisedAt", "flag"]) == [-1, False]


def test_a_state_from_before_the_start_can_be_initialised_again(panel):
    fmu = panel()
    fmu["gain"] = 5
    blank = fmu.save()
    entered = fmu.enter().save()
    fmu.fmu.exitInitializationMode()
    expected = fmu.trace([1])
    fmu.restore(blank)
    assert fmu.start().trace([1]) == expected
    fmu.resume(entered)["gain"] = 1
    fmu.fmu.exitInitializationMode()
    fmu.advance(1)
    assert fmu["x"] == 1.5


def test_a_state_undoes_a_failure_and_an_ending(panel):
    fmu = panel().start({"limit": 3})
    fmu.advance(0.5)
    saved, expected = fmu.save(), fmu.trace([1])
    fmu["u"] = -200
    with pytest.raises(FMICallException):
        fmu.advance(1.1)
    assert fmu.resume(saved).trace([1]) == expected
    with contextlib.suppress(FMICallException):
        fmu.advance(2)
    assert fmu["time"] == pytest.approx(1.25)
    assert fmu.resume(saved).trace([1]) == expected


def test_damaged_and_foreign_states_are_refused(panel, exported, load, version):
    fmu = panel().start()
    fmu.advance(0.6)
    saved, expected = fmu.save(), fmu.trace([1.2])
    flipped = [
        saved[:at] + bytes([saved[at] ^ 1 << at % 8]) + saved[at + 1 :]
        for at in [*range(64), *range(64, len(saved), 37), len(saved) - 1]
    ]
    for bad in [*flipped, saved[:1], saved[:56], saved[:-1], bytes(len(saved)), b"\xff" * 999]:
        with pytest.raises(FMICallException):
            fmu.restore(bad)
        assert "damaged" in fmu.lines[-1][2]
    for other in (exported("Crowd.mo", version), exported("Panel.mo", version, seed=1)):
        with pytest.raises(FMICallException):
            fmu.restore(load(other).start().save())
        assert "that of another FMU" in fmu.lines[-1][2]
    assert fmu.resume(saved).trace([1.2]) == expected


class Engine(CompiledEngine):
    def __init__(self, path, threads=1, **parameters):
        loaded = load_model(path, parameters)
        self.variables = {variable.name: variable for variable in loaded.model.variables}
        options = Options(threads=threads)
        super().__init__(
            loaded.model, make_settings(loaded.model, options, loaded.overrides(parameters))
        )

    def outcome(self, until):
        self.advance(until)
        return self.get(self.variables["drop.position"]).tobytes(), self.statistics()


def test_the_engine_goes_on_from_a_state_after_one_of_its_threads_failed(sources):
    engine = Engine(sources / "fountain.py", threads=3, N=3000)
    engine.advance(2.0)
    saved, expected = engine.save(), engine.outcome(2.5)
    for _ in range(5):
        engine.restore(saved)
        engine.set(engine.variables["poison"], 1)
        with pytest.raises(SimulationError, match="poisoned"):
            engine.advance(2.5)
        engine.restore(saved)
        assert engine.progress == 2.0 and engine.outcome(2.5) == expected


def test_the_engine_refuses_a_state_that_does_not_fit(sources):
    engine = Engine(sources / "fountain.py")
    engine.advance(1.0)
    saved, expected = engine.save(), engine.outcome(2.0)
    others = [{"N": 299}, {"world.cells": (2, 3, 4)}, {"world.size": (4, 3, 5)}]
    for parameters in others:
        with pytest.raises(SimulationError, match=r"with other sizes|another mesh"):
            engine.restore(Engine(sources / "fountain.py", **parameters).save())
    for bad in (b"", saved[:15], saved[:-8], saved + b"\0", saved[:99] + b"\x55" + saved[100:]):
        with pytest.raises(SimulationError, match=r"is damaged|is cut short"):
            engine.restore(bad)
    engine.restore(saved)
    assert engine.outcome(2.0) == expected


def test_a_restored_state_takes_a_new_seed(panel):
    fmu = panel().start()
    fmu.advance(0.25)
    state, draws = fmu.save(), []
    for seed in (None, 5, 6, 5, None):
        fmu.resume(state)
        if seed:
            fmu["pyretqss.seed"] = seed
        fmu.advance(0.35)
        draws.append(fmu["drawn"])
        assert fmu["pyretqss.seed"] == (seed or 0)
    assert draws[0] == draws[4] and draws[1] == draws[3] and len(set(draws)) == 3


def test_a_state_is_refused_once_its_file_holds_another_mesh(panel, tmp_path):
    file = tmp_path / "mine.vtk"
    pyretqss.Mesh.box((2, 1, 1), size=(2, 1, 1)).save(file)
    state = panel().start({"mesh": str(file)}).save()
    pyretqss.Mesh.box((2, 1, 1), size=(4, 1, 1)).save(file)
    other = panel().start({"mesh": str(file)})
    with pytest.raises(FMICallException):
        other.restore(state)
    assert "another mesh" in other.lines[-1][2]
