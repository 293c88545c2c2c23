"""One model with its parameters, and what omc makes of it."""

from __future__ import annotations

import functools
import os
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyretqss.base.cache import cached_file, digest
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica import outline
from pyretqss.openmodelica import modifiers
from pyretqss.openmodelica.compiler import errors_in, quoted, require_omc, run_script, version_of
from pyretqss.openmodelica.declarations import Declarations
from pyretqss.openmodelica.sources import Sources
from pyretqss.running.sources import ModelSource, find_model

PROGRAM = "model"  # the simulation's file, and the start of its other files' names
STOP = "pyretqssStopTime"  # a parameter that ends the run between two of omc's rows
STOPPED = "pyretqss reached the stop time"

_PACKAGE = "PyretqssRun"
_STOPPER = f"""parameter Real {STOP} = 1e300;
equation when time >= {STOP} then terminate("{STOPPED}"); end when;"""
_REMEDIES = {
    r"(Class|Variable|Function) Modelica\.\S+ not found": (
        "Install the Modelica Standard Library in OpenModelica, or correct the name."
    ),
    r"reinit|index reduction|Derivative of|structurally singular": (
        "Correct the model. If an equation gives a particle's velocity, extend RetQSS.Tracer."
    ),
    r"the C code does not build": (
        "If that is not the model's own C: in an array of components, omc cannot compile reinit "
        "of a whole vector, nor a when-equation that gives one from a function. Loop over the "
        "elements, or assign the vector in an algorithm."
    ),
    r"Too (few|many) equations": (
        "Correct the model. If it is balanced: in an array of components, omc miscounts a vector "
        "in (a, b) := f(...). Move that statement into a function."
    ),
    "": "Correct the model, and run it again.",
}


class Translation:
    """What omc makes is kept in the cache, until the model, its parameters or omc change."""

    def __init__(self, source: ModelSource, parameters: Mapping[str, object]) -> None:
        path = find_model(source) if isinstance(source, str | os.PathLike) else None
        if path is None or path.suffix.lower() == ".py":
            raise ModelError("OpenModelica runs only .mo files. Use --backend qss or python.")
        self.path = path
        self.outline = outline(path)
        if self.outline.is_classic:
            raise ModelError(
                f"{path} is in the classic dialect, which is not standard Modelica, so omc cannot "
                "run it. Leave out --backend openmodelica, or rewrite it on RetQSS.Particle."
            )
        self.version = version_of(require_omc())
        self.sources = Sources(path, self.outline.file)
        self.name = self.outline.name.rpartition(".")[2]
        self._wrapper = f"{_PACKAGE}.{self.name}"
        self.modifiers = self._modifiers(parameters)

    @functools.cached_property
    def declarations(self) -> Declarations:
        return self._flattened(self.modifiers.text)

    def unpack_program(self, folder: Path) -> None:
        """Put the simulation and its description in a folder."""

        def pack(built: Path, archive: Path) -> None:
            with zipfile.ZipFile(archive, "w") as packed:
                for file in (built, *built.parent.glob(f"{PROGRAM}_*")):
                    if file.suffix not in (".c", ".h", ".o"):
                        packed.write(file, file.name)

        # Optimising the generated C takes longer than it saves.
        work = [
            'setCFlags(getCFlags() + " -O0")',
            f'buildModel({self._wrapper}, fileNamePrefix = "{PROGRAM}")',
        ]
        statements = [*self._loading(self.modifiers.text, _STOPPER), *work]
        made = cached_file(
            "openmodelica",
            f"{self._key(statements)}.zip",
            lambda path: pack(self._make(statements, path.with_name(PROGRAM)), path),
        )
        with zipfile.ZipFile(made) as packed:
            packed.extractall(folder)
        (folder / PROGRAM).chmod(0o700)

    def build_fmu(self, folder: Path) -> Path:
        """A model-exchange FMU, made in a folder."""
        prefix = re.sub(r"\W", "_", self.name, flags=re.ASCII)
        work = (
            f'buildModelFMU({self._wrapper}, version = "2.0", fmuType = "me", '
            f'fileNamePrefix = "{prefix}", platforms = {{"static"}})'
        )
        return self._make([*self._loading(self.modifiers.text), work], folder / f"{prefix}.fmu")

    def _modifiers(self, parameters: Mapping[str, object]) -> modifiers.Modifiers:
        if not parameters:
            return modifiers.Modifiers()
        own = rf"^({re.escape(self._wrapper)}|{re.escape(self.outline.name)})\."
        try:
            declared = self._flattened(modifiers.shaping(parameters))
        except ModelError:
            # Our own messages for a wrong name or value need the variables.
            declared = self._flattened("")
        return modifiers.modifiers(declared, parameters, own)

    def _flattened(self, modifier: str) -> Declarations:
        work = f'writeFile("flat.mo", instantiateModel({self._wrapper}))'
        statements = [*self._loading(modifier), work]
        made = cached_file(
            "openmodelica",
            f"{self._key(statements)}.mo",
            lambda path: self._make(statements, path.with_name("flat.mo")).rename(path),
        )
        return Declarations.parse(made.read_text("utf-8", "replace"), self.name, self._wrapper)

    def _loading(self, modifier: str, extra: str = "") -> list[str]:
        wrapper = (
            f"package {_PACKAGE} model {self.name} {quoted(self.outline.description)} "
            f"extends .{self.outline.name}({modifier}); {extra} {self._experiment()} "
            f"end {self.name}; end {_PACKAGE};"
        )
        return [*self.sources.statements(), f"loadString({quoted(wrapper)})"]

    def _experiment(self) -> str:
        own = self.outline.experiment
        settings = {
            "StartTime": own.start_time,
            "StopTime": own.stop_time,
            "Interval": own.interval,
            "Tolerance": min(own.relative_tolerance, default=0) or None,
        }
        given = ", ".join(f"{name} = {n!r}" for name, n in settings.items() if n is not None)
        return f"annotation(experiment({given}));"

    def _key(self, statements: Sequence[str]) -> str:
        return digest(str(require_omc()), self.version, self.sources.fingerprint(), *statements)

    def _make(self, statements: Sequence[str], product: Path) -> Path:
        messages = run_script(statements, product.parent)
        if product.exists() and product.stat().st_size:
            return product
        errors = "\n  ".join(errors_in(messages) or ["it gave no reason"])
        errors = errors.replace(self._wrapper, self.name)
        remedy = next(text for sign, text in _REMEDIES.items() if re.search(sign, errors))
        raise ModelError(f"omc cannot translate {self.path}:\n  {errors}\n{remedy}")
