"""Modelica text for random models whose results do not hang on the last digits.

Every state is damped, and a relation in its derivative reads only earlier states, so none slides.
"""

import random


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.declarations, self.equations, self.algorithms = [], [], []
        self.curves, self.steps = ["(time / 3)"], []  # what may be read: continuous, and discrete

    def number(self, low=-1.0, high=1.0):
        return f"({self.random.uniform(low, high):.3f})"

    def pick(self, *choices):
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def smooth(self, depth=2, also=()):
        if not depth:
            return self.pick(*self.curves, *also, *(f"sin({name})" for name in self.steps))
        a, b, c = self.smooth(depth - 1, also), self.smooth(depth - 1, also), self.number()
        return self.pick(
            a, f"({a} + {c} * {b})", f"sin({a} * {b} + {c})", f"cos(2 * {a})", f"tanh({a} - {b})",
            f"({a} / (2 + sin({b})))", f"sqrt(1 + {a} ^ 2)", f"exp(-{a} ^ 2)",
            f"atan2({a}, 2 + cos({b}))", f"abs({a} - {c})", f"max({a}, {c})", f"min({a}, {b})",
        )  # fmt: skip

    def relation(self):
        return (
            f"{self.smooth(self.pick(0, 0, 1))} {self.pick('<', '>', '<=', '>=')} {self.number()}"
        )

    def rough(self, also=()):
        a, b = self.smooth(2, also), self.smooth(1, also)
        return self.pick(
            a, a, f"(if {self.relation()} then {a} else {b})",
            f"({b} + floor({self.smooth(0)} + {self.number()}) / 3)",
            f"({b} + mod(time, {self.number(0.7, 2)}))",
            f"({b} * sign({self.smooth(0)} - {self.number()}))",
        )  # fmt: skip

    def sample(self):
        first = self.pick("0", "0.5", self.number(0, 1))
        return f"sample({first}, {self.pick('0.5', self.number(0.3, 1))})"

    def condition(self):
        return self.pick(
            self.relation, self.relation, self.sample, "time > 1", f"time >= {self.number(0, 3)}",
            f"{self.relation()} and {self.relation()}", f"{self.relation()} or {self.relation()}",
            f"{{{self.relation()}, {self.sample()}, initial()}}", f"not ({self.relation()})",
            *(f"change({name})" for name in self.steps[-2:] if "[" not in name),
        )  # fmt: skip

    def text(self, annotation=""):
        sections = [*self.declarations, "equation", *self.equations, *self.algorithms]
        return "\n".join(["model M", *sections, annotation, "end M;\n"])


