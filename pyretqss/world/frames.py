"""One field of a time series, as the files that clib/src/fields/frames.c reads.

An index has the times and the tagged faces. It may hold the frames too, and else C asks for each.
"""

import hashlib
import io
import re
import shutil
import struct
import tempfile
import weakref
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pyretqss.base.cache import cached_file, digest
from pyretqss.errors import MeshError
from pyretqss.meshes.dataset import as_table
from pyretqss.meshes.files import source_of
from pyretqss.meshes.sources import split_time

# What C asks for in place of a file's name. The frame -1 stands for the index.
REQUEST = re.compile(r"frames\t(?P<frame>-?\d+)\t(?P<key>[^\t]*)\t(?P<file>.*)", re.DOTALL)


class Frames:
    def __init__(self, path: Path, key: str) -> None:
        file, time = split_time(path)
        self._source, self._key = source_of(file), key
        self._times = self._source.times
        if not self._times:
            raise MeshError(f"{file}: it names no times, so the field {key!r} cannot be transient")
        mesh = self._source.read(self._source.nearest(time))
        counts = len(mesh.kinds), len(mesh.points), len(mesh.tag_offsets) - 1, len(mesh.tag_nodes)
        self._head = struct.pack("=8s5q", b"RQFRAME1", len(self._times), *counts)
        self._head += np.array(self._times, np.float64).tobytes()
        self._tags = mesh.tag_offsets.astype(np.int64).tobytes()
        self._tags += mesh.tag_nodes.astype(np.int32).tobytes()
        self._folder = Path(tempfile.mkdtemp(prefix="pyretqss-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def _write(self, frame: int, file: BinaryIO) -> None:
        values = self._source.values(self._times[frame], self._key)
        tables = [np.zeros((0, 0)) if table is None else as_table(table)[:, :3] for table in values]
        file.write(struct.pack("=3q", *(table.shape[1] for table in tables)))
        for table in tables:
            file.write(np.ascontiguousarray(table, np.float64).ravel().data)

    def _write_index(self, path: Path, count: int) -> Path:
        """With the first `count` frames."""
        offsets = np.zeros(len(self._times), np.int64)
        with path.open("wb") as file:
            file.write(self._head + offsets.tobytes() + self._tags)
            for frame in range(count):
                offsets[frame] = file.tell()
                self._write(frame, file)
            file.seek(len(self._head))
            file.write(offsets.tobytes())
        return path

    def file(self, frame: int) -> Path:
        """The index for -1, and else a file that lasts until the next frame is asked for."""
        if frame < 0:
            return self._write_index(self._folder / "index", 0)
        with (self._folder / "frame").open("wb") as file:
            self._write(frame, file)
        return self._folder / "frame"

    def mark(self) -> str:
        """Of the times and the last frame, which tell a case that was solved again."""
        self._write(len(self._times) - 1, last := io.BytesIO())
        return digest(repr(self._times), last.getvalue())

    def whole(self) -> Path:
        """An index with all the frames, for a run that has no Python at hand."""
        made = self._write_index(self._folder / "whole", len(self._times))
        with made.open("rb") as file:
            name = hashlib.file_digest(file, "sha256").hexdigest()
        kept = cached_file("meshes", f"{name}.frames", lambda draft: shutil.move(made, draft))
        made.unlink(missing_ok=True)
        return kept
