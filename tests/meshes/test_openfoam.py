"""OpenFOAM's cases."""

import gzip
import shutil

import numpy as np
import pytest

from pyretqss import Mesh, PyretqssWarning, World
from pyretqss.errors import MeshError
from pyretqss.meshes import Series, native_file
from tests.meshes.solver_files import Faces, foam_field, foam_file, foam_list, foam_mesh

BOX = Mesh.box((4, 2, 1), kind="hex")
TYPES = {"walls": "wall", "sides": "empty"}
CONDITIONS = """
    #includeEtc "caseDicts/setConstraintTypes"
    inlet { type fixedValue; value uniform (7 0 0); }
    "(out|x).*" { $inlet; value uniform (8 0 0); }
    walls { type noSlip; }
    sides { type empty; }"""


def patch_of(centre):
    ends = {0: "inlet", 4: "outlet"}
    return ends.get(centre[0], "sides" if centre[2] in (0, 1) else "walls")


def flow(mesh, time):
    return time * mesh.cell_centroids


def write_case(folder, mesh=BOX, binary=False, times=(0, 0.5, 2), name=patch_of):
    foam_mesh(
        folder / "constant", Faces.of(mesh, name), TYPES | {"procBoundary": "processor"}, binary
    )
    for time in times:
        foam_field(folder / str(time) / "U", flow(mesh, time), CONDITIONS, binary)
    return folder


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path / "duct")


def assert_is_the_duct(mesh, time=2):
    assert mesh.volume == pytest.approx(8)
    assert mesh.boundary_face_count == BOX.boundary_face_count
    np.testing.assert_allclose(mesh.volume_properties["U"], flow(mesh, time))
    speeds = {"inlet": 7, "outlet": 8, "walls": 0, "sides": np.nan}
    assert {*mesh.patches} == {*speeds}
    for name, patch in mesh.patches.items():
        assert patch.kind == TYPES.get(name, "patch")
        assert {patch_of(centre) for centre in mesh.face_centroids[patch.faces]} == {name}
        np.testing.assert_equal(mesh.face_properties["U"][patch.faces, 0], speeds[name])


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("kind", ["hexahedron", "tetrahedron"])
def test_a_case_reads_as_in_vtk(tmp_path, kind, binary):
    vtk = pytest.importorskip("vtk")
    box = Mesh.box((3, 2, 2), kind=kind, jitter=0.2, shuffle=True)
    foam_mesh(tmp_path / "constant", Faces.of(box, lambda _: "walls"), TYPES, binary)
    foam_field(tmp_path / "1" / "U", flow(box, 1), binary=binary)
    (tmp_path / "case.foam").touch()
    mesh = Mesh.read(tmp_path / "case.foam")
    assert mesh.info()["kinds"] == {kind: box.cell_count}
    assert mesh.info()["repairs"]["inverted_cells"] == 0
    np.testing.assert_allclose(mesh.cell_volumes, box.cell_volumes)
    reader = vtk.vtkOpenFOAMReader(file_name=str(tmp_path / "case.foam"))
    grid = reader.update().output.GetBlock(0)
    np.testing.assert_allclose(mesh.volume_properties["U"], grid.cell_data["U"], rtol=1e-6)


def test_patches_and_their_values_outlast_a_conversion(case, tmp_path):
    points = case / "constant/polyMesh/points"
    points.with_suffix(".gz").write_bytes(gzip.compress(points.read_bytes()))
    points.unlink()
    mesh = Mesh.read(case)
    for same in mesh, Mesh.read(native_file(case)), Mesh.from_arrays(mesh.to_arrays()):
        assert_is_the_duct(same)


def test_a_field_can_be_read_at_vertices_as_in_a_world(case):
    mesh = Mesh.read(case)
    means = mesh.vertex_properties["U"]
    np.testing.assert_allclose(means, World(case).vertices.column("U"), atol=1e-14)
    assert means[~mesh.points.any(axis=1)].tolist() == [[3.5, 0, 0]]  # between the inlet and a wall


def test_fields_are_listed_at_vertices_and_become_data_only_when_changed(case):
    mesh = Mesh.read(case)
    assert "U" in mesh.vertex_properties and "internalMesh" not in mesh.vertex_properties
    assert mesh.info()["vertex_properties"] == list(dict(mesh.vertex_properties))
    assert mesh.to_arrays()["point_arrays"].size == 0
    doubled = 2 * mesh.vertex_properties["U"]
    mesh.vertex_properties["U"][:] = doubled
    np.testing.assert_array_equal(World(mesh).vertices.column("U"), doubled)
    del mesh.vertex_properties["U"]
    assert "U" not in mesh.vertex_properties


