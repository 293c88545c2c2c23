"""NPZ, the format that holds a whole result and loads back. docs/results.md describes it."""

import contextlib
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.records import CROSSING
from pyretqss.errors import PyretqssError
from pyretqss.results.archive import GrowingTable, add_array, read_arrays
from pyretqss.results.fates import Fates
from pyretqss.results.geometry import Geometry
from pyretqss.results.layout import Layout, Outcome, Rows, Series
from pyretqss.results.output import Writer
from pyretqss.results.spool import Spool

VERSION = 1
_SERIES_FIELDS = ("name", "shape", "ranks", "unit", "description", "domain", "key")
_OUTCOME_FIELDS = ("statistics", "provenance", "failure")
_MESH_ARRAYS = (
    "vertices", "face_starts", "face_vertices", "face_volumes",
    "volume_kinds", "volume_vertex_starts", "volume_vertices", "volume_face_starts", "volume_faces",
)  # fmt: skip
_MESH_PROPERTIES = ("volume_properties", "vertex_properties")


class NpzWriter(Writer):
    def close(self) -> None:
        """A ZIP file that is left open would try to end itself later, and print that it failed."""
        for name in "_values", "_archive":
            with contextlib.suppress(OSError, ValueError, AttributeError):
                getattr(self, name).close()
        super().close()

    def begin(self) -> None:
        layout, folder = self.layout, self.draft.parent
        self._archive = zipfile.ZipFile(self.file, "w")
        for name, array in _fixed_arrays(layout).items():
            add_array(self._archive, name, array)
        self._values = GrowingTable(self._archive, self.file, "values", layout.width)
        self._spools = {
            "time": Spool(np.float64, (), folder),
            "alive": Spool(np.bool_, (len(layout.particle_ids),), folder),
        }

    def write(self, rows: Rows) -> None:
        self._values.append(rows.values)
        self._spools["time"].append(rows.time)
        self._spools["alive"].append(rows.alive)
        if rows.crossings is not None:
            if "crossings" not in self._spools:
                self._spools["crossings"] = Spool(CROSSING, (), self.draft.parent)
            self._spools["crossings"].append(rows.crossings)

    def end(self, outcome: Outcome) -> None:
        with self._archive as archive:
            self._values.close()
            for name, spool in self._spools.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    spool.finish_into(member)
            series = [{key: getattr(s, key) for key in _SERIES_FIELDS} for s in self.layout.series]
            about = {key: getattr(outcome, key) for key in _OUTCOME_FIELDS}
            add_array(archive, "about", json.dumps({"series": series, **about}))
            for name, array in outcome.fates.to_arrays().items() if outcome.fates else ():
                add_array(archive, name, array)
            if outcome.tables:
                add_array(archive, "table_names", json.dumps(list(outcome.tables)))
            for place, table in enumerate(outcome.tables.values()):
                add_array(archive, f"table_{place}", table)


def _fixed_arrays(layout: Layout) -> dict[str, Any]:
    arrays = {
        "version": VERSION,
        "names": np.array(layout.names, np.str_),
        "particle_ids": layout.particle_ids,
        "position_columns": layout.position_columns,
    }
    for place, series in enumerate(layout.series):
        if series.elements is not None:
            arrays[f"elements_{place}"] = series.elements
    if layout.geometry:
        arrays |= {f"mesh_{name}": getattr(layout.geometry, name) for name in _MESH_ARRAYS}
        for name in _MESH_PROPERTIES:
            properties = getattr(layout.geometry, name)
            arrays[f"mesh_{name}"] = np.array(list(properties), np.str_)
            arrays |= {f"mesh_{name}_{k}": values for k, values in enumerate(properties.values())}
    return arrays


def read_npz(path: Path) -> tuple[Layout, Rows, Outcome]:
    if path.suffix.lower() in (".csv", ".mat", ".pvd"):
        raise PyretqssError(f"{path}: only NPZ results load back. Run with -o {path.stem}.npz.")
    try:
        arrays = read_arrays(path)
        if "version" not in arrays or "about" not in arrays:
            raise PyretqssError(f"{path} is not a pyretqss result.")
        if (version := int(arrays["version"])) > VERSION:
            raise PyretqssError(
                f"{path} has format version {version}, and this pyretqss reads up to {VERSION}. "
                "Upgrade pyretqss."
            )
        return _from_arrays(arrays)
    except OSError as error:
        raise PyretqssError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (
        zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, TypeError, ValueError
    ) as error:  # fmt: skip
        raise PyretqssError(f"{path} is damaged, or is not a pyretqss result: {error}.") from error


def _geometry(arrays: Mapping[str, NDArray[Any]]) -> Geometry:
    fields: dict[str, Any] = {name: arrays[f"mesh_{name}"] for name in _MESH_ARRAYS}
    for name in _MESH_PROPERTIES:
        keys = arrays[f"mesh_{name}"].tolist()
        fields[name] = {key: arrays[f"mesh_{name}_{k}"] for k, key in enumerate(keys)}
    return Geometry(**fields)


def _from_arrays(arrays: Mapping[str, NDArray[Any]]) -> tuple[Layout, Rows, Outcome]:
    about = json.loads(str(arrays["about"]))
    series = []
    for place, stored in enumerate(about["series"]):
        fields = {key: stored[key] for key in _SERIES_FIELDS}
        fields |= {"shape": tuple(stored["shape"]), "ranks": tuple(stored["ranks"])}
        series.append(Series(**fields, elements=arrays.get(f"elements_{place}")))
    geometry = _geometry(arrays) if "mesh_vertices" in arrays else None
    layout = Layout(tuple(series), arrays["particle_ids"], arrays["position_columns"], geometry)
    rows = Rows(arrays["time"], arrays["values"], arrays["alive"], arrays.get("crossings"))
    count, particles, columns = len(rows.time), len(layout.particle_ids), layout.position_columns
    shapes = (rows.values.shape, rows.alive.shape, columns.shape)
    if shapes != ((count, layout.width), (count, particles), (particles, 3)):
        raise ValueError("the sizes of its arrays disagree")
    if ((columns < 0) | (columns >= layout.width)).any():
        raise ValueError("a position is in a column that does not exist")
    fates = Fates.from_arrays(arrays)
    if fates and geometry and len(fates.deposits) != len(geometry.face_volumes):
        raise ValueError("the deposits are not those of its mesh")
    names = json.loads(str(arrays["table_names"])) if "table_names" in arrays else []
    tables = {name: arrays[f"table_{place}"] for place, name in enumerate(names)}
    known = {key: about[key] for key in _OUTCOME_FIELDS}
    return layout, rows, Outcome(**known, fates=fates, tables=tables)
