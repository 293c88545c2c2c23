"""Damages sound files of the formats that we parse in Python. Each is read, or refused.

An input that takes a new branch is kept, and damaged further. `clib/tests/test_io_fuzz.c` does
that for the parsers in C. `PYRETQSS_TEST_ROUNDS=100 pytest tests/meshes/test_fuzzed.py` goes on.
"""

import os
import random
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import pyretqss.meshes
from pyretqss import Mesh
from pyretqss.errors import MeshError
from pyretqss.meshes import Series
from tests.meshes import test_fluent, test_openfoam
from tests.meshes.solver_files import Faces, fluent_mesh, fluent_section, foam_file, foam_mesh

pytestmark = pytest.mark.usefixtures("quietly", "in_this_process")

ROUNDS = int(os.environ.get("PYRETQSS_TEST_ROUNDS", 1))
PARSERS = str(Path(pyretqss.meshes.__file__).parent)
NUMBERS = b"0 1 2 3 4 5 16 -1 0.5 1e400 nan ffffffff 2147483647 99999999999999999999".split()
MARKS = [
    b"",
    *rb"""( ) () { } ; " $ $p #include #{ /* // \ <a> </a> <a/> 9{0} List<label>""".split(),
]
WORD = re.compile(rb"[\w.+-]+|\S")

XDMF = """<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>
<DataItem Name="p" Dimensions="5 3">0 0 0 1 0 0 0 1 0 0 0 1 0 0 -1</DataItem>
<Grid Name="all" GridType="Collection" CollectionType="Temporal">
<Time TimeType="List"><DataItem Dimensions="2">0 1</DataItem></Time>
<Grid Name="a"><Topology TopologyType="Mixed" NumberOfElements="3" BaseOffset="0">
<DataItem>6 0 1 2 3 16 4 3 0 1 2 3 0 1 4 3 0 2 4 3 1 2 4 3 3 0 1 3</DataItem></Topology>
<Geometry><DataItem Reference="/Xdmf/Domain/DataItem[@Name='p']"/></Geometry>
<Set Name="s" SetType="Cell"><DataItem>1</DataItem></Set></Grid>
<Grid><xi:include xpointer="xpointer(//Grid[@Name='a']/*[self::Topology or self::Geometry])"/>
<Attribute Name="U" Center="Node"><DataItem ItemType="HyperSlab" Dimensions="5 1">
<DataItem Dimensions="3 2">0 0 1 1 5 1</DataItem><DataItem Reference="/Xdmf/Domain/DataItem[1]"/>
</DataItem></Attribute></Grid></Grid>
<Grid Name="b"><Topology TopologyType="3DCoRectMesh" Dimensions="2 2 3"/>
<Geometry GeometryType="Origin_DxDyDz"><DataItem>5 5 5</DataItem><DataItem>1 1 1</DataItem>
</Geometry><Attribute Name="T" Center="Cell">
<DataItem Format="Binary" Dimensions="2" Precision="4" Seek="0" Endian="Big">a.xdmf</DataItem>
</Attribute></Grid></Domain></Xdmf>"""


def openfoam(folder):
    faces = Faces.of(test_openfoam.BOX, test_openfoam.patch_of)
    cyclic = "cyclic; transform rotational; rotationAxis (0 0 1); rotationCentre (9 0 0)"
    types = {"inlet": "cyclic; neighbourPatch outlet", "outlet": f"{cyclic}; inGroups 1(g)"}
    foam_mesh(folder / "constant", faces, types | {"walls": "symmetry"})
    zone = "1(z { type cellZone; cellLabels List<label> 2(1 3); })"
    foam_file(folder / "constant/polyMesh/cellZones", "regIOobject", zone)
    foam_file(folder / "1/include/start", "dictionary", "p (1 2 3); inner { q $..p; } #remove x")
    field = (
        '#include "include/start"\nreferenceLevel (0 0 1); internalField nonuniform List<vector> '
        '8{(1 0 0)}; boundaryField { "s.*" { type uniformFixedValue; uniformValue constant $p; } '
        "g { type fixedValue; value nonuniform 2((1 0 0) ${inner.q}); } }"
    )
    foam_file(folder / "1/U", "volVectorField", field)
    return folder


