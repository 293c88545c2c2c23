import csv
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyretqss
from pyretqss import Mesh, PyretqssError, Result, Wall

NAME = "in\"let\\ '1'"  # a name stays a name in the model that is written


def channel(speed=1.0):
    """Couette flow over a floor, which is a wall patch."""
    mesh = Mesh.box((4, 1, 2), (1, 0.1, 0.1))
    x, _, z = mesh.face_centroids.T
    for name, is_on in ((NAME, x == 0), ("outlet", x == 1), ("floor", z == 0)):
        mesh.face_properties[name] = np.where(is_on, 1, np.nan)
    mesh.face_properties["patch:kind"] = np.select([z == 0, x % 1 == 0], [2, 1], np.nan)
    mesh.vertex_properties["U"] = mesh.points[:, 2:] * [10 * speed, 0, 0]
    mesh.vertex_properties["p"] = mesh.points[:, 0]
    return mesh


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    path = tmp_path_factory.mktemp("case") / "channel.vtk"
    channel().save(path)
    return path


def test_tracers_have_the_residence_times_of_couette_flow(case):
    fates = pyretqss.track(case, patch=NAME, count=2000, stop=4).fates
    assert fates.counts["outlet"] / 2000 == pytest.approx(15 / 16, abs=0.02)
    assert fates.counts["outlet"] + fates.counts["inside"] == 2000
    left = fates.fate == "outlet"
    assert_allclose(fates.residence[left], 0.1 / fates.position[left, 2], rtol=1e-5)


def test_the_command_prints_fates_and_writes_them(cli, tmp_path):
    dust = ["--diameter", 6e-5, "--density", 1000, "--spread", 1.1, "--stop", 1]
    common = ["track", "Bend", "--from", "inlet", "--count", 100, *dust]
    table = cli(*common, "-o", "dust.npz", "--fates", "fates.csv").stdout
    result = Result.load(tmp_path / "dust.npz")
    counts = result.statistics["fates"]
    assert counts["outerWall"] > 60 and counts["innerWall"] == counts["stuck"] == 0
    rows = [line.split()[:2] for line in table.splitlines()]
    assert ["outerWall", str(counts["outerWall"])] in rows
    assert result.positions.shape == (101, 100, 3)
    with open(tmp_path / "fates.csv", newline="") as file:
        assert [row["fate"] for row in csv.DictReader(file)] == result.fates.fate.tolist()
    told = json.loads(cli(*common, "--json", "--threads", 1).stdout)
    assert told["fates"] == counts and told["summary"] == result.fates.summary()


def test_the_model_that_is_written_repeats_the_run(case, tmp_path):
    file, walls = tmp_path / "dye.py", {"surface": "reflect", NAME: Wall(sticking=1)}
    result = pyretqss.track(
        case, patch=NAME, count=3, stop=1, walls=walls, write_model=file, backend="python"
    )
    again = pyretqss.run(file, interval=1, backend="python")
    assert_array_equal(again.fates.lives, result.fates.lives)


@pytest.mark.parametrize(
    ("walls", "fate"),
    [
        ({}, "floor"),
        ({"floor": "reflect"}, "surface"),
        ({"floor": Wall(restitution=0.9), "surface": "reflect"}, "inside"),
    ],
)
def test_walls_are_chosen_by_patch(case, walls, fate):
    shot = [0.5, 0.05, 0.05, 0, 0, -10]
    result = pyretqss.track(
        case,
        start=shot,
        stop=0.04,
        diameter=2e-3,
        density=1e4,
        walls=walls,
        backend="python",
        rtol=1e-2,
    )
    assert result.fates.fate.tolist() == [fate]


@pytest.mark.parametrize(
    "text", ["0.5 0.05 0.08\n0 0.05 0.05\n", "id,z,x,y\n1,0.08,0.5,0.05\n2,0.05,0,0.05\n"]
)
def test_a_start_file_needs_no_velocities(case, tmp_path, text):
    (tmp_path / "starts.csv").write_text(text)
    result = pyretqss.track(case, start=tmp_path / "starts.csv", until="empty")
    assert_allclose(result.fates.time, [0.625, 2], rtol=1e-6)
    assert_allclose(result.time, [0, 2], rtol=1e-6)


def test_a_series_is_followed_from_its_first_time(tmp_path):
    frames = ""
    for time, speed in ((10, 0), (11, 1), (13, 0)):
        channel(speed).save(tmp_path / f"{time}.vtu")
        frames += f'<DataSet timestep="{time}" file="{time}.vtu"/>'
    series = tmp_path / "gust.pvd"
    series.write_text(f'<VTKFile type="Collection"><Collection>{frames}</Collection></VTKFile>')
    start = [0, 0.05, 0.05]
    moved = pyretqss.track(series, start=start, stop=2, transient=True).positions[-1, 0, 0]
    assert moved == pytest.approx(0.5 * 1.25, rel=1e-4)
    frozen = pyretqss.track(series, start=start, stop=1, time=11).positions[-1, 0, 0]
    assert frozen == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"patch": "inlet"}, "no patch 'inlet'.*'outlet' \\(patch\\), 'floor' \\(wall\\)"),
        ({"walls": {"roof": "stick"}}, "no patch 'roof'"),
        ({"walls": {"floor": "glue"}}, "cannot be 'glue'.*stick"),
        ({"velocity": "V"}, "no field 'V'.*'U' \\(vector\\)"),
        ({"velocity": "p"}, "'p' is a scalar"),
        ({"time": 3}, "time"),
        ({"transient": True}, "needs a series"),
        ({"turbulent": True}, "k and epsilon.*'U', 'p'"),
        ({"count": None}, "--count N goes with"),
        ({"count": -1}, "^count must be a whole number"),
        ({"patch": None, "count": None, "start": [2, 0, 0]}, "outside.*lies between"),
        ({"start": [0, 0, 0]}, "or else --start"),
        ({"stop": None}, "--stop T"),
        ({"diameter": 1e-6}, "need a density"),
        ({"diameter": float("nan"), "density": 1}, "diameter must be"),
    ],
)
def test_a_mistake_is_named(case, changes, cause):
    with pytest.raises(PyretqssError, match=cause):
        pyretqss.track(case, **{"patch": NAME, "count": 1, "stop": 1, **changes})
