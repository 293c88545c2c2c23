import contextlib
import math

import pytest

from pyretqss import Mesh
from pyretqss.errors import ModelError, SimulationError

COMPILED = {"backend": "qss"}


def test_standard_functions_and_objects_in_c(write, ends_with):
    write("double scaled(double x, int n);", "Lib/Resources/Include/scaled.h")
    write("double scaled(double x, int n) { return x * n; }", "Lib/Resources/Source/tools.c")
    write("static double cubed(double x) { return x * x * x; }", "Lib/More/cubed.c")
    write(
        """
        #include <stdlib.h>
        #include <string.h>
        void stats(const double *x, size_t n, double *total, int *count) {
            *total = 0;
            for (size_t i = 0; i < n; i++) *total += x[i];
            *count = (int)n;
        }
        void *open_counter(const char *name) {
            int *counter = malloc(sizeof *counter);
            *counter = (int)strlen(name);
            return counter;
        }
        void close_counter(void *counter) { free(counter); }
        int next_count(void *counter) { return ++*(int *)counter; }
        """,
        "beside.c",
    )
    write(
        r"""
        package Lib
            function scaled input Real x; input Integer n; output Real y;
            external "C" annotation(Include = "#include \"scaled.h\"", Library = "tools");
            end scaled;
            pure function cube input Real x; output Real y;
            external "C" y = cubed(x) annotation(
                Include = "#include \"cubed.c\"", IncludeDirectory = "modelica://Lib/More");
            end cube;
        end Lib;
        """,
        "Lib/package.mo",
    )
    model = """
        function erf input Real x; output Real y; external "C"; end erf;
        function stats input Real x[:]; output Real total; output Integer count;
        external "C"; end stats;
        class Counter
            extends ExternalObject;
            function constructor input String name; output Counter counter;
            external "C" counter = open_counter(name); end constructor;
            function destructor input Counter counter;
            external "C" close_counter(counter); end destructor;
        end Counter;
        impure function next input Counter counter; output Integer n;
        external "C" n = next_count(counter); end next;
        parameter Integer n = 20;
        Counter counters[2] = {Counter("abc"), Counter("")};
        Real x, e = erf(time), total; Integer count, drawn;
    equation
        der(x) = Lib.scaled(Lib.cube(time), 4);
    algorithm
        when time > 0.5 then
            (total, count) := stats({2 * i for i in 1:n});
            count := count + integer(stats({1, 2, 3}) + Lib.scaled(1, 0));
            drawn := 10 * next(counters[1]) + next(counters[1]) + 100 * next(counters[2]);
        end when;
    """
    expected = {"x": 1, "e": math.erf(1), "total": 420, "count": 26, "drawn": 145}
    ends_with(model, expected, **COMPILED)


def test_classic_functions_take_whole_arrays_and_text(write, ends_with):
    write("double weigh(double *x, double *w, int n, const char *how, double *last);", "tools.h")
    write(
        """
        #include "tools.h"
        double weigh(double *x, double *w, int n, const char *how, double *last) {
            double total = 0;
            for (int i = 0; i < n; i++) total += x[i] * w[i];
            *last = x[n - 1] + 0.25;
            return how[0] == '-' ? -total : total;
        }
        """,
        "tools.c",
    )
    write(
        r"""
        package tools
            function weigh
                input Real x[1]; input Integer w; input Integer n; input String how;
                output Real total; output Integer last;
            external "C" total = weigh(x, w, n, how, last)
                annotation(Library = "tools", Include = "#include \"tools.h\"");
            end weigh;
        end tools;
        """,
        "tools.mo",
    )
    model = """
        import retQSS; import tools;
        constant Integer N = 3; Real x[N]; discrete Integer w[N](start = 0.5), total, last;
    equation
        for i in 1:N loop der(x[i]) = 2 * i; end for;
    algorithm
        when time > 0.5 then (total, last) := weigh(x, w, N, "-"); end when;
    """
    ends_with(model, {"total": -3, "last": 3.25}, **COMPILED)


