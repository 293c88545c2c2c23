"""Which models run as islands, and that threads change no bit."""

import numpy as np
import pytest

import pyretqss
from pyretqss.compiler import tasks
from pyretqss.ir.traversal import walk

DUST = """
model Dust
  import retQSS;
  constant Integer N = 700;
  Real x[N], y[N], z[N], vx[N], vy[N], vz[N], fan;
  discrete Real ux, uy, uz, _, heat, seen, next, speed, total, wake[N];
initial algorithm
  _ := geometry_gridSetUp(4, 3, 2, 1);
  for i in 1:N loop
    (x[i], y[i], z[i]) := volume_randomPoint(geometry_randomVolumeID());
    (vx[i], vy[i], vz[i]) := randomVectorWithNorm(1);
    wake[i] := random(0, 1);
  end for;
  _ := particle_setUp(N, "dust");
  next := 0.7;
equation
  der(fan) = cos(time);
  for i in 1:N loop
    der(x[i]) = vx[i]; der(y[i]) = vy[i]; der(z[i]) = vz[i];
    der(vx[i]) = 0.1 * fan - 0.1 * vx[i]; der(vy[i]) = 0; der(vz[i]) = 0;
  end for;
algorithm
  for i in 1:N loop
    when time > particle_nextCrossingTime(i, x[i], y[i], z[i], vx[i], vy[i], vz[i]) then
      _ := volume_addProperty(particle_currentVolumeID(i), "deposit", vx[i]);
      heat := heat + vy[i] * vy[i];
      if particle_currentVolumeID(i) == 0 then
        (ux, uy, uz) := particle_reflectiveBounce(i);
        reinit(vx[i], ux); reinit(vy[i], uy); reinit(vz[i], uz);
      end if;
      // SHARE
    end when;
    when time > wake[i] then
      reinit(vz[i], random(-1, 1));
      wake[i] := time + random(0.5, 1);
    end when;
  end for;
  when time > next then
    next := next + 0.7;
    seen := volume_getProperty(1, "deposit") + heat;
    speed := 1 + 0.1 * sin(time);
    for i in 1:N loop
      ux := speed * vy[i];
      reinit(vy[i], ux);
      total := total + ux;
    end for;
  end when;
  annotation(experiment(MMO_Solver = QSS2, StopTime = 8, MMO_OutputType = CI_Sampled,
    MMO_Period = {1}, MMO_Output = {x, vz, heat, seen, total}));
end Dust;
"""


def has_islands(plan):
    return any(family.is_island for family in plan.families)


def test_scratch_sums_and_own_streams_leave_particles_independent(plan_of):
    plan = plan_of(DUST)
    members = tuple(member.task for family in plan.families for member in family.members)
    assert has_islands(plan)
    assert [
        part.is_independent for part in walk(members) if isinstance(part, tasks.ParallelLoop)
    ] == [True]


@pytest.mark.parametrize(
    "statement",
    [
        "reinit(vz[i], heat);",
        '_ := volume_getProperty(1, "deposit");',
        '_ := volume_setProperty(1, "last", i);',
        "reinit(vz[i], ux);",
        "wake[1] := time;",
        "reinit(vz[i], x[1]);",
        "_ := volume_countParticlesInside(1);",
        "if x[i] > 3 then terminate(); end if;",
    ],
)
def test_anything_shared_calls_for_the_queue(plan_of, statement):
    assert not has_islands(plan_of(DUST.replace("// SHARE", statement)))


def test_threads_change_no_bit(simulate):
    lone, *others = (
        simulate(DUST, threads=threads, seed=4, crossings=True, volume_properties=["deposit"])
        for threads in (1, 2, 5)
    )
    for other in others:
        assert np.array_equal(lone.values, other.values, equal_nan=True)
        assert np.array_equal(lone.crossings, other.crossings)
        deposits = (each.volume_properties["deposit"] for each in (lone, other))
        assert np.array_equal(*deposits, equal_nan=True)
    assert lone.statistics["crossings"] == len(lone.crossings) > 5000


