"""`--backend openmodelica` takes the options of our engine, and gives its kind of result."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyretqss
from pyretqss.errors import PyretqssWarning
from tests.openmodelica.conftest import MODELS

THROW = MODELS / "Throw.mo"
EXACT = {"rtol": 1e-9, "atol": 1e-9}


@pytest.fixture
def both(in_omc):
    def run(parameters=None, **options):
        ours = pyretqss.run(THROW, parameters, method="QSS3", **EXACT, **options)
        theirs = in_omc(THROW, parameters, **EXACT, **options)
        assert theirs.names == ours.names
        assert_allclose(theirs.time, ours.time, atol=1e-7)
        assert_allclose(theirs.values, ours.values, atol=1e-5)
        assert_array_equal(theirs.alive, ours.alive)
        assert_array_equal(theirs.particle_ids, ours.particle_ids)
        return ours, theirs

    return run


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"seed": 2**63 + 5},
        {"stop": 1, "interval": 0.3},
        {"stop": 0},
        {"record": ["ball[2].position", "*.volume"]},
        {"volume_properties": ["visits", "pathLength"], "interval": 0.5},
        {"parameters": {"ball[2].gravity": 3}},
    ],
    ids=str,
)
def test_an_option_acts_as_on_our_engine(both, options):
    ours, theirs = both(**options)
    for name in ("crossings", "outside", "lost", "seed", "time", "outputs", "fates"):
        assert theirs.statistics[name] == pytest.approx(ours.statistics[name], abs=1e-5), name


def test_parameters_of_each_kind_and_a_mesh_that_c_cannot_read(both, tmp_path):
    path = tmp_path / 'a "room".vtu'
    pyretqss.Mesh.box((2, 2, 2), kind="tetra").save(path)
    given = {"N": 3, "walls": "Absorb", "world.meshFile": path, "ball.gravity": "{1, 2, 3}"}
    ours, theirs = both(given)
    assert not theirs.alive[-1].any()
    assert_array_equal(theirs.geometry.vertices, ours.geometry.vertices)


def test_the_log_of_crossings(both):
    ours, theirs = both(crossings=True)
    assert len(ours.crossings) > 10
    for field in ours.crossings.dtype.names:
        assert_allclose(theirs.crossings[field], ours.crossings[field], atol=1e-6)


def test_terminate_ends_the_run_well(both):
    _, theirs = both({"limit[1]": 0.75})
    assert theirs.statistics["terminated"] == "Time is up" and theirs.time[-1] == pytest.approx(
        0.75
    )


def test_a_row_at_each_change_has_the_crossings(in_omc):
    result = in_omc(THROW, per_change=True, crossings=True)
    gaps = np.abs(result.time[:, None] - result.crossings["time"]).min(axis=0)
    assert gaps.max() < 1e-6 and result.time[-1] == 2


def test_a_qss_method_gives_way_to_omc_s_solver(in_omc):
    with pytest.warns(PyretqssWarning, match="OpenModelica has no QSS3, so dassl runs"):
        assert in_omc(THROW, method="QSS3").statistics["method"] == "dassl"


def test_a_result_says_how_to_repeat_it(in_omc):
    first = in_omc(THROW, seed=4, stop=1)
    again = pyretqss.run(first.provenance["model"], **first.provenance["options"])
    assert_array_equal(again.values, first.values)
    assert again.provenance["omc"] == first.provenance["omc"] != ""


def test_the_command_writes_the_same_json_and_csv(omc, cli, tmp_path):
    said, headers = {}, {}
    for backend in ("qss", "openmodelica"):
        done = cli("run", THROW, "--backend", backend, "--json", "-o", f"{backend}.csv")
        said[backend] = json.loads(done.stdout)
        headers[backend] = (tmp_path / f"{backend}.csv").read_text().partition("\n")[0]
    assert said["openmodelica"].keys() == said["qss"].keys()
    assert headers["openmodelica"] == headers["qss"]
    counts = ("steps", "events", "crossings", "simulate_seconds", "setup_seconds")
    assert all(said["openmodelica"][name] > 0 for name in counts)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["openmodelica.csv", "qss.csv"]


def test_an_edit_is_built_again(in_omc, write):
    for rate in (2, 30):
        path = write(f"Real x(start = 0, fixed = true); equation der(x) = {rate};")
        assert in_omc(path)["x"][-1] == pytest.approx(rate)
