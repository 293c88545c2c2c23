"""What an export holds and describes."""

import os
import platform
import re
import shutil
import subprocess
import sys
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import pyretqss
from pyretqss.errors import ModelError, PyretqssError, PyretqssWarning


def described(fmu):
    description = fmpy.read_model_description(fmu)
    return description, {variable.name: variable for variable in description.modelVariables}


@pytest.mark.parametrize("file", ["Panel.mo", "Crowd.mo"])
def test_the_validator_finds_nothing(exported, version, file):
    assert validate_fmu(str(exported(file, version))) == []


def test_each_variable_has_its_kind(exported, version):
    description, variables = described(exported("Panel.mo", version))
    kinds = {name: (v.causality, v.variability, v.start) for name, v in variables.items()}
    assert kinds["n"] == ("local", "constant", "2")
    assert kinds["gain"] == ("parameter", "fixed", "2.0")
    assert kinds["twice"] == ("calculatedParameter", "fixed", None)
    assert kinds["share"] == ("parameter", "fixed", "0.5")
    assert kinds["label"] == ("parameter", "fixed", "50% of #1")
    assert (kinds["seed"][2], kinds["pyretqss.seed"][2]) == ("7.0", "0")
    assert kinds["pair[2]"] == ("input", "continuous", "0.0")
    assert kinds["flag"] == ("input", "discrete", "false")
    assert kinds["x"] == ("output", "continuous", "0.5")
    assert kinds["first"] == kinds["dot.position[1]"] == ("output", "continuous", None)
    assert kinds["raisedAt"] == ("output", "discrete", None)
    assert "table[1]" not in kinds
    assert (variables["gain"].unit, variables["gain"].description) == ("1/s", "Times <u> & more")
    assert [item.name for item in variables["gear"].declaredType.items] == [
        "Low", "High", "Reverse"
    ]  # fmt: skip
    assert description.description == "Every kind of variable, <with> \"odd\" & 'characters'"
    assert float(description.defaultExperiment.stopTime) == 1.5


def test_outputs_name_the_inputs_that_reach_them_at_once(tmp_path, exported, version):
    def dependencies(fmu):
        outputs = described(fmu)[0].outputs
        return {each.variable.name: {cause.name for cause in each.dependencies} for each in outputs}

    assert "flag" in dependencies(exported("Panel.mo", version))["raisedAt"]
    assert dependencies(exported("fountain.py", version, record=()))["living"] == set()


