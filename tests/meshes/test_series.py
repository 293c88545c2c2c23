"""Files with several times, other than OpenFOAM's."""

import json
import sys

import numpy as np
import pytest

from pyretqss import Mesh
from pyretqss.errors import MeshError
from pyretqss.meshes import Series, native_file

pytestmark = pytest.mark.usefixtures("in_this_process")
meshio = pytest.importorskip("meshio")
netCDF4 = pytest.importorskip("netCDF4")
pytest.importorskip("vtk")

BOX = Mesh.box((2, 1, 1), kind="tet")
TIMES = 0, 0.1, 2
CELLS = [("tetra", np.array(BOX.cells))]


def velocity(time):
    return (1 + time) * BOX.points


def pressure(time):
    return time + np.arange(12.0)


def snapshots(folder, suffix, stretch=0):
    for k, time in enumerate(TIMES):
        mesh = Mesh((1 + k * stretch) * BOX.points, dict(CELLS))
        mesh.vertex_properties["vel"], mesh.volume_properties["p"] = velocity(time), pressure(time)
        mesh.save(folder / f"{k}{suffix}")
        yield time, f"{k}{suffix}"


def pvd(folder, stretch=0):
    files = snapshots(folder, ".vtu", stretch)
    items = "".join(f'<DataSet timestep="{time}" file="{file}"/>' for time, file in files)
    path = folder / "a.pvd"
    path.write_text(f'<VTKFile type="Collection"><Collection>{items}</Collection></VTKFile>')
    return path


def file_series(folder):
    files = [{"name": file, "time": time} for time, file in snapshots(folder, ".vtk")]
    (folder / "a.vtk.series").write_text(json.dumps({"files": files[::-1]}))
    return folder / "a.vtk.series"


def xdmf(folder):
    with meshio.xdmf.TimeSeriesWriter(folder / "a.xdmf", "XML") as writer:
        writer.write_points_cells(BOX.points, CELLS)
        for time in TIMES:
            writer.write_data(time, {"vel": velocity(time)}, {"p": [pressure(time)]})
    return folder / "a.xdmf"


def exodus(folder):
    meshio.write(folder / "a.exo", meshio.Mesh(BOX.points, CELLS))
    with netCDF4.Dataset(folder / "a.exo", "a") as file:
        file["time_whole"][:] = TIMES
        for owner, names in ("nod", ["vel_x", "vel_y", "vel_z"]), ("elem", ["p"]):
            file.createDimension(f"num_{owner}_var", len(names))
            rows = file.createVariable(
                f"name_{owner}_var", "S1", (f"num_{owner}_var", "len_string")
            )
            rows[:] = np.array(names, "S33").view("S1").reshape(-1, 33)
        for axis in range(3):
            values = file.createVariable(
                f"vals_nod_var{axis + 1}", "f8", ("time_step", "num_nodes")
            )
            values[:] = [velocity(time)[:, axis] for time in TIMES]
        values = file.createVariable("vals_elem_var1eb1", "f8", ("time_step", "num_el_in_blk1"))
        values[:] = [pressure(time) for time in TIMES]
    return folder / "a.exo"


def exodus_of_solvers(folder):
    with netCDF4.Dataset(exodus(folder), "a") as file:
        file.file_size = np.int32(1)
        for axis, values in zip("xyz", BOX.points.T, strict=True):
            file.createVariable(f"coord{axis}", "f8", ("num_nodes",))[:] = values
    return folder / "a.exo"