class Standard(Writer):
    def state(self, k):
        x = f"x{k}"
        self.declarations.append(f"Real {x}(start = {self.number()});")
        self.equations.append(f"der({x}) = {self.number(-2, -0.5)} * {x} + {self.rough([x])};")
        if self.random.random() < 0.4:
            jump = f"reinit({x}, {self.number()} * pre({x}) + {self.smooth(1)})"
            self.equations.append(f"when {self.condition()} then {jump}; end when;")
        self.curves.append(x)

    def oscillator(self, k):
        x, v = f"x{k}", f"v{k}"
        self.declarations.append(f"Real {x}(start = {self.number(0.2, 1)}), {v};")
        self.equations += [f"der({x}) = {v};", f"der({v}) = -4 * {x} + sin({self.smooth(1)});"]
        if self.random.random() < 0.5:
            self.equations.append(f"when {x} < -0.1 then reinit({v}, 1 - pre({v}) / 2); end when;")
        self.curves += [x, v]

    def chain(self, k):
        y, n, size = f"y{k}", f"n{k}", f"N{k}"
        self.declarations.append(
            f"parameter Integer {size} = {self.pick(2, 5)}; Real {y}[{size}]; Integer {n}[{size}];"
        )
        self.equations += [
            f"der({y}[1]) = {self.rough()} - {y}[1] - sum({y}) / 9;",
            f"for i in 2:{size} loop der({y}[i]) = i * ({y}[i - 1] - {y}[i]); end for;",
            f"for i in 1:{size} loop when {y}[i] > {self.number(0.01, 0.2)} / i then",
            f"  {n}[i] = pre({n}[i]) + i; end when; end for;",
        ]
        self.curves.append(f"{y}[{size}]")
        self.steps.append(f"{n}[2]")

    def algebraic(self, k):
        self.declarations.append(f"Real a{k};")
        self.equations.append(f"a{k} = {self.rough()};")
        self.curves.append(f"a{k}")

    def call(self, k):
        self.declarations.append(
            f"function f{k} input Real a, b; output Real y; algorithm y := a; for j in 1:3 loop "
            f"y := if b > 0 then sin(y + b * j / 4) else sin(y); end for; end f{k}; Real a{k};"
        )
        self.equations.append(f"a{k} = f{k}({self.smooth(0)}, {self.smooth(0)});")
        self.curves.append(f"a{k}")

    def latch(self, k):
        b, x, level = f"b{k}", self.smooth(0), self.number(-0.5, 0.5)
        self.declarations.append(f"Boolean {b}; Integer n{k};")
        self.equations += [
            f"{b} = {x} > {level} + 0.1 or pre({b}) and {x} > {level};",
            f"when {self.pick('edge', 'change', 'pre')}({b}) then n{k} = pre(n{k}) + 1; end when;",
        ]
        self.steps.append(f"n{k}")

    def discrete(self, k):
        d = f"d{k}"
        self.declarations.append(f"discrete Real {d}(start = {self.number()});")
        befores = [f"pre({name})" for name in self.steps]
        branches = [
            f"when {self.condition()} then {d} = pre({d}) / 2 + {self.smooth(1, befores)} + 1;"
            for _ in range(self.pick(1, 1, 2))
        ]
        place = self.pick(0, len(self.equations))
        self.equations.insert(place, " else".join(branches) + " end when;")
        self.steps.append(d)

    def timer(self, k):
        due, d = f"due{k}", f"d{k}"
        self.declarations.append(f"discrete Real {due}(start = {self.number(0.1, 1)}), {d};")
        self.algorithms.append(
            f"algorithm when time >= pre({due}) then {due} := time + 0.6 "
            f"+ sin({self.smooth(1)}) / 3;"
            f" for j in 1:3 loop if {self.relation()} then {d} := {d} + j; end if; end for;"
            " end when;"
        )
        self.steps.append(d)

    def write(self):
        kinds = [self.state, self.oscillator, self.chain, self.algebraic, self.call, self.latch]
        kinds += [self.state, self.discrete, self.discrete, self.timer]
        for k in range(self.random.randint(3, 7)):
            self.random.choice(kinds if k else kinds[:3])(k)
        return self.text()


class Classic(Writer):
    def write(self):
        self.declarations += [
            "constant Integer N = 3; Real x[N], y[N], z;",
            "discrete Real next[N], d[N], s, total, wake;",
            "initial algorithm wake := 1e20; for i in 1:N loop",
            f"x[i] := {self.number()} * i;",
            f"next[i] := {self.pick('0.5', 'i / 7', 'i - 1')}; end for;",
        ]
        self.equations.append(f"der(z) = {self.pick('sin(total)', 'x[1]', 'cos(time)')} - z;")
        self.curves += ["x[i]", *self.pick([], ["z"], ["x[N + 1 - i]"])]
        self.steps.append("d[i]")
        self.equations.append(
            f"for i in 1:N loop der(x[i]) = y[i]; "
            f"der(y[i]) = sin({self.smooth()}) - 3 * x[i]; end for;"
        )
        self.algorithms += ["algorithm for i in 1:N loop"]
        self.algorithms += self.random.sample(
            [
                f"when time > next[i] then next[i] := time + {self.pick('0.5', '0.3 + i / 9')};"
                f" {self.handler()} end when;",
                f"when x[i] > {self.number(-0.3, 0.3)} then {self.handler()} end when;",
                f"when {self.relation()} then d[i] := d[i] + 1; end when;",
            ],
            self.pick(2, 3),
        )
        self.algorithms += [
            "end for;",
            "when time > wake then wake := 1e20; total := total / 2 + x[2]; end when;",
        ]
        return self.text("annotation(experiment(MMO_Solver = QSS2));")

    def handler(self):
        statements = [
            f"s := {self.smooth(1)}; d[i] := d[i] / 2 + s;",
            f"reinit(y[i], y[i] / 2 + {self.number()}); d[i] := d[i] + y[i];",
            f"if {self.relation()} then total := total + i; else d[i] := 1 - d[i]; end if;",
            f"wake := time + {self.pick('0', '0.1')};",
            "total := total / 2 + i;",
        ]
        return " ".join(self.random.sample(statements, self.pick(1, 2, 3)))