@pytest.mark.parametrize("steps", [1, 7, 1000])
@pytest.mark.parametrize("file", ["Crowd.mo", "fountain.py"])
def test_it_equals_a_run_at_any_step(sources, exported, load, file, steps):
    run = pyretqss.run(sources / file, stop=3.99, interval=3.99 / min(steps, 8), threads=1)
    fmu = load(exported(file, 2)).start(stop=3.99)
    for row, end in enumerate(run.time[1:], 1):
        for time in np.linspace(fmu.time, end, steps // (len(run.time) - 1) + 1)[1:]:
            fmu.advance(time)
        np.testing.assert_allclose(fmu.row(run.names), run.values[row], rtol=1e-12, atol=1e-12)
    assert [name for name in fmu.outputs if name in run.names] == run.names


def test_the_importers_parameters_seed_and_tolerance_act_as_options_do(sources, exported, load):
    run = pyretqss.run(sources / "Crowd.mo", {"drag": 0.5}, seed=5, rtol=1e-5, interval=4)
    fmu = load(exported("Crowd.mo", 2)).start({"drag": 0.5, "seed": 5}, tolerance=1e-5)
    fmu.advance(4)
    assert fmu.row(run.names) == run.values[-1].tolist()


GRADED = """
model Graded
  import retQSS;
  parameter Real wanted = 2, cells, layers = 1, weight[geometry_countVolumes()];
  Real a(start = 1), b(start = 1);
  discrete Real _;
initial algorithm
  cells := wanted;
  _ := geometry_gridSetUp(cells, 1, layers, 1.0);
  weight[1] := 1;
equation
  der(a) = -a;
  der(b) = -b;
  annotation(experiment(StartTime = 1, StopTime = 3, Tolerance = {1e-2, 1e-6},
    AbsTolerance = {1e-7}));
end Graded;
"""


def test_each_state_keeps_its_tolerance_and_a_size_from_the_mesh_is_guarded(tmp_path, load):
    (tmp_path / "Graded.mo").write_text(GRADED)
    target = pyretqss.export_fmu(tmp_path / "Graded.mo", tmp_path / "a.fmu")
    for tolerance in (None, 1e-4):
        run = pyretqss.run(tmp_path / "Graded.mo", interval=2, rtol=tolerance)
        last = fmpy.simulate_fmu(target, relative_tolerance=tolerance, output_interval=2)[-1]
        assert list(last) == [3, *run.values[-1]] and (last[1] == last[2]) == bool(tolerance)
    fmu = load(target)
    assert fmu.variables["layers"].variability == "constant"
    with pytest.raises(FMICallException):
        fmu.start({"wanted": 3})
    assert "give weight 3 elements, but its size was fixed at 2" in fmu.lines[-1][2]


def test_a_seed_has_all_its_bits_in_fmi_3(sources, exported, load, tmp_path):
    run = pyretqss.run(sources / "Crowd.mo", seed=2**64 - 3, stop=0)
    fmu = load(exported("Crowd.mo", 3)).start({"seed": 2**64 - 3})
    assert fmu["seed"] == 2**64 - 3 and fmu.row(run.names) == run.values[0].tolist()
    with pytest.raises(ModelError, match="FMI 2 holds a seed up to"):
        pyretqss.export_fmu(sources / "Crowd.mo", tmp_path / "a.fmu", seed=2**31)


def test_the_user_chooses_the_scalars_and_fmi_3_has_arrays_besides(sources, exported, load):
    options = {"record": ("drop[2:3].position",), "volume_properties": ("timeSpent",)}
    run = pyretqss.run(sources / "fountain.py", stop=2.05, interval=2.05, **options)
    whole = pyretqss.run(
        sources / "fountain.py", stop=2.05, interval=2.05, volume_properties=["visits"]
    )
    fmu = load(exported("fountain.py", 3, **options)).start(stop=2.05)
    arrays = {
        "world.positions",
        *(f"world.volumes.{k}" for k in ("visits", "timeSpent", "pathLength")),
    }
    assert set(fmu.outputs) == {*run.names, "passed", "living", *arrays}
    assert not fmu["world.volumes.visits"].any()
    fmu.advance(2.05)
    assert fmu.row(run.names) == run.values[-1].tolist()
    assert fmu.row(run.names[::-1]) == run.values[-1, ::-1].tolist()
    assert (fmu["world.positions"] == whole.positions[-1]).all()
    assert (fmu["world.volumes.timeSpent"] == run.volume_properties["timeSpent"][-1]).all()
    assert (
        fmu["world.volumes.visits"] == np.nan_to_num(whole.volume_properties["visits"][-1])
    ).all()


def test_a_vector_property_that_appears_later_is_an_array(exported, load):
    fmu = load(exported("Panel.mo", 3)).start()
    fmu.advance(0.75)
    np.testing.assert_allclose(fmu["world.volumes.'late wind'"], [[0, 0, 0], [1, 2, 0.7]])


def test_many_inputs_are_not_listed_for_each_output(sources, tmp_path):
    target = pyretqss.export_fmu(sources / "Panel.mo", tmp_path / "a.fmu", {"n": 200})
    assert all(each.dependencies is None for each in described(target)[0].outputs)


def test_values_given_at_export_are_the_defaults(sources, tmp_path, load):
    given = {"n": 3, "twice": 10, "table[120]": 1, "x": 4, "u": 2, "label": "a\n<b>"}
    target = pyretqss.export_fmu(sources / "Panel.mo", tmp_path / "a.fmu", given, record=["table"])
    fmu = load(target).start()
    assert fmu.variables["twice"].causality == fmu.variables["table[7]"].causality == "parameter"
    assert fmu.variables["label"].start == fmu["label"] == "a\n<b>"
    assert fmu.row(["n", "pair[3]", "table[120]", "x", "y"]) == [3, 0, 1, 4, 20]


def test_it_needs_none_of_its_builders_files(sources, tmp_path, version, environment):
    home = shutil.copytree(sources, tmp_path / "builder")
    pyretqss.Mesh.box((2, 1, 1)).save(home / "other.vtu")
    away = tmp_path / "a folder, 100% é"
    away.mkdir()
    given = {"mesh": "other.vtu"}
    (home / "two.vtk").unlink()
    pyretqss.export_fmu(
        sources / "Panel.mo", away / "my model.fmu", {"mesh": home / given["mesh"]}, fmi=version
    )
    shutil.rmtree(home)
    script = (
        "import fmpy; fmpy.extract('my model.fmu', 'a b');"
        "print(fmpy.simulate_fmu(__import__('os').path.abspath('a b'))['crossings'][-1])"
    )
    done = subprocess.run([sys.executable, "-I", "-c", script], cwd=away, capture_output=True)
    assert done.stdout == b"1\n", done.stderr

    (binary,) = away.glob("a b/binaries/*/*")
    needed = subprocess.run(["readelf", "-d", binary], capture_output=True, text=True).stdout
    names = {line.split("[")[1].split(".")[0] for line in needed.splitlines() if "NEEDED" in line}
    assert "libc" in names and all(n in ("libc", "libm") or n.startswith("ld-") for n in names)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only there is a run's build tuned")
def test_only_code_behind_a_check_of_the_processor_uses_avx(exported):
    (binary,) = exported("Crowd.mo", 2).with_suffix("").glob("binaries/*/*")
    listing = subprocess.run(["objdump", "-d", binary], capture_output=True, text=True).stdout
    functions = [text for text in listing.split("\n\n") if re.search(r"\tv\w+ ", text)]
    assert "mulsd" in listing and all("avx" in text.partition(":")[0] for text in functions)


def test_the_importer_may_name_a_mesh_of_its_own(exported, load, tmp_path):
    pyretqss.Mesh.box((8, 1, 1), size=(2, 1, 1)).save(tmp_path / "fine.vtk")
    fmu = load(exported("Panel.mo", 2)).start({"mesh": str(tmp_path / "fine.vtk")})
    fmu.advance(1.1)
    assert fmu["crossings"] == 4
    lost = load(exported("Panel.mo", 2))
    with pytest.raises(FMICallException):
        lost.start({"mesh": "absent.vtk"})
    assert "absent.vtk" in lost.lines[-1][2]
    assert described(exported("Panel.mo", 3))[1]["mesh"].causality == "parameter"


def test_the_same_export_gives_the_same_bytes(sources, exported, tmp_path):
    again = pyretqss.export_fmu(sources / "Panel.mo", tmp_path / "a.fmu")
    assert again.read_bytes() == exported("Panel.mo", 2).read_bytes()


LINKED = """
model Linked
  class Counter
    extends ExternalObject;
    function constructor
      output Counter counter;
    external "C" counter = make() annotation(Library = "tally", LibraryDirectory = "lib");
    end constructor;
    function destructor
      input Counter counter;
    external "C" drop(counter) annotation(Library = "tally", LibraryDirectory = "lib");
    end destructor;
  end Counter;
  function next
    input Counter counter;
    output Real value;
  external "C" annotation(Library = "tally", LibraryDirectory = "lib");
  end next;
  Counter counter = Counter();
  output Real ticks(start = 0, fixed = true);
  input Real u[2];
  output Real direct = 2 * u[2];
  Real x(start = 1, fixed = true), 'é'(start = 1, fixed = true);
equation
  der(x) = -x + u[1];
  der('é') = -2 * 'é';
algorithm
  when sample(0.25, 0.25) then
    ticks := next(counter);
  end when;
end Linked;
"""
TALLY = """
#include <stdlib.h>
void *make(void) { return calloc(1, sizeof(double)); }
void drop(void *counter) { free(counter); }
double next(void *counter) { return ++*(double *)counter; }
"""


def test_a_users_shared_library_travels_with_it(tmp_path, load):
    (tmp_path / "Linked.mo").write_text(LINKED, "utf-8")
    folder = tmp_path / "lib"
    folder.mkdir()
    command = ["cc", "-shared", "-fPIC", "-Wl,-soname,libtally.so.1", "-xc", "-"]
    subprocess.run([*command, "-o", folder / "libtally.so.1.2"], input=TALLY.encode(), check=True)
    os.symlink("libtally.so.1.2", folder / "libtally.so.1")
    os.symlink("libtally.so.1", folder / "libtally.so")
    with pytest.warns(PyretqssWarning, match="next may change an external object"):
        target = pyretqss.export_fmu(tmp_path / "Linked.mo", tmp_path / "linked.fmu")
    shutil.rmtree(folder)

    script = "import fmpy; print(fmpy.simulate_fmu('linked.fmu')['ticks'][-1])"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stdout == b"4.0\n", done.stderr
    description, _ = described(target)
    assert validate_fmu(str(target)) == []
    assert not description.coSimulation.canGetAndSetFMUstate
    causes = {u.variable.name: [each.name for each in u.dependencies] for u in description.outputs}
    assert causes == {"ticks": [], "direct": ["u[1]", "u[2]"], "x": [], "'é'": []}
    fmu = load(target).start()
    with pytest.raises(FMICallException):
        fmu.save()
    assert "external object" in fmu.lines[-1][2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fmi": 1}, "2 or 3, not 1"),
        ({"output": "a.zip"}, "ends in .fmu"),
        ({"output": "absent/a.fmu"}, "does not exist"),
        ({"record": ["dot.positon"]}, "Did you mean dot.position"),
        ({"parameters": {"gian": 1}}, "Did you mean gain"),
        ({"parameters": {"mesh": "absent.vtk"}}, "absent.vtk: there is no such file"),
        ({"backend": "python"}, "no FMU backend python"),
        ({"backend": "openmodelica", "fmi": 3}, "FMI 2 alone"),
        ({"backend": "openmodelica", "rtol": 1e-3}, "not rtol"),
    ],
)
def test_a_mistake_is_named_and_the_old_fmu_is_kept(sources, tmp_path, options, message):
    (tmp_path / "a.fmu").write_text("old")
    options = dict(options)
    with pytest.raises(PyretqssError, match=message):
        pyretqss.export_fmu(
            sources / "Panel.mo", tmp_path / options.pop("output", "a.fmu"), **options
        )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_command(cli, sources, tmp_path):
    done = cli(
        "fmu", sources / "fountain.py", "--fmi", 3, "--set", "N=7", "--record", "", "--seed", 4
    )
    assert done.stdout == "Wrote fountain.fmu.\n"
    _, variables = described(tmp_path / "fountain.fmu")
    assert variables["world.positions"].shape == (7, 3) and variables["seed"].start == "4"
    assert not any(name.startswith("drop[") for name in variables)
    assert "binaries/" in "".join(zipfile.ZipFile(tmp_path / "fountain.fmu").namelist())


