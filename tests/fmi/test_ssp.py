"""Systems as SSP files."""
# ruff: noqa: E501

import json
import shutil
import subprocess
import zipfile

import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp

from pyretqss import cosimulate
from pyretqss.errors import ModelError, PyretqssWarning

LOOP = ["chamber.count -> controller.count", "controller.fan -> chamber.fan"]


@pytest.fixture(scope="module")
def loop(tmp_path_factory):
    file = tmp_path_factory.mktemp("ssp") / "loop.ssp"
    members = {"chamber": "FanChamber", "controller": "FanController"}
    options = {"stop": 4, "step": 1 / 128, "order": "jacobi", "seed": 3, "export": file}
    return file, cosimulate(members, LOOP, {"controller.target": 15}, **options)


def test_a_system_of_models_reads_back(loop):
    file, ours = loop
    again = cosimulate(file)
    assert sorted(again.names) == sorted(ours.names) and (again.time == ours.time).all()
    np.testing.assert_allclose(again.positions, ours.positions, atol=1e-9)
    np.testing.assert_allclose(again["controller.fan"], ours["controller.fan"], atol=1e-9)


def test_it_runs_in_fmpy(loop):
    """FMPy's first step has inputs of 0, and it labels a row with the start of its step."""
    file, ours = loop
    theirs = simulate_ssp(str(file), stop_time=4, step_size=1 / 128)
    assert np.ptp(ours["controller.fan"]) > 0.5
    np.testing.assert_allclose(theirs["controller.fan"][1:], ours["controller.fan"][2:], atol=0.1)


def test_it_runs_in_omsimulator(loop, tmp_path):
    if not shutil.which("OMSimulator"):
        pytest.skip("OMSimulator is not installed")
    file, ours = loop
    subprocess.run(["OMSimulator", file, "--resultFile=r.csv"], cwd=tmp_path, check=True)
    pandas = pytest.importorskip("pandas")
    theirs = pandas.read_csv(tmp_path / "r.csv", skipinitialspace=True).drop_duplicates(
        "time", keep="last"
    )
    fan = np.interp(ours.time, theirs["time"], theirs["loop.root.controller.fan"])
    np.testing.assert_allclose(fan, ours["controller.fan"], atol=1e-6)


def test_the_command_writes_fmus_with_their_values_and_inputs(cli, exported, tmp_path):
    fmu = exported("Panel.mo", 2)
    (tmp_path / "s.toml").write_text(
        f"""stop = 1
        step = 0.25
        distinct_seeds = true
        connections = [["a.x", "b.u", {{factor = 2}}], "a.shown -> b.gear"]
        fmus = {{a = '{fmu}', b = '{fmu}'}}
        parameters.a = {{gear = "High", label = "<&>", isOn = false, pair = [1, 2]}}"""
    )
    (tmp_path / "u.csv").write_text("time,a.u\n0,3\n0.3,-1\n")
    done = cli("cosim", "s.toml", "--inputs", "u.csv", "--export", "s.ssp", "--json")
    assert json.loads(done.stdout) == {"export": "s.ssp"} and "the input a_u" in done.stderr
    from fmpy.ssp.ssd import read_ssd

    assert read_ssd(tmp_path / "s.ssp", validate=True).name == "s"
    first = cosimulate(tmp_path / "s.toml", inputs=tmp_path / "u.csv")
    second = cosimulate(tmp_path / "s.ssp", inputs={"a_u": ([0, 0.3], [3, -1])})
    assert first["a.x"][-1] == pytest.approx(0.9) and first["b.shown"][-1] == 2
    assert first.names == second.names and (first.values == second.values).all()
    assert cosimulate(tmp_path / "s.ssp", seed=1)["b.drawn"][-1] != first["b.drawn"][-1]


