from pathlib import Path

import numpy as np
import pytest

import pyretqss
from pyretqss.errors import ModelError
from pyretqss.ir.given_values import parse_value, split_items


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5", 5),
        (" -1e3", -1000.0),
        ("True", True),
        ("{{1, 2}, [3, 4.5]}", [[1, 2], [3, 4.5]]),
        ("{}", []),
        ('"5"', "5"),
        ('{"a,b", c}', ["a,b", "c"]),
        ("my mesh.vtk", "my mesh.vtk"),
        ("{" * 5000 + "}" * 5000, "{" * 5000 + "}" * 5000),
    ],
    ids=lambda part: str(part)[:20],
)
def test_values_are_read_as_modelica_writes_them(text, value):
    assert parse_value(text) == value and type(parse_value(text)) is type(value)


def test_a_list_splits_only_outside_brackets_and_quotes():
    assert split_items('1, {2,3},"4,5",x[6,7]') == ["1", "{2,3}", '"4,5"', "x[6,7]"]


@pytest.mark.parametrize(
    ("parameters", "x"),
    [
        ({"n": "2"}, [2, 4]),
        ({"reversed": "true"}, [-2, -4, -6]),
        ({"pace": "Fast"}, [20, 40, 60]),
        ({"pace": "Lines.Pace.Fast"}, [20, 40, 60]),
        ({"slope": "{3, 2, 1}"}, [6, 4, 2]),
        ({"slope": np.array([3, 2, 1])}, [6, 4, 2]),
        ({"slope": 1, "slope[2]": "0.5"}, [2, 1, 2]),
        ({"x[3]": 100}, [2, 4, 106]),
        ({"push": 1}, [4, 6, 8]),
    ],
)
def test_each_kind_of_value_reaches_the_model(data, parameters, x):
    result = pyretqss.run(data / "Lines.mo", parameters, interval=2)
    np.testing.assert_allclose(result["x"][-1], x)


@pytest.mark.parametrize(("given", "text"), [("007", "007"), ('"a b"', "a b"), (Path("c"), "c")])
def test_a_string_stays_as_typed(data, given, text):
    with pyretqss.Simulation(data / "Lines.mo", {"label": given}, backend="python") as simulation:
        assert simulation["label"] == text


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"slop": 1}, "Did you mean slope"),
        ({"n": "2.5"}, "n takes a whole number"),
        ({"push": ""}, "not nothing"),
        ({"push": "fast"}, "push takes a number, not fast"),
        ({"push": "nan"}, "push takes a number"),
        ({"tick": "{1, 2}"}, "one value, not an array"),
        ({"reversed": "2"}, "true or false"),
        ({"pace": "fast"}, "Did you mean Fast"),
        ({"label": 5}, "takes a string"),
        ({"slope": "{1, {2}}"}, "array of numbers"),
        ({"slope": "{1, 2}"}, "slope"),
        ({"slope[4]": 1}, "slope"),
        ({"slope[0]": 1}, "count from 1"),
        ({"slope[1:2]": 1}, "one element at a time"),
        ({"tick[1]": 1}, "tick is not an array"),
        ({"total": 1}, "equations define it"),
        ({"ten": 1}, "ten"),
    ],
)
def test_bad_values_are_refused(data, parameters, message):
    with pytest.raises(pyretqss.PyretqssError, match=message):
        pyretqss.run(data / "Lines.mo", parameters)


def test_a_row_of_a_component_array_is_set_alone(data):
    parameters = {"walker[2].shift": "{2, -0.25, 0}"}
    positions = pyretqss.run(data / "Corridor.mo", parameters, stop=0).positions
    assert positions[0, :2].tolist() == [[0.5, 0.5, 0.5], [2.5, 0.25, 2 / 3]]
    with pytest.raises(ModelError, match=r"shape \(3,\)"):
        pyretqss.run(data / "Corridor.mo", {"walker[2].shift": [1, 2]})
