"""What the original's users write, and its manual does not mention."""

import numpy as np
import pytest
from scipy import stats

from pyretqss.errors import PyretqssError, PyretqssWarning

BACKENDS = ["qss", "python"]
EXPERIMENT = "annotation(experiment(MMO_Solver = QSS2{}));"


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_array_is_its_callers_whatever_its_size(ends_with, backend):
    model = """
        import retQSS;
        function mark input Integer k; output Real slots[1]; output Real code;
        algorithm slots[k] := 9; code := 1; end mark;
        constant Integer n = 10001;
        discrete Real due[3](start = {1, 2, 3}), long[n], code, got;
    initial algorithm
        code := geometry_gridSetUp(1, 1, 1, 1);
        long := 2;
        long := vertex_setProperty(1, "k", long);
    algorithm
        when time > 0.5 then
            (due, code) := mark(2);
            (long, code) := mark(50);
            got := long[50] + long[n] + vertex_getProperty(1, "k");
        end when;
    """
    ends_with(model, {"due": [1, 9, 3], "got": 13}, backend=backend)


MATH = f"""
    import math;
    constant Integer n = 2000, marked = 30, draws = 30;
    discrete Real a[n], b[n], c[n], d[n], e[n], f[n], g[draws], power;
initial algorithm
    for i in 1:n loop
        a[i] := rand(3); b[i] := math.random(2); c[i] := uniform(-1, 4);
        d[i] := exponential(5); e[i] := normal(2); f[i] := getRandomValue(4);
    end for;
    for i in 1:draws loop g[i] := getRandomMarkedValue(marked); end for;
    power := pow(2, 3) + root(27, 3);
    {EXPERIMENT.format("")}
"""


def test_the_package_math_needs_no_file(simulate):
    result = simulate(MATH, backend="qss", seed=1)
    laws = [stats.uniform(0, 3), stats.uniform(0, 2), stats.uniform(-1, 5), stats.expon(0, 5)]
    for name, law in zip("abcde", [*laws, stats.norm(0, 2)], strict=True):
        assert stats.kstest(result[name][-1], law.cdf).pvalue > 1e-3, name
    assert np.bincount(result["f"][-1].astype(int)) == pytest.approx([500] * 4, abs=80)
    assert sorted(result["g"][-1]) == list(range(30)) != list(result["g"][-1])
    assert result["power"][-1] == pytest.approx(11)
    with pytest.raises(PyretqssError, match="has given every number"):
        simulate(MATH, {"draws": 31}, backend="qss")


@pytest.mark.parametrize("backend", BACKENDS)
def test_only_what_is_recorded_makes_rows(simulate, backend):
    model = f"""
        Real w[4](start = {{1, 0, 7, 1}}), twice[4];
    equation
        der(w[1]) = w[2]; der(w[2]) = -w[1]; der(w[3]) = 0; der(w[4]) = -w[4];
        for i in 1:4 loop twice[i] = 2 * w[i]; end for;
        {EXPERIMENT.format(", MMO_Output = {w[3], twice[3]}")}
    """
    options = {"backend": backend, "interval": None, "stop": 20, "method": "QSS2", "rtol": 1e-3}
    still, slow, fast = (
        len(simulate(model, record=record, atol=1e-3, **options).time)
        for record in (None, ["w[3:4]"], ["twice[1]"])
    )
    assert still <= 3 < slow < fast / 4


def test_c_makes_the_particles(write, ends_with):
    write("0.5 0.5 0.5 1 0 0\n2.5 0.5 0.5 -1 0 0", "starts.txt")
    model = r"""
        import retQSS;
        function make output Integer ok; external "C" ok = make_two() annotation(Include = "
            #include \"retqss_classic.h\"
            static int make_two(void) {
                return retQSS_particle_setUpFromFile(2, \"starts.txt\", \"two\") &&
                       retQSS_particle_setProperty(2, \"mass\", 4);
            }");
        end make;
        Real x[2], y[2], z[2], vx[2], vy[2], vz[2];
        discrete Real ok, volume[2];
    initial algorithm
        ok := geometry_gridSetUp(3, 1, 1, 1);
        ok := make();
        ok := particle_getProperty(2, "mass");
    equation
        for i in 1:2 loop
            der(x[i]) = vx[i]; der(y[i]) = vy[i]; der(z[i]) = vz[i];
            der(vx[i]) = 0; der(vy[i]) = 0; der(vz[i]) = 0;
        end for;
    algorithm
        for i in 1:2 loop
            when time > particle_nextCrossingTime(i, x[i], y[i], z[i], vx[i], vy[i], vz[i]) then
                volume[i] := particle_currentVolumeID(i);
            end when;
        end for;
    """
    ends_with(model, {"x": [2.5, 0.5], "volume": [3, 1], "ok": 4}, backend="qss", stop=2)


STRIDING = """
    function pick input Real states[1]; input Integer k; output Real value;
    external "C" value = pick_state(states, k)
        annotation(Include = "static double pick_state(double *s, int k) { return s[3*(k-1)]; }");
    end pick;
    function second input Real states[1]; output Real value;
    algorithm value := pick(states, 2); end second;
    Real h[5](start = {10, 20, 30, 40, 50}), x; discrete Real got;
equation
    for i in 1:5 loop der(h[i]) = 1; end for;
    der(x) = pick(h, 5);
algorithm
    when time > 0.5 then got := second(h); end when;
"""


def test_c_may_have_the_originals_layout_of_states(ends_with, flatten):
    original = STRIDING + EXPERIMENT.format(", MMO_StateLayout = original")
    ends_with(original, {"got": 20.5, "x": 50.5}, backend="qss")
    with pytest.warns(PyretqssWarning, match=r"M\.mo:\d+: .*pick .*MMO_StateLayout = original"):
        flatten(STRIDING + EXPERIMENT.format(""))
    flatten(STRIDING + EXPERIMENT.format(", MMO_StateLayout = dense"))
