"""The plain-Python engine against exact solutions."""

import math

import numpy as np
import pytest

from pyretqss import PyretqssError, PyretqssWarning, Simulation, run

METHODS = ["QSS1", "QSS2", "QSS3"]
BALL = """
    parameter Real e = 1; Real h(start = 1), v;
    equation der(h) = v; der(v) = -2; when h < 0 then reinit(v, -e * pre(v)); end when;
"""


@pytest.fixture
def saved(tmp_path):
    def save(body):
        (tmp_path / "M.mo").write_text(f"model M {body} end M;")
        return tmp_path / "M.mo"

    return save


@pytest.fixture
def ended(saved):
    def simulate(body, stop, parameters=None, rtol=1e-4, **options):
        options = {"method": "QSS2", "backend": "python", "rtol": rtol, "atol": rtol} | options
        simulation = Simulation(saved(body), parameters, stop=stop, **options)
        simulation.advance()
        return simulation

    return simulate


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_error_follows_the_quantum_and_the_steps_its_root(ended, order):
    body = "Real x(start = 1), v; equation der(x) = v; der(v) = -x - v / 5;"
    pace = math.sqrt(0.99)
    exact = math.exp(-0.8) * (math.cos(8 * pace) + 0.1 / pace * math.sin(8 * pace))
    quanta = [10.0 ** -(order + 1), 10.0 ** -(2 * order + 1)]
    runs = [ended(body, 8, rtol=quantum, method=f"QSS{order}") for quantum in quanta]
    assert all(abs(r["x"] - exact) < 5 * q for r, q in zip(runs, quanta, strict=True))
    assert runs[1].statistics["steps"] / runs[0].statistics["steps"] == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_top_term_stalls_no_state(ended, method):
    body = "Real x, y; equation der(x) = cos(time); der(y) = time ^ 3;"
    simulation = ended(body, 3, rtol=1e-3, method=method)
    assert simulation["x"] == pytest.approx(math.sin(3), abs=0.02)
    assert simulation["y"] == pytest.approx(81 / 4, rel=5e-3)


def test_an_elastic_ball_keeps_its_energy(ended):
    ball = ended(BALL, 2000.5, rtol=1e-2, method="QSS3")
    assert ball.statistics["events"] == 1000
    assert (ball["h"], ball["v"]) == pytest.approx((0.75, -1))


def test_conditions_fire_as_they_turn_true(ended):
    conditions = {
        "x > 0": [0],
        "x >= 0": [],
        "initial()": [0],
        "{initial(), sample(0, 9)}": [0, 0],
        "pre(late)": [2],
        "time > 0": [0],
        "time >= 0.3": [0.3],
        "sample(0.5, 4)": [0.5, 4.5],
        "sin(time) > 0.5": [math.pi / 6, 13 * math.pi / 6],
        "abs(x - 1) > 2": [3],
        "mod(x, 3) < 1": [3, 6],
        "x > 1 and x < 2 or x > 5": [1, 5],
        "{x > 1, x > 2}": [1, 2],
    }
    count = len(conditions)
    whens = "".join(
        f"when {condition} then n[{k}] = pre(n[{k}]) + 1; t[{k}] = pre(t[{k}]) + time; end when;"
        for k, condition in enumerate(conditions, 1)
    )
    body = f"Real x(start = 0); discrete Real n[{count}], t[{count}]; Boolean late = x > 2;"
    body += f"equation der(x) = 1; {whens}"
    simulation = ended(body, 7)
    assert simulation["n"].tolist() == [len(times) for times in conditions.values()]
    assert simulation["t"] == pytest.approx([sum(times) for times in conditions.values()])


def test_a_round_runs_writers_first_and_defers_reinits(ended):
    body = """
        Real x(start = 1), y(start = 2); discrete Real a, b, old, seen;
        equation der(x) = 0; der(y) = 0;
        when time > 1 then b = 2 * a; old = pre(a); reinit(y, x); end when;
        when time > 1 then a = 5; reinit(x, y); end when;
        when change(b) then seen = pre(seen) + 1; end when;
    """
    simulation = ended(body, 2)
    assert [simulation[name] for name in ("b", "old", "seen", "x", "y")] == [10, 0, 1, 2, 1]


def test_an_algebraic_remembers_through_pre(ended):
    body = """
        Real x; Boolean falling; Integer turns;
        equation der(x) = if falling then -1 else 1; falling = x > 1 or pre(falling) and x > -1;
        when change(falling) then turns = pre(turns) + 1; end when;
    """
    simulation = ended(body, 7.5)
    assert (simulation["x"], simulation["turns"]) == pytest.approx((-0.5, 4))


