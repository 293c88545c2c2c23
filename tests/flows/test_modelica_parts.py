import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyretqss
from pyretqss import Mesh

MODEL = Path(__file__).with_name("Settling.mo")
SETTLING_SPEED = 0.02668  # of 30 micrometres, by Schiller, Naumann and Cunningham


@pytest.fixture(scope="module")
def duct(tmp_path_factory):
    mesh = Mesh.box((2, 1, 1), (1, 0.1, 0.1))
    x, _, z = mesh.face_centroids.T
    for name, is_on in (("inlet", x == 0), ("outlet", x == 1), ("floor", z == 0)):
        mesh.face_properties[name] = np.where(is_on, 1, np.nan)
    for name, value in (("U", [1, 0, 0]), ("k", [1e-4]), ("epsilon", [1e-4])):
        mesh.vertex_properties[name] = np.tile(value, (mesh.vertex_count, 1))
    path = tmp_path_factory.mktemp("duct") / "duct.vtk"
    mesh.save(path)
    return str(path)


def test_dust_settles_dye_passes_and_atoms_follow_the_cosine_law(duct):
    count = 400
    result = pyretqss.run(MODEL, {"mesh": duct, "N": count, "isRandom": True})
    dust, dye, _ = np.split(result.fates.fate, 3)
    assert np.mean(dust == "floor") == pytest.approx(SETTLING_SPEED / 0.1, abs=0.06)
    assert result.statistics["outputs"]["settled"] == np.sum(dust == "floor")
    falling = result["dust.velocity"][1, dust == "outlet", 2]
    assert_allclose(falling, -SETTLING_SPEED, rtol=2e-3)
    assert (dye == "outlet").all()
    assert_allclose(result.fates.released[count : 2 * count], (np.arange(count) + 0.5) / count)
    spread = result.fates.residence[count : 2 * count].std()
    assert spread == pytest.approx(0.0041, abs=5e-4)
    assert result["atom.velocity"][0, :, 0].mean() == pytest.approx(2 / 3, abs=0.035)


@pytest.mark.skipif(not shutil.which("omc"), reason="needs OpenModelica")
def test_openmodelica_gives_the_same_fates(duct):
    ours, theirs = (
        pyretqss.run(MODEL, {"mesh": duct}, backend=backend) for backend in ("qss", "openmodelica")
    )
    assert theirs.statistics["fates"] == ours.statistics["fates"]
    assert_allclose(theirs.fates.time, ours.fates.time, atol=1e-3)
    assert_allclose(theirs.fates.position, ours.fates.position, atol=1e-3)
