import math

import numpy as np
import pytest

from pyretqss.base.threads import recursion_limit
from pyretqss.compiler.analysis.plan import Plan
from pyretqss.compiler.c.model import generate

E = math.exp(-1)


@pytest.mark.parametrize(
    "equations",
    [
        "der(x) = -x; y = 2 * x;",
        "3 * der(x) + y + x = 0; x = y / 2;",
        "-y = der(2 * x); y - x = x;",
        "der(x) * y = -x * y; log(y) = log(2) + log(x);",
        "0 = der(x) + x; y + 3 * y - x = 7 * x;",
        "y = -2 * der(x); der(x) = -x;",
        "if time < 5 then der(x) = -x; y = 2 * x; else y = 0; der(x) = 0; end if;",
        "der(x) = -x; if time < 5 then 2 * x = y; else y + 1 = 0; end if;",
        "der(x) = -x; 0 = if time < 5 then y - 2 * x else y;",
        "{der(x), y} = {-1, 2} * x;",
    ],
)
def test_equations_may_have_any_arrangement(equations, ends_with):
    ends_with(f"Real x(start = 1); Real y; equation {equations}", {"x": E, "y": 2 * E})


def test_a_pendulum_keeps_its_energy(ends_with):
    model = """
        import Modelica.Units.SI;
        import Modelica.Constants.*;
        parameter SI.Length L = 2; parameter SI.Mass m = 3;
        SI.Angle phi(start = pi / 3, fixed = true);
        SI.AngularVelocity w = der(phi);
        SI.AngularAcceleration a = der(w);
        output SI.Energy energy = m * (L * w) ^ 2 / 2 - m * g_n * L * cos(phi);
    equation
        m * L ^ 2 * a = -m * g_n * L * sin(phi);
    """
    ends_with(model, {"energy": -3 * 9.80665})


HEAT = """
    parameter Integer n = 5;
    Real T[n](each start = 0);
equation
    T[1] = 1;
    for i in 2:n - 1 loop
        der(T[i]) = 40 * (T[i - 1] - 2 * T[i] + T[i + 1]);
    end for;
    T[n] = 0;
"""


@pytest.mark.parametrize("n", [3, 5])
def test_an_array_may_hold_states_and_algebraics(n, ends_with):
    ends_with(HEAT, {"T": np.linspace(1, 0, n).tolist()}, {"n": n})


def test_such_an_array_is_recorded_whole_by_default(simulate):
    assert simulate(HEAT, record=None)["T"].shape == (5, 5)


def test_slices_and_matrices_with_a_size_that_the_run_sets(ends_with):
    model = """
        parameter Integer n = 2;
        parameter Real A[n, n] = -identity(n);
        Real x[n](start = 1:n), z[n];
    equation
        der(x) = A * x;
        der(z[1]) = 1;
        der(z[2:end]) = z[1:end - 1];
    """
    ends_with(model, {"x": [E, 2 * E, 3 * E], "z": [1, 1 / 2, 1 / 6]}, {"n": 3})


@pytest.mark.parametrize(
    "equations",
    [
        "s[1] = time; for i in 2:n loop s[i] = s[i - 1] + time; end for;",
        "for i in 1:n loop s[i] = time + (if i == 1 then 0 else s[i - 1]); end for;",
        "for i in 1:n - 1 loop s[i + 1] - s[i] = time; end for; s[n] = n * time;",
        "for i in 1:2:n loop s[i] = i * time; end for; for i in 2:2:n loop s[i] = i; end for;",
        "for i in 1:2, j in 1:2 loop s[2 * i + j - 2] = 2 * i + j - 2; end for;",
        "for i in 1:n loop if i == 1 then der(s[i]) = 1; else s[i] = i * s[1]; end if; end for;",
        "for i in 1:n loop s[i] = if i == n then n else s[mod(i, n) + 1] - 1; end for;",
        "for i in 1:n loop s[i] = 1 + 2 * sum(s[j] for j in 1:i - 1) / i; end for;",
        "for i in n:-1:1 loop s[n + 1 - i] = n + 1 - i; end for;",
    ],
)
def test_loops_match_element_by_element(equations, ends_with):
    ends_with(f"parameter Integer n = 4; Real s[n]; equation {equations}", {"s": [1, 2, 3, 4]})


def test_a_triangular_loop(ends_with):
    model = """
        parameter Integer n = 2; Real a[n, n];
    equation
        for i in 1:n loop
            for j in 1:i loop a[i, j] = i; end for;
            for j in i + 1:n loop a[i, j] = -a[j, i]; end for;
        end for;
    """
    ends_with(model, {"a": [1, -2, 2, 2]})


@pytest.mark.parametrize(("dynamic", "expected"), [(True, 1 - E), (False, 1)])
def test_a_parameter_may_choose_the_equations(dynamic, expected, ends_with):
    model = """
        parameter Boolean dynamic = true; Real x;
    equation
        if dynamic then der(x) = 1 - x; else x = 1; end if;
    """
    ends_with(model, {"x": expected}, {"dynamic": dynamic})


