"""Particles that are stepped whole, against exact solutions and scipy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import pyretqss
from pyretqss import Mesh
from pyretqss.errors import PyretqssWarning

SWIRL = np.array([[-0.1, -2, 0.2], [2, -0.1, 0], [-0.2, 0, 0.05]])
STARTS = np.random.default_rng(3).uniform(0.35, 0.65, (20, 3))


def run(model, parameters=None, **options):
    return pyretqss.run(model, parameters, method="auto", threads=1, **options)


def with_flow(mesh, flow):
    mesh.vertex_properties["U"] = flow(mesh.points)
    return mesh


def tracers(mesh, starts, stop, walls="reflect"):
    model = pyretqss.Model("Tracers", stop=stop)
    world = model.world(mesh)
    dot = model.particles("dot", position=starts, walls=walls)

    @dot.velocity_field
    def follow(p):
        return world.volumes.interpolate_vector(p.volume, "U", p.position)

    return model


def carried(mesh, starts, stop):
    """Tracers in a flow that is constant in each cell."""
    model = pyretqss.Model("Carried", stop=stop)
    world = model.world(mesh)
    dot = model.particles("dot", position=starts, walls="reflect")

    @dot.velocity_field
    def follow(p):
        return world.volumes.get_property_vector(p.volume, "U")

    return model


def grains(mesh, starts, stop, walls="reflect", velocity=0):
    model = pyretqss.Model("Grains", stop=stop)
    world = model.world(mesh)
    tau, gravity = model.parameter("tau", 0.1), model.parameter("g", 0.0)
    grain = model.particles("grain", position=starts, velocity=velocity, walls=walls)

    @grain.acceleration
    def drag(p):
        flow = world.volumes.interpolate_vector(p.volume, "U", p.position)
        return (flow - p.velocity) / tau - gravity * np.array([0, 0, 1])

    return model


def swirling(kind):
    return with_flow(Mesh.box((6, 6, 6), size=(1, 1, 1), kind=kind), lambda x: (x - 0.5) @ SWIRL.T)


@pytest.mark.parametrize("kind", ["tetrahedron", "hexahedron"])
def test_the_error_of_tracers_follows_the_tolerance(kind):
    model = tracers(swirling(kind), STARTS, 5)
    for rtol in (1e-4, 1e-7, 1e-10):
        result = run(model, rtol=rtol, interval=0.37)
        exact = [0.5 + (STARTS - 0.5) @ expm(SWIRL * t).T for t in result.time]
        assert np.abs(result.positions - exact).max() < 10 * rtol
        assert result.statistics["lost"] == 0


def test_a_tracer_takes_about_one_step_a_crossing():
    statistics = run(tracers(swirling("tetrahedron"), STARTS, 5), rtol=3e-3).statistics
    assert statistics["steps"] < 1.5 * statistics["crossings"]


@pytest.mark.parametrize("tau", [1, 0.02, 1e-3, 1e-5, 1e-9])
def test_drag_of_any_stiffness_is_right_in_few_steps(tau):
    result = run(grains(swirling("tetrahedron"), STARTS, 2), {"tau": tau}, interval=0.25)
    system = np.block([[0 * SWIRL, np.eye(3)], [SWIRL / tau, -np.eye(3) / tau]])
    rates, modes = np.linalg.eig(system)
    amounts = np.linalg.solve(modes, np.c_[STARTS - 0.5, 0 * STARTS].T)
    exact = [(modes @ (np.exp(rates * t)[:, None] * amounts)).real.T[:, :3] for t in result.time]
    assert np.abs(result.positions - 0.5 - exact).max() < 1e-5
    assert result.statistics["steps"] < 200 * len(STARTS)


@pytest.mark.parametrize("tau", [0.3, 1e-4])
def test_nonlinear_drag_with_a_state_of_its_own_agrees_with_scipy(simulate, tau):
    text = """
    model Droplet
      parameter Real tau = 1;
      inner RetQSS.World world(cells = {3, 3, 3}, size = {9, 9, 9}, particles = 2);
      model Drop
        extends RetQSS.Particle;
        parameter Real tau;
        Real size(start = 1);
        Real slip[3] = {sin(position[2]), cos(time), 0} - velocity;
        Real reynolds = 100 * size * sqrt(slip * slip);
      equation
        der(velocity) = slip * (1 + 0.15 * reynolds ^ 0.687) / (tau * size ^ 2) - {0, 0, 1};
        der(size) = -0.02 * (1 + sqrt(1 + reynolds));
      end Drop;
      Drop drop[2](id = 1:2, each tau = tau, each position(start = {4, 4, 8}));
      annotation(experiment(StopTime = 3));
    end Droplet;
    """

    def rates(t, y):
        slip = np.array([np.sin(y[1]), np.cos(t), 0]) - y[3:6]
        reynolds = 100 * y[6] * np.linalg.norm(slip)
        drag = slip * (1 + 0.15 * reynolds**0.687) / (tau * y[6] ** 2)
        return [*y[3:6], *(drag - [0, 0, 1]), -0.02 * (1 + np.sqrt(1 + reynolds))]

    exact = solve_ivp(rates, (0, 3), [4, 4, 8, 0, 0, 0, 1], "LSODA", rtol=1e-11, atol=1e-13).y[
        :, -1
    ]
    result = simulate(text, {"tau": tau}, method="auto", record=["drop.position", "drop.size"])
    assert result["drop.position"][-1, 1] == pytest.approx(exact[:3], abs=3e-5)
    assert result["drop.size"][-1, 1] == pytest.approx(exact[6], abs=1e-5)
    assert result.statistics["steps"] < 3000


@pytest.mark.parametrize(("size", "origin"), [(1, 0), (1e-4, 0), (10, 5e5)])
def test_the_error_depends_on_neither_units_nor_origin(size, origin):
    box = Mesh.box((4, 4, 1), size=(size,) * 3, kind="tetrahedron")
    centre = np.array([origin + size / 2, origin + size / 2, size / 3])
    mesh = Mesh(box.points + np.array([origin, origin, 0]), np.array(list(box.cells)))
    with_flow(mesh, lambda x: np.cross([0, 0, 2 * np.pi], x - centre))
    start = centre + np.array([0.3 * size, 0, 0])
    end = run(tracers(mesh, [start], 10)).positions[-1, 0]
    assert np.linalg.norm(end - start) < 2e-5 * size


@pytest.mark.parametrize("speeds", [(0, 1e-19, -1), (-0.5, 0, -1), (1, 0, -1)])
def test_a_tracer_settles_on_an_inner_face(speeds):
    def flow(x):
        return np.c_[0 * x[:, :2], np.interp(x[:, 2], [0, 1, 2], speeds)]

    result = run(tracers(with_flow(Mesh.box((1, 1, 2)), flow), [[0.3, 0.4, 1.5]], 200))
    assert result.positions[:, 0, 2] == pytest.approx(1 + 0.5 * np.exp(-result.time), abs=3e-6)
    assert result.statistics["steps"] < 500


def test_no_tracer_reaches_a_wall_at_which_the_flow_is_still():
    mesh = with_flow(Mesh.box((1, 1, 1)), lambda x: x[:, 2:] * [1, 0, -5])
    heights = np.linspace(0.01, 0.9, 100)
    starts = np.c_[0.1 + 0 * heights, 0.5 + 0 * heights, heights]
    result = run(tracers(mesh, starts, 10, walls="absorb"))
    assert result.alive[-1].all()
    assert result.positions[-1, :, 0] == pytest.approx(0.1 + heights / 5, abs=1e-5)


def test_opposing_cells_mix_their_speeds_along_the_face():
    mesh = Mesh.box((2, 1, 1), size=(2, 8, 1))
    mesh.volume_properties["U"] = np.array([[1, 0.5, 0], [-3, 2.5, 0]])
    result = run(carried(mesh, [[0.5, 0.5, 0.5]], 2))
    # Three quarters of the time on the left cancel a quarter on the right.
    assert result.positions[-1, 0] == pytest.approx([1, 0.75 + 1.5 * 1, 0.5], abs=1e-8)


def test_a_tracer_that_spirals_into_an_edge_is_stuck_there():
    mesh = Mesh.box((2, 2, 1), size=(2, 2, 4))
    signs = np.sign(mesh.points[np.array(list(mesh.cells))].mean(axis=1)[:, :2] - 1)
    turning = np.c_[-signs[:, 1], signs[:, 0]] - 0.3 * signs
    mesh.volume_properties["U"] = np.c_[turning, np.full(4, 0.5)]
    with pytest.warns(PyretqssWarning, match="stuck"):
        result = run(carried(mesh, [[1.2, 1.1, 0.5]], 4))
    assert result.positions[-1, 0] == pytest.approx([1, 1, 0.5 + 0.5 * 0.3 / 0.6], abs=1e-6)


@pytest.mark.parametrize("kind", ["tetrahedron", "hexahedron"])
def test_a_tracer_slides_along_walls_into_a_corner(kind):
    mesh = with_flow(
        Mesh.box((3, 3, 3), size=(1, 1, 1), kind=kind), lambda x: 0 * x + [1, 0.5, -0.25]
    )
    result = run(tracers(mesh, STARTS, 4), interval=0.1)
    exact = np.clip(STARTS + result.time[:, None, None] * [1, 0.5, -0.25], 0, 1)
    assert np.abs(result.positions - exact).max() < 1e-8
    assert result.statistics["outside"] == result.statistics["lost"] == 0


def test_a_tracer_leaves_a_wall_when_the_flow_turns_away():
    mesh = with_flow(
        Mesh.box((4, 1, 1)), lambda x: np.c_[1 + 0 * x[:, 0], 0 * x[:, 0], x[:, 0] - 2]
    )
    end = run(tracers(mesh, [[0.5, 0.5, 0.3]], 2.5)).positions[-1, 0]
    assert end == pytest.approx([3, 0.5, 0.5], abs=1e-6)


@pytest.mark.parametrize("tau", [0.05, 1e-5])
def test_a_grain_comes_to_rest_on_a_floor_and_is_blown_along_it(tau):
    mesh = with_flow(Mesh.box((8, 1, 1), kind="tetrahedron"), lambda x: 0 * x + [1, 0, 0])
    model = grains(mesh, [[0.5, 0.4, 0.3]], 7)
    result = run(model, {"tau": tau, "g": 0.5 / tau})
    assert result.positions[-1, 0] == pytest.approx([7.5 - tau, 0.4, 0], abs=1e-5)
    assert result.alive[-1].all()
    assert result.statistics["steps"] < 5000


def test_a_particle_that_cannot_go_on_is_retired_and_the_others_are_not(simulate):
    text = """
    model Runaway
      inner RetQSS.World world(cells = {1, 1, 1}, particles = 2);
      model Dot
        extends RetQSS.Tracer;
      equation
        velocity = {0.1 / (1 - position[1]), 0, 0};
      end Dot;
      Dot dot[2](id = 1:2, position(start = {{0.9, 0.5, 0.5}, {0.1, 0.5, 0.5}}));
    end Runaway;
    """
    with pytest.warns(PyretqssWarning, match="stuck"):
        result = simulate(text, method="auto")
    assert result.statistics["fates"]["stuck"] == 1
    assert result.positions[-1, 1, 0] == pytest.approx(1 - np.sqrt(0.81 - 0.2), abs=1e-5)
