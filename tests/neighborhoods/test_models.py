"""Kernels, walls and tallies in whole runs."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyretqss

MODEL = Path(__file__).with_name("Kicked.mo")


def kicked(positions, steps):
    """The same kicks by brute force, with the number of neighbours' neighbours at the last."""
    velocities = np.zeros_like(positions)
    for _ in range(steps):
        positions = positions + velocities
        offsets = positions[None] - positions[:, None]
        offsets -= np.round(offsets)
        distances = np.linalg.norm(offsets, axis=2) + np.eye(len(positions))
        near = distances <= 0.2
        velocities = velocities - 1e-4 * np.einsum("ij,ijk->ik", near / distances, offsets)
    return positions % 1, near @ near.sum(axis=1)


@pytest.mark.parametrize(("backend", "count", "steps"), [("qss", 100, 60), ("python", 25, 6)])
def test_modelica_kernels_follow_brute_force_through_periodic_walls(backend, count, steps):
    record = ["dot.position", "dot.byDistance", "dot.byRule", "total"]
    times = {"stop": steps, "interval": steps}
    result = pyretqss.run(MODEL, {"N": count}, record=record, backend=backend, **times)
    positions, second = kicked(result.positions[0], steps)
    assert_allclose(result.positions[-1], positions, atol=1e-9)
    for name in ("byDistance", "byRule"):
        assert [result[f"dot[{i + 1}].{name}"][-1] for i in range(count)] == list(second)
    assert result["total"][-1] == pytest.approx(count * steps)
