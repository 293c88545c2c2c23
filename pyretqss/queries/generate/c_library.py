"""The C of the queries: prototypes, the public functions, and the table for flat calls."""

from collections.abc import Mapping, Sequence

from pyretqss.queries.generate.layout import C_NOTICE, by_category, call, split_outputs, wrap
from pyretqss.queries.schema import Field, Kind, Mode, Query

INNER_TYPES = {kind: kind.value for kind in Kind}
# The types that Modelica gives an external function.
PUBLIC_TYPES = INNER_TYPES | {Kind.INTEGER: "int", Kind.BOOLEAN: "int", Kind.KEY: "const char *"}

_PUBLIC_HEAD = """\
// The queries, for a model's external C functions and for the Modelica library.
//
// Declare an input `RetQSS.WorldHandle world` in the Modelica function and pass it `world.handle`:
// it arrives here as the context. A vector is an array of three doubles. A first result that is
// a scalar is returned, and the others are written through the last arguments. A stream is a
// particle's ID, 0 for the shared one, or -1 for that of the particle whose handler runs.
//
// A query that fails ends the run with its message: at once under OpenModelica, and otherwise when
// your function returns. Until then it gives zeros.
#ifndef RETQSS_H
#define RETQSS_H
{kernels}
#ifdef __cplusplus
extern "C" {{
#endif

typedef struct rq_context rq_context;

// The model's time.
double RetQSS_time(const rq_context *context);
// Whether a query has failed.
int RetQSS_failed(const rq_context *context);
"""


def files(queries: Sequence[Query]) -> dict[str, str]:
    return {
        "clib/src/queries/queries.h": _prototypes(queries),
        "clib/include/retqss.h": _public_header(queries),
        "clib/src/api/wrappers.c": _wrappers(queries),
        "clib/src/api/table.c": _table(queries),
    }


def public_name(query: Query) -> str:
    return f"RetQSS_{query.name}"


def declare(c_type: str, name: str) -> str:
    return c_type + name if c_type.endswith("*") else f"{c_type} {name}"


def _parameter(field: Field, types: Mapping[Kind, str], is_input: bool) -> str:
    if field.kind is Kind.VECTOR:
        return f"{'const ' * is_input}double {field.name}[3]"
    return declare(types[field.kind], field.name if is_input else f"*{field.name}")


def _signature(query: Query, name: str, types: Mapping[Kind, str], tail: str) -> str:
    returned, written = split_outputs(query)
    parameters = [
        "rq_context *context",
        *(_parameter(field, types, True) for field in query.inputs),
        *(_parameter(field, types, False) for field in written),
    ]
    return call(f"{types[returned.kind] if returned else 'void'} {name}", parameters, tail)


def _has_kernels(queries: Sequence[Query]) -> bool:
    return any(field.kind is Kind.KERNEL for query in queries for field in query.inputs)


def _prototypes(queries: Sequence[Query]) -> str:
    headers = {"world/context.h", *(query.inline for query in queries if query.inline)}
    if _has_kernels(queries):
        headers.add("queries/kernel.h")
    lines = [
        f"{C_NOTICE}// Declares or inlines every query.",
        "#ifndef RETQSS_QUERIES_QUERIES_H\n#define RETQSS_QUERIES_QUERIES_H\n",
        *(f'#include "{header}"' for header in sorted(headers)),
    ]
    for category, members in by_category(query for query in queries if not query.inline):
        lines.append(f"\n// {category.package}")
        lines.extend(_signature(query, query.symbol, INNER_TYPES, ";") for query in members)
    return "\n".join([*lines, "\n#endif\n"])


