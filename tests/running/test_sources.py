import pytest

import pyretqss
from pyretqss.base.paths import MODELS
from pyretqss.errors import ModelError
from pyretqss.running.sources import find_model, load_model

SCRIPT = """\
import pyretqss
from beside import NAME

first = pyretqss.Model(NAME)
if __name__ == "__main__":
    raise SystemExit("the script's own run")
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_users_file_comes_before_the_example_of_its_name(tmp_path):
    assert find_model("BouncingBalls") == MODELS / "BouncingBalls.mo"
    (tmp_path / "BouncingBalls.mo").touch()
    assert find_model("BouncingBalls").resolve() == tmp_path / "BouncingBalls.mo"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bouncingball", "Did you mean BouncingBalls"),
        ("BouncingBalls.mo", "write just BouncingBalls"),
        ("nowhere/Model.mo", "no such file"),
        (".", "is a folder"),
        ("x" * 5000, "No file or example"),
        (5, "not int"),
    ],
    ids=lambda part: str(part)[:20],
)
def test_a_missing_model_is_explained(name, message):
    with pytest.raises(ModelError, match=message):
        pyretqss.run(name)


def test_a_python_file_gives_its_model_without_running_its_main_part(tmp_path):
    (tmp_path / "beside.py").write_text("NAME = 'Named'")
    (tmp_path / "script.py").write_text(SCRIPT)
    assert load_model("script.py", {}).model.name == "Named"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nx = (", r"script.py:2: "),
        ("\n\n1 / 0", r"script.py:3: ZeroDivisionError"),
        ("x = 1", "no model"),
        ("from pyretqss import Model\na, b = Model(), Model()", r"several models \(a, b\)"),
    ],
)
def test_a_bad_python_file_is_explained(tmp_path, text, message):
    (tmp_path / "script.py").write_text(text)
    with pytest.raises(ModelError, match=message):
        load_model("script.py", {})
