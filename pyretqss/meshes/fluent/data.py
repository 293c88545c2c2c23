"""The data file that lies beside a case."""

import re
from collections.abc import Container
from pathlib import Path

import numpy as np

from pyretqss.meshes.fluent.sections import sections
from pyretqss.meshes.ragged import Array

_DATA = 300
# fmt: off
_FIELDS = {  # as VTK names them
    1: "PRESSURE", 2: "MOMENTUM", 3: "TEMPERATURE", 4: "ENTHALPY", 5: "TKE", 6: "TED",
    101: "DENSITY", 102: "MU_LAM", 103: "MU_TURB",
    111: "X_VELOCITY", 112: "Y_VELOCITY", 113: "Z_VELOCITY",
}
# fmt: on


def beside(case: Path) -> Path | None:
    stem = re.fullmatch(r"(.*)\.cas(\.gz)?", case.name, re.IGNORECASE | re.DOTALL)
    files = (case.with_name(f"{stem[1]}.dat{packed}") for packed in ("", ".gz") if stem)
    return next((file for file in files if file.is_file()), None)


def read(
    path: Path, counts: tuple[int, int], cell_zones: Container[int], notes: list[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The fields of the cells and of the faces. `counts` are theirs in the case."""
    fields: tuple[dict[str, Array], dict[str, Array]] = {}, {}
    unread = set()
    for section in (s for s in sections(path, [_DATA], []) if s.number == _DATA):
        number, zone, width, _, _, first, last = section.counts(7, 10)
        if number not in _FIELDS:
            unread.add(number)
            continue
        arrays, count = fields[zone not in cell_zones], counts[zone not in cell_zones]
        if not 0 < first <= last + 1 <= count + 1 or not 0 < width <= 9:
            section.fail("these values are for cells or faces that the case does not have")
        if section.body.size != width * (last + 1 - first):
            section.fail(f"this has {section.body.size} values, for {last + 1 - first} of {width}")
        table = arrays.setdefault(_FIELDS[number], np.full((count, width), np.nan))
        if table.shape[1] != width:
            section.fail(f"this is {_FIELDS[number]} again, with other components")
        table[first - 1 : last] = section.body.reshape(-1, width)
    for arrays in fields:
        parts = [arrays[key][:, :1] for axis in "XYZ" if (key := f"{axis}_VELOCITY") in arrays]
        if len(parts) > 1:
            arrays["VELOCITY"] = np.hstack([*parts, 0 * parts[0]][:3])
    if unread:
        notes.append(f"the data file's other fields, which are not read: {len(unread)}")
    return fields
