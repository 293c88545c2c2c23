"""RetQSS.Particle on our own engines."""

import numpy as np
import pytest

from pyretqss import ir
from pyretqss.errors import PyretqssError

DUST = """
    parameter Integer N = 3;
    parameter RetQSS.Walls walls = RetQSS.Walls.Open;
    inner RetQSS.World world(cells = {4, 1, 1}, particles = N);
    Dust dust[N](id = 1:N, each walls = walls);
    model Dust
        extends RetQSS.Particle(position(start = {0.5, 0.5, 0.5}), velocity(start = {id, 0, 0}));
        Integer crossings, entered, changes;
    equation
        der(velocity) = zeros(3);
        when crossed then crossings = pre(crossings) + 1; entered = volume; end when;
        when change(volume) then changes = pre(changes) + 1; end when;
    end Dust;
"""


@pytest.mark.parametrize(
    ("walls", "expected"),
    [
        ("Open", {"position[1]": [2.5, 4.5, 6.5], "entered": [3, 0, 0], "changes": [2, 4, 4]}),
        ("Reflect", {"position[1]": [2.5, 3.5, 1.5], "crossings": [2, 5, 7], "volume": [3, 4, 2]}),
        ("RetQSS.Walls.Absorb", {"position[1]": [2.5, 4, 4], "alive": [1, 0, 0]}),
        ("Periodic", {"position[1]": [2.5, 0.5, 2.5], "volume": [3, 1, 3]}),
    ],
)
def test_walls(walls, expected, ends_with):
    ends_with(DUST, {f"dust.{name}": v for name, v in expected.items()}, {"walls": walls}, stop=2)


def test_each_particle_may_have_its_own_walls(ends_with):
    ends_with(DUST, {"dust.position[1]": [2.5, 4, 6.5]}, {"dust[2].walls": "Absorb"}, stop=2)
    with pytest.raises(PyretqssError, match="walls takes Open or Reflect or Absorb or Periodic"):
        ends_with(DUST, {}, {"walls": "Sticky"})


def test_a_particle_that_cannot_die_costs_nothing_for_it(flatten):
    model = flatten(DUST, walls="Reflect")
    (particles,) = model.particles
    slopes = {each.state: each.value for each in model.derivatives}
    assert tuple(slopes[axis] for axis in particles.position) == particles.velocity
    assert (particles.id, particles.walls) == (particles.loops[0].index, ir.Constant(2))
    assert {part.loops for part in (*model.events, *model.derivatives)} == {particles.loops}


def test_particles_are_born_and_removed(ends_with):
    model = DUST.replace("Particle(", "Particle(present = time > id / 2 and time < 1.25, ")
    ends_with(model, {"dust.position[1]": [1.25, 1, 0.5], "dust.alive": [0, 0, 0]}, stop=2)


def test_an_absorbing_volume_stops_particles(ends_with):
    wall = "initial algorithm RetQSS.Volumes.setWall(world.handle, 3, RetQSS.Walls.Absorb);"
    ends_with(DUST + wall, {"dust.position[1]": [1.5, 2, 2], "dust.alive": [1, 0, 0]})


def test_a_start_file_has_the_last_word(write, ends_with):
    write("1 0.5 0.5 -1 0 0\n2 0.5 0.5 0.5 0 0", "starts.txt")
    ends_with(DUST, {"dust.position[1]": [0, 2.5]}, {"N": 2, "world.startFile": "starts.txt"})


def test_the_world_must_count_every_particle(simulate):
    with pytest.raises(PyretqssError, match=r"outside 1 to world\.particles"):
        simulate(DUST, {"world.particles": 2})


def test_two_kinds_of_particle_and_a_tracer_in_a_second_world(ends_with):
    model = """
        model Tracer
            extends RetQSS.Tracer(position(each start = 0.5));
        equation
            velocity = {RetQSS.Volumes.getProperty(world.handle, volume, "speed"), 0, 0};
        end Tracer;
        model Duct
            parameter Integer n = 2; parameter Real base;
            inner RetQSS.World world(cells = {3, 1, 1}, particles = n + 1);
            Tracer first; Tracer others[n](id = 2:n + 1);
        initial algorithm
            for v in 0:3 loop
                RetQSS.Volumes.setProperty(world.handle, v, "speed", base * v);
            end for;
        end Duct;
        Duct a(base = 1), b(base = 0.25);
    """
    ends_with(model, {"a.others.position[1]": [2, 2], "b.first.position[1]": 0.75})


