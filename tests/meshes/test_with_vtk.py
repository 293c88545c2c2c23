"""What only the vtk package reads."""

import numpy as np
import pytest

from pyretqss import Mesh
from pyretqss.errors import MeshError

pytestmark = pytest.mark.usefixtures("in_this_process")
vtk = pytest.importorskip("vtk")


def grid_of(tmp_path, mesh):
    mesh.save(tmp_path / "grid.vtk")
    return vtk.vtkUnstructuredGridReader(file_name=str(tmp_path / "grid.vtk")).update().output


def save(data, path, writer=vtk.vtkXMLDataSetWriter, **options):
    writer = writer(file_name=str(path), **options)
    writer.SetInputData(data)
    writer.Write()
    return path


@pytest.mark.parametrize(
    "options",
    [
        {"data_mode": 0},
        {"data_mode": 1, "compressor_type": 0},
        {"data_mode": 2, "encode_appended_data": False, "compressor_type": 2},
        {"data_mode": 2, "compressor_type": 3, "byte_order": 0, "header_type": 64},
    ],
)
def test_vtu_in_every_encoding_and_cut_short(tmp_path, write, assert_same, options):
    mesh = Mesh.box((2, 1, 3))
    mesh.volume_properties["u"] = np.arange(6)
    path = save(grid_of(tmp_path, mesh), tmp_path / "a.vtu", **options)
    assert_same(Mesh.read(path), mesh)
    with pytest.raises(MeshError, match=r"b\.vtu:\d: this piece announces 5 cells, but has 6"):
        Mesh.read(write("b.vtu", path.read_bytes().replace(b'Cells="6"', b'Cells="5"')))
    for share in 0.2, 0.6, 0.95:
        with pytest.raises(MeshError, match=r"cut\.vtu:( byte )?\d+"):
            Mesh.read(write("cut.vtu", path.read_bytes()[: int(share * path.stat().st_size)]))


@pytest.mark.parametrize("count", ["7", "-6", "9999999999999"])
def test_a_false_count_in_vtu(tmp_path, write, count):
    text = save(grid_of(tmp_path, Mesh.box((2, 1, 3))), tmp_path / "a.vtu", data_mode=0).read_text()
    with pytest.raises(MeshError, match=rf"b\.vtu:\d: .*{count}"):
        Mesh.read(write("b.vtu", text.replace('Cells="6"', f'Cells="{count}"')))


def test_an_image_that_is_turned(tmp_path):
    image = vtk.vtkImageData(dimensions=(3, 2, 2), spacing=(1, 2, 3))
    image.SetDirectionMatrix(0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1)
    mesh = Mesh.read(save(image, tmp_path / "a.vti"))
    assert mesh.cell_volumes == pytest.approx([6, 6])
    assert mesh.cell_centroids[1] == pytest.approx([0.1, 1.8, 1.5])


def test_named_blocks_become_groups(tmp_path):
    left, right = (grid_of(tmp_path, Mesh.box(1, origin=(x, 0, 0), kind="hex")) for x in (0, 1))
    inlet = vtk.vtkPlaneSource(origin=(0, 0, 0), point1=(0, 1, 0), point2=(0, 0, 1)).update().output
    blocks = vtk.vtkMultiBlockDataSet()
    polyhedra = vtk.vtkConvertToPolyhedra(input_data=left).update().output
    parts = {"inlet": inlet, "air": polyhedra, "water": right}
    for index, (name, part) in enumerate(parts.items()):
        blocks.SetBlock(index, part)
        blocks.GetMetaData(index).Set(blocks.NAME(), name)
    mesh = Mesh.read(save(blocks, tmp_path / "a.vtm", vtk.vtkXMLMultiBlockDataWriter))
    np.testing.assert_equal(
        dict(mesh.volume_properties), {"air": [1, np.nan], "water": [np.nan, 1]}
    )
    assert mesh.face_centroids[mesh.face_properties["inlet"] == 1].tolist() == [[0, 0.5, 0.5]]
    assert mesh.boundary_face_count == 10
