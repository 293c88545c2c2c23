"""Models, progress and pictures in a notebook."""

import time
import warnings

import pytest

import pyretqss
from pyretqss.base.progress import ProgressBar

CELLS = {
    "model": "import pyretqss\nmodel = pyretqss.Model('M', stop=2)",
    "world": "world = model.world(cells=(9, 1, 1))\nworld.volume_property('a', [1] * 9)",
    "size": "N = model.parameter('N', 2)\nmodel.discrete('n', 1, output=True)",
    "dust": "dust = model.particles('dust', N, position=0.5)",
    "gas": "gas = model.particles('gas', 1, position=0.25)\nworld.volume_property('b', [2] * 9)",
    "push": "@dust.acceleration\ndef push(p):\n    return (1, 0, 0)",
    "add": "@model.every(1)\ndef add():\n    model.n += 1",
    "double": "@model.every(1)\ndef double():\n    model.n *= 2",
}
RUN = "r = pyretqss.run(model, backend='python', interval=2, volume_properties=['a', 'b'])"


@pytest.fixture
def shell(tmp_path, monkeypatch):
    shells = pytest.importorskip("IPython.core.interactiveshell")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(__import__("sys").modules, "__main__", __import__("__main__"))
    yield shells.InteractiveShell.instance()
    shells.InteractiveShell.clear_instance()


@pytest.mark.parametrize("has_ids", [True, False])
def test_a_cell_that_runs_again_replaces_what_it_declared(shell, has_ids):
    def run(name, old="", new=""):
        source = f"{CELLS[name].replace(old, new)}\n{RUN if 'r' in shell.user_ns else ''}"
        shell.run_cell(source, store_history=True, cell_id=name if has_ids else None).raise_error()

    def outcome():
        result = shell.user_ns["r"]
        properties = [result[f"world.volumes[1].{key}"][0] for key in "ab"]
        return result["n"][-1], result.positions[-1, :, 0].round(6).tolist(), properties

    for name in CELLS:
        run(name)
    shell.run_cell(RUN).raise_error()
    for name in [*list(CELLS)[1:], "dust", "size"]:
        run(name)
        assert outcome() == (10, [2.5, 2.5, 0.25], [1, 2]), name
    run("add", "+= 1", "+= 2")
    run("size", "'N', 2", "'N', 3")
    run("dust", "0.5", "0.75")
    run("world", "[1]", "[5]")
    assert outcome() == (16, [2.75, 2.75, 2.75, 0.25], [5, 2])
    with pytest.raises(ZeroDivisionError):
        run("add", "@model.every(1)", "1 / 0\n@model.every(1)")
    run("add")
    assert outcome()[0] == 10


def test_a_script_is_warned_of_a_handler_that_it_declares_twice():
    def counted(steps):
        model = pyretqss.Model(stop=2)
        model.discrete("n", 0, output=True)
        for step in steps:

            @model.every(1)
            def emit(step=step):
                model.n += step

        return pyretqss.run(model, backend="python")["n"][-1]

    with pytest.warns(pyretqss.PyretqssWarning, match="the handler emit is declared twice"):
        assert counted([1, 1]) == 4
    with warnings.catch_warnings(action="error"):
        assert counted([1, 2]) == 6


def test_progress_and_pictures_show(shell, capsys, data):
    pytest.importorskip("matplotlib")
    shell.kernel = None
    with ProgressBar() as bar:
        bar.show("Work", lambda: 0.5)
        shown = ""
        while "50%" not in shown:
            time.sleep(0.05)
            shown += capsys.readouterr().out
    figure = pyretqss.run(data / "Lines.mo").plot()
    assert shell.display_formatter.formatters["image/png"].print_method == "_repr_png_"
    assert figure._repr_png_().startswith(b"\x89PNG")
