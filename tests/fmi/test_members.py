"""Models, functions and tables in a co-simulation, and FMUs that misbehave."""

import json
import math
import re
import subprocess
import warnings
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest

import pyretqss
from pyretqss import cosimulate
from pyretqss.errors import ModelError, PyretqssWarning, SimulationError

LOOP = ["room.count -> pi.count", "pi.fan -> room.fan"]


def control(time, count):
    return {"fan": 0 if count < 12 else 0.2 * (count - 12)}


@pytest.mark.parametrize("order", ["jacobi", "gauss-seidel"])
def test_a_function_closes_a_loop_as_a_loop_in_python_does(order):
    times = []

    def noting(time, count):
        times.append(time)
        return control(time, count)

    result = cosimulate({"room": "FanChamber", "pi": noting}, LOOP, stop=3, step=0.1, order=order)
    counts, fans = [], []
    with pyretqss.Simulation("FanChamber", stop=3) as room:
        for _ in range(30):
            counts.append(room["count"])
            fans.append(control(room.time, room["count"])["fan"])
            room["fan"] = fans[-1]
            room.step(0.1)
        np.testing.assert_allclose(result.positions[-1], room["grain.position"], atol=1e-12)
    assert result["room.count"][:-1].tolist() == counts and result["pi.fan"][:-1].tolist() == fans
    assert times == pytest.approx(np.arange(30) / 10) and len(set(fans)) > 3


def test_a_model_gives_the_result_of_its_fmu_and_of_a_run(sources, exported):
    table = {"push": ([0, 0.6, 1.25], [0.5, -1, 0])}
    run = pyretqss.run(sources / "fountain.py", inputs=table, seed=3)
    assert 0 < run.alive[-1].sum() < run.alive.shape[1]
    record = ("drop[1:3:40].position",)
    for member in (
        sources / "fountain.py",
        *(exported("fountain.py", v, record=record) for v in (2, 3)),
    ):
        result = cosimulate({"f": member}, inputs=table, seed=3)
        chosen = slice(0, 40, 3) if len(result.particle_ids) < 300 else slice(None)
        np.testing.assert_allclose(result.positions, run.positions[:, chosen], atol=1e-9)
        np.testing.assert_array_equal(result.alive, run.alive[:, chosen])
        np.testing.assert_allclose(result["f.passed"], run["passed"])


def test_every_type_passes_between_functions_models_and_fmus(sources, exported):
    seen = []
    members = {
        "watch": lambda time, **inputs: seen.append(inputs),
        "m": sources / "Panel.mo",
        "a": exported("Panel.mo", 2),
        "give": lambda time, k: {"on": time > 0.1, "k": k, "pair": [time, 4], "gear": 3},
    }
    connections = [
        "give.on -> m.flag", "give.k -> m.k", "give.pair -> a.pair", "give.gear -> m.gear",
        "give.pair[2] -> m.pair[2]", "m.shown -> a.gear", "m.big -> a.k", "a.big -> watch.big",
        "m.lit -> watch.lit", "a.dot.position -> watch.at", "give.k -> watch.k",
    ]  # fmt: skip
    result = cosimulate(members, connections, {"give.k": 2}, stop=0.75, step=0.25)
    assert (result["a.shown"][-1], result["m.y"][-1], result["a.y"][-1]) == (3, 6, 6)
    assert [inputs["lit"] for inputs in seen] == [False, False, True]
    assert (seen[0]["big"], seen[0]["k"], seen[2]["at"].tolist()) == (16, 2, [0.5, 0.5, 0.5])


@pytest.mark.parametrize(
    ("late", "message"),
    [
        (lambda: 1 / 0, r"test_members.py:\d+: at time 0.3, the member pi raised ZeroDivision"),
        (lambda: 2.0, "returned a float. Return its outputs by name"),
        (lambda: {"fun": 1}, "returned fun, but at first fan"),
        (lambda: {"fan": [1, 2]}, "another shape"),
        (lambda: {"fan": None}, "no number or array"),
        (lambda: {"fan": np.nan}, "pi.fan -> room.fan: at time 0.3, the input takes a number"),
    ],
)
def test_a_function_that_fails_is_named_and_the_rows_are_kept(late, message, tmp_path):
    members = {"room": "FanChamber", "pi": lambda t, count: late() if t > 0.25 else {"fan": 1}}
    with pytest.raises(SimulationError, match=message) as caught:
        cosimulate(members, LOOP, step=0.1, output=tmp_path / "r.npz")
    for result in (caught.value.partial_result, pyretqss.Result.load(tmp_path / "r.partial.npz")):
        assert result.time[:3] == pytest.approx([0, 0.1, 0.2]) and len(result.time) < 5


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"a.x": ([0], [1])}, "The column a.x is no input"),
        ({"uu": ([0], [1])}, "The column uu is no input"),
        ({"u": ([0], [1])}, "is an input of several members"),
        ({"a.k": ([0, 1], [1, 1.5])}, "at time 1: a.k takes a whole number, not 1.5"),
        ({"a.u": ([1, 0], [1, 1])}, "go back"),
        ({"b.u": ([0], [1])}, "fed twice"),
    ],
)
def test_a_mistake_in_a_table_is_named(exported, inputs, message):
    members = dict.fromkeys("ab", exported("Panel.mo", 2))
    with pytest.raises(ModelError, match=message):
        cosimulate(members, ["a.x -> b.u"], inputs=inputs, distinct_seeds=True)


