import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyretqss.engines.reference.polynomials import first_rise, shifted, value_at


@given(
    st.lists(st.integers(-50, 50), min_size=1, max_size=3, unique=True), st.sampled_from([-2, 3])
)
def test_the_first_rise_is_the_first_root_that_is_passed_upwards(roots, scale):
    curve = np.polynomial.Polynomial.fromroots([root + 0.5 for root in roots]) * scale
    rate = curve.deriv()
    candidates = [0.0, *curve.roots(), *(t for t in rate.roots() if curve(t) > 0)]
    rises = [t for t in candidates if t >= 0 and curve(t) > -1e-6 and rate(t + 1e-6) > 0]
    assert first_rise(curve.coef.tolist()) == pytest.approx(min(rises, default=math.inf))


@pytest.mark.parametrize(
    ("polynomial", "delay"),
    [
        ([0, 1], 0),
        ([0, 0, 0, 1], 0),
        ([1e-17, -1], math.inf),
        ([0, -1, 1], 1),
        ([-1, 2, -1], math.inf),
        ([1, 0, 0], math.inf),
        ([math.nan, 1], math.inf),
    ],
)
def test_a_rise_needs_both_the_level_and_the_direction(polynomial, delay):
    assert first_rise(polynomial) == delay


def test_shifting_keeps_the_curve():
    assert value_at(shifted([1, -2, 3, 5], 0.5), 2) == value_at([1, -2, 3, 5], 2.5)
