"""What is wrong, or outside the subset, is refused by name and line."""

import re

import pytest

import pyretqss
from pyretqss.errors import ModelError

OMC = "--backend openmodelica"
PIN = "connector Pin Real v; flow Real i; end Pin;"
F = "function f input Real a; input Real v[2] = {1, 2}; output Real b = a; end f;"

# The fault is on the model's second line.
CASES = {
    "Real x\nReal y;": "syntax error: unexpected 'Real'; expected ';'",
    "\nReal x = 1 $;": "syntax error: unexpected '\\$'",
    '\nString s = "open;': "a string is not closed",
    "\nmodel A end B;": "model A is closed by 'end B'",
    "\nReal x = 1e999;": "too large",
    "\nReal x = " + "(" * 500 + "1" + ")" * 500 + ";": "nested more than",
    "Real speed = 1;\nReal x = sped;": "unknown variable sped; did you mean speed",
    "\nReal x = sine(1);": "unknown function sine; did you mean sin",
    "\nRetQSS.Wolrd w;": "unknown class RetQSS.Wolrd; did you mean World",
    "import Lost.*;\nReal x = found;": "the import Lost on line 1 was not found",
    "\nModelica.Blocks.Sources.Step step;": f"unknown class Modelica.Blocks.Sources.Step.*{OMC}",
    "Real x = 1;\nReal x = 2;": "x is declared twice",
    "\nReal x(strat = 1);": "x has no strat; did you mean start",
    "model A final parameter Real p = 1; end A;\nA a(p = 2);": "p is final",
    "\nmodel A extends A; end A; A a;": "extends itself",
    '/* ( */ String s = "' + "(" * 500 + '";\nReal x = ' + "{" * 500: "nested more than",
    "\nmodel A A a; end A; A a;": "nested more than",
    "partial model A end A;\nA a;": "is partial",
    "model A outer Real g; end A;\nA a;": "outer g has no inner component",
    "Real a, b; equation\nconnect(a, b);": "a is not a connector",
    PIN + "connector Q Real v; end Q; Pin p; Q q; equation\nconnect(p, q);": "only one has i",
    PIN + "Pin p[2], q; equation\nconnect(p, q);": "cannot be connected",
    PIN + "Pin p[2]; Integer k = 1; equation\nconnect(p[k], p[2]);": "known before the run",
    PIN + "Pin p, q; equation\n"
    "if time > 1 then connect(p, q); end if;": "connect can stand in an if-equation only",
    "connector S Real p; flow Real m; stream Real h; end S; S a, b; equation\n"
    "connect(a, b);": f"stream variables.*{OMC}",
    "\nReal x = delay(time, 1);": f"delay.*{OMC}",
    "Real a, b; equation der(a) = 1; der(b) = 2;\na = b;": f"index reduction.*{OMC}",
    "Real x, y, u, v, f; equation der(x) = u; der(y) = v; der(u) = -f * x; der(v) = -f * y - 1;\n"
    "x ^ 2 + y ^ 2 = 1;": f"constrains x, y.*needs index reduction.*{OMC}",
    "parameter Integer n = 3; Real a[n]; equation\na = cat(1, {a[n]}, a[1:n - 1]);": "singular",
    "parameter Integer n = 3; Real a[n]; equation\nones(n, n) * a = ones(n);": "singular",
    "parameter Integer n = 50; Real a[n]; equation\na = cos(ones(n, n) * a);": f"too large.*{OMC}",
    "Boolean a, b; equation\na = not b; b = a and time > 1;": "loop joins a, b.*use pre",
    "operator record C Real re; end C; C a(re = 1);\nC b = a + a;": f"operator record M.C.*{OMC}",
    "function g input Real a;\noutput Real v[:]; algorithm v := cat(1, v, {a}); end g;"
    "Real x = sum(g(1));": "arrays that grow",
    "\nString s = String(1, significantDigits = 2);": "the options of String",
    "\nInteger n = mod(123456789012 * 123456789012, 7);": "an Integer overflows",
    "Real a = 1; equation\na = 2;": "too many equations",
    "Real a = 1;\nReal b;": "none determines b",
    "\nReal a[3]; equation a[1] = 1;": "none determines 2 of the elements of a",
    "Real a[3]; equation\na[4] = 1;": "the index 4 is outside a, whose size is 3",
    "parameter Integer n = 3; Real a[n]; equation\na[2:n + 1] = ones(n);": "index 4 is outside",
    "\nReal a[3] = {1, 2};": "sizes differ: 3 and 2",
    "\nReal a = {1, 2};": "a has 0 dimensions",
    "\nReal a[2] = {1, 2} + 1;": "need '.\\+'",
    '\nparameter Integer n = "";\nReal a[n];': "n is an Integer, but is given a String",
    "\nReal a[-1];": "cannot have the size -1",
    "Integer n = 2;\nReal a[n];": "must be a parameter",
    "\nInteger n = 1.5;": "round it with integer",
    "Integer n; equation\nn = time;": "round it with integer",
    "\nBoolean b = 1;": "b is a Boolean, but is given an Integer",
    "\nReal x = if 1 then 2 else 3;": "expected a Boolean",
    '\nReal x = 2 * "a";': "expected a number",
    "Real a[2] = {1, 2};\nReal x = a[1.5];": "not an Integer",
    "\nparameter Real p;": "p has no value",
    "\nparameter Real p = q, q = p;": "p, q depend on each other",
    "\nparameter Real p = p + 1;": "depends on itself",
    "Real x = time;\nparameter Real p = x;": "cannot depend on the variable x",
    "Real x; equation\nx := 1;": "an equation has '='",
    "Real x; equation der(x) = 1;\nreinit(x, 0);": "reinit can stand only inside 'when'",
    "Real x = 1; equation when time > 1 then\nreinit(x, 0); end when;": "reinit takes a state",
    "Real x; equation der(x) = 1; when x > 1 then\nx = 0; end when;": "change it with reinit",
    "Integer n; equation when time > 1 then\nn = n + 1; end when;": "use pre",
    "Real a, b; equation when time > 1 then\na = b; b = a; end when;": "loop joins a, b",
    "Real x; equation when time > 1 then\nwhen time > 2 then x = 1; end when; end when;": "'when'",
    "Real a; equation when time > 1 then a = 1; end when;\n"
    "when time > 2 then a = 2; end when;": "two when-equations assign a",
    "Real x; equation\nif time > 1 then x = 1; end if;": "unequal numbers of equations",
    "Real x(fixed = true); initial equation\nx = 1; equation der(x) = 1;": "too many initial",
    "initial algorithm\nbreak;": "'break' cannot stand here",
    "initial algorithm\nfor i in 1:20 loop i := 2; end for;": "left side must be a variable",
    "parameter Real p = 1; initial algorithm\np := 2;": "p has a value already",
    "Real y = time; initial algorithm\ny := 2;": "y has an equation",
    F + "\nReal x = f();": "needs a value for its input a",
    F + "\nReal x = f(1, c = 2);": "has no input c",
    F + "\nReal x = f(1, {1, 2, 3});": "sizes differ",
    F + "\nReal x = f(true);": "a of M.f is a Real, but is given a Boolean",
    F + "Real x, y; equation\n(x, y) = f(1);": "gives 1 result, not 2",
    "function g input Real a; output Real b; algorithm\na := 1; end g; Real x = g(1);": "an input",
    "function g input Real v[:]; output Real b; algorithm for k in 1:20 loop\n"
    "b := g(v[1:k]); end for; end g; Real x = g(ones(20));": "size changes as statements run",
    'function g output Real b;\nexternal "FORTRAN 77"; end g; Real x = g();': "FORTRAN",
    "model P extends RetQSS.Particle; equation der(velocity) = zeros(3); end P;"
    "inner RetQSS.World world;\nP p[2];": "needs its own id",
    "model P extends RetQSS.Particle; equation der(velocity) = zeros(3); end P;"
    "inner RetQSS.World world; P a;\nP b;": "a and b both have a particle with id 1",
    "\nannotation(experiment(Tolerance = -1));": "Tolerance must be a number",
}