def test_bounds_nominal_values_and_base_units_carry_over(tmp_path, version):
    (tmp_path / "B.mo").write_text(
        """model B
          parameter Real top = 9;
          parameter Integer k(min = 1, max = 5) = 2;
          input Real u[2](each unit = "km/h", min = {-1, -2}, each max = top);
          output Real x(unit = "degC", nominal = 300, min = -40, start = 0, fixed = true);
        equation der(x) = k * sum(u); end B;"""
    )
    fmu = pyretqss.export_fmu(tmp_path / "B.mo", tmp_path / "b.fmu", fmi=version)
    description, named = described(fmu)
    bounds = {n: (v.min, v.max, v.nominal) for n, v in named.items() if n in ("k", "u[2]", "x")}
    assert bounds == {
        "k": ("1", "5", None),
        "u[2]": ("-2.0", None, None),
        "x": ("-40.0", None, "300.0"),
    }
    heat, speed = (unit.baseUnit for unit in description.unitDefinitions)
    assert (heat.K, heat.offset, speed.m, speed.s) == (1, 273.15, 1, -1)
    assert speed.factor == pytest.approx(1 / 3.6) and validate_fmu(fmu) == []


def test_an_importer_is_warned_of_a_packed_file_and_of_arrays_that_misfit(
    exported, load, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    pyretqss.Mesh.box((8, 1, 1), size=(2, 1, 1)).save("two.vtk")
    fmu = exported("Panel.mo", 3)
    assert "packed in the FMU" in load(fmu).start({"mesh": "two.vtk"}).lines[0][2]
    assert "first dimension to 8" in load(fmu).start({"mesh": "./two.vtk"}).lines[0][2]
    assert not load(fmu).start({"mesh": "./two.vtk", "world.volumeCount": 8}).lines
