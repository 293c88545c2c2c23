"""The formats that come through meshio and vtk."""

import sys
from pathlib import Path

import numpy as np
import pytest

import pyretqss
from pyretqss import Mesh, PyretqssWarning
from pyretqss.errors import MeshError, ToolError
from pyretqss.meshes import native_file

pytestmark = pytest.mark.usefixtures("in_this_process")
meshio = pytest.importorskip("meshio")

# Each of these is a tetrahedron of volume 1/6, then one of 1/3 in the group "stéel".
GMSH_2 = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
2 1 "inlet"
3 1 "all"
3 2 "stéel"
$EndPhysicalNames
$Nodes
5
1 0 0 0
2 1 0 0
3 0 1 0
4 0 0 1
5 0 0 -2
$EndNodes
$Elements
4
1 2 2 1 1 1 2 4
2 4 2 1 1 1 2 3 4
3 4 2 1 2 1 3 2 5
4 4 2 2 2 1 3 2 5
$EndElements
"""
GMSH_4_SAVE_ALL = """$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
2
2 1 "inlet"
3 2 "stéel"
$EndPhysicalNames
$Entities
0 0 1 2
1 0 0 0 1 0 1 1 1 0
1 0 0 0 1 1 1 0 0
2 0 0 -2 1 1 0 1 2 0
$EndEntities
$Nodes
1 5 1 5
3 1 0 5
1\n2\n3\n4\n5
0 0 0\n1 0 0\n0 1 0\n0 0 1\n0 0 -2
$EndNodes
$Elements
3 3 1 3
2 1 2 1
1 1 2 4
3 1 4 1
2 1 2 3 4
3 2 4 1
3 1 3 2 5
$EndElements
"""
ABAQUS = """*Node
1, 0, 0, 0
2, 1, 0, 0
** a comment within a section
3, 0, 1, 0
4, 0, 0, 1
5, 0, 0, -2
*Element, type=dc3d4
1, 1, 2, 3, 4
*Element, type=C3D4H, elset=stéel
2, 1, 3, 2, 5
*Element, type=S3, elset=inlet
3, 1, 2, 4
"""
MEDIT = """MeshVersionFormatted 1
Dimension 3
VERTICES 5
0 0 0 0\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 -2 0
tetrahedra
2
1 2 3 4 7 # the first
1 3 2 5 8
End
"""
XDMF = """<Xdmf Version="3.0"><Domain><Grid>
<Topology TopologyType="Tetrahedron" NumberOfElements="1">
<DataItem Dimensions="1 4" DataType="Int" Format="XML">0 1 2 3</DataItem></Topology>
<Geometry GeometryType="XYZ">
<DataItem Dimensions="4 3" Format="XML">0 0 0 1 0 0 0 1 0 0 0 1</DataItem></Geometry>
</Grid></Domain></Xdmf>
"""


def stl(*patches):
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
    lines = []
    for name, faces in patches:
        lines.append(f"solid {name}")
        for face in faces:
            corners = (f"vertex {x} {y} {z}" for x, y, z in points[face])
            lines += ["facet normal 0 0 0", "outer loop", *corners, "endloop", "endfacet"]
        lines.append(f"endsolid {name}")
    return "\n".join(lines) + "\n"


STL = stl(("inlet", [[0, 1, 3]]), ("walls", [[0, 2, 1], [0, 3, 2], [1, 2, 3]]))
SAVED = [("\n", "utf-8"), ("\r\n\r\n", "utf-16"), (" \r\n", "latin-1"), ("\n", "utf-8-sig")]


def centroids_of(mesh, group):
    return mesh.face_centroids[mesh.face_properties[group] == 1].tolist()


@pytest.mark.parametrize(("newline", "encoding"), SAVED)
@pytest.mark.parametrize(
    ("name", "content"), [("a.msh", GMSH_2), ("Mí b.MSH", GMSH_4_SAVE_ALL), ("a.inp", ABAQUS)]
)
def test_groups_become_properties(write, name, content, newline, encoding):
    mesh = Mesh.read(write(name, content.replace("\n", newline), encoding))
    assert mesh.cell_volumes == pytest.approx([1 / 6, 1 / 3])
    np.testing.assert_equal(mesh.volume_properties["stéel"], [np.nan, 1])
    assert centroids_of(mesh, "inlet") == [[1 / 3, 0, 1 / 3]]
    assert "inlet" not in mesh.volume_properties


@pytest.mark.parametrize(("newline", "encoding"), SAVED)
def test_medit_and_stl_as_people_save_them(write, newline, encoding):
    mesh = Mesh.read(write("a.mesh", MEDIT.replace("\n", newline), encoding))
    assert mesh.volume_properties["medit:ref"].tolist() == [7, 8]
    mesh = Mesh.read(write("a.stl", STL.upper().replace("\n", newline), encoding))
    assert mesh.cell_volumes == pytest.approx([1 / 6])
    assert centroids_of(mesh, "INLET") == [[1 / 3, 0, 1 / 3]]


@pytest.mark.parametrize(("newline", "encoding"), SAVED)
@pytest.mark.parametrize("suffix", ["ply", "obj", "tec", "bdf", "vol", "avs", "f3grid"])
def test_other_text_formats_as_people_save_them(tmp_path, write, suffix, newline, encoding):
    box, path = Mesh.box(1, 2, kind="tet"), tmp_path / f"a.{suffix}"
    cells = {"triangle": box.surface()} if suffix in ("ply", "obj") else {"tetra": box.cells}
    mesh = meshio.Mesh(box.points, {kind: np.int32(nodes) for kind, nodes in cells.items()})
    meshio.write(path, mesh, **({"binary": False} if suffix == "ply" else {}))
    saved = write(f"b.{suffix}", path.read_text().replace("\n", newline), encoding)
    assert Mesh.read(saved).volume == pytest.approx(8)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.msh", GMSH_2[:-30], r":23: \$Elements is not closed"),
        ("a.msh", GMSH_2.replace("ts\n4", "ts\n3"), r":18: \$Elements announces 3"),
        ("a.msh", GMSH_2.replace("des\n5", "des\n5000000000"), r":10: \$Nodes announces"),
        ("a.msh", GMSH_2.replace("1 2 3 4\n", "1 2 3 9\n"), r":\d+: .*an index"),
        ("a.msh", GMSH_2.replace("1 2 3 4\n", "1 2 3 0\n"), r":\d+: .*uses a node that"),
        ("a.msh", GMSH_4_SAVE_ALL.replace("2 1 2 3 4", "2 1 2 3 0"), r":\d+: .*uses a node that"),
        ("a.msh", GMSH_2.replace("1 2 3 4\n", "2 3 4\n"), ":21: .*too few or too many nodes"),
        ("a.msh", GMSH_2.replace("-2", "nan"), ": point 4 .* is NaN"),
        ("a.msh", "hello\n", ":1: this cannot be read as Gmsh.*msh22"),
        ("a.msh", " \n", ":1: the file is empty"),
        ("a.vtk", GMSH_2, ":1: the name says legacy VTK, but the file begins as Gmsh"),
        ("a.mesh", MEDIT[:-20], r":1\d: .*fewer numbers than announced"),
        ("a.stl", STL[:-30], r":\d+: expected 'endsolid'"),
        ("a.stl", bytes(80) + b"\x09\0\0\0" + bytes(60), ": byte 80: .* of 9 triangles"),
        ("a.inp", ABAQUS + "*Node\n1, 5, 5, 5\n", r":14: only one \*NODE.* without parts"),
        ("a.inp", ABAQUS.replace("2, 5\n", "2, 6\n"), r":\d+: .*an index"),
        (
            "a.xdmf",
            XDMF.replace('"4 3"', '"40 3"'),
            ":5: this item announces 120 values, but has 12",
        ),
        ("a.xdmf", XDMF.replace('"1"', '"2"'), ":2: this announces 2 cells, but has 1"),
        ("a.xdmf", XDMF.replace('"XML">0 1 2 3', '"HDF">gone.h5:/a'), ":3: the data at gone.h5"),
        ("a.step", "ISO-10303-21;", ":1: .*must be meshed first"),
    ],
)
def test_damage_has_a_place_and_a_cause(write, name, content, message):
    with pytest.raises(MeshError, match=name + message):
        Mesh.read(write(name, content))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"file_format": "gmsh22", "binary": True}),
        ("a.xdmf", {}),
        ("a.vtu", {"binary": False}),
        ("a.exo", {}),
        ("a.inp", {}),
    ],
)
def test_cells_are_not_regrouped_by_kind(tmp_path, name, options):
    points = np.concatenate([Mesh.box(1, size, origin=9 * size).points for size in (1, 2, 3)]) / 7
    cells = [
        ("tetra", [[0, 1, 2, 4]]),
        ("hexahedron", [[8, 9, 11, 10, 12, 13, 15, 14]]),
        ("tetra", [[16, 17, 18, 20]]),
    ]
    meshio.write(tmp_path / name, meshio.Mesh(points, cells), **options)
    volumes = Mesh.read(tmp_path / name).cell_volumes
    assert volumes * 7**3 == pytest.approx([1 / 6, 8, 27 / 6], rel=1e-9)


def test_without_vtk_no_cell_is_dropped(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    Mesh.box(2, kind="tet").save(tmp_path / "tetrahedra.vtu")
    assert Mesh.read(tmp_path / "tetrahedra.vtu").cell_count == 48
    Mesh.box(2).save(tmp_path / "voxels.vtu")
    assert Mesh.read(tmp_path / "voxels.vtu").cell_count == 8
    with pytest.raises(ToolError, match=r"extra \[vtk\]"):
        Mesh.read((tmp_path / "voxels.vtu").rename(tmp_path / "a.vts"))


def test_without_vtk_what_is_saved_reads_back(tmp_path, monkeypatch, write):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    points = np.concatenate([Mesh.box(1, origin=2 * index).points for index in range(5)])
    sides = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (1, 3, 7, 5), (3, 2, 6, 7), (2, 0, 4, 6)]
    cells = [
        ("polyhedron", [sides]),
        ("voxel", [range(8, 16)]),
        ("polyhedron", [[(16, 18, 17), (16, 17, 20), (16, 20, 18), (17, 18, 20)]]),
        ("wedge", [(24, 25, 26, 28, 29, 30)]),
        ("pyramid", [(32, 33, 35, 34, 36)]),
    ]
    for mesh in Mesh.box(2), Mesh(points, cells), Mesh.read(write("duct.msh", GMSH_4_SAVE_ALL)):
        mesh.save(tmp_path / "a.vtu")
        back = Mesh.read(tmp_path / "a.vtu").to_arrays()
        for name, values in mesh.to_arrays().items():
            if name not in ("notes", "warnings"):
                np.testing.assert_array_equal(back[name], values, name)


def test_a_conversion_is_cached_by_content_and_repeats_its_warnings(write):
    curved = GMSH_2.replace("2 4 2 1 1 1 2 3 4", "2 11 2 1 1 1 2 3 4 1 1 1 1 1 1")
    paths = []
    for name, content in ("a.msh", curved), ("b.msh", curved), ("a.msh", curved + "\n"):
        with pytest.warns(PyretqssWarning, match=f"{name}: .*only the corners"):
            paths.append(native_file(write(name, content)))
    assert paths[0] == paths[1] != paths[2]
    assert centroids_of(Mesh.read(paths[0]), "inlet") == [[1 / 3, 0, 1 / 3]]


def test_a_model_can_say_that_the_inlet_absorbs(write):
    file = str(write("duct.msh", GMSH_4_SAVE_ALL))
    result = pyretqss.run(Path(__file__).with_name("Inlet.mo"), {"file": file}, stop=0.5)
    assert result["ball[1].position"][-1] == pytest.approx([0.1, 0, 0.1])
    assert result["ball[2].position"][-1] == pytest.approx([0.4, 0.2, 0.1])