def test_a_uri_must_name_a_package(flatten):
    with pytest.raises(ModelError, match=r"M\.mo:1: modelica://Lost/C names the package Lost"):
        flatten(
            'function f output Real y; external "C" '
            'annotation(IncludeDirectory = "modelica://Lost/C"); end f; Real x = f();'
        )


def test_a_library_in_cpp_is_named(write, flatten):
    write("", "rules.cpp")
    with pytest.raises(ModelError, match=r"M\.mo:1: rules\.cpp is C\+\+"):
        flatten(
            'function f output Real y; external annotation(Library = "rules"); end f; Real x = f();'
        )


MAPPING_C = r"""
#include <stdlib.h>
#include <string.h>
#include "ModelicaUtilities.h"
struct inner { int n; };
struct point { double x; int flag; struct inner in; const char *name; };
int pick(const int *table, int k) { return table[k]; }
double mixed(double x, int k, double two, int yes, int color) { return x + k + two + yes + color; }
int truth(int *many) { many[0] = 7; many[1] = 0; return -4; }
double work(double x, double *room, size_t n) { room[n - 1] = x; return room[n - 1] + (double)n; }
void add_to(double x, double *y) { *y += x; }
const char *copy(const char *text) { char *c = ModelicaDuplicateString(text); *c = 'X'; return c; }
int letters(const char **texts, size_t n) { return (int)strlen(texts[n - 1]) + (*texts[0] == 'X'); }
int too_much(void) { return !ModelicaAllocateStringWithErrorReturn((size_t)-1 / 2); }
struct point moved(const struct point *p) {
    return (struct point){p->x + p->in.n, 5 * p->flag, {(int)strlen(p->name)}, "moved"};
}
void spread(const struct point *from, size_t n, struct point *to, size_t m) {
    for (size_t k = 0; k < m; k++) { to[k] = from[n - 1 - k]; to[k].x *= 2; }
}
double second(const double *a) { return a[1]; }
void turn_(const char *how, const double *a, const int *rows, double *b, int *code, size_t length) {
    for (int k = 0; k < 6; k++) b[k] = a[k] * (k + 1);
    *code = *rows + (*how == 'N') * 10 + 100 * (int)length;
}
"""
MAPPING = """
    type Color = enumeration(red, green);
    record Inner Integer n; end Inner;
    record Point Real x; Boolean flag; Inner inside; String name; end Point;
    package Numbers constant Real two = 2; constant Integer row[2] = {8, 9}; end Numbers;
    constant Integer table[3] = {5, 6, 7};
    function pick input Integer k; output Integer y; external "C" y = pick(table, k); end pick;
    function other input Integer k; output Integer y;
    external "C" y = pick(Numbers.row, k); end other;
    function mixed input Real x; output Real y; protected constant Integer k = 2;
    external "C" y = mixed(x, k, Numbers.two, true, Color.green); end mixed;
    function truth output Boolean one; output Boolean many[2];
    external "C" one = truth(many); end truth;
    function work input Real x; output Real y; protected Real room[3]; external "C"; end work;
    function addTo input Real x; output Real y = 10; external "C" add_to(x, y); end addTo;
    function copy input String a; output String b; external "C"; end copy;
    function letters input String texts[:]; output Integer n; external "C"; end letters;
    function too_much output Integer n; external "C"; end too_much;
    function moved input Point p; output Point q; external "C"; end moved;
    function spread input Point a[:]; output Point b[2]; external "C"; end spread;
    function second input Real a[:, :]; output Real y;
    external "C" y = second(a) annotation(arrayLayout = "columnMajor"); end second;
    function turn input Real a[2, 3]; output Real b[2, 3]; output Integer code;
    external "FORTRAN 77" TURN("N", a, size(a, 1), b, code); end turn;
    function records
        output Real y[5];
    protected
        Point p = moved(Point(0.5, true, Inner(2), "abc")), two[2];
    algorithm
        two := spread({p, Point(4, false, Inner(1), "")});
        y := {p.x, if p.flag == true then 1 else 0, p.inside.n, two[1].x, letters({two[2].name})};
    end records;
    Integer picked = pick(2) + other(1), count = letters({copy("abc"), "four"}) + too_much(), code;
    Real sum = mixed(0.5), worked = work(0.25), added = addTo(1), fields[5] = records();
    Real column = second([1, 2; 3, 4]), turned[2, 3];
    Boolean one, many[2], alike = one == many[1];
equation
    (one, many) = truth();
    (turned, code) = turn([1, 1, 1; 2, 2, 2]);
"""


