"""Each model runs translated on both engines, and as plain Python."""

import numpy as np
import pytest

from pyretqss import Model, PyretqssError, Simulation, ir, run
from pyretqss.base.paths import MODELS
from pyretqss.ir.traversal import walk
from pyretqss.meshes import Mesh

RANDOM = np.random.default_rng(1)
POSITION, VELOCITY = RANDOM.random((6, 3)), RANDOM.normal(size=(6, 3))


@pytest.fixture(params=["compiled", "translated", "plain"])
def simulate(request):
    def start(model, parameters=None, **options):
        source = model.to_ir() if request.param == "translated" else model
        backend = "qss" if request.param == "compiled" else "python"
        return Simulation(source, parameters, backend=backend, **options)

    return start


def folded(x):
    return 1 - abs(x % 2 - 1)


def test_balls_bounce_and_count_their_crossings(simulate):
    model = Model()
    world = model.world(Mesh.box((2, 2, 2), size=(1, 1, 1), kind="tetrahedron"))
    ball = model.particles("ball", position=POSITION, velocity=VELOCITY, walls="reflect")
    ball.discrete("hits", 0)
    world.volume_property("visits", 0)

    @ball.on_crossing
    def count(p):
        if p.volume == 0:
            p.hits += 1
        else:
            world.volumes.add_property(p.volume, "visits", 1)

    simulation = simulate(model)
    simulation.advance(3)
    free = POSITION + 3 * VELOCITY
    assert simulation["ball.position"] == pytest.approx(folded(free), abs=1e-9)
    assert simulation["ball.hits"].tolist() == abs(np.floor(free)).sum(axis=1).tolist()
    visits = simulation.world.volumes.column("visits").sum()
    assert visits + simulation["ball.hits"].sum() == simulation.statistics["crossings"]
    assert simulation.statistics["lost"] == simulation.statistics["outside"] == 0


@pytest.mark.parametrize("backend", ["qss", "python"])
def test_the_example_is_short_and_gives_the_modelica_trajectories(backend):
    example, parameters = MODELS / "bouncing_balls.py", {"N": 4, "obstacles": 30}
    ours, theirs = (run(m, parameters, seed=3, backend=backend) for m in (example, "BouncingBalls"))
    assert len(example.read_text().splitlines()) <= 20
    assert ours.statistics["crossings"] == theirs.statistics["crossings"] > 100
    assert np.array_equal(ours.positions, theirs.positions)


@pytest.mark.parametrize("walls", ["open", "reflect"])
def test_a_handler_damps_a_bounce(simulate, walls):
    model = Model()
    model.world()
    ball = model.particles("ball", position=[0.5, 0.5, 0.5], velocity=[1, 0, 0], walls=walls)

    @ball.on_crossing
    def damp(p):
        if p.volume == 0:
            p.velocity *= 0.5
            if walls == "open":
                p.bounce()

    simulation = simulate(model)
    simulation.advance(3.5)
    assert simulation["ball[1].position"] == pytest.approx([0.25, 0.5, 0.5])


def test_own_states_parameters_and_state_events(simulate):
    model = Model(method="QSS3", rtol=1e-7)
    model.world(size=(9, 9, 9))
    g = model.parameter("g", 10)
    drop = model.particles("drop", position=POSITION + 5)
    drop.parameter("drag", np.linspace(1, 2, 6))
    drop.state("age")
    drop.discrete("reached", -1)
    drop.acceleration(lambda p: np.array([0, 0, -g]) - p.drag * p.velocity)
    drop.derivative("age")(lambda p: 1)

    @drop.when(lambda p: np.linalg.norm(p.velocity) > 1)
    def note(p):
        p.reached = p.age

    @model.output
    def momentum():
        return np.sum(drop.velocity * drop.drag[:, None], axis=0)

    simulation = simulate(model, {"g": 4})
    simulation.advance(1)
    drag = np.linspace(1, 2, 6)
    assert simulation["drop.reached"] == pytest.approx(-np.log(1 - drag / 4) / drag, abs=1e-5)
    assert simulation["momentum"] == pytest.approx([0, 0, 4 * sum(np.exp(-drag) - 1)], abs=1e-4)


def test_particles_are_born_absorbed_and_used_again(simulate):
    model = Model()
    world = model.world(cells=(4, 1, 1), size=1)
    dust = model.particles("dust", model.parameter("room", 4), walls="absorb", alive=False)
    dust.discrete("born")

    @model.every(0.3)
    def emit():
        p = dust.add(position=[0.1, world.random.uniform(0.4, 0.6), 0.5], velocity=[1, 0, 0])
        p.born = model.time

    @model.output
    def flying():
        return sum(p.position[0] for p in dust if p.alive)

    simulation = simulate(model)
    simulation.advance(2.2)
    assert sorted(simulation["dust.born"]) == pytest.approx([1.2, 1.5, 1.8, 2.1])
    assert simulation["flying"] == pytest.approx(0.2 + 0.5 + 0.8)
    assert max(simulation["dust.position"][:, 0]) == pytest.approx(1)
    with pytest.raises(PyretqssError, match=r"test_particles.py:\d+: .*Make the group larger"):
        simulate(model, {"room": 2}).advance(2)


