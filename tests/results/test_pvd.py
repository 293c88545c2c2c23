from xml.etree import ElementTree

import numpy as np
import pytest

import pyretqss
from pyretqss import Mesh

xml_readers = pytest.importorskip("vtkmodules.vtkIOXML")
as_numpy = pytest.importorskip("vtkmodules.util.numpy_support").vtk_to_numpy
CellSizes = pytest.importorskip("vtkmodules.vtkFiltersVerdict").vtkCellSizeFilter

# A hexahedron, a wedge, a pyramid, a tetrahedron, and an octahedron as a polyhedron.
MIXED = """# vtk DataFile Version 3.0
mixed
ASCII
DATASET UNSTRUCTURED_GRID
POINTS 18 double
0 0 0  1 0 0  1 1 0  0 1 0  0 0 1  1 0 1  1 1 1  0 1 1  2 0 0  2 0 1  .5 .5 2  .5 -1 1
4 0 0  6 0 0  5 -1 0  5 1 0  5 0 -1  5 0 1
CELLS 5 61
8 0 1 2 3 4 5 6 7
6 1 8 2 5 9 6
5 4 5 6 7 10
4 4 5 10 11
33 8 3 12 14 16 3 12 15 16 3 13 14 16 3 13 15 16 3 12 14 17 3 12 15 17 3 13 14 17 3 13 15 17
CELL_TYPES 5
12 13 14 10 42
"""


def series(index, part):
    """Each time of one part, with the dataset that VTK reads for it."""
    for entry in ElementTree.parse(index).iterfind(f".//DataSet[@name='{part}']"):
        reader = xml_readers.vtkXMLGenericDataObjectReader()
        reader.SetFileName(str(index.parent / entry.get("file")))
        reader.Update()
        yield float(entry.get("timestep")), reader.GetOutput()


def volumes(grid):
    sizes = CellSizes()
    sizes.SetInputData(grid)
    sizes.Update()
    return as_numpy(sizes.GetOutput().GetCellData().GetArray("Volume"))


def test_vtk_reads_particles_and_properties_at_each_time(data, tmp_path):
    index = tmp_path / 'a & "b".pvd'
    options = {"record": ["walker", "scatter"], "volume_properties": "last", "interval": 0.5}
    result = pyretqss.run(data / "Corridor.mo", {"scatter": 0.25}, output=index, **options)
    times, particles = zip(*series(index, "particles"), strict=True)
    assert list(times) == result.time.tolist()
    for row, (points, (_, grid)) in enumerate(zip(particles, series(index, "mesh"), strict=True)):
        np.testing.assert_array_equal(as_numpy(points.GetPoints().GetData()), result.positions[row])
        velocities = as_numpy(points.GetPointData().GetArray("velocity"))
        np.testing.assert_array_equal(velocities, result["walker.velocity"][row])
        assert as_numpy(points.GetPointData().GetArray("id")).tolist() == [1, 2, 3]
        assert points.GetFieldData().GetArray("scatter").GetValue(0) == 0.25
        last = as_numpy(grid.GetCellData().GetArray("last"))
        np.testing.assert_array_equal(last, result.volume_properties["last"][row])


def test_each_kind_of_cell_keeps_its_kind_and_its_volume(data, tmp_path):
    (tmp_path / "mixed.vtk").write_text(MIXED)
    parameters = {"mesh": tmp_path / "mixed.vtk"}
    pyretqss.run(data / "Corridor.mo", parameters, stop=0, output=tmp_path / "a.pvd")
    [(_, grid)] = series(tmp_path / "a.pvd", "mesh")
    assert [grid.GetCellType(cell) for cell in range(5)] == [12, 13, 14, 10, 42]
    np.testing.assert_allclose(volumes(grid), [1, 1 / 2, 1 / 3, 1 / 6, 4 / 3])


def test_a_new_series_replaces_the_old_one_and_nothing_else(data, tmp_path):
    pyretqss.run(data / "Lines.mo", interval=0.5, output=tmp_path / "a.pvd")
    (tmp_path / "a_pvd" / "notes.txt").touch()
    pyretqss.run(data / "Lines.mo", interval=2, output=tmp_path / "a.pvd")
    names = sorted(path.name for path in (tmp_path / "a_pvd").iterdir())
    assert names == ["notes.txt", "particles_0.vtp", "particles_1.vtp"]


@pytest.mark.parametrize("name", ["mixed", "mirrored", "flat", "voxels", "bodies"])
def test_vtk_finds_every_cell_valid_and_we_read_back_the_same(data, tmp_path, name):
    validator = pytest.importorskip("vtkmodules.vtkFiltersGeneral").vtkCellValidator
    (tmp_path / "mixed.vtk").write_text(MIXED)
    points, box = np.array(MIXED.split("double")[1].split("CELLS")[0].split(), float), Mesh.box(2)
    mirrored = " ".join(map(str, -points)).join(
        [MIXED.split("double")[0] + "double\n", MIXED[MIXED.index("\nCELLS") :]]
    )
    (tmp_path / "mirrored.vtk").write_text(mirrored)
    sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
    mesh = {
        "flat": lambda: Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 3, 2]]),
        "voxels": lambda: Mesh(
            box.points @ [[0.6, 0.8, 0], [0.8, -0.6, 0], [0, 0, 1]], {"voxel": box.cells}
        ),
        "bodies": lambda: Mesh(box.points, {"polyhedron": [cell[sides] for cell in box.cells]}),
    }.get(name, lambda: Mesh.read(tmp_path / f"{name}.vtk"))()
    for suffix in ".vtk", ".vtu":
        mesh.save(tmp_path / f"a{suffix}")
        again = Mesh.read(tmp_path / f"a{suffix}")
        np.testing.assert_array_equal(np.concatenate(again.faces), np.concatenate(mesh.faces))
        np.testing.assert_array_equal(again.points, mesh.points)
        assert (again.info()["kinds"], list(again.volume_properties)) == (mesh.info()["kinds"], [])
    pyretqss.run(
        data / "Corridor.mo", {"mesh": tmp_path / "a.vtk"}, stop=0, output=tmp_path / "a.pvd"
    )
    saved = xml_readers.vtkXMLUnstructuredGridReader(file_name=str(tmp_path / "a.vtu"))
    for grid in saved.update().output, next(series(tmp_path / "a.pvd", "mesh"))[1]:
        np.testing.assert_allclose(volumes(grid)[: mesh.cell_count], mesh.cell_volumes)
        states = validator(input_data=grid).update().output.GetCellData().GetArray("ValidityState")
        assert not as_numpy(states).any()


def test_a_property_called_id_and_tallies_that_were_not_recorded(tmp_path):
    mesh = Mesh.box((2, 1, 1))
    mesh.volume_properties["id"] = [7, 8]
    model = pyretqss.Model("Tally", stop=2, interval=1)
    world = model.world(mesh)
    model.particles("p", position=[[0, 0.5, 0.5]], velocity=[[1, 0, 0]])

    @model.on_start
    def tally():
        world.geometry.start_tallies()

    pyretqss.run(
        model,
        output=tmp_path / "a.pvd",
        backend="python",
        volume_properties="pathLength",
    )
    arrays = [*series(tmp_path / "a.pvd", "mesh")][-1][1].GetCellData()
    found = {name: as_numpy(arrays.GetArray(name)).tolist() for name in arrays.keys()}  # noqa: SIM118
    assert found == {"id": [1, 2], "id_2": [7, 8], "pathLength": pytest.approx([1, 1])}
