"""Diodes switch once a switching, even where the quantum is far above the current that leaks."""

import numpy as np
import pytest

BLOCKS = """
model Blocks
  Real amps(start = 5), v(start = 0);
  discrete Real ohms(start = 1e-5), switches;
equation
  1e-4 * der(amps) = -v - ohms * amps;
  1e-4 * der(v) = amps;
algorithm
  when amps > 0 then ohms := 1e-5; switches := switches + 1;
  elsewhen amps < 0 then ohms := 1e5; switches := switches + 1;
  end when;
  annotation(experiment(MMO_Solver = LIQSS2, MMO_Output = {amps, v, switches}, StopTime = 1e-3,
    Tolerance = {1e-3}, AbsTolerance = {1e-3}));
end Blocks;
"""
CUK = """
model Cuk
  parameter Real C = 1e-4, L = 1e-4, R = 10, U = 24, T = 1e-4, on = 1e-5, off = 1e5;
  discrete Real Rd(start = 1e5), Rs(start = 1e-5), next(start = T), last, switches;
  Real uC1, uC, iL1, iL, iD;
equation
  iD = (Rs * (iL + iL1) - uC1) / (Rd + Rs);
  der(iL1) = (U - uC1 - iD * Rd) / L;
  der(uC1) = (iD - iL) / C;
  der(iL) = (-uC - iD * Rd) / L;
  der(uC) = (iL - uC / R) / C;
algorithm
  when time > next then last := next; next := next + T; Rs := on; end when;
  when time - last - 0.25 * T > 0 then Rs := off; end when;
  when iD > 0 then Rd := on; switches := switches + 1;
  elsewhen iD < 0 then Rd := off; switches := switches + 1;
  end when;
  annotation(experiment(MMO_Solver = LIQSS2, MMO_Output = {uC, switches}, StopTime = 0.00499,
    Tolerance = {1e-3}, AbsTolerance = {1e-3}));
end Cuk;
"""
RECTIFIER = """
model Rectifier
  Real amps, volts;
  Real ohms = if amps > 0 then 1e-5 else 1e7;
  output Integer switches;
equation
  1e-3 * der(amps) = 311 * sin(314.159 * time) - ohms * amps - volts;
  1e-3 * der(volts) = amps - volts / 10;
  when {amps > 0, not amps > 0} then switches = pre(switches) + 1; end when;
  annotation(experiment(StopTime = 0.099, Tolerance = 1e-3));
end Rectifier;
"""


@pytest.mark.parametrize("method", ["LIQSS2", "QSS2", "auto"])
def test_a_diode_blocks_once(simulate, method):
    result = simulate(BLOCKS, method=method, interval=1e-4)
    assert result["switches"][-1] == 1
    assert result["v"][-1] == pytest.approx(5, rel=1e-3)
    assert np.abs(result["amps"][2:] + 5e-5).max() < 5e-5


@pytest.mark.parametrize(("text", "count"), [(CUK, 100), (RECTIFIER, 10)], ids=["cuk", "rectifier"])
@pytest.mark.parametrize("method", ["LIQSS2", "auto"])
def test_a_converter_switches_twice_a_period(simulate, text, count, method):
    assert simulate(text, method=method, interval=1e-3)["switches"][-1] == count