def test_classic_timers_and_handlers(ended):
    body = """
        Real x; discrete Real next(start = 1), never, woken(start = 1e20), trail;
        equation der(x) = 1;
        algorithm
        when time > never then trail := 1e6; end when;
        when time > woken then woken := 1e20; trail := 10 * trail + 2; end when;
        when time > next then
          next := next + 1; woken := time; reinit(x, 0); trail := 10 * trail + 1 + x;
        end when;
        annotation(experiment(MMO_Solver = QSS2));
    """
    assert ended(body, 2.5)["trail"] == 1212


def test_functions_recurrences_and_c_mathematics(ended):
    body = """
        function erf input Real x; output Real y; external "C"; end erf;
        function series input Real c[:], x; output Real y;
        algorithm for k in 1:size(c, 1) loop y := y * x + c[k]; end for; end series;
        parameter Integer N = 500; Real s[N], x, y;
        equation der(x) = erf(time); der(y) = series({3, 2, 1}, time);
        s[1] = y; for i in 2:N loop s[i] = s[i - 1] + 1; end for;
    """
    simulation = ended(body, 1, rtol=1e-6, method="QSS3")
    assert simulation["x"] == pytest.approx(math.erf(1) + (1 / math.e - 1) / math.pi**0.5, abs=1e-4)
    assert simulation["s[500]"] == pytest.approx(502)


def test_an_input_acts_at_once(saved):
    body = """
        input Real u; Real x; discrete Real at;
        equation der(x) = u; when u > 1 then at = time; terminate("enough"); end when;
    """
    simulation = Simulation(saved(body), backend="python")
    for value in (0.5, 1, 2):
        simulation["u"] = value
        simulation.step(1)
    assert (simulation["x"], simulation["at"], simulation.terminated) == (1.5, 2, "enough")


def test_a_row_is_recorded_at_each_change(saved):
    path = saved("Real x, y; equation der(x) = 1; der(y) = 7;")
    options = {"method": "QSS1", "rtol": 0, "atol": 0.25, "per_change": True, "record": ["x"]}
    assert run(path, stop=1, backend="python", **options).time.tolist() == [0, 0.25, 0.5, 0.75, 1]


def test_a_warning_lets_the_run_go_on(ended):
    body = 'Real x; equation der(x) = 1; assert(x < 1, "high", AssertionLevel.warning);'
    with pytest.warns(PyretqssWarning, match="at time 1: assertion failed: high"):
        assert ended(body, 2)["x"] == 2


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (BALL.replace("e = 1", "e = 0.5"), "bounces pile up"),
        ("Real x(start = 1); equation der(x) = -sign(x);", "at time 1: .*endlessly"),
        ("Real x[2]; equation der(x) = {-1, sqrt(x[1] + 1)};", r"sqrt\(-.*\) is undefined"),
        ("Real x(start = 1); equation der(x) = x * x;", "x.* (is infinite|takes endless steps)"),
        ("Real x[2], y; equation der(x) = {1, 1}; der(y) = x[integer(time) + 1];", "index 3 of x"),
        ('Real x; equation der(x) = 1; assert(x < 2, "high");', "at time 2: assertion failed"),
        (
            'function f input Real x; output Real y; external "C"; end f; Real x = f(time);',
            "f is written in C.*--backend qss",
        ),
    ],
)
def test_failures_name_their_place(ended, body, message):
    with pytest.raises(PyretqssError, match=rf"M.mo:\d+: .*{message}"):
        ended(body, 5, rtol=1e-2)


def test_a_method_that_it_lacks_is_named(ended):
    with pytest.raises(PyretqssError, match=r"no method LIQSS2\. Choose one of QSS1, QSS2, QSS3"):
        ended(BALL, 1, method="LIQSS2")


def particle(walls, position, velocity, equations="der(velocity) = zeros(3);", declarations=""):
    return f"""
        inner RetQSS.World world(cells = {{2, 2, 2}}, particles = 1);
        model P
          extends RetQSS.Particle(walls = RetQSS.Walls.{walls}, position(start = {position}),
            velocity(start = {velocity}));
          Integer count; {declarations}
        equation {equations} when crossed then count = pre(count) + 1; end when;
        end P;
        P p(id = 1);
    """


