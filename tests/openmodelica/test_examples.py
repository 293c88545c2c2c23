"""Every model that ships, in omc."""

import re
import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyretqss
from pyretqss.base.paths import MODELS
from pyretqss.frontends.modelica import outline
from pyretqss.openmodelica.compiler import quoted, run_script
from pyretqss.openmodelica.library import package_folder
from pyretqss.running.sources import examples

EXAMPLES = [name for name, path in examples().items() if not outline(path).is_classic]
REFERENCES = runpy.run_path(MODELS / "generate_references.py")

# An example that is not listed runs with 4 particles, for a twentieth of its time.
SMALL = {
    "BouncingBalls": ({"N": 20}, 20),
    "DustFilter": ({}, 4),
    "Helix": ({}, None),
    "Molecules": ({"N": 20}, 50),
}


def small(name):
    path = examples()[name]
    count = {"N": 4} if re.search(r"parameter Integer N\b", path.read_text("utf-8")) else {}
    parameters, stop = SMALL.get(name, (count, (outline(path).experiment.stop_time or 1) / 20))
    return {"model": name, "parameters": parameters, "stop": stop, "seed": 7}


@pytest.mark.parametrize("name", REFERENCES["SIGNALS"])
def test_check_model_has_no_warning(omc, name, tmp_path):
    """In the library's Examples, which is how OMEdit shows it."""
    statements = [
        f"loadFile({quoted(package_folder() / 'package.mo')})",
        f'writeFile("check.txt", checkModel(RetQSS.Examples.{name}))',
    ]
    assert run_script(statements, tmp_path) == ""
    said = (tmp_path / "check.txt").read_text()
    assert "completed successfully" in said
    assert re.search(r"has (\d+) equation\(s\) and \1 variable", said), said


def assert_near_reference(name, result):
    """Within a share of each signal's range. A throng and a feedback of counts are chaotic."""
    share = 0.15 if name in ("CleanAir", "Evacuation", "Effusion", "FanLoop") else 0.01
    reference = np.loadtxt(MODELS / "references" / f"{name}.csv", delimiter=",", skiprows=1)[:, 1:]
    spans = np.maximum(np.ptp(reference, axis=0), 1e-4 * np.abs(reference).max(axis=0))
    errors = np.abs(result.values - reference)
    # A count may step just before a row in one solver, and just after it in another.
    assert (np.quantile(errors, 0.9, axis=0) <= share * spans).all(), errors.max(axis=0) / spans
    assert result.statistics["lost"] == 0


@pytest.mark.parametrize("name", REFERENCES["SIGNALS"])
def test_it_gives_its_reference_result(omc, name):
    assert_near_reference(name, REFERENCES["simulate"](name, backend="openmodelica"))


@pytest.mark.parametrize("name", [name for name in REFERENCES["SIGNALS"] if name in EXAMPLES])
def test_our_engine_gives_it_too(omc, name):
    assert_near_reference(name, REFERENCES["simulate"](name, rtol=1e-7))


@pytest.mark.parametrize("name", ["BouncingBalls", "Helix", "Molecules", "PlasmaStandard"])
def test_it_ends_where_our_engine_does(in_omc, name):
    theirs, ours = in_omc(**small(name)), pyretqss.run(**small(name))
    assert theirs.names == ours.names
    assert_allclose(theirs.time, ours.time)
    assert_allclose(theirs.positions[0], ours.positions[0], rtol=1e-15)
    # Molecules hardly move, so the range is that of a particle's own travel.
    travel = np.ptp(ours.positions, axis=0).max()
    assert_allclose(theirs.positions[-1], ours.positions[-1], rtol=0, atol=1e-3 * travel)
    assert theirs.statistics["crossings"] == ours.statistics["crossings"]


@pytest.mark.parametrize("form", ["Queries", "Kernel", "C", "Cells"])
def test_each_form_of_boids_is_our_engine_s(in_omc, form):
    run = {"model": "Boids", "parameters": {"N": 3, "radius": 100, "form": form}, "stop": 3.5}
    assert_allclose(in_omc(**run).positions, pyretqss.run(**run).positions, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "stop", "variable"),
    [("Infection", 1, "person.dose"), ("Tracers", 6, "tracer.residence")],
)
def test_doses_and_residence_times_are_our_engine_s(in_omc, name, stop, variable):
    run = small(name) | {"stop": stop}
    assert_allclose(in_omc(**run)[variable][-1], pyretqss.run(**run)[variable][-1], 1e-3, 1e-6)


def test_the_filter_and_the_dust_act_on_each_other(in_omc):
    result = in_omc(**small("DustFilter"))
    caught = result["caught"]
    assert caught[0] == 0 and caught[-1] == 12
    assert_allclose(caught, (~result.alive).sum(axis=1))
    assert_allclose(result.positions[-1, :, 0], 2)
    # The fan's pressure is what the duct and the filter take: a quadratic in the flow.
    resistance, slope = 2e4 + 3e4 * (1 + 20 * caught / 12), 200 / 0.15
    flow = (np.sqrt(slope**2 + 800 * resistance) - slope) / (2 * resistance)
    assert_allclose(result["airSpeed"], flow / 0.04, rtol=1e-6)
    last = np.argmin(result.positions[0, :, 0])
    row = np.flatnonzero(result.alive[:, last])[-1]
    assert result[f"grain[{last + 1}].velocity[1]"][row] < 0.5 * result["airSpeed"][0]
