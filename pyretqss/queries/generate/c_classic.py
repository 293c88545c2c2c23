"""The header that gives the C functions of a classic model the queries by their classic names."""

from collections.abc import Sequence

from pyretqss.queries.generate.c_library import PUBLIC_TYPES, declare, public_name
from pyretqss.queries.generate.layout import C_NOTICE, call, split_outputs
from pyretqss.queries.schema import Field, Kind, Query

_TAKEN_BY_LIBC = ("random", "div")

_HEAD = """\
// The queries as a classic model spells them, for its external C functions and kernels.
//
// They take no context and no stream. A vector is three doubles, and as a result three pointers.
// Each is also known as `retQSS_<name>`, and `random` and `div` only so. retqss.h describes them.
#ifndef RETQSS_CLASSIC_H
#define RETQSS_CLASSIC_H

#include "retqss.h"

// The compiled model defines this, and sets it before it calls a user's function.
extern _Thread_local rq_context *rq_classic_context;
"""

_SET_UP = """\
// The model's states are placed, or read from the start file, once the user's function returns.
static inline int particle_setUp(int n, const char *name) {
    (void)name;
    return particle_create(n);
}
#define retQSS_particle_setUp particle_setUp

static inline int particle_setUpFromFile(int n, const char *startFile, const char *name) {
    return particle_setUp(n, name) && particle_readStarts(startFile);
}
#define retQSS_particle_setUpFromFile particle_setUpFromFile

static inline int retQSS_setUp(int n, const char *file, const char *name) {
    return geometry_setUp(file) && particle_setUp(n, name);
}

static inline int retQSS_setUpWithInitialConditions(int n, const char *file, const char *startFile,
                                                    const char *name) {
    return geometry_setUp(file) && particle_setUpFromFile(n, startFile, name);
}
"""


def files(queries: Sequence[Query]) -> dict[str, str]:
    functions = (_function(query) for query in queries if not query.is_internal)
    parts = [C_NOTICE + _HEAD, *functions, _SET_UP, "#endif\n"]
    return {"clib/include/retqss_classic.h": "\n".join(parts)}


def _components(field: Field) -> list[str]:
    return [f"{field.name}_{axis}" for axis in "xyz"]


def _parameters(field: Field, pointer: str) -> list[str]:
    if field.kind is Kind.VECTOR:
        return [f"double {pointer}{name}" for name in _components(field)]
    return [declare(PUBLIC_TYPES[field.kind], pointer + field.name)]


def _function(query: Query) -> str:
    returned, written = split_outputs(query)
    inputs = query.inputs[query.is_random :]
    prefixed = "retQSS_" + query.name.removeprefix("retQSS_")
    name = prefixed if query.name in _TAKEN_BY_LIBC else query.name
    parameters = [
        *(parameter for field in inputs for parameter in _parameters(field, "")),
        *(parameter for field in written for parameter in _parameters(field, "*")),
    ]
    arguments = ["rq_classic_context", *["-1"] * query.is_random]
    arguments += [field.name for field in (*inputs, *written)]
    result_type = PUBLIC_TYPES[returned.kind] if returned else "void"

    lines = [call(f"static inline {result_type} {name}", parameters or ["void"], " {")]
    for field in inputs:
        if field.kind is Kind.VECTOR:
            lines.append(f"    const double {field.name}[3] = {{{', '.join(_components(field))}}};")
    vectors = [field for field in written if field.kind is Kind.VECTOR]
    lines.extend(f"    double {field.name}[3];" for field in vectors)
    target = "" if not returned else f"{result_type} returned = " if vectors else "return "
    lines.append(call(f"    {target}{public_name(query)}", arguments, ";"))
    for field in vectors:
        lines.extend(
            f"    *{part} = {field.name}[{k}];" for k, part in enumerate(_components(field))
        )
    if returned and vectors:
        lines.append("    return returned;")
    lines.append("}" if name == prefixed else f"}}\n#define {prefixed} {name}")
    return "\n".join(lines) + "\n"
