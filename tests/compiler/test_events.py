"""Events: when they fire, in what order, and what they see."""

import numpy as np
import pytest

from pyretqss.errors import SimulationError

BALL = """
model Ball
  parameter Real e = 1;
  Real h(start = 1), v(start = 0);
  Integer bounces(start = 0);
equation
  der(h) = v;
  der(v) = -10;
  when h < 0 then
    reinit(v, -e * pre(v));
    reinit(h, h);
    bounces = pre(bounces) + 1;
  end when;
end Ball;
"""


def test_reinit_adds_no_error(simulate):
    fall = np.sqrt(0.2)
    options = {"method": "QSS3", "rtol": 1e-2, "atol": 1e-2, "record": ["h", "v", "bounces"]}
    result = simulate(BALL, stop=2e4 * fall, **options)
    assert result["bounces"][-1] == 10_000
    assert np.abs(10 * result["h"] + result["v"] ** 2 / 2 - 10).max() < 1e-6


SEMANTICS = """
model Semantics
  parameter Integer N = 13;
  Real x(start = 0), a(start = 1), b(start = 2), spin[N](start = 1:N);
  Integer fromZero, neverFalse, ticks, late, later, first, second, either, switches, atStart, steps;
  Integer each_[N], pairs[N];
  discrete Real when_, copy, source, next(start = 0.3);
  Boolean tick = sample(0, 0.25), tock = pre(tick), hot(start = false);
  Integer level = integer(4 * x);
equation
  der(x) = 1;
  der(a) = 0;
  der(b) = 0;
  hot = sin(10 * time) > 0.5 or pre(hot) and sin(10 * time) > -0.5;
  when x > 0 then fromZero = pre(fromZero) + 1; end when;
  when x >= 0 then neverFalse = pre(neverFalse) + 1; end when;
  when tick then copy = source; end when;
  when tick then source = time; ticks = pre(ticks) + 1; end when;
  when pre(tick) then late = ticks; end when;
  when pre(tock) then later = pre(late); end when;
  when time >= 0.5 then first = 1; elsewhen time >= 0.5 or time > 0.7 then first = 2; end when;
  when first > 0 then second = pre(first) + 10; end when;
  when {x > 0.1, x > 0.2} then either = pre(either) + 1; end when;
  when change(hot) then switches = pre(switches) + 1; end when;
  when initial() then atStart = 7; end when;
  when change(level) then steps = pre(steps) + level - pre(level); end when;
  when x * x * exp(x) > 0.5 then when_ = time; end when;
  when time >= pre(next) then next = pre(next) + 0.3; end when;
  when time > 0.4 then reinit(a, b); end when;
  when time > 0.4 then reinit(b, a); end when;
  for i in 1:N loop
    der(spin[i]) = 0;
    when sample(0.5, 1) then reinit(spin[i], spin[mod(i, N) + 1]); end when;
    when sample(0, 1 / i) then each_[i] = pre(each_[i]) + 1; end when;
    when tick and mod(i, 2) == 0 then pairs[i] = pre(pairs[i]) + 1; end when;
  end for;
end Semantics;
"""


@pytest.fixture(scope="module")
def end(simulate):
    result = simulate(SEMANTICS, stop=1.09, record=["*"])
    return lambda name: result[name][-1].tolist()


def test_a_crossing_at_the_start_fires_once(end):
    assert (end("fromZero"), end("neverFalse"), end("atStart")) == (1, 0, 7)


def test_equations_in_different_whens_are_sorted(end):
    assert (end("ticks"), end("copy"), end("late")) == (5, 1, 5)


def test_each_pre_of_a_chain_waits_a_round(end):
    assert end("later") == 5


def test_the_first_branch_wins_and_pre_holds_for_the_round(end):
    assert (end("first"), end("second")) == (1, 10)


def test_each_condition_of_a_vector_fires(end):
    assert end("either") == 2


def test_change_follows_hysteresis_and_rounding(end):
    assert (end("switches"), end("steps")) == (4, 4)


def test_a_nonlinear_condition_is_found_to_rounding(end):
    t = end("when_")
    assert t * t * np.exp(t) == pytest.approx(0.5, abs=1e-12)


def test_a_timer_that_moves_itself_on(end):
    assert end("next") == pytest.approx(1.2)


def test_reinits_of_one_round_see_the_old_values(end):
    assert (end("a"), end("b")) == (2, 1)
    assert end("spin") == [*range(2, 14), 1]


def test_samples_for_each_index(end):
    assert end("each_") == [int(1.09 * i) + 1 for i in range(1, 14)]
    assert end("pairs") == [5 * (i % 2 == 0) for i in range(1, 14)]


CLASSIC = """
model Timers
  constant Integer N = 3;
  Real x;
  discrete Real never, own, poke, other, log, seen, fired[N], next[N], scratch;
initial algorithm
  own := 0.25; poke := 0.6; other := 1e20;
  for i in 1:N loop next[i] := 0.5; end for;
equation
  der(x) = 1;
algorithm
  when time > never then log := 1e6; end when;
  when time > own then own := own + 0.25; end when;
  when time > other then log := 10 * log + 9; seen := time; other := 1e20; end when;
  when time > poke then other := time; reinit(x, 5); scratch := x; reinit(x, scratch + 1); end when;
  for i in 1:N loop
    when time > next[i] then log := 10 * log + i; fired[i] := fired[i] + 1; end when;
  end for;
  when x > 6.3 then terminate(); end when;
  annotation(experiment(MMO_Solver = QSS2, StopTime = 2, MMO_OutputType = CI_Sampled));
end Timers;
"""