def test_a_name_may_pick_a_time(case):
    assert_is_the_duct(Mesh.read(f"{case}@0.5"), 0.5)
    assert World(f"{case}@5e-1").volumes.column("U")[0] == pytest.approx(flow(BOX, 0.5)[0])
    with pytest.raises(MeshError, match=r"there is no time 3; its times are 0, 0.5, 2$"):
        Mesh.read(case, 3)


def test_frames(case):
    series = Series(case)
    assert series.times == (0, 0.5, 2)
    frame, mesh = series.frame(0.5, "U"), Mesh.read(case, 0.5)
    np.testing.assert_equal(frame, (mesh.volume_properties["U"], mesh.face_properties["U"], None))
    with pytest.raises(MeshError, match=r"no field 'V' at time 0.5; the fields are: 'U'$"):
        series.frame(0.5, "V")


def test_a_mesh_that_moves_is_read_at_one_time_but_is_no_series(case):
    foam_file(case / "2/polyMesh/points", "vectorField", foam_list(2 * BOX.points))
    assert (Mesh.read(case, 0.5).volume, Mesh.read(case).volume) == pytest.approx((8, 64))
    with pytest.raises(MeshError, match=r"mesh at time 0.5 is not that at time 2.*: 0, 0.5, 2$"):
        Series(case).frame(0.5, "U")


def decompose(case, binary=False):
    """Into two halves along x, of which the first holds the later cells."""
    whole = Faces.of(BOX, patch_of)
    centres = [tuple(BOX.points[loop].mean(axis=0)) for loop in whole.loops]

    def name(centre):
        return "procBoundary" if centre[0] == 2 else patch_of(centre)

    for rank, start in enumerate((2, 0)):
        half = Mesh.box((2, 2, 1), origin=(start, 0, 0), kind="hex")
        folder = write_case(case / f"processor{rank}", half, binary, name=name)
        own, cells = Faces.of(half, name), BOX.locate(half.cell_centroids) - 1
        rows = np.array([centres.index(tuple(half.points[f].mean(axis=0))) for f in own.loops])
        signs = np.where(whole.owners[rows] == cells[own.owners], 1, -1)
        for kind, labels in ("cell", cells), ("face", signs * (rows + 1)):
            path = folder / f"constant/polyMesh/{kind}ProcAddressing"
            foam_file(path, "labelList", foam_list(labels, binary), binary)
    for time in "0.5", "2":
        shutil.rmtree(case / time)


def collate(case):
    first = case / "processor0"
    for file in [path.relative_to(first) for path in first.rglob("*") if path.is_file()]:
        blocks = [(case / f"processor{rank}" / file).read_bytes() for rank in (0, 1)]
        body = b"".join(b"// Processor\n%d\n(%s)\n" % (len(block), block) for block in blocks)
        foam_file(case / "processors2" / file, "decomposedBlockData", body, True)
    for rank in 0, 1:
        shutil.rmtree(case / f"processor{rank}")


@pytest.mark.parametrize("has_whole_mesh", [True, False])
@pytest.mark.parametrize("is_collated", [False, True])
def test_a_decomposed_case(case, has_whole_mesh, is_collated):
    decompose(case, binary=is_collated)
    if is_collated:
        collate(case)
    if not has_whole_mesh:
        shutil.rmtree(case / "constant")
    mesh = Mesh.read(case)
    assert_is_the_duct(mesh)
    np.testing.assert_array_equal(mesh.cell_centroids, BOX.cell_centroids)
    np.testing.assert_allclose(Series(case).frame(0.5, "U").cells, flow(BOX, 0.5))


def test_a_processor_that_has_not_written_the_last_time(case):
    decompose(case)
    shutil.rmtree(case / "processor1/2")
    with pytest.raises(MeshError, match=r"processor0/2/U: processor1 has no such file"):
        Mesh.read(case)


def test_zones_become_groups(case):
    for kind, labels in (
        ("cell", "List<label> 2(1 3)"),
        ("face", "(0)"),
        ("point", "List<label> 1{5}"),
    ):
        zone = f"1(chosen {{ type {kind}Zone; {kind}Labels {labels}; }})"
        foam_file(case / f"constant/polyMesh/{kind}Zones", "regIOobject", zone)
    mesh = Mesh.read(case)
    assert np.flatnonzero(mesh.volume_properties["chosen"] == 1).tolist() == [1, 3]
    assert not mesh.is_boundary_face[mesh.face_properties["chosen"] == 1].any()
    assert mesh.points[mesh.vertex_properties["chosen"] == 1].tolist() == [BOX.points[5].tolist()]


