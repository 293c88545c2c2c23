"""When a run can be saved and taken up again, and what makes it the same run."""

from __future__ import annotations

import math
import numbers
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.base.cache import digest
from pyretqss.base.version import __version__
from pyretqss.engines.protocol import Engine, Settings
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.ir.traversal import with_functions
from pyretqss.running.checkpoints import Checkpoint

_ROOMS = "the room for particles"


@dataclass(frozen=True)
class Checkpointing:
    path: Path
    every: float | None  # None: as before, in a run that is resumed
    resumes: bool

    @classmethod
    def of(
        cls, path: str | os.PathLike[str] | None, every: float | None, resumes: bool
    ) -> Checkpointing | None:
        if path is None:
            if resumes or every is not None:
                raise ModelError("Name the checkpoint's file, with --checkpoint FILE.")
            return None
        if every is None and not resumes:
            raise ModelError("Give the model time between checkpoints: --checkpoint-every DT.")
        if every is not None and not (isinstance(every, numbers.Real) and 0 < every < math.inf):
            raise ModelError(f"The time between checkpoints must be above 0, not {every!r}.")
        return cls(Path(path), every and float(every), resumes)

    def as_left(self) -> tuple[Checkpointing, dict[str, float]]:
        """With the interval of the run that is to go on, and the room that its groups had."""
        if not (self.resumes and (about := Checkpoint(self.path, True).peek())):
            return self, {}
        every = self.every or about["progress"]["every"]
        return replace(self, every=every), about["identity"].get(_ROOMS, {})

    def anew(self) -> Checkpointing:
        """For a run that starts again with more room, which its checkpoint does not fit."""
        self.path.unlink(missing_ok=True)
        return replace(self, resumes=False)

    def check(self, backend: str, output: Path | None) -> None:
        if backend != "qss":
            raise ModelError(f"The backend {backend} cannot save a checkpoint. Use qss.")
        if output and os.path.abspath(output) == os.path.abspath(self.path):
            raise ModelError(f"{output} cannot be both the result and the checkpoint.")


def _impure_calls(model: ir.Model) -> list[ir.Function]:
    nodes = with_functions((model.derivatives, model.algebraics, model.events))
    return [n.function for n in nodes if isinstance(n, ir.Call) and not n.function.is_pure]


def why_unsaved(model: ir.Model, subject: str | None = None) -> str | None:
    """An external object that can change after the set-up has insides that no state holds."""
    for function in _impure_calls(model):
        if any(variable.type is ir.Type.OBJECT for variable in function.inputs):
            return (
                f"{function.name} may change an external object, so {subject or model.name} cannot "
                "save its state. If it only reads the object, declare it `pure`."
            )
    return None


def check_resumable(model: ir.Model) -> None:
    if reason := why_unsaved(model):
        raise ModelError(reason)
    if names := [function.name for function in _impure_calls(model) if function.external]:
        message = (
            f"A checkpoint does not hold what the C of {names[0]} keeps for itself. If that is "
            "nothing, declare it `pure`."
        )
        warnings.warn(message, PyretqssWarning, stacklevel=1)


def identity_of(
    engine: Engine, settings: Settings, provenance: Mapping[str, Any], is_recorded: bool
) -> dict[str, Any]:
    """All that a run's bits depend on, under names that a user knows."""
    from pyretqss.compiler.toolchain import UserCode
    from pyretqss.engines.compiled import CompiledEngine
    from pyretqss.running.provenance import file_digest

    assert isinstance(engine, CompiledEngine)
    options = {n: v for n, v in provenance["options"].items() if n not in ("threads", "parameters")}
    last = {(each.variable.name, each.indices): each.value for each in settings.overrides}
    values = [digest(repr(key), np.asarray(value).tobytes()) for key, value in last.items()]
    given = provenance["options"]["parameters"]
    rooms = {name: value for name, value in given.items() if name.endswith("_room")}
    return {
        "the version of pyretqss": __version__,
        "the model": digest(engine.code.model, *UserCode(engine.code.externals).contents()),
        "the mesh or another input file": sorted(map(file_digest, engine.host.opened.values())),
        "a time series": engine.host.marks_of_series(),
        "parameters": digest(*sorted(values)),
        _ROOMS: rooms,
        "the start time": settings.start_time,
        "tolerances": [settings.relative_tolerance, settings.absolute_tolerance],
        "whether it has an output": is_recorded,
        **options,
        "inputs": digest(repr(options["inputs"])),
    }
