"""A block's binary, called as any Modelica tool may call it."""

import math
import re
from xml.etree import ElementTree

import cffi
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyretqss
from pyretqss.base.paths import INCLUDE_FOLDERS
from pyretqss.blocks.text import token_of
from pyretqss.errors import PyretqssError

HEADER = (INCLUDE_FOLDERS[0] / "retqss_block.h").read_text()
ffi = cffi.FFI()
ffi.cdef(re.search(r"typedef struct.*\} rq_block_calls;", HEADER, re.DOTALL)[0])
ffi.cdef("const rq_block_calls *rq_block_interface(void);")


class Instance:
    def __init__(self, compiled, values, **settings):
        block, folder = compiled
        self.library = ffi.dlopen(str(next(folder.glob("binaries/*/block.*"))))
        self.calls = self.library.rq_block_interface()
        count = values.get("N", 3)
        sizes, numbers, usual, texts = [], [], [], []
        for port in block.members.ports[1:]:
            name = port.series.name
            if isinstance(port.start, str):
                texts.append(ffi.new("char[]", values.get(name, port.start).encode()))
                continue
            sizes.append(count if name == "x" else port.series.size)
            if port.causality == "parameter":
                usual += port.start.tolist()
                numbers += [values[name]] if name in values else port.start.tolist()
        request = {
            "folder": str(folder), "token": token_of(block.members), "instance": "M.shuttle",
            "result_file": "", "threads": 1, "sample_period": 0.1, "shown": 2, **settings,
        }  # fmt: skip
        request |= {k: ffi.new("char[]", v.encode()) for k, v in request.items() if type(v) is str}
        request |= {"sizes": ffi.new("int[]", sizes), "texts": ffi.new("char *[]", texts)}
        request |= {"numbers": ffi.new("double[]", numbers), "usual": ffi.new("double[]", usual)}
        self.block = self.calls.open(ffi.new("rq_block_request *", request))
        self.values, self.positions = np.zeros(count + 7), np.zeros((2, 3))
        self.count = count

    def read(self):
        arrays = (ffi.from_buffer("double[]", each) for each in (self.values, self.positions))
        self.calls.read(self.block, *arrays)
        if failure := self.calls.failure(self.block):
            raise RuntimeError(ffi.string(failure).decode())
        return self.values[1 : 1 + self.count].copy()

    def start(self, time=0.0):
        self.calls.start(self.block, time)
        return self.read()

    def advance(self, time, push=0.0, second=0.0):
        self.calls.advance(self.block, time, [push, second, 1.0])
        return self.read()


@pytest.fixture
def instance(compiled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = []

    def make(values=None, **settings):
        made.append(Instance(compiled, values or {}, **settings))
        return made[-1]

    yield make
    for each in made:
        each.calls.close(each.block)


def test_it_flies_exactly_under_held_inputs(instance):
    block = instance({"N": 50, "speed": 0.25}, seed=3)
    start = block.start()
    assert len(set(start)) == 50
    block.advance(0)
    block.advance(0.1, push=2)
    assert_allclose(block.advance(0.3, push=-1), start + 0.075 + 0.01 + 0.04 - 0.02, atol=1e-12)
    assert_allclose(block.positions[:, 0], block.read()[[0, 25]])


def test_going_back_and_starting_again_give_the_same_bits(instance):
    def run(block, steps):
        return [block.advance(0.1 * k, math.sin(k)) for k in steps]

    straight, tried = instance(), instance()
    first = straight.start()
    wanted = run(straight, range(30))
    tried.start(5.0)
    tried.advance(5.0, 9)
    tried.advance(5.1, 9)
    assert_array_equal(tried.start(), first)
    run(tried, range(10))
    tried.advance(1.0, 50)
    tried.advance(1.1, 50)
    assert_array_equal(run(tried, [10, 10, 11]), [wanted[10], wanted[10], wanted[11]])
    assert_array_equal(run(tried, range(4, 30)), wanted[4:])


def test_a_default_follows_the_parameters_that_were_changed(instance):
    block = instance({"speed": 3.0, "drawn": 0.5})
    block.start()
    assert_allclose(block.values[-4:], [0.5, 0.1 - 1, 1.5 + 4, -0.25])


def test_the_model_may_end_the_run(instance):
    block = instance()
    block.start()
    block.advance(0)
    block.advance(0.1, second=8)
    assert block.values[0] == 1 and ffi.string(block.calls.ending(block.block)) == b"enough"


@pytest.mark.parametrize(
    ("values", "settings", "cause"),
    [
        ({"mesh": "gone.vtk"}, {}, "gone.vtk"),
        ({"N": -1}, {}, "x a negative size"),
        ({"speed": math.nan}, {}, "speed is not a number"),
        ({"limit": 1.0}, {}, r"Shuttle.mo:\d+: at time 0: .*pushed too hard"),
        ({}, {"sample_period": 0}, "samplePeriod must be above 0"),
        ({}, {"token": "another"}, "does not belong to this binary"),
        ({}, {"result_file": "a.csv"}, "NAME.pvd"),
        ({}, {"result_file": "no/a.pvd"}, "no/a.pvd: cannot be written"),
    ],
)
def test_a_failure_names_the_block_and_the_cause(instance, values, settings, cause):
    block = instance(values, **settings)
    with pytest.raises(RuntimeError, match=f"^M.shuttle: .*{cause}"):
        block.start()
        block.advance(0)
        block.advance(0.1, push=2)


def test_its_file_holds_every_particle_and_the_mesh(instance, shuttle, tmp_path):
    block = instance({"N": 5}, result_file="a & b.pvd", result_interval=0.2)
    block.start()
    rows = [block.advance(0.1 * k) for k in range(7)]
    result = pyretqss.Result.load(tmp_path / "a & b.pvd")
    assert_allclose(result.time, [0, 0.2, 0.4, 0.6])
    assert_array_equal(result.positions[..., 0], rows[::2])
    assert_allclose(result["particle.velocity"][..., 0], 1)
    for name, array in vars(pyretqss.run(shuttle, stop=0, backend="python").geometry).items():
        assert_array_equal(getattr(result.geometry, name), array, name)

    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLPolyDataReader()
    for file, cells in (("particles_3.vtp", 5), ("surface.vtp", 18)):
        reader.SetFileName(str(tmp_path / "a & b_pvd" / file))
        reader.Update()
        assert reader.GetOutput().GetNumberOfCells() == cells

    (tmp_path / "a & b_pvd" / "particles_1.vtp").write_bytes(b"<VTK")
    with pytest.raises(PyretqssError, match="damaged"):
        pyretqss.Result.load(tmp_path / "a & b.pvd")


def test_two_blocks_cannot_write_one_file(instance):
    blocks = [instance(result_file="a.pvd", instance=name) for name in ("M.a", "M.b")]
    with pytest.raises(RuntimeError, match="another block writes this file"):
        for time in (0, 0.1):
            for block in blocks:
                block.advance(time)


def test_the_animation_gains_the_mesh_and_the_particles_once(instance, tmp_path):
    scene = tmp_path / "M_visual.xml"
    scene.write_text("<visualization><shape><type>box</type></shape></visualization>")
    for _ in range(2):
        block = instance(instance="M.shuttle.engine")
        block.start()
        block.advance(0)
    shapes = ElementTree.parse(scene).getroot()
    kinds = [shape.findtext("type") for shape in shapes]
    assert kinds == ["box"] + ["cylinder"] * 36 + ["sphere"] * 2
    assert shapes[-1].findtext("r/cref") == "shuttle.engine.position[2,1]"
