"""One whole export."""

from __future__ import annotations

import dataclasses
import os
import uuid
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyretqss import ir
from pyretqss.base.cache import digest
from pyretqss.base.files import replacing
from pyretqss.base.platforms import Platform, choose
from pyretqss.errors import ModelError, PyretqssError, PyretqssWarning
from pyretqss.fmi import traits
from pyretqss.fmi.export.assembly import assemble
from pyretqss.fmi.export.description import describe
from pyretqss.fmi.export.interface import Interface
from pyretqss.results.output import check_writable
from pyretqss.running.options import Options, one_of
from pyretqss.running.provenance import file_digest
from pyretqss.running.resuming import why_unsaved
from pyretqss.running.sources import ModelSource

# With no date in it, the same export gives the same bytes.
_DATE = (1980, 1, 1, 0, 0, 0)


def export_fmu(
    model: ModelSource,
    output: str | os.PathLike[str],
    parameters: Mapping[str, object] | None = None,
    *,
    fmi: int = 2,
    method: str | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    stop: float | None = None,
    interval: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    backend: str = "qss",
    record: Sequence[str] | None = None,
    volume_properties: Sequence[str] = (),
    vertex_properties: Sequence[str] = (),
    platforms: str | Sequence[str] = (),
) -> Path:
    """Write a model as the FMU `output`, and return its path. The options are those of `run`.

    Args:
        parameters: They become the FMU's defaults. Those that size arrays are fixed from then on.
        fmi: The version of FMI, 2 or 3.
        stop, interval: The stop time and the step that the FMU suggests to importers.
        threads: The default of the FMU's parameter `threads`; 1 unless given.
        backend: "qss" gives a co-simulation FMU, and "openmodelica" one for model exchange.
        record: What the FMU has as outputs, besides the model's own. By default, the states.
        platforms: "all", or names such as "x86_64-windows". By default, machines like this one.
    """
    options = Options(
        parameters=dict(parameters or {}), method=method, rtol=rtol, atol=atol, stop=stop,
        interval=interval, seed=seed, threads=threads, record=record,
        volume_properties=volume_properties, vertex_properties=vertex_properties,
    )  # fmt: skip
    target, chosen = Path(output), choose(platforms)
    if fmi not in (2, 3):
        raise ModelError(f"The version of FMI is 2 or 3, not {fmi!r}.")
    if target.suffix.lower() != ".fmu":
        raise ModelError(f"{target}: an FMU's name ends in .fmu.")
    check_writable(target)
    if one_of(backend, ("qss", "openmodelica"), "FMU backend") == "openmodelica":
        if chosen:
            raise ModelError(
                "OpenModelica builds for this machine alone. For platforms, use the backend qss."
            )
        return _export_with_omc(model, target, options, fmi)
    write_archive(target, _contents(model, options, int(fmi), chosen))
    return target


def _export_with_omc(source: ModelSource, target: Path, options: Options, version: int) -> Path:
    from pyretqss.openmodelica import export

    if version != 2:
        raise ModelError("OpenModelica exports FMI 2 alone. For FMI 3, use the backend qss.")
    usual = vars(Options(parameters=options.parameters, seed=options.seed))
    for name, value in vars(options).items():
        if (tuple(value) if isinstance(value, list) else value) != usual[name]:
            raise ModelError(f"An FMU from OpenModelica takes parameters and a seed, not {name}.")
    return export.export_fmu(source, target, options.parameters, options.seed)


def _contents(
    source: ModelSource, options: Options, version: int, platforms: Sequence[Platform]
) -> dict[str, bytes | Path]:
    made = assemble(source, options, version, Interface, platforms=platforms)
    model = made.facts.model
    facts = dataclasses.replace(made.facts, can_save=_can_save(model))
    token = uuid.UUID(digest(made.manifest(facts), *map(file_digest, made.files.values())))
    facts = dataclasses.replace(facts, token=f"{{{token}}}")
    extents = {str(domain): port.series.name for domain, port in made.interface.extents.items()}
    return {
        traits.RESOURCE: dataclasses.replace(traits.Traits.of(model), extents=extents).encode(),
        "modelDescription.xml": describe(facts, made.interface.ports),
        "resources/manifest": made.manifest(facts),
        **made.files,
    }


def _can_save(model: ir.Model) -> bool:
    if reason := why_unsaved(model, "the FMU"):
        warnings.warn(reason, PyretqssWarning, stacklevel=1)
    return not reason


def write_archive(target: Path, contents: Mapping[str, bytes | Path]) -> None:
    """It appears whole or not at all."""
    try:
        with replacing(target) as draft, zipfile.ZipFile(draft, "w") as archive:
            for name, content in contents.items():
                entry = zipfile.ZipInfo(name, _DATE)
                entry.external_attr = (0o100755 if "binaries/" in name else 0o100644) << 16
                data = content.read_bytes() if isinstance(content, Path) else content
                archive.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    except OSError as error:
        raise PyretqssError(f"Cannot write {target}: {error.strerror or error}.") from error
