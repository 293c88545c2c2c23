"""A series for ParaView: NAME.pvd lists, for each time, files in the folder NAME_pvd."""

import contextlib
import re
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import NDArray

from pyretqss.results.fates import Fates
from pyretqss.results.geometry import areas_of, edges_of
from pyretqss.results.layout import Outcome, Rows
from pyretqss.results.output import Writer
from pyretqss.results.particle_data import particle_columns
from pyretqss.results.spool import raw_bytes
from pyretqss.results.vtk_cells import cell_arrays

Arrays = Mapping[str, NDArray[Any]]

_OWN_FILE = re.compile(r"(particles_\d+\.vtp|mesh_\d+\.vtu|fates\.vtp|deposits\.vtp)")
_CONTROL = re.compile(r"[\x00-\x1f]")
_NUMBER_KINDS = {"f": "Float", "i": "Int", "u": "UInt"}
_PROLOGUE = '<?xml version="1.0"?>\n<VTKFile type="{}" version="1.0" byte_order="LittleEndian"'


def _write_dataset(path: Path, kind: str, counts: str, sections: Mapping[str, Arrays]) -> None:
    """A VTK XML file of one piece, with its arrays appended as raw bytes."""
    blocks: list[memoryview] = []
    texts = {}
    offset = 0
    for section, arrays in sections.items():
        texts[section] = f"<{section}>\n"
        for name, array in arrays.items():
            texts[section] += (
                f'<DataArray type="{_NUMBER_KINDS[array.dtype.kind]}{8 * array.itemsize}" '
                f'Name={quoteattr(_CONTROL.sub(" ", name))} NumberOfTuples="{len(array)}" '
                f'NumberOfComponents="{array.shape[1] if array.ndim > 1 else 1}" '
                f'format="appended" offset="{offset}"/>\n'
            )
            blocks.append(raw_bytes(array))
            offset += 8 + array.nbytes
        texts[section] += f"</{section}>\n"
    with path.open("wb") as file:
        file.write(
            f'{_PROLOGUE.format(kind)} header_type="UInt64">\n<{kind}>\n'
            f"{texts.pop('FieldData', '')}<Piece {counts}>\n{''.join(texts.values())}</Piece>\n"
            f'</{kind}>\n<AppendedData encoding="raw">\n_'.encode()
        )
        for block in blocks:
            file.writelines((struct.pack("<Q", len(block)), block))
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def _folder_of(index: Path) -> Path:
    return index.with_name(f"{index.stem}_pvd")


def _empty(folder: Path) -> None:
    """Remove an earlier series, and nothing else that a user keeps there."""
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if _OWN_FILE.fullmatch(path.name):
            path.unlink()


