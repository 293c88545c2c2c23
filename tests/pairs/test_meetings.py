"""Entering and leaving a distance, and neighbours in equations, against brute force."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pyretqss
from pyretqss.errors import PyretqssError, PyretqssWarning


def meetings_by_brute_force(x, v, within, stop, periods=(0, 0, 0)):
    """Of straight flights. Each periodic image has its own stretch, and those that touch join."""
    laps = [np.arange(-6, 7) * period if period else [0] for period in periods]
    images = np.array(list(itertools.product(*laps)))
    rows = []
    for i, j in itertools.combinations(range(len(x)), 2):
        r, u = x[j] - x[i] + images, v[j] - v[i]
        b, c = r @ u, (r * r).sum(axis=1) - within**2
        root = np.sqrt((square := b * b - (u @ u) * c)[square > 0])
        spans = np.c_[-b[square > 0] - root, -b[square > 0] + root] / (u @ u)
        own = []
        for start, end in sorted(np.clip(spans, 0, stop).tolist()):
            if own and start <= own[-1][3]:
                own[-1][3] = max(own[-1][3], end)
            elif end > start:
                own.append([i + 1, j + 1, start, end])
        rows += own
    return np.array(sorted(rows))


def as_rows(table):
    return np.array(sorted(table.tolist()))


@pytest.mark.parametrize("size", [(8, 8, 8), (12, 12, 1)], ids=["cube", "thin"])
def test_the_log_of_meetings_equals_brute_force(size, tmp_path):
    random = np.random.default_rng(1)
    x, v = random.uniform(0, size, (60, 3)), random.normal(size=(60, 3)) * [1, 1, 0.1]
    model = pyretqss.Model("Walk", stop=6)
    model.world(size=size)
    walker = model.particles("walker", position=x, velocity=v, walls="periodic")
    walker.state("exposure")
    walker.discrete("together", output=True)
    near = walker.pairs("near", within=1.3, log=True)
    began = near.state("began", -1)
    walker.derivative("exposure")(lambda p: near.count(p))

    @near.on_enter
    def meet(p, q):
        began[p, q] += 1 + model.time

    @near.on_leave
    def part(p, q):
        p.together += model.time - began[q, p]
        q.together += model.time - near.since(p, q)

    result = pyretqss.run(model, output=tmp_path / "walk.npz")
    expected = meetings_by_brute_force(x, v, 1.3, 6, size)
    assert len(expected) > 100
    assert as_rows(result.tables["near"]) == pytest.approx(expected, abs=1e-11)
    assert (
        pyretqss.Result.load(tmp_path / "walk.npz").tables["near"] == result.tables["near"]
    ).all()
    for name, rows in (("exposure", expected), ("together", expected[expected[:, 3] < 6])):
        ids, lengths = rows[:, :2].astype(int).ravel() - 1, np.repeat(rows[:, 3] - rows[:, 2], 2)
        assert result[f"walker.{name}"][-1] == pytest.approx(
            np.bincount(ids, lengths, 60), abs=1e-9
        )


def test_curved_paths_meet_and_a_removal_or_a_jump_ends_a_meeting():
    model = pyretqss.Model("Swing", start=1, stop=11, rtol=1e-10)
    model.world(size=20)
    x = [[7, 10, 10], [10, 10, 10], [10, 10.5, 10], [10, 9.5, 10]]
    bob = model.particles("bob", position=x)
    bob.acceleration(lambda p: (10 - p.position) * np.array([1, 0, 0]))
    bob.pairs("near", within=0.6, log=True)

    @model.at(2)
    def clear():
        bob[2].remove()
        bob[3].position = [10, 2, 10]

    passing = np.arcsin(0.2)
    middles = 1 + np.pi * np.array([0.5, 1.5, 2.5])
    expected = [[1, 2, t - passing, t + passing] for t in middles] + [[2, 3, 1, 2], [2, 4, 1, 2]]
    assert as_rows(pyretqss.run(model).tables["near"]) == pytest.approx(
        np.array(expected), abs=1e-7
    )


MODELICA = """
model Passing
  import RetQSS.Pairs;
  import RetQSS.ParticleNeighborhoods.{Kernel, countWithin, forEachWithin};
  inner RetQSS.World world(cells = {1, 1, 1}, size = {2, 2, 2}, particles = 3);
  function push
    extends Kernel;
  algorithm
    result.value := -1000 * max(0.1 - distance, 0) * offset / distance;
  end push;
  model Ball
    extends RetQSS.Particle;
    Integer close(start = 0, fixed = true), met(start = 0, fixed = true);
    discrete Real at(start = -1, fixed = true);
  initial algorithm
    Pairs.watch(world.handle, "wide", id, 1.5, false);
  equation
    der(velocity) = forEachWithin(world.handle, id, 0.4, push);
    when countWithin(world.handle, id, 0.1, false) > 0 then
      close = pre(close) + 1;
      at = time;
    end when;
    when Pairs.entered(world.handle, "wide", id) then
      met = pre(met) + Pairs.partner(world.handle, id);
    end when;
  end Ball;
  Ball ball[3](id = 1:3, position(start = {{0.5, 1, 1}, {1.5, 1, 1}, {1, 1.9, 1}}),
    velocity(start = {{1, 0, 0}, {-1, 0, 0}, {0, 0, 0}}));
