"""Random diagrams, and random uses of the language's discrete parts, as standard Modelica."""

from tests.modelica.parts import CIRCUIT, MECHANICS
from tests.reference.random_models import Standard, Writer


class Diagram(Writer):
    """Every node has a resistor to the ground, and all starts at rest, so any states will do."""

    def part(self, kind, a, b):
        name = f"e{len(self.declarations)}"
        parameter = {"Resistor": "R", "Capacitor": "C", "Inductor": "L"}.get(kind)
        value = f"({parameter} = {self.number(0.5, 2)})" if parameter else ""
        self.declarations.append(f"{kind} {name}{value};")
        for pin, node in self.random.sample([("p", a), ("n", b)], 2):
            ends = self.random.sample([f"{name}.{pin}", node], 2)
            self.equations.append(f"connect({', '.join(ends)});")
        return f"{name}.p"

    def ladder(self, k, node):
        self.declarations.append(f"Ladder ladder{k}(N = {self.pick(1, 2, 4)});")
        self.equations.append(f"connect(ladder{k}.p, {node}); connect(ladder{k}.n, ground.p);")

    def shaker(self, k, node):
        self.declarations.append(
            f"Push push{k}(f = {node}.v); Mass a{k}, b{k}(m = 2); Wall wall{k};"
            f" Spring s{k}(c = {self.number(1, 5)}, d = 1);"
        )
        second = self.pick(f"a{k}.flange", f"s{k}.a")
        self.equations.append(
            f"connect(push{k}.flange, a{k}.flange); connect(a{k}.flange, s{k}.b);"
            f" connect(b{k}.flange, {second});"
        )
        if second.startswith("a"):
            self.equations.append(f"connect(s{k}.a, wall{k}.flange);")

    def write(self):
        shunt = self.pick("Capacitor", "Resistor")
        self.declarations += [
            CIRCUIT,
            MECHANICS,
            "model Push Flange flange; input Real f; equation flange.f = -f; end Push;",
            f"model Ladder Pin p, n; parameter Integer N; Resistor r[N]; {shunt} c[N];",
            "equation connect(p, r[1].p); connect(r.n, c.p); connect(c[1:N - 1].p, r[2:N].p);",
            "for i in 1:N loop connect(c[i].n, n); end for; end Ladder;",
            f"Ground ground; Source source(w = {self.number(1, 4)});",
        ]
        self.equations.append("connect(source.n, ground.p);")
        nodes = []
        for k in range(self.random.randint(2, 4)):
            node = f"r{k}.p"
            self.declarations.append(f"Resistor r{k}(R = {self.number(1, 3)});")
            self.equations.append(f"connect(r{k}.n, ground.p);")
            kind = self.pick("Resistor", "Capacitor", "Inductor", "Heater", "Varistor")
            self.part(kind if nodes else "Resistor", self.pick(*nodes or ["source.p"]), node)
            if self.random.random() < 0.6:
                kind = self.pick("Resistor", "Capacitor", "Capacitor", "Inductor")
                self.part(kind, node, self.pick("ground.p", *nodes))
            if self.random.random() < 0.3:
                self.declarations.append(f"Diode d{k};")
                self.equations.append(f"connect(d{k}.p, {node});")
                self.part("Resistor", f"d{k}.n", "ground.p")
            if self.random.random() < 0.4:
                self.random.choice([self.ladder, self.shaker])(k, node)
            nodes.append(node)
        self.random.shuffle(self.equations)
        return self.text()


