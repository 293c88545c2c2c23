"""What is written for omc, and what is read from it."""

import subprocess
import sys

import pytest

from pyretqss.errors import ModelError, ToolError
from pyretqss.frontends.modelica.syntax import files
from pyretqss.openmodelica import compiler
from pyretqss.openmodelica.declarations import Declarations
from pyretqss.openmodelica.log import Log
from pyretqss.openmodelica.modifiers import modifiers, shaping

AWKWARD = ['a "b" c', "back\\slash\\", "two\nlines", '"); exit(1); //', "café $x `y` %s"]

FLAT = """class P.M
  parameter Integer N = 2;
  parameter String label = "a; b" "Its \\"name\\"";
  parameter enumeration(Open, Reflect) walls = RetQSS.Walls.Open;
  parameter Boolean b[1].on = true;
  parameter Boolean b[2].on = true;
  Real b[1].x(unit = "m", start = 1.0);
  Real b[2].x(unit = "m", start = 1.0);
  output Real y;
equation
  der(b[1].x) = 1.0;
  der(b[2].x) = 1.0;
  y = b[1].x;
end P.M;
"""


@pytest.mark.parametrize("text", AWKWARD)
def test_a_quoted_text_is_one_string(text, write):
    assert files.read(write(compiler.quoted(text))).classes[0].description == text


def test_a_text_passes_through_omc_unchanged(omc, tmp_path):
    folder = tmp_path / 'a "folder"'
    folder.mkdir()
    statements = [f'writeFile("{n}", {compiler.quoted(text)})' for n, text in enumerate(AWKWARD)]
    assert compiler.run_script(statements, folder) == ""
    assert [(folder / str(n)).read_text("utf-8") for n in range(len(AWKWARD))] == AWKWARD


def test_an_omc_that_ends_early_is_reported(omc, tmp_path):
    with pytest.raises(ToolError, match="omc ended"):
        compiler.run_script(["1", "exit(3)"], tmp_path)


def test_ompython_is_used_where_omc_serves(omc, tmp_path, environment):
    if not compiler.can_serve():
        pytest.skip("OMPython is not installed, or this is root, whom omc does not serve")
    code = (
        "import pathlib, sys; from pyretqss.openmodelica.compiler import run_script;"
        "print(run_script(['nothing()'], pathlib.Path.cwd()), 'OMPython' in sys.modules)"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert "nothing not found" in said and said.endswith("True\n")


def test_a_script_runs_without_ompython_too(omc, tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "can_serve", lambda: False)
    assert "nothing not found" in compiler.run_script(["nothing()"], tmp_path)


@pytest.mark.parametrize("is_served", [True, False])
@pytest.mark.parametrize("place", ["bin/omc", "libexec/tools/omc"])
@pytest.mark.parametrize(
    ("program", "cause"),
    [("#!/bin/sh\necho 'no licence' >&2\nexit 1\n", "no licence"), ("\0", "does not start")],
)
def test_an_omc_that_cannot_start_says_why(is_served, place, program, cause, tmp_path, monkeypatch):
    pytest.importorskip("OMPython")
    for folder in tmp_path / "bin", (tmp_path / place).parent:
        folder.mkdir(parents=True, exist_ok=True)
    (tmp_path / place).write_text(program)
    (tmp_path / place).chmod(0o755)
    if place != "bin/omc":
        (tmp_path / "bin" / "omc").symlink_to(tmp_path / place)
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(compiler, "can_serve", lambda: is_served)
    with pytest.raises(ToolError, match=cause):
        compiler.run_script([], tmp_path)


def test_parameters_become_modifiers():
    declared = Declarations.parse(FLAT, "M", "P.M")
    given = {"N": "3", "label": 'x"), y = ("', "walls": "Reflect", "b.on": False, "b.x": "{1, 2.5}"}
    made = modifiers(declared, given | {"b[2].on": True}, r"^P\.M\.")
    assert made.text == (
        'N = 3, b(on = {false, false}, x(start = {1, 2.5})), label = "x\\"), y = (\\"", '
        "walls = RetQSS.Walls.Reflect"
    )
    assert made.elements == {"b[2].on": "true"}


def test_a_name_or_a_value_never_becomes_code():
    assert shaping({"N = 1); end M; //": 1, "N": "1); end M; //", "n": "2"}) == "n = 2"
    declared = Declarations.parse(FLAT, "M", "P.M")
    with pytest.raises(ModelError, match="label"):
        modifiers(declared, {"lable": "x"}, "^$")
    with pytest.raises(ModelError, match="N"):
        modifiers(declared, {"N": "1); end M; //"}, "^$")


def test_errors_keep_their_place_and_lose_the_rest(tmp_path):
    (path := tmp_path / "M.mo").touch()
    messages = (
        "Notification: Automatically loaded package.\n"
        f"[{path}:3:5-3:9:writable] Error: Variable y not found\n  in scope M.\n"
        "Warning: Something else.\n"
        "Error: Error building simulator. Build log: make -j2\ngcc -c a.c\n"
        "a.c:1:2: error: no such type\nmake: *** Error 1\n"
    )
    assert compiler.errors_in(messages) == [
        f"{path}:3: Variable y not found in scope M.",
        "the C code does not build: a.c:1:2: error: no such type",
    ]


@pytest.mark.parametrize("stream", ["assert", "LOG_ASSERT"])
def test_a_log_s_failure_is_its_first_fault(stream):
    log = Log(
        "stdout            | warning | The solver tries again.\n"
        f"{stream:18}| debug   | volume 9 does\n"
        "|                 | |       | not exist\n"
        f"{stream:18}| info    | simulation terminated by an assertion\n"
    )
    assert log.failure == "volume 9 does not exist"


@pytest.mark.parametrize(
    ("warning", "failure"),
    [
        (
            "unrecognized option -s gbode",
            "this version of omc has no solver gbode. Use dassl or ida.",
        ),
        ("the disk is full", "the disk is full"),
    ],
)
def test_a_failure_that_points_to_a_warning(warning, failure):
    log = Log(f"stdout | warning | {warning}\nassert | debug | see last warning\n")
    assert log.failure == failure
