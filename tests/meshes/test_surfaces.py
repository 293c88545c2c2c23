"""OFF files, closed surfaces and 2-D meshes."""

import numpy as np
import pytest

from pyretqss import Mesh, PyretqssWarning, World
from pyretqss.errors import MeshError
from tests.tracking.balls import bounce_about

CORNERS = np.array([[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)])
FACES = np.array(
    [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
)


def cubes(*placements):
    """Each is a corner and an edge. A negative edge winds the faces inward."""
    points = np.concatenate([np.add(corner, abs(edge) * CORNERS) for corner, edge in placements])
    faces = [8 * i + FACES[:, :: 1 if edge > 0 else -1] for i, (_, edge) in enumerate(placements)]
    return points, np.concatenate(faces)


def off(points, faces):
    rows = [*points.tolist(), *([len(face), *face] for face in faces.tolist())]
    lines = ["OFF", f"{len(points)} {len(faces)} 0", *(" ".join(map(str, row)) for row in rows)]
    return "\n".join(lines) + "\n"


CUBE = off(*cubes((0, 1)))


@pytest.mark.parametrize(
    "content",
    [
        CUBE.replace("OFF\n", "OFF"),
        CUBE.replace("OFF\n", ""),
        CUBE.replace("8 6 0", "8 6").lower().replace("\n", " # é\r\n\r\n"),
        "COFF\n8 6 0\n" + "".join(f"{line} 255 0 0\n" for line in CUBE.splitlines()[2:]),
    ],
)
def test_off_as_people_save_it(write, assert_same, content):
    mesh = Mesh.read(write("a.off", content, "utf-16"))
    assert_same(mesh, Mesh.read(write("b.off", CUBE)))
    assert (mesh.cell_count, mesh.face_count, mesh.volume) == (1, 6, pytest.approx(1))
    np.testing.assert_array_equal(mesh.face_centroids, CORNERS[FACES].mean(axis=1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("8 6 0", "80000000 6 0", ":2: the file is too short for the 80000000 vertices"),
        ("8 6 0", "8 7 0", ":16: expected a face's size.* the file ends"),
        ("8 6 0", "8 5 0", ":16: the file goes on after the 5 faces"),
        ("\n1 1 0\n", "\n1 1\n", ":6: this vertex has only 2 of its 3 coordinates"),
        ("\n1 1 0\n", "\n1 NaN 0\n", ":6: a coordinate is NaN"),
        ("4 4 5 7 6", "4 4 5 8 6", ":12: this face uses vertex 8, but there are 8"),
        ("4 4 5 7 6", "4 4 5 7", ":12: this face has only 3 of its 4 vertices"),
        ("4 4 5 7 6", "3 4 5 7", ": the surface is neither closed nor flat.* 3 edges"),
        ("OFF", "OFF BINARY", ":1: this is binary OFF; save it as text"),
    ],
)
def test_damaged_off(write, old, new, message):
    with pytest.raises(MeshError, match=r"a\.off" + message):
        Mesh.read(write("a.off", CUBE.replace(old, new)))


def test_a_list_has_a_cell_for_each_file(write):
    write("parts/né 1.off", off(*cubes(([2, 0, 0], 1))))
    write("parts/big.off", off(*cubes((0, 2))))
    mesh = Mesh.read(
        write("list", "# cells\r\nparts/né 1.off\r\n\r\nparts\\BIG.OFF\r\n", "latin-1")
    )
    assert mesh.cell_volumes == pytest.approx([1, 8])
    assert mesh.info()["repairs"]["hanging_faces"] > 0


@pytest.mark.parametrize(
    ("entry", "cause"), [("gone.off", "gone.off: cannot be read"), ("list", "list:1: expected OFF")]
)
def test_a_bad_entry_is_named_with_its_line(write, entry, cause):
    write("a.off", CUBE)
    with pytest.raises(MeshError, match=f"list:2: in this list of OFF files: .*{cause}"):
        Mesh.read(write("list", f"a.off\n{entry}\n"))


@pytest.mark.parametrize("winding", [1, -1])
@pytest.mark.parametrize(
    ("placements", "volumes"),
    [
        ([(5, 2), (0, 1)], [8, 1]),
        ([(0, 1), (1, 1)], [1, 1]),
        ([(0, 1), ([1, 1, 0], 1)], [1, 1]),
        ([(0, 1), ([1, 0, 0], 1), ([1, 1, 0], 1), ([0, 1, 0], 1)], [1, 1, 1, 1]),
        ([(1, -1), (0, 3)], [26]),
        ([(0, 3), (1, 1)], [26, 1]),
        ([(0, 5), (1, -3), (2, 1)], [98, 1]),
    ],
    ids=["apart", "corner", "edge", "faces", "cavity", "inclusion", "island"],
)
def test_a_closed_surface_is_a_cell_for_each_body(placements, volumes, winding):
    points, faces = cubes(*placements)
    mesh = Mesh(points, {"quad": faces[:, ::winding]})
    assert mesh.cell_volumes == pytest.approx(volumes)
    assert not any(mesh.info()["defects"].values())


def test_a_soup_of_triangles_is_welded_whatever_their_winding():
    ring = Mesh.torus(3, 1, segments=8, layers=1)
    random = np.random.default_rng(0)
    corners = np.array([ring.points[random.permutation(face)] for face in ring.surface()])
    corners += random.uniform(-1e-13, 1e-13, corners.shape)
    mesh = Mesh(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3))
    assert mesh.cell_volumes == pytest.approx([ring.volume])
    assert mesh.locate([[3, 0.1, 0], [0, 0, 0]]).tolist() == [1, 0]


