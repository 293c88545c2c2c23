"""The initial system (section 8.6 of Modelica), and the attributes."""

import pytest

from pyretqss.errors import PyretqssWarning, SimulationError


def test_when_initial_belongs_to_the_initial_system(ends_with):
    model = """
        discrete Real level(start = 0, fixed = true), tau, before, a(start = 7, fixed = true), held;
        Real x, y(start = 1, fixed = true), z, plant;
        Integer runs(start = 10, fixed = true), edges(start = 0, fixed = true), ticks, after;
    initial equation
        x = level; der(plant) = 0; pre(ticks) = 100;
    equation
        der(x) = 0; der(y) = -y / tau; der(z) = 0; der(plant) = held - plant;
        when {initial(), time > 5} then level = 4; end when;
        when initial() then tau = 2; runs = pre(runs) + 1; reinit(z, 3); end when;
        when initial() then a = 1; before = pre(a); end when;
        when initial() then held = 6 - plant; end when;
        when level > 3 then edges = pre(edges) + 1; end when;
        when {initial(), sample(0, 5)} then
          ticks = pre(ticks) + (if initial() then 10 else 1);
        end when;
        when not initial() then after = 1; end when;
    """
    expected = {"x": 4, "y": 0.60653066, "z": 3, "runs": 11, "before": 7, "plant": 3}
    ends_with(model, expected | {"edges": 0, "ticks": 111, "after": 1})


def test_start_values(ends_with):
    model = """
        type Mode = enumeration(off, on);
        model Inner Real x(start = 1); equation der(x) = 0; end Inner;
        parameter Integer n = 2;
        Mode mode; Inner part; Real outside(start = 9) = part.x;
        Real x, y(start = 4), opposite, minus(start = 2), own(start = 1), other(start = 5);
        Real v[n], w[n](start = {1, 2}), low(min = 1, fixed = true), high(max = -2);
        Real state(start = 3), zero(fixed = true) = state - 8;
        Real some[2](start = {1, 2}, fixed = {true, false});
    initial equation
        some[1] + some[2] = 10;
    equation
        y = x; 0 = minus + opposite; other = own; w = v;
        der({x, opposite, own, low, high, state}) = zeros(6); der(v) = zeros(n); der(some) = {0, 0};
        when time > 5 then mode = Mode.on; end when;
    """
    expected = {"mode": 1, "part.x": 9, "x": 4, "opposite": -2, "own": 1, "v": [1, 2]}
    ends_with(model, expected | {"low": 1, "high": -2, "state": 8, "some": [1, 9]})


def test_a_parameter_outside_its_bounds_is_an_error(simulate):
    model = "parameter Real top = 2;\nparameter Real p[2](each min = 0, each max = top) = {0, 2};"
    simulate(model)
    with pytest.raises(SimulationError, match=r"M\.mo:2: .*p is -1, which is below its min of 0"):
        simulate(model, {"p[2]": -1})
    with pytest.raises(SimulationError, match="p is 2, which is above its max of 1"):
        simulate(model, {"top": 1})


def test_a_variable_that_leaves_its_bounds_gives_a_warning(simulate):
    model = """Real decays(min = 0, start = 1);
        Real x(min = 0, start = 0.5); equation der(x) = -1; der(decays) = -20 * decays;"""
    with pytest.warns(PyretqssWarning, match=r"M\.mo:2: at time 0\.50.*x is .* below") as caught:
        simulate(model, rtol=1e-5, atol=1e-5)
    assert len(caught) == 1
