"""Models of the Modelica Standard Library, where MODELICAPATH or OpenModelica has it."""

import numpy as np
import pytest

import pyretqss
from pyretqss.frontends.modelica.classes.library import Library
from pyretqss.openmodelica import compiler

# The heater's controller saturates; a thermostat switches a cooler, which a timer steps up.
LOOP = """
    Modelica.Blocks.Sources.Step target(height = 2, startTime = 0.5);
    Modelica.Blocks.Continuous.LimPID pid(k = 4, Ti = 0.8, Td = 0.1, yMax = 2.6, yMin = 0);
    Modelica.Blocks.Math.Add3 heat(k2 = -1, k3 = -1);
    Modelica.Blocks.Continuous.TransferFunction plant(b = {1}, a = {0.3, 1.2, 1});
    Modelica.Blocks.Logical.Hysteresis thermostat(uLow = 1.6, uHigh = 1.9);
    Modelica.Blocks.Logical.Timer timer;
    Modelica.Blocks.Math.BooleanToReal cooler(realTrue = 0.7);
    Modelica.Blocks.Nonlinear.Limiter boost(uMax = 0.5, uMin = 0);
    Real clock = time;
equation
    connect(target.y, pid.u_s); connect(plant.y, pid.u_m); connect(pid.y, heat.u1);
    connect(heat.y, plant.u); connect(plant.y, thermostat.u); connect(thermostat.y, timer.u);
    connect(thermostat.y, cooler.u); connect(cooler.y, heat.u2);
    connect(timer.y, boost.u); connect(boost.y, heat.u3);
    annotation(experiment(StopTime = 12, Tolerance = 1e-7));
"""


@pytest.fixture(autouse=True)
def standard_library(write, monkeypatch):
    if Library(write("")).file_named("Modelica") is None:
        pytest.skip("the Modelica Standard Library is not installed")
    monkeypatch.setenv("PYRETQSS_CFLAGS", "-O0")


def test_a_control_loop_with_limits_hysteresis_and_a_timer_agrees_with_omc(write):
    if not compiler.find_omc():
        pytest.skip("OpenModelica's omc is not installed")
    path = write(LOOP)
    options = {
        "record": ["plant.y", "pid.y", "timer.y", "thermostat.y", "clock"],
        "interval": 0.0731,
    }
    ours, theirs = (pyretqss.run(path, backend=b, **options) for b in ("qss", "openmodelica"))
    assert abs(np.diff(ours["thermostat.y"])).sum() >= 4
    assert ours["pid.y"].max() == 2.6
    for name in options["record"]:
        np.testing.assert_allclose(ours[name], theirs[name], 0, 1e-3, err_msg=name)


def test_the_drive_of_the_library_s_first_example_ends_where_it_should(write):
    result = pyretqss.run(write("extends Modelica.Blocks.Examples.PID_Controller;"))
    assert result["inertia1.phi"][-1] == pytest.approx(1.83634, abs=1e-3)  # as omc 1.27.1 gives


def test_tables_run_on_the_library_s_own_c(write):
    model = """
        Modelica.Blocks.Sources.CombiTimeTable table(table = [0, 0; 1, 2; 1, 5; 3, 1]);
        Modelica.Blocks.Continuous.Integrator area;
    equation
        connect(table.y[1], area.u);
    """
    result = pyretqss.run(write(model), stop=3, rtol=1e-6)
    assert result["area.y"][-1] == pytest.approx(7, abs=1e-4)
