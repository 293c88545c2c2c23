"""An FMU's file: unpacking it, and refusing one that cannot run here."""

from __future__ import annotations

import struct
import zipfile
from pathlib import Path
from typing import Any

import fmpy

from pyretqss.base.units import BASES, Unit, parse_unit
from pyretqss.errors import ModelError


def describe(path: Path, folder: Path | None = None) -> Any:
    """FMPy's model description. With a `folder`, the FMU is unpacked into that."""
    if not path.is_file():
        raise ModelError(f"{path}: no such file. Export a model with `pyretqss fmu`.")
    try:
        with zipfile.ZipFile(path) as packed:
            if "modelDescription.xml" not in packed.namelist():
                raise ValueError("it has no modelDescription.xml")
        if folder:
            fmpy.extract(path, folder)
        # Many tools write descriptions with faults that do no harm.
        description = fmpy.read_model_description(folder or path, validate=False)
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
    return description


def unit_in(description: Any, name: str) -> Unit | None:
    """As the FMU defines it, or else as its name says."""
    for unit in description.unitDefinitions:
        if unit.name == name and (base := unit.baseUnit) and float(base.factor):
            exponents = tuple(int(getattr(base, each)) for each in BASES)
            defined = Unit(exponents, float(base.factor), float(base.offset))
            # OpenModelica and others write an empty definition for a unit that they do not know.
            return defined if defined != Unit() else parse_unit(name)
    return parse_unit(name) if name else None


def check_binary(path: Path, folder: Path, description: Any) -> None:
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
