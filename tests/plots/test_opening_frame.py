import re

import pytest

import pyretqss

pytest.importorskip("plotly")


def test_a_page_does_not_open_on_an_empty_box(tmp_path):
    model = pyretqss.Model("Brief", stop=2, interval=0.25)
    model.world(cells=(4, 1, 1))
    dust = model.particles("dust", position=[[0.4, 0.5, 0.5]], velocity=[[1, 0, 0]])

    @dust.on_crossing
    def vanish(p):
        p.remove()

    pyretqss.run(model, backend="python").plot(tmp_path / "a.html", frames=9)
    assert re.search(r'"opening": ?(\d+)', (tmp_path / "a.html").read_text("utf-8"))[1] == "2"
