"""Checks that each folder of clib/src includes only itself and the layers before it."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCES = Path(__file__).resolve().parent.parent / "clib" / "src"
LAYERS = [
    "base",
    "mesh",
    "io",
    "tracking",
    "world",
    "walls",
    "fields",
    "flows",
    "neighborhoods",
    "contacts",
    "queries",
    "api",
    "engine",
    "foreign_solver",
]
# The generated prototypes. A query may be defined in the layer that holds its data.
PROTOTYPES = "queries/queries.h"


def faults() -> Iterator[str]:
    for file in sorted(SOURCES.rglob("*.[ch]")):
        name = file.relative_to(SOURCES)
        if name.parts[0] not in LAYERS:
            yield f"{name} is in no layer"
            continue
        allowed = LAYERS[: LAYERS.index(name.parts[0]) + 1]
        for header in re.findall(r'#include "(.*/.*)"', file.read_text(encoding="utf-8")):
            is_definition = header == PROTOTYPES and file.suffix == ".c" and "world" in allowed
            if header.split("/")[0] not in allowed and not is_definition:
                yield f"{name} includes {header}, which is in a later layer"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
