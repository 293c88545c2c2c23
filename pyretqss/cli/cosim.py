"""`pyretqss cosim`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pyretqss.cli import options as shared
from pyretqss.cli.console import json_output

File = Annotated[
    str, Argument(metavar="FILE", help="A TOML or SSP file that connects FMUs, or a single FMU.")
]
Output = Annotated[
    Path | None,
    Option(
        "-o",
        "--output",
        metavar="FILE",
        help="A .csv, .npz or .mat file. Without it, nothing is recorded.",
    ),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="FMU.NAME=VALUE", help="A parameter, start value or constant input."),
]
Step = Annotated[float | None, Option("--step", metavar="H", help="The communication step.")]
Order = Annotated[str | None, Option("--order", metavar="NAME", help="gauss-seidel or jacobi.")]
Record = Annotated[
    list[str] | None,
    Option(
        "--record",
        metavar="PATTERN",
        help="What to record, like 'chamber.count', in place of all outputs. May be repeated.",
    ),
]
Seed = Annotated[
    int | None, Option("--seed", metavar="S", help="Of the members that pyretqss made.")
]
ConvertUnits = Annotated[
    bool | None,
    Option("--convert-units/--no-convert-units", help="By default, for SSP files and models."),
]
DistinctSeeds = Annotated[
    bool | None,
    Option("--distinct-seeds/--no-distinct-seeds", help="By default, for SSP files and models."),
]
Export = Annotated[
    Path | None,
    Option("--export", metavar="FILE.ssp", help="Write the system as SSP. It runs only with -o."),
]


def cosim(
    file: File,
    output: Output = None,
    assignments: Set = None,
    stop: shared.Stop = None,
    step: Step = None,
    interval: shared.Interval = None,
    order: Order = None,
    record: Record = None,
    inputs: shared.Inputs = None,
    seed: Seed = None,
    convert_units: ConvertUnits = None,
    distinct_seeds: DistinctSeeds = None,
    export: Export = None,
    as_json: shared.Json = False,
) -> None:
    """Run FMUs and models together."""
    with json_output(as_json) as emit:
        from pyretqss.fmi.cosim.cosimulation import compose, execute
        from pyretqss.running.parameters import split_assignments

        system = compose(
            file, (), split_assignments(assignments or (), "--set"), stop=stop, step=step,
            interval=interval, order=order, record=shared.patterns(record), inputs=inputs,
            seed=seed, convert_units=convert_units, distinct_seeds=distinct_seeds,
        )  # fmt: skip
        if export:
            from pyretqss.fmi.cosim.ssp.writing import write_ssp

            write_ssp(system, export)
            print(f"Wrote {export}.")
            if not output:
                emit({"export": str(export)})
                return
        statistics, _ = execute(system, output, keep=False, progress=True)
        emit({**statistics, "output": output and str(output)})
    if as_json:
        return
    print(
        "{model} ran to time {time:g} in {steps:,} steps, in {order} order.".format_map(statistics)
    )
    if statistics["terminated"]:
        print(f"  {statistics['terminated']}")
    print(f"Wrote {output}." if output else "Nothing was recorded. Add -o FILE.csv or -o FILE.npz.")
