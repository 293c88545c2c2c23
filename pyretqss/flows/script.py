"""The model that `track` runs, as the Python that a user could have written."""

from __future__ import annotations

import linecache
import os
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyretqss.errors import ModelError
from pyretqss.flows.request import Flow, Request
from pyretqss.frontends.python.model import Model
from pyretqss.queries.wall import Wall

GROUP = "particle"
ROWS = 100  # intervals of a result, by default
# Far finer than a solved flow. Tracers keep the usual one, since cells bound their steps anyway.
_SPHERES_TOLERANCE = 1e-4

# The generated C holds its model's file name. With one name for all, one build serves them all.
_FILE = "track"
_READING = threading.Lock()


def _literal(value: Any) -> str:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float) and not np.isfinite(value):
        return f'float("{value}")'
    if isinstance(value, str):
        text = ascii(value)
        return text if '"' in text or "\\'" in text else f'"{text[1:-1]}"'
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Wall):
        return _call("pyretqss.Wall", **{k: v for k, v in vars(value).items() if v is not None})
    raise ModelError(f"track takes numbers and names, and not {value!r}.")


def _call(function: str, /, *arguments: Any, **keywords: Any) -> str:
    items = [*map(_literal, arguments), *(f"{k}={_literal(v)}" for k, v in keywords.items())]
    return f"{function}({', '.join(items)})"


def _source(request: Request) -> Mapping[str, Any]:
    source = dict(request.source)
    if "on" in source:
        source["flux"] = request.velocity
    elif isinstance(source["at"], str):
        source["at"] = os.path.abspath(source["at"])
    return source


def script_of(request: Request, flow: Flow) -> str:
    settings = {} if request.stop is None else {"stop": request.stop}
    if "diameter" in request.carrier:
        settings["rtol"] = _SPHERES_TOLERANCE
    turbulence = {"turbulence": flow.turbulence} if flow.turbulence else {}
    series = () if flow.first_time is None else (request.velocity, *(flow.turbulence or ()))
    lines = [
        '"""Particles in a solved flow. Change it as you like, and run it with `pyretqss run`."""',
        "",
        "import pyretqss",
        "",
        f"model = {_call('pyretqss.Model', 'Track', **settings)}",
        f"world = {_call('model.world', flow.mesh)}",
        *(_call("world.field", key, transient=True, start=flow.first_time) for key in series),
        f"{GROUP} = {_call('model.particles', GROUP)}",
        _call(f"{GROUP}.source", **_source(request)),
        _call(f"{GROUP}.carried_by", request.velocity, **request.carrier, **turbulence),
    ]
    if flow.walls:
        lines += ["", "", "@model.on_start", "def choose_walls():"]
        lines += [
            "    " + _call("world.volumes.set_wall", 0, wall)
            if patch is None
            else "    " + _call("world.geometry.set_walls", patch, wall)
            for patch, wall in flow.walls.items()
        ]
    return "\n".join(lines) + "\n"


def model_of(script: str) -> Model:
    names: dict[str, Any] = {"__name__": _FILE}
    with _READING:
        # The translator takes a function's source from there, when the function is declared.
        linecache.cache[_FILE] = (len(script), None, script.splitlines(keepends=True), _FILE)
        try:
            exec(compile(script, _FILE, "exec"), names)
        except ModelError as error:
            raise ModelError(str(error).removeprefix(f"{error.location}: ")) from None
    model: Model = names["model"]
    return model