class Language(Writer):
    """Integers, arrays, texts, functions and the initial system."""

    def __init__(self, seed):
        super().__init__(seed)
        self.integers, self.vectors = ["n", "ticks"], ["{1, ticks, -2}"]

    def integer(self, depth=2):
        if not depth:
            return self.pick(*self.integers, f"({self.random.randint(-9, 9)})")
        a, b, v = self.integer(depth - 1), self.integer(depth - 1), self.pick(*self.vectors)
        divisor = f"({self.pick('', '-')}(1 + abs({b})))"
        return self.pick(
            f"({a} - {b})", f"mod({a} * {b}, 17)", f"div({a}, {divisor})", f"mod({a}, {divisor})",
            f"rem({a}, {divisor})", f"sign({a})", f"min({a}, {b})", f"integer({a} / 2.3)",
            f"(if {self.truth(depth - 1)} then {a} else {b})", f"sum({v})", f"max({v})",
            f"pick({v}, {a})", f"sum(j * {a} for j in {self.pick('1:n', 'n:-2:1', '{2, 5}')})",
            f"halvings({a})", f"product(if b then {a} else 2 for b in false:true)",
        )  # fmt: skip

    def truth(self, depth):
        a, b = self.integer(depth), self.integer(depth)
        return self.pick(
            f"{a} {self.pick('<', '<=', '==', '<>')} {b}",
            f"not {a} > 0 or time > {self.number(0, 3)}",
            f"String({a}, minimumLength = 2, leftJustified = false) == String({b})",
            f'String({a} / 7, significantDigits = 1) == "0.3"',
        )

    def vector(self):
        u, v, a = self.pick(*self.vectors), self.pick(*self.vectors), self.integer(1)
        return self.pick(
            f"({u} + {a} * {v})", f"{{{a} - j for j in 1:3}}",
            f"cat(1, {{{a}}}, fill(n, 2))", f"transpose([{u}, {v}, {{1, 2, 3}}]) * {{1, 0, -1}}",
            f"{u} .* {v}", f"abs({u})", f"(if {self.truth(0)} then {u} else {v})",
        )  # fmt: skip

    def whole(self, k):
        self.declarations.append(f"Integer i{k} = mod({self.integer()}, 50) - 20;")
        self.integers.append(f"i{k}")

    def array(self, k):
        self.declarations.append(f"Integer w{k}[3] = {self.vector()}, v{k}[3];")
        self.equations.append(
            f"v{k}[end] = mod(w{k}[1], 7); v{k}[1:2] = {{rem(w{k}[j], 5) for j in {{3, 2}}}};"
        )
        self.vectors.append(f"v{k}")

    def counter(self, k):
        start = self.pick("", "initial(), ")
        self.declarations.append(f"Integer c{k}(start = {k}, fixed = true);")
        self.equations.append(
            f"when {{{start}sample({self.number(0.1, 0.5)}, 0.6)}} then"
            f" c{k} = mod(48271 * pre(c{k}) + {self.integer(1)}, 31); end when;"
        )
        self.integers.append(f"c{k}")

    def state(self, k):
        x, y = f"x{k}", f"y{k}"
        start, first = self.pick(
            (f"(start = {self.number()})", ""), (f"(start = {self.number()}, fixed = true)", ""),
            ("", f"der({x}) = {self.number()};"), ("", f"{x} + {x} ^ 3 = {self.integer(1)};"),
        )  # fmt: skip
        self.declarations.append(f"Real {x}, {y}{start};")
        self.equations += [
            f"{self.pick('', '-')}{x} = {y};",
            f"der({x}) = {self.integer(1)} - {x};",
        ]
        self.algorithms += [f"initial equation {first}"] * bool(first)

    def algorithm(self, k):
        a = f"a{k}"
        self.declarations.append(f"Integer {a};")
        self.algorithms.append(
            f"algorithm {a} := {self.integer(1)}; for j in 1:3 loop"
            f" if {self.truth(0)} then {a} := {a} + j; elseif j == 2 then {a} := -{a}; end if;"
            " end for;"
        )
        self.integers.append(a)

    def choice(self, k):
        self.declarations.append(f"Level l{k}(start = Level.low); Integer r{k} = Integer(l{k});")
        self.equations.append(
            f"when time > {self.number(0.2, 2)} then"
            f" l{k} = if {self.truth(0)} then Level.high else Level.middle; end when;"
        )
        self.integers.append(f"r{k}")

    def write(self):
        self.declarations += [
            "type Level = enumeration(low, middle, high);",
            "function pick input Integer v[:], k; output Integer y = v[1 + mod(k, size(v, 1))];",
            "end pick; function halvings input Integer a; output Integer y; algorithm",
            "y := if abs(a) < 2 then 0 else 1 + halvings(div(a, 2)); end halvings;",
            f"parameter Integer n = {self.pick(1, 3, 4)}; Integer ticks(start = -2, fixed = true);",
        ]
        self.equations.append("when sample(0.05, 0.4) then ticks = pre(ticks) + 1; end when;")
        kinds = [self.whole, self.array, self.counter, self.state, self.algorithm, self.choice]
        for k in range(self.random.randint(6, 12)):
            self.random.choice(kinds)(k)
        return self.text()


KINDS = {"standard": Standard, "diagram": Diagram, "language": Language}
