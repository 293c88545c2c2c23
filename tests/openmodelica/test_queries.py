"""Every query gives in omc what it gives on our own engine."""

import numpy as np
import pytest

import pyretqss
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Kind

# Pairs need our engine.
ASKED = [
    query
    for query in QUERIES.values()
    if query.in_modelica and query.member != "fail" and query.category.package != "Pairs"
]

BY_KIND = {Kind.INTEGER: "1", Kind.REAL: "1.25", Kind.BOOLEAN: "false"}
BY_KIND |= {Kind.VECTOR: "{0.3, 0.4, 0.6}", Kind.KEY: '"heat"'}
BY_NAME = {"other": "2", "wall": "RetQSS.Walls.Open", "high": "3", "b": "2"}
BY_NAME |= {"direction": "{-1, 0, 0}", "pattern": '"values%d.txt"'}
BY_NAME |= {"position": "RetQSS.Particles.currentPosition(world, 1)"}
BY_NAME |= {"velocity": "RetQSS.Particles.currentVelocity(world, 1)"}
BY_NAME |= {
    "restitution": "0.5",
    "sticking": "0",
    "diffuse": "true",
    "fate": '"inside"',
    "name": '""',
}
BY_NAME |= {"number": "Integer(RetQSS.Walls.Reflect)"}
TYPES = {Kind.INTEGER: "Integer", Kind.BOOLEAN: "Boolean"}

# Particle 1 has bounced when they are asked, and so has a face to ask about.
MODEL = """model Queries
  inner RetQSS.World world(cells = {{2, 2, 2}}, particles = 3);
  Ray ray[3](id = {{2, 3, 1}}, position(start = {{{{0.7, 0.2, 0.4}}, {{1.2, 0.3, 0.9}},
    {{0.1, 0.6, 0.3}}}}),
    velocity(start = {{{{0.1, 0, 0.2}}, {{0, 0.1, -0.1}}, {{-0.4, 0.1, 0}}}}));
  discrete output Real answers[{count}](each start = 0, each fixed = true);
  model Ray
    extends RetQSS.Particle(walls = RetQSS.Walls.Reflect, position(each fixed = true),
      velocity(each fixed = true));
  equation
    der(velocity) = zeros(3);
  end Ray;
  impure function ask
    input RetQSS.WorldHandle world;
    output Real answers[{count}];
  protected
    {locals}
  algorithm
    {calls}
  end ask;
initial algorithm
  RetQSS.Geometry.startTallies(world.handle);
algorithm
  when time >= 0.5 then
    answers := ask(world.handle);
  end when;
end Queries;
"""


def argument(query, field):
    if field.name == "file" and query.member == "readField":
        return '""'
    if field.name == "file":
        return '"neighbours.txt"' if query.member == "toFile" else f'"{query.member}.out"'
    if field.name == "key" and query.member.startswith("randomPoint"):
        return '""'
    if field.kind is Kind.KEY and ("Vector" in query.member or field.name == "field"):
        return '"wind"'
    return BY_NAME.get(field.name) or BY_KIND[field.kind]


def turn(query):
    """What fills comes before what reads it, and what moves or removes a particle comes last."""
    moves = ("place", "move", "diffuse", "relocate", "kill", "revive", "release")
    if query.member in (*moves, "readField", "startTallies", "toFile"):
        return 2
    return 0 if query.writes and not query.member.startswith(("dump", "setWall")) else 1


def model_that_asks():
    """The text, and the query behind each answer."""
    declared, calls, askers = [], [], []
    for number, query in enumerate(sorted(ASKED, key=turn)):
        names = [f"v{number}_{field.name}" for field in query.outputs]
        arguments = ", ".join(["world", *(argument(query, field) for field in query.inputs)])
        target = names[0] if len(names) == 1 else f"({', '.join(names)})"
        calls.append(f"{target} := RetQSS.{query.category.package}.{query.member}({arguments});")
        for name, field in zip(names, query.outputs, strict=True):
            is_vector = field.kind is Kind.VECTOR
            declared.append(f"{TYPES.get(field.kind, 'Real')} {name}{'[3]' * is_vector};")
            for value in [f"{name}[{k}]" for k in (1, 2, 3)] if is_vector else [name]:
                askers.append(query.name)
                number_of = f"if {value} then 1 else 0" if field.kind is Kind.BOOLEAN else value
                calls.append(f"answers[{len(askers)}] := {number_of};")
    parts = {"locals": "\n    ".join(declared), "calls": "\n    ".join(calls)}
    return MODEL.format(count=len(askers), **parts), askers


def test_every_query_gives_the_same_answer(in_omc, tmp_path, monkeypatch):
    text, askers = model_that_asks()
    answers, written = [], []
    for run, folder in ((pyretqss.run, tmp_path / "ours"), (in_omc, tmp_path / "theirs")):
        folder.mkdir()
        monkeypatch.chdir(folder)
        (folder / "Queries.mo").write_text(text)
        (folder / "neighbours.txt").write_text("1 2 8\n")
        answers.append(run("Queries.mo", stop=0.6, seed=3)["answers"][-1])
        written.append(sorted(path.name for path in folder.iterdir()))
    assert np.count_nonzero(answers[0]) > 0.75 * len(askers)
    differing = {
        (name, ours, theirs)
        for name, ours, theirs in zip(askers, *answers, strict=True)
        if theirs != pytest.approx(ours, abs=1e-6)
    }
    assert not differing
    assert written[0] == written[1] and "dumpSurface.out" in written[0]
