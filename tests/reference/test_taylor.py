import math

import numpy as np
import pytest

from pyretqss.engines.reference import taylor
from pyretqss.engines.reference.polynomials import value_at
from pyretqss.engines.reference.taylor import Series

U, V = Series([0.4, 0.7, -0.3, 0.2], 3), Series([1.3, -0.5, 0.1, 0.6], 3)
FUNCTIONS = {
    **{name: lambda u, v, name=name: taylor.apply(name, u) for name in taylor.DERIVATIVES},
    "product": lambda u, v: u * v - 2 * u + (1 - v),
    "quotient": taylor.divide,
    "power": taylor.power,
    "root": lambda u, v: taylor.power(u, 2.5),
    "cube": lambda u, v: taylor.power(-u, 3),
    "flat angle": lambda u, v: taylor.atan2(u, -v),
    "steep angle": lambda u, v: taylor.atan2(v, u),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_series_matches_a_fit_to_the_values(name):
    function, times = FUNCTIONS[name], np.linspace(-0.02, 0.02, 21)
    values = [function(value_at(U.terms, t), value_at(V.terms, t)) for t in times]
    fit = np.polynomial.Polynomial.fit(times, values, 8).convert().coef[:4]
    assert function(U, V).terms == pytest.approx(fit, abs=1e-7)


def test_the_degree_tells_a_polynomial_from_a_series_that_was_cut_short():
    time = Series([0.0, 1.0], 1)
    assert (3 * time + 1).degree == 1
    assert taylor.power(time, 3).degree == 3
    assert taylor.apply("sin", time).degree == math.inf


def test_errors_give_what_c_gives():
    assert math.isnan(taylor.apply("sqrt", -1.0))
    assert taylor.apply("log", 0.0) == taylor.divide(-1, 0) == -math.inf
    assert taylor.apply("sqrt", Series([0.0, 0.0], 1)).terms == [0, 0]


def test_differences_give_the_rates_of_an_opaque_call():
    short = Series(U.terms[:3], 2)
    (found,) = taylor.by_differences(lambda _, values: [math.sin(values[0])], [short], span=1)
    assert found.terms == pytest.approx(taylor.apply("sin", short).terms, abs=1e-5)