def test_classic_timers_run_in_order_and_reinit_acts_at_once(simulate):
    result = simulate(CLASSIC, record=["*"])
    assert result.time[-1] == pytest.approx(0.9)
    assert [result[name][-1] for name in ("log", "seen", "own")] == [1239, 0.6, 1]
    assert result["fired"][-1].tolist() == [1, 1, 1]


def test_a_row_for_each_change(simulate):
    result = simulate(CLASSIC, record=["own"], per_change=True)
    assert result.time.tolist() == pytest.approx([0, 0.25, 0.5, 0.75, 0.9])
    assert result["own"].tolist() == [0.25, 0.5, 0.75, 1, 1]


def test_pairs_in_a_triangular_loop_collide(simulate):
    result = simulate(
        """
        model Cradle
          constant Integer N = 14;
          Real x[N], v[N];
          discrete Real kept;
        initial algorithm
          for i in 1:N loop x[i] := 2 * i; end for;
          v[1] := 1;
        equation
          for i in 1:N loop der(x[i]) = v[i]; der(v[i]) = 0; end for;
        algorithm
          for i in 1:N loop
            for j in i + 1:N loop
              when x[j] - x[i] < 1 then
                kept := v[i]; reinit(v[i], v[j]); reinit(v[j], kept);
              end when;
            end for;
          end for;
          annotation(experiment(MMO_Solver = QSS2, StopTime = 20, MMO_OutputType = CI_Sampled));
        end Cradle;
        """
    )
    assert result["x"][-1] == pytest.approx([*range(3, 29, 2), 35])
    assert result.statistics["events"] == 13


FAULTS = """
model Faults
  parameter Integer fault = 0, N = 13;
  Real x[N](each start = 1), slide(start = 1), burst(start = 1);
  Integer k(start = 1);
equation
  for i in 1:N loop
    der(x[i]) = if fault == 1 and i == 5 then sqrt(0.25 - time) else x[k] - 1;
  end for;
  der(slide) = if fault <> 2 then 0 elseif slide > 0 then -1 else 1;
  der(burst) = if fault == 3 then burst ^ 2 else 0;
  when time > 0.5 then k = if fault == 4 then 99 else 2; end when;
  assert(fault <> 5 or time < 0.75, "too late by " + String(k));
end Faults;
"""


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (1, r"Faults.mo:8: at time 0.25.*sqrt\(-.*\) is undefined"),
        (2, r"Faults.mo:10: at time 1: an endless run of events at one instant"),
        (3, r"Faults.mo:11: at time (1|0.99).*burst"),
        (4, r"Faults.mo:8: at time 0.5: index 99 of x is outside 1..13"),
        (5, r"Faults.mo:13: at time 0.75: assertion failed: too late by 2"),
    ],
)
def test_a_failure_names_its_line_time_and_cause(simulate, fault, message):
    with pytest.raises(SimulationError, match=message):
        simulate(FAULTS, {"fault": fault}, stop=2)


def test_a_particle_changes_volume_only_when_its_reinit_acts(simulate):
    result = simulate(
        """
        model Leap
          inner RetQSS.World world(cells = {3, 1, 1}, particles = 2);
          Leaper leaper[2](id = 1:2);
          model Leaper
            extends RetQSS.Particle(position(start = {0.5, 0.5, 0.5}));
            Integer before, after;
          equation
            der(velocity) = zeros(3);
            when sample(1, 9) then reinit(position[1], 2.5); end when;
            when sample(id / id, 9) then before = volume; end when;
            when sample(1.5, 9) then after = volume; end when;
          end Leaper;
        end Leap;
        """,
        stop=2,
        record=["leaper.before", "leaper.after"],
    )
    assert result.values[-1].tolist() == [1, 1, 3, 3]


INELASTIC = """
model Inelastic
  parameter Real e = 0.7, ground = 0, edge_ = 1e9;
  parameter Boolean rests = false;
  Real h(start = ground + 1), v, rebound;
  Boolean flying(start = true), impact;
equation
  impact = h <= ground;
  der(h) = v;
  der(v) = if flying then -9.81 else 0;
  when {rests and impact and v <= 0, impact and time < edge_} then
    rebound = if edge(impact) then -e*pre(v) else 0;
    flying = rebound > 0;
    reinit(v, rebound);
  end when;
end Inelastic;
"""


@pytest.mark.parametrize("ground", [0, 3, 1e3])
@pytest.mark.parametrize("e", [0.1, 0.5, 0.7, 0.95])
def test_bounces_that_pile_up_end_in_rest_or_in_a_message(simulate, e, ground):
    parameters = {"e": e, "ground": ground}
    result = simulate(INELASTIC, parameters | {"rests": True}, stop=30)
    assert (result["h"][-1], result["v"][-1]) == pytest.approx((ground, 0), abs=1e-9)
    with pytest.raises(SimulationError, match=r"Inelastic.mo:\d+: .*piling up") as failure:
        simulate(INELASTIC, parameters, stop=30)
    limit = (2 / 9.81) ** 0.5 * (1 + e) / (1 - e)
    assert float(str(failure.value).split("at time ")[1].split(":")[0]) == pytest.approx(
        limit, 1e-2
    )


def test_a_ball_may_fall_off_an_edge_after_some_bounces(simulate):
    assert simulate(INELASTIC, {"edge_": 2.5}, stop=5)["h"][-1] < -20
