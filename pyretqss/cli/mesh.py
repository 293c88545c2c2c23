"""The commands under `pyretqss mesh`."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from pyretqss.cli.console import json_output
from pyretqss.errors import MeshError

app = typer.Typer(
    help="Inspect, make and convert meshes.", no_args_is_help=True, rich_markup_mode=None
)

_Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
_Binary = Annotated[
    bool, typer.Option("--binary/--ascii", help="Whether a .vtk file is binary or text.")
]
_TRIPLE_OPTIONS = ("--cells", "-n", "--size", "--edge", "--origin")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _count_lines(title: str, counts: Mapping[str, int], meanings: Mapping[str, str]) -> list[str]:
    found = [f"  {meanings[name]}: {count}" for name, count in counts.items() if count]
    return [f"{title}:", *found] if found else [f"{title}: none"]


def _info_lines(info: Mapping[str, Any]) -> Iterator[str]:
    from pyretqss.meshes.report import DEFECTS, REPAIRS

    kinds = ", ".join(f"{kind}: {count}" for kind, count in info["kinds"].items())
    low, high = (", ".join(f"{value:.6g}" for value in corner) for corner in info["bounds"])
    yield f"cells: {info['cells']} ({kinds})"
    yield f"faces: {info['faces']}"
    yield f"boundary faces: {info['boundary_faces']}"
    yield f"vertices: {info['vertices']}"
    yield f"volume: {info['volume']:.10g}"
    yield f"bounds: ({low}) to ({high})"
    for owner in "volume", "face", "vertex":
        if names := info[f"{owner}_properties"]:
            yield f"{owner} properties: {', '.join(map(repr, names))}"
    yield from (f"note: {note}" for note in info["notes"])
    yield from _count_lines("repaired", info["repairs"], REPAIRS)
    yield from _count_lines("defects", info["defects"], DEFECTS)
    if info["faulty_cells"]:
        yield f"  first seen at these cells: {', '.join(map(str, info['faulty_cells']))}"


@app.command()
def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A mesh in any known format.")],
    as_json: _Json = False,
) -> None:
    """Count a mesh's parts, and say what was repaired and what is wrong."""
    with json_output(as_json) as emit:
        from pyretqss.meshes import Mesh

        facts = Mesh.read(file).info()
        emit(facts)
        if not as_json:
            print("\n".join(_info_lines(facts)))


class _TakesTriples(TyperCommand):
    """Lets an option take one number or three, by joining the numbers that follow it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined = list(args)
        for index in reversed(range(len(joined))):
            numbers = joined[index + 1 : index + 4]
            is_triple = len(numbers) == 3 and all(map(_NUMBER.fullmatch, numbers))
            if joined[index] in _TRIPLE_OPTIONS and is_triple:
                joined[index + 1 : index + 4] = [",".join(numbers)]
        return super().parse_args(ctx, joined)


def _numbers(text: str, name: str) -> list[float]:
    parts = re.split(r"\s*[,x]\s*|\s+", text.strip("{}[]() "))
    if len(parts) not in (1, 3) or not all(map(_NUMBER.fullmatch, parts)):
        raise MeshError(f"{name} takes one number or three, as in 4 or 4 3 2, not '{text}'")
    return [float(part) for part in parts * 3][:3]


def _counts_and_file(words: list[str], output: Path | None) -> tuple[str, Path]:
    counts = [word for word in words if re.fullmatch(r"[\d,x]+", word)]
    files = [Path(word) for word in words if word not in counts] + [output] * bool(output)
    if len(files) != 1 or files[0] is None:
        raise MeshError("name one file to write, as in: pyretqss mesh box --cells 4 3 2 -o box.vtk")
    return ",".join(counts), files[0]


def _save(mesh: Any, file: Path, binary: bool, as_json: bool, emit: Any) -> None:
    mesh.save(file, binary=binary)
    emit({"file": str(file), "cells": mesh.cell_count})
    if not as_json:
        print(f"wrote {file}: {mesh.cell_count} cells")


@app.command(cls=_TakesTriples)
def box(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NX NY NZ] [FILE]", help="Short for --cells and --output."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A .vtk or .vtu file.")
    ] = None,
    cells: Annotated[
        str | None,
        typer.Option(
            "--cells", "-n", metavar="NX NY NZ", help="Blocks along each axis; 1 by default."
        ),
    ] = None,
    nx: Annotated[int, typer.Option(help="Blocks along x, in place of --cells.")] = 1,
    ny: Annotated[int, typer.Option(help="Likewise along y.")] = 1,
    nz: Annotated[int, typer.Option(help="Likewise along z.")] = 1,
    size: Annotated[
        str | None,
        typer.Option(metavar="X Y Z", help="The lengths of the whole box."),
    ] = None,
    edge: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Or the edge of a block; 1 by default.")
    ] = None,
    origin: Annotated[str, typer.Option(metavar="X Y Z", help="The lowest corner.")] = "0",
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="voxel|hexahedron|tetrahedron",
            help="What a block is: a voxel (the default), a hexahedron (the default with --jitter) "
            "or six tetrahedra. hex and tet will do.",
        ),
    ] = None,
    jitter: Annotated[
        float,
        typer.Option(help="Move vertices at random, by up to this fraction of a block (0 to 0.5)."),
    ] = 0,
    shuffle: Annotated[
        bool, typer.Option("--shuffle", help="List cells and points in random order.")
    ] = False,
    seed: Annotated[int, typer.Option(help="For --jitter and --shuffle.")] = 0,
    binary: _Binary = False,
    as_json: _Json = False,
) -> None:
    """Write a box, as in: pyretqss mesh box --cells 4 3 2 --kind tet -o box.vtk

    Where three numbers are asked for, one stands for all three, and 4,3,2 or 4x3x2 will do too.
    """
    with json_output(as_json) as emit:
        from pyretqss.meshes import Mesh

        listed, file = _counts_and_file(words or [], output)
        by_axis = "" if nx == ny == nz == 1 else f"{nx},{ny},{nz}"
        spellings = [spelling for spelling in (cells, listed, by_axis) if spelling] or ["1"]
        if len(spellings) > 1:
            raise MeshError("the numbers of cells are given twice")
        if size and edge:
            raise MeshError("give --size or --edge, not both")
        counts = _numbers(spellings[0], "--cells")
        edges = _numbers(edge or "1", "--edge")
        mesh = Mesh.box(
            counts,
            _numbers(size, "--size") if size else [counts[axis] * edges[axis] for axis in range(3)],
            origin=_numbers(origin, "--origin"),
            kind=kind,
            jitter=jitter,
            shuffle=shuffle,
            seed=seed,
        )
        _save(mesh, file, binary, as_json, emit)


@app.command()
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A mesh in any known format.")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="A .vtk file, which C reads, or a .vtu file.")
    ],
    binary: _Binary = False,
    weld: Annotated[
        bool, typer.Option("--weld/--no-weld", help="Whether points at one place become one.")
    ] = True,
    as_json: _Json = False,
) -> None:
    """Write a mesh again, with the same IDs and properties, for OpenModelica or C."""
    with json_output(as_json) as emit:
        from pyretqss.meshes import Mesh

        _save(Mesh.read(source, weld=weld), target, binary, as_json, emit)
