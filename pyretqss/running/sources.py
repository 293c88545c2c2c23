"""Finding and loading a model, however the user names it."""

from __future__ import annotations

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from pyretqss import ir
from pyretqss.base.names import suggestion
from pyretqss.base.paths import MODELS
from pyretqss.engines.protocol import Override
from pyretqss.errors import ModelError
from pyretqss.running import reuse
from pyretqss.running.parameters import make_overrides
from pyretqss.running.scripts import run_script

SYSTEM_SUFFIXES = (".fmu", ".ssp", ".ssd", ".toml")


@runtime_checkable
class PythonModel(Protocol):
    def to_ir(self, interpreted: bool = False) -> ir.Model: ...


@dataclass(frozen=True)
class LoadedModel:
    model: ir.Model
    reference: str | None = None  # a model that was passed as an object has none
    is_folded: bool = False  # the front end has applied the parameters that shape the model

    def overrides(self, parameters: Mapping[str, object]) -> tuple[Override, ...]:
        """What carries the model's own data, and then `parameters`, to an engine."""
        return make_overrides(self.model, parameters, self.is_folded)

    def serves(self, own: Mapping[str, object], parameters: Mapping[str, object]) -> bool:
        """Whether it is the model for `parameters` too, having been loaded with `own`."""
        if not self.is_folded:
            return True
        is_alike = reuse.shaping(self.model, own) == reuse.shaping(self.model, parameters)
        return is_alike and own.keys() <= parameters.keys()


ModelSource = str | os.PathLike[str] | ir.Model | PythonModel | LoadedModel


def examples() -> dict[str, Path]:
    """The models that ship with the package, by name."""
    return {path.stem: path for path in sorted(MODELS.glob("*.mo"))}


def find_model(name: str | os.PathLike[str]) -> Path:
    """The file that a path or an example's name stands for. A user's own file comes first."""
    path = Path(os.path.expanduser(name))
    with_suffix = Path(f"{path}.mo")
    for own in (path, with_suffix, path / "package.mo"):
        if os.path.isfile(own):
            return own
    known = examples()
    if str(path) in known:
        return known[str(path)]
    if os.path.isdir(path):
        raise ModelError(f"{path} is a folder. Name a .mo or .py file.")
    if path.suffix or path.parent != Path():
        files = sorted(str(path.parent / file) for file in glob.glob("*.mo", root_dir=path.parent))
        hint = suggestion(str(path), files, "models in that folder")
        if path.stem in known:
            hint = f"For the example, write just {path.stem}."
        raise ModelError(f"{path}: no such file. {hint}")
    raise ModelError(
        f"No file or example is named {name}. {suggestion(str(name), known, 'examples')}"
    )


def load_model(
    source: ModelSource, parameters: Mapping[str, object], backend: str = "qss"
) -> LoadedModel:
    """`parameters` matter here only if they shape the model. Pass them to `overrides` as well."""
    if isinstance(source, LoadedModel):
        return source
    if isinstance(source, ir.Model):
        return LoadedModel(source)
    if isinstance(source, PythonModel):
        return LoadedModel(_translated(source, backend))
    if not isinstance(source, str | os.PathLike):
        raise ModelError(
            f"A model is a path, an example's name or a Python model, not {type(source).__name__}."
        )
    path = find_model(source)
    if path.suffix.lower() == ".py":
        return LoadedModel(_translated(python_model(path), backend), reference_to(path))
    if path.suffix.lower() in SYSTEM_SUFFIXES:
        raise ModelError(f"{path} is not a model. Run it with `pyretqss cosim`, or `cosimulate`.")
    from pyretqss.frontends.modelica import load

    model = reuse.flattened(path, parameters, lambda: load(path, parameters))
    return LoadedModel(model, reference_to(path), is_folded=True)


def _translated(source: PythonModel, backend: str) -> ir.Model:
    if backend == "python":
        return source.to_ir(interpreted=True)
    return reuse.translated(source, source.to_ir)


def reference_to(path: Path) -> str:
    """What finds a model's file from any folder: an example's name, or an absolute path."""
    path = path.resolve()
    return path.stem if path.parent == MODELS and path.suffix == ".mo" else str(path)


def python_model(path: Path) -> PythonModel:
    """Run a Python file, and take the model that it defines."""
    defined = run_script(path)
    models = {
        name: value
        for name, value in defined.items()
        if isinstance(value, PythonModel) and not isinstance(value, type)
    }
    if "model" in models:
        return models["model"]
    if len(set(map(id, models.values()))) == 1:
        return next(iter(models.values()))
    found = f"several models ({', '.join(models)})" if models else "no model at its top level"
    raise ModelError(f"{path} defines {found}. Assign the one to run to the name `model`.")
