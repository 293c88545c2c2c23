"""Diagrams: connectors, connection sets, and the states that connections tie together."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import pyretqss
from pyretqss.errors import ModelError
from tests.modelica.parts import CIRCUIT, MECHANICS

BLOCKS = """
    connector In = input Real; connector Out = output Real;
    block Gain parameter Real k = 1; In u; Out y; equation y = k * u; end Gain;
    block Lag In u; Out y(start = 0, fixed = true); equation der(y) = u - y; end Lag;
    block Level parameter Real k = 1; Out y = k; end Level;
"""


def test_flows_sum_to_zero_through_levels_and_at_open_pins(ends_with):
    model = f"""{CIRCUIT}
        model Pair Pin p, n, spare; Resistor a(R = 2), b(R = 6);
        equation connect(p, a.p); connect(p, b.p); connect(a.n, n); connect(b.n, n);
          connect(spare, n);
        end Pair;
        Source source(V = 3); Pair pair; Capacitor c(C = 2); Ground ground;
    equation
        connect(source.p, pair.p); connect(pair.n, c.p);
        connect(c.n, ground.p); connect(source.n, ground.p);
    """
    left = 3 * math.exp(-1 / 3)
    expected = {"c.v": 3 - left, "pair.p.i": left / 1.5, "pair.spare.i": 0, "ground.p.i": 0}
    ends_with(model, expected)


def test_signals_pass_through_buses_and_absent_parts_take_their_connections_along(ends_with):
    model = f"""{BLOCKS}
        expandable connector Bus end Bus;
        block Part
          parameter Boolean useInput = false; In u if useInput; Out y;
          Level fallback(k = 5) if not useInput;
        equation connect(u, y); connect(fallback.y, y);
        end Part;
        Level level(k = 2); Part given(useInput = true), alone; Bus bus, far; Gain gain[3](k = 1:3);
        Lag lag; Out y;
    equation
        connect(level.y, given.u); connect(given.y, bus.speed); connect(bus, far);
        for i in 1:3 loop connect(far.speed, gain[i].u); end for;
        connect(gain[3].y, lag.u); connect(lag.y, y);
    """
    ends_with(model, {"alone.y": 5, "gain.y": [2, 4, 6], "y": 6 * (1 - math.exp(-1))})


LADDER = f"""{CIRCUIT}
    parameter Integer N = 5;
    Source source; Resistor r[N](each R = 0.1); Capacitor c[N]; Ground ground;
equation
    connect(source.n, ground.p); connect(source.p, r[1].p);
    for i in 1:N loop connect(r[i].n, c[i].p); connect(c[i].n, ground.p); end for;
    for i in 1:N - 1 loop connect(c[i].p, r[i + 1].p); end for;
"""


@pytest.mark.parametrize("n", [4, 1])
def test_a_ladder_of_any_length_is_right(n, ends_with):
    matrix = 10 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    matrix[-1, -1] = -10
    ends_with(
        LADDER, {"c.v": (1 - expm(matrix).sum(axis=1)).tolist()}, {"N": n}, rtol=1e-6, atol=1e-6
    )


def test_arrays_of_connected_components_stay_loops(flatten):
    short, long = flatten(LADDER, N=10), flatten(LADDER, N=1_000_000)
    assert len(long.algebraics) == len(short.algebraics) < 60
    assert not next(v for v in long.variables if v.name == "N").is_fixed


def test_a_translation_is_not_reused_for_a_length_that_it_does_not_fit(write):
    path = write(LADDER)
    for n in (5, 1):
        result = pyretqss.run(path, {"N": n}, backend="python", stop=0.1, rtol=1e-5, method="QSS3")
    assert result["c.v"][-1] == pytest.approx([1 - math.exp(-1)], abs=1e-4)


def test_a_chain_of_blocks_stays_a_loop(ends_with, flatten):
    model = f"""{BLOCKS}
        parameter Integer N = 4; Level level; Gain gain[N](each k = 2);
    equation
        connect(level.y, gain[1].u); connect(gain[1:N - 1].y, gain[2:N].u);
    """
    ends_with(model, {"gain.y": [2, 4, 8, 16]})
    assert len(flatten(model, N=100_000).algebraics) < 10


def test_states_that_are_tied_explicitly_become_one(ends_with):
    model = f"""{CIRCUIT} {MECHANICS}
        Source source; Resistor r; Capacitor a(C = 1), b(C = 3, v(start = 0.5, fixed = true));
        Ground ground;
        Mass first(m = 1, s(start = 1, fixed = true)), second(m = 3); Spring spring(c = 4, d = 4);
        Wall wall; Real speed = der(second.flange.s);
    equation
        connect(source.p, r.p); connect(r.n, a.p); connect(r.n, b.p);
        connect(a.n, ground.p); connect(b.n, ground.p); connect(source.n, ground.p);
        connect(first.flange, second.flange); connect(second.flange, spring.b);
        connect(spring.a, wall.flange);
    """
    left = 0.5 * math.exp(-1 / 4)
    place, speed = expm(np.array([[0, 1], [-1, -1]])) @ [1, 0]
    ends_with(model, {"a.v": 1 - left, "b.i": 0.75 * left, "second.s": place, "speed": speed})


def test_a_derivative_may_be_taken_of_what_is_given_explicitly(ends_with):
    model = """
        parameter Integer n = 3;
        Real phi(start = 0.3, fixed = true), x = sin(phi), v = der(x), a = der(v);
        Real u[n] = {i * time ^ 2 for i in 1:n}, slope[n] = der(u);
    equation
        der(phi) = 2;
    """
    ends_with(model, {"v": 2 * math.cos(2.3), "a": -4 * math.sin(2.3), "slope": [2, 4, 6]})


def test_a_circuit_without_a_ground_is_refused(flatten):
    with pytest.raises(ModelError, match=r"singular|too many equations"):
        flatten(f"{CIRCUIT} Source s; Resistor r; equation connect(s.p, r.p); connect(s.n, r.n);")


def test_the_filter_and_the_dust_act_on_each_other():
    result = pyretqss.run("DustFilter")
    caught = result["caught"]
    assert (caught[0], caught[-1]) == (0, 12)
    # The fan's pressure is what the duct and the filter take: a quadratic in the flow.
    resistance, slope = 2e4 + 3e4 * (1 + 20 * caught / 12), 200 / 0.15
    flow = (np.sqrt(slope**2 + 800 * resistance) - slope) / (2 * resistance)
    np.testing.assert_allclose(result["airSpeed"], flow / 0.04, rtol=1e-9)
