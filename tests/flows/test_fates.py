import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyretqss
from pyretqss import Mesh, Result

COUNTS = {"inside": 1, "removed": 1, "stuck": 0, "surface": 1, "far <end>": 2, "inside (faces)": 0}


def corridor():
    mesh = Mesh.box((4, 1, 1))
    x, y, _ = mesh.face_centroids.T
    mesh.face_properties["far <end>"] = np.where(x == 4, 1, np.nan)
    mesh.face_properties["inside"] = np.where(y == 0, 1, np.nan)
    model = pyretqss.Model("Corridor", stop=5, interval=1)
    model.world(mesh)
    speeds = np.outer([1, 2, -1, 0.1, 0.2], [1, 0, 0])
    ball = model.particles("ball", position=[1, 0.5, 0.5], velocity=speeds, walls="absorb")
    model.at(2.5)(lambda: ball[4].remove())
    model.particles("spare", 2, alive=False)
    return model


@pytest.fixture(scope="module")
def result():
    return pyretqss.run(corridor())


def test_each_particle_has_its_fate_time_and_place(result):
    fates = result.fates
    assert result.statistics["fates"] == fates.counts == COUNTS
    expected = ["far <end>", "far <end>", "surface", "inside", "removed", "unborn", "unborn"]
    assert fates.fate.tolist() == expected
    assert_allclose(fates.residence, [3, 1.5, 1, 5, 2.5, np.nan, np.nan])
    assert_allclose(fates.position[:5, 0], [4, 4, 0, 1.5, 1.5], atol=1e-12)
    assert fates.deposits[fates.face[0] - 1] == 2 and fates.deposits.sum() == 3
    row = fates.summary()["far <end>"]
    assert (row["share"], row["mean_residence"]) == (0.4, 2.25)
    assert row["error"] == pytest.approx((0.4 * 0.6 / 5) ** 0.5)
    assert str(fates).splitlines()[1].split()[2:5] == ["2", "40.00%", "21.91%"]


def test_the_python_backend_and_a_simulation_count_alike():
    assert pyretqss.run(corridor(), backend="python").statistics["fates"] == COUNTS
    with pyretqss.Simulation(corridor()) as simulation:
        simulation.advance(2)
        assert simulation.statistics["fates"] == COUNTS | {
            "inside": 3,
            "removed": 0,
            "far <end>": 1,
        }


def test_fates_are_saved(result, tmp_path):
    loaded = Result.load(result.save(tmp_path / "run.npz")).fates
    assert loaded.counts == COUNTS
    assert_array_equal(loaded.lives, result.fates.lives)
    loaded.save(tmp_path / "fates.csv")
    with open(tmp_path / "fates.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["fate"], float(row["time"])) for row in rows[:2]] == [
        ("far <end>", 3),
        ("far <end>", 1.5),
    ]


def test_paraview_gets_the_deposits(result, tmp_path):
    xml = pytest.importorskip("vtkmodules.vtkIOXML")
    result.save(tmp_path / "run.pvd")
    assert 'name="deposits"' in (tmp_path / "run.pvd").read_text()
    read = {}
    for name in ("deposits", "fates"):
        reader = xml.vtkXMLPolyDataReader()
        reader.SetFileName(str(tmp_path / "run_pvd" / f"{name}.vtp"))
        reader.Update()
        read[name] = reader.GetOutput()
    per_area = read["deposits"].GetCellData().GetArray("deposits per area")
    sides = {read["deposits"].GetCell(k).GetBounds()[0]: per_area.GetValue(k) for k in range(2)}
    assert sides == {0: 1, 4: 2}
    assert read["fates"].GetPointData().GetArray("time").GetRange() == (1, 3)


def test_a_picture_shows_the_deposits(result):
    pytest.importorskip("matplotlib")
    assert "log10 of deposits per area" in [axes.get_title() for axes in result.plot().axes]
