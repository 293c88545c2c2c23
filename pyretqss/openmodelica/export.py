"""Exporting a model through omc, as an FMI 2 model-exchange FMU."""

from __future__ import annotations

import os
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

from pyretqss.base.files import replacing
from pyretqss.errors import ModelError, SimulationError
from pyretqss.openmodelica import job, library
from pyretqss.openmodelica.program import Plan, Program
from pyretqss.openmodelica.translation import Translation
from pyretqss.running.sources import ModelSource


def export_fmu(
    source: ModelSource,
    output: str | os.PathLike[str],
    parameters: Mapping[str, object] | None = None,
    seed: int = 0,
) -> Path:
    """Write an FMU that holds the library and every file that the model's set-up reads."""
    target = Path(output)
    translation = Translation(source, parameters or {})
    if translation.modifiers.elements:
        name = next(iter(translation.modifiers.elements))
        raise ModelError(f"omc cannot set {name} alone in an FMU. Set the whole array.")
    with (
        replacing(target) as draft,
        tempfile.TemporaryDirectory(prefix="pyretqss-") as folder,
    ):
        files = _input_files(translation, Path(folder), seed)
        _complete(translation.build_fmu(Path(folder)), draft, files, seed)
    return target


def _complete(built: Path, draft: Path, files: Mapping[str, Path], seed: int) -> None:
    """Add the job and its files. Leave out omc's copy of the library, which is linked in."""
    copy = "resources/" + library.package_folder().relative_to("/").as_posix()
    inside = {name: f"{number}{file.suffix}" for number, (name, file) in enumerate(files.items())}
    with zipfile.ZipFile(built) as source, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as fmu:
        for entry in source.infolist():
            if not (entry.is_dir() or entry.filename.startswith(f"{copy}/")):
                fmu.writestr(entry, source.read(entry))
        fmu.writestr(f"{job.PLACE_IN_FMU}/job", job.encode(seed, inside))
        for name, file in files.items():
            fmu.write(file, f"{job.PLACE_IN_FMU}/{inside[name]}")


def _input_files(translation: Translation, folder: Path, seed: int) -> dict[str, Path]:
    """A run of no length shows them."""
    start = translation.outline.experiment.start_time
    program = Program(translation, folder)
    if not program.run(Plan(start, start, 1.0, seed=seed)):
        raise SimulationError(f"{translation.path}: {program.log.failure}")
    return program.files
