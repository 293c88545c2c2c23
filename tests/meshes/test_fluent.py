"""Fluent's meshes, cases and data files."""

import gzip

import numpy as np
import pytest

from pyretqss import Mesh
from pyretqss.errors import MeshError
from tests.meshes.solver_files import Faces, fluent_mesh, fluent_section

pytestmark = pytest.mark.usefixtures("in_this_process")

BOX = Mesh.box((3, 2, 2), kind="hex")
FACES = Faces.of(BOX, lambda centre: {0: "inlet", 3: "outlet"}.get(centre[0], "walls"))
CONDITIONS = {"inlet": 10, "outlet": 5, "walls": 3}

# A square, and one that has been split into two, with the parents still in the file.
REFINED = """(2 2)
(10 (1 1 8 1 2)(0 0 1 0 2 0 0 1 1 1 2 1 1 .5 2 .5))
(12 (2 1 3 1 3)) (12 (3 4 4 20 3))
(13 (4 1 3 2 2)(2 7 1 2  7 5 1 3  7 8 3 2))
(13 (5 4 a 3 0)(2 1 2 1 0  2 5 4 1 0  2 4 1 1 0  2 2 3 2 0  2 3 8 2 0  2 8 6 3 0  2 6 5 3 0))
(13 (6 b c 1f 2)(2 5 1 4  3 6 4 0))
(58 (4 4 3 2)(2 2 3)) (59 (b c 6 4)(2 1 2 2 8 9))
(39 (5 wall rim 1)((motion . #f) (mark . #\\() (name . "a ) b")))
"""


@pytest.mark.parametrize("binary", ["", "2", "3"])
@pytest.mark.parametrize("name", ["a.msh", "a.cas", "a.cas.gz"])
def test_cells_and_zones(write, name, binary):
    data = fluent_mesh(FACES, CONDITIONS, binary)
    mesh = Mesh.read(write(name, gzip.compress(data) if name.endswith("gz") else data))
    np.testing.assert_array_equal(mesh.cell_centroids, BOX.cell_centroids)
    assert mesh.info()["kinds"] == {"hexahedron": 12}
    assert mesh.info()["repairs"]["inverted_cells"] == 0
    assert mesh.volume_properties["air"].all()
    kinds = {name: patch.kind for name, patch in mesh.patches.items()}
    assert kinds == {"inlet": "patch", "outlet": "patch", "walls": "wall"}
    assert mesh.face_centroids[mesh.patches["outlet"].faces, 0].tolist() == [3] * 4


@pytest.mark.parametrize("binary", ["", "3"])
def test_a_case_has_the_fields_of_its_data_file(write, binary):
    vtk = pytest.importorskip("vtk")
    inlet = FACES.patches["inlet"] + 1
    data = b"".join(
        fluent_section(300, f"{111 + axis} 2 1 0 0 1 12", BOX.cell_centroids[:, [axis]], binary)
        for axis in range(3)
    )
    write("a.dat", data)
    path = write("a.cas", fluent_mesh(FACES, CONDITIONS, binary))
    grid = vtk.vtkFLUENTReader(file_name=str(path)).update().output.GetBlock(0)
    write(
        "a.dat", data + fluent_section(300, f"1 4 1 0 0 {inlet[0]} {inlet[-1]}", [[9]] * 4, binary)
    )
    mesh = Mesh.read(path)
    np.testing.assert_array_equal(mesh.volume_properties["VELOCITY"], BOX.cell_centroids)
    np.testing.assert_array_equal(
        mesh.volume_properties["Y_VELOCITY"], grid.cell_data["Y_VELOCITY"]
    )
    assert mesh.face_centroids[mesh.face_properties["PRESSURE"] == 9, 0].tolist() == [0] * 4


def test_a_refined_mesh_in_two_dimensions(write):
    mesh = Mesh.read(write("a.cas", REFINED))
    assert mesh.cell_volumes / mesh.volume == pytest.approx([0.5, 0.25, 0.25])
    assert (mesh.patches["rim"].kind, len(mesh.patches["rim"].faces)) == ("wall", 7)


@pytest.mark.parametrize("angle", [0, 0.4])
def test_periodic_zones_lie_on_each_other(write, angle):
    faces = Faces.of(BOX, lambda centre: {0: "inlet", 3: "outlet"}.get(centre[0], "walls"))
    x, y, z = faces.points.T
    if angle:
        faces.points = np.c_[(1 + y) * np.sin(angle * x), (1 + y) * np.cos(angle * x), z]
    pairs = np.c_[faces.patches["inlet"], faces.patches["outlet"]] + 1
    data = fluent_mesh(faces, {"inlet": 12, "outlet": 8, "walls": 3})
    mesh = Mesh.read(write("a.msh", data + fluent_section(18, "1 4 4 5", pairs)))
    for patch in mesh.patches["inlet"], mesh.patches["outlet"]:
        moved = mesh.face_centroids[patch.faces] @ patch.rotation.T + patch.shift
        partners = mesh.face_centroids[mesh.patches[patch.neighbor].faces]
        np.testing.assert_allclose(moved, partners, atol=1e-12)


@pytest.mark.parametrize("binary", [False, True])
def test_what_meshio_calls_ansys(tmp_path, binary):
    meshio = pytest.importorskip("meshio")
    box = Mesh.box(2, kind="tet")
    meshio.write(
        tmp_path / "a.msh", meshio.Mesh(box.points, {"tetra": box.cells}), "ansys", binary=binary
    )
    np.testing.assert_allclose(Mesh.read(tmp_path / "a.msh").cell_volumes, box.cell_volumes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 1 8 1 2", "1 1 9 1 2", ":2: 9 nodes cannot have 16 coordinates"),
        ("2 7 1 2", "2 9 1 2", ":4: a face here has a node or a cell that the file does not have"),
        ("2 7 1 2", "2 x 1 2", ":4: expected a number, not 'x'"),
        ("5 4 a", "5 5 b", ":5: this zone begins at 0x5, and not at 0x4"),
        ("2 4 1 1 0", "2 4 2 1 0", ": the edges of a cell do not close round it"),
        ('b")))', 'b"))', ":8: this section is not closed"),
    ],
)
def test_damage_has_a_place_and_a_cause(write, old, new, message):
    with pytest.raises(MeshError, match=rf"a\.cas{message}"):
        Mesh.read(write("a.cas", REFINED.replace(old, new)))