def test_a_wall_cannot_reflect_a_tracer(simulate, backend):
    model = """
        extends RetQSS.Tracer(walls = RetQSS.Walls.Reflect, position(each start = 0.5));
        inner RetQSS.World world;
    equation
        velocity = {1, 0, 0};
    """
    assert simulate(model, backend=backend, stop=0.25)["position[1]"][-1] == 0.75
    with pytest.raises(PyretqssError, match=r"cannot reflect .* let the wall absorb"):
        simulate(model, backend=backend)


def test_a_model_may_be_one_particle(ends_with):
    model = """
        extends RetQSS.Particle(walls = RetQSS.Walls.Reflect, position(each start = 0.5));
        inner RetQSS.World world;
    equation
        der(velocity) = {0, 0, -4};
    """
    ends_with(model, {"position": [0.5, 0.5, 0.5], "volume": 1})


def test_properties_are_set_before_components_read_them(ends_with):
    model = """
        model Probe
            outer RetQSS.World world;
            parameter Real value = RetQSS.Volumes.getProperty(world.handle, 1, "k");
        end Probe;
        Probe probe; inner RetQSS.World world; Real seen = probe.value;
    initial algorithm
        RetQSS.Volumes.setProperty(world.handle, 1, "k", 6);
    """
    ends_with(model, {"seen": 6})


def test_a_modelica_kernel_equals_brute_force(simulate):
    model = """
        import RetQSS.ParticleNeighborhoods.*;
        parameter Integer N = 15;
        inner RetQSS.World world(cells = {2, 2, 2}, size = {1, 1, 1}, particles = N);
        Atom atom[N](id = 1:N);
        function push extends Kernel; input Real c;
        algorithm result.value := -c * offset / distance; end push;
        model Atom
            extends RetQSS.Particle;
            discrete Real force[3]; Integer near;
        initial algorithm
            position := {RetQSS.Random.uniform(world.handle, id, 0, 1) for k in 1:3};
        equation
            der(velocity) = zeros(3);
        algorithm
            when sample(0.5, 1) then
                (force, near) := forEachWithin(world.handle, id, 0.5, function push(c = id));
            end when;
        end Atom;
    """
    result = simulate(model, backend="qss")
    points = result["atom.position"][-1]
    offsets = points[None] - points[:, None]
    distances = np.linalg.norm(offsets, axis=2) + np.eye(15)
    forces = -(offsets / distances[..., None] * (distances < 0.5)[..., None]).sum(axis=1)
    assert len(np.unique(points)) == 45
    assert result["atom.near"][-1].tolist() == (distances < 0.5).sum(axis=1).tolist()
    assert result["atom.force"][-1] == pytest.approx(forces * np.arange(1, 16)[:, None])


@pytest.mark.parametrize(
    "text",
    [
        "initial equation home = volume; position = {id + 0.5, 0.5, 0.5};",
        "initial algorithm position := {id + 0.5, 0.5, 0.5}; home := volume;",
        "initial algorithm home := twice - volume; initial algorithm position := {id + 0.5, 0, 0};",
    ],
)
@pytest.mark.parametrize(("start_file", "homes"), [("", [2, 3]), ("starts.txt", [4, 1])])
def test_the_set_up_may_read_the_volume(text, start_file, homes, write, ends_with):
    write("3.5 0.5 0.5 0 0 0\n0.5 0.5 0.5 0 0 0", "starts.txt")
    model = f"""
        inner RetQSS.World world(cells = {{4, 1, 1}}, particles = 2, startFile = "{start_file}");
        model Seed
            extends RetQSS.Particle; Integer home, twice = 2 * volume;
        {text}
        equation der(velocity) = zeros(3);
        end Seed;
        Seed seed[2](id = 1:2);
    """
    ends_with(model, {"seed.home": homes, "seed.volume": homes})
