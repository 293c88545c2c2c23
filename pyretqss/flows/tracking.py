"""Tracking particles through a solved flow, in one call."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyretqss.errors import ModelError
from pyretqss.flows.request import Flow, Request
from pyretqss.flows.script import GROUP, ROWS, model_of, script_of
from pyretqss.frontends.python.model import Model
from pyretqss.meshes import native_file
from pyretqss.meshes.mesh import Mesh
from pyretqss.queries.wall import Wall
from pyretqss.results.output import check_writable
from pyretqss.results.result import Result
from pyretqss.running.run import run

File = str | os.PathLike[str]


def track(
    case: File | Mesh,
    *,
    patch: str | None = None,
    count: int | None = None,
    during: float | None = None,
    start: Any = None,
    stop: float | None = None,
    velocity: str = "U",
    time: float | None = None,
    transient: bool = False,
    diameter: float | None = None,
    density: float | None = None,
    spread: float | None = None,
    gravity: Sequence[float] | None = None,
    brownian: bool = False,
    diffusivity: float | None = None,
    turbulent: bool = False,
    viscosity: float | None = None,
    fluid_density: float | None = None,
    temperature: float | None = None,
    walls: Mapping[str, str | Wall] | None = None,
    write_model: File | None = None,
    **options: Any,
) -> Result:
    """Follow tracers or spheres through a flow. `print(result.fates)` says where they went.

    Args:
        case: An OpenFOAM case, or any mesh with a velocity field.
        patch, count: Release so many from a patch, in proportion to its flux.
        start: Or else from the rows of a file or an array: x y z, and perhaps vx vy vz.
        during: How long the release lasts. By default, all start at time 0.
        velocity, time: The field's name, and the time at which it is frozen; by default, the last.
        transient: Follow a series from its first time on, linearly between its frames.
        diameter, density: Of spheres, in SI units. Without them the particles are tracers.
        turbulent: Add the dispersion that follows from the fields k and epsilon, or k and omega.
        walls: "stick", "reflect", "escape" or a `Wall`, by patch. "surface" is the unnamed faces.
        write_model: A .py file for the model, which `pyretqss run` takes.
        options: Those of `run`. By default it records positions at 100 intervals.

    The other keywords are those of a group's `carried_by`.
    """
    if start is not None and not isinstance(start, str | os.PathLike):
        start = np.atleast_2d(np.asarray(start, float))
        if start.ndim > 2 or start.shape[1] not in (3, 6):
            raise ModelError(f"start has rows of 3 or 6 numbers, and not the shape {start.shape}.")
    request = Request(
        os.fspath(native_file(case) if isinstance(case, Mesh) else case),
        stop, velocity, time, transient, turbulent,
        given(on=patch, count=count, at=start, during=during),
        given(
            diameter=diameter, density=density, spread=spread, gravity=gravity,
            brownian=brownian or None, diffusivity=diffusivity, viscosity=viscosity,
            fluid_density=fluid_density, temperature=temperature,
        ),
        walls or {},
    )  # fmt: skip
    options = with_defaults(request, options, options.get("until"))
    return run(build(request, write_model), **options)


def given(**keywords: Any) -> dict[str, Any]:
    return {
        name: os.fspath(value) if isinstance(value, os.PathLike) else value
        for name, value in keywords.items()
        if value is not None
    }


def with_defaults(
    request: Request, options: Mapping[str, Any], until: str | None
) -> dict[str, Any]:
    """The options of the run, with those that suit tracking for any that are None."""
    stop = request.stop
    if stop is None and until is None:
        raise ModelError("Say how long to track: --stop T, or --until empty.")
    recorded = ["position", *["diameter"] * ("spread" in request.carrier)]
    defaults: dict[str, Any] = {"stop": stop, "record": [f"{GROUP}.{name}" for name in recorded]}
    if isinstance(stop, int | float) and stop > 0 and not options.get("per_change"):
        defaults["interval"] = stop / ROWS
    return defaults | {name: value for name, value in options.items() if value is not None}


def build(request: Request, file: File | None = None) -> Model:
    """Check the request, and make its model. It is written to `file` as well."""
    if file is not None:
        if Path(file).suffix != ".py":
            raise ModelError(f"{file}: the model is written in Python, so its name ends in .py.")
        check_writable(Path(file))
    script = script_of(request, Flow.of(request))
    model = model_of(script)
    if file is not None:
        Path(file).write_text(script, encoding="utf-8")
    return model
