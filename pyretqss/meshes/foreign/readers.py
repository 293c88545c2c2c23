"""Tries the readers of a format, one after the other.

Each is a module `with_NAME`, with the functions `read` and, if its formats may have times, `times`.
"""

import importlib
from pathlib import Path
from typing import Any

import numpy as np

from pyretqss.base.extras import require
from pyretqss.errors import MeshError, ToolError
from pyretqss.meshes.foreign import Request, Unreadable
from pyretqss.meshes.formats import Format
from pyretqss.meshes.ragged import Array

# The top module and the extra of each reader that needs a package.
_PACKAGES = {"meshio": ("meshio", "meshes"), "vtk": ("vtkmodules", "vtk")}


def call(function: str, request: Request) -> Any:
    failures: list[Unreadable] = []
    missing: list[ToolError] = []
    for reader in request.format.readers:
        try:
            if reader in _PACKAGES:
                require(*_PACKAGES[reader], f"Reading {request.path}")
            module = importlib.import_module(f"pyretqss.meshes.foreign.with_{reader}")
            return getattr(module, function)(request)
        except ToolError as error:
            missing.append(error)
        except Unreadable as error:
            failures.append(error)
    if not failures:
        raise missing[0]
    sentences = [str(failures[0]).rstrip(".") + ".", request.format.remedy, *map(str, missing[:1])]
    raise MeshError(" ".join(sentences))


def answer(path: Path, file_format: Format, scratch: Path, question: Any) -> dict[str, Array]:
    """To no question the times, and to a `time` and a `prefix` the arrays of a raw dataset."""
    request = Request(path, file_format, scratch, **question)
    if not question:
        return {"times": np.array(call("times", request), np.float64)}
    dataset = call("read", request)
    for arrays in dataset.arrays:
        for name in [name for name in arrays if not request.wants(name)]:
            del arrays[name]
    return dict(dataset.to_arrays())
