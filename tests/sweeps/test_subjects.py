"""Sweeps over points and coupled systems, and what makes a sweep run again."""

import csv
import sys

import pytest

import pyretqss
from pyretqss.errors import ModelError
from pyretqss.sweeps.plan import Plan
from pyretqss.sweeps.subjects import subject_of

pytest.importorskip("dask")


def test_each_point_of_a_list_or_a_table_is_a_row(data, tmp_path, cli):
    points = [{"n": 1}, {"push": 2}, {"n": 1}]
    rows = pyretqss.sweep(data / "Lines.mo", points, output=tmp_path, format=None)
    assert [(r["n"], r["push"], r["total"]) for r in rows] == [
        (1, None, 2),
        (None, 2, 24),
        (1, None, 2),
    ]
    (tmp_path / "p.csv").write_text("n;push\n1;0,5\n")
    cli("sweep", data / "Lines.mo", "--points", "p.csv", "--format", "none", "-o", "runs")
    with (tmp_path / "runs" / "runs.csv").open() as file:
        assert [row["total"] for row in csv.DictReader(file)] == ["3.0"]
    with pytest.raises(ModelError, match="or points, as"):
        pyretqss.sweep(data / "Lines.mo", [1, 2], output=tmp_path)


def test_a_coupled_system_gives_the_results_of_its_co_simulations(tmp_path):
    pytest.importorskip("fmpy")
    members = {
        "room": "FanChamber",
        "pi": pyretqss.export_fmu("FanController", tmp_path / "pi.fmu"),
        "boost": lambda time, fan, by: {"fan": by * fan},
    }
    connections = ["room.count -> pi.count", "pi.fan -> boost.fan", "boost.fan -> room.fan"]
    options = {"connections": connections, "stop": 2, "step": 0.1}
    points = [{"boost.by": 1, "pi.target": 5}, {"boost.by": 2, "room.draught": 2}]
    rows = pyretqss.sweep(members, points, seeds=[4], output=tmp_path, **options)
    for row, point in zip(rows, points, strict=True):
        alone = pyretqss.cosimulate(members, parameters=point, seed=4, **options)
        assert row["error"] is None and row["boost.fan"] == alone["boost.fan"][-1]
        assert (pyretqss.Result.load(tmp_path / row["file"]).values == alone.values).all()
    with pytest.raises(ModelError, match="coupled system has no option rtol"):
        pyretqss.sweep(members, points, output=tmp_path, rtol=1e-3)


def key_of(source):
    return Plan(subject_of(source, {}, False), [{}], [0], None, False).runs[0].key


@pytest.mark.parametrize(
    ("named", "text", "part"),
    [
        ("case/case.foam", "", "case/constant/polyMesh/points"),
        ("case", None, "case/0.5/U"),
        ("case@0.5", None, "case/processor0/0.5/U"),
        ("a.inp", "*HEADING\n*INCLUDE, INPUT=nodes.inp\n", "nodes.inp"),
        ("a.case", "GEOMETRY\nmodel: 1 a.geo**\n", "a.geo03"),
        ("a.pvd", '<DataSet file="frames/1.vtu"/>', "frames/1.vtu"),
        ("a.node", "", "a.ele"),
    ],
)
def test_a_change_in_any_part_of_a_mesh_makes_new_runs(tmp_path, named, text, part):
    for folder in (tmp_path / "case/constant/polyMesh", (tmp_path / part).parent):
        folder.mkdir(parents=True, exist_ok=True)
    if text is not None:
        (tmp_path / named).write_text(text)
    (tmp_path / "M.mo").write_text(
        f'model M inner RetQSS.World world(meshFile = "{named}"); end M;'
    )
    keys = []
    for content in "121":
        (tmp_path / part).write_text(content)
        keys.append(key_of(tmp_path / "M.mo"))
    assert keys[0] == keys[2] != keys[1]


def test_a_change_in_a_far_header_or_a_functions_module_makes_new_runs(tmp_path, monkeypatch):
    (tmp_path / "far").mkdir()
    monkeypatch.setenv("CPATH", str(tmp_path / "far"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "M.mo").write_text(
        "model M output Real y = gain(1.0); pure function gain input Real x; output Real y;"
        'external "C" annotation(Include = "#include <far.h>"); end gain; end M;'
    )
    (tmp_path / "law.py").write_text("")
    law = __import__("law")
    monkeypatch.setitem(sys.modules, "law", law)
    keys = []
    for k in (1, 2):
        (tmp_path / "far/far.h").write_text(f"double gain(double x) {{ return {k} * x; }}\n")
        (tmp_path / "law.py").write_text(f"K = {k}\n")
        keys += [key_of(tmp_path / "M.mo"), key_of({"f": lambda time: {"y": law.K}})]
    assert len(set(keys)) == 4
