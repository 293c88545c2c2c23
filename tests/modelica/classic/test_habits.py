"""What classic models do that their description only implies."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pyretqss
from pyretqss.errors import PyretqssError

FLIGHT = """
    import retQSS;
    constant Integer N = 30;
    Real x[N], y[N], z[N], vx[N], vy[N], vz[N];
    discrete Real _, a, b, c;
equation
    for i in 1:N loop
        der(x[i]) = vx[i]; der(y[i]) = vy[i]; der(z[i]) = vz[i];
        der(vx[i]) = 0; der(vy[i]) = 0; der(vz[i]) = 0;
    end for;
"""
WRAPPED_BY_HAND = f"""{FLIGHT}
initial algorithm
    _ := retQSS_setUpWithInitialConditions(N, "cube.vtk", "starts.txt", "wrapped");
algorithm
    for i in 1:N loop
        when time > particle_nextCrossingTime(i, x[i], y[i], z[i], vx[i], vy[i], vz[i]) then
            if particle_currentVolumeID(i) == 0 then
                (a, b, c) := particle_oppositePosition(i);
                reinit(x[i], a); reinit(y[i], b); reinit(z[i], c);
            end if;
        end when;
    end for;
"""
WRAPPED_BY_WALLS = """
    inner RetQSS.World world(meshFile = "cube.vtk", startFile = "starts.txt", particles = 30);
    Ray ray[30](id = 1:30);
    model Ray
        extends RetQSS.Particle(walls = RetQSS.Walls.Periodic);
    equation
        der(velocity) = zeros(3);
    end Ray;
