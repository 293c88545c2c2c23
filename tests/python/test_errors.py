"""Mistakes point at their line, and what cannot be compiled runs on the python backend."""

import inspect
import random
import statistics

import numpy as np
import pytest

from pyretqss import Model, PyretqssError, Simulation

LOG = []


def marked_line(function):
    lines, first = inspect.getsourcelines(function)
    return first + next(k for k, line in enumerate(lines) if line.rstrip().endswith("# here"))


def model_with(handler):
    model = Model()
    model.parameter("k", 2.0)
    model.discrete("x", 1.0)
    model.state("v", [1, 2, 3])
    model.at(1)(lambda: handler(model))
    return model


def library(m):
    m.x = statistics.median([m.x, 3, 9])  # here


def outside_list(m):
    LOG.append(m.time)  # here
    m.x = len(LOG[-1:]) + 2


def pythons_random(m):
    m.x = 3 + int(random.random())  # here


def numpys_random(m):
    m.x = 3 + int(np.random.default_rng().random())  # here


def look_up(m):
    m.x = {1: 3}[m.x]  # here


def trying(m):
    try:  # here
        m.x = 1 / 0
    except ZeroDivisionError:
        m.x = 3


def growing_list(m):
    m.x = len([a for a in m.v if a > 0])  # here


def eigenvalues(m):
    m.x = np.linalg.eigvalsh(np.diag(m.v)).max()  # here


def recursion(m):
    def steps(n):
        return 0 if n > 3 else 1 + steps(n + 1)  # here

    m.x = steps(m.x)


@pytest.mark.parametrize(
    "handler",
    [
        library, outside_list, pythons_random, numpys_random, look_up, trying, growing_list,
        eigenvalues, recursion,
    ],
)  # fmt: skip
def test_what_is_not_compiled_names_its_line_and_runs_as_python(handler):
    model = model_with(handler)
    with pytest.raises(PyretqssError, match=rf"errors.py:{marked_line(handler)}: .*backend python"):
        model.to_ir()
    simulation = Simulation(model, backend="python")
    simulation.advance(2)
    assert simulation["x"] == pytest.approx(3)


def misspelt(m):
    m.x = m.vv  # here


def undeclared(m):
    m.y = 1  # here


def parameter(m):
    m.k = 1  # here


def shape(m):
    m.v = [1, 2]  # here


def index(m):
    m.x = m.v[3]  # here


def unknown(m):
    m.x = nothing  # noqa: F821  # here


def failing(m):
    assert m.x > 1, f"x is {m.x:g}"  # here


@pytest.mark.parametrize("interpreted", [False, True])
@pytest.mark.parametrize(
    ("handler", "message"),
    [
        (misspelt, "no variable vv is declared. Did you mean v"),
        (undeclared, "no variable y"),
        (parameter, "the parameter k cannot be assigned"),
        (shape, r"shape \(3,\) is needed"),
        (index, "out of bounds"),
        (unknown, "nothing'? is not defined"),
        (failing, "x is 1"),
    ],
)
def test_a_mistake_names_its_line(handler, message, interpreted):
    with pytest.raises(PyretqssError, match=rf"errors.py:{marked_line(handler)}: .*{message}"):
        Simulation(model_with(handler).to_ir(interpreted=interpreted), backend="python").advance(2)


def test_any_callable_serves_in_equations_and_conditions():
    normal = statistics.NormalDist()
    model = Model(method="QSS3")
    model.state("area", 0.5)
    model.discrete("quartile")
    model.derivative("area")(lambda: normal.pdf(model.time))

    @model.when(lambda: normal.cdf(model.time) > 0.75)
    def note():
        model.quartile = model.time

    simulation = Simulation(model, backend="python")
    simulation.advance(2)
    assert simulation["area"] == pytest.approx(normal.cdf(2), abs=1e-5)
    assert simulation["quartile"] == pytest.approx(normal.inv_cdf(0.75), abs=1e-7)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda m: m.state("x"), "x is taken"),
        (lambda m: m.state("time"), "time is taken"),
        (lambda m: m.state("a b"), "is no name"),
        (lambda m: m.state("s", "text"), "floats only"),
        (lambda m: m.state("s", np.ones(4), shape=3), r"shape \(3,\), but its value \(4,\)"),
        (lambda m: m.derivative("x"), "x is not a state"),
        (lambda m: m.every(1)(lambda p: None), "must take no argument"),
        (lambda m: m.particles("ball", 3), "particles need a mesh"),
        (lambda m: m.world() and m.particles("ball", 3, walls="reflects"), "Did you mean reflect"),
        (lambda m: m.world() and m.particles("ball", 2.5), "whole number"),
        (lambda m: m.world() and m.particles("ball", 2, position=np.ones((3, 3))), "shape"),
        (lambda m: m.world() and m.particles("ball", 4).discrete("spin", [1, 2]), "shape"),
        (lambda m: m.derivative("v")(lambda: None) and m.to_ir(), "`return` missing"),
        (lambda m: m.derivative("v")(lambda: m.terminate()) and m.to_ir(), "only a handler"),
    ],
)
def test_a_wrong_declaration_is_refused_at_its_line(declare, message):
    line = declare.__code__.co_firstlineno
    with pytest.raises(PyretqssError, match=rf"errors.py:{line}: .*{message}"):
        declare(model_with(lambda m: None))
