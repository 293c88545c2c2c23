"""Names, strings and paths that look like code come out of every file as they went in."""

import csv
import re
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import pyretqss
from pyretqss import Mesh

TEXT = '*/ "q" \\ %s%n ??/ </script><b id=x>&amp; ]]> {0} $(id), é\n#error ;'
FILE = "a * \"b' <i id=x>&%s é"


def quoted(text, mark='"'):
    return mark + text.replace("\\", "\\\\").replace(mark, "\\" + mark).replace("\n", "\\n") + mark


NAME = quoted(TEXT, "'")
MODEL = f"""
model 'M */ <i id=x>&"' {quoted(TEXT)}
  parameter String label = {quoted(TEXT)} {quoted(TEXT)};
  parameter Real limit = 9;
  inner RetQSS.World world(meshFile = {quoted(FILE + ".vtk")}, particles = 1);
  Ball 'b,"<i id=x>'[1](id = 1:1);
  output Real {NAME}(start = 0, unit = {quoted(TEXT)}) {quoted(TEXT)};
  model Ball
    extends RetQSS.Particle(position(start = {{0.5, 0.5, 0.5}}));
  equation
    der(velocity) = zeros(3);
  end Ball;
equation
  der({NAME}) = RetQSS.Volumes.getProperty(world.handle, 1, {quoted(TEXT)});
  assert({NAME} < limit, {quoted(TEXT)} + label);
  annotation(experiment(StopTime = 1));
end 'M */ <i id=x>&"';
"""


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text") / FILE
    folder.mkdir()
    mesh = Mesh.box(1)
    mesh.volume_properties[TEXT] = 3
    mesh.save(folder / f"{FILE}.vtk")
    (folder / f"{FILE}.mo").write_text(MODEL, encoding="utf-8")
    return folder / f"{FILE}.mo"


@pytest.fixture(scope="module")
def result(model):
    return pyretqss.run(model)


def test_generated_c(model, result):
    assert result[NAME][-1] == pytest.approx(3)
    with pytest.raises(pyretqss.errors.SimulationError, match=re.escape(TEXT + TEXT)):
        pyretqss.run(model, {"limit": 1})


def test_csv(result, tmp_path):
    result.save(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        *_, last = csv.DictReader(file)
    assert float(last[NAME]) == pytest.approx(3)
    assert float(last["'b,\"<i id=x>'[1].position[1]"]) == 0.5


def test_paraview_files(result, tmp_path):
    result.save(tmp_path / f"{FILE}.pvd")
    names = set()
    for entry in ElementTree.parse(tmp_path / f"{FILE}.pvd").iter("DataSet"):
        header = (tmp_path / entry.get("file")).read_bytes().partition(b"<AppendedData")
        root = ElementTree.fromstring(header[0] + b"</VTKFile>" * bool(header[1]))
        names |= {array.get("Name") for array in root.iter("DataArray")}
    assert {NAME, TEXT} <= names


@pytest.mark.parametrize("suffix", ["vtk", "vtu"])
def test_meshes(model, tmp_path, suffix):
    pytest.importorskip("meshio" if suffix == "vtk" else "vtk")
    Mesh.read(model.with_suffix(".vtk")).save(tmp_path / f"a.{suffix}")
    np.testing.assert_equal(dict(Mesh.read(tmp_path / f"a.{suffix}").volume_properties), {TEXT: 3})


def test_html(result, tmp_path, cli):
    pytest.importorskip("plotly")
    result.save(tmp_path / f"{FILE}.npz")
    cli("plot", f"{FILE}.npz", "-o", "a.html")
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed((tmp_path / "a.html").read_text(encoding="utf-8"))
    assert "script" in tags and not {"b", "i"} & set(tags)


def test_the_description_of_an_fmu(model, tmp_path, cli):
    fmpy = pytest.importorskip("fmpy")
    cli("fmu", model, "--fmi", "3", "-o", "a.fmu")
    with zipfile.ZipFile(tmp_path / "a.fmu") as archive:
        root = ElementTree.fromstring(archive.read("modelDescription.xml"))
    assert root.get("description") == TEXT
    assert root.find(".//String[@name='label']/Start").get("value") == TEXT
    assert fmpy.simulate_fmu(str(tmp_path / "a.fmu"))[-1][-1] == pytest.approx(3)
