"""Translated code must give what Python itself gives."""

import math

import numpy as np
import pytest

from pyretqss import Model, Simulation

TABLE = np.linspace(1, 3, 40) ** 2
MATRIX = np.array([[1.0, 2, 0], [0, -1, 3], [4, 0, 1]])
SAMPLES = [(0.3, [1.0, -2.0, 0.5]), (2.0, [-0.2, 0.1, 4.0]), (7.5, [3.0, 3.0, -1.0])]


def arithmetic(x, v):
    return [x // 0.7 + x % 0.7, -(x**2) / (1 + abs(v[1])), int(-x) + round(x) + (x > 1) * 2]


def mathematics(x, v):
    return [
        math.sin(x) * math.log(x, 2) + math.erf(x),
        np.arctan2(v[0], x) + np.expm1(v[1]) + np.log1p(x) + np.cbrt(v[2]),
        math.hypot(*v) + min(x, 1, v[0]) + max(v) + np.arcsinh(v[1]),
    ]


def vectors(x, v):
    w = np.cross(v, [0, x, 1]) / np.linalg.norm(v)
    return np.clip(w, -1, 1) + np.where(v > 0, v, 0) * v.sum() + (v @ w) - np.mean(v[1:])


def matrices(x, v):
    turn = np.array([[np.cos(x), -np.sin(x), 0], [np.sin(x), np.cos(x), 0], [0, 0, 1]])
    return turn.T @ MATRIX @ v + np.outer(v, v).sum(axis=0) + np.linalg.inv(MATRIX).dot(v)


def pieces(x, v):
    return np.concatenate([v[:2], [x]])[::-1] + np.roll(v, 1) + v[np.argmax(v)] + np.std(v)


def branches(x, v):
    force = np.zeros(3)
    if x > 5:
        force[2] = 1
    elif 1 < x <= 2 and not v[0] > 0:
        force += v
    else:
        force = force - 1
    return force if np.any(v < -1.5) or x > 6 else 2 * force


def early_returns(x, v):
    if x < 1:
        return v
    for k in range(3):
        if v[k] > 3.5:
            return [k, k, k]
        if v[k] < 0:
            continue
        x = x + v[k]
    return x


def aliases(x, v):
    def flip(w, axis):
        if w[axis] < 0:
            w[axis] *= -1

    w = v.copy()
    same = w
    flip(same, 1)
    w[int(x) % 3] += 10
    w[w > 12] = 0
    return w


def tables(x, v):
    return [TABLE[int(x * 5)], [4, 5, 6][int(x) % 3], np.interp(x, TABLE, np.sqrt(TABLE))]


def look_ups(x, v):
    matrix = np.eye(3)
    matrix[0, 1], matrix[2] = x, v
    nearest = np.argmin(abs(TABLE - x)) + np.searchsorted(TABLE, x) + np.digitize(x, [1, 2, 3])
    mean = np.average(matrix, axis=0, weights=[1, 2, x]) + np.allclose(v, 0) + np.vdot(v, v)
    return np.hstack([nearest, mean[:2]]) + v.astype(int) + list(map(abs, v))


def sums(x, v):
    total, least = 0, 100
    for k in range(int(x) + 1):
        if k != 1:
            total += k * v
        least = min(least, abs(k - 2.2))
    return total + least + sum(TABLE[k] for k in range(int(x)) if k % 2 == 0)


def comprehensions(x, v):
    squares = [a * b for a, b in zip(v, reversed(v), strict=True)]
    flags = any(a > x for a in v), all(a < k + 1 for k, a in enumerate(v))
    return np.array(squares) + flags[0] + 2 * flags[1] + np.sum([k * x for k in range(int(x))])


def newton(x, v):
    root, before = x, 0
    while abs(root - before) > 1e-14:
        root, before = (root + x / root) / 2, root
    return root


def searches(x, v):
    def first_above(limit):
        for k, value in enumerate(TABLE):
            if value > limit:
                return k
        return -1

    w, passes = np.ones(3), 0
    for outer in range(50):
        for inner in range(outer):
            if inner > x:
                break
            w[inner % 3] += v[0]
            passes += 1
        if passes > 30:
            break
    return w + first_above(x) + first_above(10 * x) + outer


EXPRESSIONS = [
    arithmetic, mathematics, vectors, matrices, pieces, branches, early_returns, aliases, tables,
    look_ups, sums, comprehensions,
]  # fmt: skip


def model_of(function, *, as_equation):
    model = Model()
    model.input("x")
    model.input("v", [0, 0, 0])
    if as_equation:

        @model.output
        def y():
            return np.zeros(3) + function(model.x, model.v)
    else:
        model.discrete("y", shape=3)

        @model.every(1)
        def handler():
            model.y = function(model.x, model.v)

    return model


@pytest.mark.parametrize(
    ("function", "as_equation"),
    [(f, True) for f in EXPRESSIONS] + [(f, False) for f in (*EXPRESSIONS, newton, searches)],
)
def test_a_function_gives_what_python_gives(function, as_equation):
    simulation = Simulation(model_of(function, as_equation=as_equation).to_ir(), backend="python")
    for x, v in SAMPLES:
        simulation["x"], simulation["v"] = x, v
        simulation.step(1)
        expected = np.zeros(3) + function(x, np.array(v))
        assert simulation["y"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("interpreted", [False, True])
def test_a_handler_reads_and_writes_in_order(interpreted):
    model = Model()
    a = model.state("a", 1.0)
    model.discrete("b", 2)
    model.state("v", [1, 2, 3])

    @model.at(0)
    def handler():
        old, old_v = +a, model.v.copy()
        model.a, model.b = model.b, model.a
        model.a += old
        model.v[0] = model.a
        model.v[1:] *= -1
        model.v += old_v[::-1]

    simulation = Simulation(model.to_ir(interpreted=interpreted), backend="python")
    simulation.advance(1)
    assert [simulation["a"], simulation["b"], *simulation["v"]] == [3, 1, 6, 0, -2]


@pytest.mark.parametrize("interpreted", [False, True])
@pytest.mark.parametrize("size", [4, 30])
def test_arrays_of_run_time_size_act_as_numpy_arrays(interpreted, size):
    def change(u, points):
        old = 2 * u
        u[1:-1] = (u[:-2] + u[2:]) / 2
        u[-1] = old[0] + np.max(old) + points[2, 1]
        points -= points.mean(axis=0) * u[:, None]
        points[:, 2] = np.linalg.norm(np.cross(points, [0, 1, 2]), axis=1) + points @ [1, 0, 1]
        points[1][0] = np.count_nonzero(u > 0.5) + len(u)

    model = Model()
    n = model.parameter("n", 2)
    model.discrete("u", shape=n)
    model.state("points", shape=(n, 3))
    model.at(0)(lambda: change(model.u, model.points))

    random = np.random.default_rng(size)
    u, points = random.random(size), random.random((size, 3))
    values = {"n": size, "u": u, "points": points}
    simulation = Simulation(model.to_ir(interpreted=interpreted), values, backend="python")
    simulation.advance(1)
    change(u, points)
    assert simulation["u"] == pytest.approx(u)
    assert simulation["points"] == pytest.approx(points)


def test_lambdas_on_one_line_are_told_apart():
    model = Model()
    model.state("x")
    model.state("y")
    rates = {"x": lambda: 1 if model.time < 1 else 0, "y": lambda: 2 if model.time < 2 else 0}
    for name, rate in rates.items():
        model.derivative(name)(rate)
    simulation = Simulation(model.to_ir(), backend="python")
    simulation.advance(3)
    assert (simulation["x"], simulation["y"]) == pytest.approx((1, 4))


def test_a_function_without_source_is_traced():
    model = Model()
    model.state("v", [1, 2, 3])
    model.derivative("v")(eval("lambda: -np.minimum(model.v, 10)", {"model": model, "np": np}))
    simulation = Simulation(model.to_ir(), backend="python", rtol=1e-4)
    simulation.advance(1)
    assert simulation["v"] == pytest.approx(np.array([1, 2, 3]) / np.e, abs=1e-3)