end Passing;
"""


@pytest.mark.parametrize("method", ["auto", "QSS2"])
def test_modelica_sees_each_neighbour_come_and_go(tmp_path, method):
    (file := tmp_path / "Passing.mo").write_text(MODELICA)
    names = ["ball.velocity", "ball.close", "ball.met", "ball.at"]
    velocity, close, met, at = map(
        pyretqss.run(file, method=method, record=names).__getitem__, names
    )
    assert velocity[-1, :, 0] == pytest.approx([-1, 1, 0], abs=2e-4)
    assert (close[-1].tolist(), met[-1].tolist()) == ([1, 1, 0], [5, 4, 3])
    assert at[-1] == pytest.approx([0.45, 0.45, -1])


def test_a_sum_over_neighbours_in_an_equation_follows_the_tolerance():
    random = np.random.default_rng(2)
    lattice = 0.5 + np.array(list(itertools.product(range(3), repeat=3)))
    x, v = lattice + random.uniform(-0.1, 0.1, (27, 3)), random.normal(size=(27, 3))
    model = pyretqss.Model("Soft", stop=1, rtol=1e-7)
    model.world(size=3)
    atom = model.particles("atom", position=x, velocity=v, walls="periodic")

    @atom.acceleration
    def force(p):
        return sum(-30 * (0.9 - q.distance) * q.offset for q in p.neighbors(0.9)) + np.zeros(3)

    @atom.output
    def overlap(p):
        return sum(0.9 - q.distance for q in p.neighbors(0.9))

    def overlaps(x):
        offsets = (x[None] - x[:, None] + 1.5) % 3 - 1.5
        return offsets, np.maximum(0.9 - np.linalg.norm(offsets, axis=2), 0) * (1 - np.eye(27))

    def rates(_, y):
        offsets, depths = overlaps(y[:81].reshape(27, 3))
        return np.r_[y[81:], -30 * np.einsum("ij,ijk->ik", depths, offsets).ravel()]

    exact = solve_ivp(rates, (0, 1), np.r_[x.ravel(), v.ravel()], rtol=1e-10, atol=1e-11).y[:, -1]
    result = pyretqss.run(model, interval=1)
    assert result["atom.velocity"][-1].ravel() == pytest.approx(exact[81:], abs=1e-4)
    depths = overlaps(exact[:81].reshape(27, 3))[1].sum(axis=1)
    assert depths.any()
    assert result["atom.overlap"][-1] == pytest.approx(depths, abs=1e-4)


def test_walkers_meet_once_in_a_long_run_and_the_plain_engine_warns():
    model = pyretqss.Model("Far", stop=600)
    model.world(size=1000)
    walker = model.particles(
        "walker", position=[[198, 5, 5], [802, 5, 5]], velocity=[[1, 0, 0], [-1, 0, 0]]
    )
    walker.discrete("met", -1, output=True)

    @walker.when(lambda p: len(p.neighbors(2)) > 0)
    def meet(p):
        for _ in p.neighbors(2):
            p.met = model.time

    assert pyretqss.run(model)["walker.met"][-1] == pytest.approx([301, 301])
    with pytest.warns(PyretqssWarning, match="may miss a neighbour"):
        pyretqss.run(model, backend="python")
    walker.pairs("near", within=2)
    with (
        pytest.raises(PyretqssError, match="need the compiled engine"),
        pytest.warns(PyretqssWarning),
    ):
        pyretqss.run(model, backend="python")
