"""Tables of values over time: from arrays, a DataFrame, or a CSV file as people save it."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.text import read_text
from pyretqss.base.units import conversion
from pyretqss.errors import Location, ModelError
from pyretqss.ir.given_values import parse_value

Line = tuple[Location, list[str]]

# `fan [m/s]` or `fan (m/s)`. Brackets that hold only indices are subscripts.
_WITH_UNIT = re.compile(r"(.*?\S)\s*(?:\[(?![\d\s,:]+\])([^\[\]]*)\]|\((.*)\))")
_HAS_TIME = re.compile(r'(?i)(^|[,;\t"]|(?<=\w) )\s*time\s*($|[,;\t"\[( ])|^\s*"?t[\s,;"\[(]')
_STARTS_WITH_NUMBER = re.compile(r'\s*"?[-+]?[.,]?\d[\d.,eE+-]*"?\s*[,;\s]\s*"?[-+\u2212.\d]')
_REMARK = re.compile(r'\s*(#(?![A-Z/0]+[!?]|N/A|#{3,}[,;\t])|"?(?i:sep)=)')  # #DIV/0! is a cell
_WITH_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+")


class Column(NamedTuple):
    """Each value holds from its time until the next. Of two at one time, the later counts."""

    times: NDArray[np.float64]
    values: NDArray[Any]  # a row for each time
    unit: str = ""

    def in_unit(self, name: str, unit: str) -> NDArray[Any]:
        """The values for an input that has this unit."""
        if not (self.unit and unit) or self.unit == unit:
            return self.values
        if (linear := conversion(self.unit, unit)) is None or self.values.dtype == object:
            raise ModelError(f"{name} is in {unit}, and its column in {self.unit}. Convert it.")
        return np.asarray(self.values * linear[0] + linear[1])


def read_table(source: Any) -> dict[str, Column]:
    """The columns by name."""
    if isinstance(source, str | os.PathLike):
        return _from_csv(Path(os.path.expanduser(source)))
    if hasattr(source, "columns") and hasattr(source, "index"):
        return _from_frame(source)
    if names := getattr(getattr(source, "dtype", None), "names", None):
        source = {name: source[name] for name in names}
    if not isinstance(source, Mapping):
        raise ModelError(
            'inputs is a CSV file, a DataFrame or a dict like {"fan": (times, values)}, '
            f"not {type(source).__name__}."
        )
    if "time" in source:
        return {n: _column(n, (source["time"], v)) for n, v in source.items() if n != "time"}
    return {name: _column(name, given) for name, given in source.items()}


def _column(name: str, given: Any, lines: Sequence[Location] = ()) -> Column:
    if hasattr(given, "to_numpy") and hasattr(given, "index"):
        given = (given.index, given)
    if not (isinstance(given, tuple | list) and len(given) in (2, 3) and np.ndim(given[0]) == 1):
        raise ModelError(f"The input {name} needs (times, values). For a constant, set it instead.")
    times = _seconds(name, given[0])
    try:
        values = np.array(given[1])
    except ValueError:
        raise ModelError(f"The values of the input {name} differ in their shapes.") from None
    values = values if values.dtype.kind in "biuf" else np.array(given[1], object)
    if values.shape[:1] != times.shape or not len(times):
        count = len(values) if values.ndim else 1
        raise ModelError(f"The input {name} has {len(times)} times and {count} values.")
    for row in np.flatnonzero(np.diff(times) < 0)[:1] + 1:
        message = f"the times of the input {name} go back, from {times[row - 1]} to {times[row]}"
        raise ModelError(f"{message}. Sort the table.", lines[row] if lines else None)
    return Column(times, values, str(given[2]) if len(given) == 3 else "")


def _seconds(name: str, given: Any) -> NDArray[np.float64]:
    times = np.asarray(given)
    if times.dtype.kind == "m":
        times = times / np.timedelta64(1, "s")
    if times.dtype.kind not in "iuf" or not np.isfinite(times).all():
        raise ModelError(f"The times of the input {name} must be finite numbers of seconds.")
    return times.astype(float)


def _from_frame(frame: Any) -> dict[str, Column]:
    """A missing value leaves the input as it is."""
    named = [name for name in frame.columns if str(name).lower() == "time"]
    if named:
        frame = frame.set_index(named[0])
    elif type(frame.index).__name__ == "RangeIndex" and frame.index.name is None:
        raise ModelError('The table of inputs has no times. Give it a column or an index "time".')
    _check_distinct([str(name) for name in frame.columns], None)
    return {str(name): _column(str(name), frame[name].dropna()) for name in frame.columns}


def _check_distinct(names: list[str], at: Location | None) -> None:
    for name in names:
        if names.count(name) > 1:
            raise ModelError(f"the table has two columns {name}.", at)


def _without_remarks(lines: list[str], heading: re.Pattern[str] | None) -> list[str]:
    """Comments and what stands above the heading become blank, so that lines keep their numbers."""
    top = 0
    for number, line in enumerate(lines if heading else ()):
        if _STARTS_WITH_NUMBER.match(line):
            break
        if heading and heading.search(line.lstrip("# ")):
            is_outdone = (
                top
                and line.lstrip().startswith("#")
                and not lines[top - 1].lstrip().startswith("#")
            )
            top = top if is_outdone else number + 1
    if top:  # numpy writes the heading as a comment
        lines = [""] * (top - 1) + [lines[top - 1].lstrip("# ")] + lines[top:]
    return ["" if _REMARK.match(line) else line for line in lines]


def read_cells(path: Path, heading: re.Pattern[str] | None = None) -> tuple[Line, list[Line], bool]:
    """A CSV file's heading and rows, all of one length, and whether commas may be decimal.

    `heading` tells that line from titles above it.
    """
    text = read_text(path)
    named = re.match(r'(?i)\s*"?sep=(.)', text)
    kept = _without_remarks(text.split("\n"), heading)
    if not (first := next(filter(str.strip, kept), "")):
        raise ModelError(f"{path} is empty. It needs a line of names, and then rows.")
    bare = re.sub(r'"[^"]*"|\[[^\]]*\]', "name", first)
    separator = named[1] if named else next((s for s in ";\t," if s in bare.strip()), " ")
    text = "\n".join(map(str.strip, kept) if separator == " " else kept)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        lines = [(Location(str(path), reader.line_num), [c.strip() for c in row]) for row in reader]
    except csv.Error as error:
        raise ModelError(str(error), Location(str(path), reader.line_num)) from None
    lines = [(at, cells) for at, cells in lines if any(cells)]
    if len(lines) < 2:
        raise ModelError(f"{path} has no rows. It needs a line of names, and then rows.")
    names = _rejoined(lines[0][1])
    while not names[-1]:
        names.pop()
    _check_distinct(names, lines[0][0])
    for at, cells in lines[1:]:
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise ModelError(f"this row has {len(cells)} cells, and the heading {len(names)}.", at)
    rows = [(at, cells[: len(names)]) for at, cells in lines[1:]]
    if separator != "," and any(_WITH_COMMA.fullmatch(c) for _, cells in rows for c in cells):
        for at, cell in ((at, c) for at, cells in rows for c in cells if _GROUPED.fullmatch(c)):
            raise ModelError(
                f"beside decimal commas, {cell} may have a point between thousands.", at
            )
    return (lines[0][0], names), rows, separator != ","


def _rejoined(cells: list[str]) -> list[str]:
    """`u[1,2]` is one name, also without quotes."""
    names: list[str] = []
    for cell in cells:
        if names and names[-1].count("[") > names[-1].count("]"):
            names[-1] += f",{cell}"
        else:
            names.append(cell)
    return names


def cell_value(cell: str, has_decimal_commas: bool) -> Any:
    cell = cell.replace("\u2212", "-")
    if has_decimal_commas and _WITH_COMMA.fullmatch(cell):
        return float(cell.replace(",", "."))
    return parse_value(cell)


def _from_csv(path: Path) -> dict[str, Column]:
    """An empty cell leaves the input as it is."""
    (top, heading), rows, has_decimal_commas = read_cells(path, _HAS_TIME)
    split = [_WITH_UNIT.fullmatch(cell) for cell in heading]
    names = [found[1] if found else cell for found, cell in zip(split, heading, strict=True)]
    units = [(found[2] or found[3] or "").strip() if found else "" for found in split]
    _check_distinct(names, top)
    lowered = [name.lower() for name in names]
    if "time" not in lowered and lowered[0] != "t":
        raise ModelError(f"the first line must name the columns, one of them time: {heading}", top)
    clock = lowered.index("time") if "time" in lowered else 0
    if conversion(rows[0][1][clock].strip("[]()") or "?", "s"):  # a row of units
        given = [cell.strip("[]()") for cell in rows.pop(0)[1]]
        units = [old or new.strip("-") for old, new in zip(units, given, strict=True)]
    if (scale := conversion(units[clock] or "s", "s")) is None:
        raise ModelError(f"{units[clock]} is no unit of time.", top)
    times = []
    for at, cells in rows:
        value = cell_value(cells[clock], has_decimal_commas)
        if type(value) not in (int, float) or not math.isfinite(value):
            raise ModelError(f"the time must be a number, not {cells[clock]!r}.", at)
        times.append(value * scale[0])
    columns = {}
    for place, name in enumerate(names):
        if place == clock or (not name and place == 0):  # pandas numbers its rows there
            continue
        filled = [row for row, (_, cells) in enumerate(rows) if cells[place]]
        values = [cell_value(rows[row][1][place], has_decimal_commas) for row in filled]
        if filled:
            column = ([times[row] for row in filled], values, units[place])
            columns[name] = _column(name, column, [rows[row][0] for row in filled])
    if not columns:
        raise ModelError("the table has times, but no column for an input.", top)
    return columns