def test_a_ball_bounces(ends_with):
    model = """
        Real h(start = 1), v; Integer bounces;
    equation
        der(h) = v; der(v) = -8;
        when h < 0 then reinit(v, -0.5 * pre(v)); bounces = pre(bounces) + 1; end when;
    """
    ends_with(model, {"h": 0.25, "v": 0, "bounces": 1}, stop=0.75)


def test_when_equations_run_as_their_data_flows(ends_with):
    model = """
        discrete Real a, b, c, d;
    equation
        when sample(0.1, 0.2) then d = c + 1; end when;
        when sample(0.1, 0.2) then c = 2 * b; b = a + 1; a = pre(a) + 1; end when;
    """
    ends_with(model, {"a": 5, "b": 6, "c": 12, "d": 13})


def test_elsewhen_lists_of_conditions_and_initial(ends_with):
    model = """
        Integer mode(start = 0), count; Boolean late = time > 0.5; Real seen;
    equation
        when initial() then mode = 1; elsewhen late then mode = pre(mode) + 10; end when;
        when {time > 0.2, edge(late), change(mode) and time > 0.9} then
            count = pre(count) + 1; seen = time;
        end when;
    """
    ends_with(model, {"mode": 11, "count": 2, "seen": 0.5})


def test_a_thermostat_with_hysteresis(ends_with):
    model = """
        Real T; Boolean heat(start = true);
    equation
        heat = T < 0.1 or pre(heat) and T < 0.3;
        der(T) = if heat then 1 else -1;
    """
    ends_with(model, {"T": 0.15}, stop=0.85)


def test_assert_and_terminate(simulate):
    result = simulate('Real x = time; equation if x > 0.6 then terminate("done"); end if;')
    assert result.time[-1] == pytest.approx(0.6)
    with pytest.raises(Exception, match=r"M\.mo:1.*x is 0\.6"):
        simulate('Real x; equation der(x) = 1; assert(x < 0.6, "x is " + String(x));')


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Real x; initial equation x = 2; equation der(x) = 0;", 2),
        ("Real x, y; initial equation der(x) = 0; equation y = 2 * x; der(x) = 6 - y;", 3),
        ("Real x, y(start = 8, fixed = true); equation y = 2 * x; der(x) = 0;", 4),
        ("Real x, z; initial equation x = z + 1; z = 4; equation der({x, z}) = {0, 0};", 5),
        ("parameter Real p(fixed = false), q = 2 * p; Real x = q; initial equation p = 3;", 6),
        ("Real x, z; initial algorithm x := z; initial algorithm z := 7; equation der(x) = 0;"
         "der(z) = 0;", 7),
        ("Real x; initial equation pre(x) = 8; equation when time > 2 then x = 0; end when;", 8),
        ("parameter Integer n = 3; Real s[n], x = s[1]; initial equation s[n] = 7;"
         "s[1:n - 1] = s[2:n] .+ 1; equation der(s) = zeros(n);", 9),
        ("parameter Real a = b + 1, b = 9; Real x(start = a); equation der(x) = 0;", 10),
    ],
)  # fmt: skip
def test_initial_values(text, expected, ends_with):
    ends_with(text, {"x": expected})


def test_an_algorithm_outside_when(ends_with):
    model = """
        parameter Integer n = 3;
        Real y, total, peak, scaled[n], x[n] = {i * time for i in 1:n};
        Integer ticks;
    algorithm
        y := 1;
        if time > 0.5 then y := y + time; elseif time > 0.2 then y := 5; end if;
        y := 2 * y;
        total := 0; peak := -1;
        for i in 1:n loop total := total + x[i]; end for;
        for i in 1:n loop if x[i] > peak then peak := x[i]; end if; end for;
        for i in 1:n loop scaled[i] := x[i]; scaled[i] := scaled[i] / y; end for;
        when sample(0.1, 0.5) then ticks := ticks + 1; end when;
    """
    ends_with(model, {"y": 4, "total": 6, "peak": 3, "scaled": [0.25, 0.5, 0.75], "ticks": 2})


def test_an_algorithm_with_a_while_loop_outside_when(ends_with):
    model = """
        parameter Integer n = 3;
        Real x(start = 4), root, steps[n];
    equation
        der(x) = 5;
    algorithm
        root := 1;
        while abs(root * root - x) > 1e-12 loop root := (root + x / root) / 2; end while;
        for i in 1:n loop
            steps[i] := time * root;
            if i == 2 then break; end if;
        end for;
    """
    ends_with(model, {"root": 3, "steps": [3, 3, 0]})


@pytest.mark.parametrize(("section", "sign"), [("equation", "="), ("algorithm", ":=")])
def test_the_c_of_a_chain_of_equations_grows_as_the_chain_does(section, sign, flatten):
    def lines(n):
        names = ", ".join(f"y{i}" for i in range(n + 1))
        chain = "".join(f"y{i + 1} {sign} 0.5 * y{i} + x;" for i in range(n))
        model = f"Real x, {names}; equation der(x) = -y{n}; {section} y0 {sign} x; {chain}"
        with recursion_limit(20_000):
            return generate(Plan(flatten(model), "QSS2")).model.count("\n")

    assert lines(120) < 3.3 * lines(40)
