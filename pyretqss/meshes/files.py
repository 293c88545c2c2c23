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
from pyretqss.base.version import __version__
from pyretqss.errors import PyretqssWarning
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.formats import Format, format_of

if TYPE_CHECKING:
    from pyretqss.meshes.mesh import Mesh


def warn(path: Path | str, messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(f"{path}: {message}", PyretqssWarning, stacklevel=3)


def read_dataset(path: Path, file_format: Format) -> Dataset:
    if not file_format.readers:
        return Dataset.read(path)
    from pyretqss.meshes.foreign.process import read_apart

    return read_apart(path, file_format).interpreted(str(path), is_surface=file_format.is_surface)


def _cached(name: str, dataset: Callable[[], Dataset]) -> Path:
    return cached_file("meshes", f"{name}.vtk", lambda path: dataset().write(path, binary=True))


def cached_by_content(dataset: Dataset) -> Path:
    total = hashlib.sha256()
    for name, values in dataset.to_arrays().items():
        total.update(f"{name} {values.shape}".encode())
        total.update(np.ascontiguousarray(values).view(np.uint8).data)
    return _cached(digest(total.digest(), __version__), lambda: dataset)


def _converted(path: Path, file_format: Format) -> Path:
    """The warnings are kept beside the conversion, so that every use repeats them."""
    with path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").digest()
    readers = [reader for reader in file_format.readers if find_spec(reader)]
    version = f"{__version__} {SHARED_LIBRARY.stat().st_mtime_ns}"
    name = digest(content, file_format.name, version, *readers)
    dataset = functools.cache(lambda: read_dataset(path, file_format))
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
    path = Path(mesh)
    file_format = format_of(path)
    if file_format.has_parts:
        dataset = read_dataset(path, file_format)
        warn(path, dataset.warnings)
        return cached_by_content(dataset)
    return _converted(path, file_format) if file_format.readers else path
