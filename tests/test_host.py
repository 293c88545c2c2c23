import warnings

import pytest

from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.native import ffi, lib, text
from pyretqss.world.host import Host


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


def test_files_are_found_beside_the_model_and_then_in_the_working_folder(tmp_path, monkeypatch):
    beside, working = touch(tmp_path / "model" / "é a"), touch(tmp_path / "work" / "b")
    monkeypatch.chdir(touch(tmp_path / "work" / "é a").parent)
    host = Host(tmp_path / "model")
    assert (host.find("é a"), host.find("b")) == (beside, working)
    assert host.found == {"é a": beside, "b": working}
    with pytest.raises(ModelError, match=r"c: there is no such file at .*model/c, nor at .*work/c"):
        host.find("c")


def test_uris_lead_into_packages(tmp_path):
    path = touch(tmp_path / "Rooms" / "a b.vtk")
    host = Host(packages={"House": tmp_path})
    for uri in (
        "modelica://House/Rooms/a%20b.vtk",
        "modelica://House.Rooms/a b.vtk",
        path.as_uri(),
    ):
        assert host.find(uri) == path
    with pytest.raises(ModelError, match="the package Shed is not loaded"):
        host.find("modelica://Shed/a.vtk")


def test_c_gets_the_path_or_the_failure(tmp_path):
    host, error = Host(touch(tmp_path / "a").parent), ffi.new("rq_error *")
    assert text(host.native.find_file(ffi.NULL, b"a", False, error)) == str(tmp_path / "a")
    assert host.native.find_file(ffi.NULL, b"b" * 2000, True, error) == ffi.NULL
    assert (error.status, text(error.message)) == (lib.RQ_BAD_MESH, "b" * 1019)


def test_warnings_pass_through_c_even_as_errors():
    host = Host()
    with pytest.warns(PyretqssWarning, match="mended"):
        host.native.warn(ffi.NULL, b"mended")
    with warnings.catch_warnings(action="error"):
        host.native.warn(ffi.NULL, b"mended")
    with pytest.raises(PyretqssWarning, match="mended"):
        host.check()
