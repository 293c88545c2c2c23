"""The short cuts for particles that are kicked: sums over whole batches, and leeway."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyretqss
from pyretqss.compiler.analysis.plan import Plan
from pyretqss.compiler.c.model import generate
from pyretqss.frontends import modelica

SUMS = """
model Sums
  import RetQSS.ParticleNeighborhoods.*;
  parameter Integer N = 300;
  inner RetQSS.World world(particles = N);
  Dot dot[N](id = 1:N);

  function weighted
    extends Kernel;
    input Real weight;
  algorithm
    result.value := weight*(offset + velocity);
    result.counts := mod(neighbor, 3) > 0.5;
  end weighted;

  impure function ownLoop "Five totals, one that starts at 7, over all but the last neighbour"
    input RetQSS.WorldHandle world;
    input Integer particle;
    output Real totals[5] = {7, 0, 0, 0, 0};
  protected
    Real x[3];
  algorithm
    for i in 1:gatherWithin(world, particle, 0.15, true) - 1 loop
      x := gatheredPosition(world, i);
      totals[1] := totals[1] - x[1];
      totals[2:4] := totals[2:4] + x;
      totals[5] := totals[5] + 1;
    end for;
  end ownLoop;

  impure function lastOne "No sum: a turn's value outlives it"
    input RetQSS.WorldHandle world;
    input Integer particle;
    output Real last = 0;
    output Real count = 0;
  algorithm
    for i in 1:gatherWithin(world, particle, 0.15, true) loop
      last := gatheredID(world, i);
      count := count + 1;
    end for;
  end lastOne;

  model Dot
    extends RetQSS.Particle(walls = RetQSS.Walls.Periodic);
    discrete Real same[3], own[3], totals[5], last;
    Integer count;
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 0);
    velocity := RetQSS.Random.vectorWithNorm(world.handle, id, 0.001);
  algorithm
    when sample(1, 1) then
      (same, count) :=
        forEachWithin(world.handle, id, 0.15, function weighted(weight = time), true);
    end when;
    when sample(1, 1) then
      own := forEachWithin(world.handle, id, 0.15, function weighted(weight = div(id, 10)), true);
    end when;
    when sample(1, 1) then
      totals := ownLoop(world.handle, id);
    end when;
    when sample(1, 1) then
      last := lastOne(world.handle, id);
    end when;
  equation
    der(velocity) = zeros(3);
  end Dot;
end Sums;
"""


def test_sums_over_neighbours_equal_brute_force(simulate, model_file):
    names = ["position", "velocity", "same", "own", "totals", "last", "count"]
    result = simulate(SUMS, stop=8, interval=1, record=[f"dot.{name}" for name in names])
    code = generate(Plan(modelica.load(model_file(SUMS), {}), "QSS2"))
    assert code.model.count("RQ_KERNEL_MAP") == 3
    ids = np.arange(1, 301)
    for time in range(1, 9):
        found = {name: result[f"dot.{name}"][time] for name in names}
        offsets = found["position"][None] - found["position"][:, None]
        offsets -= np.round(offsets)
        near = (np.linalg.norm(offsets, axis=2) <= 0.15) & (ids != ids[:, None])
        counted = near & (ids % 3 > 0)
        total = np.einsum("ij,ijk->ik", counted, offsets + found["velocity"])
        assert_allclose(found["same"], time * total, atol=1e-12)
        assert_allclose(found["own"], (ids // 10)[:, None] * total, atol=1e-12)
        assert_array_equal(found["count"], counted.sum(axis=1))
        assert_array_equal(found["last"], (near * ids).max(axis=1))
        earlier = near & (ids != found["last"][:, None])
        places = earlier @ found["position"]
        wanted = np.column_stack([7 - places[:, 0], places, earlier.sum(axis=1)])
        assert_allclose(found["totals"], wanted, atol=1e-12)


WALK = """
model Walk "Kicked at uneven times, and now and then moved"
  parameter Integer N = 12;
  parameter String mesh = "";
  inner RetQSS.World world(meshFile = mesh, particles = N);
  Dot dot[N](id = 1:N);
  model Dot
    extends RetQSS.Particle(walls = RetQSS.Walls.Reflect);
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 0);
  equation
    der(velocity) = zeros(3);
    when {sample(0.1, 0.1), sample(0.03, 0.71)} then
      for k in 1:3 loop
        reinit(velocity[k], 0.95*pre(velocity[k]) + 0.05*sin(id*k*time));
      end for;
    end when;
    when sample(2.55, 5) then
      reinit(position[1], 3 - pre(position[1]));
    end when;
  end Dot;
end Walk;
"""

# The same on parabolas. For a while the pushes stop, so that none comes when it is expected.
SWAY = WALK.replace(
    "  equation\n    der(velocity) = zeros(3);",
    """  equation
    der(velocity) = push;
    when sample(0.01, 0.07) and (time < 2 or time > 3) then
      push = {0.3*cos(id*k*time) for k in 1:3};
    end when;""",
).replace("  initial algorithm", "    discrete Real push[3];\n  initial algorithm")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (WALK, "voxel"),
        (WALK, "tetrahedron"),
        (WALK, "hexahedron"),
        (SWAY, "voxel"),
        (SWAY, "tetrahedron"),
    ],
    ids=lambda value: {WALK: "lines", SWAY: "parabolas"}.get(value),
)
def test_kicked_particles_cross_the_faces_that_the_plain_engine_finds(
    simulate, tmp_path, kind, text
):
    jitter = 0 if kind == "voxel" else 0.2
    pyretqss.Mesh.box((3, 3, 3), kind=kind, jitter=jitter).save(tmp_path / "mesh.vtk")
    options = {"stop": 15, "crossings": True}
    if text is SWAY:
        options.update(stop=5, method="QSS3")  # which is exact here on both engines
    compiled, plain = (
        simulate(text, {"mesh": str(tmp_path / "mesh.vtk")}, backend=backend, **options).crossings
        for backend in ("qss", "python")
    )
    assert len(plain) > 15
    for name in ("particle", "face", "to_volume"):
        assert_array_equal(compiled[name], plain[name])
    assert_allclose(compiled["time"], plain["time"], atol=1e-9)
