"""Named groups of cells or points. Each becomes an array: 1 for members, NaN for the rest."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from pyretqss.meshes import ragged
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.ragged import Array

if TYPE_CHECKING:
    from pyretqss.meshes.foreign.gmsh_guards import Data, Record


def add(arrays: dict[str, Array], name: str, count: int, members: list[Array]) -> None:
    if name:
        values = arrays.setdefault(name, np.full((count, 1), np.nan))
        for rows in members:
            values[rows] = 1


def first_of_equal_cells(dataset: Dataset) -> Array:
    firsts = np.arange(len(dataset.kinds))
    sizes = np.diff(dataset.offsets)
    for kind, size in set(zip(dataset.kinds.tolist(), sizes.tolist(), strict=True)):
        rows = np.flatnonzero((dataset.kinds == kind) & (sizes == size))
        nodes = np.sort(ragged.take(dataset.offsets, dataset.nodes, rows)[1].reshape(-1, size))
        keys = nodes.view(f"V{nodes.itemsize * size}").ravel()
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        firsts[rows] = rows[first[same]]
    return firsts


def _at_points(dataset: Dataset, data: Data, cells: Array) -> tuple[Array, Array]:
    """The points and their mean values, of data that each cell has at its own nodes."""
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    places = ragged.ranges(dataset.offsets[cells[starts]], np.diff(starts, append=len(cells)))
    is_node = places < dataset.offsets[cells + 1]  # a field may be of higher order than the mesh
    points, inverse = np.unique(dataset.nodes[places[is_node]], return_inverse=True)
    values = data.values[is_node]
    sums = np.array([np.bincount(inverse, column) for column in values.T]).T
    means = sums / np.bincount(inverse)[:, None]
    if not np.allclose(means[inverse], values, 1e-9, 1e-9 * np.abs(values).max(initial=0)):
        dataset.warnings.append(f"'{data.name}' jumps between cells, so each node has its mean")
    return points, means


def add_gmsh_data(dataset: Dataset, record: Record) -> None:
    """Of several times, the last one counts."""
    for data in sorted(record.data, key=lambda data: data.time):
        owner = data.owner.removesuffix("Node") or "Node"
        known = record.numbers[owner]
        order = np.argsort(known)
        rows = order.take(np.searchsorted(known, data.numbers, sorter=order), mode="clip")
        is_known = known[rows] == data.numbers
        rows, values = rows[is_known], data.values[is_known]
        if data.owner == "ElementNode":
            rows, values = _at_points(dataset, data._replace(values=values), rows)
        arrays = dataset.cell_arrays if data.owner == "Element" else dataset.point_arrays
        shape = len(known if data.owner == "Element" else dataset.points), values.shape[1]
        if data.name not in arrays or arrays[data.name].shape != shape:
            arrays[data.name] = np.full(shape, np.nan)
        arrays[data.name][rows] = values
        if not is_known.all():
            dataset.warnings.append(
                f"values of '{data.name}' that are left out, as their {owner.lower()} is not in "
                f"the file: {np.count_nonzero(~is_known)}"
            )


def of_gmsh(dataset: Dataset, mesh: Any, record: Record) -> Dataset:
    """Version 4 gives groups by entity. Version 2 lists an element again for each of its groups."""
    if "gmsh:physical" not in dataset.cell_arrays:
        return dataset
    dimensions = np.repeat([block.dim for block in mesh.cells], [len(b) for b in mesh.cells])
    if record.entities:
        entities = dataset.cell_arrays["gmsh:geometrical"][:, 0]
        for name, number, dimension in record.names:
            tags = [tag for tag, own in record.entities[dimension % 4].items() if number in own]
            members = np.isin(entities, tags) & (dimensions == dimension)
            add(dataset.cell_arrays, name, len(entities), [members])
        return dataset
    numbers = dataset.cell_arrays["gmsh:physical"][:, 0]
    firsts = first_of_equal_cells(dataset)
    for name, number, dimension in record.names:
        members = firsts[(numbers == number) & (dimensions == dimension)]
        add(dataset.cell_arrays, name, len(firsts), [members])

    # A repeat within one group is a true duplicate, which stays to be reported.
    rows = np.flatnonzero(numbers == numbers[firsts])
    if len(rows) < len(firsts):
        repeats = len(firsts) - len(rows)
        dataset.notes.append(f"elements listed again for another physical group: {repeats}")
    return dataset.take(rows)


def of_stl(dataset: Dataset, text: str) -> None:
    """Several named solids in one file are bodies, or patches of one surface."""
    _, *parts = re.split(r"^solid\b ?(.*)$", text, flags=re.MULTILINE)
    if len(parts) > 2:
        sizes = [facets.count("\nfacet") for facets in parts[1::2]]
        _add_runs(dataset, parts[::2], sizes)


def of_abaqus(dataset: Dataset, text: str, sizes: list[int]) -> None:
    """meshio gives the sets that *ELEMENT lines name to the wrong blocks, unless all differ."""
    lines = re.findall(r"^\*ELEMENT\s*,.*", text, re.MULTILINE | re.IGNORECASE)
    found = [re.search(r"elset\s*=\s*([^,]+)", line, re.IGNORECASE) for line in lines]
    names = [match[1].strip() if match else "" for match in found]
    if len(names) == len(sizes):
        for name in names:
            dataset.cell_arrays.pop(name, None)
        _add_runs(dataset, names, sizes)


def of_med(arrays: dict[str, Array], tags: str, families: dict[int, list[str]]) -> None:
    for family, names in families.items() if tags in arrays else ():
        for name in names:
            add(arrays, name, len(arrays[tags]), [arrays[tags].ravel() == family])


def of_su2(dataset: Dataset, text: str) -> None:
    """meshio gives a named marker the number after the last one's."""
    number = 0
    for name in re.findall(r"^\s*MARKER_TAG\s*=\s*(.*\S)", text, re.MULTILINE):
        number = int(name) if name.isdecimal() else number + 1
        members = dataset.cell_arrays["su2:tag"][:, 0] == number
        add(dataset.cell_arrays, name, len(members), [members])


def _add_runs(dataset: Dataset, names: list[str], sizes: list[int]) -> None:
    runs = ragged.split(ragged.offsets_of(sizes), np.arange(len(dataset.kinds)))
    for name, rows in zip(names, runs, strict=True):
        add(dataset.cell_arrays, name, len(dataset.kinds), [rows])
