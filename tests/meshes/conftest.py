import warnings

import numpy as np
import pytest

from pyretqss import PyretqssWarning


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def quietly():
    with warnings.catch_warnings(action="ignore", category=PyretqssWarning):
        yield


@pytest.fixture
def in_this_process(monkeypatch, tmp_path_factory):
    """Spares each read the start of a process. test_process.py covers that part."""
    from pyretqss.meshes.foreign import process, readers

    scratch = tmp_path_factory.mktemp("scratch")

    def ask(apart, question):
        return readers.answer(apart._path, apart._format, scratch, question)

    monkeypatch.setattr(process.Apart, "ask", ask)


@pytest.fixture
def assert_same():
    def assert_same(mesh, other):
        np.testing.assert_array_equal(mesh.points, other.points)
        for part in "cells", "faces":
            ours, theirs = getattr(mesh, part), getattr(other, part)
            assert list(map(len, ours)) == list(map(len, theirs))
            np.testing.assert_array_equal(np.concatenate(ours), np.concatenate(theirs))
        for owner in "volume_properties", "face_properties", "vertex_properties":
            np.testing.assert_equal(dict(getattr(mesh, owner)), dict(getattr(other, owner)))

    return assert_same
