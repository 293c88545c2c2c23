"""The engine and the examples' generated code under the thread sanitizer, stepped as FMUs."""

import math
import re
import subprocess
from pathlib import Path

import fmpy
import pytest

import pyretqss
from pyretqss.base.paths import C_LIBRARY, MODELS
from pyretqss.base.platforms import HOST, ToolGroup
from pyretqss.compiler.toolchain import portable_binaries
from pyretqss.compiler.toolchain.compilers import local_compiler
from pyretqss.compiler.toolchain.runtime import compile_shared_sources
from pyretqss.fmi.export import assembly
from pyretqss.fmi.export.binary import SOURCES
from pyretqss.running.sources import examples

pytestmark = pytest.mark.races
SANITIZE = ["-O1", "-g", "-fsanitize=thread"]
# gcc 12's sanitizer cannot cope with the wide random addresses of newer kernels.
FIXED_ADDRESSES = ["setarch", "--addr-no-randomize"]
RUNTIME = sorted(C_LIBRARY.glob("src/**/*.c"))
THREADED_TESTS = [
    path for path in sorted(C_LIBRARY.glob("tests/test_*.c")) if b"rq_thread" in path.read_bytes()
]
CROWDS = [
    path
    for path in (*examples().values(), *sorted(MODELS.glob("*.py")))
    if re.search(r'parameter Integer N\b|parameter\("N"', path.read_text("utf-8"))
]


@pytest.fixture(scope="module")
def stepper(tmp_path_factory):
    program = tmp_path_factory.mktemp("races") / "stepper"
    source, headers = Path(__file__).parent / "fmi/stepper.c", Path(fmpy.__file__).parent / "c-code"
    subprocess.run(["cc", *SANITIZE, f"-I{headers}", source, "-o", program], check=True)
    return program


@pytest.fixture
def step(stepper, monkeypatch, tmp_path):
    def instrumented(code, *_):
        sources = [*SOURCES, *RUNTIME]
        return {"model.so": portable_binaries(code, sources=sources, flags=SANITIZE)[HOST].path}

    def run(model):
        fmu = pyretqss.export_fmu(model, tmp_path / "a.fmu", {"N": 600}, fmi=3, threads=3)
        folder = Path(fmpy.extract(fmu, tmp_path / "a"))
        description = fmpy.read_model_description(folder)
        reals = [each for each in description.modelVariables if each.type == "Float64"]
        read = next((each for each in reals if each.name == "world.positions"), reals[-1])
        arguments = [folder / "model.so", folder / "resources", description.guid]
        arguments += [float(description.defaultExperiment.stopTime) / 500, read.valueReference]
        command = [*FIXED_ADDRESSES, stepper, *arguments, math.prod(read.shape or ())]
        return subprocess.run(list(map(str, command)), capture_output=True, text=True)

    monkeypatch.setattr(assembly, "binary_files", instrumented)
    return run


@pytest.mark.parametrize("model", CROWDS, ids=lambda path: path.name)
def test_an_example_has_no_race(step, model):
    done = step(model)
    assert done.returncode == 0 and "ThreadSanitizer" not in done.stderr, done.stderr


@pytest.mark.parametrize("source", THREADED_TESTS, ids=lambda path: path.stem)
def test_a_c_test_has_no_race(source, tmp_path):
    compiler = local_compiler()
    objects = compile_shared_sources(
        compiler, [source, *RUNTIME], ["-fvisibility=hidden", *SANITIZE]
    )
    with ToolGroup() as tools:
        compiler.link(tools, [*SANITIZE, *objects], tmp_path / "test")
    subprocess.run([*FIXED_ADDRESSES, tmp_path / "test"], cwd=tmp_path, check=True)