def test_seeds_differ_for_models_and_for_fmus_if_asked(sources, exported):
    def drawn(member, **options):
        result = cosimulate(dict.fromkeys("ab", member), stop=0.15, step=0.15, **options)
        return result["a.drawn"][-1], result["b.drawn"][-1]

    fmu = exported("Panel.mo", 2)
    with pytest.warns(PyretqssWarning, match="a and b have the same seed"):
        first, second = drawn(fmu)
    assert first == second
    own = drawn(sources / "Panel.mo")
    assert own == drawn(fmu, distinct_seeds=True) and own[0] == first != own[1]
    assert not set(drawn(fmu, distinct_seeds=True, seed=1)) & set(own)
    assert drawn(sources / "Panel.mo", parameters={"b.pyretqss.seed": 0})[1] == first


def with_units(source, target, units):
    """A copy of Panel's FMU whose input is in other units."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name.endswith(".xml"):
                data = re.sub(rb'(name="u" .*?unit=)"m"', rb'\1"%s"' % units.encode(), data)
            new.writestr(name, data)
    return target


def test_units_are_converted_for_models_and_for_fmus_if_asked(sources, exported, tmp_path):
    fmu = exported("Panel.mo", 2)

    def passed(source, units, **options):
        members = {"a": source, "b": with_units(fmu, tmp_path / "b.fmu", units)}
        result = cosimulate(
            members, ["a.x -> b.u"], stop=0.01, step=0.01, distinct_seeds=True, **options
        )
        return result["b.first"][0]

    with warnings.catch_warnings(action="error"):
        assert passed(sources / "Panel.mo", "cm") == passed(fmu, "cm", convert_units=True) == 50
    with pytest.warns(PyretqssWarning, match="m is passed as cm, unconverted. Set convert_units"):
        assert passed(fmu, "cm") == 0.5
    with pytest.raises(ModelError, match="m cannot be converted to kg"):
        passed(sources / "Panel.mo", "kg")


def test_a_mesh_is_replaced_in_any_format_and_looked_for_beside_the_file(
    exported, version, tmp_path
):
    pytest.importorskip("meshio")
    for name in ("two.vtk", "fine.vtu"):  # the first is also the name of the packed mesh
        pyretqss.Mesh.box((8, 1, 1), size=(2, 1, 1)).save(tmp_path / name)
        text = f"fmus.a = '{exported('Panel.mo', version)}'\nparameters.a.mesh = '{name}'\n"
        (tmp_path / "s.toml").write_text(text)
        with warnings.catch_warnings(action="error"):
            result = cosimulate(tmp_path / "s.toml", stop=1.1)
        assert result["a.crossings"][-1] == 4
        if version == 3:
            assert result["a.world.volumes.'late wind'"].shape[1:] == (8, 3)


TRIP = r"""model Trip
  impure function trip input Real t; input Integer way; output Real y;
  external "C" annotation(Include = "#include <signal.h>\n#include <stdlib.h>
    static double trip(double t, int way) {
      if (t > 0.55) way ? exit(0) : (void)raise(SIGSEGV);
      return t;
    }");
  end trip;
  parameter Integer way = 0;
  output Real y(start = 0, fixed = true);
equation
  when sample(0.1, 0.1) then y = trip(time, way); end when;
end Trip;"""


def test_an_fmu_that_crashes_or_exits_is_named_and_the_rows_are_kept(cli, tmp_path):
    (tmp_path / "Trip.mo").write_text(TRIP)
    fmu = pyretqss.export_fmu(tmp_path / "Trip.mo", tmp_path / "Trip.fmu")
    with pytest.raises(SimulationError, match=r"t \(Trip.fmu\) crashed .* time 0.5") as caught:
        cosimulate({"t": fmu}, step=0.1)
    assert caught.value.partial_result["t.y"] == pytest.approx(np.arange(6) / 10)
    assert cosimulate({"t": fmu}, step=0.1, stop=0.5)["t.y"][-1] == 0.5
    done = cli(
        "cosim", fmu, "--set", "Trip.way=1", "--step", 0.1, "--json", "-o", "r.csv", status=1
    )
    assert "(Trip.fmu) ended its process" in json.loads(done.stdout)["error"]
    assert len((tmp_path / "r.partial.csv").read_text().splitlines()) == 7


def test_each_communication_step_has_one_tick(exported):
    fmus = {"a": exported("Panel.mo", 2)}
    result = cosimulate(fmus, record=["a.drawn"], stop=100, step=0.1)
    assert len(result.time) == 1001 and np.diff(result["a.drawn"]).all()


SIZED = """<fmiModelDescription fmiVersion="3.0" modelName="S" instantiationToken="s">
<CoSimulation modelIdentifier="s" canHandleVariableCommunicationStepSize="true"/>
<TypeDefinitions><Float64Type name="Heat" unit="K"/></TypeDefinitions><ModelVariables>
<UInt64 name="n" valueReference="1" causality="structuralParameter" variability="fixed" start="2"/>
<Float64 name="y" valueReference="2" causality="output" declaredType="Heat">
<Dimension valueReference="1"/></Float64></ModelVariables><ModelStructure/></fmiModelDescription>"""
SIZED_C = """
static unsigned long n = 2; static int configuring;
void *fmi3InstantiateCoSimulation() { return &n; }
int fmi3EnterConfigurationMode() { configuring = 1; return 0; }
int fmi3ExitConfigurationMode() { configuring = 0; return 0; }
int fmi3SetUInt64(void *s, void *r, long k, unsigned long *v) { n = *v; return 3 * !configuring; }
int fmi3GetFloat64(void *s, void *r, long k, double *v, unsigned long count) {
    for (unsigned long i = 0; i < count; i++) v[i] = i;
    return count == n ? 0 : 3;
}
"""


def built(folder, version, description, code):
    """An FMU whose other functions do nothing."""
    header = Path(fmpy.__file__).parent / "c-code" / f"fmi{version}Functions.h"
    names = set(re.findall(rf"TYPE +(fmi{version}\w+);", header.read_text()))
    idle = "".join(f"int {name}() {{ return 0; }}\n" for name in names if f"{name}(" not in code)
    command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", folder / "s.so"]
    subprocess.run(command, input=(code + idle).encode(), check=True)
    with zipfile.ZipFile(folder / "s.fmu", "w") as fmu:
        platform = fmpy.platform if version == 2 else fmpy.platform_tuple
        fmu.write(folder / "s.so", f"binaries/{platform}/s.so")
        fmu.writestr("modelDescription.xml", description)
    return {"s": folder / "s.fmu"}


def test_a_structural_parameter_sizes_an_array_whose_unit_is_its_types(tmp_path):
    result = cosimulate(built(tmp_path, 3, SIZED, SIZED_C), parameters={"s.n": 4}, step=0.5)
    assert result["s.y"].tolist() == [[0, 1, 2, 3]] * 3
    assert result.to_xarray()["s.y"].attrs["units"] == "K"


DELAYED = """<fmiModelDescription fmiVersion="2.0" modelName="D" guid="d">
<ModelExchange modelIdentifier="s"/><ModelVariables>
<ScalarVariable name="x" valueReference="1" causality="output"><Real/></ScalarVariable>
<ScalarVariable name="der(x)" valueReference="2"><Real derivative="1"/></ScalarVariable>
</ModelVariables><ModelStructure><Derivatives><Unknown index="2"/></Derivatives></ModelStructure>
</fmiModelDescription>"""
# x' = -10 delay(x, 0.1), which keeps its past at each completed step, as OpenModelica's FMUs do.
DELAYED_C = """
static double t, x = 1, ts[99999], xs[99999] = {1}; static int n = 1;
void *fmi2Instantiate() { return &x; }
int fmi2SetTime(void *s, double now) { t = now; return 0; }
int fmi2SetContinuousStates(void *s, double *v) { x = *v; return 0; }
int fmi2GetContinuousStates(void *s, double *v) { *v = x; return 0; }
int fmi2GetNominalsOfContinuousStates(void *s, double *v) { *v = 1; return 0; }
int fmi2GetReal(void *s, void *r, long k, double *v) { *v = x; return 0; }
int fmi2CompletedIntegratorStep() { ts[n] = t; xs[n++] = x; return 0; }
int fmi2GetDerivatives(void *s, double *v) {
    int k = 0;
    ts[n] = t, xs[n] = x;
    while (ts[k] < t - 0.1) k++;
    *v = -10 * (k ? xs[k] + (xs[k] - xs[k - 1]) * (t - 0.1 - ts[k]) / (ts[k] - ts[k - 1]) : 1);
    return 0;
}
"""


def test_an_fmu_for_model_exchange_with_a_delay_is_right_at_any_step(tmp_path):
    exact = sum((k - 11) ** k / math.factorial(k) for k in range(11))  # by the method of steps
    fmus = built(tmp_path, 2, DELAYED, DELAYED_C)
    for step in (1, 0.25, 0.01):
        assert cosimulate(fmus, step=step)["s.x"][-1] == pytest.approx(exact, abs=3e-5)
