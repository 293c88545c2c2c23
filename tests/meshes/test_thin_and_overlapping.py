"""Sheets inside a body, plates between cells, and bodies that reach into each other."""

import numpy as np
import pytest

import pyretqss
from pyretqss import Mesh, PyretqssWarning, World
from pyretqss.errors import MeshError, SimulationError
from pyretqss.native import lib
from tests.meshes.test_surfaces import CORNERS, FACES, cubes
from tests.tracking.balls import Ball, bounce_about

SQUARE = np.array([[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1.0]])


def chamber(sheet, faces=((0, 1, 2), (0, 3, 2))):
    """A cube of edge 4. The two halves of the square are wound against each other."""
    with pytest.warns(PyretqssWarning, match=f"two-sided sheets inside one: {len(faces)}"):
        return Mesh(np.r_[4 * CORNERS, sheet], [("quad", FACES), ("polygon", 8 + np.array(faces))])


def test_a_baffle_is_a_face_with_one_volume_on_both_sides(tmp_path):
    mesh = chamber(2 * SQUARE + [2, 1, 1])
    for suffix in ".vtk", ".vtu":
        mesh.save(tmp_path / f"a{suffix}")
        again = Mesh.read(tmp_path / f"a{suffix}")
        assert (again.cell_volumes.tolist(), again.face_count, again.boundary_face_count) == (
            [64],
            8,
            6,
        )
    assert World(mesh).mesh.face_volumes[6:].tolist() == [[1, 1]] * 2
    points = np.random.default_rng(0).uniform(-1, 5, (300, 3))
    assert (mesh.locate(points) == ((points > 0) & (points < 4)).all(axis=1)).all()
    bounce_about(mesh, balls=6, crossings=200)


@pytest.mark.parametrize("height", [2, 1.5])  # on the seam of its triangles, and beside that
@pytest.mark.parametrize("pause", [0.5, 1 - 1e-16, 1, 1 + 2e-16, 1 + 1e-13])
def test_a_baffle_is_crossed_once_whenever_the_path_is_renewed(height, pause):
    mesh = chamber(2 * SQUARE + [2, 1, 1])
    ball = Ball(mesh, [1, 2, height], [1, 0, 0]).fly(pause).fly()
    assert ball.crossings == [(pytest.approx(1), 1), (pytest.approx(3), 0)]
    assert Ball(mesh, [2, 2, height], [-1, 0, 0]).fly().crossings == [(2, 0)]
    thrown = Ball(mesh, [1, 2, height], [3, 0, 0], [-2, 0, 0]).fly(pause).fly(1.2)
    assert thrown.crossings == [(pytest.approx(0.5), 1), (pytest.approx(1), 1)]


@pytest.mark.parametrize("ridge", [0, 1.5, -1.5])
def test_no_ball_gets_through_a_partition_that_reflects(ridge):
    points = np.array([[2 + ridge * (y == 2), y, z] for y in (0, 2, 4) for z in (0, 4)])
    mesh = chamber(points, [(0, 2, 3), (0, 3, 1), (2, 4, 5), (2, 5, 3)])
    random = np.random.default_rng(0)
    for target in *points, [2 + ridge, 2, 1], *random.uniform(0, 4, (8, 3)):
        start = np.array([0.25, 2, 2])
        ball, returning = Ball(mesh, start, target - start), False
        for count in range(1, 100):
            ball.fly(crossings=count)
            x, y, _ = ball.position
            assert x <= 2 + ridge * (1 - abs(y - 2) / 2) + 1e-9
            if not (returning := not returning):
                continue
            lib.rq_track_reflect(ball.mesh, ball.track, ball.velocity, ball.velocity)
            lib.rq_tracker_turn(ball.track)


@pytest.mark.parametrize("corner", [[5, 1, 1], [2, 3, 1]])
def test_a_sheet_must_lie_within_a_body(corner):
    with pytest.raises(MeshError, match="face 7 is part of an open sheet"):
        Mesh(np.r_[4 * CORNERS, 2 * SQUARE + corner], {"quad": [*FACES, [8, 9, 10, 11]]})