def turned(points, angle):
    x, y, z = points.T
    return np.c_[(1 + x) * np.cos(angle * y) + 3, (1 + x) * np.sin(angle * y), z]


@pytest.mark.parametrize(
    ("bend", "entries"),
    [
        (lambda points: points + np.outer(points[:, 1], [0.4, 0, 0.1]), ""),
        (lambda points: turned(points, 0.3), ""),
        (
            lambda points: turned(points, 0.3),
            "; transform rotational; rotationAxis (0 0 2); rotationCentre (3 0 9)",
        ),
    ],
)
def test_cyclic_patches_lie_on_each_other(tmp_path, bend, entries):
    faces = Faces.of(BOX, lambda centre: {0: "near", 2: "far"}.get(centre[1], "walls"))
    faces.points = bend(faces.points)
    types = {
        a: f"cyclic; neighbourPatch {b}{entries}" for a, b in [("near", "far"), ("far", "near")]
    }
    foam_mesh(tmp_path / "constant", faces, types)
    mesh = Mesh.read(native_file(tmp_path))
    for name, other in ("near", "far"), ("far", "near"):
        patch = mesh.patches[name]
        assert (patch.kind, patch.neighbor) == ("cyclic", other)
        moved = mesh.face_centroids[patch.faces] @ patch.rotation.T + patch.shift
        np.testing.assert_allclose(
            moved, mesh.face_centroids[mesh.patches[other].faces], atol=1e-12
        )


def test_a_vector_slips_along_a_symmetry_plane(tmp_path):
    foam_mesh(tmp_path / "constant", Faces.of(BOX, patch_of), {"walls": "symmetryPlane"})
    foam_field(tmp_path / "0/U", np.tile([1, 2, 3], (8, 1)))
    mesh = Mesh.read(tmp_path)
    assert mesh.patches["walls"].kind == "symmetry"
    np.testing.assert_allclose(
        mesh.face_properties["U"][mesh.patches["walls"].faces], [[1, 0, 3]] * 8
    )


def test_macros_and_includes_and_what_only_openfoam_can_work_out(case):
    foam_file(case / "2/include/start", "dictionary", "level 4; inner { again $level; }")
    field = '#include "include/start"\ninternalField uniform %s; boundaryField {}'
    foam_file(case / "2/p", "volScalarField", field % "$inner.again")
    foam_file(case / "2/T", "volScalarField", field % '#calc "2 * $level"')
    with pytest.warns(PyretqssWarning, match="the field 'T' is left out.*#calc"):
        assert Mesh.read(case).volume_properties["p"].tolist() == [4] * 8


def test_map_coordinates_keep_their_digits(tmp_path):
    far = Mesh.box((4, 1, 1), (4, 0.7, 0.7), origin=(500000.1, 5400000.1, 0))
    foam_mesh(tmp_path / "constant", Faces.of(far, lambda _: "walls"), {})
    assert Mesh.read(tmp_path).volume == pytest.approx(1.96, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "2/U",
            "8\n(",
            "9\n(",
            r"2/U:\d+: the list that ends here has 24 numbers, for 9 of vector",
        ),
        ("2/U", "(1.0 ", "(one ", r"2/U:\d+: expected a number, but found 'one'"),
        ("2/U", "boundaryField", "other", r"2/U: expected 'boundaryField'"),
        (
            "constant/polyMesh/faces",
            "4(0 ",
            "4(99 ",
            "a face uses a point that is not among the 30",
        ),
        ("constant/polyMesh/boundary", "nFaces 2", "nFaces 3", "the patch 'outlet' ends at face"),
        ("constant/polyMesh/owner", "\n)", "", "owner:.*cut short"),
    ],
)
def test_damage_has_a_place_and_a_cause(case, name, old, new, message):
    text = (case / name).read_text()
    (case / name).write_text(text.replace(old, new))
    with pytest.raises(MeshError, match=message):
        Mesh.read(case)


def test_a_case_without_a_mesh_names_its_regions(tmp_path):
    foam_mesh(tmp_path / "constant/air", Faces.of(BOX, patch_of), TYPES)
    foam_field(tmp_path / "2/air/U", flow(BOX, 2), CONDITIONS)
    with pytest.raises(MeshError, match=r"no mesh in constant/polyMesh.*constant/air"):
        Mesh.read(tmp_path)
    assert_is_the_duct(Mesh.read(tmp_path / "constant/air"))
