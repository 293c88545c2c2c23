"""Reading the series that a block writes. See clib/src/foreign_solver/frames.h."""

import math
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from pyretqss.errors import PyretqssError
from pyretqss.results.geometry import Geometry
from pyretqss.results.layout import Layout, Outcome, Rows, Series

_MARK = b"<!-- RetQSS block "
_DATA = b'<AppendedData encoding="raw">\n_'
_TYPES = {"Float64": "<f8", "Int32": "<i4", "UInt8": "u1"}

Arrays = dict[str, NDArray[Any]]


def is_of_a_block(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.suffix == ".pvd" and _MARK in file.read(64)
    except OSError:
        return False


def read_frames(path: Path) -> tuple[Layout, Rows, Outcome]:
    try:
        entries = list(ElementTree.parse(path).iter("DataSet"))
        frames = [each.attrib for each in entries if each.get("name") == "particles"]
        surface = next(each.attrib["file"] for each in entries if each.get("name") == "mesh")
        geometry = _geometry(_arrays(path.parent / surface))
        times = np.array([float(each["timestep"]) for each in frames])
        layout, rows = _rows(times, [path.parent / each["file"] for each in frames], geometry)
    except OSError as error:
        raise PyretqssError(f"Cannot read {error.filename}: {error.strerror}.") from error
    except (ElementTree.ParseError, LookupError, StopIteration, ValueError) as error:
        raise PyretqssError(f"{path} or a file that it lists is damaged: {error}.") from error
    return layout, rows, Outcome(provenance={"name": path.stem})


def _arrays(path: Path) -> Arrays:
    head, _, data = path.read_bytes().partition(_DATA)
    arrays = {}
    for each in ElementTree.fromstring(head + b"</VTKFile>").iter("DataArray"):
        rows, width = int(each.attrib["NumberOfTuples"]), int(each.attrib["NumberOfComponents"])
        shape = (rows, width) if width > 1 else (rows,)
        kind, start = _TYPES[each.attrib["type"]], int(each.attrib["offset"]) + 8
        values = np.frombuffer(data, kind, math.prod(shape), start)
        arrays[each.attrib["Name"]] = values.reshape(shape)
    return arrays


def _geometry(arrays: Arrays) -> Geometry:
    """The file has the arrays of C, with their rows for ID 0."""

    def lists(starts: str, items: str) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        first = arrays[starts][1]
        return (arrays[starts][1:] - first).astype(np.int64), arrays[items][first:]

    def properties(prefix: str) -> Arrays:
        return {n.removeprefix(prefix): each for n, each in arrays.items() if n.startswith(prefix)}

    return Geometry(
        arrays["Points"],
        *lists("face_starts", "face_vertices"),
        arrays["face_volumes"][1:],
        arrays["volume_kinds"][1:],
        *lists("volume_vertex_starts", "volume_vertices"),
        *lists("volume_face_starts", "volume_faces"),
        properties("volume:"),
        properties("vertex:"),
    )


def _rows(times: NDArray[np.float64], files: list[Path], geometry: Geometry) -> tuple[Layout, Rows]:
    """A frame has the living alone. The others stay where they were last, or will first be."""
    count = max(int(_arrays(file)["id"].max(initial=0)) for file in files)
    values = np.zeros((len(files), 2, count, 3))
    alive = np.zeros((len(files), count), np.bool_)
    is_born = np.zeros(count, np.bool_)
    for row, file in enumerate(files):
        frame = _arrays(file)
        living = frame["id"] - 1
        is_new = ~is_born[living]
        values[:row, 0, living[is_new]] = frame["Points"][is_new]
        values[row, 0] = values[row - 1, 0] if row else 0
        values[row, 0, living], values[row, 1, living] = frame["Points"], frame["velocity"]
        alive[row, living] = is_born[living] = True
    series = tuple(Series(f"particle.{n}", (count, 3), (1, 1)) for n in ("position", "velocity"))
    columns = np.arange(3 * count).reshape(count, 3)
    layout = Layout(series, np.arange(1, count + 1), columns, geometry)
    return layout, Rows(times, values.reshape(len(files), -1), alive)
