"""Random functions of numbers and numpy arrays, with branches, loops, views and masks.

In a template, <f>, <i> and <b> stand for a float, an int and a truth value, and <x> for any of
them. A shape may follow: s is (3,), q is (3, 3), n is (n,) and m is (n, 3), where n is a parameter.
S is the shape being made, and A any shape.
"""

import random
import re

PRELUDE = """
import math
import numpy as np

GRID = np.array([-4, -2.5, -1, -1, 0, 0.5, 1, 1.5, 2, 3, 4.5, 6, 7, 9, 12, 20])
LEVELS = np.arange(16) % 5 * 0.5

def digest(x):
    x = np.ravel(np.nan_to_num(np.array(x) * 1.0, nan=77.5, posinf=1e3, neginf=-2e3))
    return np.sum(x * (np.arange(len(x)) + 1.0))

def bump(array, amount):
    if amount > 1:
        array[-1] += 1
        return array
    array[0] = amount
    return array * 2
"""

NAMES = {
    "f": ["a", "b"], "i": ["i", "j"], "b": ["c"],
    "fs": ["v", "w"], "is": ["iv"], "bs": ["bv"], "fq": ["q"],
    "fn": ["u", "z"], "in": ["iu"], "bn": ["bu"], "fm": ["p"],
}  # fmt: skip
START = """
a, b, i, j, c = m.a, m.b, m.i, m.j, m.a > m.b
v, w, iv, bv = np.where(m.v == 99, np.nan, m.v), np.zeros(3), np.array([i, 1, j]), m.v > 0
q, u, z, p = np.outer(m.v, [1, 2, -1]), np.where(m.u == 99, np.nan, m.u), np.zeros(m.n), m.p.copy()
iu, bu = np.arange(m.n) - j, m.u > 1
"""
LEAVES = {
    "f": ["0.5", "2.0", "-1.25", "m.a", "m.d", "0.1", "0.0"],
    "i": ["0", "1", "2", "-1", "-2", "m.i", "3"],
    "b": ["True", "(m.a > 1)"],
    "fs": ["m.v", "m.s", "np.array([1.0, -2, 0.5])"], "fn": ["m.u", "m.e"], "fm": ["m.p"],
    "iq": ["np.eye(3, dtype=int)"], "bq": ["(q > 0)"],
    "im": ["np.outer(iu, iv)"], "bm": ["(p > 0)"],
}  # fmt: skip

