"""The checkpoint of a run. docs/checkpoints.md describes its two files."""

from __future__ import annotations

import contextlib
import json
import os
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from pyretqss.base.records import CROSSING
from pyretqss.errors import PyretqssError, PyretqssWarning
from pyretqss.results.layout import Layout, Rows
from pyretqss.results.output import check_writable
from pyretqss.results.spool import raw_bytes

VERSION = 1
_MAGIC = b"pyretqss checkpoint\n"
_HEAD = struct.Struct("<IIQ")  # the version, the CRC-32 of the rest, and the length of its JSON
_BLOCK = struct.Struct("<qq")  # how many rows and crossings; -1 for no log


class Checkpoint:
    """A state that is replaced whole, and beside it the rows, to which each state points.

    Call `open`, then `replay` and `begin`. Nothing is written before `begin`.
    """

    def __init__(self, path: Path, resumes: bool) -> None:
        check_writable(path)
        self.path = path
        self.progress: dict[str, Any] = {}  # as it was given to `save`
        self.state: memoryview | None = None  # if there is one to go on from
        self._rows_path = path.with_name(f"{path.name}.rows")
        self._resumes = resumes
        self._journal: IO[bytes] | None = None
        self._identity: Mapping[str, Any] = {}
        self._length = self._checksum = 0
        self._found = self._read() if os.path.lexists(path) else None

    def _refusal(self, cause: str) -> PyretqssError:
        return PyretqssError(f"The checkpoint {self.path} {cause}. Nothing was overwritten.")

    def _read(self) -> tuple[dict[str, Any], memoryview]:
        with self._reporting("read"):
            data = memoryview(self.path.read_bytes())
        start = len(_MAGIC) + _HEAD.size
        if len(data) < start or data[: len(_MAGIC)] != _MAGIC:
            raise self._refusal("is damaged, or is not a checkpoint")
        version, checksum, length = _HEAD.unpack_from(data, len(_MAGIC))
        if version != VERSION:
            raise self._refusal(f"has format version {version}, and this pyretqss reads {VERSION}")
        if checksum != zlib.crc32(data[start - 8 :]):
            raise self._refusal("is damaged")
        return json.loads(bytes(data[start : start + length])), data[start + length :]

    def peek(self) -> dict[str, Any]:
        """What the file says of its run, whichever that is."""
        return self._found[0] if self._found else {}

    def open(self, identity: Mapping[str, Any]) -> None:
        """Take up the earlier run, if asked to. `identity` names all that must be the same."""
        self._identity = identity = json.loads(json.dumps(identity))
        if self._found is None:
            if self._resumes:
                _warn(f"There is no checkpoint {self.path} yet, so the run starts from the start.")
            return
        (about, state), self._found = self._found, None
        theirs = about["identity"]
        others = [name for name in {**identity, **theirs} if identity.get(name) != theirs.get(name)]
        if others and (self._resumes or not about["is_finished"]):
            cause = f"is of a run that differs in: {', '.join(others)}"
            raise self._refusal(cause + ". Name another file, or remove it" * (not self._resumes))
        if self._resumes:
            self._length, self._checksum = about["rows"]
            self._check_rows()
            self.progress, self.state = about["progress"], state
        elif not about["is_finished"]:
            _warn(f"The run starts again. With --resume it would have gone on from {self.path}.")

    def _check_rows(self) -> None:
        checksum, left = 0, self._length
        with contextlib.suppress(OSError), self._rows_path.open("rb") as file:
            while left and (data := file.read(min(left, 1 << 20))):
                checksum, left = zlib.crc32(data, checksum), left - len(data)
        if left or checksum != self._checksum:
            raise self._refusal(f"is damaged: its rows in {self._rows_path} are changed or missing")

    def replay(self, layout: Layout) -> Iterator[Rows]:
        """The rows up to the checkpoint."""
        if not self._length:
            return
        with self._rows_path.open("rb") as file:
            while file.tell() < self._length:
                count, crossings = _BLOCK.unpack(file.read(_BLOCK.size))
                yield Rows(
                    _array(file, np.float64, count),
                    _array(file, np.float64, count, layout.width),
                    _array(file, np.bool_, count, len(layout.particle_ids)),
                    None if crossings < 0 else _array(file, CROSSING, crossings),
                )

    def begin(self, has_rows: bool) -> None:
        with self._reporting("write"):
            if self.state is None:
                self.path.unlink(missing_ok=True)  # first, since it points to the rows
                self._rows_path.unlink(missing_ok=True)
            self.state = None
            if has_rows:
                self._journal = self._rows_path.open("ab")
                self._journal.truncate(self._length)

    def write(self, rows: Rows) -> None:
        assert self._journal
        logs = [] if rows.crossings is None else [rows.crossings]
        head = _BLOCK.pack(len(rows.time), len(logs[0]) if logs else -1)
        with self._reporting("write"):
            arrays = (rows.time, rows.values, rows.alive, *logs)
            for part in (memoryview(head), *map(raw_bytes, arrays)):
                self._length += self._journal.write(part)
                self._checksum = zlib.crc32(part, self._checksum)

    def save(self, state: bytes, progress: Mapping[str, Any], is_finished: bool = False) -> None:
        """The rows reach the disk first, so that a state never points past them."""
        about = {"identity": self._identity, "progress": progress, "is_finished": is_finished}
        text = json.dumps({**about, "rows": [self._length, self._checksum]}).encode()
        checksum = zlib.crc32(state, zlib.crc32(struct.pack("<Q", len(text)) + text))
        draft = self.path.with_name(f"{self.path.name}.draft")
        with self._reporting("write"):
            if self._journal:
                _sync(self._journal)
            with draft.open("wb") as file:
                file.writelines((_MAGIC, _HEAD.pack(VERSION, checksum, len(text)), text, state))
                _sync(file)
            draft.replace(self.path)

    def close(self) -> None:
        if self._journal:
            with contextlib.suppress(OSError):  # no state points to what is left to write
                self._journal.close()

    @contextlib.contextmanager
    def _reporting(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise PyretqssError(f"Cannot {verb} {self.path}: {error.strerror}.") from error


def _array(file: IO[bytes], kind: Any, *shape: int) -> Any:
    array = np.empty(shape, kind)
    file.readinto(raw_bytes(array))  # type: ignore[attr-defined]
    return array


def _sync(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())


def _warn(message: str) -> None:
    warnings.warn(message, PyretqssWarning, stacklevel=1)
