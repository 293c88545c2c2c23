"""Asking a case for what it lacks."""

import numpy as np
import pytest

from pyretqss import Mesh
from pyretqss.errors import MeshError
from pyretqss.meshes import checks


@pytest.fixture
def duct():
    mesh = Mesh.box((3, 1, 1))
    mesh.volume_properties.update(U=np.ones((3, 3)), p=[1, 2, 3], porous=[1, np.nan, np.nan])
    is_inlet = mesh.face_centroids[:, :1] == 0
    mesh.face_properties["inlet"] = np.where(is_inlet, 1, np.nan)
    mesh.face_properties["U"] = np.where(is_inlet, [1, 0, 0], np.nan)
    return mesh


def test_what_is_there_passes(duct):
    checks.velocity(duct, "U")
    checks.inside(duct, [[0, 0, 0], [2.5, 0.5, 0.5]], "starts.csv")
    assert duct.face_centroids[checks.patch(duct, "inlet").faces].tolist() == [[0, 0.5, 0.5]]


def test_each_refusal_lists_what_the_case_has(duct):
    fields = r"ts fields are 'U' \(vector\), 'p' \(scalar\)$"
    with pytest.raises(MeshError, match=r"no patch 'in'; its patches are 'inlet' \(patch\)$"):
        checks.patch(duct, "in")
    with pytest.raises(MeshError, match=f"no field 'V'; i{fields}"):
        checks.velocity(duct, "V")
    with pytest.raises(MeshError, match=f"'p' is a scalar.*{fields}"):
        checks.velocity(duct, "p")
    duct.volume_properties["U"][1, 2] = np.nan
    with pytest.raises(MeshError, match=f"'U' is NaN.* 1 of its 3 cells.* ID 2.*{fields}"):
        checks.velocity(duct, "U")
    with pytest.raises(MeshError, match=r"^a.csv: 1 of 2 .*2 at \(4, 0, 0\).*and \(3, 1, 1\)"):
        checks.inside(duct, [[1, 0, 0], [4, 0, 0]], "a.csv")
