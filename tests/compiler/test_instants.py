"""Instants that differ only by rounding are one."""

import pytest

TICKS = """
model Ticks
  Boolean tick = sample(0.25, 0.5);
  output Integer rises, falls, tenths, both, last;
equation
  when tick then rises = pre(rises) + 1; end when;
  when not tick then falls = pre(falls) + 1; end when;
  when sample(0.1, 0.1) then tenths = pre(tenths) + 1; end when;
  when sample(0, 0.1) and sample(0, 0.3) then both = pre(both) + 1; end when;
  when time >= 0.7 then last = 1; end when;
end Ticks;
"""


@pytest.mark.parametrize(
    ("stop", "counts"),
    [(0.3, [1, 1, 3, 2, 0]), (0.7, [1, 1, 7, 3, 1]), (9.95, [20, 20, 99, 34, 1])],
)
def test_no_tick_is_lost_to_rounding(simulate, stop, counts):
    result = simulate(TICKS, stop=stop, interval=0.1)
    assert [result[name][-1] for name in ("rises", "falls", "tenths", "both", "last")] == counts
    rows = len(result.time) - (stop == 9.95)
    assert result["tenths"][:rows].tolist() == list(range(rows))
