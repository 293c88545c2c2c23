import math

import pytest

from pyretqss import ir
from pyretqss.frontends.modelica import load, outline
from pyretqss.ir.traversal import walk

DECAY = """
    model Decay
        parameter Integer id = 0;
        parameter Real rate = 1, half = rate / 2, axis[2] = {1, 2};
        Real x(start = 1), y[2] = axis * id;
    equation
        der(x) = -2 * half * x;
    end Decay;
"""
CELLS = f"{DECAY} parameter Integer N = 3; Decay cell[N](id = 1:N, each rate = 2);"


def named(model, name):
    return next(variable for variable in model.variables if variable.name == name)


def test_modifiers_reach_each_component(ends_with):
    model = f"""{DECAY}
        Decay a[2](rate = {{1, 2}}, x(start = {{3, 4}}), id = {{1, 10}}, each axis = {{5, 6}});
        Decay b(x.start = 5, final rate = a[2].half);
        Real total = sum(a.x) + b.x;
    """
    first, second = math.exp(-1), math.exp(-2)
    ends_with(model, {"a.y": [5, 6, 50, 60], "total": 8 * first + 4 * second})


def test_arrays_of_components_nest(ends_with):
    model = f"""{DECAY}
        model Row parameter Integer first; Decay cell[2](id = first:first + 1); end Row;
        Row row[2](first = {{10, 20}}, each cell(each axis = {{1, 0}}));
        Real picked[2, 2] = row.cell.y[1];
    """
    ends_with(model, {"picked": [10, 11, 20, 21]})


def test_the_model_does_not_depend_on_its_size(flatten):
    def nodes(model):
        parts = (model.setup, model.derivatives, model.algebraics)
        return [repr(node) for node in walk(parts) if isinstance(node, ir.Expr)]

    small, large = flatten(CELLS), flatten(CELLS, N=1_000_000)
    assert nodes(small) == nodes(large)
    assert not named(large, "N").is_fixed
    assert len({part.loops for part in (*large.derivatives, *large.algebraics)}) == 1


def test_what_all_components_share_is_stored_once(flatten, ends_with):
    model = flatten(CELLS)
    assert named(model, "cell.rate").dims == named(model, "cell.half").dims == ()
    assert named(model, "cell.id").role is ir.Role.ALGEBRAIC
    ends_with(CELLS, {"cell.x": [math.exp(-3)] * 3, "cell.id": [1, 2, 3]}, {"cell.rate": 3})


@pytest.mark.parametrize("override", [{"cell[2].rate": 0}, {"cell.rate": [2, 0, 2]}])
def test_one_component_can_still_be_set_apart(override, ends_with):
    ends_with(CELLS, {"cell.x": [math.exp(-2), 1, math.exp(-2)]}, override)


def test_one_component_s_array_can_be_set_apart(ends_with):
    ends_with(CELLS, {"cell.y": [1, 2, 0, 10, 3, 6]}, {"cell[2].axis": [0, 5]})


def test_extends_and_redeclare(ends_with):
    model = """
        package Water constant Real density = 1; function mass input Real v;
            output Real m = density * v; end mass; end Water;
        package Oil = Water(density = 0.8);
        partial model Source Real y; end Source;
        model Flat extends Source; parameter Real level = 1; equation y = level; end Flat;
        model Ramp extends Source; equation y = 5 * time; end Ramp;
        model Tank
            replaceable package Medium = Water;
            replaceable Flat source constrainedby Source;
            parameter Real gain = 1;
            Real m = gain * Medium.mass(source.y);
        end Tank;
        model Big extends Tank(gain = 10, source.level = 2); end Big;
        model M
            Big a; Big b(gain = 3, redeclare package Medium = Oil);
            Tank c(redeclare Ramp source);
        end M;
    """
    ends_with(model, {"a.m": 20, "b.m": 4.8, "c.m": 5})


def test_inner_outer_records_and_conditional_components(ends_with):
    model = """
        record Air parameter Real wind[2] = {1, 2}; parameter Real drag = 3; end Air;
        model Leaf outer Air air; Real x[2] = air.drag * air.wind; end Leaf;
        model Tree Leaf leaf[2]; end Tree;
        type Metres = Real(unit = "m", start = 7); type Vector = Metres[2];
        parameter Boolean extra = false;
        parameter Air storm(wind = {10, 20});
        inner Air air = storm;
        Tree tree;
        Leaf absent if extra;
        Vector still;
    equation
        der(still) = {0, 0};
    """
    ends_with(model, {"tree.leaf.x": [30, 60, 30, 60], "still": [7, 7]})