@pytest.mark.parametrize("text", CASES, ids=CASES.values())
def test_a_fault_is_named_with_its_line(text, flatten):
    with pytest.raises(ModelError, match=rf"M\.mo:2: .*{CASES[text]}"):
        flatten(text)


def test_a_final_parameter_cannot_be_set(flatten):
    with pytest.raises(ModelError, match="p is final"):
        flatten("final parameter Real p = 1;", p=2)


def test_a_size_must_be_set_to_a_number(flatten):
    with pytest.raises(ModelError, match=re.escape("n takes a whole number, not 'many'")):
        flatten("parameter Integer n = 1; Real x[n] = zeros(n);", n="many")


@pytest.mark.parametrize(
    "text",
    [
        "function f input Real x[:]; output Real y = f(cat(1, x, {1})); end f; Real x = f({1});",
        "parameter Integer n = 100000; function f input Integer n; output Real y[n]; end f;"
        "Real x[n] = f(n);",
        "model A0 Real x = 1; end A0;"
        + "".join(f"model A{i + 1} A{i} a, b, c; end A{i + 1};" for i in range(30))
        + "A30 a;",
    ],
    ids=["endless specialising", "long result", "exponential components"],
)
def test_a_model_that_would_expand_without_end_is_refused(text, flatten, monkeypatch):
    monkeypatch.setattr("pyretqss.frontends.modelica.values.context.WORK_LIMIT", 30_000)
    with pytest.raises(ModelError, match=r"M\.mo:1: .*(nested|limit|expands)"):
        flatten(text)


def test_a_sample_takes_parameters(flatten):
    body = "Real dt = {}; Integer n; equation when sample(0, dt) then n = pre(n) + 1; end when;"
    flatten(body.format("0.1"))
    with pytest.raises(ModelError, match=r"M\.mo:1: sample takes parameters"):
        flatten("input Real rate = 1;" + body.format("1 / rate"))


def test_worlds_that_share_their_random_numbers_say_so(simulate):
    model = """
        model Room
            inner RetQSS.World world; Real x[3](each fixed = false);
        initial algorithm x := RetQSS.Volumes.randomPoint(world.handle, 0, 0);
        equation der(x) = zeros(3);
        end Room;
        Room a, b;
    """
    with pytest.warns(pyretqss.PyretqssWarning, match="two worlds have the same seed"):
        simulate(model)
    result = simulate(model, {"b.world.seed": 1})
    assert (result["a.x"][0] != result["b.x"][0]).all()
