"""Our engine against omc, on random standard Modelica.

PYRETQSS_RANDOM_MODELS=100 tries that many models of each kind.
"""

import os

import numpy as np
import pytest

import pyretqss
from tests.modelica.random_models import KINDS

SEEDS = range(int(os.environ.get("PYRETQSS_RANDOM_MODELS", "1")))
OPTIONS = {"stop": 2.9137, "interval": 2.9137 / 70, "rtol": 1e-8, "record": ["*"]}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_our_engine_agrees_with_omc(kind, seed, in_omc, tmp_path):
    path = tmp_path / "M.mo"
    path.write_text(KINDS[kind](seed).write().replace("model M", "model M Real clock = time;", 1))
    ours, theirs = pyretqss.run(path, **OPTIONS), in_omc(path, **OPTIONS)
    shared = [name for name in ours.names if name in theirs.names]
    assert len(shared) > 1 and "clock" in shared
    for name in shared:
        np.testing.assert_allclose(ours[name][1:], theirs[name][1:], 1e-3, 1e-3, err_msg=name)