@pytest.mark.parametrize(
    ("walls", "position", "crossings"),
    [("Open", 3.25, 4), ("Reflect", 0.75, 12), ("Absorb", 2, 4), ("Periodic", 1.25, None)],
)
def test_a_particle_passes_a_vertex_and_meets_a_corner(ended, walls, position, crossings):
    simulation = ended(particle(walls, "{0.5, 0.5, 0.5}", "{1, 1, 1}"), 2.75, crossings=True)
    assert simulation["p.position"] == pytest.approx([position] * 3)
    assert simulation["p.count"] == simulation.statistics["crossings"] >= (crossings or 0)
    assert simulation.statistics["lost"] == 0
    assert set(simulation.take_crossings()["time"]) <= {0.5, 1.5, 2.5}


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_particle_bounces_on_a_curve(ended, method):
    body = particle("Reflect", "{0.5, 0.5, 1}", "{1, 0, 0}", "der(velocity) = {0, 0, -2};")
    simulation = ended(body, 20.5, method=method)
    assert simulation["p.position"] == pytest.approx([1, 0.5, 0.75], abs=1e-6)


def test_bounces_that_pile_up_name_the_particle(ended):
    bounce = """
        der(velocity) = {0, 0, -2};
        when crossed then
          reinit(velocity[3], if volume == 0 then -pre(velocity[3]) / 2 else pre(velocity[3]));
        end when;
    """
    with pytest.raises(PyretqssError, match=r"at time (3|2.99).*: particle 1 .*bounces pile up"):
        ended(particle("Open", "{0.5, 0.5, 1}", "{0, 0, 0}", bounce), 5, method="QSS3")


def test_the_helix_keeps_its_radius():
    result = run("Helix", backend="python", stop=1, method="QSS3")
    x, y, _ = result.positions[:, 0].T
    assert np.hypot(x - x[0], y - y[0] + 398.3317) == pytest.approx(398.3317, abs=6e-3)


@pytest.mark.parametrize("backend", ["python", "qss"])
@pytest.mark.parametrize("method", ["QSS2", "QSS3"])
def test_a_table_in_a_function_is_followed_round_its_corners(ended, method, backend):
    body = """
        function lookUp
          input Real t, table[:, 2]; output Real y;
        protected Integer i = 1;
        algorithm
          while i < size(table, 1) - 1 and t > table[i + 1, 1] loop i := i + 1; end while;
          y := table[i, 2] + (t - table[i, 1]) * (table[i + 1, 2] - table[i, 2])
            / (table[i + 1, 1] - table[i, 1]);
        end lookUp;
        Real x, spike;
        equation
          der(x) = lookUp(time, [0, 0; 1, 2; 3, 2; 4, 0]);
          der(spike) = lookUp(time, [0, 0; 3, 0; 3.001, 1000; 3.002, 0; 4, 0]);
    """
    simulation = ended(body, 4, method=method, backend=backend)
    assert (simulation["x"], simulation["spike"]) == pytest.approx((6, 1), abs=1e-3)


@pytest.mark.parametrize(
    ("condition", "stop", "count"),
    [
        ("sample(0, 0.25) and sample(0, 0.5)", 1, 3),
        ("sample(0, 0.1) and sample(0, 0.3)", 9.95, 34),
        ("sample(0.7, 0.7) and sample(0, 0.1)", 2.1, 3),
        ("sample(0.1, 0.1)", 0.1 + 0.1 + 0.1 + 0.4, 7),
        ("sample(0.1, 0.1)", sum([0.1] * 100), 100),
        ("sample(0, 0.1) and time >= 0.1 + 0.2", 0.35, 1),
        ("sample(0, sqrt(2) / 3) and sample(0, sqrt(2))", 30, 22),
    ],
)
def test_instants_that_differ_by_rounding_are_one(ended, condition, stop, count):
    body = f"Integer n; equation when {condition} then n = pre(n) + 1; end when;"
    assert ended(body, stop)["n"] == count


def test_a_sample_held_in_a_boolean_falls_again(ended):
    body = """Boolean tick = sample(0.25, 0.5); Integer falls;
        equation when not tick then falls = pre(falls) + 1; end when;"""
    assert ended(body, 3)["falls"] == 6


@pytest.mark.parametrize("ground", [0, 1e3])
@pytest.mark.parametrize("e", [0.1, 0.7, 0.95])
def test_an_inelastic_ball_comes_to_rest(ended, e, ground):
    body = f"""
        Real h(start = {ground} + 1), v, rebound; Boolean flying(start = true), impact;
    equation
        impact = h <= {ground}; der(h) = v; der(v) = if flying then -9.81 else 0;
        when {{impact and v <= 0, impact}} then
            rebound = if edge(impact) then -{e} * pre(v) else 0;
            flying = rebound > 0;
            reinit(v, rebound);
        end when;"""
    ball = ended(body, 30, method="QSS3")
    assert (ball["h"], ball["v"], ball["flying"]) == pytest.approx((ground, 0, 0), abs=1e-9)
