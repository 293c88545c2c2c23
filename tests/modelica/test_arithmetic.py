"""Errors of arithmetic, Integers and Strings."""

import pytest

from pyretqss.errors import PyretqssWarning, SimulationError

FAULTS = """parameter Integer fault = 0;
    Real x(start = 0.6, fixed = true), w(start = 0, fixed = true);
    Real root = if fault == 1 then sqrt(x) else 1;
    Integer j(start = 0, fixed = true), k(start = 1, fixed = true); discrete Real d;
    function factorial input Integer n; output Integer f = 1;
    algorithm for i in 2:n loop f := f * i; end for; end factorial;
    function positive input Real a; algorithm assert(a > 0, "not positive"); end positive;
equation
    der(x) = -1;
    der(w) = max(root, 0.1) + (if fault == 2 then min(1, log(noEvent(max(x, 0)))) else 0);
    when time > 0.5 then
      k = if fault == 3 then div(5, pre(j)) elseif fault == 4 then mod(5, pre(j)) else
        if fault == 5 then integer(1e300 * time) elseif fault == 6 then factorial(30) else 1;
      d = if fault == 7 then (-time) ^ 0.5 elseif fault == 8 then asin(4 * time) else
        if fault == 9 then 1 / pre(j) elseif fault == 10 then exp(2e3 * time) * pre(j) else 1;
      j = 1;
    end when;
    positive(if fault == 11 then x else 1);
"""
CAUSES = {
    1: r"3: at time 0\.[67].*sqrt\(-.*\) is undefined",
    2: r"10: at time 0\.[56].*log\(0\) is undefined",
    3: r"12: at time 0\.5: division by zero",
    4: r"12: at time 0\.5: division by zero",
    5: r"12: at time 0\.5: an Integer overflows",
    6: r"6: at time 0\.5: an Integer overflows",
    7: r"14: at time 0\.5: \(-0\.5\) \^ 0\.5 is undefined",
    8: r"14: at time 0\.5: asin\(2\) is undefined",
    9: r"14: at time 0\.5: division by zero",
    10: r"14: at time 0\.5: d is not a number",
    11: r"7: at time 0\.[67].*not positive",
}


def test_an_error_of_arithmetic_stops_the_run_at_its_line(simulate):
    simulate(FAULTS, {"fault": 0})
    for fault, cause in CAUSES.items():
        with pytest.raises(SimulationError, match=rf"M\.mo:{cause}"):
            simulate(FAULTS, {"fault": fault}, rtol=1e-3, atol=1e-3)


def test_what_a_guard_keeps_from_being_reached_is_no_error(ends_with):
    model = """
        Real x = 0.6 - time;
        Real y = if x > 0 then (if log(x) > -1 then 1 else 2) else 3;
        Boolean b = x > 0 and sqrt(x) > 0.5;
        Real s = 1 / (1 + exp(2000 * time));
    """
    ends_with(model, {"y": 3, "b": 0, "s": 0})


def test_integers_are_exact_up_to_64_bits_inside_a_division(simulate):
    model = """
        Integer s(start = 2000000000, fixed = true), t(start = -7, fixed = true), all[3];
    equation
        when time > 0.5 then
          s = mod(1103515245 * pre(s) + 12345, 2147483647);
          t = mod(1664525 * pre(t) + 1013904223, 4294967296);
          all = {div(pre(t), 2), mod(pre(t), 2), rem(pre(t), 2)};
        end when;
    """
    result = simulate(model)
    assert (result["s"][-1], result["t"][-1]) == (1244272972, 1013904223 - 7 * 1664525)
    assert result["all"][-1].tolist() == [-3, 1, -1]


TEXTS = {
    'String(n, format = "03d")': "007",
    'String(n + 248, format = "x")': "ff",
    'String(x, format = "+8.2e")': "+1.23e+06",
    "String(x)": "1.23457e+06",
    "String(n * 1234567)": "8641969",
    "String(x / 1e6, significantDigits = n - 4)": "1.23",
    "String(n, minimumLength = 4)": "7   ",
    "String(n, minimumLength = n - 3, leftJustified = false)": "   7",
    "String(n > 1, minimumLength = 6)": "true  ",
    "String(Mode.on, minimumLength = 3, leftJustified = false)": " on",
}


def test_string_obeys_its_options(simulate):
    joined = ' + "|" + '.join(TEXTS)
    model = f"""
        type Mode = enumeration(off, on); parameter Integer n = 7; parameter Real x = 1234567;
        parameter String form = "g";
    initial algorithm
        Modelica.Utilities.Streams.print("<" + {joined} + ">" + String(x, format = form));
    """
    with pytest.warns(PyretqssWarning) as caught:
        simulate(model)
    assert f"<{'|'.join(TEXTS.values())}>" in str(caught[0].message)
    with pytest.raises(SimulationError, match='String cannot use the format "s%n"'):
        simulate(model, {"form": "s%n"})


def test_string_variables_change_and_compare(ends_with):
    model = """
        parameter String last = "done";
        String phase(start = "idle"), side = if time > 0.5 then "right" else "left";
        Real busy(start = 0, fixed = true); Boolean isLater = side > "m"; Integer flags = 0 +
          sum(if b then 2 else 1 for b in false:true);
    equation
        when {time > 0.2, time > 0.7} then
          phase = if pre(phase) == "idle" then "busy" else last;
        end when;
        der(busy) = if phase == "busy" then 1 else 0;
    """
    ends_with(model, {"busy": 0.5, "isLater": 1, "flags": 3})
