import re

import pytest

import pyretqss
from pyretqss.compiler.analysis.plan import Plan
from pyretqss.frontends import modelica


@pytest.fixture(scope="session")
def model_file(tmp_path_factory):
    """Saves Modelica text. One text keeps one path, and so one build."""
    saved = {}

    def save(text):
        if text not in saved:
            name = re.search(r"model (\w+)", text)[1]
            saved[text] = tmp_path_factory.mktemp("model") / f"{name}.mo"
            saved[text].write_text(text)
        return saved[text]

    return save


@pytest.fixture(scope="session")
def simulate(model_file):
    def run(text, parameters=None, **options):
        return pyretqss.run(model_file(text), parameters, **{"threads": 1, **options})

    return run


@pytest.fixture(scope="session")
def plan_of(model_file):
    return lambda text, method="QSS2": Plan(modelica.load(model_file(text), {}), method)
