"""The physics of the ready blocks. Dust is slow to compile, so tests/openmodelica has it."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyretqss
from pyretqss.blocks import ready
from pyretqss.errors import PyretqssError

GAS, CROWD = ready.SOURCES / "Gas.mo", ready.SOURCES / "Crowd.mo"
COUNTS = ["inside", "inZone1", "inZone2"]


def gas(values, stop):
    record = [*COUNTS, "pumped", "temperature"]
    return pyretqss.run(GAS, values, stop=stop, interval=stop / 4, record=record)


def crowd(values, stop):
    record = [*COUNTS, "atExit1", "atExit2"]
    return pyretqss.run(CROWD, values, stop=stop, interval=0.5, record=record)


def test_gas_effuses_as_kinetic_theory_says():
    result = gas({"N": 20_000, "valveOpen": True}, 0.1)
    speed = math.sqrt(8 * 8.314462 * 293 / (math.pi * 0.028))
    wanted = 10_000 * (1 - np.exp(-result.time * 0.04 * speed / 2))
    assert_allclose(result["inZone2"], wanted, atol=250)
    assert_allclose(result["temperature"], 293, rtol=0.02)


def test_a_shut_valve_holds_gas_that_takes_the_walls_temperature():
    result = gas({"N": 10_000, "wallTemperature": 600, "pump": "pump"}, 0.1)
    assert (result["inZone1"] == 10_000).all() and not result["pumped"].any()
    assert_allclose(result["temperature"][[0, -1]], [293, 600], rtol=0.03)


def test_one_who_is_alone_takes_the_shortest_way(tmp_path):
    mesh = pyretqss.Mesh.box((10, 2, 1), (10, 2, 2))
    x, y, _ = mesh.face_centroids.T
    mesh.face_properties["wall"] = np.where((y == 1) & (x < 9), 1.0, np.nan)
    mesh.face_properties["door"] = np.where((x == 0) & (y > 1), 1.0, np.nan)
    mesh.volume_properties["desk"] = 1.0 * (mesh.cell_centroids[:, :2] < 1).all(axis=1)
    mesh.save(tmp_path / "hairpin.vtk")
    values = {"mesh": tmp_path / "hairpin.vtk", "exit1": "door", "exit2": "", "source": "desk"}
    result = crowd(values | {"N": 1, "spread": 1, "speed": 1}, 25)
    assert 17 <= result.time[result["atExit1"] == 1][0] <= 19.5


def test_a_throng_leaves_within_the_capacity_of_its_exits():
    result = crowd({"N": 400, "source": "rooms"}, 30)
    assert (result["inside"] + result["atExit1"] + result["atExit2"] == 400).all()
    # Weidmann's law allows 1.22 people a second through a metre, and fewer in a jam. The exits
    # have 4 m.
    assert 1.5 < (result["inside"][20] - result["inside"][60]) / 20 < 4.9


@pytest.mark.parametrize("name", ["zone1", "exit2", "source", "partition"])
def test_a_name_that_the_mesh_lacks_is_refused(name):
    with pytest.raises(PyretqssError, match="attic"):
        crowd({name: "attic"}, 1)


def test_our_engine_sends_a_model_with_a_block_to_omc():
    with pytest.raises(PyretqssError, match="Use --backend openmodelica"):
        pyretqss.run(ready.TEXTS.parent / "Examples" / "Effusion.mo")
