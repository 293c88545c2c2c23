import runpy

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

import pyretqss
from pyretqss.base.paths import MODELS


def test_residence_times_match_scipy_in_the_same_field():
    mesh = pyretqss.Mesh.read(MODELS / "duct.vtk")
    axes = [np.unique(column) for column in mesh.points.T]
    values = mesh.vertex_properties["velocity"][np.lexsort(mesh.points.T[::-1])]
    field = RegularGridInterpolator(axes, values.reshape(9, 9, 9, 3), bounds_error=False)

    def slopes(x, state):
        """Of the time, y and z along the duct."""
        time, y, z = state.reshape(3, -1)
        u, v, w = field(np.column_stack([0 * time + min(x, 4), y, z])).T
        return np.concatenate([1 / u, v / u, w / u])

    result = pyretqss.run("Tracers", {"N": 10}, rtol=1e-7, atol=1e-7)
    solved = solve_ivp(slopes, (0, 4), result["tracer.position"][0].T.ravel(), rtol=1e-8, atol=1e-9)
    time, y, z = solved.y[:, -1].reshape(3, -1)
    assert result["tracer.residence"][-1] == pytest.approx(time, rel=2e-5)
    ends = np.column_stack([4 + 0 * y, y, z])
    assert result["tracer.position"][-1] == pytest.approx(ends, abs=5e-5)
    assert result["inside"][[0, -1]].tolist() == [10, 0]
    assert result["meanResidence"][-1] == pytest.approx(time.mean(), rel=2e-5)


@pytest.mark.parametrize("kind", ["tetrahedron", "hexahedron"])
def test_a_stagnation_flow_has_its_exact_residence_times(kind, tmp_path):
    mesh = pyretqss.Mesh.box(5, 1, kind=kind, jitter=0.2, shuffle=True)
    mesh.vertex_properties["U"] = mesh.points * [1, -1, 0]
    mesh.save(tmp_path / "flow.vtu")
    parameters = {"mesh": tmp_path / "flow.vtu", "field": "U", "N": 20}
    parameters |= {"source": [0.5] * 3, "spread": [0.45] * 3}
    result = pyretqss.run(
        "Tracers", parameters, rtol=1e-7, atol=1e-7, volume_properties=["timeSpent"]
    )
    exact = -np.log(result["tracer.position"][0, :, 0])
    assert result["tracer.residence"][-1] == pytest.approx(exact, abs=1e-5)
    assert result.volume_properties["timeSpent"][-1].sum() == pytest.approx(exact.sum(), rel=1e-5)
    assert result.statistics["lost"] == 0


def test_the_shipped_meshes_are_the_generated_ones():
    for name, mesh in runpy.run_path(MODELS / "generate_meshes.py")["meshes"]().items():
        shipped = pyretqss.Mesh.read(MODELS / name)
        assert shipped.points == pytest.approx(mesh.points, abs=1e-12)
        for kind in ("volume_properties", "face_properties", "vertex_properties"):
            for key, values in getattr(mesh, kind).items():
                assert getattr(shipped, kind)[key] == pytest.approx(values, nan_ok=True)
