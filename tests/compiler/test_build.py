"""Compiling: the cache, users' C, and what is said when it fails."""

import sys

import pytest

from pyretqss.compiler.c.model import generate
from pyretqss.errors import ModelError, SimulationError, ToolError

DECAY = """
model Decay
  parameter Integer N = 13;
  Real x[N](each start = 1);
equation
  der(x) = -x;
end Decay;
"""


def test_a_second_run_needs_no_compiler_whatever_its_size(simulate, monkeypatch):
    simulate(DECAY)
    monkeypatch.setenv("CC", "no-such-compiler")
    assert simulate(DECAY, {"N": 400}, rtol=1e-5, seed=3)["x"].shape[1] == 400


def test_a_missing_compiler_is_named(simulate, monkeypatch, tmp_path):
    monkeypatch.setenv("PYRETQSS_CACHE", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(ToolError, match=r"no C compiler.*\[compiler\].*--backend python"):
        simulate(DECAY)


def test_the_code_does_not_grow_with_the_size(plan_of):
    small, large = (generate(plan_of(DECAY.replace("13", n))).model for n in ("130", "1300000"))
    assert len(large) - len(small) < 20


FOREIGN = r"""
model Foreign
  parameter Integer N = 13;
  parameter Boolean fails = false;
  function spread
    input Real x[:]; input Integer weights[:]; input String label; input Boolean fails;
    output Real mean; output Integer count; output Real ends[2];
    external "C" mean = spread(x, size(x, 1), weights, label, fails, count, ends)
      annotation(Include = "#include \"spread.h\"", IncludeDirectory = "modelica://Foreign/");
  end spread;
  Real x[N](start = 1:N);
  discrete Real mean, ends[2];
  Integer count;
equation
  der(x) = ones(N);
algorithm
  when sample(0.5, 1) then
    (mean, count, ends) := spread(x, {2, 3}, "a \"b\" ??/ %s\\ é", fails);
  end when;
end Foreign;
"""
HEADER = """
#include <string.h>
#include "ModelicaUtilities.h"
static double spread(const double *x, size_t n, const int *weights, const char *label, int fails,
                     int *count, double *ends) {
    if (fails) ModelicaFormatError("no good: %s", label);
    *count = (int)strlen(label) * weights[1];
    ends[0] = x[0];
    ends[1] = x[n - 1];
    return (x[0] + x[n - 1]) / DIVISOR;
}
"""


@pytest.fixture
def header(model_file):
    return model_file(FOREIGN).with_name("spread.h")


def test_arrays_text_and_outputs_pass_to_external_c(simulate, header):
    header.write_text(HEADER.replace("DIVISOR", "2"))
    result = simulate(FOREIGN, record=["mean", "count", "ends"])
    assert (result["mean"][-1], result["count"][-1]) == (7.5, 3 * len('a "b" ??/ %s\\ é'.encode()))
    assert result["ends"][-1].tolist() == [1.5, 13.5]
    with pytest.raises(SimulationError, match=r'at time 0.5: no good: a "b" \?\?/ %s\\ é'):
        simulate(FOREIGN, {"fails": True}, record=["mean", "count", "ends"])


def test_a_changed_header_is_compiled_again(simulate, header):
    header.write_text(HEADER.replace("DIVISOR", "3"))
    assert simulate(FOREIGN, record=["mean"])["mean"][-1] == 5


def test_an_error_in_external_c_is_shown(simulate, header):
    header.write_text(HEADER)
    with pytest.raises(ModelError, match=r"(?s)external C of Foreign.*spread.h:10.*DIVISOR"):
        simulate(FOREIGN)


def test_an_undefined_function_is_named_with_its_line(simulate):
    with pytest.raises(ModelError, match=r"Missing.mo:2: the C function or kernel nowhere is not"):
        simulate(
            """model Missing
              function nowhere input Real x; output Real y; external "C"; end nowhere;
              Real x;
            equation
              der(x) = nowhere(time);
            end Missing;"""
        )