def _public_header(queries: Sequence[Query]) -> str:
    kernels = '\n#include "retqss_kernel.h"\n' * _has_kernels(queries)
    lines = [C_NOTICE + _PUBLIC_HEAD.format(kernels=kernels)]
    for category, members in by_category(queries):
        lines.append(f"// ---- {category.description}\n")
        for query in members:
            lines.append(wrap(query.description, "// ", "// "))
            lines.append(_signature(query, public_name(query), PUBLIC_TYPES, ";"))
        lines.append("")
    return "\n".join([*lines, "#ifdef __cplusplus\n}\n#endif\n\n#endif\n"])


def _touched(query: Query) -> int:
    changed = {effect.resource for effect in query.effects if effect.access is not Mode.READ}
    return sum(1 << resource.value for resource in changed)


def _wrapper(query: Query) -> str:
    returned, written = split_outputs(query)
    find_key = "rq_world_key" if query.writes else "rq_key_for_reading"
    flags = [field.name for field in written if field.kind is Kind.BOOLEAN]
    arguments = [
        "context",
        *(f"{find_key}(context, {f.name})" if f.kind is Kind.KEY else f.name for f in query.inputs),
        *(f"&{f.name}_flag" if f.name in flags else f.name for f in written),
    ]
    target = f"{PUBLIC_TYPES[returned.kind]} returned = " if returned else ""
    lines = [
        _signature(query, public_name(query), PUBLIC_TYPES, " {"),
        *(f"    bool {name}_flag = false;" for name in flags),
        call(f"    {target}{query.symbol}", arguments, ";"),
        *(f"    *{name} = {name}_flag;" for name in flags),
        *([f"    context->touched |= {_touched(query):#x}U;"] if query.writes else []),
        "    rq_raise_failure(context);",
        *(["    return returned;"] if returned else []),
    ]
    return "\n".join([*lines, "}\n"])


def _wrappers(queries: Sequence[Query]) -> str:
    head = f'{C_NOTICE}#include "api/public.h"\n#include "queries/queries.h"\n'
    return "\n".join([head, *map(_wrapper, queries)])


def _flat_inputs(query: Query) -> list[str]:
    arguments, numbers, pointers = [], 0, 0
    for field in query.inputs:
        if field.kind.is_pointer:
            cast = "(rq_kernel)" * (field.kind is Kind.KERNEL)
            arguments.append(f"{cast}row->pointers[{pointers}]")
            pointers += 1
            continue
        form = {Kind.INTEGER: "rq_to_id({})", Kind.BOOLEAN: "{} != 0", Kind.VECTOR: "&{}"}
        arguments.append(form.get(field.kind, "{}").format(f"row->numbers[{numbers}]"))
        numbers += field.kind.width
    return arguments


def _flat_function(query: Query) -> str:
    returned, written = split_outputs(query)
    arguments = ["row->context", *_flat_inputs(query)]
    before, after = [], []
    place = 1 if returned else 0
    for field in written:
        if field.kind in (Kind.INTEGER, Kind.BOOLEAN):
            before.append(f"    int {field.name} = 0;")
            after.append(f"    row->results[{place}] = {field.name};")
            arguments.append(f"&{field.name}")
        else:
            arguments.append(f"&row->results[{place}]")
        place += field.kind.width
    target = "row->results[0] = " if returned else ""
    body = [*before, call(f"    {target}{public_name(query)}", arguments, ";"), *after]
    return "\n".join([f"static void flat_{query.name}(const rq_row *row) {{", *body, "}\n"])


def _table_entry(query: Query) -> str:
    numbers = sum(field.kind.width for field in query.inputs if not field.kind.is_pointer)
    results = sum(field.kind.width for field in query.outputs)
    return f'    {{"{query.name}", flat_{query.name}, {numbers}, {results}}},'


def _table(queries: Sequence[Query]) -> str:
    lines = [
        f'{C_NOTICE}#include "api/flat.h"\n#include "api/public.h"\n',
        *map(_flat_function, queries),
        "const rq_flat_query rq_flat_queries[] = {",
        *map(_table_entry, queries),
        "    {NULL, NULL, 0, 0},\n};\n",
    ]
    return "\n".join(lines)
