"""Records that move points, hide cells or pick a time are obeyed, or refused by name."""

import numpy as np
import pytest

from pyretqss import Mesh, PyretqssWarning
from pyretqss.errors import MeshError
from tests.meshes.test_foreign import ABAQUS, GMSH_2

pytestmark = pytest.mark.usefixtures("in_this_process")
pytest.importorskip("meshio")
pytest.importorskip("vtk")

NASTRAN = """BEGIN BULK
GRID,1,,0.,0.,0.
GRID,2,,1.,0.,0.
GRID,3,,0.,1.,0.
GRID    4               0.      0.      1.
CORD2R,5,,0.,0.,1.,0.,0.,2.
CTETRA,1,1,1,2,3,4
ENDDATA
"""
ZONE = """ZONE NODES = 4, ELEMENTS = 1, DATAPACKING = POINT, ZONETYPE = FETETRAHEDRON
0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 2 3 4
"""
IMAGE = """<VTKFile type='ImageData' version='0.1' byte_order='LittleEndian'>
<ImageData WholeExtent='0 2 0 1 0 1' Origin='0 0 0' Spacing='1 1 1' %s><Piece Extent='0 2 0 1 0 1'>
<CellData>%s</CellData></Piece></ImageData>"""


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.inp", ABAQUS + "*NMAP, NSET=all\n", ":14: this keyword makes or moves"),
        ("a.inp", "*System\n5, 0, 0\n" + ABAQUS, ":1: nodes in a coordinate system"),
        ("a.inp", ABAQUS.replace("*Node", "*Node, system=C"), ":1: nodes in a coordinate system"),
        ("a.bdf", NASTRAN.replace("2,,1.", "2,5,1."), ":3: points in a coordinate system"),
        ("a.bdf", NASTRAN.replace("4        ", "4       5"), ":5: points in a coordinate system"),
        ("a.bdf", NASTRAN.replace("ENDD", "INCLUDE 'b.bdf'\nENDD"), ":8: an included file"),
        ("a.tec", 'VARIABLES = "X", "Y", "Z"\n' + 2 * ZONE, ":8: only one zone"),
        ("a.vtu", "<VTKFile type='UnstructuredGrid'>" + "<a>" * 100_000, ":1: elements are nested"),
        ("a.xdmf", "<Xdmf>" + "<Grid>" * 100_000, ":1: elements are nested"),
    ],
    ids=range(9),
)
def test_what_would_be_skipped_is_refused(write, name, content, message):
    with pytest.raises(MeshError, match=name + message):
        Mesh.read(write(name, content))


def test_a_coordinate_system_that_no_point_uses(write):
    assert Mesh.read(write("a.bdf", NASTRAN)).volume == pytest.approx(1 / 6)


def test_data_at_the_nodes_of_each_element(write):
    data = '1\n"speed"\n1\n0\n3\n0\n1\n2\n2 4 10 20 30 40\n3 4 10 30 22 50'
    path = write("a.msh", f"{GMSH_2}$ElementNodeData\n{data}\n$EndElementNodeData\n")
    with pytest.warns(PyretqssWarning, match="'speed' jumps between cells"):
        assert Mesh.read(path).vertex_properties["speed"].tolist() == [10, 21, 30, 40, 50]


def test_obj_with_relative_indices_and_vertex_colours(write):
    corners = [(0, 0, 0), (2, 0, 0), (0, 3, 0), (0, 0, 4)]
    text = "".join(
        "".join(f"v {size * (x + 10)} {y} {z} 1 0 0.5\n" for x, y, z in corners)
        + "f -4 -2 -3\nf -4 -3 -1\nf -3 -2 -1\nf -4 -1 -2\n"
        for size in (1, 2)
    )
    mesh = Mesh.read(write("a.obj", text))
    assert mesh.cell_volumes == pytest.approx([4, 8])
    assert mesh.vertex_properties["color"].tolist() == [[1, 0, 0.5]] * 8
    with pytest.raises(MeshError, match="uses point"):
        Mesh.read(write("b.obj", text + "f -9 -2 -1\n"))


def test_raw_data_under_attributes_in_single_quotes(write):
    array = "<DataArray type='Float64' Name='T' format='appended' offset='0'/>"
    data = b"_" + (16).to_bytes(4, "little") + np.array([300.1, 400.2], "<f8").tobytes()
    text = IMAGE % ("", array) + "<AppendedData encoding='raw'>"
    mesh = Mesh.read(write("a.vti", text.encode() + data + b"</AppendedData></VTKFile>"))
    assert mesh.volume_properties["T"].tolist() == [300.1, 400.2]


def test_arrays_of_one_name_in_an_xml_file(write):
    array = "<DataArray type='Float64' Name='T' format='ascii' TimeStep='%d'>%s</DataArray>"
    text = IMAGE % ("TimeValues='0 5'", array % (0, "1 2") + array % (1, "3 4")) + "</VTKFile>"
    with pytest.warns(PyretqssWarning, match="only the first of its 2 times is read"):
        assert Mesh.read(write("a.vti", text)).volume_properties["T"].tolist() == [1, 2]
    with pytest.warns(PyretqssWarning, match="the second array called 'T' is left out"):
        Mesh.read(write("a.vti", text.replace("Time", "Other")))


@pytest.mark.parametrize(
    "data",
    [
        "CELL_DATA 2\nFIELD f 1\nvtkGhostType 1 2 unsigned_char\n32 0",
        "CELL_DATA 2\nSCALARS vtkGhostLevels unsigned_char\nLOOKUP_TABLE default\n2 0",
        "POINT_DATA 12\nFIELD f 1\nvtkGhostType 1 12 unsigned_char\n2 0 1 0 0 0 0 0 0 0 0 0",
    ],
)
def test_hidden_cells_are_left_out(write, data):
    grid = "DATASET STRUCTURED_POINTS\nDIMENSIONS 3 2 2\nSPACING 1 1 1"
    with pytest.warns(PyretqssWarning, match="ghost or hidden cells, which are left out: 1"):
        mesh = Mesh.read(write("a.vtk", f"# vtk DataFile Version 4.2\n\nASCII\n{grid}\n{data}"))
    assert mesh.cell_centroids.tolist() == [[1.5, 0.5, 0.5]]
    assert not mesh.volume_properties and not mesh.vertex_properties


@pytest.mark.parametrize("suffix", [".obj", ".stl", ".mesh", ".ply"])
def test_map_coordinates_keep_their_digits(tmp_path, suffix):
    meshio = pytest.importorskip("meshio")
    box = Mesh.box(1, (4, 0.7, 0.7), origin=(500000.1, 5400000.1, 0), kind="tet")
    cells = {"tetra": box.cells} if suffix == ".mesh" else {"triangle": np.int32(box.surface())}
    meshio.write(tmp_path / f"a{suffix}", meshio.Mesh(box.points, cells))
    assert Mesh.read(tmp_path / f"a{suffix}").volume == pytest.approx(1.96, rel=1e-8)
