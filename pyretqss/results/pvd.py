"""A series for ParaView: NAME.pvd lists, for each time, files in the folder NAME_pvd."""

import contextlib
import re
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import NDArray

from pyretqss.meshes import vtk_xml
from pyretqss.meshes.vtk_xml import Arrays, joined
from pyretqss.results.fates import Fates
from pyretqss.results.geometry import areas_of, cells_of, edges_of
from pyretqss.results.layout import Outcome, Rows
from pyretqss.results.output import Writer
from pyretqss.results.particle_data import particle_columns

_OWN_FILE = re.compile(r"(particles_\d+\.vtp|mesh_\d+\.vtu|fates\.vtp|deposits\.vtp)")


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
        self._cells = vtk_xml.cell_arrays(cells_of(layout.geometry)) if layout.geometry else {}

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
            "PointData": joined({"id": layout.particle_ids[alive]}, arrays),
            "Points": {"Points": values[layout.position_columns[alive]]},
            "Verts": {"connectivity": np.arange(count), "offsets": np.arange(1, count + 1)},
        }
        vtk_xml.write(path, sections)

    def _write_mesh(self, path: Path, values: NDArray[Any]) -> None:
        if (geometry := self.layout.geometry) is None:
            return
        volumes, vertices = dict(geometry.volume_properties), dict(geometry.vertex_properties)
        for series in self._properties:
            data = volumes if series.domain == "volume" else vertices
            data[series.key] = values[self.layout.span(series)].reshape(series.shape)
        sections: dict[str, Arrays] = {
            "PointData": vertices,
            "CellData": joined({"id": np.arange(1, geometry.volume_count + 1)}, volumes),
            "Points": {"Points": geometry.vertices},
            "Cells": self._cells,
        }
        vtk_xml.write(path, sections)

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
        vtk_xml.write(self._folder / "fates.vtp", sections)

        corners, _, place = edges_of(geometry, faces)
        used, corners = np.unique(corners, return_inverse=True)
        deposits = fates.deposits[faces]
        per_area = deposits / areas_of(geometry, faces)
        sections = {
            "CellData": {"deposits": deposits, "deposits per area": per_area, "id": faces + 1},
            "Points": {"Points": geometry.vertices[used]},
            "Polys": {"connectivity": corners, "offsets": np.cumsum(np.bincount(place))},
        }
        vtk_xml.write(self._folder / "deposits.vtp", sections)
        return {"fates": "fates.vtp", "deposits": "deposits.vtp"}

    def end(self, outcome: Outcome) -> None:
        folder = _folder_of(self.target if outcome.failure is None else self.draft).name
        endings = self._write_endings(outcome.fates) if outcome.fates else {}
        self.file.write(f"{vtk_xml.PROLOGUE.format('Collection')}>\n<Collection>\n".encode())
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
