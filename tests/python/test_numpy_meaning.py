"""What the random functions do not reach: ufuncs at their extremes, tables, errors and refusals."""

import math

import numpy as np
import pytest

from pyretqss import Model, PyretqssError, Simulation, run
from pyretqss.frontends.python.values.scalars import RULES

BACKENDS = ["qss", "python"]
UFUNCS = [
    function
    for name in RULES
    if isinstance(function := getattr(np, name, None), np.ufunc) and name != "conjugate"
]
SPECIAL = [0, -0.5, 2.5, 1, -1, 0.1, 0.49999999999999994, 1e-12, 64, 2.0**29, -2000, 1e200]
GRID = np.geomspace(0.1, 50, 40)


def ended(model, backend="qss", parameters=None, **options):
    simulation = Simulation(model, parameters, backend=backend, **options)
    simulation.advance()
    return simulation


def test_each_ufunc_gives_what_numpy_gives_at_its_extremes():
    points = np.array([*SPECIAL, np.inf, -np.inf, np.nan])
    a, b = np.repeat(points, len(points)), np.tile(points, len(points))
    model = Model(stop=1)
    model.discrete("y", shape=(len(UFUNCS), len(a)))

    @model.at(0.5)
    def apply():
        for k in range(len(a)):
            for row, function in enumerate(UFUNCS):
                model.y[row, k] = function(*(a[k], b[k])[: function.nin])

    for function, found in zip(UFUNCS, ended(model)["y"], strict=True):
        with np.errstate(all="ignore"):
            wanted = function(*(a, b)[: function.nin])
        np.testing.assert_allclose(found, wanted, 1e-14, err_msg=function.__name__)


@pytest.mark.parametrize("backend", BACKENDS)
def test_functions_of_a_state_have_their_series(backend):
    functions = [np.expm1, np.log1p, np.arcsinh, np.arctanh, np.exp2, lambda x: np.hypot(x, 1)]
    functions += [lambda x: np.cbrt(x - 2), lambda x: np.log2(x + 1), lambda x: np.arccosh(x + 2)]
    model = Model(stop=1.25, method="QSS3", rtol=1e-8)
    model.state("x", -0.5)
    model.state("areas", shape=len(functions))
    model.derivative("x")(lambda: 1)
    model.derivative("areas")(lambda: [function(model.x) for function in functions])
    nodes, weights = np.polynomial.legendre.leggauss(40)
    wanted = [0.625 * weights @ function(0.125 + 0.625 * nodes) for function in functions]
    assert ended(model, backend)["areas"] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
