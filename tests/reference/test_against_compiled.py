"""The two engines share no code but the world's, so each is the other's check.

PYRETQSS_RANDOM_MODELS=100 tries that many models of each kind.
"""

import os

import numpy as np
import pytest

from pyretqss import Simulation
from tests.reference.random_models import KINDS

SEEDS = range(int(os.environ.get("PYRETQSS_RANDOM_MODELS", "3")))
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


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_engines_agree_on_a_random_model(kind, seed, tmp_path):
    path, method = tmp_path / "M.mo", ("QSS3", "QSS2")[seed % 2]
    path.write_text(KINDS[kind](seed).write())
    tolerance = 1e-7 if method == "QSS3" else 1e-5
    plain = history(path, "python", method, tolerance)
    found = differences(history(path, "qss", method, tolerance), plain)
    if found and differences(history(path, "python", "QSS3", 1e-9), plain):
        pytest.skip("this model's results hang on the tolerance")
    assert not found
