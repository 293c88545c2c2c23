"""An FMU's file: unpacking it, and refusing one that cannot run here."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import fmpy

from pyretqss.errors import ModelError


def unpack(path: Path, folder: Path) -> Any:
    """Unpack into `folder`, and return FMPy's model description."""
    if not path.is_file():
        raise ModelError(f"{path}: no such file. Export a model with `pyretqss fmu`.")
    try:
        fmpy.extract(path, folder)
        if not (folder / "modelDescription.xml").is_file():
            raise ValueError("it has no modelDescription.xml")
        # Many tools write descriptions with faults that do no harm.
        description = fmpy.read_model_description(folder, validate=False)
    except MemoryError:
        raise
    except Exception as error:  # FMPy, zipfile, zlib and lxml each have their own kinds
        if isinstance(error, OSError) and error.errno:
            raise ModelError(f"{path} cannot be unpacked: {error.strerror}.") from error
        raise ModelError(f"{path} is damaged, or is not an FMU: {error}") from error
    if description.fmiVersion == "1.0":
        raise ModelError(f"{path} is an FMU of FMI 1. Export it for FMI 2 or 3.")
    if not (description.coSimulation or description.modelExchange):
        raise ModelError(f"{path} is neither for co-simulation nor for model exchange.")
    _check_binary(path, folder, description)
    return description


def _check_binary(path: Path, folder: Path, description: Any) -> None:
    interface = description.coSimulation or description.modelExchange
    platform = fmpy.platform if description.fmiVersion == "2.0" else fmpy.platform_tuple
    name = f"binaries/{platform}/{interface.modelIdentifier}{fmpy.sharedLibraryExtension}"
    if not (folder / name).is_file():
        others = sorted(each.name for each in folder.glob("binaries/*") if each.name != platform)
        hint = f" It has binaries for {', '.join(others)}." if others else ""
        raise ModelError(f"{path} has no binary for this machine: {name} is missing.{hint}")
    if _is_cut_short(folder / name):
        raise ModelError(f"{path} is damaged: {name} is cut short.")


def _is_cut_short(library: Path) -> bool:
    """Loading such an ELF file kills the process. Its table of sections comes last."""
    with library.open("rb") as file:
        header = file.read(64)
    if len(header) < 64 or not header.startswith(b"\x7fELF\x02\x01"):
        return False
    start, size, count = struct.unpack_from("<Q10xHH", header, 40)
    return bool(library.stat().st_size < start + size * count)