SSD = """<?xml version="1.0"?>
<d:SystemStructureDescription version="1.0" name="Foreign"
  xmlns:d="http://ssp-standard.org/SSP1/SystemStructureDescription"
  xmlns:c="http://ssp-standard.org/SSP1/SystemStructureCommon"
  xmlns:m="http://ssp-standard.org/SSP1/SystemStructureParameterMapping"
  xmlns:v="http://ssp-standard.org/SSP1/SystemStructureParameterValues">
<d:System name="top">
  <d:Connectors><d:Connector name="g" kind="parameter"/></d:Connectors>
  <d:ParameterBindings><d:ParameterBinding source="resources/top.ssv">
    <d:ParameterMapping><m:ParameterMapping version="1.0">
      <m:MappingEntry source="begin" target="a.x"><c:LinearTransformation offset="1"/></m:MappingEntry>
    </m:ParameterMapping></d:ParameterMapping>
  </d:ParameterBinding></d:ParameterBindings>
  <d:Elements>
    <d:Component name="a" source="resources/my%20panel.fmu">
      <d:ParameterBindings><d:ParameterBinding><d:ParameterValues><v:ParameterSet><v:Parameters>
        <v:Parameter name="x"><v:Real value="77"/></v:Parameter>
        <v:Parameter name="k"><v:Integer value="2"/></v:Parameter>
      </v:Parameters></v:ParameterSet></d:ParameterValues></d:ParameterBinding></d:ParameterBindings>
    </d:Component>
    <d:System name="inner">
      <d:Connectors><d:Connector name="in" kind="input"><c:Real unit="cubit"/></d:Connector>
        <d:Connector name="n" kind="input"/></d:Connectors>
      <d:Elements><d:Component name="b" source="resources/my%20panel.fmu"/></d:Elements>
      <d:Connections>
        <d:Connection startConnector="in" endElement="b" endConnector="u" suppressUnitConversion="true"/>
        <d:Connection startConnector="n" endElement="b" endConnector="k"/>
      </d:Connections>
    </d:System>
  </d:Elements>
  <d:Connections>
    <d:Connection startElement="inner" startConnector="in" endElement="a" endConnector="x">
      <c:LinearTransformation factor="3" offset="1"/></d:Connection>
    <d:Connection startElement="a" startConnector="big" endElement="inner" endConnector="n">
      <c:IntegerMappingTransformation><c:MapEntry source="4" target="5"/></c:IntegerMappingTransformation>
    </d:Connection>
    <d:Connection startConnector="g" endElement="a" endConnector="gain"/>
  </d:Connections>
</d:System>
<d:Units><c:Unit name="cubit"><c:BaseUnit m="1" factor="0.5"/></c:Unit></d:Units>
<d:DefaultExperiment stopTime="0.5"/>
</d:SystemStructureDescription>"""
SSV = """<ParameterSet xmlns="http://ssp-standard.org/SSP1/SystemStructureParameterValues"><Parameters>
<Parameter name="begin"><Real value="50" unit="cm"/></Parameter>
<Parameter name="g"><Real value="4"/></Parameter>
</Parameters></ParameterSet>"""


@pytest.fixture
def foreign(exported, tmp_path):
    def write(old="", new=""):
        with zipfile.ZipFile(tmp_path / "f.ssp", "w") as package:
            package.writestr("SystemStructure.ssd", SSD.replace(old, new))
            package.writestr("resources/top.ssv", SSV.replace(old, new))
            package.write(exported("Panel.mo", 2), "resources/my panel.fmu")
        return tmp_path / "f.ssp"

    return write


def test_subsystems_units_transformations_and_bindings_are_obeyed(foreign):
    result = cosimulate(foreign(), step=0.25)
    assert result["a.x"].tolist() == [1.5, 2.5, 3.5]
    assert result["inner_b.first"][0] == 3 * (1.5 / 0.5) + 1 and result["inner_b.big"][-1] == 25
    assert result["a.drawn"][-1] != result["inner_b.drawn"][-1]
    assert cosimulate(foreign(), parameters={"g": 0}, step=0.25)["a.x"][-1] == 1.5
    with pytest.warns(PyretqssWarning, match="m is passed as cubit"):
        assert cosimulate(foreign(), convert_units=False)["inner_b.first"][0] == 5.5
    with pytest.warns(PyretqssWarning, match=r"ssd:18: a.kk is no variable"):
        cosimulate(foreign('Parameter name="k"', 'Parameter name="kk"'), step=0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</d:Elements>", "", r"f.ssp/SystemStructure.ssd:\d+: this is not well-formed"),
        (SSD, "<SystemStructureDescription/>", "describes no System"),
        ("my%20panel", "other", ":15: there is no file resources/other.fmu"),
        ("resources/my%20panel", "../../outside", "is outside the package"),
        ('name="a" source', 'name="a" type="text/x-modelica" source', "a is a text/x-modelica"),
        ('endConnector="x"', 'endConnector="xx"', "no connector a.xx. Did you mean a.x"),
        ('endConnector="x"', 'endConnector="u"', "does not join an output to an input"),
        ('m="1" factor', 'kg="1" factor', "m cannot be converted to cubit"),
        ('unit="cm"', 'unit="s"', "top.ssv:2: this value's unit does not fit"),
        ('value="77"', 'value="many"', "'many' is no value of the type Real"),
    ],
)
def test_a_mistake_in_a_file_is_named(foreign, old, new, message):
    with pytest.raises(ModelError, match=message):
        cosimulate(foreign(old, new))


def test_what_cannot_be_read_or_written_is_refused(tmp_path):
    (tmp_path / "s.ssp").write_text("no zip")
    with pytest.raises(ModelError, match="is damaged, or is not an SSP file"):
        cosimulate(tmp_path / "s.ssp")
    with pytest.raises(ModelError, match="f is a function"):
        cosimulate({"f": lambda time: {}}, export=tmp_path / "s.ssp")
    assert (tmp_path / "s.ssp").read_text() == "no zip"
