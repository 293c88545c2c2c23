"""The library as a Modelica tool finds and shows it."""

import re
import subprocess

import pytest

import pyretqss
from pyretqss.base.paths import MODELICA_ROOT, MODELS
from pyretqss.errors import ToolError
from pyretqss.frontends.modelica import outline
from pyretqss.frontends.modelica.syntax import files, tree
from pyretqss.openmodelica import library
from pyretqss.openmodelica.compiler import quoted
from pyretqss.running.sources import examples

PACKAGE = MODELICA_ROOT / "RetQSS"
INSTALLED = f"RetQSS {pyretqss.__version__}"


def members_of(folder):
    inside = files.read(folder / "package.mo").classes[0].elements
    return [
        *(each for each in inside if isinstance(each, tree.Class)),
        *(files.read(path).classes[0] for path in folder.glob("*.mo") if path.stem != "package"),
        *(files.read(path).classes[0] for path in folder.glob("*/package.mo")),
    ]


FOLDERS = sorted(path.parent for path in PACKAGE.rglob("package.mo"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_package_orders_and_describes_its_classes(folder):
    members = members_of(folder)
    order = (folder / "package.order").read_text().split()
    assert sorted(order) == sorted(member.name for member in members)
    assert [member.name for member in members if not member.description] == []


def test_every_link_leads_to_a_class_or_a_file():
    text = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.mo"))
    links = re.findall(r'modelica://RetQSS([\w.]*)/?([^"\\]*)', text)
    assert links
    for classes, file in links:
        found = files.read(PACKAGE / "package.mo").classes[0]
        folder = PACKAGE
        for name in classes.split(".")[1:]:
            members = members_of(folder) if folder.is_dir() else found.elements
            (found,) = (m for m in members if isinstance(m, tree.Class) and m.name == name)
            folder /= name
        assert not file or (folder / file).exists(), file


def test_the_examples_are_the_standard_models():
    standard = [name for name, path in examples().items() if not outline(path).is_classic]
    wired = [path.stem for path in MODELS.glob("diagrams/*.mo") if path.stem != "Parts"]
    order = (PACKAGE / "Examples" / "package.order").read_text().split()
    assert order == [*sorted(standard + wired), "Parts"]
    for name in standard + wired:
        text = (PACKAGE / "Examples" / f"{name}.mo").read_text("utf-8")
        assert "Placement(" in text or "Diagram(" in text, name
        assert "Documentation(" in text and f"Resources/Reference/{name}.csv" in text, name
        assert "extends RetQSS.Icons.Example;" in text, name
        assert all(int(n) <= 12 for n in re.findall(r"parameter Integer N = (\d+)", text)), name


def test_its_version_is_that_of_pyretqss():
    assert f'version = "{pyretqss.__version__}"' in (PACKAGE / "package.mo").read_text()


def test_the_commands_install_it_and_say_where(cli, environment, tmp_path):
    environment = {**environment, "HOME": str(tmp_path), "OPENMODELICALIBRARY": ""}
    assert cli("library", "path", env=environment).stdout == f"{PACKAGE}\n"
    cli("library", "install", env=environment)
    installed = tmp_path / ".openmodelica" / "libraries" / INSTALLED
    assert cli("library", "path", env=environment).stdout == f"{installed}\n"
    assert list(installed.glob("Resources/Blocks/Dust/binaries/*/block.*"))
    for part in ("package.mo", "Resources/Library/libretqss.a", "Resources/Include/retqss.h"):
        assert (installed / part).read_bytes() == (PACKAGE / part).read_bytes()


def test_installing_again_replaces_the_copy(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENMODELICALIBRARY", f"{tmp_path / 'my libraries'}:{tmp_path}")
    stale = library.install() / "Stale.mo"
    stale.touch()
    assert library.install() == tmp_path / "my libraries" / INSTALLED
    assert not stale.exists()
    assert [path.name for path in (tmp_path / "my libraries").iterdir()] == [INSTALLED]


def test_installing_spares_what_is_not_a_copy(tmp_path):
    notes = tmp_path / INSTALLED / "notes.txt"
    notes.parent.mkdir()
    notes.write_text("mine")
    with pytest.raises(ToolError, match="is not a copy of the library"):
        library.install(tmp_path)
    assert notes.read_text() == "mine"
    with pytest.raises(ToolError, match="Name another folder"):
        library.install(MODELICA_ROOT)


USER = """
model User
  inner RetQSS.World world(meshFile = "modelica://Mine/Resources/two cubes.vtk");
  Slider slider;
  RetQSS.World beside(meshFile = "beside.vtk");
  Integer volumes = RetQSS.Geometry.countVolumes(beside.handle);
  model Slider
    extends RetQSS.Particle(position(each start = 0.5, each fixed = true),
      velocity(start = {1, 0, 0}, each fixed = true));
  equation
    der(velocity) = zeros(3);
  end Slider;
end User;
"""


def test_omc_alone_finds_the_installed_library_and_a_model_s_meshes(omc, tmp_path):
    """As OMEdit does it: a script, with no Python and no job."""
    home, mine, work = tmp_path / "my home", tmp_path / "my models" / "Mine", tmp_path / "work"
    library.install(home / ".openmodelica" / "libraries")
    (mine / "Resources").mkdir(parents=True)
    work.mkdir()
    pyretqss.Mesh.box((2, 1, 1), size=(2, 1, 1)).save(mine / "Resources" / "two cubes.vtk")
    pyretqss.Mesh.box((7, 1, 1)).save(mine / "beside.vtk")
    uses = f'annotation(uses(RetQSS(version = "{pyretqss.__version__}")));'
    (mine / "package.mo").write_text(f"package Mine {USER} {uses} end Mine;")
    (work / "run.mos").write_text(f"""
        echo(false);
        setCommandLineOptions("-d=newInst");
        loadFile({quoted(mine / "package.mo")});
        simulate(Mine.User, stopTime = 1);
        print("found " + String(val(slider.volume, 1)) + " " + String(val(volumes, 1)) + "\\n");
        print(getSourceFile(RetQSS) + "\\n" + getErrorString());
    """)
    environment = {"HOME": str(home), "PATH": f"/usr/bin:/bin:{omc.parent}"}
    said = subprocess.check_output([omc, "run.mos"], cwd=work, env=environment, text=True)
    assert "found 2 7\n" in said and f"{INSTALLED}/package.mo" in said, said
