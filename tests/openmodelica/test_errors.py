"""Each mistake gives a short message, with its cause and its remedy."""

import pytest

import pyretqss
from pyretqss.base.paths import MODELS
from pyretqss.errors import ModelError, PyretqssError, SimulationError, ToolError
from tests.openmodelica.conftest import MODELS as OWN_MODELS

BACKEND = ("--backend", "openmodelica")


def message(done):
    said = " ".join(done.stderr.split())
    assert len(said) < 700, said
    return said


def test_no_omc(cli, environment):
    bare = {**environment, "PATH": "", "OPENMODELICAHOME": ""}
    said = message(cli("run", "Helix", *BACKEND, env=bare, status=1))
    assert "omc, the compiler of OpenModelica, was not found" in said
    assert "Install it" in said and "OPENMODELICAHOME" in said


def test_an_omc_that_does_not_start(tmp_path, monkeypatch):
    broken = tmp_path / "bin" / "omc"
    broken.parent.mkdir()
    broken.write_text("#!/bin/sh\necho 'libomc.so is missing' >&2\nexit 127\n")
    broken.chmod(0o700)
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))
    with pytest.raises(ToolError, match=r"does not start: libomc\.so is missing"):
        pyretqss.run("Helix", backend="openmodelica")


def test_a_classic_model(cli, write):
    path = write("import retQSS; Real x; equation der(x) = 1;")
    said = message(cli("run", path, *BACKEND, status=1))
    assert "classic dialect" in said and "Leave out --backend openmodelica" in said


def test_a_python_model():
    with pytest.raises(ModelError, match=r"only \.mo files\. Use --backend qss"):
        pyretqss.run(MODELS / "bouncing_balls.py", backend="openmodelica")


def test_our_engine_points_to_the_backend(cli, tmp_path):
    (tmp_path / "Late.mo").write_text("model Late Real x = delay(time, 1); end Late;")
    assert "--backend openmodelica" in message(cli("run", "Late.mo", status=1))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("Real x;\nequation\nder(x) = y;", "M.mo:3: Variable y not found"),
        ("Real x, y;\nequation\nder(x) = 1;", "Too few equations"),
        (
            'function f output Real y; external "C" annotation(Include = "oops f"); end f;'
            "Real x; equation der(x) = f();",
            "the C code does not build",
        ),
    ],
    ids=["name", "count", "C"],
)
def test_a_compile_error(omc, cli, write, body, cause):
    said = message(cli("run", write(body).name, *BACKEND, status=1))
    assert "omc cannot translate M.mo" in said and cause in said
    assert "Correct the model" in said or "the model's own C" in said


def test_a_query_s_error_keeps_the_rows_so_far(omc, cli, tmp_path):
    arguments = ("--stop", 3, "--interval", 0.5, "-o", "out.npz")
    said = message(cli("run", OWN_MODELS / "Faults.mo", *BACKEND, *arguments, status=1))
    assert "capacity" in said and "99" in said and "after time" in said
    assert not (tmp_path / "out.npz").exists()
    partial = pyretqss.Result.load(tmp_path / "out.partial.npz")
    assert partial.partial and partial.time[:4].tolist() == [0, 0.5, 1, 1.5]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"ids[2]": 1}, "two particles have the id 1. Give each its own"),
        ({"ids[2]": 4}, "the id 4, but its world has particles = 3"),
        ({"drift[1]": 1}, "cannot reflect .* let the wall absorb"),
        ({"fall[3]": -1e3}, "bounces pile up"),
    ],
)
def test_a_particle_s_mistake(in_omc, parameters, cause):
    with pytest.raises(SimulationError, match=cause):
        in_omc(OWN_MODELS / "Faults.mo", parameters, stop=1)


def test_an_id_that_nothing_takes_is_nobody_s_neighbour(in_omc):
    result = in_omc(OWN_MODELS / "Faults.mo", stop=1)
    assert result.statistics["outputs"]["near"] == 1


@pytest.mark.parametrize(
    ("text", "cause"), [(None, "no such file"), ("# vtk DataFile Version 2.0\n", "room.vtk")]
)
def test_a_bad_mesh(in_omc, write, text, cause):
    path = write('inner RetQSS.World world(meshFile = "room.vtk"); Real x; equation der(x) = 1;')
    if text:
        path.with_name("room.vtk").write_text(text)
    with pytest.raises(PyretqssError, match=cause):
        in_omc(path)


def test_a_wrong_option(in_omc):
    with pytest.raises(ModelError, match="Did you mean dassl"):
        in_omc(OWN_MODELS / "Faults.mo", method="dasl")
    with pytest.raises(ModelError, match="Did you mean drift"):
        in_omc(OWN_MODELS / "Faults.mo", {"drfit": 1})
