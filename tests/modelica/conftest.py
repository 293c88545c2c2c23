import os
import textwrap

import pytest

import pyretqss
from pyretqss.frontends.modelica import load


@pytest.fixture
def write(tmp_path):
    """Write a file. Text that opens no class becomes the body of `model M`, from line 1."""

    def write(text, name="M.mo"):
        text = textwrap.dedent(text).rstrip()
        if name == "M.mo" and not text.rstrip().endswith("end M;"):
            text = f"model M {text}\nend M;"
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def flatten(write):
    return lambda text, **overrides: load(write(text), overrides)


@pytest.fixture(params=["python", "qss"])
def backend(request, monkeypatch):
    """Each engine in turn. Without optimisation, a model compiles in a fraction of the time."""
    monkeypatch.setenv("PYRETQSS_CFLAGS", f"{os.environ.get('PYRETQSS_CFLAGS', '')} -O0")
    return request.param


@pytest.fixture
def simulate(write, backend):
    """Run a model, and record every variable."""

    def simulate(text, parameters=None, **options):
        defaults = {"backend": backend, "method": "QSS3", "rtol": 1e-7, "atol": 1e-7}
        defaults |= {"stop": 1, "interval": 0.25, "record": ["*"]}
        return pyretqss.run(write(text), parameters, **(defaults | options))

    return simulate


@pytest.fixture
def ends_with(simulate):
    """Check the last values of a run."""

    def ends_with(text, expected, parameters=None, **options):
        result = simulate(text, parameters, record=list(expected), **options)
        for name, value in expected.items():
            found = result[name][-1].ravel().tolist()
            wanted = value if isinstance(value, list) else [value]
            assert found == pytest.approx(wanted, rel=2e-5, abs=2e-5), name

    return ends_with
