"""The C tests and FMUs, built by the packaged compiler, on each platform that can be run here."""

import math
import shutil
from pathlib import Path

import fmpy
import numpy as np
import pytest

import pyretqss
from pyretqss.base.paths import C_LIBRARY
from pyretqss.base.platforms import HOST, ToolGroup
from pyretqss.compiler.toolchain import runtime
from pyretqss.compiler.toolchain.compilers import cross_compiler

pytestmark = pytest.mark.platforms
FMI_TESTS = Path(__file__).parent.parent / "fmi"


@pytest.mark.parametrize("source", sorted(C_LIBRARY.glob("tests/test_*.c")), ids=lambda p: p.stem)
def test_a_c_test_passes(machine, source):
    objects = runtime.compile_shared_sources(machine.compiler, [source])
    machine.run(machine.link(source.stem, [*objects, runtime.runtime_library(machine.platform)]))


def export(machine, model, folder, parameters=None, fmi=3, **options):
    """The description and the binary, unpacked in a folder with a space in its name."""
    fmu = pyretqss.export_fmu(
        model, folder / "a.fmu", parameters, fmi=fmi, platforms=machine.platform.name, **options
    )
    unpacked = Path(fmpy.extract(fmu, folder / "un packed"))
    description = fmpy.read_model_description(unpacked)
    name = description.coSimulation.modelIdentifier + machine.platform.shared_suffix
    return description, unpacked / "binaries" / machine.platform.fmi_folder(fmi) / name


def step_through(machine, description, binary, step, name):
    (variable,) = (each for each in description.modelVariables if each.name == name)
    printed = machine.run(
        machine.importer(FMI_TESTS / "stepper.c"), machine.path(binary),
        machine.path(binary.parents[2] / "resources"), description.guid, step,
        variable.valueReference, math.prod(variable.shape or ()),
    )  # fmt: skip
    return np.array(printed.split(), float).reshape(10, -1)


@pytest.mark.parametrize(
    ("model", "parameters", "step"),
    [
        ("BouncingBalls", {"N": 300}, 1.03),
        ("Tracers", {"N": 20}, 0.31),
        ("Molecules", {"N": 100}, 1.03),
        ("Boids", {"N": 60, "form": "C"}, 0.53),
        ("PlasmaStandard", {"N": 400}, 1.03e-6),
    ],
)
def test_an_example_agrees_with_its_run_here(machine, model, parameters, step, tmp_path):
    same = {"stop": 10 * step, "interval": step, "seed": 5}
    run = pyretqss.run(model, parameters, **same)
    description, binary = export(machine, model, tmp_path, parameters, threads=3, **same)
    there = step_through(machine, description, binary, step, "world.positions")
    here = run.positions[1:].reshape(10, -1)
    assert np.isfinite(here).any()
    np.testing.assert_allclose(there, here, rtol=0, atol=1e-10 * np.nanmax(abs(here)))


@pytest.mark.parametrize("version", [2, 3])
def test_states_threads_mistakes_and_reloading_work(machine, version, tmp_path):
    models = Path(shutil.copytree(FMI_TESTS / "models", tmp_path / "models"))
    options = {"record": ["drop[1:9].position"], "volume_properties": ["visits"]}
    description, binary = export(machine, models / "fountain.py", tmp_path, fmi=version, **options)
    references = {each.name: each.valueReference for each in description.modelVariables}
    outputs = [name for name in references if name.endswith("]") and name.startswith("drop")]
    names = ["seed", "threads", "push", "poison", "passed", *outputs]
    resources = (machine.uri if version == 2 else machine.path)(binary.parents[2] / "resources")
    driver = machine.importer(FMI_TESTS / "driver.c", version)
    arguments = [machine.path(binary), resources, description.guid, *map(references.get, names)]
    assert machine.run(driver, *arguments) == "sound\n"


LINKED = """
model Linked
  pure function twice input Real x; output Real y; external "C" annotation(Library = "twice"); end twice;
  pure function thrice input Real x; output Real y; external "C" annotation(Library = "thrice"); end thrice;
  output Real y = twice(time) + thrice(1);
end Linked;
"""  # noqa: E501


def test_a_users_static_and_shared_libraries_are_those_of_the_platform(machine, tmp_path):
    for platform in {HOST, machine.platform}:
        compiler, scratch = cross_compiler(platform), tmp_path / platform.name
        folder = tmp_path / "Resources" / "Library" / platform.modelica_folder
        folder.mkdir(parents=True)
        scratch.mkdir()
        with ToolGroup() as tools:
            for name, factor in ("twice", 2), ("thrice", 3):
                source = scratch / f"{name}.c"
                source.write_text(f"double {name}(double x) {{ return {factor} * x; }}")
                compiler.compile(tools, source, ["-O2"], source.with_suffix(".o"))
            shared = scratch / platform.shared_library("twice")
            compiler.link(tools, ["-shared", "twice.o"], shared)
            compiler.archive(tools, [scratch / "thrice.o"], folder / "libthrice.a")
        shared.rename(folder / shared.name)
    (tmp_path / "Linked.mo").write_text(LINKED)
    description, binary = export(machine, tmp_path / "Linked.mo", tmp_path)
    shutil.rmtree(tmp_path / "Resources")
    there = step_through(machine, description, binary, 1, "y")
    np.testing.assert_allclose(there.ravel(), 2 * np.arange(1, 11) + 3)