def decomposed(folder):
    test_openfoam.decompose(test_openfoam.write_case(folder), binary=True)
    return folder


def collated(folder):
    test_openfoam.collate(decomposed(folder))
    (folder / "constant/polyMesh/faces").unlink()
    return folder


def fluent(folder, binary=""):
    pairs = np.c_[test_fluent.FACES.patches["inlet"], test_fluent.FACES.patches["outlet"]] + 1
    data = fluent_mesh(test_fluent.FACES, test_fluent.CONDITIONS, binary)
    (folder / "a.cas").write_bytes(data + fluent_section(18, "1 4 4 5", pairs, binary))
    (folder / "a.dat").write_bytes(
        fluent_section(300, "111 2 1 0 0 1 12", np.ones((12, 1)), binary)
    )
    return folder / "a.cas"


def binary_fluent(folder):
    return fluent(folder, "3")


def refined_fluent(folder):
    (folder / "a.cas").write_text(test_fluent.REFINED)
    return folder / "a.cas"


def xdmf(folder):
    (folder / "a.xdmf").write_text(XDMF)
    return folder / "a.xdmf"


def collection(folder):
    Mesh.box(1).save(folder / "b.vtk")
    items = "".join(f'<DataSet timestep="{t}" name="n{t}" file="b.vtk"/>' for t in (0, 1))
    (folder / "a.pvd").write_text(f"<VTKFile><Collection>{items}</Collection></VTKFile>")
    return folder / "a.pvd"


def damaged(data, dice):
    words = [*WORD.finditer(data)]
    if not words or dice.random() < 0.05:
        return data[: dice.randrange(len(data) + 1)]
    first = dice.randrange(len(words))
    start, end = (
        words[first].start(),
        words[min(first + dice.choice([0, 0, 0, 1, 5]), len(words) - 1)].end(),
    )
    other = dice.choice(words).start()
    choices = (
        dice.choice(NUMBERS),
        dice.choice(NUMBERS),
        dice.choice(MARKS),
        dice.choice(words)[0],
        data[other : other + dice.randrange(60)],
        dice.randbytes(end - start),
    )
    return data[:start] + dice.choice(choices) + data[end:]


def branches_of_reading(path):
    """Each pair of consecutive lines in the parsers, and whether the file was read."""
    branches, last = set(), None

    def note(frame, *_):
        nonlocal last
        branches.add((last, last := (frame.f_code, frame.f_lineno)))
        return note

    earlier = sys.gettrace()
    sys.settrace(lambda frame, *_: note if frame.f_code.co_filename.startswith(PARSERS) else None)
    try:
        series = Series(path)
        mesh = series.mesh()
        assert mesh.volume > 0 and all(len(patch.faces) for patch in mesh.patches.values())
        for time in series.times[:1] if "U" in mesh.volume_properties else ():
            series.frame(time, "U")
    except MeshError as error:
        assert str(error).startswith(str(path if path.is_dir() else path.parent))
        return branches, False
    finally:
        sys.settrace(earlier)
    return branches, True


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "make",
    [openfoam, decomposed, collated, fluent, binary_fluent, refined_fluent, xdmf, collection],
)
def test_a_damaged_file_is_read_or_refused(tmp_path, monkeypatch, make):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)  # it may crash, in a process of its own
    path, dice = make(tmp_path), random.Random(ROUNDS)
    sound = {file: file.read_bytes() for file in sorted(tmp_path.rglob("*")) if file.is_file()}
    seen, is_read = branches_of_reading(path)
    assert is_read
    corpus, first_count = [*sound.items()], len(seen)
    for _ in range(60 * ROUNDS):
        file, data = dice.choice(corpus)
        file.write_bytes(data := damaged(data, dice))  # after a failure it stays in the folder
        branches, _ = branches_of_reading(path)
        if not branches <= seen:
            seen |= branches
            corpus.append((file, data))
        file.write_bytes(sound[file])
    assert len(seen) > first_count