class PvdWriter(Writer):
    def begin(self) -> None:
        layout = self.layout
        self._folder = _folder_of(self.draft)
        _empty(self._folder)
        self._times: list[float] = []
        self._per_particle = particle_columns(layout)
        is_taken = np.zeros(layout.width + 1, np.bool_)
        for columns in self._per_particle.values():
            is_taken[columns] = True
        variables = [series for series in layout.series if series.domain is None]
        self._others = [series for series in variables if not is_taken[layout.span(series)].all()]
        self._properties = [series for series in layout.series if series.domain]
        self._cells = cell_arrays(layout.geometry) if layout.geometry else {}

    def write(self, rows: Rows) -> None:
        for time, values, alive in zip(rows.time.tolist(), rows.values, rows.alive, strict=True):
            # ParaView takes one dataset a time, so of several rows at one instant the last stays.
            if self._times[-1:] != [time]:
                self._times.append(time)
            row = len(self._times) - 1
            self._write_particles(self._folder / f"particles_{row}.vtp", values, alive)
            if self._properties or row == 0:
                self._write_mesh(self._folder / f"mesh_{row}.vtu", values)

    def _write_particles(self, path: Path, values: NDArray[Any], alive: NDArray[np.bool_]) -> None:
        layout, count = self.layout, int(alive.sum())
        padded = np.append(values, np.nan)  # for the column -1
        arrays = {name: padded[columns[alive]] for name, columns in self._per_particle.items()}
        sections = {
            "FieldData": {series.name: values[layout.span(series)] for series in self._others},
            "PointData": arrays | {"id": layout.particle_ids[alive]},
            "Points": {"Points": values[layout.position_columns[alive]]},
            "Verts": {"connectivity": np.arange(count), "offsets": np.arange(1, count + 1)},
        }
        counts = f'NumberOfPoints="{count}" NumberOfVerts="{count}"'
        _write_dataset(path, "PolyData", counts, sections)

    def _write_mesh(self, path: Path, values: NDArray[Any]) -> None:
        if (geometry := self.layout.geometry) is None:
            return
        volumes = {"id": np.arange(1, geometry.volume_count + 1), **geometry.volume_properties}
        vertices = dict(geometry.vertex_properties)
        for series in self._properties:
            data = volumes if series.domain == "volume" else vertices
            data[series.key] = values[self.layout.span(series)].reshape(series.shape)
        sections: dict[str, Arrays] = {
            "PointData": vertices,
            "CellData": volumes,
            "Points": {"Points": geometry.vertices},
            "Cells": self._cells,
        }
        counts = f'NumberOfPoints="{len(geometry.vertices)}" NumberOfCells="{len(volumes["id"])}"'
        _write_dataset(path, "UnstructuredGrid", counts, sections)

    def _write_endings(self, fates: Fates) -> dict[str, str]:
        """Where lives ended on faces, if any did. Returns the files by the names of their parts."""
        geometry, faces = self.layout.geometry, np.flatnonzero(fates.deposits)
        if geometry is None or not len(faces):
            return {}
        ended = np.flatnonzero(fates.face)
        lives, count = fates.lives[ended], len(ended)
        data = {name: np.ascontiguousarray(lives[name]) for name in ("fate", "time", "face")}
        sections: dict[str, Arrays] = {
            "FieldData": {f"fate of {name}": np.array([k]) for k, name in enumerate(fates.names)},
            "PointData": data | {"residence": fates.residence[ended], "id": ended + 1},
            "Points": {"Points": np.ascontiguousarray(lives["position"])},
            "Verts": {"connectivity": np.arange(count), "offsets": np.arange(1, count + 1)},
        }
        counts = f'NumberOfPoints="{count}" NumberOfVerts="{count}"'
        _write_dataset(self._folder / "fates.vtp", "PolyData", counts, sections)

        corners, _, place = edges_of(geometry, faces)
        used, corners = np.unique(corners, return_inverse=True)
        deposits = fates.deposits[faces]
        per_area = deposits / areas_of(geometry, faces)
        sections = {
            "CellData": {"deposits": deposits, "deposits per area": per_area, "id": faces + 1},
            "Points": {"Points": geometry.vertices[used]},
            "Polys": {"connectivity": corners, "offsets": np.cumsum(np.bincount(place))},
        }
        counts = f'NumberOfPoints="{len(used)}" NumberOfPolys="{len(faces)}"'
        _write_dataset(self._folder / "deposits.vtp", "PolyData", counts, sections)
        return {"fates": "fates.vtp", "deposits": "deposits.vtp"}

    def end(self, outcome: Outcome) -> None:
        folder = _folder_of(self.target if outcome.failure is None else self.draft).name
        endings = self._write_endings(outcome.fates) if outcome.fates else {}
        self.file.write(f"{_PROLOGUE.format('Collection')}>\n<Collection>\n".encode())
        for row, time in enumerate(self._times):
            files = {"particles": f"particles_{row}.vtp"}
            if self.layout.geometry:
                files["mesh"] = f"mesh_{row if self._properties else 0}.vtu"
            for part, (name, file) in enumerate((files | endings).items()):
                self.file.write(
                    f'<DataSet timestep="{time!r}" part="{part}" name="{name}" '
                    f"file={quoteattr(f'{folder}/{file}')}/>\n".encode(errors="surrogateescape")
                )
        self.file.write(b"</Collection>\n</VTKFile>\n")

    def publish(self) -> None:
        folder = _folder_of(self.target)
        _empty(folder)
        for path in self._folder.iterdir():
            if _OWN_FILE.fullmatch(path.name):
                path.replace(folder / path.name)
        with contextlib.suppress(OSError):
            self._folder.rmdir()
        super().publish()