"""


@pytest.mark.parametrize("model", [WRAPPED_BY_HAND, WRAPPED_BY_WALLS], ids=["classic", "standard"])
def test_flight_along_a_periodic_wall_of_a_turned_mesh_far_from_the_origin(model, write, tmp_path):
    random = np.random.default_rng(5)
    for kind in 2 * ["hexahedron", "tetrahedron"]:
        turn, cube = Rotation.random(rng=random).as_matrix(), pyretqss.Mesh.box(3, 1, kind=kind)
        pyretqss.Mesh(cube.points @ turn.T + 1e6, np.array(cube.cells)).save(tmp_path / "cube.vtk")
        starts, velocities = random.random((30, 3)), random.normal(size=(30, 3)) * [1, 1, 0]
        starts[:, 2] = starts[:, 2].round()
        starts[:8, 1] = velocities[:8, 1] = 0  # along an edge
        np.savetxt(tmp_path / "starts.txt", np.hstack([starts @ turn.T + 1e6, velocities @ turn.T]))
        result = pyretqss.run(write(model), stop=20, interval=20)
        laps = (result.positions[-1] - 1e6) @ turn - (starts + 20 * velocities)
        assert laps == pytest.approx(laps.round(), abs=1e-6)
        assert result.statistics["lost"] == result.statistics["outside"] == 0


def test_a_handler_predicts_along_the_velocity_that_it_has_just_set(backend, ends_with):
    model = f"""{FLIGHT}
    initial algorithm
        _ := geometry_gridSetUp(2, 2, 1, 1);
        x[1] := 0.5; y[1] := 0.5; z[1] := 0.5; vx[1] := 0.7;
        _ := particle_setUp(1, "turned");
    algorithm
        when time > 0.1 then
            reinit(vx[1], 0); reinit(vy[1], 1);
            a := particle_nextVolumeID(1);
            reinit(x[1], 1.5); reinit(y[1], 0.25);
            _ := particle_relocate(1, x[1], y[1], z[1], vx[1], vy[1], vz[1]);
            b := particle_nextVolumeID(1);
            c := particle_nextCrossingTime(1, x[1], y[1], z[1], vx[1], vy[1], vz[1]);
        end when;
    """
    ends_with(model, {"a": 2, "b": 4, "c": 0.85}, backend=backend)


def test_an_equation_sets_a_property_through_a_function(backend, ends_with):
    model = """
        import retQSS;
        function straight input Integer v; input Real c; output Real r;
        protected Real doubled, _;
        algorithm doubled := 2 * c; _ := volume_setProperty(v, "u", doubled); r := doubled + 1;
        end straight;
        function branching input Integer v; input Real c; output Real r;
        algorithm if v > 1 then r := volume_setProperty(v, "w", 3 * c); end if;
        end branching;
        Real c[2], u[2], w[2];
        discrete Real _, seen[2];
    initial algorithm
        _ := geometry_gridSetUp(2, 1, 1, 1);
    equation
        for v in 1:2 loop
            der(c[v]) = v; u[v] = straight(v, c[v]); w[v] = branching(v, c[v]);
        end for;
    algorithm
        when time > 0.6 then
            seen[1] := volume_getProperty(2, "u"); seen[2] := volume_getProperty(2, "w");
        end when;
    """
    ends_with(model, {"seen": [2.4, 3.6], "u": [3, 5], "w": [0, 6]}, backend=backend)


def test_a_particle_integrates_the_state_of_each_volume_that_it_passes(ends_with):
    model = f"""{FLIGHT}
    public
        Real air[2], published[2], dose[N];
    initial algorithm
        _ := geometry_gridSetUp(2, 1, 1, 1); _ := volume_setProperty(0, "air", 0);
        for i in 1:N loop x[i] := 0.5; y[i] := 0.5; z[i] := 0.5; vx[i] := i; end for;
        _ := particle_setUp(N, "breathing");
        air[1] := 1; air[2] := 2;
    equation
        for v in 1:2 loop
            der(air[v]) = -air[v]; published[v] = volume_setProperty(v, "air", air[v]);
        end for;
        for i in 1:N loop
            der(dose[i]) = volume_getProperty(particle_currentVolumeID(i), "air");
        end for;
    """
    speeds = np.arange(1, 31)
    doses = 1 + np.exp(-0.5 / speeds) - 2 * np.exp(-np.minimum(1.5 / speeds, 1))
    ends_with(model, {"dose": doses.tolist()}, backend="qss")


def test_the_crossing_time_may_be_behind_a_function_or_in_a_minimum(ends_with):
    model = f"""{FLIGHT}
    public
        function crossing input Integer p; output Real t;
        algorithm t := particle_nextCrossingTime(p, 0, 0, 0, 0, 0, 0); end crossing;
    initial algorithm
        _ := geometry_gridSetUp(2, 1, 1, 1);
        x[1] := 0.5; y[1] := 0.5; z[1] := 0.5; vx[1] := 1; c := 0.25;
        _ := particle_setUp(1, "wrapped");
    algorithm
        when time > crossing(1) then a := time; end when;
        when time > min2(c, particle_nextCrossingTime(1, x[1], y[1], z[1], 1, 0, 0)) then
            b := b + time; c := 1e20;
        end when;
    """
    ends_with(model, {"a": 0.5, "b": 0.75})


def test_c_gets_ints_where_its_prototype_asks_for_them(write, ends_with):
    write("void tally(int n, const int ids[], int *total);\nvoid half(int n, double *r);", "ids.h")
    write(
        "void tally(int n, const int ids[], int *total) { *total = n + ids[0] + ids[1]; }\n"
        "void half(int n, double *r) { *r = n / 2.0; }",
        "ids.c",
    )
    model = r"""
        import retQSS;
        function tally input Integer n, ids[2]; output Integer total;
        external "C" tally(n, ids, total) annotation(Include = "#include \"ids.h\""); end tally;
        function half input Integer n; output Integer r;
        external "C" half(n, r) annotation(Include = "#include \"ids.h\""); end half;
        discrete Integer ids[2] = {20, 300}, r;
    initial algorithm
        r := half(tally(1, ids));
    """
    ends_with(model, {"r": 160.5}, backend="qss")


def test_a_model_and_its_packages_share_their_names(write, ends_with):
    write(
        "package renamed function base output Real r; algorithm r := 10 * N; end base; "
        "function nothing algorithm end nothing; end renamed;",
        "first.mo",
    )
    write("function more output Real r; algorithm r := base() + 1; end more;", "second.mo")
    model = """
        import retQSS; import first; import second;
        constant Integer N = 3;
        discrete Real r, _;
    initial algorithm
        _ := nothing();
        r := more();
    """
    ends_with(model, {"r": 31})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (
            'a := volume_getProperty(2, "heat")',
            'volume_getProperty: volume 2 has no property "heat"',
        ),
        ('a := particleNeighborhood_forEachParticle(1, "push")', "unknown kernel push"),
        ('a := volumeNeighborhood_toFile("near.txt")', r"near\.txt.*2.*9"),
    ],
)
def test_an_error_names_its_cause_and_its_line(call, cause, write, simulate):
    write("1 2\n2 9", "near.txt")
    model = f"""{FLIGHT}
    initial algorithm
        _ := geometry_gridSetUp(2, 1, 1, 1); _ := particle_setUp(N, "faulty");
    algorithm
        when time > 0.5 then {call}; end when;
    """
    with pytest.raises(PyretqssError, match=rf"M\.mo:15: .*{cause}"):
        simulate(model)
