"""Tries the packages that may read a format, one after the other."""

import importlib
from pathlib import Path

from pyretqss.base.extras import require
from pyretqss.errors import MeshError, ToolError
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.foreign import Unreadable
from pyretqss.meshes.formats import Format

# Each reader's top module and extra.
_PACKAGES = {"meshio": ("meshio", "meshes"), "vtk": ("vtkmodules", "vtk")}


def read_raw(path: Path, file_format: Format, scratch: Path) -> Dataset:
    """`scratch` is a folder for cleaned copies of the file."""
    failures: list[Unreadable] = []
    missing: list[ToolError] = []
    for reader in file_format.readers:
        try:
            require(*_PACKAGES[reader], f"Reading {path}")
            module = importlib.import_module(f"pyretqss.meshes.foreign.with_{reader}")
            dataset: Dataset = module.read(path, file_format, scratch)
        except ToolError as error:
            missing.append(error)
        except Unreadable as error:
            failures.append(error)
        else:
            return dataset
    if not failures:
        raise missing[0]
    sentences = [str(failures[0]).rstrip(".") + ".", file_format.remedy, *map(str, missing[:1])]
    raise MeshError(" ".join(sentences))
