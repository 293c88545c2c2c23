"""A mesh whose fields change with time."""

import os
import threading
from pathlib import Path
from typing import Any

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes import files
from pyretqss.meshes.built import faces_of_tags, vertices_of_points
from pyretqss.meshes.mesh import Mesh
from pyretqss.meshes.properties import gathered
from pyretqss.meshes.ragged import Array
from pyretqss.meshes.sources import Values, split_time

Frame = Values


class Series:
    """The times of a file or a case. Of its frames, it keeps none."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        file, self._time = split_time(Path(path))
        self._source = files.source_of(file)
        self._lock = threading.RLock()
        self._rows: list[tuple[Array, int]] = []  # of each tag and each point, with their counts

    @property
    def times(self) -> tuple[float, ...]:
        """In rising order. Empty if the file names none."""
        with self._lock:
            return self._source.times

    def mesh(self, time: float | None = None) -> Mesh:
        """With all the fields of one time, which by default is the last."""
        with self._lock:
            self._rows = []
            mesh = Mesh._from(self._source, self._time if time is None else time)
            built = mesh._built
            self._rows = [
                (built.face_of_tag, mesh.face_count),
                (built.vertex_of_point, mesh.vertex_count),
            ]
            return mesh

    def _find_rows(self, native: Any) -> None:
        dataset = self._source.read(self._source.nearest(self._time))
        if (len(dataset.kinds), len(dataset.points)) != (native.volume_count, native.point_count):
            raise MeshError(f"{self._source.path}: its mesh is not the one that the model has")
        self._rows = [
            (faces_of_tags(native, dataset), native.face_count),
            (vertices_of_points(native), native.vertex_count),
        ]

    def frame(self, time: float | None, key: str, native: Any = None) -> Frame:
        """One field at one time, in which ID i has row i - 1 and NaN means "no value".

        `native` is an `rq_mesh *` of this series. It spares building one to number the faces.
        """
        with self._lock:
            if not self._rows and native:
                self._find_rows(native)
            elif not self._rows:
                self.mesh()
            cells, *others = self._source.values(self._source.nearest(time), key)
            return Frame(
                None if cells is None else np.ascontiguousarray(cells, np.float64),
                *(
                    None if values is None else gathered(values, *rows)
                    for values, rows in zip(others, self._rows, strict=True)
                ),
            )
