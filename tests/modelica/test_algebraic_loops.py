import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from pyretqss.errors import SimulationError
from tests.modelica.parts import CIRCUIT


def test_linear_loops(ends_with):
    model = """
        Real a, b, x(start = 1, fixed = true);
        parameter Integer n = 3; parameter Real A[n, n] = {{0, 2, 1}, {1, 0, 3}, {4, 1, 0}};
        Real u[n], turned[2], p[n], q[n];
    equation
        a + b = x; a - 2 * b = 4 * x; der(x) = b;
        A * u = {1, 2, time};
        [cos(3 * time), -sin(3 * time); sin(3 * time), cos(3 * time)] * turned = {1, 0};
        for i in 1:n loop p[i] = 2 * q[i]; q[i] = p[i] + i; end for;
    """
    u = np.linalg.solve([[0, 2, 1], [1, 0, 3], [4, 1, 0]], [1, 2, 1]).tolist()
    turned = [math.cos(3), -math.sin(3)]
    ends_with(model, {"a": 2 / math.e, "u": u, "turned": turned, "q": [-1, -2, -3]})


@pytest.mark.parametrize("backend", ["python"], indirect=True)
def test_a_long_network_of_resistors_loses_no_digits(simulate):
    model = f"""{CIRCUIT}
        parameter Integer N = 30; Source source; Resistor r[N], shunt[N]; Ground ground;
    equation
        connect(source.n, ground.p); connect(source.p, r[1].p);
        for i in 1:N loop connect(r[i].n, shunt[i].p); connect(shunt[i].n, ground.p); end for;
        for i in 1:N - 1 loop connect(r[i].n, r[i + 1].p); end for;
    """
    matrix = 3 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1)
    matrix[-1, -1] = 2
    found = simulate(model, record=["shunt.v"], interval=1)["shunt.v"][-1]
    np.testing.assert_allclose(found, np.linalg.solve(matrix, np.eye(30)[0]), rtol=1e-9)


@pytest.mark.parametrize("backend", ["qss"], indirect=True)
def test_nonlinear_loops_start_from_their_start_values(ends_with):
    model = """
        Real x(start = 1, fixed = true), y, low, alias(start = -1) = low, lambert;
        parameter Integer n = 2; Real cube[n];
    equation
        y + y ^ 3 = x; der(x) = -y;
        low ^ 2 = 3 + time;
        lambert + log(lambert) = time;
        for i in 1:n loop cube[i] * abs(cube[i]) = 4 * i ^ 2 * time; end for;
    """

    def slope(_, x):
        return [-brentq(lambda y: y + y**3 - x[0], -2, 2, xtol=1e-14)]

    x = solve_ivp(slope, (0, 1), [1], rtol=1e-10, atol=1e-10).y[0, -1]
    ends_with(model, {"x": x, "low": -2, "lambert": 1, "cube": [2, 4]})


def test_a_solution_stays_on_its_branch(simulate):
    result = simulate("Real phi; equation sin(phi - 4 * time) = 0;", rtol=1e-2, atol=1e-2)
    assert result["phi"] == pytest.approx(4 * result.time)
    assert list(result.names) == ["phi"]


def test_a_limiter_in_a_loop_of_high_gain_shows_no_trial_to_events(ends_with):
    model = """
        Real u = if time < 0.3 then 2 elseif time < 0.6 then -2 else 0.5, e, y;
        Integer trials(start = 0, fixed = true); Boolean latched;
    equation
        e = 1000 * (u - y); y = if e > 1 then 1 elseif e < -1 then -1 else e;
        when abs(y) > 1.5 then trials = pre(trials) + 1; end when;
        latched = pre(latched) or y < -1.5;
    """
    ends_with(model, {"y": 0.5 * 1000 / 1001, "trials": 0, "latched": 0})


@pytest.mark.parametrize("backend", ["qss"], indirect=True)
def test_a_bridge_of_ideal_diodes_rectifies(simulate):
    model = f"""{CIRCUIT}
        Source source(w = 7); Diode a, b, c, d; Resistor load(R = 2); Ground ground;
    equation
        connect(source.n, ground.p);
        connect(source.p, a.p); connect(source.p, c.n);
        connect(source.n, b.p); connect(source.n, d.n);
        connect(a.n, load.p); connect(b.n, load.p); connect(c.p, load.n); connect(d.p, load.n);
    """
    result = simulate(model, interval=0.05, record=["load.v"], rtol=1e-2, atol=1e-2)
    assert result["load.v"] == pytest.approx(abs(np.cos(7 * result.time)), abs=1e-4)


def test_initial_equations_may_form_a_loop(ends_with):
    model = """
        Real x, y, z(start = 1); parameter Real k(fixed = false, start = -1);
    initial equation
        der(x) = 0; der(y) = 0; der(z) = 0; k ^ 2 = z;
    equation
        der(x) = 3 - 2 * x + y; der(y) = x - 2 * y; der(z) = 16 - z ^ 2;
    """
    ends_with(model, {"x": 2, "y": 1, "z": 4, "k": -2})


@pytest.mark.parametrize("backend", ["qss"], indirect=True)
@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (
            "Real x(start = 1); equation\nx ^ 2 = if time < 0.6 then 1 else -1;",
            "finds no solution .* loop in x",
        ),
        (
            "Real k = if time < 0.6 then 2 else 1, m = 3 - k, a, b; equation\n"
            "k * a + m * b = 1; k * k * a + (m - 1) * m * b = 0;",
            "singular",
        ),
    ],
    ids=["nonlinear", "linear"],
)
def test_a_loop_that_loses_its_solution_stops_the_run(model, cause, simulate):
    with pytest.raises(SimulationError, match=rf"M\.mo:2: at time .*{cause}"):
        simulate(model, rtol=1e-2, atol=1e-2)
