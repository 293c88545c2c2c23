"""`pyretqss run` and `pyretqss examples`."""

from collections.abc import Mapping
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


def run(
    model: shared.Model,
    assignments: shared.Set = None,
    method: shared.Method = None,
    rtol: shared.Rtol = None,
    atol: shared.Atol = None,
    stop: shared.Stop = None,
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
    as_json: shared.Json = False,
) -> None:
    """Simulate a model."""
    with json_output(as_json) as emit:
        from pyretqss.running.options import Options
        from pyretqss.running.parameters import split_assignments
        from pyretqss.running.run import execute

        options = Options(
            parameters=split_assignments(assignments or (), "--set"), method=method, rtol=rtol,
            atol=atol, stop=stop, interval=interval, per_change=per_change or None, seed=seed,
            threads=threads, backend=backend, record=shared.patterns(record),
            volume_properties=volume_properties or (), vertex_properties=vertex_properties or (),
            crossings=crossings,
        )  # fmt: skip
        statistics, _ = execute(model, options, output, keep=False, progress=True)
        emit({**statistics, "output": output and str(output)})
    if not as_json:
        print(summary(statistics, output))


def summary(statistics: Mapping[str, Any], output: Path | None) -> str:
    def counts(*names: str) -> str:
        known = [name for name in names if statistics.get(name) is not None]
        return ", ".join(f"{statistics[name]:,} {name}" for name in known)

    stages = {"compile": "compile_seconds", "set-up": "setup_seconds", "run": "simulate_seconds"}
    lines = [
        "{model} ran to time {time:g} with {method} and seed {seed}.".format_map(statistics),
        f"  {counts('steps', 'events', 'crossings', 'outside', 'lost')}",
        "  " + ", ".join(f"{stage} {statistics[key]:.3f} s" for stage, key in stages.items()),
        f"Wrote {output}." if output else "Nothing was recorded. Add -o FILE.csv or -o FILE.npz.",
    ]
    lines[3:3] = [f"  {name} = {value}" for name, value in statistics.get("outputs", {}).items()]
    if statistics.get("terminated") is not None:
        lines.insert(1, f"  The model ended the run. {statistics['terminated']}".rstrip())
    return "\n".join(lines)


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
