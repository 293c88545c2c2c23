"""The two engines share no code but the world's, so each is the other's check.

PYRETQSS_RANDOM_MODELS=100 tries that many models of each kind.
"""

import os

import numpy as np
import pytest

from pyretqss import Simulation
from tests.modelica import random_models as modelica
from tests.reference import random_models

KINDS = random_models.KINDS | modelica.KINDS
SEEDS = range(int(os.environ.get("PYRETQSS_RANDOM_MODELS", "3")))
# Diagrams are slow to interpret, so they get a third of the seeds.
CASES = [(kind, seed) for kind in KINDS for seed in SEEDS[:: 3 if kind == "diagram" else 1]]
TIMES = (0.83, 1.91, 2.97)


def history(path, backend, method, tolerance):
    options = {"method": method, "rtol": tolerance, "atol": tolerance, "stop": 3}
    with Simulation(path, backend=backend, **options) as simulation:
        rows = {}
        for time in TIMES:
            simulation.advance(time)
            values = {name: simulation[name] for name in simulation.names}
            values |= {
                name: simulation.statistics[name] for name in ("crossings", "outside", "lost")
            }
            rows |= {(name, time): x for name, x in values.items() if not isinstance(x, str)}
        return rows


def differences(ours, theirs):
    return {
        key: (ours[key], theirs[key])
        for key in ours
        if not np.allclose(ours[key], theirs[key], rtol=2e-3, atol=2e-3)
    }


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_the_engines_agree_on_a_random_model(kind, seed, tmp_path):
    path, method = tmp_path / "M.mo", ("QSS3", "QSS2")[seed % 2]
    path.write_text(KINDS[kind](seed).write())
    tolerance = 1e-7 if method == "QSS3" else 1e-5
    if kind == "diagram":
        method, tolerance = "QSS3", 1e-5  # interpreted, Newton's method is slow
    plain = history(path, "python", method, tolerance)
    found = differences(history(path, "qss", method, tolerance), plain)
    # Where the result hangs on the tolerance, the two must agree at a much tighter one.
    if found and differences(tight := history(path, "python", "QSS3", 1e-10), plain):
        found = differences(history(path, "qss", "QSS3", 1e-10), tight)
    assert not found
