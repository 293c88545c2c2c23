import base64
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import pyretqss
from pyretqss.meshes import Mesh
from pyretqss.results.plots.scene import PALETTE
from pyretqss.results.plots.shapes import slice_of, surface_of

Image = pytest.importorskip("PIL.Image")
pytest.importorskip("matplotlib")

TITLE = '</script><b>$\\oops{$ & "'

# Moves the slider as a user would, and leaves what the page then shows in its title.
PROBE = """<script>
const shown = () => ({clock: clock.value, x: view.data.at(-1).x});
const atEnd = shown();
slider.value = 1;
slider.dispatchEvent(new Event("input"));
document.title = btoa(JSON.stringify({
  atEnd, moved: shown(), heading: document.querySelector("h1").textContent,
  kinds: view.data.map((trace) => trace.type), canvases: view.querySelectorAll("canvas").length,
  requests: performance.getEntriesByType("resource").length,
}));
</script>"""


@pytest.fixture(scope="module")
def walk(data):
    return pyretqss.run(data / "Corridor.mo", interval=0.25, volume_properties="last")


@pytest.fixture(scope="module")
def tetrahedra(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("mesh") / "box.vtk"
    Mesh.box((4, 3, 2), kind="tetrahedron", jitter=0.1, shuffle=True).save(path)
    return pyretqss.run(data / "Corridor.mo", {"mesh": path}, stop=0).geometry


def column_of(image, color):
    """The mean column of the pixels of one colour."""
    distances = np.abs(np.asarray(image.convert("RGB"), int) - list(bytes.fromhex(color[1:])))
    return np.nonzero(distances.max(axis=2) < 12)[1].mean()


def test_a_surface_faces_outward_and_is_sharp_along_the_edges_of_the_box(tetrahedra):
    surface = surface_of(tetrahedra, np.arange(tetrahedra.volume_count + 1) > 0)
    outward = surface.vertices[surface.polygons].mean(axis=1) - [2, 1.5, 1]
    assert ((outward * surface.normals).sum(axis=1) > 0).all()
    edges = np.diff(surface.vertices[surface.edges[surface.is_sharp]], axis=1)
    assert np.linalg.norm(edges, axis=2).sum() == pytest.approx(4 * (4 + 3 + 2))


@pytest.mark.parametrize("level", [0, 0.7, 1, 2])
def test_a_slice_covers_the_section_once_and_keeps_a_linear_field(tetrahedra, level):
    cut = slice_of(tetrahedra, 2, level)
    corners = cut.interpolate(tetrahedra.vertices)
    sides = corners[:, 1:] - corners[:, :1]
    assert np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2 == pytest.approx(12)
    field = cut.interpolate(tetrahedra.vertices @ [[1], [2], [3]])
    np.testing.assert_allclose(field, corners @ [[1], [2], [3]], atol=1e-12)


def test_a_png_has_each_particle_where_it_ends(walk, tmp_path):
    walk.plot(tmp_path / "a.png", view=(-90, 0), trails=0, title=TITLE)
    with Image.open(tmp_path / "a.png") as image:
        columns = [column_of(image, color) for color in PALETTE[:3]]
    x = walk.positions[-1, :, 0]
    expected = (x[1] - x[0]) / (x[2] - x[0])
    assert (columns[1] - columns[0]) / (columns[2] - columns[0]) == pytest.approx(
        expected, abs=0.02
    )


def test_a_gif_moves_at_an_even_pace(walk, cli, tmp_path):
    cli(
        "plot",
        walk.save(tmp_path / "a.npz"),
        "-o",
        "a.gif",
        "--frames",
        5,
        "--view",
        "-90,0",
        "--trails",
        0,
    )
    with Image.open(tmp_path / "a.gif") as movie:
        columns = [
            movie.seek(frame) or column_of(movie, PALETTE[0]) for frame in range(movie.n_frames)
        ]
    assert len(columns) == 5 and np.diff(columns).min() > 20 and np.ptp(np.diff(columns)) < 3


def test_a_result_without_particles_is_drawn_as_curves(data):
    result = pyretqss.run(data / "Lines.mo")
    [axes] = result.plot(variables=["x[2:3]", "total"]).axes
    assert [line.get_ydata()[-1] for line in axes.lines] == pytest.approx([4, 6, 12])
    assert len(result.plot().axes[0].lines) == 4


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_works_offline_in_a_browser(walk, tmp_path):
    page = tmp_path / "a.html"
    walk.plot(page, title=TITLE)
    page.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    flags = [
        "--headless",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-sync",
        "--disable-component-update",
        "--use-angle=swiftshader",
        "--enable-unsafe-swiftshader",
        "--dump-dom",
    ]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    done = subprocess.run(["chromium", *flags, page.as_uri()], capture_output=True, timeout=200)
    seen = json.loads(base64.b64decode(re.search(b"<title>(.*?)</title>", done.stdout)[1]))
    assert seen["heading"] == TITLE and seen["requests"] == 0 and seen["canvases"] > 0
    assert seen["kinds"].count("mesh3d") == 2  # the walls and the field
    assert (seen["atEnd"]["clock"], seen["moved"]["clock"]) == ("t = 2", "t = 0.25")
    np.testing.assert_allclose(seen["atEnd"]["x"], walk.positions[-1, :, 0], atol=1e-3)
    np.testing.assert_allclose(seen["moved"]["x"], walk.positions[1, :, 0], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "style", "message"),
    [
        ("a.jpg", {}, "ends in one of .png"),
        ("a.png", {"field": "lest"}, "Did you mean last"),
        ("a.png", {"color": "velocty"}, "Did you mean velocity"),
        ("a.png", {"slice": "z=9"}, "misses the mesh"),
        ("a.png", {"slice": "up"}, "Write a slice as"),
        ("a.png", {"variables": ["q"]}, "Nothing that was recorded"),
        ("a.gif", {"variables": ["walker"]}, "plot of curves"),
        ("a.gif", {"frames": 0}, "at least 2"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(walk, tmp_path, name, style, message):
    with pytest.raises(pyretqss.PyretqssError, match=message):
        walk.plot(tmp_path / name, **style)
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_is_named(walk, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(pyretqss.PyretqssError, match=r"\[plot\]"):
        walk.plot()


def test_the_rulers_of_a_long_flat_mesh_are_within_the_picture():
    model = pyretqss.Model("Slot")
    model.world(cells=(2, 1, 1), size=(0.001, 0.000254, 1e-6))
    model.particles("dot", position=[[0.0005, 0.0001, 5e-7]])
    figure = pyretqss.run(model, stop=0).plot()
    figure.canvas.draw()
    labels = {text.get_text(): text.get_window_extent().x0 for text in figure.axes[0].texts}
    assert labels["0.000254"] > 0
