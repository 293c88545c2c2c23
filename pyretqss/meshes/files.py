"""Any mesh file as a dataset, and any mesh as a file that the C library reads."""

from __future__ import annotations

import functools
import hashlib
import json
import os
import warnings
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pyretqss.base.cache import cached_file, digest
from pyretqss.base.paths import SHARED_LIBRARY
from pyretqss.base.platforms import return_free_memory
from pyretqss.base.version import __version__
from pyretqss.errors import PyretqssWarning
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.formats import OPENFOAM, Format, format_of
from pyretqss.meshes.sources import Source, split_time

if TYPE_CHECKING:
    from pyretqss.meshes.mesh import Mesh

_LARGE = 100_000  # cells


def warn(path: Path | str, messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(f"{path}: {message}", PyretqssWarning, stacklevel=3)


def source_of(path: Path) -> Source:
    file_format = format_of(path)
    if file_format is OPENFOAM:
        from pyretqss.meshes.openfoam.case import Case

        return Case(path)
    if file_format.readers:
        from pyretqss.meshes.foreign.source import ForeignFile

        return ForeignFile(path, file_format)
    return Source(path)


def _read(path: Path, time: float | None) -> Dataset:
    source = source_of(path)
    return source.read(source.nearest(time))


def _cached(name: str, dataset: Callable[[], Dataset]) -> Path:
    return cached_file("meshes", f"{name}.vtk", lambda path: dataset().write(path, binary=True))


def cached_by_content(dataset: Dataset) -> Path:
    total = hashlib.sha256()
    for name, values in dataset.to_arrays().items():
        total.update(f"{name} {values.shape}".encode())
        total.update(np.ascontiguousarray(values).view(np.uint8).data)
    return _cached(digest(total.digest(), __version__), lambda: dataset)


def _converted(path: Path, file_format: Format, time: float | None) -> Path:
    """The warnings are kept beside the conversion, so that every use repeats them."""
    with path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").digest()
    readers = [reader for reader in file_format.readers if find_spec(reader)]
    version = f"{__version__} {SHARED_LIBRARY.stat().st_mtime_ns}"
    name = digest(content, file_format.name, version, str(time), *readers)
    dataset = functools.cache(lambda: _read(path, time))
    converted = _cached(name, dataset)
    remarks = cached_file(
        "meshes", f"{name}.json", lambda draft: draft.write_text(json.dumps(dataset().warnings))
    )
    warn(path, json.loads(remarks.read_text()))
    return converted


def native_file(mesh: Mesh | str | os.PathLike[str]) -> Path:
    """One self-contained file that C reads: the given one if it will do, else a cached one."""
    if not isinstance(mesh, str | os.PathLike):
        return cached_by_content(mesh._with_properties())
    path, time = split_time(Path(mesh))
    file_format = format_of(path)
    if file_format.has_parts:
        dataset = _read(path, time)
        warn(path, dataset.warnings)
        cached, is_large = cached_by_content(dataset), len(dataset.kinds) > _LARGE
        del dataset
        if is_large:
            return_free_memory()
        return cached
    if file_format.readers:
        return _converted(path, file_format, time)
    Source(path).nearest(time)  # refuses any time
    return path
