"""The library and the examples are Modelica to another parser too."""

import pymoca.parser
import pytest

from pyretqss.base.paths import MODELICA_ROOT, MODELS

FILES = sorted([*MODELICA_ROOT.rglob("*.mo"), *MODELS.rglob("*.mo")])


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_pymoca_parses_it(path):
    parsed = pymoca.parser.parse(path.read_text(encoding="utf-8"), bypass_cache=True)
    assert parsed is not None and parsed.classes