def test_every_type_reaches_c_as_the_specification_says(write, ends_with):
    write(MAPPING_C, "mapping.c")
    expected = {
        "picked": 16, "count": 6, "sum": 7.5, "worked": 3.25, "added": 11, "alike": 1,
        "many": [1, 0], "fields": [2.5, 1, 3, 8, 5], "column": 3, "code": 112,
        "turned": [1, 3, 5, 4, 8, 12],
    }  # fmt: skip
    ends_with(MAPPING, expected, **COMPILED)


OBJECTS_C = """
#include <stdio.h>
#include <stdlib.h>
static void note(const char *what, int k) {
    FILE *log = fopen(getenv("OBJECT_LOG"), "a");
    fprintf(log, "%s%d ", what, k);
    fclose(log);
}
void *make(int k, int after) {
    int *object = k == 13 ? NULL : malloc(sizeof k);
    if (object) note("+", *object = k);
    return object;
}
void drop(void *object) { note("-", *(int *)object); free(object); }
int number(void *object) { return *(int *)object; }
int color(int k) { return k; }
"""
OBJECTS = """
    class Handle extends ExternalObject;
        function constructor input Integer k; input Integer after = 0; output Handle h;
        external "C" h = make(k, after) annotation(
            Library = "objects", SourceDirectory = "modelica:/M/Code"); end constructor;
        function destructor input Handle h; external "C" drop(h); end destructor;
    end Handle;
    type Color = enumeration(red, green);
    function number input Handle h; output Integer n; external "C"; end number;
    function color input Integer k; output Color c; external "C"; end color;
    function use
        input Integer k; output Integer n;
    protected
        Handle a = Handle(3), b = Handle(k);
    algorithm
        n := number(b);
        assert(k <> 9, "nine");
        if k == 4 then return; end if;
        n := Integer(color(k));
    end use;
    parameter Integer k = 4;
    Handle late = Handle(2, number(early)), early = Handle(1);
    Integer n;
equation
    when time > 0.5 then n = use(k); end when;
"""


@pytest.mark.parametrize(
    ("k", "error"), [(4, None), (9, "nine"), (13, "null pointer"), (5, "no literal")]
)
def test_each_object_is_destroyed_once_and_last_first(write, simulate, monkeypatch, k, error):
    log = write("", "log.txt")
    write(OBJECTS_C, "Code/objects.c")
    monkeypatch.setenv("OBJECT_LOG", str(log))
    with pytest.raises(SimulationError, match=error) if error else contextlib.nullcontext():
        assert simulate(OBJECTS, {"k": k}, **COMPILED)["n"][-1] == 4
    inner = "" if k == 13 else f"+{k} -{k} "
    assert log.read_text().lstrip() == f"+1 +2 +3 {inner}-3 -2 -1 "


def test_a_mesh_is_named_by_a_uri_with_one_slash(write, ends_with):
    Mesh.box((2, 1, 1)).save(write("", "Resources/two.vtk"))
    model = """inner RetQSS.World world(meshFile = "modelica:/M/Resources/two.vtk");
        Integer n = RetQSS.Geometry.countVolumes(world.handle);"""
    ends_with(model, {"n": 2}, backend="python")


def test_a_record_with_an_array_is_refused(flatten):
    with pytest.raises(ModelError, match=r"M\.mo:1: the record .*R holds the array a"):
        flatten(
            "record R Real a[2]; end R; function f input R r; output Real y; external; end f;"
            "Real x = f(R({1, 2}));"
        )