def test_types_and_indices_are_numpys(backend):
    model = Model(stop=1)
    model.world(cells=(9, 9, 9))
    ball = model.particles("ball", 20, position=(1, 1, 1), velocity=(1, 0, 0))
    ball.discrete("z", np.arange(20.0))
    model.discrete("x", 2.5)
    model.discrete("n", -2)
    model.discrete("seed", 12345, dtype=int)
    model.discrete("r", 0, shape=9)
    model.discrete("counts", shape=300)

    @model.at(0.5)
    def look():
        whole, v = np.zeros(3, dtype=int), np.array([model.x, 1.0, 3.0])
        whole[model.n] = model.x
        model.r[:3] = whole[1], v[model.n], ((v > 2) + (v > 0)).sum()
        model.r[3:6] = np.max([1, model.x * np.nan]), (model.x - 1.5) // 0.1, 1 / (model.x - 2.5)
        factorial = 1
        for k in range(1, 31):
            model.seed = (model.seed * 1103515245 + 12345) % 2**31
            factorial *= k
        model.r[6:8] = model.seed, factorial / math.factorial(30)
        model.r[8] = f"{model.x:+06.2f} {model.seed:12d}" == f"+02.50 {seed:12d}"
        counts = np.zeros(300)
        for p in ball:
            counts[p.index // 8 - 1] += 1
        model.counts = counts
        ball.z[:] = ball.z[::-1]
        ball[-1].velocity[1] = 0.75

    seed = 12345
    for _ in range(30):
        seed = (seed * 1103515245 + 12345) % 2**31
    with np.errstate(divide="ignore"):
        simulation = ended(model, backend)
    np.testing.assert_allclose(simulation["r"], [2, 1, 3, np.nan, 9, np.inf, seed, 1, 1], 1e-14)
    assert simulation["counts"][[-1, 0, 1, 2]].tolist() == [8, 8, 4, 0]
    assert simulation["ball.z"].tolist() == list(range(19, -1, -1))
    assert simulation["ball.velocity"][-1].tolist() == [1, 0.75, 0]


def test_a_ring_is_written_by_rows_or_by_slices():
    model, n = Model(stop=0.5, method="QSS3", rtol=1e-8), 30
    start = np.cos(2 * np.pi * np.arange(n) / n)
    size = model.parameter("n", n)
    for name in ("rows", "rolled", "sliced"):
        model.state(name, start, shape=size)
    model.derivative("rows")(lambda i: model.rows[i - 1] - model.rows[i])
    model.derivative("rolled")(lambda: np.roll(model.rolled, 1) - model.rolled)

    @model.derivative("sliced")
    def sliced():
        rate = np.zeros(size)
        rate[1:] = -np.diff(model.sliced)
        rate[0] = model.sliced[-1] - model.sliced[0]
        return rate

    growth = np.exp(-2j * np.pi / n) - 1
    wanted = np.real(np.exp(0.5 * growth + 2j * np.pi * np.arange(n) / n))
    simulation = ended(model)
    for name in ("rows", "rolled", "sliced"):
        assert simulation[name] == pytest.approx(wanted, abs=1e-6), name


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_long_table_serves_in_equations_and_conditions(backend):
    model = Model(stop=3, method="QSS3", rtol=1e-8)
    model.state("area")
    model.state("steps")
    model.discrete("passed")
    model.derivative("area")(lambda: np.interp(model.time, GRID, np.sqrt(GRID)))
    model.derivative("steps")(lambda: np.searchsorted(GRID, model.time))

    @model.when(lambda: np.digitize(model.time, GRID) > 9)
    def note():
        model.passed = model.time

    points = np.r_[0, GRID[GRID < 3], 3]
    values = np.interp(points, GRID, np.sqrt(GRID))
    area = np.diff(points) @ (values[1:] + values[:-1]) / 2
    simulation = ended(model, backend)
    assert simulation["area"] == pytest.approx(area, rel=1e-6)
    assert simulation["steps"] == pytest.approx(np.maximum(3 - GRID, 0).sum(), rel=1e-6)
    assert simulation["passed"] == pytest.approx(GRID[9], rel=1e-6)


def outside_slice(m):
    m.x = m.u[1:-1][m.n]


def not_whole(m):
    m.x = m.u[m.x]


def unequal_lengths(m):
    m.x = (m.u[: m.n] + m.u).sum()


def least_of_nothing(m):
    m.x = min(x for x in m.u if x > 1)


def never_set(m):
    if m.x > 1:
        y = 1
    m.x = y


def too_many_bits(m):
    m.x = (m.n + 10**7) ** 3 % 7


def integer_of_nan(m):
    m.x = int(np.sqrt(-m.x))


def truncated_in_place(m):
    a = np.arange(3)
    a += m.x


def narrow_type(m):
    m.x = m.u.astype(np.uint8)[0]


def maybe_the_same(m):
    a, b = np.zeros(3), np.ones(3)
    c = a if m.x > 0 else b
    c[0] = 5
    m.x = a[0]


@pytest.mark.parametrize(
    ("handler", "message"),
    [
        (outside_slice, "IndexError: index 18 is out of bounds for an axis of size 18"),
        (not_whole, "an integer is needed here, not 0.5"),
        (unequal_lengths, "lengths 20 and 18 do not fit"),
        (least_of_nothing, "give it a default"),
        (never_set, "y is read before it is set"),
        (too_many_bits, "too large for an exact %"),
        (integer_of_nan, "cannot convert .*nan to an integer"),
        (truncated_in_place, "float cannot be put in place in an array of int"),
        (narrow_type, "not compiled as uint8"),
        (maybe_the_same, r"take a \.copy\(\)"),
    ],
)
def test_what_would_be_wrong_stops_at_its_line(handler, message):
    model = Model(stop=1)
    model.discrete("x", 0.5)
    model.discrete("n", 18, dtype=int)
    model.discrete("u", shape=20)
    model.at(0.5)(lambda: handler(model))
    with pytest.raises(PyretqssError, match=rf"meaning.py:\d+: .*{message}"):
        run(model.to_ir(), backend="python")


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_interval_that_changes_counts_from_the_last_tick(backend):
    model = Model(stop=11)
    rate = model.input("rate", 1)
    model.discrete("n", shape=2)

    @model.every(1 / rate)
    def emit():
        model.n[0] += 1

    @model.every(lambda: 1 + model.n[1], start=0)
    def slow_down():
        model.n[1] += 1

    with Simulation(model, backend=backend) as simulation:
        simulation.advance(5)
        simulation["rate"] = 10
        simulation.advance(10.01)
        assert simulation["n"].tolist() == [55, 4]  # the second at 0, 2, 5 and 9
        simulation["rate"] = -1
        with pytest.raises(PyretqssError, match=r"meaning.py:\d+: .*must be above 0"):
            simulation.advance(11)
