"""A whole model as C."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pyretqss import ir
from pyretqss.base.cache import digest
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.families import Family
from pyretqss.compiler.analysis.notifications import element_of
from pyretqss.compiler.analysis.plan import Plan
from pyretqss.compiler.c import (
    calls,
    expressions,
    meeters,
    particles,
    statements,
    thresholds,
    tolerances,
    variables,
)
from pyretqss.compiler.c.agents import FamilyCode
from pyretqss.compiler.c.externals import Externals
from pyretqss.compiler.c.frame import Frame, function
from pyretqss.compiler.c.task_code import bind_instance
from pyretqss.compiler.c.text import string_literal
from pyretqss.compiler.c.unit import Unit
from pyretqss.compiler.effects import PROPERTY_OWNERS, Access
from pyretqss.ir import algebra
from pyretqss.ir.traversal import walk
from pyretqss.queries.schema import Mode


@dataclass(frozen=True)
class Code:
    """`model` defines `rq_generated_model`; `externals` is the user's C and its wrappers."""

    name: str
    model: str
    externals: Externals


def _write_set_up(unit: Unit) -> None:
    with function(unit, "static void set_up(rq_worker *w)") as frame:
        program = unit.plan.program
        for world in {t.world.world for t in program.tasks if isinstance(t, tasks.Meeter)}:
            frame.out.line(f"rq_meetings_open({unit.context(world)}, {program.has_sensors:d});")
        statements.run_handler(frame, program.setup)
        tolerances.write_scales(frame)


def _write_start(unit: Unit, families: Sequence[FamilyCode]) -> None:
    program = unit.plan.program
    trackers = [
        c for family in families for c in family.codes if isinstance(c, particles.TrackerCode)
    ]
    own_meeters = [
        c for family in families for c in family.codes if isinstance(c, meeters.MeeterCode)
    ]
    meeters.write_meet(unit, own_meeters, trackers)
    with function(unit, "static void start(rq_worker *w)") as frame:
        statements.nested(frame, map(ir.Declare, program.hidden))
        for family in families:
            family.create(frame.fresh())
            family.for_each_agent(frame, "place")
        for world in sorted({code.task.world.world for code in trackers}):
            own = [code for code in trackers if code.task.world.world == world]
            frame.out.line(
                f"rq_follow_particles(w, {world}, {particles.write_motion(unit, world, own)});"
            )
        for body in program.starts:
            statements.run_handler(frame, body)
        for family in families:
            family.for_each_agent(frame, "start")
        if program.initial:
            statements.nested(frame, [ir.Assign(program.initial, algebra.TRUE)])


def _write_survey(unit: Unit, family: Family, read: Access, table: int) -> str:
    name = f"survey_{table}"
    with function(unit, f"static void {name}(rq_worker *w, void *data)") as frame:
        frame.out.line("const int64_t instance = *(int64_t *)data;")
        bind_instance(frame, family)

        def visit(outer: Frame, loops: Sequence[ir.Loop]) -> None:
            if loops:
                with expressions.looping(outer, loops[0]) as inner:
                    visit(inner, loops[1:])
            else:
                outer.out.line(
                    f"rq_table_add(w, {table}, "
                    f"{expressions.integer(outer, element_of(read))}, instance);"
                )

        visit(frame, read.loops)
    return name


def _shared_writes(plan: Plan) -> Iterable[Access]:
    """The writes to properties that several threads may make at once."""
    for family in plan.families:
        yield from family.accesses if family.is_island else ()
        for part in walk(tuple(member.task for member in family.members)):
            if isinstance(part, tasks.ParallelLoop) and part.is_independent:
                yield from plan.effects.of_statements(part.body)


