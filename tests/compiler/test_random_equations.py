"""Generated equations with pulses, kinks and switches, at any scale, against quadrature.

PYRETQSS_TEST_ROUNDS=40 tries more of them.
"""

import itertools
import os

import numpy as np
import pytest
from scipy.integrate import quad

ROUNDS = int(os.environ.get("PYRETQSS_TEST_ROUNDS", "1"))
METHODS = ("auto", "QSS2", "QSS3", "LIQSS2", "CheQSS2", "LIQSS3")
STATES = 6

# Of s, the time from a feature's centre in its widths: Modelica, numpy, and whether it is a pulse.
FEATURES = [
    ("exp(-({s}) ^ 2)", lambda s: np.exp(-s * s), True),
    ("1 / (1 + ({s}) ^ 2)", lambda s: 1 / (1 + s * s), True),
    ("1 / (1 + ({s}) ^ 4)", lambda s: 1 / (1 + s**4), True),
    ("(1 - tanh({s}) ^ 2)", lambda s: 1 - np.tanh(s) ** 2, True),
    ("max(0, 1 - abs({s}))", lambda s: max(0, 1 - abs(s)), True),
    ("sqrt(max(0, 1 - ({s}) ^ 2))", lambda s: np.sqrt(max(0, 1 - s * s)), True),
    ("max(0, 1 - ({s}) ^ 2) ^ 1.5", lambda s: max(0, 1 - s * s) ** 1.5, True),
    ("window({s})", lambda s: float(abs(s) < 1), True),
    ("(if exp(-({s}) ^ 2) > exp(-1) then 1 else 0)", lambda s: float(abs(s) < 1), True),
    ("noEvent(if 2 / (1 + ({s}) ^ 2) > 1 then 1 else 0)", lambda s: float(abs(s) < 1), True),
    ("exp(-({s}) ^ 2) * cos({s})", lambda s: np.exp(-s * s) * np.cos(s), True),
    ("tanh({s})", np.tanh, False),
    ("atan({s})", np.arctan, False),
    ("atan2({s}, -1)", lambda s: np.arctan2(s, -1), False),
    ("min(1, max(-1, {s}))", lambda s: min(1, max(-1, s)), False),
    ("({s}) / sqrt(1 + ({s}) ^ 2)", lambda s: s / np.sqrt(1 + s * s), False),
]
WINDOW = """
  function window
    input Real s; output Real y;
  algorithm
    y := if s > -1 and s < 1 then 1 else 0;
  end window;
"""


def equation(random, name, span):
    """A state that decays and is driven by features. Gives its text, size and last value."""
    size, decay = 10 ** random.uniform(-12, 9), random.choice([0, 1, 5]) * random.uniform()
    terms, exact = [], np.exp(-decay)
    for pick in random.choice(len(FEATURES), 2):
        text, shape, is_pulse = FEATURES[pick]
        centre, width = random.uniform(0.1, 0.9), 10 ** random.uniform(-7, -1)
        height = random.uniform(0.3, 1) / (width if is_pulse else 1)
        s = f"(time - {centre * span!r}) / {width * span!r}"
        terms.append(f"{height * size / span!r} * {text.format(s=s)}")

        def integrand(s, shape=shape, centre=centre, width=width):
            return shape(s) * np.exp(-decay * (1 - centre - width * s))

        ends = -centre / width, (1 - centre) / width
        cuts = np.unique(np.clip(np.r_[0, 2.0 ** np.arange(26), -(2.0 ** np.arange(26))], *ends))
        parts = (quad(integrand, *each, epsabs=1e-11)[0] for each in itertools.pairwise(cuts))
        exact += height * width * sum(parts)
    declaration = f"output Real {name}(start = {size!r}, nominal = {size!r}, fixed = true);"
    rate = f"der({name}) = -{float(decay / span)!r} * {name} + {' + '.join(terms)};"
    return declaration, rate, size, exact


@pytest.mark.parametrize("seed", range(2 * ROUNDS))
def test_each_feature_counts(simulate, seed):
    random = np.random.default_rng(seed)
    span = 10 ** random.uniform(-9, 9)
    names = [f"x{k}" for k in range(STATES)]
    declarations, rates, sizes, exact = zip(
        *(equation(random, n, span) for n in names), strict=True
    )
    text = "\n".join(["model Drawn", WINDOW, *declarations, "equation", *rates, "end Drawn;"])
    result = simulate(text, method=METHODS[seed % len(METHODS)], stop=span, rtol=1e-7)
    found = np.array([result[name][-1] for name in names]) / sizes
    assert found == pytest.approx(exact, abs=1e-4), text
