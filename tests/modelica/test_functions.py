import math

import numpy as np
import pytest

from pyretqss.errors import PyretqssWarning

FUNCTIONS = """
    constant Real offset = 100;
    record Pair Real a; Real b[2]; end Pair;
    partial function Curve input Real x; output Real y; end Curve;
    function line extends Curve; input Real slope = 2; input Real base = slope + 1;
    algorithm y := slope * x + base; end line;
    function steep = line(slope = 10);
    function integral input Curve f; input Integer n = 4; output Real area = 0;
    algorithm for i in 1:n loop area := area + f((i - 0.5) / n) / n; end for; end integral;
    function twice input Curve f; output Real y; algorithm y := 2 * integral(f); end twice;
    function factorial input Integer n; output Integer f;
    algorithm f := if n <= 1 then 1 else n * factorial(n - 1); end factorial;
    function reversed input Real x[:]; output Real y[n];
    protected Integer n = size(x, 1);
    algorithm y := x; y := y[n:-1:1]; end reversed;
    function ramp input Integer n; output Real y[n];
    algorithm for i in 1:n loop y[i] := i; end for; end ramp;
    function firstAbove input Real x[:]; input Real limit; output Integer i = 0;
    algorithm
        while true loop
            i := i + 1;
            if i > size(x, 1) then i := -1; return; elseif x[i] > limit then break; end if;
        end while;
    end firstAbove;
    function polar input Real x, y; output Real r, phi;
    algorithm r := sqrt(x ^ 2 + y ^ 2); phi := atan2(y, x); end polar;
    function angle input Real x, y; output Real phi; algorithm (, phi) := polar(x, y); end angle;
    function swapped input Pair p; output Pair q;
    algorithm q.a := sum(p.b); q.b := {p.a, p.b[1]}; end swapped;
    function spun input Pair p; output Pair q = p;
    algorithm q := Pair(q.b[1], {q.b[2], q.a}); end spun;
    function total input Pair p; output Real y = p.a + 10 * p.b[1] + 100 * p.b[2]; end total;
    function shifted input Real x; output Real y = x + offset; end shifted;
    function turned input Real v[3]; output Real w[3] = v; algorithm w := cross(w, {0, 0, 1});
    end turned;
    function trace input Real A[:, size(A, 1)]; output Real t = sum(A[i, i] for i in 1:size(A, 1));
    end trace;
    function late input Real x; output Real y = 2 * a; protected Real a = x + 1; end late;
    function head input Real x[:]; output Real y[size(x, 1)];
    algorithm for k in 1:size(x, 1) loop y[k] := sum(x[1:k]); end for; end head;
    function length input Real x[:]; output Integer n;
    algorithm n := if size(x, 1) == 0 then 0 else 1 + length(x[2:end]); end length;
    parameter Integer n = 15;
    parameter Real one = 1;
"""

CASES = {
    "{line(one), line(one, 3), line(base = 0, x = one), steep(one)}": [5, 7, 2, 21],
    "line({one, 2})": [5, 7],
    "{integral(line), twice(function line(slope = 4 * one, base = 0))}": [4, 4],
    "{integral(Modelica.Math.exp, 500)}": [math.e - 1],
    "{factorial(5), length(ramp(n))}": [120, 15],
    "reversed({one, 2, 3})": [3, 2, 1],
    "reversed(2 * ramp(n))": list(range(30, 0, -2)),
    "{firstAbove(ramp(n), 3.5), firstAbove({one}, 3.5)}": [4, -1],
    "{polar(3, 4 * one), angle(one, 1)}": [5, math.pi / 4],
    "{total(swapped(Pair(one, {2, 3}))), total(spun(Pair(one, {2, 3})))}": [215, 132],
    "ramp(n) / sum(ramp(n))": [k / 120 for k in range(1, 16)],
    "{shifted(one), late(one)}": [101, 4],
    "head(ramp(n))": [k * (k + 1) / 2 for k in range(1, 16)],
    "turned({one, 2, 3})": [2, -1, 0],
    "{trace(diagonal(ramp(n)))}": [120],
}


@pytest.mark.parametrize("text", CASES)
def test_a_call_has_one_value_in_bindings_equations_and_handlers(text, ends_with):
    model = f"""{FUNCTIONS}
        parameter Real bound[:] = {text};
        Real solved[size(bound, 1)] = {text};
        discrete Real assigned[size(bound, 1)];
    algorithm
        when time > 0.5 then assigned := {text}; end when;
    """
    ends_with(model, dict.fromkeys(("bound", "solved", "assigned"), CASES[text]))


def test_an_equation_with_several_results(ends_with):
    model = (
        f"{FUNCTIONS} Real r, phi, x; equation (r, phi) = polar(3 * time, 4 * time); der(x) = r;"
    )
    ends_with(model, {"r": 5, "phi": math.atan2(4, 3), "x": 2.5})


def test_a_function_may_give_a_size(ends_with):
    model = f"{FUNCTIONS} parameter Integer m = factorial(3); Real x[m] = {{1, 2, 3, 4, 5, 6}};"
    ends_with(model, {"x": [1, 2, 3, 4, 5, 6]})


def test_print_shows_its_text_each_time(backend, simulate):
    model = """
    algorithm
        when sample(0.4, 0.4) then
            Modelica.Utilities.Streams.print("twice the time is " + String(2 * time));
        end when;
    """
    with pytest.warns(PyretqssWarning) as shown:
        simulate(model, backend=backend, record=None)
    assert [str(each.message).partition("M.mo:")[2] for each in shown] == [
        "4: at time 0.4: twice the time is 0.8",
        "4: at time 0.8: twice the time is 1.6",
    ]


@pytest.mark.parametrize("backend", ["qss", "python"])
def test_a_table_is_interpolated_and_extrapolated(ends_with, backend):
    model = """
        import Modelica.Math.Vectors.interpolate;
        parameter Integer n = 200;
        parameter Real x[n] = {(k / 10) ^ 2 for k in 1:n}, y[n] = {k for k in 1:n};
        Real area, inside, below = interpolate(x, y, -0.02); Integer place;
    equation
        der(area) = interpolate(x, y, 0.01 + 0.99 * time);
        (inside, place) = interpolate(x, y, 230);
    """
    x, y = (np.arange(1, 201) / 10) ** 2, np.arange(1, 201)
    area = np.diff(x[:10]) @ (y[:9] + 0.5) / 0.99
    expected = {"area": area, "inside": np.interp(230, x, y), "place": 151, "below": 0}
    ends_with(model, expected, backend=backend)


def test_an_output_that_is_never_assigned_is_named(simulate):
    model = """
        function split input Real x; output Real whole; output Real rest; output Real none[0];
        algorithm whole := floor(x); end split;
        Real a, b;
    equation
        (a, b) = split(time);
    """
    with pytest.warns(PyretqssWarning, match=r"M.mo:\d: .*split never assigns its output") as shown:
        simulate(model, backend="python")
    assert [str(each.message).split()[-1] for each in shown] == ["rest"]
