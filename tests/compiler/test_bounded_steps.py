"""Pulses, switches and jumps that lie between the samples of a step, and states of any size."""

import numpy as np
import pytest
from scipy.special import erf

from pyretqss.errors import ModelError

HIDDEN = """
model Hidden
  function on
    input Real t; output Real y;
  algorithm
    y := if sin(7 * t) > 0.9 then 1 else 0;
  end on;
  function high
    input Real t; output Boolean y;
  algorithm
    y := sin(t) > 0.99;
  end high;
  function ramp
    input Real t; output Real y;
    external "C" y = ramp(t) annotation(Include = "
      #include \\"ModelicaUtilities.h\\"
      double ramp(double t) {
        if (t > 100.01) ModelicaError(\\"past the table\\");
        return t < 61.3 ? 0 : 1;
      }");
  end ramp;
  function gear
    input Real t; output Integer n;
    external "C" n = gear(t) annotation(Include = "int gear(double t) { return t > 12.34; }");
  end gear;
  Real angle = atan2(sin(time), cos(time));
  output Real valve, logistic, spike, lorentz, pulses, area, opaque, geared, root;
  output Integer peaks, wraps, glimpses;
equation
  der(valve) = 0.5 * (1 + tanh(10 * (time - 37)));
  der(logistic) = 1 / (1 + exp(-15 * (time - 41)));
  der(spike) = 1e6 * exp(-((time - 53) * 1e6) ^ 2);
  der(lorentz) = 1e-4 / (1e-8 + (time - 71) ^ 2);
  der(pulses) = on(time);
  der(area) = angle;
  der(opaque) = ramp(time);
  der(geared) = gear(time);
  der(root) = sqrt(max(0, 1e-2 - (time - 19) ^ 2));
  when high(time) then peaks = pre(peaks) + 1; end when;
  when angle < -2.5 then wraps = pre(wraps) + 1; end when;
  when exp(-((time - 83) * 1e4) ^ 2) > 0.5 then glimpses = pre(glimpses) + 1; end when;
  annotation(experiment(StopTime = 100, Tolerance = 1e-7));
end Hidden;
"""


@pytest.mark.parametrize("method", ["QSS2", "QSS3", "LIQSS2", "auto"])
def test_no_step_passes_over_a_pulse_or_a_switch(simulate, method):
    result = simulate(HIDDEN, method=method)
    expected = {
        "valve": 63,
        "logistic": 59,
        "spike": np.sqrt(np.pi),
        "lorentz": np.arctan(29e4) + np.arctan(71e4),
        "pulses": 112 * 2 * np.arccos(0.9) / 7,
        "area": (100 - 32 * np.pi) ** 2 / 2,
        "opaque": 38.7,
        "geared": 87.66,
        "root": np.pi * 1e-2 / 2,
        "peaks": 16,
        "wraps": 16,
        "glimpses": 1,
    }
    found = {name: result[name][-1] for name in expected}
    assert found == pytest.approx(expected, rel=2e-5, abs=2e-4)


SCATTER = """
model Scatter
  inner RetQSS.World world(cells = {1, 1, 1}, size = {100, 10, 10}, particles = 1);
  model Ball
    extends RetQSS.Particle;
    Real r[3] = position - {50, 5, 5};
  equation
    der(velocity) = 1e-3 * r * exp(-(r * r) / 0.1);
  end Ball;
  Ball a(id = 1, position(start = {0.5, 5.2, 5}), velocity(start = {1, 0, 0}));
  output Real vy = a.velocity[2];
  annotation(experiment(StopTime = 90, Tolerance = 1e-9));
end Scatter;
"""


@pytest.mark.parametrize("method", ["QSS2", "auto"])
def test_a_particle_feels_a_short_force_far_ahead(simulate, method):
    impulse = 1e-3 * 0.2 * np.exp(-0.4) * np.sqrt(0.1 * np.pi) * erf(100)
    assert simulate(SCATTER, method=method)["vy"][-1] == pytest.approx(impulse, rel=1e-3)


TINY = """
model Tiny
  parameter Real size[2] = {1e-9, 1e-12};
  Real x[2](start = size, nominal = size), v[2](each nominal = 1e-11);
equation
  der(x) = v;
  der(v) = -100 * x;
end Tiny;
"""


@pytest.mark.parametrize("method", ["QSS2", "auto"])
def test_nominal_values_scale_the_absolute_tolerance(simulate, method):
    result = simulate(TINY, method=method, record=["x"])
    assert result["x"][-1] / [1e-9, 1e-12] == pytest.approx(np.cos(10), abs=1e-4)


def test_a_tolerance_below_rounding_is_refused(simulate):
    with pytest.raises(ModelError, match="finer than numbers are rounded"):
        simulate(TINY, rtol=1e-300)
