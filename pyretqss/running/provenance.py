"""What a result keeps so that its run can be repeated."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.base.text import read_text
from pyretqss.base.version import __version__
from pyretqss.engines.protocol import Engine, Settings
from pyretqss.running import fates, meetings
from pyretqss.running.options import Options
from pyretqss.running.selection import scalar_outputs
from pyretqss.running.sources import LoadedModel


def as_json(value: object) -> Any:
    """`value` in JSON's own types."""

    def plain(part: object) -> Any:
        return part.tolist() if isinstance(part, np.ndarray | np.generic) else str(part)

    return json.loads(json.dumps(value, default=plain))


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def settled_options(options: Options, settings: Settings) -> dict[str, Any]:
    """The options, with the defaults that were taken written out."""
    settled = {"method": settings.method, "stop": settings.stop_time}
    for name, used in (
        ("rtol", settings.relative_tolerance),
        ("atol", settings.absolute_tolerance),
    ):
        if len(used) == 1 and used[0] > 0:
            settled[name] = used[0]
    return {**vars(options), "parameters": dict(options.parameters), **settled}


def describe_run(
    loaded: LoadedModel, options: dict[str, Any], inputs: Iterable[Path] = ()
) -> dict[str, Any]:
    return {
        "version": __version__,
        "name": loaded.model.name,
        "model": loaded.reference,
        "options": as_json(options),
        "sources": {str(path): read_text(path) for path in loaded.model.files if path.is_file()},
        "inputs": {str(path): file_digest(path) for path in inputs if path.is_file()},
    }


def final_statistics(engine: Engine, model: ir.Model) -> dict[str, Any]:
    """The engine's counts, how the run ended, and the last values of the scalar outputs."""
    ending = {"time": engine.time, "terminated": engine.terminated}
    last = {variable.name: float(engine.get(variable)[0]) for variable in scalar_outputs(model)}
    values = {name: value if math.isfinite(value) else None for name, value in last.items()}
    contexts = fates.contexts_of(model, engine)
    counts = {**engine.statistics(), **meetings.count(contexts), "fates": fates.count(contexts)}
    return {**as_json(counts), **ending, "outputs": values}
