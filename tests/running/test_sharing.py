"""Threads, forks and signals corrupt nothing, and no module is stale."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import pyretqss
from pyretqss import Simulation
from pyretqss.engines.compiled import translate
from pyretqss.errors import SimulationError
from pyretqss.running.options import Options, make_settings
from pyretqss.running.sources import load_model


def balls(threads=1):
    return Simulation("BouncingBalls", {"N": 2000}, threads=threads)


def test_watching_from_another_thread_changes_nothing():
    with balls() as alone, balls() as watched:
        alone.advance(100)
        thread = threading.Thread(target=lambda: [watched.step(1) for _ in range(100)])
        thread.start()
        while thread.is_alive():
            assert watched.statistics["lost"] == 0
            watched.world.particles.current_position(1)
        assert (alone["ball.position"] == watched["ball.position"]).all()


def test_threads_take_turns_on_a_world():
    world = pyretqss.World.box((5, 5, 5), size=1, particles=3000)
    ids = world.particles.ids
    world.particles.place(ids, world.volumes.random_point(0, stream=ids), [0, 0, 0])
    radii = [0.02, 0.03, 0.04, 0.05] * 4

    def count(radius):
        return world.particle_neighborhoods.count_within(ids, radius, False).sum()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(count, radii)) == list(map(count, radii))


def test_threads_translate_deep_models_at_once(tmp_path):
    chain = "".join(f"Real y{i} = 0.5 * y{i - 1} + x;\n" for i in range(1, 151))
    head = "model D Real x(start = 1, fixed = true); Real y0 = x;"
    for k in range(4):
        (tmp_path / f"D{k}.mo").write_text(f"{head} {chain} equation der(x) = -{k} * y150; end D;")

    def translated(file):
        model = load_model(file, {}).model
        return translate(model, make_settings(model, Options()))[1].model

    limit = sys.getrecursionlimit()
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(translated, tmp_path.iterdir()))) == 4
    assert sys.getrecursionlimit() == limit


def test_after_ctrl_c_a_simulation_says_how_to_go_on():
    with balls() as simulation:
        simulation.advance(1)
        state = simulation.save()
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            simulation.advance(1e9)
        assert simulation.time == 1
        with pytest.raises(SimulationError, match="Restore a saved state, or reset"):
            simulation.step(0.1)
        simulation.restore(state)
        simulation.advance(2)
        resumed = simulation["ball.position"]
        simulation.reset()
        simulation.advance(2)
        assert (simulation["ball.position"] == resumed).all()


FORK = """
import os, signal, pyretqss
simulation = pyretqss.Simulation("BouncingBalls", {"N": 2000}, threads=2)
simulation.advance(1)
child = os.fork()
signal.alarm(60)
simulation.advance(3)
os.write(1, b"%r\\n" % float(simulation["ball.position"].sum()))
simulation.close()
assert not child or os.waitpid(child, 0)[1] == 0
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_forked_child_goes_on_with_a_simulation_and_closes_it(environment):
    ours, theirs = subprocess.check_output([sys.executable, "-c", FORK], env=environment).split()
    assert ours == theirs


def test_a_model_uses_the_module_beside_it_as_it_is_now(tmp_path):
    for folder, k in (("a", 1.0), ("b", 2.0), ("b", 3.0)):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "settings.py").write_text(f"K = {k}\n")
        (tmp_path / folder / "case.py").write_text(
            "import pyretqss, settings\nmodel = pyretqss.Model('M')\n"
            "@model.output\ndef y():\n    return settings.K\n"
        )
        assert pyretqss.run(tmp_path / folder / "case.py", backend="python")["y"][-1] == k
