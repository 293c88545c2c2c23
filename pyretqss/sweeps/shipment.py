"""Carrying models and their files to a machine that has none of them.

A worker unpacks the files under one folder of its cache, each at the path that it had on the
client. Unpickling then moves every path in a model under that folder.
"""

from __future__ import annotations

import io
import os
import pickle
import sys
from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle

from pyretqss.base.cache import cached_file, digest
from pyretqss.base.paths import MODELICA_ROOT
from pyretqss.base.version import __version__
from pyretqss.errors import ModelError, ToolError
from pyretqss.running.scripts import is_users_module
from pyretqss.sweeps.inputs import Inputs


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    absolute_names: Set[str] = frozenset()

    def persistent_id(self, part: object) -> tuple[str, bytes] | None:
        if isinstance(part, Path):
            if part.is_relative_to(MODELICA_ROOT):
                return "library", bytes(part.relative_to(MODELICA_ROOT))
            return "path", os.fsencode(os.path.abspath(part))
        if isinstance(part, str) and part in self.absolute_names:
            return "name", os.fsencode(part)
        return None

    def reducer_override(self, part: Any) -> Any:
        """A user's function goes with its code, since a worker may not have its module."""
        name = part.__module__ if isinstance(part, FunctionType) else ""
        if name not in sys.modules or not is_users_module(name):
            return super().reducer_override(part)
        is_registered = name in cloudpickle.list_registry_pickle_by_value()
        cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            return super().reducer_override(part)
        finally:
            if not is_registered:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])


class _Unpacker(pickle.Unpickler):
    root = Path("/")

    def persistent_load(self, stored: tuple[str, bytes]) -> Path | str:
        kind, text = stored[0], os.fsdecode(stored[1])
        if kind == "library":
            return MODELICA_ROOT / text
        moved = self.root / text.lstrip("/")
        return moved if kind == "path" else str(moved)


def pack(value: object, absolute_names: Set[str] = frozenset()) -> bytes:
    packed = io.BytesIO()
    packer = _Packer(packed)
    packer.absolute_names = absolute_names
    try:
        packer.dump(value)
    except (pickle.PicklingError, TypeError) as error:
        raise ModelError(
            f"Each run of a sweep has a process of its own, and this cannot be sent there: {error}."
        ) from error
    return packed.getvalue()


def unpack(packed: bytes, root: Path) -> Any:
    unpacker = _Unpacker(io.BytesIO(packed))
    unpacker.root = root
    return unpacker.load()


@dataclass(frozen=True, repr=False)
class Shipment:
    """What all the runs of a sweep share."""

    models: tuple[bytes, ...]
    files: dict[str, bytes]  # by absolute path
    name: str
    version: str = __version__

    @classmethod
    def of(cls, models: tuple[bytes, ...], inputs: Inputs) -> Shipment:
        files = {str(place): file.read_bytes() for place, file in sorted(inputs.files.items())}
        return cls(models, files, digest(*files, *files.values()))

    def unpacked(self) -> Path:
        """The folder that holds the files on this machine."""
        if self.version != __version__:
            raise ToolError(
                f"A worker has pyretqss {__version__}, and the client {self.version}. "
                "Install the same on both."
            )
        return cached_file("shipments", self.name, self._write)

    def _write(self, root: Path) -> None:
        root.mkdir()
        write_files(root, self.files)


def write_files(root: Path, files: dict[str, bytes]) -> None:
    """Each file appears whole or not at all."""
    for name, content in files.items():
        path = root / name.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{path.name}.draft")
        draft.write_bytes(content)
        draft.replace(path)