# For any shape, a scalar's too.
ELEMENTWISE = {
    "f": [
        "(<fS> + <xS>)", "(<xS> - <fS>)", "(<fS> * <x>)", "(<xS> / <f>)", "(<fS> // <f>)",
        "(<xS> % <fS>)", "(-<fS>)", "abs(<fS>)", "np.minimum(<fS>, <xS>)", "np.maximum(<x>, <fS>)",
        "np.fmin(<fS>, <fS>)", "np.fmax(<fS>, <f>)", "np.where(<bS>, <fS>, <x>)", "np.floor(<fS>)",
        "np.rint(<fS>)", "np.trunc(<fS>)", "np.sign(<fS>)", "np.sqrt(<fS>)", "(<fS> ** 2)",
        "np.clip(<fS>, <f>, 3)", "np.fmod(<fS>, <f>)", "np.round(<fS>, 1)",
        "np.interp(<fS>, GRID, LEVELS)", "np.interp(<fS>, [0, 1, 3], <fs>, left=<f>)",
        "np.heaviside(<fS>, 0.5)", "(<fS> if <b> else <fS>)", "GRID[<iS>]", "<fs>[<iS> % 3]",
        "<fn>[<iS>]",
    ],
    "i": [
        "(<iS> + <iS>)", "(<iS> - <b>)", "(<iS> * <i>)", "(<iS> // 2)", "(<iS> % 3)",
        "(<iS> % -3)", "(<iS> // <i>)", "(<iS> & 6)", "(<iS> ^ <i>)", "(~<iS>)", "(<iS> >> 1)",
        "(<iS> << 2)", "(<iS> ** 2)", "np.maximum(<iS>, <i>)", "np.where(<bS>, <i>, <iS>)[()]",
        "abs(<iS>)", "np.searchsorted(GRID, <fS>)", "np.searchsorted([0, 1, 2], <fS>, 'right')",
        "np.digitize(<fS>, GRID[::-1])", "(<bS> * 2)",
        "((<iS> * 1103515245 * 65539 + 1) % 2**31 % 5)",
    ],
    "b": [
        "(<fS> > <x>)", "(<xS> <= <fS>)", "(<iS> == <i>)", "(<fS> != <fS>)", "(<bS> & <bS>)",
        "(<bS> | <b>)", "(<bS> ^ <bS>)", "np.logical_not(<xS>)", "np.isnan(<fS>)",
        "np.isfinite(<fS>)", "np.isclose(<fS>, <f>)", "np.add(<bS>, <bS>)",
    ],
}  # fmt: skip
# For any kind, K.
ANY_KIND = {
    "": [
        "<Ks>[<i>]", "<Kn>[<i>]", "<Kq>[<i>, <i>]", "<Km>[<i>][<i>]", "<Kn>[-1]", "<KA>.max()",
        "np.min(<KA>)", "[<K>, <K>, <K>][<i>]", "<Kn>[<i>:][0]", "<Kn>[<bn>].max()",
    ],
    "s": [
        "np.array([<K>, <K>, <K>])", "<Ks>[::-1]", "<Kq>[<i>]", "<Kq>[:, <i>]", "<Km>[<i>]",
        "<Km>.max(axis=0)", "np.roll(<Ks>, <i>)", "np.sort(<Ks>)", "np.full(3, <K>)",
        "np.concatenate([<Ks>[1:], [<K>]])", "np.diag(<Kq>)", "<Kn>[[0, -1, 1]]",
    ],
    "q": ["<Kq>.T", "np.array([<Ks>, <Ks>, <Ks>])", "np.diag(<Ks>)", "<Km>[<is>]"],
    "n": [
        "<Kn>[::-1]", "<Km>[:, <i>]", "<Km>.min(axis=1)", "np.roll(<Kn>, <i>)", "np.full(m.n, <K>)",
        "np.append(<Kn>[1:], <K>)", "np.concatenate([<Kn>[<i>:], <Kn>])[: m.n]", "<Km>.T[1]",
        "np.array([<Kn>[k - 1] for k in range(m.n)])", "<Km>.ravel()[::3]",
    ],
    "m": [
        "<Km>[::-1]", "np.column_stack([<Kn>, <Kn>, <Kn>])", "<Km>[:, [2, 0, 1]]",
        "np.array([<Kn>, <Kn>, <Kn>]).T", "<Km>.reshape(3, -1).T",
    ],
}  # fmt: skip
OWN = {
    "f": [
        "np.sum(<fA>)", "np.mean(<xA>)", "(<fs> @ <xs>)", "np.dot(<fn>, <xn>)", "min(<f>, <f>)",
        "max(<fs>)", "float(<x>)", "digest(<xn>[<i>:<i>])", "digest(<xs>[<i>:])",
        "digest(<xn>[<i>::-2])", "digest(<xn>[1:<i>:2])", "<fn>[<bn>].sum()", "<fs>[<bs>].mean()",
        "<fm>[<bm>].sum()", "sum(x for x in <fn> if x > <f>)", "max(x * 2 for x in <fs>)",
        "digest(np.diff(<xn>))", "digest(np.cumsum(<xs>))", "np.linalg.norm(<fs>, 1)",
        "digest(<fn>[:, None] - <fn>[None, :])", "np.median(<fs>)", "(<f> or <f>)",
        "min((x for x in <fs> if x > 0), default=9.0)", "digest(np.var(<fq>, axis=1) > 100.3)",
    ],
    "i": [
        "int(<f>)", "math.floor(<f>)", "round(<f>)", "np.sum(<bA>)", "np.sum(<iA>)", "len(<xn>)",
        "np.argmin(<xs>)", "np.argmax(<xn>)", "np.count_nonzero(<xA>)", "len(<fn>[<bn>])",
        "((<f> > 0) + (<f> > 1) + 0)", "len(<fn>[<i>:<i>])", "sum(k for k in range(<i>, 4, 2))",
    ],
    "b": [
        "np.any(<bA>)", "<bA>.all()", "(not <x>)", "(<b> and <b>)", "(0 < <f> < 3)",
        "(<i> in <is>)", "any(x > <f> for x in <fn>)", "bool(<x>)",
    ],
    "fs": ["(<fq> @ <fs>)", "np.cross(<fs>, <is>)", "<fm>[<bn>].sum(axis=0)", "(<fn> @ <fm>)"],
    "is": ["np.clip(<fs>, -9, 9).astype(float).round().astype(bool).astype(int)"],
    "bs": ["(~<bs>)", "(<bs> + <bs>)", "<bm>.any(axis=0)"],
    "fq": ["(<fq> * <fs>)", "(<fq> @ <fq>)", "(<fm>.T @ <fm>)"],
    "fn": ["(<fm> @ <fs>)", "np.sum(<fm>, axis=-1)", "np.linspace(0, <f>, m.n)"],
    "in": ["<bn>.astype(int)", "np.argmax(<fm>, axis=1)"],
    "bn": ["(~<bn>)", "(<bn> * <bn>)"],
    "fm": ["(<fm> * <fn>[:, None])", "(<fm> - <fs>)", "np.cross(<fm>, <fs>)", "(<fm> @ <fq>)"],
}  # fmt: skip