def test_a_variable_keeps_what_the_model_says_of_it(flatten):
    model = flatten("""
        "A tank" input Modelica.SIunits.Velocity u = 2 "Inflow"; output Real y = u;
        model Part input Real u; output Real y = u; end Part; Part part(u = u);
        annotation(experiment(StartTime = 1, StopTime = 2 * 3, Tolerance = 1e-5, Interval = 0.5));
    """)
    u = named(model, "u")
    assert (u.role, u.unit, u.description) == (ir.Role.INPUT, "m/s", "Inflow")
    assert [variable.name for variable in model.variables if variable.is_output] == ["y"]
    assert model.description == "A tank"
    assert model.experiment == ir.Experiment(1, 6, 0.5, False, None, (1e-5,))


def test_packages_on_disk(write, tmp_path, monkeypatch):
    write("package Lib extends Lib.Look.Plain; constant Real k = 2; end Lib;", "Lib/package.mo")
    write(
        "within Lib; package Look class Plain extends Modelica.Icons.Any; end Plain; end Look;",
        "Lib/Look.mo",
    )
    write("within Lib; package Parts end Parts;", "Lib/Parts/package.mo")
    write("within Lib.Parts; model Gain Real y = k; end Gain;", "Lib/Parts/Gain.mo")
    write("this is never read", "Lib/Parts/Damaged.mo")
    write("package Far constant Real c = 3; end Far;", "far/Far 1.2/package.mo")
    main = write(
        "within Lib; model Main import F = Far; import Lib.Parts.{Gain}; Gain g; Real z = F.c;"
        "end Main;",
        "Lib/Main.mo",
    )
    monkeypatch.setenv("MODELICAPATH", str(tmp_path / "far"))
    model = load(main)
    assert [equation.value for equation in model.algebraics] == [ir.Constant(2), ir.Constant(3)]
    assert model.files[0] == main and tmp_path / "Lib/Parts/Gain.mo" in model.files
    assert model.packages["Lib"] == tmp_path / "Lib"
    assert (outline(main).name, outline(main).file) == ("Lib.Main", tmp_path / "Lib/package.mo")


def test_the_main_model_of_a_package_is_the_one_with_an_experiment(write):
    path = write(
        "package P model A annotation(experiment(StopTime = 4)); end A; model B end B; end P;",
        "P.mo",
    )
    assert load(path).name == "A"


def test_an_outline_needs_no_flattening(write):
    found = outline(
        write("""
            extends Unknown.Base; Modelica.Electrical.Analog.Basic.Resistor r; parameter Real T = 3;
        equation connect(r.p, r.n); annotation(experiment(StopTime = T));
        """)
    )
    assert (found.name, found.is_classic, found.experiment.stop_time) == ("M", False, 3)


def test_a_long_table_is_data(flatten, ends_with):
    rows = ";".join(f"{k}, {k * k}" for k in range(1, 201))
    model = f"parameter Real table[:, 2] = [{rows}]; Real y[2] = table[integer(30 * time) + 1];"
    assert flatten(model).setup[0].body == ()
    ends_with(model, {"y": [31, 961]})
    ends_with(model, {"y": [31, 5]}, {"table[31,2]": 5})


def test_a_replacement_keeps_the_modifiers_of_what_it_replaces(ends_with):
    model = """
        model A parameter Real p = 1, q = 1; Real y = p * q; end A;
        model B extends A(q = 10); end B;
        model Holder
            replaceable A a(p = 2);
            replaceable A b(q = 5) constrainedby A(p = 3);
            replaceable model Kind = A(p = 4, q = 7);
            Kind c;
        end Holder;
        Holder plain;
        Holder other(redeclare B a, redeclare B b, redeclare model Kind = B(q = 100));
    """
    ends_with(model, {"plain.b.y": 15, "other.a.y": 20, "other.b.y": 30, "other.c.y": 400})


def test_an_evaluated_parameter_chooses_its_branch_before_the_run(flatten, ends_with):
    model = """
        parameter Integer way = 1 annotation(Evaluate = true);
        parameter Integer other = 1 annotation(Evaluate = false);
        discrete Real x(start = 0), half;
    algorithm
        when time > 0.5 then
            if way == 2 then half := 10; x := 2 * half; elseif other == way then x := 10; end if;
        end when;
    """
    flat = flatten(model)
    assert named(flat, "way").is_fixed and not named(flat, "other").is_fixed
    ends_with(model, {"x": 10})
    ends_with(model, {"x": 20}, {"way": 2})