def two_cubes_and_a_plate(path):
    meshio = pytest.importorskip("meshio")
    cube = CORNERS[[0, 1, 3, 2, 4, 5, 7, 6]].astype(float)
    cells = [("hexahedron", np.arange(16).reshape(2, 8)), ("quad", [[1, 2, 6, 5], [8, 11, 15, 12]])]
    data = {"T": np.repeat([300.0, 400], 8)}, {"side": [[0, 0], [2, 3]]}
    meshio.write(path, meshio.Mesh(np.r_[cube, cube + np.array([1, 0, 0])], cells, *data))
    return path


def test_a_plate_with_points_for_each_side(tmp_path):
    path = two_cubes_and_a_plate(tmp_path / "plate.vtk")
    for read in Mesh.read, World:
        with pytest.warns(PyretqssWarning) as caught:
            read(path)
        assert ["'T'" in str(w.message) for w in caught] == [True, False]
        assert all("--no-weld" in str(w.message) for w in caught)
    mesh = Mesh.read(path, weld=False)
    assert mesh.boundary_face_count == 12
    assert World(mesh).volumes.interpolate(2, "T", [1.1, 0.5, 0.5]) == pytest.approx(400)
    assert Ball(mesh, [1.5, 0.5, 0.5], [-1, 0, 0]).fly().crossings == [(0.5, 0), (0.5, 1), (1.5, 0)]
    assert Ball(mesh, [1.5, 0.5, 0.5], [-1, 0, 0], bounces=True).fly(0.8).position[0] == 1.3


def test_a_named_baffle_or_a_plate_as_a_wall_in_a_run():
    model = pyretqss.Model("Plate", stop=1, interval=0.25)
    mesh = chamber(4 * SQUARE + [2, 0, 0])
    mesh.face_properties["plate"] = np.where(mesh.is_boundary_face, np.nan, 1)
    world = model.world(mesh)
    is_wall, diffuse = model.parameter("is_wall", 1), pyretqss.Wall(diffuse=True)
    gas = model.particles("gas", 100, position=[1.5, 2, 2], velocity=[1, 0, 0], walls="reflect")

    @model.on_start
    def choose():
        if is_wall:
            world.geometry.set_walls("plate", diffuse)

    @gas.on_crossing
    def hit(p):
        if not is_wall:
            p.velocity = -p.normal

    result = pyretqss.run(model)
    assert (result.positions[-1, :, 0] < 2).all() and result.statistics["lost"] == 0
    with pytest.raises(SimulationError, match=r"endless run.*Wall\(diffuse=True\)"):
        pyretqss.run(model, {"is_wall": 0})


@pytest.mark.parametrize("kind", ["surface", "voxel", "tetrahedron"])
def test_a_path_goes_on_in_a_body_that_overlaps_its_own(kind):
    if kind == "surface":
        points, faces = cubes((0, 2), ([1.25, 0.5, 0.5], 1))
        mesh = Mesh(points, {"quad": faces})
    else:
        first, second = (
            Mesh.box(1, 2, kind=kind),
            Mesh.box(2, 1, origin=(1.25, 0.5, 0.5), kind=kind),
        )
        cells = [*first.cells, *np.add(second.cells, len(first.points))]
        mesh = Mesh(np.r_[first.points, second.points], {kind: cells})
    with pytest.warns(PyretqssWarning, match="separate bodies overlap"):
        World(mesh)
    assert mesh.locate([[2, 0.5, 0.5], [2, 1.5, 1]]).all()  # on the surfaces of both
    for y in 0.8, 1:
        for start, speed, end in (0.25, 1, 2), (2.125, -1, 2.125):
            crossings = Ball(mesh, [start, y, 0.7], [speed, 0, 0]).fly().crossings
            assert [time for time, volume in crossings if not volume] == [pytest.approx(end)]
    bounce_about(mesh, balls=6, crossings=300)


def test_cells_round_a_tilted_axis_have_no_hanging_faces():
    i = np.arange(count := 2000)
    j, ring = (
        (i + 1) % count,
        np.c_[np.cos(2 * np.pi * i / count), np.sin(2 * np.pi * i / count), 0 * i],
    )
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    points = np.r_[[[0, 0, 0], [0, 0, 0.1]], ring, ring + np.array([0, 0, 0.1])] @ turn
    wedges = np.c_[0 * i, 2 + j, 2 + i, 0 * i + 1, 2 + count + j, 2 + count + i]
    mesh = Mesh(points, {"wedge": wedges})
    assert (mesh.boundary_face_count, mesh.volume) == (3 * count, pytest.approx(0.1 * np.pi, 1e-5))
