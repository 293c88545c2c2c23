"""Damaged models are loaded or refused: nothing else happens."""

import contextlib
import random
import re
import warnings

import pytest

from pyretqss.base.paths import MODELS
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica import load, outline
from pyretqss.frontends.modelica.syntax import files, parser

STANDARD = """
model M
  type Mode = enumeration(off, on);
  record R Real a = 1; Real b[2] = {a, 2}; end R;
  partial function F input Real x; output Real y; end F;
  function f extends F; input Real k = 2; algorithm y := k * x; end f;
  function g input F h; input Real v[:]; input R r; output Real w[size(v, 1)]; output Integer n;
  algorithm
    for i in 1:size(v, 1) loop w[i] := h(v[i]) + r.b[end]; if i > 2 then break; end if; end for;
    while n < 3 loop n := n + 1; end while;
  end g;
  function e input Real x; output Real y; external "C" y = erf(x) annotation(Library = "m"); end e;
  model Part outer R r; parameter Integer id = 1; Real x(start = id, fixed = true);
  equation der(x) = -r.a * x; end Part;
  parameter Integer n = 3; parameter Mode mode = Mode.on; parameter Real A[2, 2] = [1, 2; 3, 4];
  inner parameter R r(a = 2); Part part[n](id = 1:n) if n > 0;
  Real s[n], u[2], y, z = sum(part[i].x for i in 1:n); Integer count, m; Boolean b = z > 1;
initial equation
  der(y) = 0;
equation
  (u, m) = g(function f(k = time), A * {y, e(z)}, r);
  s[1] = 0; s[2:n] = cat(1, {y}, fill(1, n - 2));
  if mode == Mode.on then 2 * der(y) = z - y; else y = 0; end if;
  when {edge(b), sample(0, 1)} then count = pre(count) + 1; reinit(y, 0); end when;
  assert(y < 9, "y is " + String(y));
  annotation(experiment(StopTime = n, Tolerance = 1e-6));
end M;
"""
CLASSIC = """
model M
  import retQSS;
  constant Integer N = 3;
  Real x[N], y[N], z[N], vx[N], vy[N], vz[N], u;
  discrete Real a, b, _, next(start = 1);
  function k input Real offset[3]; output Real v[3] = offset; end k;
initial algorithm
  _ := retQSS_setUp(N, "box.vtk", "m");
  for i in 1:N loop (x[i], y[i], z[i]) := volume_randomPoint(i); end for;
equation
  der(x) = vx; der(y) = vy; der(z) = vz; u = volume_setProperty(1, "u", time);
algorithm
  for i in 1:N loop
    when time > particle_nextCrossingTime(i, x[i], y[i], z[i], vx[i], vy[i], vz[i]) then
      (a, b, _, _) := particleNeighborhood_forEachParticle(i, "k");
      if a then reinit(vx[i], div(b, 2)); else terminate(); end if;
    end when;
  end for;
  when time >= next then next := time + random(0, 1); end when;

  annotation(experiment(MMO_Solver = QSS2, MMO_Output = {x[:], y[1:2], u + 1}, Tolerance = {1e-3}));
end M;
"""
SEEDS = {
    "standard": STANDARD,
    "classic": CLASSIC,
    "balls": (MODELS / "BouncingBalls.mo").read_text(),
}
TOKEN = re.compile(r'"[^"]*"|[A-Za-z_]\w*|[0-9.]*[0-9](?:e-?[0-9]+)?|:=|[<>=]=|\S')
ODD = ["0", "-1", "1e308", "2147483647", "0.5", '""', "true", "time", "{}", "{1, 2}", "[1]", "1:0"]
ODD += ["end", ":", "(1 / 0)", "Real", "M", "der(time)", "(1, 2)", "world", "zeros(0)"]
KEYWORDS = {"end", "if", "then", "else", "for", "in", "loop", "when", "while", "model", "function"}


def damaged(text, chance):
    """Mostly operands are swapped, so that the text still parses and the fault goes deep."""
    tokens = TOKEN.findall(text)
    operands = [k for k, t in enumerate(tokens) if re.match(r'[\w"]', t) and t not in KEYWORDS]
    for _ in range(chance.choice([1, 1, 2, 3])):
        kind, at = chance.random(), chance.choice(operands)
        if kind < 0.5:
            tokens[at] = tokens[chance.choice(operands)]
        elif kind < 0.8:
            tokens[at] = chance.choice(ODD)
        elif kind < 0.9:
            tokens[at] += chance.choice(["[1]", "[:]", "[n]", ".x", "()", "(1)", " + 1"])
        else:
            tokens[chance.randrange(len(tokens))] = chance.choice(["", chance.choice(tokens)])
    return " ".join(tokens)


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_model_is_loaded_or_refused(name, write, monkeypatch):
    load(write(SEEDS[name], "Seed.mo"))
    cached = files.read

    def read(path):  # leaves the damaged texts out of the cache
        return parser.parse(path.read_text(), str(path)) if path.stem == "Seed" else cached(path)

    monkeypatch.setattr(files, "read", read)
    chance = random.Random(name)
    refused = 0
    for _ in range(50):
        path = write(damaged(SEEDS[name], chance), "Seed.mo")
        with warnings.catch_warnings(action="ignore"):
            with contextlib.suppress(ModelError):
                outline(path)
            try:
                load(path)
            except ModelError as error:
                assert error.location is not None
                refused += 1
    assert 0 < refused < 50
