"""Time series, and fields on a grid of their own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import pyretqss
from pyretqss import Mesh, World
from pyretqss.errors import PyretqssError, PyretqssWarning
from pyretqss.meshes import native_file

TIMES, RATES = [10, 10.3, 11, 11.1, 12], [1, -2, 0.5, 3, 0]
STARTS = np.array([[0.3, 0.1, 0.2], [-0.5, 0.4, -0.6]])

MODELICA = """model Stirred
  parameter String file = "flow.pvd";
  inner RetQSS.World world(meshFile = file, particles = 2);
  Dot dot[2](id = 1:2, position(start = {{0.3, 0.1, 0.2}, {-0.5, 0.4, -0.6}}, each fixed = true));
  RetQSS.Field field(transient = true, start = 10);
  model Dot
    extends RetQSS.Tracer;
  equation
    velocity = RetQSS.Volumes.interpolateVectorAt(world.handle, volume, "U", position, time);
  end Dot;
  annotation(experiment(StopTime = 2, Tolerance = 1e-8));
end Stirred;
"""


def spin(points):
    return np.cross([0, 0, 1], points)


def write_series(folder, meshes):
    entries = ""
    for k, (time, mesh) in enumerate(zip(TIMES, meshes, strict=False)):
        mesh.save(folder / f"{k}.vtu")
        entries += f'<DataSet timestep="{time}" file="{k}.vtu"/>'
    path = folder / "flow.pvd"
    path.write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    return path


def frame(rate, cells=6):
    """A rigid rotation, on cells and on vertices. Both ways it is exact away from the surface."""
    mesh = Mesh.box(cells, 3, origin=-1.5, kind="hexahedron")
    mesh.volume_properties["U"] = rate * spin(mesh.cell_centroids)
    mesh.vertex_properties["V"] = rate * spin(mesh.points)
    return mesh


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return write_series(tmp_path_factory.mktemp("series"), map(frame, RATES))


def exact(times):
    fine = np.unique(np.r_[np.subtract(TIMES, 10), times])
    rates = np.interp(fine + 10, TIMES, RATES)
    angles = np.interp(
        times, fine, np.r_[0, np.cumsum(np.diff(fine) * (rates[1:] + rates[:-1]) / 2)]
    )
    turned = np.exp(1j * angles)[:, None] * (STARTS[:, 0] + 1j * STARTS[:, 1])
    return np.stack([turned.real, turned.imag, 0 * turned.real + STARTS[:, 2]], axis=2)


def stirred(series, mesh, name="U", lag=0.0):
    model = pyretqss.Model("Stirred", stop=2, interval=0.25, rtol=1e-8, method="auto")
    world = model.world(mesh)
    world.field("flow", series, name=name, transient=True, start=10)
    delay = model.parameter("lag", lag)
    dot = model.particles("dot", position=STARTS)

    @dot.velocity_field
    def follow(p):
        return world.volumes.interpolate_vector_at(p.volume, "flow", p.position, model.time - delay)

    return model


def test_a_series_is_linear_in_time_and_holds_its_ends(series):
    world = World(series)
    times = np.array([10.7, 9, 12, 10.1, 13, 11, 11.05, 10])
    for key in "U", "V":
        world.geometry.read_field(key, "", "", True, 0)
        found = world.volumes.interpolate_vector_at(
            world.geometry.volume_at(STARTS[0]), key, STARTS[0], times
        )
        assert_allclose(
            found, np.interp(times, TIMES, RATES)[:, None] * spin(STARTS[0]), atol=1e-13
        )
    with pytest.raises(PyretqssError, match="changes with time, so read it with interpolateAt"):
        world.volumes.interpolate_vector(1, "U", STARTS[0])
    with pytest.raises(PyretqssError, match="has a file of its own"):
        world.volumes.deposit(1, "U", STARTS[0], 1)


def test_tracers_follow_a_series_on_any_mesh_and_from_a_saved_state(series):
    model = stirred(series, Mesh.box(3, 2, origin=-1, kind="tetrahedron"))
    result = pyretqss.run(model)
    assert_allclose(result.positions, exact(result.time), atol=2e-6)
    with pyretqss.Simulation(model, {"world.meshFile": str(series)}) as simulation:
        simulation.step(0.5)
        state = simulation.save()
        simulation.step(1.5)
        ends = np.array(simulation["dot.position"])
        assert_allclose(ends, exact([2])[0], atol=2e-6)
        simulation.restore(state)
        simulation.step(1.5)
        assert (simulation["dot.position"] == ends).all()
    with pytest.warns(PyretqssWarning, match='"U" ends at time 2 of the run, so its last frame'):
        assert_allclose(pyretqss.run(model, stop=3).positions[-1], ends, atol=2e-6)
    with pytest.raises(PyretqssError, match=r"in memory serve from time 0 to 0.3, and not at -"):
        pyretqss.run(model, {"lag": 1})


def test_the_python_backend_follows_a_series(series):
    result = pyretqss.run(
        stirred(series, series, "V"), backend="python", stop=0.5, rtol=1e-4, method="QSS3"
    )
    assert_allclose(result.positions, exact(result.time), atol=1e-3)


def test_an_fmu_from_modelica_holds_the_whole_series(tmp_path):
    series = write_series(tmp_path, map(frame, RATES))
    (tmp_path / "Stirred.mo").write_text(MODELICA)
    fmu = pyretqss.export_fmu(tmp_path / "Stirred.mo", tmp_path / "a.fmu", fmi=3)
    series.unlink()
    result = pyretqss.cosimulate({"a": fmu}, step=0.5, stop=2)
    assert_allclose(result["a.world.positions"][-1], exact([2])[0], atol=2e-6)


def test_a_steady_field_on_its_own_grid_is_0_outside_it():
    grid = Mesh.box((4, 1, 1), (2, 4, 4), origin=(1, -2, -2))
    places, pushes = np.linspace(1, 3, 5), [1, -1, 2, 0, 3]
    grid.vertex_properties["E"] = np.interp(grid.points[:, :1], places, pushes) * [0, 1, 0]
    world = World(Mesh.box(1, 20, origin=-10))
    world.geometry.read_field("push", native_file(grid), "E", False, 0)
    x = np.linspace(0, 4, 41)
    found = world.volumes.interpolate_vector(1, "push", x[:, None] * [1, 0.1, -0.2])
    assert_allclose(found[:, 1], np.interp(x, places, pushes, 0, 0), atol=1e-13)

    model = pyretqss.Model("Kicked", stop=4, rtol=1e-8, method="auto")
    world = model.world(Mesh.box(1, 20, origin=-10))
    world.field("E", grid)
    ion = model.particles("ion", position=[[0, -1.5, 0]], velocity=[[1, 0, 0]])

    @ion.acceleration
    def push(p):
        return world.volumes.interpolate_vector(p.volume, "E", p.position)

    def slope(time, state):
        return state[1], np.interp(time, places, pushes)

    height, speed = solve_ivp(slope, (1, 3), (-1.5, 0), rtol=1e-11, atol=1e-11).y[:, -1]
    assert_allclose(pyretqss.run(model).positions[-1, 0], [4, height + speed, 0], atol=1e-5)


def test_what_cannot_be_read_is_named(series, tmp_path):
    world = World(series)
    with pytest.raises(PyretqssError, match=r"no field 'W' at time 10.*'U'"):
        world.geometry.read_field("W", "", "", True, 0)
    steady = series.with_name("0.vtu")
    with pytest.raises(PyretqssError, match=r'0.vtu: the field "W" does not exist.*"U"'):
        world.geometry.read_field("W", steady, "", False, 0)
    with pytest.raises(PyretqssError, match="names no times"):
        world.geometry.read_field("U", steady, "", True, 0)
    with pytest.raises(PyretqssError, match="needs a file"):
        World.box((1, 1, 1)).geometry.read_field("U", "", "", True, 0)
    changing = write_series(tmp_path, [frame(1, 2), frame(1, 3)])
    with pytest.raises(PyretqssError, match=r"mesh at time 10 is not that at time 10.3"):
        World(changing).geometry.read_field("U", "", "", True, 0)
