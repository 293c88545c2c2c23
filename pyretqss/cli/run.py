"""`pyretqss run` and `pyretqss examples`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from pyretqss.cli import options as shared
from pyretqss.cli.console import json_output

Output = Annotated[
    Path | None,
    typer.Option(
        "-o",
        "--output",
        metavar="FILE",
        help="A .csv, .npz, .mat or .pvd file. Without it, nothing is recorded.",
    ),
]
Checkpoint = Annotated[
    Path | None, typer.Option("--checkpoint", metavar="FILE", help="Save the run here as it goes.")
]
CheckpointEvery = Annotated[
    float | None,
    typer.Option("--checkpoint-every", metavar="DT", help="The model time between checkpoints."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint, if it exists.")]

# What each count means to a newcomer. One that is 0 is left out, but for `lost`.
_COUNTS = {
    "steps": "integration steps",
    "events": "events",
    "crossings": "crossings of cell faces, or hits on walls",
    "collisions": "collisions",
}


def run(
    model: shared.Model,
    assignments: shared.Set = None,
    method: shared.Method = None,
    rtol: shared.Rtol = None,
    atol: shared.Atol = None,
    stop: shared.Stop = None,
    until: shared.Until = None,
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
    inputs: shared.Inputs = None,
    checkpoint: Checkpoint = None,
    checkpoint_every: CheckpointEvery = None,
    resume: Resume = False,
    as_json: shared.Json = False,
) -> None:
    """Simulate a model."""
    with json_output(as_json) as emit:
        from pyretqss.running.options import Options
        from pyretqss.running.parameters import split_assignments
        from pyretqss.running.resuming import Checkpointing
        from pyretqss.running.run import execute

        options = Options(
            parameters=split_assignments(assignments or (), "--set"), method=method, rtol=rtol,
            atol=atol, stop=stop, interval=interval, per_change=per_change or None, seed=seed,
            threads=threads, backend=backend, record=shared.patterns(record),
            volume_properties=volume_properties or (), vertex_properties=vertex_properties or (),
            crossings=crossings, inputs=inputs,
        )  # fmt: skip
        saving = Checkpointing.of(checkpoint, checkpoint_every, resume)
        statistics, _ = execute(
            model, options, output, keep=False, progress=True, saving=saving, until=until
        )
        emit({**statistics, "output": output and str(output)})
    if not as_json:
        print(summary(statistics, output))


def summary(statistics: Mapping[str, Any], output: Path | None) -> str:
    ending = statistics.get("terminated")
    details = [
        *([] if ending is None else [f"The model ended the run. {ending}".rstrip()]),
        *_work(statistics),
        *_particles(statistics),
        timings(statistics),
        *(f"{name} = {value}" for name, value in statistics.get("outputs", {}).items()),
    ]
    lines = [
        "{model} ran to time {time:g} with {method} and seed {seed}.".format_map(statistics),
        *(f"  {line}" for line in details),
        f"Wrote {output}." if output else "Nothing was recorded. Add -o FILE.csv or -o FILE.npz.",
    ]
    return "\n".join(lines)


def timings(statistics: Mapping[str, Any]) -> str:
    stages = {"compile": "compile_seconds", "set-up": "setup_seconds", "run": "simulate_seconds"}
    return ", ".join(f"{stage} {statistics[key]:.3f} s" for stage, key in stages.items())


def _work(statistics: Mapping[str, Any]) -> Iterator[str]:
    yield from (
        f"{statistics[key]:,} {text}" for key, text in _COUNTS.items() if statistics.get(key)
    )
    if statistics.get("steps") == 0:
        yield "no integration steps were needed: the motion between events is solved exactly"


def _particles(statistics: Mapping[str, Any]) -> Iterator[str]:
    fates = {fate: count for fate, count in statistics.get("fates", {}).items() if count}
    if fates:
        ends = ", ".join(f"{count:,} {fate}" for fate, count in fates.items())
        yield f"{sum(fates.values()):,} particles: {ends}; {statistics.get('lost') or 0:,} lost"
    elif any(statistics.get(key) for key in ("crossings", "outside", "lost")):
        outside, lost = (statistics.get(key) or 0 for key in ("outside", "lost"))
        yield f"particles at the end: {outside:,} outside the mesh, {lost:,} lost"


def examples() -> None:
    """List the example models."""
    import re

    from pyretqss.base import paths
    from pyretqss.running import sources

    known = sources.examples()
    for name, path in known.items():
        described = re.search(rf'\bmodel\s+{name}\s+"([^"]*)"', path.read_text(encoding="utf-8"))
        print(f"{name:<{max(map(len, known))}}  {described[1] if described else ''}".rstrip())
    print(f"\nRun one with `pyretqss run NAME`. Their files are in {paths.MODELS}.")
    print("`pyretqss track Bend` takes an example flow, with the patches inlet and outlet.")
