"""Blocks in omc, driven by a script as OMEdit drives them."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyretqss
from pyretqss.blocks import ready
from pyretqss.openmodelica import library
from pyretqss.openmodelica.compiler import errors_in, quoted, run_script

COUNTING = """
  input Real u;
  output Integer calls(start = 0, fixed = true);
  impure function next
    output Integer n;
  external "C" n = next_call()
    annotation(Include = "int next_call(void) { static int n; return ++n; }");
  end next;
algorithm
  when sample(0.05, 0.1) then
    calls := next();
  end when;
"""
IN_PYTHON = """
from pyretqss import Model
model = Model("Drift", stop=1)
N, flow = model.parameter("N", 2), model.parameter("flow", 1.0)
model.world(mesh=__import__("pyretqss").Mesh.box((9, 1, 1)))
dot = model.particles("dot", N)

@dot.on_start
def launch(p):
    p.position, p.velocity = (0.5, 0.5, 0.5), (flow * p.id, 0, 0)
"""


class Program:
    """A model built once, to be run with several values and with nothing on PATH."""

    def __init__(self, folder, packages, body):
        self.folder = folder
        (folder / "M.mo").write_text(f"model M {body} end M;", "utf-8")
        work = folder / "work"
        work.mkdir()
        statements = [f"loadFile({quoted(file)})" for file in (*packages, folder / "M.mo")]
        statements += ['setCFlags(getCFlags() + " -O0")', 'buildModel(M, outputFormat = "csv")']
        messages = run_script(statements, work)
        assert not errors_in(messages) and "Warning" not in messages, messages

    def said(self, values=None, status=0):
        changes = ",".join(f"{name}={value}" for name, value in (values or {}).items())
        command = ["./M", *[f"-override={changes}"] * bool(changes)]
        done = subprocess.run(
            command, cwd=self.folder / "work", capture_output=True, text=True, env={}
        )
        assert (done.returncode != 0) == (status != 0), done.stdout
        return done.stdout

    def run(self, values=None):
        """The last row of each instant, by column."""
        self.said(values)
        file = self.folder / "work" / "M_res.csv"
        names = file.read_text("utf-8").partition("\n")[0].strip('"').split('","')
        rows = np.loadtxt(file, delimiter=",", skiprows=1)
        return dict(zip(names, rows[np.append(np.diff(rows[:, 0]) > 1e-9, True)].T, strict=True))


@pytest.fixture(scope="module")
def shuttles(omc, tmp_path_factory):
    folder = tmp_path_factory.mktemp("two shuttles")
    model = shutil.copy(Path(__file__).parent / "models" / "Shuttle.mo", folder)
    pyretqss.Mesh.box((4, 1, 1)).save(folder / "ring.vtk")
    package = pyretqss.export_block(model, folder, interval=0.1)
    (folder / "ring.vtk").rename(folder / "beside.vtk")
    pyretqss.Mesh.box((2, 1, 1)).save(folder / "short.vtk")
    body = """
      ShuttleBlock.Shuttle a(N = 5, blockSeed = 1, push = {time, 0}, isOn = true,
        shownParticles = 2);
      ShuttleBlock.Shuttle b(speed = 3, mesh = "short.vtk", push = {0, last * time}, isOn = false,
        shownParticles = 0);
      parameter Real last = 0;
      Real stiff(start = 0, fixed = true) "Has the solver reject steps";
    equation
      der(stiff) = 1e4 * (a.first + sin(40 * time) - stiff ^ 3);
      annotation(experiment(StopTime = 2, Interval = 0.1));
    """
    return Program(folder, [package], body)


def test_two_blocks_follow_their_own_parameters_and_inputs(shuttles):
    result = shuttles.run()
    time = result["time"]
    assert_allclose(time, np.arange(21) / 10, atol=1e-9)
    speeds = 1 + np.cumsum(np.append(0, 0.1 * time[:-1]))
    flown = np.cumsum(np.append(0, 0.05 * (speeds[:-1] + speeds[1:])))
    assert_allclose(result["a.x[5]"], (result["a.x[5]"][0] + flown) % 4, atol=1e-9)
    assert_allclose(result["b.x[3]"], (result["b.x[3]"][0] + 3 * time) % 2, atol=1e-9)
    assert_array_equal(result["a.first"], sum(result[f"a.x[{k}]"] < 1 for k in range(1, 6)))
    assert_array_equal(result["a.isLate"], time > 0.25)
    assert_allclose(result["b.echo[2,1]"], 1.5 + 4)
    assert_array_equal(result["a.engine.position[2,1]"], result["a.x[3]"])

    other = shuttles.run({"b.blockSeed": 9})
    assert_array_equal(other["a.x[1]"], result["a.x[1]"])
    assert other["b.x[1]"][0] != result["b.x[1]"][0]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"a.mesh": "gone.vtk"}, "gone.vtk"),
        ({"a.limit": 0.55}, "at time 0.6: assertion failed: pushed too hard"),
        ({"b.threads": 0}, "threads takes 1 to"),
    ],
)
def test_a_failure_reaches_the_tool_s_log(shuttles, values, cause):
    said = shuttles.said(values, status=1)
    assert cause in said and f"M.{next(iter(values))[0]}" in said, said


def test_the_model_s_terminate_ends_the_simulation(shuttles):
    assert "enough" in shuttles.said({"last": 8})


def test_a_loop_of_blocks_is_that_of_cosim(omc, tmp_path):
    names = ("FanChamber", "FanController")
    body = """
      FanChamberBlock.FanChamber chamber(N = 2000, shownParticles = 0);
      FanControllerBlock.FanController controller(target = 240);
    equation
      connect(chamber.count, controller.count);
      connect(controller.fan, chamber.fan);
      annotation(experiment(StopTime = 10, Interval = 0.02));
    """
    ours = Program(tmp_path, [pyretqss.export_block(n, tmp_path) for n in names], body).run()
    fmus = {
        "chamber": pyretqss.export_fmu(names[0], tmp_path / "a.fmu", {"N": 2000}, record=()),
        "controller": pyretqss.export_fmu(names[1], tmp_path / "b.fmu", {"target": 240}),
    }
    wires = ["chamber.count -> controller.count", "controller.fan -> chamber.fan"]
    theirs = pyretqss.cosimulate(fmus, connections=wires, step=0.02, order="jacobi")
    assert_array_equal(ours["chamber.count"], theirs["chamber.count"])
    assert_allclose(ours["controller.fan"], theirs["controller.fan"], rtol=1e-14)


def test_python_models_and_static_variables_in_c(omc, write, tmp_path):
    (tmp_path / "drift.py").write_text(IN_PYTHON)
    packages = [
        pyretqss.export_block(write(COUNTING, "Counting"), tmp_path, interval=0.1),
        pyretqss.export_block(
            tmp_path / "drift.py", tmp_path, interval=0.25, record=["dot[2].position"]
        ),
    ]
    body = """
      CountingBlock.Counting a(u = 1), b(u = 2);
      DriftBlock.Drift drift(N = 3, 'flow' = 2, shownParticles = 3);
    """
    result = Program(tmp_path, packages, body).run()
    assert result["a.calls"][-1] == result["b.calls"][-1] == 10
    assert_allclose(result["drift.dot_position[1]"][-1], 4.5)
    assert_allclose(result["drift.engine.position[3,1]"][-1], 6.5)


@pytest.mark.parametrize("name", ready.names())
def test_a_ready_block_s_text_is_current(omc, name):
    """If not, run `python -m pyretqss.blocks`."""
    assert (ready.TEXTS / f"{name}.mo").read_text("utf-8") == ready.text(name)


def test_dust_settles_in_a_mesh_of_the_user_s(omc, tmp_path):
    mesh = pyretqss.Mesh.box((2, 2, 2), (1, 1, 1))
    mesh.vertex_properties["wind"] = np.tile([0.1, 0, 0], (27, 1))
    x, _, z = mesh.face_centroids.T
    mesh.face_properties["ground"] = np.where(z == 0, 1.0, np.nan)
    mesh.face_properties["window"] = np.where(x == 1, 1.0, np.nan)
    mesh.volume_properties["low"] = 1.0 * (mesh.cell_centroids[:, 2] < 0.5)
    mesh.save(tmp_path / "room.vtk")
    body = """
      model Room = RetQSS.Blocks.Dust(mesh = "room.vtk", field = "wind", N = 4000, source = "",
        place = RetQSS.Blocks.Dust.Place.Volumes, patch1 = "ground", patch2 = "window",
        zone1 = "low", shownParticles = 0, samplePeriod = 0.5);
      Room still(flowScale = 0), blown(flowScale = 1, gravity = {0, 0, 0});
      Room fine(flowScale = 0, diameter = 1e-9, gravity = {0, 0, 0}, N = 100,
        dispersion = RetQSS.Blocks.Dust.Dispersion.Brownian);
      annotation(experiment(StopTime = 8, Interval = 0.5));
    """
    package = library.install(tmp_path / "libraries") / "package.mo"
    program = Program(tmp_path, [package], body)
    result = program.run()
    settling = 1000 * 2e-5**2 * 9.81 / (18 * 1.81e-5)
    assert_allclose(result["still.onPatch1"], 4000 * settling * result["time"], atol=60)
    assert_allclose(result["still.inZone1"], 2000, atol=100)
    assert_allclose(result["blown.onPatch2"], 400 * result["time"], atol=100)
    assert 0 < 100 - result["fine.airborne"][-1] < 20
    for name, value in (("patch1", "roof"), ("field", "gale"), ("diameter", -1)):
        said = program.said({f"still.{name}": value}, status=1)
        assert "M.still" in said and (name if value == -1 else value) in said, said
