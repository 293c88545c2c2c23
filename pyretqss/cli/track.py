"""`pyretqss track`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pyretqss.cli import options as shared
from pyretqss.cli.console import json_output
from pyretqss.cli.run import Checkpoint, CheckpointEvery, Output, Resume, timings
from pyretqss.errors import ModelError

Number = float | None


def track(
    case: Annotated[
        str,
        Argument(
            metavar="CASE", help="An OpenFOAM case, any mesh with a velocity, or the example Bend."
        ),
    ],
    patch: Annotated[
        str | None,
        Option("--from", metavar="PATCH", help="Release here, in proportion to the flux."),
    ] = None,
    count: Annotated[int | None, Option(metavar="N", help="How many to release there.")] = None,
    during: Annotated[Number, Option(metavar="T", help="Spread the release over a time.")] = None,
    start: Annotated[
        Path | None, Option(metavar="FILE", help="Or start from rows of x y z [vx vy vz].")
    ] = None,
    stop: shared.Stop = None,
    until: shared.Until = None,
    velocity: Annotated[str, Option(metavar="U", help="The name of the velocity field.")] = "U",
    time: Annotated[
        Number, Option(metavar="T", help="Freeze the flow at this time, and not at the last.")
    ] = None,
    transient: Annotated[bool, Option("--transient", help="Follow a series of times.")] = False,
    diameter: Annotated[
        Number, Option(metavar="D", help="Of spheres, in metres. Without it they are tracers.")
    ] = None,
    density: Annotated[Number, Option(metavar="RHO", help="Of the spheres, in kg/m3.")] = None,
    spread: Annotated[
        Number, Option(metavar="GSD", help="Log-normal diameters, with D as the median.")
    ] = None,
    gravity: Annotated[
        tuple[float, float, float] | None, Option(metavar="X Y Z", help="In m/s2.")
    ] = None,
    brownian: Annotated[bool, Option("--brownian", help="Add the spheres' diffusion.")] = False,
    diffusivity: Annotated[Number, Option(metavar="D", help="Or diffuse by this, in m2/s.")] = None,
    turbulent: Annotated[
        bool, Option("--turbulent", help="Add dispersion, from k and epsilon or omega.")
    ] = False,
    viscosity: Annotated[Number, Option(metavar="MU", help="In Pa s. Air has 1.81e-5.")] = None,
    fluid_density: Annotated[Number, Option(metavar="RHO", help="Air has 1.204 kg/m3.")] = None,
    temperature: Annotated[Number, Option(metavar="K", help="By default 293 K.")] = None,
    walls: Annotated[
        list[str] | None,
        Option("--wall", metavar="PATCH=KIND", help="stick, reflect or escape. May be repeated."),
    ] = None,
    fates: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write each particle's fate, time and place.")
    ] = None,
    write_model: Annotated[
        Path | None, Option(metavar="FILE.py", help="Write the model out, to change and run.")
    ] = None,
    assignments: shared.Set = None,
    method: shared.Method = None,
    rtol: shared.Rtol = None,
    atol: shared.Atol = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    backend: shared.Backend = "qss",
    output: Output = None,
    interval: shared.Interval = None,
    per_change: shared.PerChange = False,
    record: shared.Record = None,
    volume_properties: shared.VolumeProperty = None,
    vertex_properties: shared.VertexProperty = None,
    crossings: shared.Crossings = False,
    checkpoint: Checkpoint = None,
    checkpoint_every: CheckpointEvery = None,
    resume: Resume = False,
    as_json: shared.Json = False,
) -> None:
    """Follow tracers or dust through a solved flow, and say where they end."""
    with json_output(as_json) as emit:
        from pyretqss.flows.request import Request
        from pyretqss.flows.tracking import build, given, with_defaults
        from pyretqss.results.fates import Fates
        from pyretqss.results.output import check_writable
        from pyretqss.running.options import Options
        from pyretqss.running.parameters import split_assignments
        from pyretqss.running.resuming import Checkpointing
        from pyretqss.running.run import execute

        request = Request(
            case, stop, velocity, time, transient, turbulent,
            given(on=patch, count=count, at=start, during=during),
            given(
                diameter=diameter, density=density, spread=spread, gravity=gravity,
                brownian=brownian or None, diffusivity=diffusivity, viscosity=viscosity,
                fluid_density=fluid_density, temperature=temperature,
            ),
            dict(map(_wall, walls or ())),
        )  # fmt: skip
        chosen = given(
            parameters=split_assignments(assignments or (), "--set"), method=method, rtol=rtol,
            atol=atol, interval=interval, per_change=per_change or None, seed=seed,
            threads=threads, backend=backend, record=shared.patterns(record),
            volume_properties=volume_properties, vertex_properties=vertex_properties,
            crossings=crossings,
        )  # fmt: skip
        options = Options(**with_defaults(request, chosen, until))
        saving = Checkpointing.of(checkpoint, checkpoint_every, resume)
        if fates:
            check_writable(fates)
        ends: list[Fates] = []
        statistics, _ = execute(
            build(request, write_model), options, output, keep=False, progress=True, saving=saving,
            until=until, take_fates=ends.append,
        )  # fmt: skip
        if fates:
            ends[0].save(fates)
        emit({**statistics, "summary": ends[0].summary(), "output": output and str(output)})
    if not as_json:
        total, kind = sum(statistics["fates"].values()), "spheres" if diameter else "tracers"
        print(f"{total:,} {kind} in {case}, to time {statistics['time']:g}:\n\n{ends[0]}\n")
        print("Times are of residence. An error is the standard error of its share.")
        print(timings(statistics))
        if written := [str(file) for file in (output, fates, write_model) if file]:
            print(f"Wrote {' and '.join(written)}.")


def _wall(text: str) -> tuple[str, str]:
    patch, sign, kind = text.rpartition("=")
    if not (patch and sign):
        raise ModelError(f"Write --wall as PATCH=KIND, like walls=stick, and not {text}.")
    return patch, kind