# [T] is a name of that type.
STATEMENTS = [
    "[f] = <f>", "[f] += <x>", "[i] = <i> % 7 - 3", "c = <b>", "a, b = b, a", "[fs] = <fs> + 0",
    "[fs] += <xs>", "[fs][<i>] = <x>", "[fs][<i>] -= <f>", "[fs][<i>:] = <f>",
    "[fs][:2] = <fs>[1:]",
    "[fs][<bs>] = <f>", "v[bv] *= 2", "v[bv] = w[bv]", "[fs][<is> % 3] = <fs>", "iv[<i>] = <i> / 2",
    "bv[<i>] = <x>", "iv += 1", "q[<i>, <i>] = <f>", "q[<i>] = <fs>", "q[<i>][1] = <f>",
    "q[:, <i>] += <fs>", "q.T[0] = <fs>", "w = q[<i>]", "w = v", "v, w = w, v", "w = v[::-1]",
    "[fs] = bump([fs], <f>)", "np.add.at([fs], <is> % 3, <f>)", "[fn] = <fn> + 0", "[fn] *= <f>",
    "[fn][<i>] = <x>", "[fn][1:-1] = <fn>[2:]", "[fn][<i>:<i>] = <f>", "[fn][::2] += <f>",
    "[fn][<bn>] = <f>", "u[bu] = z[bu] + 1", "[fn][[0, -1]] = <f>", "iu[<i>] = <i> / 2",
    "bu = <bn> & True", "p[<i>] = <fs>", "p[:, <i>] = <fn>", "p[<i>, <i>] += <f>", "p[<bn>] = <fs>",
    "p[<bm>] = <f>", "p -= <fs>", "u, z = z, u", "[fn][:] = [fn][::-1]",
]  # fmt: skip
IN_HANDLERS = [
    "m.d = <f>", "m.d += 1", "m.s[<i>] = <f> > 0", "m.s = np.sign(<bs> - 0.5)", "m.e[<i>] = <f>",
    "m.e = <fn> + 0", "m.e[<bn>] = <f>", "m.e[::-1] = m.e", "m.k = <i> / 2", "m.e[1:] += <f>",
    "old = m.e; m.e = <fn> + 1; z = old - m.e", "z = u", "w = p[<i>]", "[fn] = bump([fn], <f>)",
    "[fn][<in> % 4] = <fn>", "z = u[::-1]",
]  # fmt: skip


class Writer:
    def __init__(self, seed, is_handler):
        self.random, self.is_handler = random.Random(2 * seed + is_handler), is_handler
        self.pick = self.random.choice

    def filled(self, template, depth, kind="", shape=""):
        def operand(match):
            own = {"x": self.pick("ffib"), "K": kind}.get(match[1], match[1])
            return self.value(
                own, {"S": shape, "A": self.pick("sqnm")}.get(match[2], match[2]), depth
            )

        text = re.sub(r"\[([fib][sqnm]?)\]", lambda m: self.pick(NAMES[m[1]]), template)
        return re.sub(r"<([fibxK])([sqnmSA]?)>", operand, text)

    def value(self, kind, shape, depth):
        name = kind + shape
        if depth <= 0 or self.random.random() < 0.25:
            return self.pick(NAMES.get(name, []) * 3 + LEAVES.get(name, []))
        groups = [ELEMENTWISE[kind], ANY_KIND[shape], OWN.get(name) or ELEMENTWISE[kind]]
        return self.filled(self.pick(self.pick(groups)), depth - 1, kind, shape)

    def statement(self, depth, in_loop):
        kind = self.pick(["simple"] * 3 + ["if", "else", "exit", "for"]) if depth else "simple"
        test = f"if {self.value('b', '', 1)}:"
        if kind == "simple":
            template = self.pick(STATEMENTS + IN_HANDLERS * self.is_handler)
            return [self.filled(template, self.pick([0, 1, 1, 2]))]
        if kind == "exit":
            return [
                test,
                " " + self.pick(["return np.ones(4) * a", *["break", "continue"] * in_loop]),
            ]
        if kind == "for":
            loops = ["for b in v", "for j in range(2)", "for j, b in enumerate(w)"]
            loops += (
                ["for j in range(i)", "for a in m.u", "for j in range(-1, 2 - i)"]
                * 2
                * self.is_handler
            )
            return [f"{self.pick(loops)}:", *self.block(depth - 1, True)]
        otherwise = ["else:", *self.block(depth - 1, in_loop)] if kind == "else" else []
        return [test, *self.block(depth - 1, in_loop), *otherwise]

    def block(self, depth, in_loop=False):
        count = self.pick([1, 2, 3])
        return [f" {line}" for _ in range(count) for line in self.statement(depth, in_loop)]

    def write(self, name):
        kinds = [(self.pick("ffib"), self.pick(["", "", *"sqnm"])) for _ in range(3)]
        results = [f"digest({self.value(*kind, self.pick([1, 2, 3]))})" for kind in kinds]
        body = self.block(2)
        used = dict.fromkeys(
            re.findall(r"\b(?:[abcijvwquzp]|[ib][uv])\b(?!\.[a-z]\b)", "\n".join(body))
        )
        results.append(" + ".join(f"{k + 1} * digest({x})" for k, x in enumerate(used)) or "0")
        start = [f" {line}" for line in START.strip().splitlines()]
        lines = [f"def {name}(m):", *start, *body, f" return np.array([{', '.join(results)}])"]
        return "\n".join(lines) + "\n"
