"""The backends. Each is imported when it is first used."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING

from pyretqss import ir
from pyretqss.engines.protocol import Engine, Settings
from pyretqss.errors import ModelError
from pyretqss.running.options import Options, one_of

if TYPE_CHECKING:
    from pyretqss.results.result import Result
    from pyretqss.running.sources import ModelSource

# These are stepped: each is made from (model, settings), and is an Engine.
ENGINES = {
    "qss": "pyretqss.engines.compiled:CompiledEngine",
    "python": "pyretqss.engines.reference:PythonEngine",
}

# These do a whole run at once: each takes (source, options), and returns a Result.
# After a failure part of the way, that Result is partial.
WHOLE_RUNS = {
    "openmodelica": "pyretqss.openmodelica.backend:simulate",
}


def backend_named(name: str) -> str:
    return one_of(name, [*ENGINES, *WHOLE_RUNS], "backend")


def start_engine(backend: str, model: ir.Model, settings: Settings) -> Engine:
    if backend not in ENGINES:
        raise ModelError(f"The backend {backend} cannot be stepped. Use {' or '.join(ENGINES)}.")
    engine: Engine = pkgutil.resolve_name(ENGINES[backend])(model, settings)
    return engine


def whole_run(backend: str) -> Callable[[ModelSource, Options], Result]:
    simulate: Callable[[ModelSource, Options], Result] = pkgutil.resolve_name(WHOLE_RUNS[backend])
    return simulate
