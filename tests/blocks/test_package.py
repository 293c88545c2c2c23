"""The package that `pyretqss block` writes."""

import re

import pytest
from numpy.testing import assert_allclose

import pyretqss
from pyretqss.blocks.members import identifier
from pyretqss.errors import PyretqssError
from pyretqss.frontends.modelica.syntax import files, tree


@pytest.fixture(scope="module")
def text(compiled):
    return compiled[0].text("Shuttle", "Stepping", "modelica://ShuttleBlock/Resources/Block")


def test_it_has_the_parameters_and_connectors(cli, shuttle, tmp_path):
    cli("block", shuttle, "-o", "out", "--set", "speed=2.5", "--interval", "0.25")
    package = tmp_path / "out" / "ShuttleBlock" / "package.mo"
    block = files.read(package).classes[0].elements[0]
    found = {each.name: each for each in block.elements if isinstance(each, tree.Component)}
    kinds = {name: each.type.name for name, each in found.items()}
    assert block.name == "Shuttle" and "weights" not in found
    assert kinds.items() >= {
        ("N", "Integer"), ("'in'", "Real"), ("mode", "Mode"), ("blockSeed", "Integer"),
        ("push", "Stepping.RealInput"), ("isOn", "Stepping.BooleanInput"),
        ("x", "Stepping.RealOutput"), ("first", "Stepping.IntegerOutput"),
    }  # fmt: skip
    assert "final" in found["walls"].prefixes
    assert found["speed"].modification.value.value == 2.5
    assert found["samplePeriod"].modification.value.value == 0.25
    packed = [path.read_bytes() for path in package.parent.glob("Resources/Block/resources/*")]
    assert shuttle.with_name("ring.vtk").read_bytes() in packed


@pytest.mark.parametrize("values", [{}, {"N": 5, "speed": 3.5}, {"N": 4, "speed": -2}])
def test_its_defaults_are_the_model_s_bindings(text, shuttle, tmp_path, values):
    declarations = text[: text.index("  parameter Real samplePeriod")]
    copy = tmp_path / "Shuttle.mo"
    copy.write_text(declarations.replace("Stepping.automatic", "0") + "end Shuttle;")
    names = ["half", "offsets", "'in'", "seed", "isFast", "mode"]
    ours, theirs = (
        pyretqss.run(model, values, stop=0, record=names, backend="python")
        for model in (copy, shuttle)
    )
    assert_allclose(ours.values, theirs.values, rtol=1e-15)
    assert "parameter Real drawn = Stepping.automatic;" in text


def test_it_takes_over_the_model_s_dialog_and_page(text):
    assert re.search(r'N\(min = 1\) = 3\s+annotation\(Dialog\(group = "Beads \(all\)", tab', text)
    assert re.search(r"half = speed / 2\s+annotation\(Dialog\(enable = N > 1\)\);", text)
    assert '= 1 "At the start";' in text
    assert 'Documentation(info = "<html>A \\"shuttle\\", (twice</html>")' in text


def test_any_name_becomes_one_identifier():
    names = ["fan.speed", "flow", "größe", "'a b'", "x"]
    assert [*map(identifier, names)] == ["fan_speed", "'flow'", "'größe'", "'a b'", "x"]


def test_it_replaces_only_a_block(shuttle, tmp_path):
    package = pyretqss.export_block(shuttle, tmp_path)
    assert pyretqss.export_block(shuttle, tmp_path) == package
    mine = package.with_name("Mine.mo")
    mine.touch()
    with pytest.raises(PyretqssError, match="holds more than a block"):
        pyretqss.export_block(shuttle, tmp_path)
    assert mine.exists() and [path.name for path in tmp_path.iterdir()] == ["ShuttleBlock"]