def ensight(folder):
    def column(values):
        return "".join(f"{value:12.5e}\n" for value in np.ravel(values, "F"))

    cells = "".join("".join(f"{node + 1:10}" for node in cell) + "\n" for cell in BOX.cells)
    (folder / "a.geo").write_text(
        f"a\nb\nnode id off\nelement id off\npart\n{1:10}\nair\ncoordinates\n{12:10}\n"
        f"{column(BOX.points)}tetra4\n{12:10}\n{cells}"
    )
    for k, time in enumerate(TIMES):
        (folder / f"vel{k}").write_text(f"v\npart\n{1:10}\ncoordinates\n{column(velocity(time))}")
        (folder / f"p{k}").write_text(f"p\npart\n{1:10}\ntetra4\n{column(pressure(time))}")
    (folder / "a.case").write_text(
        "FORMAT\ntype: ensight gold\nGEOMETRY\nmodel: a.geo\nVARIABLE\n"
        "vector per node: 1 vel vel*\nscalar per element: 1 p p*\nTIME\ntime set: 1\n"
        "number of steps: 3\nfilename start number: 0\nfilename increment: 1\n"
        f"time values: {' '.join(map(str, TIMES))}\n"
    )
    return folder / "a.case"


def assert_at(time, cells, vertices):
    np.testing.assert_allclose(np.ravel(cells), pressure(time), rtol=1e-6)
    np.testing.assert_allclose(vertices, velocity(time), rtol=1e-6)


@pytest.mark.parametrize("make", [pvd, file_series, xdmf, exodus, exodus_of_solvers, ensight])
def test_the_last_time_or_a_chosen_one(tmp_path, make):
    path = make(tmp_path)
    for name, time in (path, 2), (f"{path}@0.1", 0.1), (native_file(f"{path}@0"), 0):
        mesh = Mesh.read(name)
        assert mesh.cell_count == 12
        assert_at(time, mesh.volume_properties["p"], mesh.vertex_properties["vel"])
    series = Series(path)
    assert series.times == pytest.approx(TIMES)
    for time in TIMES:
        assert_at(time, series.frame(time, "p").cells, series.frame(time, "vel").vertices)
    with pytest.raises(MeshError, match=r"no field 'U' at time 2; the fields are: .*'vel'"):
        series.frame(2, "U")
    with pytest.raises(MeshError, match=r"no time 1; its times are 0, 0.1\d*, 2$"):
        series.frame(1, "p")


def test_exodus_without_vtk(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    mesh = Mesh.read(exodus(tmp_path))
    assert_at(2, mesh.volume_properties["p"], mesh.vertex_properties["vel"])


def test_a_series_whose_mesh_changes(tmp_path):
    series = Series(pvd(tmp_path, stretch=1))
    with pytest.raises(MeshError, match=r"the mesh at time 0 is not that at time 2.*0, 0.1, 2$"):
        series.frame(0, "p")
    assert series.mesh(0.1).volume == pytest.approx(16)


def test_a_file_without_times(tmp_path):
    BOX.save(tmp_path / "a.vtk")
    assert Series(tmp_path / "a.vtk").times == ()
    with pytest.raises(MeshError, match="there is no time 1; it names no times"):
        native_file(tmp_path / "a.vtk@1")


def test_a_mesh_that_each_field_includes_counts_once(write):
    include = (
        "xpointer(/Xdmf/Domain/Grid[@GridType='Uniform'][1]/*[self::Topology or self::Geometry])"
    )
    fields = "".join(
        f"""<Grid GridType="Collection" CollectionType="Temporal"><Grid GridType="Uniform">
        <xi:include xpointer="{include}"/><Time Value="0"/><Attribute Name="{name}" Center="Node">
        <DataItem Dimensions="4 1">1 2 3 4</DataItem></Attribute></Grid></Grid>"""
        for name in "pT"
    )
    text = f"""<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain><Grid GridType="Uniform">
        <Topology Type="Tetrahedron"><DataItem Dimensions="1 4">0 1 2 3</DataItem></Topology>
        <Geometry><DataItem Dimensions="4 3">0 0 0 6 0 0 0 1 0 0 0 1</DataItem></Geometry></Grid>
        {fields}</Domain></Xdmf>"""
    mesh = Mesh.read(write("a.xdmf", text))
    assert (mesh.cell_volumes.tolist(), list(mesh.vertex_properties)) == ([1], ["p", "T"])
