"""The classic dialect without a mesh."""

import math

import pytest

from pyretqss import ir
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.frontends.modelica import outline


def test_every_variable_is_a_real_number(ends_with):
    model = """
        import retQSS;
        constant Integer N = 5;
        parameter Integer half = N / 2;
        parameter Real table[N];
        discrete Integer i = 1.9, unused, picked;
        discrete Boolean flag, _;
        discrete Real counted;
    initial algorithm
        for k in 1:N loop table[k] := 10 * k; end for;
        flag := 0.5;
        _ := 3;
        if flag and not unused then picked := table[i + half] + (N > 2) + _; end if;
        for k in 1:half loop counted := counted + 1; end for;
        half := div(7.9, 2.5) + modulus(-7, 2.9) + max2(1, 2) + min2(1, 2);
    """
    ends_with(model, {"flag": 0.5, "picked": 44, "counted": 2, "unused": 0})


def test_timers(ends_with):
    model = """
        import retQSS;
        discrete Real next(start = 0.1), ticks, never, fired, wake(start = 1e20), woken, late;
    algorithm
        when time >= next then
            ticks := ticks + 1;
            next := time + 0.2;
            if ticks == 2 then wake := time; end if;
        end when;
        when time > never then fired := 1; end when;
        when wake < time then woken := time; wake := 1e20; end when;
        when time - 0.95 > 0 then late := ticks; end when;
    """
    ends_with(model, {"ticks": 5, "fired": 0, "woken": 0.3, "late": 5})


def test_handlers_are_sequential_and_reinit_acts_at_once(ends_with):
    model = """
        constant Integer N = 3;
        Real x[N](start = 1), held, speed[N];
        discrete Real scratch, seen[N];
        parameter Real gain = 1;
    equation
        for i in 1:N loop speed[i] = gain * i; der(x[i]) = speed[i]; end for;
    algorithm
        for i in 1:N loop
            when x[i] >= 2.5 then
                scratch := x[i];
                if scratch > 0 then reinit(x[i], -scratch); end if;
                seen[i] := pre(x[i]);
                reinit(held, held + 1);
            end when;
        end for;
        when time > 0.9 then gain := 0; x[1] := 2; end when;
        annotation(experiment(MMO_Solver = QSS3));
    """
    ends_with(model, {"x": [2, -2.2, -1.3], "seen": [0, -2.5, -2.5], "held": 2})


def test_a_constant_is_set_at_run_time(flatten, ends_with):
    model = """
        import retQSS;
        constant Integer N = 2;
        Real u[N];
    initial algorithm
        for i in 1:N loop u[i] := i; end for;
    equation
        der(u[1]) = -u[1];
        for i in 2:N loop der(u[i]) = 0; end for;
    """
    assert not any(variable.is_fixed for variable in flatten(model).variables)
    ends_with(model, {"u": [math.exp(-1), 2, 3, 4]}, {"N": 4})


def test_imported_files_of_functions(write, ends_with):
    write("function triple input Real x; output Real y; algorithm y := 3 * x; end triple;", "a.mo")
    write(
        """
        package tools
            import retQSS; import a;
            constant Real BASE = 100;
            function both input Integer v[1]; input Integer n; output Integer first, last;
            algorithm first := v[1]; last := triple(v[n]); end both;
        end tools;
        """,
        "tools.mo",
    )
    model = """
        model copied
            import retQSS; import tools; import unused;
            discrete Real v[3] = {0.5, 1, 1.5}, p, q, p;
        initial algorithm
            (p, _) := both(v, 3);
            (_, q) := both(v, 3);
            q := triple(q) + BASE;
        end M;
    """
    ends_with(model, {"p": 0.5, "q": 113.5})


OUTPUTS = """
    constant Integer N = 6; Real x[N], y[N], z;
equation
    for i in 1:N loop der(x[i]) = i; y[i] = -x[i]; end for; der(z) = 1;
    annotation(experiment(MMO_Description = "", MMO_Solver = QSS, Jacobian = Dense, MMO_LPS = 2,
        MMO_Output = {x[2:2:N], y[1], z + 1}, MMO_OutputType = CI_Sampled, MMO_Period = {N / 12},
        StartTime = 0.0, StopTime = 1, Tolerance = {1e-4}, AbsTolerance = {1e-5 for i in 1:N + 1}));
"""


def test_the_experiment_annotation(flatten, write, simulate):
    chosen = flatten(OUTPUTS).experiment
    assert (chosen.method, chosen.interval, chosen.per_change) == ("QSS1", 0.5, False)
    assert (chosen.relative_tolerance, chosen.absolute_tolerance) == ((1e-4,), (1e-5,))
    assert outline(write(OUTPUTS)).is_classic
    result = simulate(OUTPUTS, record=None)
    assert result["x[2:2:6]"][-1].tolist() == pytest.approx([2, 4, 6])
    assert (result["y[1]"][-1], result["output3"][-1]) == pytest.approx((-1, 2))


def test_the_defaults_are_the_original_ones(flatten):
    chosen = flatten("import retQSS;").experiment
    assert chosen == ir.Experiment(0, None, None, True, "LIQSS2", (1e-3,), (1e-3,))


def test_another_solver_is_replaced_with_a_warning(flatten):
    with pytest.warns(PyretqssWarning, match="no solver DASSL here, so LIQSS2 runs"):
        assert flatten("annotation(experiment(MMO_Solver = DASSL));").experiment.method == "LIQSS2"


FAULTS = {
    "initial algorithm\n_ := volume_capacity();": r"takes the arguments \(volume\)",
    "initial algorithm\n_ := volume_getProperty(1, 2);": "key of volume_getProperty is a String",
    "initial algorithm\n_ := volume_capacty(1);": "did you mean volume_capacity",
    "Real a, b; initial algorithm\n(a, b) := random(0, 1);": "gives 1 result, not 2",
    'initial algorithm\n_ := particleNeighborhood_forEachParticle(1, "f");': "unknown kernel f",
    'Real x; equation der(x) = 1; initial algorithm\n_ := particle_setUp(2, "");': "need 12 states",
    "algorithm\nwhen time > particle_nextCrossingTime(1, 0, 0, 0, 0, 0, 0) then end when;": "setUp",
    "Real u; equation\nu = 1; algorithm when time > 1 then u := 2; end when;": "also assigned",
}


@pytest.mark.parametrize("text", FAULTS, ids=FAULTS.values())
def test_a_fault_is_named_with_its_line(text, flatten):
    with pytest.raises(ModelError, match=rf"M\.mo:2: .*{FAULTS[text]}"):
        flatten(f"import retQSS; {text}")
