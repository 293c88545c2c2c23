"""Random functions, translated, against numpy's own run of them.

PYRETQSS_RANDOM_FUNCTIONS=FIRST:LAST tries those seeds; each makes several functions.
"""

import os
import runpy
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from pyretqss import Model, PyretqssError, Simulation
from tests.python.random_functions import PRELUDE, Writer

FIRST, _, LAST = os.environ.get("PYRETQSS_RANDOM_FUNCTIONS", "0:1").rpartition(":")
FUNCTIONS_A_SEED = 5
NAN = 99  # an input cannot be NaN, so the functions make this one so
INPUTS = [
    {"a": 2.5, "b": -1.0, "i": 1, "j": 2, "v": [1, -2, 0.5], "u": [3, 0.5, -1, 2, 2]},
    {"a": 1.0, "b": 3.0, "i": -2, "j": 0, "v": [4, 4, -0.25], "u": [0, 1.5, 7, -3, 1]},
    {"a": -0.5, "b": 0.25, "i": 3, "j": -1, "v": [2, NAN, 1], "u": [1, 2, NAN, 4, -2]},
]
POINTS = np.arange(15).reshape(5, 3) * 1.5 % 7 - 2
CHANGED = {"d": 1.5, "k": 0, "s": np.array([1.0, 2, 3]), "e": np.arange(5.0)}

# Two names that may be one array, depending on the run, are refused where it would matter.
FAIR_REFUSALS = ("take a .copy()", "which has changed", "changed only by its name", "out of bounds")


class Plain(SimpleNamespace):
    """What a model's functions see. Assigning a variable copies, and keeps its type."""

    def __setattr__(self, name, value):
        old = getattr(self, name)
        super().__setattr__(name, np.array(value, float) if np.ndim(old) else type(old)(value))


def expected(function, inputs):
    """The results, an error that must be raised too, or None where Python and numpy differ."""
    arrays = {k: np.array(x, float) if np.ndim(x) else x for k, x in (inputs | CHANGED).items()}
    plain = Plain(**arrays, n=5, p=POINTS.copy())
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.hstack([function(plain), *(getattr(plain, name) for name in CHANGED)])
    except (IndexError, ValueError) as error:
        return None if "broadcast" in str(error) else error
    except (ZeroDivisionError, OverflowError, TypeError):
        return None


def model_of(functions, is_handler):
    model = Model()
    n = model.parameter("n", 5)
    model.input("p", POINTS, shape=(n, 3))
    shapes = {"v": 3, "u": n}
    for name, value in {"which": 0, **INPUTS[0]}.items():
        model.input(name, shape=shapes.get(name, ()), dtype=int if type(value) is int else float)
    model.discrete("d", CHANGED["d"])
    model.discrete("k", dtype=int)
    model.state("s", CHANGED["s"])
    model.discrete("e", CHANGED["e"], shape=n)
    for number, function in functions.items():
        add_function(model, number, function, is_handler)
    return model


def add_function(model, number, function, is_handler):
    def output():
        return function(model)

    def handler():
        if model.which == number:
            result[...] = function(model)

    output.__name__ = f"y{number}"
    if is_handler:
        result = model.discrete(output.__name__, shape=4)
        model.at(1)(handler)
    else:
        model.output(output, shape=4)


def found(source, number, inputs, backend):
    try:
        with np.errstate(all="ignore"), Simulation(source, backend=backend) as simulation:
            for name, value in {"which": number, **inputs}.items():
                simulation[name] = value
            simulation.advance(2)
            return np.hstack([simulation[name] for name in (f"y{number}", *CHANGED)])
    except PyretqssError as error:
        return error


def agree(ours, theirs, is_handler):
    if isinstance(theirs, Exception):  # an equation works out only what its result needs
        return isinstance(ours, Exception) or not is_handler
    return not isinstance(ours, Exception) and np.allclose(ours, theirs, 1e-9, 1e-9, equal_nan=True)


@pytest.mark.parametrize("is_handler", [False, True], ids=["equation", "handler"])
@pytest.mark.parametrize("seed", range(int(FIRST or 0), int(LAST)))
def test_random_functions_give_what_numpy_gives(seed, is_handler, tmp_path, monkeypatch):
    monkeypatch.setenv("PYRETQSS_CFLAGS", os.environ.get("PYRETQSS_CFLAGS", "-O0"))  # for speed
    writer = Writer(seed, is_handler)
    texts = [writer.write(f"f{k}") for k in range(FUNCTIONS_A_SEED)]
    (tmp_path / "functions.py").write_text("\n".join([PRELUDE, *texts]))
    made = runpy.run_path(str(tmp_path / "functions.py"))
    functions, wanted, faults = {}, {}, []

    def compare(number, way, source, backend):
        for inputs, theirs in zip(INPUTS, wanted[number], strict=True):
            ours = None if theirs is None else found(source, number, inputs, backend)
            if theirs is not None and not agree(ours, theirs, is_handler):
                faults.append(f"{texts[number]}{way}, with {inputs}:\n{ours}\n{theirs!r}")

    for number, text in enumerate(texts):
        function = made[f"f{number}"]
        wanted[number] = [expected(function, inputs) for inputs in INPUTS]
        model = model_of({number: function}, is_handler)
        if is_handler:
            compare(number, "as Python", model, "python")
        try:
            compare(number, "translated", model.to_ir(), "python")
            functions[number] = function
        except PyretqssError as error:
            is_sound = all(isinstance(result, np.ndarray) for result in wanted[number])
            if is_sound and not any(reason in str(error) for reason in FAIR_REFUSALS):
                faults.append(f"{text}is refused: {error}")

    together = model_of(functions, is_handler).to_ir()
    for number in functions:
        compare(number, "compiled", together, "qss")
    assert not faults, "\n\n".join(faults[:2])