class Particles(Writer):
    def vector(self, size):
        return "{" + ", ".join(self.number(-size, size) for _ in range(3)) + "}"

    def force(self):
        self.curves += ["position[1]", "position[3]", "velocity[2]"]
        return self.pick(
            "zeros(3)", self.vector(1), f"cross(velocity, {self.vector(1)})",
            f"{self.vector(1)} - velocity / 4", f"{self.vector(1)} * sin({self.smooth(1)})",
            f"{self.vector(1)} * sin(volume)", f"{self.vector(1)} * sin(mark)",
        )  # fmt: skip

    def write(self):
        walls = self.pick("Reflect", "Reflect", "Periodic", "Absorb", "Open")
        at = "world.handle"
        held = f'RetQSS.Volumes.getProperty({at}, volume, "k")'
        near = f"RetQSS.ParticleNeighborhoods.countWithin({at}, id, 1.5, false)"
        on_crossing = self.pick(
            "mark + volume", "mark + 1", "mark / 2 + position[1] + velocity[2]",
            f"RetQSS.Volumes.countParticlesInside({at}, volume) + mark",
            f"RetQSS.Random.uniform({at}, id, 0, 1) + mark",
            f'RetQSS.Volumes.setProperty({at}, volume, "k", 1 + {held})',
        )  # fmt: skip
        on_tick = self.pick(
            f"RetQSS.Random.vectorWithNorm({at}, id, 1)",
            f"velocity / 2 + {self.vector(1)} * sin({held})",
            f"velocity + {self.vector(0.3)} * {near}",
        )
        tick = self.pick(self.sample, "sample(0.1 * id, 0.7)", "position[2] > 1.3", "time > 99")
        jump = self.pick(
            "", "", "when sample(1.15, 1) then reinit(position[1], 0.3 * id); end when;"
        )
        present = self.pick("", "", ", present = time > 0.2 * id and time < 2 + 0.2 * id")
        self.declarations += [
            "parameter Integer N = 4;",
            "inner RetQSS.World world(cells = {3, 2, 2}, particles = N); P p[N](id = 1:N);",
            f"model P extends RetQSS.Particle(walls = RetQSS.Walls.{walls}{present});",
            "discrete Real mark, kick[3]; initial algorithm",
            f"position := RetQSS.Volumes.randomPoint({at}, id, id);",
            f"velocity := RetQSS.Random.vectorWithNorm({at}, id, 1.5);",
            f"algorithm when crossed then mark := {on_crossing}; end when;",
            f"equation der(velocity) = {self.force()}; {jump}",
            f"when {tick} then kick = {on_tick};",
            "for k in 1:3 loop reinit(velocity[k], kick[k]); end for; end when; end P;",
            "initial algorithm for v in 0:12 loop",
            f'RetQSS.Volumes.setProperty({at}, v, "k", v); end for;',
            self.pick("", f"RetQSS.Volumes.setWall({at}, 7, RetQSS.Walls.Reflect);"),
        ]
        return self.text()


KINDS = {"standard": Standard, "classic": Classic, "particles": Particles}
