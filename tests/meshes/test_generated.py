"""Random meshes and fields that VTK, meshio and Gmsh write in each encoding, against VTK's reading.

`PYRETQSS_TEST_ROUNDS=500 pytest tests/meshes/test_generated.py` tries more seeds.
"""

import os
import warnings

import numpy as np
import pytest

from pyretqss import Mesh, PyretqssWarning

pytestmark = pytest.mark.usefixtures("in_this_process")
vtk = pytest.importorskip("vtk")
meshio = pytest.importorskip("meshio")
spatial = pytest.importorskip("scipy.spatial")
numpy_support = pytest.importorskip("vtkmodules.util.numpy_support")

ROUNDS = int(os.environ.get("PYRETQSS_TEST_ROUNDS", 1))
NAMES = ["p", "U", "a b", "T (°C)", "50%", "//", "#1", "LOOKUP_TABLE", "it's", "速度"]
TYPES = ["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
# How a hexahedron is cut into cells of each of VTK's types, and meshio's name for that.
CUTS = {
    12: ("hexahedron", [range(8)]),
    13: ("wedge", [(0, 1, 2, 4, 5, 6), (0, 2, 3, 4, 6, 7)]),
    14: ("pyramid", [(0, 1, 2, 3, 6), (0, 4, 5, 1, 6), (0, 3, 7, 4, 6)]),
    10: ("tetra", [(0, a, b, 6) for a, b in [(1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1)]]),
}


def seeds(count):
    return range(count * ROUNDS)


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_cells(random, types):
    """A sheared box, so that faces stay flat, whose blocks are cut in different ways."""
    box = Mesh.box(random.integers(1, 4, 3), kind="hex", shuffle=True, seed=random.integers(99))
    shear = np.eye(3) + np.triu(random.integers(-2, 3, (3, 3)), 1) / 8
    cuts = [pick(random, types) for _ in box.cells]
    cells = [
        (t, cell[list(part)])
        for t, cell in zip(cuts, box.cells, strict=True)
        for part in CUTS[t][1]
    ]
    return (box.points @ shear + random.integers(-9, 9, 3)) * 2.0 ** random.integers(-3, 9), cells


def random_values(random, rows, widths=(1, 1, 2, 3, 3, 6, 9), types=TYPES):
    kind = np.dtype(pick(random, types))
    values = random.uniform(0 if kind.kind == "u" else -100, 100, (rows, pick(random, widths)))
    return values.astype(kind)


def unstructured(random, types=tuple(CUTS)):
    points, cells = random_cells(random, types)
    grid = vtk.vtkUnstructuredGrid()
    grid.SetPoints(
        vtk.vtkPoints(
            data=numpy_support.numpy_to_vtk(points.astype(pick(random, ["f4", "f8"])), deep=True)
        )
    )
    for kind, nodes in cells:
        grid.InsertNextCell(kind, len(nodes), nodes.tolist())
    return grid


def random_grid(random, kind):
    if kind in ("mixed", "polyhedra", "quadratic"):
        filters = {
            "polyhedra": vtk.vtkConvertToPolyhedra,
            "quadratic": vtk.vtkLinearToQuadraticCellsFilter,
        }
        grid = unstructured(random, (10,) if kind == "quadratic" else tuple(CUTS))
        return filters[kind](input_data=grid).update().output if kind in filters else grid
    first = random.integers(-3, 4, 3) * random.integers(2)
    extent = np.c_[first, first + random.integers(1, 4, 3)].ravel().tolist()
    if kind == "rectilinear":
        grid = vtk.vtkRectilinearGrid(extent=extent)
        for axis, count in zip("XYZ", grid.GetDimensions(), strict=True):
            steps = np.cumsum(random.integers(1, 9, count) / 4) * pick(random, [1, 1, -1])
            getattr(grid, f"Set{axis}Coordinates")(numpy_support.numpy_to_vtk(steps, deep=True))
        return grid
    image = vtk.vtkImageData(extent=extent, origin=random.integers(-9, 9, 3) / 4)
    image.SetSpacing(random.integers(1, 9, 3) / 4)
    if random.integers(3) == 0:
        image.SetDirectionMatrix(0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, pick(random, [1, -1]))
    return (
        image if kind == "image" else vtk.vtkImageDataToPointSet(input_data=image).update().output
    )


def add_arrays(random, grid):
    owners = (
        (grid.GetCellData(), grid.GetNumberOfCells()),
        (grid.GetPointData(), grid.GetNumberOfPoints()),
    )
    for data, rows in owners:
        for name in random.choice(NAMES, random.integers(4), replace=False):
            array = numpy_support.numpy_to_vtk(values := random_values(random, rows), deep=True)
            array.SetName(str(name))
            roles = {1: data.SetScalars, 2: data.SetTCoords, 3: data.SetVectors, 9: data.SetTensors}
            is_colour = values.dtype == "u1"  # which VTK reads as bytes, and we from 0 to 1
            has_role = values.shape[1] in roles and random.integers(2) and not is_colour
            (roles[values.shape[1]] if has_role else data.AddArray)(array)
    if random.integers(3) == 0 and grid.GetNumberOfCells() > 1:
        ghosts = np.zeros(grid.GetNumberOfCells(), "u1")
        ghosts[random.integers(len(ghosts))] = pick(random, [1, 16, 32])
        grid.cell_data["vtkGhostType"] = ghosts
    elif random.integers(3) == 0 and hasattr(grid, "BlankPoint") and grid.GetNumberOfCells() > 1:
        grid.BlankPoint(0)
    if random.integers(2):
        grid.field_data["TimeValue"] = np.array([2.5])


def write_with_vtk(random, grid, path):
    if path.suffix == ".vtk":
        writer = vtk.vtkDataSetWriter(
            file_type=pick(random, [1, 2]), file_version=pick(random, [42, 51])
        )
    elif path.suffix == ".vtkhdf":
        writer = vtk.vtkHDFWriter(compression_level=pick(random, [0, 4]))
    else:
        writer = vtk.vtkXMLDataSetWriter(
            data_mode=pick(random, [0, 1, 2, 2]),
            encode_appended_data=pick(random, [False, True]),
            compressor_type=pick(random, [0, 1, 2, 3]),
            byte_order=pick(random, [0, 1]),
            header_type=pick(random, [32, 64]),
            block_size=pick(random, [64, 32768]),
        )
    writer.SetFileName(str(path))
    writer.SetInputData(grid)
    writer.Write()


def read_with_vtk(path):
    readers = {".vtk": vtk.vtkDataSetReader, ".vtkhdf": vtk.vtkHDFReader}
    reader = readers.get(path.suffix, vtk.vtkXMLGenericDataObjectReader)(file_name=str(path))
    for role in ("Scalars", "Vectors", "Tensors", "TCoords", "Fields") * (path.suffix == ".vtk"):
        getattr(reader, f"ReadAll{role}On")()
    reader.Update()
    return reader.GetOutputDataObject(0)


def visible_solids(grid):
    """Each cell's ID, the mean of its corners, and its volume."""
    ghosts = grid.GetCellGhostArray()
    for row in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(row)
        if cell.GetCellDimension() == 3 and not (ghosts and ghosts.GetValue(row) & 33):
            points = np.array(
                [grid.GetPoint(cell.GetPointId(k)) for k in range(cell.GetNumberOfPoints())]
            )
            corners = points[: 2 + cell.GetNumberOfEdges() - cell.GetNumberOfFaces()]
            yield row, corners.mean(axis=0), spatial.ConvexHull(corners).volume


def assert_as_in_vtk(path, grid, *, is_in_order=True, has_arrays=True, digits=1e-6):
    with warnings.catch_warnings(action="ignore", category=PyretqssWarning):
        mesh = Mesh.read(path)
    rows, centres, volumes = map(np.array, zip(*visible_solids(grid), strict=True))
    size = np.abs(mesh.points).max()
    order = (
        np.arange(len(rows))
        if is_in_order
        else spatial.KDTree(centres).query(mesh.cell_centroids)[1]
    )
    assert sorted(order) == list(range(mesh.cell_count))
    np.testing.assert_allclose(mesh.cell_centroids, centres[order], atol=digits * size)
    np.testing.assert_allclose(mesh.cell_volumes, volumes[order], rtol=1000 * digits)
    assert not any(mesh.info()["defects"].values())
    points = spatial.KDTree([grid.GetPoint(k) for k in range(grid.GetNumberOfPoints())]).query(
        mesh.points
    )[1]
    for data, ours, chosen in (
        (grid.GetCellData(), mesh.volume_properties, rows[order]),
        (grid.GetPointData(), mesh.vertex_properties, points),
    ):
        for array in map(data.GetArray, range(data.GetNumberOfArrays())):
            if array.GetName() != "vtkGhostType" and (has_arrays or array.GetName() in ours):
                theirs = numpy_support.vtk_to_numpy(array)[chosen]
                np.testing.assert_allclose(ours[array.GetName()], theirs, rtol=digits)
    return mesh


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize(
    "kind", ["mixed", "polyhedra", "quadratic", "image", "rectilinear", "curved"]
)
def test_what_vtk_writes(tmp_path, kind, seed):
    random = np.random.default_rng([seed, len(kind)])
    grid = random_grid(random, kind)
    add_arrays(random, grid)
    xml = {"image": ".vti", "rectilinear": ".vtr", "curved": ".vts"}.get(kind, ".vtu")
    for suffix in ".vtk", xml, *[".vtkhdf"] * (kind == "mixed"):
        write_with_vtk(random, grid, path := tmp_path / f"a{suffix}")
        assert_as_in_vtk(path, read_with_vtk(path))


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("suffix", [".pvtu", ".pvti", ".vtm", ".xmf", ".case"])
def test_what_vtk_writes_in_parts_and_in_the_formats_of_others(tmp_path, suffix, seed):
    random, path = np.random.default_rng([seed, len(suffix)]), tmp_path / f"a{suffix}"
    source = vtk.vtkRTAnalyticSource(whole_extent=np.c_[[0] * 3, random.integers(2, 5, 3)].ravel())
    if suffix == ".pvtu":
        source = vtk.vtkDataSetTriangleFilter(input_connection=source.GetOutputPort())
    if suffix.startswith(".p"):
        kind = (
            vtk.vtkXMLPImageDataWriter if suffix == ".pvti" else vtk.vtkXMLPUnstructuredGridWriter
        )
        count = int(random.integers(1, 4))
        writer = kind(number_of_pieces=count, end_piece=count - 1, ghost_level=pick(random, [0, 1]))
        writer.SetInputConnection(source.GetOutputPort())
    else:
        grid = unstructured(random)
        grid.cell_data["p"] = random_values(random, grid.GetNumberOfCells(), [1], ["f8"])[:, 0]
        grid.point_data["U"] = random_values(random, grid.GetNumberOfPoints(), [3], ["f8"])
        writers = {".xmf": vtk.vtkXdmfWriter, ".case": vtk.vtkEnSightWriter}
        writer, data = writers.get(suffix, vtk.vtkXMLMultiBlockDataWriter)(), grid
        if suffix == ".vtm":
            data = vtk.vtkMultiBlockDataSet()
            for rows in np.array_split(random.permutation(grid.GetNumberOfCells()), 2):
                part = vtk.vtkExtractCells(input_data=grid)
                part.SetCellIds(rows.tolist(), len(rows))
                data.SetBlock(data.GetNumberOfBlocks(), part.update().output)
        writer.SetInputData(data)
    writer.SetFileName(str(path))
    writer.Write()
    if suffix == ".case":
        writer.WriteCaseFile(1)
        [path] = tmp_path.glob("*.case")
    grid = read_with_vtk(path) if suffix.startswith(".p") else grid
    assert_as_in_vtk(path, grid, is_in_order=False, has_arrays=suffix != ".case", digits=1e-5)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("suffix", [".stl", ".ply", ".obj", ".vtp", ".vtk"])
def test_the_surfaces_that_vtk_writes(tmp_path, suffix, seed):
    random = np.random.default_rng([seed, *suffix.encode()])
    ball = vtk.vtkSphereSource(
        center=random.integers(-9, 9, 3), theta_resolution=random.integers(3, 9)
    )
    source = pick(random, [ball, vtk.vtkCubeSource(y_length=3), vtk.vtkCylinderSource()])
    surface = source.update().output
    triangles = vtk.vtkTriangleFilter(input_data=surface).update().output
    if suffix in (".vtp", ".vtk") and random.integers(2):
        surface = vtk.vtkStripper(input_data=triangles).update().output
    writers = {".stl": vtk.vtkSTLWriter, ".ply": vtk.vtkPLYWriter, ".obj": vtk.vtkOBJWriter}
    path = tmp_path / f"a{suffix}"
    if suffix in writers:
        options = {} if suffix == ".obj" else {"file_type": pick(random, [1, 2])}
        writers[suffix](file_name=str(path), input_data=surface, **options).Write()
    else:
        write_with_vtk(random, surface, path)
    truth = spatial.ConvexHull(numpy_support.vtk_to_numpy(surface.GetPoints().GetData())).volume
    assert Mesh.read(path).cell_volumes == pytest.approx([truth], rel=1e-4)


ALL, TETRAHEDRA = tuple(CUTS), (10,)
# The types of cell that meshio can write, whether it writes arrays, and the choices that it has.
MESHIO = {
    "a.vtk": (ALL, True, {"file_format": ["vtk42", "vtk51"], "binary": [False, True]}),
    "a.vtu": (ALL, True, {"binary": [False, True], "compression": [None, "zlib", "lzma"]}),
    "a.msh": (ALL, True, {"file_format": ["gmsh22"], "binary": [False, True]}),
    "b.msh": (TETRAHEDRA, True, {"file_format": ["gmsh"], "binary": [False, True]}),
    "c.msh": (ALL, False, {"file_format": ["ansys"], "binary": [False, True]}),
    "a.xdmf": (ALL, True, {"data_format": ["XML", "HDF", "Binary"]}),
    "a.exo": ((10, 12, 13), False, {}),
    "a.med": (ALL, True, {}),
    "a.mesh": (ALL, False, {}),
    "a.meshb": (ALL, False, {}),
    "a.inp": ((10, 12, 13), False, {}),
    "a.bdf": (ALL, False, {"point_format": ["fixed-large", "free"]}),
    "a.su2": (ALL, False, {}),
    "a.ugrid": (ALL, False, {}),
    "a.b8.ugrid": (ALL, False, {}),
    "a.avs": (ALL, True, {}),
    "a.f3grid": (ALL, False, {"binary": [False, True]}),
    "a.vol": (ALL, False, {}),
    "a.tec": ((12,), False, {}),
    "a.mdpa": ((10, 12), False, {}),
    "a.h5m": (TETRAHEDRA, False, {}),
    "a.xml": (TETRAHEDRA, False, {}),
    "a.node": (TETRAHEDRA, False, {}),
    "a.cgns": (TETRAHEDRA, False, {}),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("name", MESHIO)
def test_what_meshio_writes(tmp_path, name, seed):
    types, has_arrays, choices = MESHIO[name]
    random = np.random.default_rng([seed, *name.encode()])
    points, cells = random_cells(random, types)
    blocks = [(CUTS[t][0], np.array(n)) for t in types if (n := [c for k, c in cells if k == t])]
    width = [pick(random, [1, 3])]

    def values(rows):
        found = random_values(random, rows, width, ["f8"]).round(3)
        return found[:, 0] if width == [1] else found

    arrays = {"T": values(len(points))}, {"p": [values(len(block)) for _, block in blocks]}
    meshio.write(tmp_path / "truth.vtu", meshio.Mesh(points, blocks, *arrays))
    options = {key: pick(random, values) for key, values in choices.items()}
    kept = arrays if has_arrays or name in ("a.exo", "a.tec") else ()
    with np.printoptions(legacy="1.25"):  # meshio writes numbers by their `repr`
        meshio.write(tmp_path / name, meshio.Mesh(points, blocks, *kept), **options)
    truth = read_with_vtk(tmp_path / "truth.vtu")
    assert_as_in_vtk(tmp_path / name, truth, is_in_order=False, has_arrays=has_arrays)


@pytest.fixture
def gmsh():
    try:
        import gmsh
    except (ImportError, OSError):  # it needs libGLU, even without a display
        pytest.skip("gmsh cannot be loaded")
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


@pytest.mark.parametrize("seed", seeds(4))
def test_what_gmsh_writes(tmp_path, gmsh, seed):
    random, model = np.random.default_rng(seed), gmsh.model
    floor = model.occ.addRectangle(*random.integers(-9, 9, 3), *random.integers(1, 3, 2))
    layers = [[], [int(random.integers(1, 3))]][seed % 2]
    model.occ.extrude([(2, floor)], 0, 0, 1, layers, recombine=bool(layers))
    model.occ.synchronize()
    model.addPhysicalGroup(3, [1], name="air")
    model.addPhysicalGroup(2, [floor], name="floor")
    gmsh.option.setNumber("Mesh.MeshSizeMin", random.uniform(0.6, 1))
    gmsh.option.setNumber("Mesh.RecombineAll", bool(layers) and random.integers(2))
    gmsh.option.setNumber("Mesh.FirstElementTag", pick(random, [1, 77]))
    model.mesh.generate(3)
    gmsh.write(str(tmp_path / "truth.vtk"))
    truth = read_with_vtk(tmp_path / "truth.vtk")
    truth.GetCellData().Initialize()
    nodes = model.mesh.getNodes()[0]
    if has_gaps := seed % 4 > 1:
        model.mesh.renumberNodes(nodes, 1000 + 3 * random.permutation(nodes))
    gmsh.option.setNumber("Mesh.Renumber", not has_gaps)
    model.mesh.setOrder(pick(random, [1, 1, 2]))
    for suffix in (
        ".msh",
        ".msh",
        ".vtk",
        pick(random, [".inp", ".bdf", ".mesh", ".su2", ".med", ".cgns"]),
    ):
        if has_gaps and suffix != ".msh":
            continue  # Gmsh would write the numbers as if they were indices
        if layers and suffix == ".mesh":
            continue  # Gmsh would leave the prisms out
        version = pick(random, [2.2, 4.1])
        options = {
            "MshFileVersion": version,
            "Binary": random.integers(2),
            "SaveAll": random.integers(2),
        }
        for key, value in options.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        if suffix not in (".msh", ".vtk"):
            model.mesh.setOrder(1)
        gmsh.write(str(path := tmp_path / f"a{suffix}"))
        if suffix != ".msh":
            assert_as_in_vtk(path, truth, is_in_order=False, digits=1e-4)
            continue

        # A linear field, in each of the sections for data, at an earlier time too.
        nodes, places, _ = model.mesh.getNodes()
        at = dict(zip(nodes, places.reshape(-1, 3), strict=True))
        elements = np.concatenate(model.mesh.getElements(3)[1])
        corners = [np.array([at[n] for n in model.mesh.getElement(e)[1]]) for e in elements]
        sections = {
            "NodeData": (nodes, list(at.values())),
            "ElementData": (elements, [each.mean(axis=0) for each in corners]),
            "ElementNodeData": (elements, [each.ravel() for each in corners]),
        }
        gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
        for section, (numbers, rows) in sections.items():
            view = gmsh.view.add(section)
            for step in 0, 1:
                scaled = [step * row for row in rows]
                gmsh.view.addModelData(view, step, "", section, numbers, scaled, step, 3)
            gmsh.view.write(view, str(path), append=True)
            gmsh.view.remove(view)
        mesh = assert_as_in_vtk(path, truth, is_in_order=False)
        for values in mesh.vertex_properties["NodeData"], mesh.vertex_properties["ElementNodeData"]:
            np.testing.assert_allclose(values, mesh.points, atol=1e-9)
        np.testing.assert_allclose(
            mesh.volume_properties["ElementData"], mesh.cell_centroids, atol=1e-9
        )