def test_neighbour_loops_equal_brute_force(simulate):
    position = np.random.default_rng(2).random((20, 3))
    model = Model()
    model.world(cells=(3, 3, 3), size=1)
    atom = model.particles("atom", position=position, walls="periodic")
    atom.parameter("charge", np.arange(20))
    for name in ("count", "triples", "nearest", "spread"):
        atom.discrete(name)
    atom.discrete("force", shape=3)

    @atom.at(1)
    def look(p):
        nearest, least = p, 9
        for q in p.neighbors(0.4):
            p.force -= q.charge * q.offset / q.distance**3
            p.triples += sum(1 for r in q.neighbors(0.4) if r != p)
            if q.distance < least:
                nearest, least = q, q.distance
        p.count, p.nearest = len(p.neighbors(0.4)), nearest.index
        p.spread = np.sum([q.position[0] for q in p.neighbors(0.4)])

    simulation = simulate(model)
    simulation.advance(1)
    offset = (position - position[:, None] + 0.5) % 1 - 0.5
    distance = np.linalg.norm(offset, axis=2) + 9 * np.eye(20)
    near = distance <= 0.4
    force = -np.einsum("ij,ijk->ik", near * np.arange(20) / distance**3, offset)
    assert simulation["atom.force"] == pytest.approx(force)
    assert simulation["atom.count"].tolist() == near.sum(axis=1).tolist()
    assert simulation["atom.triples"].tolist() == (near @ (near.sum(axis=1) - 1)).tolist()
    assert simulation["atom.nearest"].tolist() == distance.argmin(axis=1).tolist()
    assert simulation["atom.spread"] == pytest.approx(near @ position[:, 0])


def test_two_groups_share_a_world(simulate):
    model = Model()
    model.world()
    hunter = model.particles("hunter", position=[0.1, 0.5, 0.5], velocity=[0.1, 0, 0])
    prey = model.particles("prey", position=[[0.3, 0.5, 0.5], [0.9, 0.5, 0.5], [0.5, 0.5, 0.5]])
    prey.parameter("mass", [1, 2, 4])
    hunter.discrete("eaten")

    @hunter.every(1)
    def hunt(p):
        for q in p.neighbors(0.05):
            if q in prey:
                p.eaten += prey[q].mass
                q.remove()

    simulation = simulate(model)
    simulation.advance(5)
    assert simulation["hunter[1].eaten"] == 5
    assert simulation.world.particles.is_alive([1, 2, 3, 4]).tolist() == [True, False, True, False]


def test_tracers_follow_a_field_from_an_array(simulate):
    model = Model()
    world = model.world(cells=(3, 1, 1))
    world.volume_property("wind", np.outer([1, 2, 4], [1, 0, 0]))
    tracer = model.particles("tracer", position=[0.5, 0.5, 0.5], walls="absorb")
    tracer.discrete("left")

    @tracer.velocity_field
    def wind(p):
        return world.volumes.get_property_vector(p.volume, "wind") if p.volume else 0

    @tracer.on_crossing
    def leave(p):
        if p.volume == 0:
            model.terminate(f"tracer {p.id} has left")

    simulation = simulate(model)
    simulation.advance(9)
    assert (simulation.time, simulation.terminated) == (pytest.approx(1.25), "tracer 1 has left")


def test_a_timer_is_moved_on_with_each_particles_own_numbers(simulate):
    model = Model()
    world = model.world(cells=(2, 2, 2))
    walker = model.particles("walker", model.parameter("N", 3), walls="reflect")
    walker.discrete("due")

    @walker.on_start
    def place(p):
        p.position = world.volumes.random_point(world.geometry.random_volume_id())

    @walker.at(lambda p: p.due)
    def turn(p):
        p.velocity = world.random.vector_with_norm(2)
        p.due += world.random.uniform(0.1, 0.3)

    few, more = simulate(model), simulate(model, {"N": 5})
    few.advance(2)
    more.advance(2)
    assert np.linalg.norm(more["walker.velocity"], axis=1) == pytest.approx(2)
    assert np.all((more["walker.due"] > 2) & (more["walker.due"] < 2.3))
    assert few["walker.position"].tolist() == more["walker.position"][:3].tolist()


def test_arrays_stay_out_of_the_code_and_parts_share_one_loop():
    def translated(count):
        model = Model()
        model.world()
        ball = model.particles("ball", position=RANDOM.random((count, 3)), walls="reflect")
        ball.acceleration(lambda p: -p.velocity * ball.position[p.index, 0])
        ball.on_crossing(lambda p: ball[p.index].bounce())
        return model.to_ir()

    few, many = translated(2), translated(500)
    assert repr((few.setup, few.derivatives)) == repr((many.setup, many.derivatives))
    parts = (*many.derivatives, *many.events, *many.particles)
    assert len({part.loops for part in parts}) == 1
    own = [n for n in walk(parts) if isinstance(n, ir.Ref) and n.variable.role is ir.Role.STATE]
    assert {ref.indices[0] for ref in own} == {parts[0].loops[0].index}


def test_a_crossing_knows_its_cells_and_their_properties(simulate):
    model = Model()
    world = model.world(cells=(2, 1, 1))
    world.face_property("mark", 10 * np.arange(1, 12))
    world.vertex_property("wind", np.tile([1.0, 2, 3], (12, 1)))
    ball = model.particles("ball", 1, position=[0.5, 0.5, 0.5], velocity=[1, 0, 0])
    ball.discrete("seen", shape=3)

    @ball.on_crossing
    def look(p):
        wind = world.vertices.get_property_vector(1, "wind")
        p.seen = p.previous_volume, world.faces.get_property(p.face, "mark") / p.face, wind[2]

    simulation = simulate(model)
    simulation.advance(1)
    assert simulation["ball.seen"].tolist() == [[1, 10, 3]]