def patched_box(random, precision):
    """Each side has a grid of its own, as CAD tools make them, and is rounded on its own."""
    turn, triangles = np.linalg.qr(random.normal(size=(3, 3)))[0], []
    for count, (origin, first, _, second) in enumerate(CORNERS[FACES], 1):
        axes = np.array([first - origin, second - origin]) / count
        for square in np.ndindex(count, count):
            corners = origin + (square + CORNERS[[0, 1, 3, 0, 3, 2], :2]) @ axes
            triangles.append((corners @ turn + 2) * (1 + precision * random.uniform(-1, 1, (6, 3))))
    return np.concatenate(triangles)


@pytest.mark.parametrize("precision", [0, 3e-8, 2e-6])
@pytest.mark.parametrize("repeats", [0, 7])
def test_seams_as_narrow_as_rounding_are_closed(precision, repeats):
    corners = patched_box(np.random.default_rng(repeats), precision)
    faces = np.arange(len(corners)).reshape(-1, 3)
    mesh = Mesh(corners, np.concatenate([faces, faces[::20][:repeats]]))
    assert mesh.cell_volumes == pytest.approx([1], rel=1e-4)
    assert mesh.face_count == len(faces)
    assert any("open edges of the surface that were closed" in n for n in mesh.info()["notes"])
    bounce_about(mesh, balls=10, crossings=500)


def test_wider_seams_and_lone_partitions_are_refused():
    corners = patched_box(np.random.default_rng(0), 0)
    corners[:6] += 1e-3
    with pytest.raises(MeshError, match="lack a second face"):
        Mesh(corners, np.arange(len(corners)).reshape(-1, 3))
    points, faces = cubes((0, 1), ([0, 0, -1], 1))
    with pytest.raises(MeshError, match=r"odd number of faces.* surface of its own"):
        Mesh(points, {"quad": faces[1:]})


def test_a_thin_plate_is_not_taken_for_a_plane():
    assert Mesh(CORNERS * [1, 1, 1e-6], {"quad": FACES}).cell_volumes == pytest.approx([1e-6])


@pytest.mark.parametrize("axes", [np.eye(3)[:2], [[0.6, 0, 0.8], [0, 1, 0]]])
def test_a_flat_mesh_is_one_layer_round_its_plane(axes):
    flat = np.array([[0, 0], [1, 0], [2, 0], [3, 1], [2, 2], [1, 2], [0, 1], [-1, 0], [1, -1.0]])
    cells = [("polygon", [range(7)]), ("triangle", [[7, 6, 0]]), ("quad", [[0, 8, 2, 1]])]
    mesh = Mesh(flat @ axes, cells)
    areas = np.array([4.5, 0.5, 1])
    assert mesh.cell_volumes == pytest.approx(areas * np.sqrt(areas.mean()))
    assert mesh.locate(np.array([[1, 1], [-0.2, 0.2], [1, -0.5]]) @ axes).tolist() == [1, 2, 3]
    assert mesh.info()["repairs"]["inverted_cells"] == 0


def test_the_floor_that_a_plan_gains_is_no_wall():
    corners = np.array([[x, y] for y in range(11) for x in range(11)])
    squares = [k + np.array([0, 1, 12, 11]) for k in range(110) if k % 11 < 10]
    mesh = Mesh(corners, squares)
    assert mesh.patches["frontAndBack"].kind == "empty"
    assert len(mesh.patches["frontAndBack"].faces) == 200
    geometry = World(mesh).geometry
    assert geometry.nearest_wall([4, 5, 0])[0] == 4
    geometry.set_walls("frontAndBack", "reflect")
    assert geometry.nearest_wall([4, 5, 0])[0] == 0.5


def test_edges_of_a_flat_mesh_tag_faces_and_point_values_reach_both_sides(write):
    mesh = Mesh.read(
        write(
            "a.vtk",
            "# vtk DataFile Version 2.0\n\nASCII\nDATASET POLYDATA\nPOINTS 4 int\n"
            "0 0 0 2 0 0 0 1 0 2 1 0\nTRIANGLE_STRIPS 1 5\n4 0 1 2 3\nLINES 1 4\n3 0 1 3\n"
            "CELL_DATA 2\nSCALARS wall int\n5 6\nPOINT_DATA 4\nSCALARS x int\n0 2 0 2\n",
        )
    )
    assert mesh.volume_properties["wall"].tolist() == [6, 6]
    walls = mesh.face_centroids[mesh.face_properties["wall"] == 5]
    assert walls.tolist() == [[1, 0, 0], [2, 0.5, 0]]
    np.testing.assert_array_equal(mesh.vertex_properties["x"], mesh.points[:, 0])


def test_an_open_curved_surface_is_a_layer_only_if_it_is_of_finite_elements(write):
    ball = Mesh.sphere(layers=4)
    dome = np.array([face for face in ball.surface() if ball.points[face, 2].min() >= 0])
    with pytest.warns(PyretqssWarning, match="curved surface"):
        mesh = Mesh(ball.points, dome)
    assert mesh.locate(ball.points[dome].mean(axis=1)).tolist() == list(range(1, len(dome) + 1))
    assert not any(mesh.info()["defects"].values())
    with pytest.raises(MeshError, match="neither closed nor flat"):
        Mesh.read(write("dome.off", off(ball.points, dome)))
