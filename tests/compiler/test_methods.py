"""The integration methods against exact solutions."""

import numpy as np
import pytest

from pyretqss.engines.protocol import METHODS

# Each part is off unless its switch is 1, so that one build a method serves every test.
PROBLEMS = """
model Problems
  parameter Real swing = 0, drive = 0, cube = 0, logistic = 0, stiff = 0, kick = 0, ramp = 0;
  parameter Real ratio = 1e5;
  Real x(start = swing), v(start = 0);
  Real s(start = 0), c(start = 0), g(start = 0.1);
  Real slow(start = 0), fast(start = 20 * stiff);
  Real held(start = 0), reader(start = 0);
  output Real seen(start = 0);
equation
  der(x) = v;
  der(v) = -x;
  der(s) = drive * cos(time);
  der(c) = cube * time ^ 3;
  der(g) = logistic * g * (1 - g);
  der(slow) = 0.01 * fast;
  der(fast) = ratio * 0.01 * (20.2 * stiff - slow - fast);
  der(held) = ramp * time * time * time;
  der(reader) = 0 * held;
  when time >= 1 and kick > 0 then
    reinit(fast, 5);
  end when;
  when time >= 1 then
    seen = pre(fast);
  end when;
end Problems;
"""
EXPLICIT = ("QSS1", "QSS2", "QSS3")
IMPLICIT = tuple(method for method in METHODS if method not in EXPLICIT)


def solve(simulate, method, quantum, stop, **switches):
    return simulate(PROBLEMS, switches, method=method, rtol=0, atol=quantum, stop=stop)


def worst(result, name, exact):
    return np.abs(result[name] - exact(result.time)).max()


@pytest.mark.parametrize("method", METHODS)
def test_error_falls_with_the_stated_power_of_the_work(simulate, method):
    order = 3 if method == "auto" else int(method[-1])
    quanta = {1: (1e-3, 1e-5), 2: (1e-7, 1e-10), 3: (1e-10, 1e-13)}[order]
    runs = [solve(simulate, method, quantum, 6, logistic=1) for quantum in quanta]
    errors = [worst(run, "g", lambda t: 1 / (1 + 9 * np.exp(-t))) for run in runs]
    steps = [run.statistics["steps"] for run in runs]
    measured = np.log(errors[0] / errors[1]) / np.log(steps[1] / steps[0])
    assert measured == pytest.approx(order, rel=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_an_oscillator_stays_within_a_few_quanta(simulate, method):
    result = solve(simulate, method, 1e-5, 6, swing=1)
    assert worst(result, "x", np.cos) < 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_top_coefficient_does_not_stop_a_state(simulate, method):
    result = solve(simulate, method, 1e-5, 10, drive=1, cube=0.01)
    assert worst(result, "s", np.sin) < 2e-4
    assert worst(result, "c", lambda t: t**4 / 400) < 2e-4


def stiff_pair(times, ratio):
    matrix = np.array([[0, 0.01], [-0.01 * ratio, -0.01 * ratio]])
    rates, modes = np.linalg.eig(matrix)
    rest = np.array([20.2, 0])
    weights = np.linalg.solve(modes, np.array([0, 20]) - rest)
    return rest + (np.exp(np.outer(times, rates)) * weights) @ modes.T


@pytest.mark.parametrize("method", ["LIQSS2", "LIQSS3", "CheQSS2", "CheQSS3"])
def test_a_stiff_pair_takes_few_steps(simulate, method):
    result = simulate(PROBLEMS, {"stiff": 1}, method=method, rtol=1e-6, atol=1e-6, stop=500)
    exact = stiff_pair(result.time, 1e5)
    assert result.statistics["steps"] < 20_000
    assert np.abs(result["slow"] - exact[:, 0]).max() < 1e-4
    assert np.abs(result["fast"] - exact[:, 1]).max() < 1e-4


def test_first_order_liqss_does_not_chatter(simulate):
    result = solve(simulate, "LIQSS1", 1e-2, 500, stiff=1)
    assert result.statistics["steps"] < 10_000
    assert np.abs(result["slow"] - stiff_pair(result.time, 1e5)[:, 0]).max() < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_reinit_is_exact_in_a_stiff_state(simulate, method):
    result = solve(simulate, method, 1e-3, 1, stiff=1, kick=1)
    assert result["fast"][-1] == 5
    assert result["seen"][-1] == pytest.approx(stiff_pair([1], 1e5)[0, 1], abs=0.01)


@pytest.mark.parametrize("order", [2, 3])
def test_chebyshev_steps_are_as_long_as_the_formula_says(simulate, order):
    """Against QSS, whose step is (D / c) ^ (1 / n), they gain 2 ^ ((2 n - 1) / n)."""
    plain, shaped = (
        solve(simulate, f"{family}{order}", 1e-9, 20, swing=1).statistics["steps"]
        for family in ("QSS", "CheQSS")
    )
    assert plain / shaped == pytest.approx(2 ** ((2 * order - 1) / order), rel=0.12)


def test_each_state_may_have_its_own_tolerance(simulate):
    result = simulate(
        """
        model Two
          Real a(start = 1), b(start = 1);
        equation
          der(a) = -a;
          der(b) = -b;
          annotation(experiment(MMO_Solver = QSS2, StopTime = 2, MMO_OutputType = CI_Sampled,
            Tolerance = {1e-2, 1e-7}, AbsTolerance = {1e-2, 1e-7}));
        end Two;
        """
    )
    assert worst(result, "b", lambda t: np.exp(-t)) < 1e-6
    assert 1e-4 < worst(result, "a", lambda t: np.exp(-t)) < 2e-2