def test_islands_agree_with_the_queue(simulate):
    islands = simulate(DUST)
    queue = simulate(DUST.replace("// SHARE", "_ := volume_countParticlesInside(1);"))
    assert np.array_equal(islands["x"], queue["x"])
    assert islands["seen"] == pytest.approx(queue["seen"], rel=1e-12)
    assert islands.statistics["events"] == queue.statistics["events"]


def test_the_output_interval_changes_no_trajectory(simulate):
    coarse, fine = (simulate(DUST, interval=interval) for interval in (8, 0.01))
    assert np.array_equal(coarse["x"][-1], fine["x"][-1])


ROOMS = """
model Rooms
  import retQSS;
  constant Integer N = 15, M = 4;
  Real x[N], y[N], z[N], vx[N], vy[N], vz[N], dose[N], breath[N], level[M], use[M], crowding[N];
  Real shown[M];
  discrete Real _, gust, next, read;
initial algorithm
  _ := geometry_gridSetUp(M, 1, 1, 1);
  for i in 1:N loop
    x[i] := 0.5; y[i] := 0.5; z[i] := 0.5; vx[i] := i / 10;
  end for;
  for m in 0:M loop _ := volume_setProperty(m, "wind", 0); end for;
  _ := particle_setUp(N, "rooms");
  next := 1;
equation
  for m in 1:M loop
    der(level[m]) = m;
    der(use[m]) = volume_countParticlesInside(m);
    shown[m] = volume_setProperty(m, "level", level[m]);
  end for;
  for i in 1:N loop
    der(x[i]) = vx[i]; der(y[i]) = vy[i]; der(z[i]) = vz[i];
    der(vx[i]) = 0; der(vy[i]) = 0; der(vz[i]) = 0;
    der(dose[i]) = volume_getProperty(particle_currentVolumeID(i), "level");
    der(crowding[i]) = volume_countParticlesInside(particle_currentVolumeID(i));
    der(breath[i]) = volume_getProperty(particle_currentVolumeID(i), "wind");
  end for;
algorithm
  when time > next then
    _ := volume_setProperty(2, "wind", 3);
    read := volumeNeighborhood_getNeighborProperty(1, 2, "level");
  end when;
  annotation(experiment(MMO_Solver = QSS2, StopTime = 2, MMO_OutputType = CI_Sampled));
end Rooms;
"""


def test_derivatives_follow_properties_through_sets_and_crossings(simulate):
    result = simulate(ROOMS, record=["*"], volume_properties=["level"])
    t = (np.arange(200_000) + 0.5) * 1e-5
    room = np.floor(0.5 + np.outer(np.arange(1, 16) / 10, t)) + 1
    assert result["dose"][-1] == pytest.approx((room * t).sum(axis=1) * 1e-5, abs=1e-4)
    assert result["breath"][-1] == pytest.approx(
        3e-5 * ((room == 2) & (t > 1)).sum(axis=1), abs=1e-4
    )
    counts = np.array([(room == m).sum(axis=0) for m in range(1, 5)])
    crowding = np.take_along_axis(counts, room.astype(int) - 1, axis=0)
    assert result["use"][-1] == pytest.approx(counts.sum(axis=1) * 1e-5, abs=1e-3)
    assert result["crowding"][-1] == pytest.approx(crowding.sum(axis=1) * 1e-5, abs=1e-3)
    assert result["read"][-1] == 2
    assert result.volume_properties["level"][-1].tolist() == [2, 4, 6, 8]


def test_a_change_from_outside_reaches_the_islands():
    with pyretqss.Simulation("BouncingBalls", {"N": 300, "obstacles": 0}, threads=2) as simulation:
        simulation.advance(1.0)
        simulation["ball[200].position"] = (2.5, 2.5, 2.5)
        simulation["ball[200].velocity"] = (0, 0, 1)
        simulation.advance(5.0)
        assert simulation["ball[200].position"].tolist() == [2.5, 2.5, 3.5]
        assert simulation["ball[200].volume"] == 1 + 3 + 5 * (2 + 5 * 2)