def _write_link(unit: Unit) -> None:
    plan = unit.plan
    with function(unit, "static void link_up(rq_worker *w)") as frame:
        for (family, read), table in plan.notifier.tables.items():
            frame.out.line(
                f"rq_tables_survey(w, {family.number}, {_write_survey(unit, family, read, table)});"
            )
        written = {
            (access.holder, world, access.key): None
            for access in _shared_writes(plan)
            if access.is_property and access.mode is not Mode.READ
            for world in map(ir.WorldRef, range(plan.world_count))
            if access.world == world or not isinstance(access.world, ir.WorldRef)
        }
        for holder, world, name in written:
            assert name is not None
            context, key = unit.context(world.world), calls.key(frame, world, name, writes=True)
            frame.out.line(
                f"rq_world_prepare_property({context}, {PROPERTY_OWNERS[holder]}, {key});"
            )
            frame.out.line(f"rq_check(w, {context}, RQ_NO_SITE);")


def _write_upkeep(unit: Unit) -> None:
    with function(unit, "static void publish(rq_worker *w)") as frame:
        statements.run_handler(frame, unit.plan.program.publication)
    with function(unit, "static void tear_down(rq_worker *w)") as frame:
        made = [
            each.variable for each in walk(unit.plan.program.setup) if isinstance(each, ir.Declare)
        ]
        for variable in reversed(made):  # one may hold a pointer to one made before it
            if variable.destructor:
                element = tasks.any_element(variable)
                exists = algebra.op("!=", element, algebra.ZERO)
                body = algebra.when(exists, [ir.Evaluate(ir.Call(variable.destructor, (element,)))])
                with frame.block(f"if ({unit.array(variable)}.pointers)") as inner:
                    statements.nested(inner, algebra.in_loops(tasks.element_loops(variable), body))


def _table(kind: str, name: str, rows: Iterable[str], end: str = "{0}") -> str:
    """It has one more row than it needs, since C has no empty arrays."""
    lines = "".join(f"    {row},\n" for row in (*rows, end))
    return f"static const {kind} {name}[] = {{\n{lines}}};"


def generate(plan: Plan) -> Code:
    model = plan.program.model
    unit = Unit(plan, Externals(model.kernel_code))
    unit.thresholds = thresholds.find_relations(plan)
    families = [FamilyCode(unit, family) for family in plan.families]
    _write_set_up(unit)
    for family in families:
        family.write_act()
    for number in sorted(unit.swept_families):
        families[number].write_refresh()
    _write_start(unit, families)
    _write_upkeep(unit)
    readers = variables.Readers(unit)
    rows = [variables.row(unit, readers, each) for each in plan.variables]
    tables = [
        _table("rq_variable", "variables", rows),
        *(family.slot_table() for family in families),
        _table("rq_agent_type", "families", [family.row() for family in families]),
    ]
    _write_link(unit)
    sites = (
        f"{{{string_literal(place)}, {string_literal(subject)}}}" for place, subject in unit.sites
    )
    code = "\n".join(
        [
            '#include "engine/generated.h"',
            f"#define RQ_FORGET_TEXT(w) {'rq_arena_clear(&(w)->text)' if unit.makes_text else ''}",
            *unit.externals.prototypes,
            *(family.structure() for family in families),
            *unit.prototypes,
            *map(str, unit.parts),
            *tables,
            _table("char *const", "keys", map(string_literal, unit.keys), "NULL"),
        ]
    )
    counts = (
        len(plan.variables),
        len(families),
        plan.world_count,
        len(unit.keys),
        len(plan.notifier.tables),
    )
    description = (
        f"static const rq_model model = {{0x{digest(code)[:16]}u, {', '.join(map(str, counts))}, "
        f"{plan.first_event_order}, {int(plan.updates_cell_lists)}, "
        f"variables, families, keys, sites, "
        f"set_up, start, link_up, publish, tear_down}};\n"
        "RQ_EXPORT const rq_model *rq_generated_model(void) { return &model; }\n"
    )
    return Code(
        model.name,
        "\n".join([code, _table("rq_site", "sites", sites), description]),
        unit.externals,
    )
