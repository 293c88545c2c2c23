"""Inputs from tables, and results as tables."""

import numpy as np
import pytest

import pyretqss
from pyretqss.errors import ModelError
from pyretqss.running.tables import read_table

TIMES, PUSH = [-1, 0.3, 0.3, 1.25, 9], [2, 7, -1, 0.5, 100]


def distance(time):
    """Of `x[1]`, whose rate is 1 + push."""
    return time + np.interp(time, [0, 0.3, 1.25, 2], np.cumsum([0, 0.6, -0.95, 0.375]))


@pytest.mark.parametrize("backend", ["qss", "python"])
def test_each_value_holds_until_the_next(data, backend):
    options = {"inputs": {"push": (TIMES, PUSH)}, "interval": 0.1, "backend": backend}
    result = pyretqss.run(data / "Lines.mo", record=["x", "push"], **options)
    np.testing.assert_allclose(result["x[1]"], distance(result.time), atol=1e-12)
    assert result["push"][[0, 2, 3, 20]].tolist() == [2, 2, -1, 0.5]
    with pyretqss.Simulation(data / "Lines.mo", **options) as simulation:
        simulation.advance(2)
        assert simulation["x[1]"] == pytest.approx(distance(2))


def test_a_data_frame_and_a_file_give_the_same(data, cli, tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"time": TIMES, "push": PUSH})
    frame.to_csv(tmp_path / "u.csv")
    cli("run", data / "Lines.mo", "--inputs", "u.csv", "-o", "r.npz")
    results = [pyretqss.run(data / "Lines.mo", inputs=f) for f in (frame, frame.set_index("time"))]
    for result in (*results, pyretqss.Result.load(tmp_path / "r.npz")):
        np.testing.assert_allclose(result["x[1]"], distance(result.time), atol=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        b"time,u\n0,1.5\n60,-2\n",
        b'\xef\xbb\xbf"Time","u"\r\n"0","1.5"\r\n"60","-2"\r\n,\r\n',
        b'"time"\t"u"\n0\t1.5\n60\t-2\n',
        b"# time u\n0.0e+00 1.5e+00\n6.0e+01 -2.0e+00\n",
        b"Fan speed over time\nSite 7,,\ntime,u,spare\nmin,m/s,-\n# warm\n0,1.5,\n1,-2,\n",
        b"sep=;\nt [min];u\n0;1,5\n1,0;-2",
        b"# measured\n\n  time   u\n  0   1.5\n  6e1  -2\n",
        "u (m/s)\ttime (s)\r\n1.5\t0\r\n\t30\r\n\u22122\t60\r\n".encode("utf-16"),
        "# Düse\rtime, u,\r0, 1.5,\r60, -2,\r".encode("cp1252"),
    ],
)
def test_a_file_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "u.csv").write_bytes(content)
    ((name, column),) = read_table(tmp_path / "u.csv").items()
    assert (name, column.times.tolist(), column.values.tolist()) == ("u", [0, 60], [1.5, -2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,push\n0,1\n2,1\n1,1\n", r"u.csv:4: the times of the input push go back"),
        ("time,puhs\n0,1\n", "The column puhs is no input of Lines. Did you mean push"),
        ("time,tick\n0,1\n", "The column tick is no input"),
        ("time,push\n0,1\n1,fast\n", "at time 1: push takes a number"),
        ("time,push\n0,1,5\n", "u.csv:2: this row has 3 cells"),
        ("time,push\nnoon,1\n", "u.csv:2: the time must be a number"),
        ("time,push\n0,1\n#DIV/0!,1\n", "u.csv:3: the time must be a number"),
        ("time;push\n0;1,5\n1;1.200\n", "u.csv:3: .*between thousands"),
        ("0,1\n1,2\n", "the first line must name the columns"),
        ("time,push,push\n0,1,2\n", "two columns push"),
        ("", "is empty"),
    ],
)
def test_a_mistake_in_a_table_is_named_and_the_old_result_stays(data, tmp_path, text, message):
    (tmp_path / "u.csv").write_text(text)
    (tmp_path / "r.csv").write_text("old")
    with pytest.raises(ModelError, match=message):
        pyretqss.run(data / "Lines.mo", inputs=tmp_path / "u.csv", output=tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text() == "old"


def test_a_result_goes_to_pandas_and_xarray_with_its_units(data):
    pytest.importorskip("xarray")
    result = pyretqss.run(data / "Lines.mo", record=["x[1:2:3]", "total"], interval=0.5)
    frame, dataset = result.to_pandas(), result.to_xarray()
    assert frame.index.name == "time" and list(frame.columns) == result.names
    assert frame.loc[1.5, "x[3]"] == 4.5 and frame.attrs["units"] == {"x[1]": "m", "x[3]": "m"}
    assert dataset["x"].sel(time=1.5, x_1=3) == 4.5 and dataset["x"].attrs["units"] == "m"
    walkers = pyretqss.run(data / "Corridor.mo")
    positions = walkers.to_xarray()["walker.position"]
    assert positions.dims[:2] == ("time", "walker") and (positions == walkers.positions).all()
