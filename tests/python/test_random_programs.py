"""Random nests of branches, loops and exits, translated, against Python's own run of them."""

import os
import random
import runpy

import numpy as np
import pytest

from pyretqss import Model, Simulation

SEEDS = range(int(os.environ.get("PYRETQSS_RANDOM_PROGRAMS", "25")))


class Writer:
    def __init__(self, seed, is_handler):
        self.pick, self.is_handler = random.Random(seed).choice, is_handler

    def number(self, depth=1):
        if not depth:
            return self.pick(["a", "b", "c", "v[0]", "w[2]", "w[int(abs(a)) % 3]", "1", "2", "m.d"])
        x, y = self.number(depth - 1), self.number(depth - 1)
        return self.pick([x, f"({x} + {y})", f"({x} * {y} % 7)", f"({x} if {y} > 2 else -{y})"])

    def test(self):
        x, y, z = self.number(), self.number(0), self.number(0)
        return self.pick(
            [f"{x} > {y}", f"{x} < 3 or {y} == {z}", f"not 0 < {x} < 4", f"{y} and {z}"]
        )

    def statement(self, depth, in_loop):
        x, name = self.number(), self.pick("abc")
        simple = [
            f"{name} = {x}", f"{name} += {x}", "a, b = b, a", f"v[{self.pick('012')}] = {x}",
            f"w = v + {x}", f"w -= {x}", "w[:2] = v[1:]", f"bump(v, {x})",
            *[f"m.d = {x}", "m.d += 1", "m.s[1] += a", "v = m.s + 1"] * self.is_handler,
        ]  # fmt: skip
        if not depth:
            return [self.pick(simple)]
        exits = [f"return v + {x}", *["break", "continue"] * in_loop]
        bounds = ["2", *["14", f"int(abs({x})) % 4"] * self.is_handler]
        match self.pick(["simple", "if", "else", "exit", "for"]):
            case "if":
                return [f"if {self.test()}:", *self.block(depth - 1, in_loop)]
            case "else":
                blocks = [self.block(depth - 1, in_loop) for _ in range(2)]
                return [f"if {self.test()}:", *blocks[0], "else:", *blocks[1]]
            case "exit":
                return [f"if {self.test()}:", f" {self.pick(exits)}"]
            case "for":
                return [f"for c in range({self.pick(bounds)}):", *self.block(depth - 1, True)]
        return [self.pick(simple)]

    def block(self, depth, in_loop=False):
        count = self.pick([1, 2, 3])
        return [f" {line}" for _ in range(count) for line in self.statement(depth, in_loop)]

    def write(self):
        lines = [
            "import numpy as np",
            "def bump(u, k):\n if k > 1:\n  u[1] += 1\n  return\n u[0] -= 1",
            "def program(m, a, b):\n c, v, w = 0, np.array([a, 1.0, b]), np.zeros(3)",
            *self.block(3 if self.is_handler else 2),
            " return v + 3 * w + 5 * a + 7 * b + 11 * c",
        ]
        return "\n".join(lines)


class Plain:
    d, s = 1.0, None


@pytest.mark.parametrize("is_handler", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_program_gives_what_python_gives(seed, is_handler, tmp_path):
    (tmp_path / "program.py").write_text(Writer(seed, is_handler).write())
    program = runpy.run_path(str(tmp_path / "program.py"))["program"]
    model, plain = Model(), Plain()
    a, b, plain.s = model.input("a"), model.input("b"), np.zeros(3)
    model.discrete("d", 1)
    model.state("s", shape=3)
    if is_handler:
        model.discrete("y", shape=3)

        @model.every(1)
        def handler():
            model.y = program(model, a, b)
    else:

        @model.output
        def y():
            return program(model, a, b)

    simulation = Simulation(model.to_ir(), backend="python")
    for inputs in [(0.0, 1.0), (2.0, 5.0), (3.0, -1.0), (6.0, 2.0)]:
        simulation["a"], simulation["b"] = inputs
        simulation.step(1)
        assert simulation["y"] == pytest.approx(program(plain, *inputs))
        assert [simulation["d"], *simulation["s"]] == pytest.approx([plain.d, *plain.s])
