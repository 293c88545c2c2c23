import csv
import json
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import pyretqss
from pyretqss.meshes import Mesh
from pyretqss.running.sources import load_model
from pyretqss.sweeps.inputs import inputs_of_model

pytest.importorskip("distributed")

DRIFT = """
model Drift
  function pace
    input Real id;
    output Real y;
  external "C" annotation(Include = "#include \\"pace.c\\"");
  end pace;
  parameter Integer N = 1;
  parameter String mesh = "meshes/box.vtk";
  inner RetQSS.World world(meshFile = mesh, particles = N);
  Grain grain[N](id = 1:N);
  model Grain
    extends RetQSS.Particle(walls = RetQSS.Walls.Reflect);
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 1);
    velocity := RetQSS.Random.vectorWithNorm(world.handle, id, pace(id));
  equation
    der(velocity) = zeros(3);
  end Grain;
end Drift;
"""


def wait_for(condition, *processes):
    deadline = time.monotonic() + 240
    while not (found := condition()):
        assert time.monotonic() < deadline and all(each.poll() is None for each in processes)
        time.sleep(0.02)
    return found


@pytest.fixture
def start(tmp_path, environment):
    """Starts `python -m ...` with a folder of its own."""
    started = []

    def start(name, *arguments, stderr=None):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        command = [sys.executable, "-m", *map(str, arguments)]
        started.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=stderr))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def write_project(folder):
    (folder / "meshes").mkdir(parents=True)
    (folder / "Drift.mo").write_text(DRIFT)
    (folder / "pace.c").write_text('#include "pace.h"\ndouble pace(double i) { return PACE * i; }')
    (folder / "pace.h").write_text("#define PACE 7\n")
    Mesh.box((2, 2, 2), kind="tetrahedron").save(folder / "meshes" / "box.vtk")
    Mesh.box((3, 1, 1)).save(folder / "far.vtk")


def test_workers_without_the_files_give_the_local_numbers_though_one_is_killed(start, tmp_path):
    project = tmp_path / "project"
    write_project(project)
    meshes = ["meshes/box.vtk", str(project / "far.vtk")]
    local = pyretqss.sweep(
        project / "Drift.mo", {"mesh": meshes}, seeds=3, output=tmp_path / "local"
    )

    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    record = tmp_path / "scheduler.json"
    scheduler = start(
        "head", "dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", record
    )
    wait_for(lambda: record.exists() and record.read_text().endswith("}"), scheduler)
    address = json.loads(record.read_text())["address"]
    options = ["--vary", f"mesh={','.join(meshes)}", "--seeds", 3, "--scheduler", address]
    folder = tmp_path / "cluster"
    sweep = start(
        "client",
        "pyretqss",
        "sweep",
        project / "Drift.mo",
        *options,
        "-o",
        folder,
        stderr=subprocess.PIPE,
    )

    # The sweep has read its files by the time that it misses the workers.
    assert b"no workers yet" in sweep.stderr.readline()
    shutil.rmtree(project)
    worker = ["dask", "worker", address, *loopback, "--nthreads", 1, "--no-nanny"]
    workers = [start(name, *worker) for name in ("one", "two")]
    wait_for(lambda: len(list(folder.glob("*.npz"))) >= 2, sweep, *workers)
    workers[0].kill()
    assert sweep.wait(timeout=240) == 0

    with (folder / "runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["file"] for row in rows] == [row["file"] for row in local]
    for row, expected in zip(rows, local, strict=True):
        assert int(row["crossings"]) == expected["crossings"] > 0
        results = [
            pyretqss.Result.load(each / row["file"]) for each in (folder, tmp_path / "local")
        ]
        np.testing.assert_array_equal(results[0].values, results[1].values)

    # Ctrl-C, and then the loss of the scheduler, each end the run that a worker has begun.
    runs = pytest.importorskip("psutil").Process(workers[1].pid).children
    endless = ["BouncingBalls", "--stop", 1e12, "--scheduler", address, "-o", "endless"]
    for message in (b"interrupted", b"has gone"):
        sweep = start("client", "pyretqss", "sweep", *endless, stderr=subprocess.PIPE)
        wait_for(runs, sweep)
        sweep.send_signal(signal.SIGINT) if message == b"interrupted" else scheduler.kill()
        said = sweep.stderr.read()
        assert message in said and b"Traceback" not in said
        wait_for(lambda: workers[1].poll() is not None or not runs())


def test_files_are_found_through_lists_and_computed_names(tmp_path):
    (tmp_path / "M.mo").write_text(
        "model M\n import retQSS;\n parameter Integer k = 1;\n discrete Real _;\n"
        'initial algorithm\n _ := geometry_setUp("room" + String(k));\n'
        ' _ := geometry_dumpStats("stats.txt");\nend M;'
    )
    (tmp_path / "parts").mkdir()
    needed = {
        "room1": "parts/a.off\n",
        "room2": "parts/b b.off",
        "parts/a.off": "",
        "parts/b b.off": "",
    }
    for name, text in {**needed, "stats.txt": "", "other.off": ""}.items():
        (tmp_path / name).write_text(text)
    found = inputs_of_model(load_model(tmp_path / "M.mo", {}).model).files
    assert {str(path.relative_to(tmp_path)) for path in found} == {"M.mo", *needed}


def test_a_malformed_address_is_refused(cli, data):
    done = cli("sweep", data / "Lines.mo", "--scheduler", "pigeon://loft", "-o", ".", status=1)
    assert "No Dask scheduler answers at pigeon://loft" in done.stderr
