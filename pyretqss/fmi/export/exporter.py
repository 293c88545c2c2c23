"""One whole export."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
import tempfile
import uuid
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyretqss import ir
from pyretqss.base.cache import digest
from pyretqss.compiler.c.model import Code
from pyretqss.compiler.toolchain import UserCode, build
from pyretqss.engines.compiled import CompiledEngine
from pyretqss.errors import ModelError, PyretqssError, PyretqssWarning, SimulationError
from pyretqss.fmi import traits
from pyretqss.fmi.export import manifest
from pyretqss.fmi.export.binary import binary_files, build_binary
from pyretqss.fmi.export.description import Facts, describe
from pyretqss.fmi.export.interface import Interface, recorded, with_lives
from pyretqss.ir.traversal import walk, with_functions
from pyretqss.results.output import check_writable
from pyretqss.running import selection
from pyretqss.running.options import INTERVALS, Options, make_settings, one_of
from pyretqss.running.provenance import file_digest
from pyretqss.running.resuming import why_unsaved
from pyretqss.running.sources import ModelSource, load_model
from pyretqss.world.host import Host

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
) -> Path:
    """Write a model as the FMU `output`, and return its path. The options are those of `run`.

    Args:
        parameters: They become the FMU's defaults. Those that size arrays are fixed from then on.
        fmi: The version of FMI, 2 or 3.
        stop, interval: The stop time and the step that the FMU suggests to importers.
        threads: The default of the FMU's parameter `threads`; 1 unless given.
        backend: "qss" gives a co-simulation FMU, and "openmodelica" one for model exchange.
        record: What the FMU has as outputs, besides the model's own. By default, the states.
    """
    options = Options(
        parameters=dict(parameters or {}), method=method, rtol=rtol, atol=atol, stop=stop,
        interval=interval, seed=seed, threads=threads, record=record,
        volume_properties=volume_properties, vertex_properties=vertex_properties,
    )  # fmt: skip
    target = Path(output)
    if fmi not in (2, 3):
        raise ModelError(f"The version of FMI is 2 or 3, not {fmi!r}.")
    if target.suffix.lower() != ".fmu":
        raise ModelError(f"{target}: an FMU's name ends in .fmu.")
    check_writable(target)
    if one_of(backend, ("qss", "openmodelica"), "FMU backend") == "openmodelica":
        return _export_with_omc(model, target, options, fmi)
    write_archive(target, _contents(model, options, int(fmi)))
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


class _Builder:
    """Builds the FMU's binary for the engine that looks at the model, so that one build serves."""

    code: Code
    binary: Path

    def __call__(self, code: Code) -> Path:
        self.code, self.binary = code, build_binary(code)
        # That binary finds a user's shared libraries only inside the FMU.
        return build(code) if UserCode(code.externals).shared_libraries else self.binary


def _contents(source: ModelSource, options: Options, version: int) -> dict[str, bytes | Path]:
    loaded = load_model(source, options.parameters)
    model, built = selection.with_alive(loaded.model, options.record), _Builder()
    selections = recorded(model, options.record)
    model, lives = with_lives(model, selections)
    # Whatever is observed cannot be private to a handler, which may cost the model its islands.
    settings = dataclasses.replace(
        make_settings(model, options, loaded.overrides(options.parameters)),
        observed=selection.observed(selections).union(
            lives, (v for v in model.variables if v.is_output)
        ),
    )
    with contextlib.closing(CompiledEngine(model, settings, built)) as engine:
        interface = Interface(model, engine, settings, options, selections, version, lives)
        ports = interface.ports
        # The first events may read files too. If they fail, that may be for want of inputs.
        with contextlib.suppress(SimulationError):
            engine.advance(settings.start_time)
        opened = {**_read_by_events(model, engine), **engine.opened_files}

    places = {name: f"{k}{_suffix(path)}" for k, (name, path) in enumerate(opened.items(), 1)}
    identifier = re.sub(r"^(?=\d)|^$|\W", "_", model.name, flags=re.ASCII)
    files = binary_files(built.code, built.binary, identifier, version)
    files |= {f"resources/{places[name]}": path for name, path in opened.items()}

    span = settings.stop_time - settings.start_time
    step = options.interval or model.experiment.interval or span / INTERVALS
    facts = Facts(model, version, identifier, "", settings, float(step), _can_save(model))
    follows = not (model.is_sequential or model.experiment.absolute_tolerance or options.atol)
    follows = follows and len(set(settings.relative_tolerance)) == 1
    draft = manifest.encode(facts, ports, places, follows)
    token = uuid.UUID(digest(draft, *map(file_digest, files.values())))
    facts = dataclasses.replace(facts, token=f"{{{token}}}")
    extents = {str(domain): port.series.name for domain, port in interface.extents.items()}
    return {
        traits.RESOURCE: dataclasses.replace(traits.Traits.of(model), extents=extents).encode(),
        "modelDescription.xml": describe(facts, ports),
        "resources/manifest": manifest.encode(facts, ports, places, follows),
        **files,
    }


def _read_by_events(model: ir.Model, engine: CompiledEngine) -> dict[str, Path]:
    """The files of neighbours that handlers name. One that is missing may never be asked for."""
    host = Host.of(model)
    texts = {variable for variable in model.variables if variable.type is ir.Type.STRING}
    arguments = [
        call.args
        for call in with_functions(model.events)
        if isinstance(call, ir.QueryCall) and call.name == "volumeNeighborhood_toFile"
    ]
    for part in walk(arguments):
        with contextlib.suppress(ModelError):
            if isinstance(part, ir.Constant) and isinstance(part.value, str):
                host.find(part.value)
            elif isinstance(part, ir.Ref) and part.variable in texts:
                host.find(engine.get_text(part.variable))
    return {name: path for name, path in host.found.items() if path.is_file()}


def _suffix(path: Path) -> str:
    """Importers refuse many characters in a path."""
    return path.suffix if re.fullmatch(r"\.[A-Za-z0-9]+", path.suffix) else ""


def _can_save(model: ir.Model) -> bool:
    if reason := why_unsaved(model, "the FMU"):
        warnings.warn(reason, PyretqssWarning, stacklevel=1)
    return not reason


def write_archive(target: Path, contents: Mapping[str, bytes | Path]) -> None:
    """It appears whole or not at all."""
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".pyretqss-") as folder:
            draft = Path(folder, "draft")
            with zipfile.ZipFile(draft, "w") as archive:
                for name, content in contents.items():
                    entry = zipfile.ZipInfo(name, _DATE)
                    entry.external_attr = (0o100755 if "binaries/" in name else 0o100644) << 16
                    data = content.read_bytes() if isinstance(content, Path) else content
                    archive.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
            draft.replace(target)
    except OSError as error:
        raise PyretqssError(f"Cannot write {target}: {error.strerror or error}.") from error
