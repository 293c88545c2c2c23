"""Runs that are killed, and go on."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

import pyretqss
from pyretqss.errors import PyretqssError, PyretqssWarning
from pyretqss.running.checkpoints import VERSION

OPTIONS = {"stop": 40, "interval": 0.5, "crossings": True, "seed": 3}
# Each run is a fork that is killed, so that none pays for starting Python.
KILLER = f"""
import os, random, signal, time, warnings, pyretqss
warnings.simplefilter("ignore")
def run(name, **more):
    pyretqss.run("BouncingBalls", {{"N": 300}}, output=name, **{OPTIONS}, **more)
run("whole.npz")
random.seed(0)
kills = 0
for trial in range(400):
    if not (child := os.fork()):
        name = f"r{{len([n for n in os.listdir() if n[0] == 'r' and n.count('.') == 1])}}"
        run(name + ".npz", checkpoint="c" + name, checkpoint_every=1.3, resume=True,
            threads=1 + trial % 3)
        os._exit(0)
    time.sleep(random.uniform(0, 0.03 + trial / 400))
    os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    kills += status != 0
    if kills >= 20 and status == 0:
        break
"""


def is_same(first, second):
    parts = ("time", "values", "alive", "crossings")
    counts = [
        {k: v for k, v in r.statistics.items() if "seconds" not in k and k != "threads"}
        for r in (first, second)
    ]
    return counts[0] == counts[1] and all(
        getattr(first, p).tobytes() == getattr(second, p).tobytes() for p in parts
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_twenty_kills_at_random_moments_change_no_bit(tmp_path, environment):
    subprocess.run([sys.executable, "-c", KILLER], cwd=tmp_path, env=environment, check=True)
    whole = pyretqss.Result.load(tmp_path / "whole.npz")
    resumed = [pyretqss.Result.load(f) for f in tmp_path.glob("r*.npz") if "partial" not in f.name]
    assert resumed and len(whole.crossings) > 1000 and all(is_same(whole, each) for each in resumed)


def test_the_command_goes_on_with_its_csv_file_and_its_inputs(cli, environment, data, tmp_path):
    (tmp_path / "u.csv").write_text("time,push\n" + "".join(f"{k},{k % 7}\n" for k in range(200)))
    common = ["run", data / "Lines.mo", "--stop", 200, "--inputs", "u.csv"]
    saving = [*common, "-o", "r.csv", "--checkpoint", "c", "--checkpoint-every", 1]
    command = [sys.executable, "-m", "pyretqss", *map(str, saving)]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as run:
        rows = tmp_path / "c.rows"
        while run.poll() is None and not (rows.exists() and rows.stat().st_size > 2000):
            time.sleep(0.001)
        run.kill()
    cli(*saving, "--resume")
    cli(*common, "-o", "whole.csv")
    assert (tmp_path / "r.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_a_checkpoint_that_does_not_fit_is_refused_and_nothing_is_overwritten(data, tmp_path):
    file, rows, mesh = tmp_path / "c", tmp_path / "c.rows", tmp_path / "room.vtk"
    model = pyretqss.Model(stop=1)
    model.world(mesh)
    model.parameter("k", 1)
    model.particles("ball", position=0.5, velocity=1, walls="reflect")
    pyretqss.Mesh.box((2, 1, 1)).save(mesh)
    options = {
        "checkpoint": file,
        "checkpoint_every": 0.25,
        "resume": True,
        "output": tmp_path / "r.npz",
    }
    with pytest.warns(PyretqssWarning, match="no checkpoint .* yet"):
        first = pyretqss.run(model, **options)
    np.testing.assert_array_equal(pyretqss.run(model, **options).values, first.values)

    def refused(message, source=model, **changes):
        before = {path: path.read_bytes() for path in tmp_path.iterdir()}
        with pytest.raises(PyretqssError, match=f"The checkpoint {file} .*{message}"):
            pyretqss.run(source, **options, **changes)
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

    refused("differs in: the model", data / "Lines.mo")
    refused("differs in: seed", seed=1)
    refused("differs in: parameters", parameters={"k": 2})
    refused("differs in: .*rtol", rtol=1e-3)
    head = len(b"pyretqss checkpoint\n")
    for path, change, message in [
        (file, lambda old: old[:-1], "is damaged"),
        (file, lambda old: b"notes", "is not a checkpoint"),
        (file, lambda old: old[:head] + bytes([VERSION + 1]) + old[head + 1 :], "format version 2"),
        (rows, lambda old: old[:99] + bytes([old[99] ^ 1]) + old[100:], "its rows"),
    ]:
        path.write_bytes(change(sound := path.read_bytes()))
        refused(message)
        path.write_bytes(sound)
    pyretqss.Mesh.box((2, 1, 1), size=(5, 1, 1)).save(mesh)
    refused("differs in: the mesh")


def test_crossings_pass_in_pieces_between_rows_that_are_far_apart(tmp_path, monkeypatch):
    from pyretqss.engines.compiled import CompiledEngine

    sizes, take = [], CompiledEngine.take_crossings
    monkeypatch.setattr("pyretqss.running.stepped._CROSSINGS_AT_ONCE", 500)
    monkeypatch.setattr(
        CompiledEngine, "take_crossings", lambda e: (log := take(e), sizes.append(len(log)))[0]
    )
    result = pyretqss.run("BouncingBalls", {"N": 300}, **OPTIONS | {"interval": 40})
    assert len(result.crossings) == result.statistics["crossings"] > 10 * max(sizes)
    assert (np.diff(result.crossings["time"]) >= 0).all()


def test_a_run_that_needs_more_room_for_its_particles_resumes_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr("pyretqss.frontends.python.parts.births._ROOM", 4)
    model = pyretqss.Model(stop=1)
    model.world()
    model.particles("gas", walls="reflect").source(at=[0.5, 0.5, 0.5], rate=50, speed=1)
    options = {"checkpoint": tmp_path / "c", "interval": 0.25}
    first = pyretqss.run(model, **options, checkpoint_every=0.25)
    assert first.statistics["fates"]["inside"] > 16
    again = pyretqss.run(model, **options, resume=True)
    assert again.statistics["simulate_seconds"] == first.statistics["simulate_seconds"]
    assert again.statistics["fates"] == first.statistics["fates"]
