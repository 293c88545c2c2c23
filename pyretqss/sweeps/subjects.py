"""What a sweep runs: one model, or a coupled system."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from pyretqss.base.names import suggestion
from pyretqss.errors import ModelError, PyretqssError
from pyretqss.running import selection
from pyretqss.running.backends import ENGINES
from pyretqss.running.inputs import Inputs as TableOfInputs
from pyretqss.running.options import Options, make_settings, one_of
from pyretqss.running.sources import SYSTEM_SUFFIXES, LoadedModel, load_model
from pyretqss.sweeps.inputs import Inputs, inputs_of_model, inputs_of_parameters, users_modules
from pyretqss.sweeps.shipment import pack


@dataclasses.dataclass(frozen=True)
class Build:
    """The subject as the front ends gave it for some of the runs."""

    packed: bytes
    inputs: Inputs
    identity: list[bytes | str]  # what its results depend on, besides those files


class Subject(Protocol):
    threads: int
    seed: int
    folder: Path  # files are known by their paths from here, so that a project may move

    def prepare(self, varied: Mapping[str, object]) -> tuple[Build, Inputs]:
        """The build for a point, and the files that its parameters name."""

    def options(self, varied: Mapping[str, object], seed: int) -> dict[str, Any]:
        """What a job passes to `Options`, or replaces in the `System`."""


def subject_of(source: Any, options: dict[str, Any], has_seeds: bool) -> Subject:
    is_file = (
        isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in SYSTEM_SUFFIXES
    )
    if is_file or isinstance(source, Mapping):
        return _Coupled(source, options, has_seeds)
    return _Single(source, options)


def _check_known(options: Mapping[str, Any], known: list[str], what: str) -> None:
    for name in options.keys() - known:
        raise ModelError(
            f"A sweep of {what} has no option {name}. {suggestion(name, known, 'options')}"
        )


def _loaded_with_files(loaded: LoadedModel) -> tuple[Inputs, list[bytes | str]]:
    """A Python model is known by its IR, since its file often holds the sweep as well."""
    model = loaded.model
    model.folder = model.folder or Path.cwd()
    inputs = inputs_of_model(model)
    inputs.unwatched |= set(() if loaded.is_folded else model.files)
    identity: list[bytes | str] = [] if loaded.is_folded else [pack(loaded, inputs.absolute_names)]
    if inputs.has_c:
        from pyretqss.compiler.toolchain import UserCode
        from pyretqss.engines.compiled import translate

        with contextlib.suppress(PyretqssError):  # the runs will report it
            _, code = translate(model, make_settings(model, Options()))
            identity += UserCode(code.externals).contents()
    return inputs, identity


class _Single:
    def __init__(self, source: Any, options: dict[str, Any]) -> None:
        until = options.pop("until", None)
        self._ending = {} if until is None else {"until": one_of(str(until), ("empty",), "ending")}
        _check_known(options, [each.name for each in dataclasses.fields(Options)], "a model")
        chosen = Options(**options)
        backend = one_of(chosen.backend, list(ENGINES), "sweep backend")
        self.threads, self.seed, self.folder = chosen.threads or 1, chosen.seed, Path.cwd()
        self._source = source
        self._options = dataclasses.replace(chosen, backend=backend, threads=self.threads)
        self._last: tuple[LoadedModel, Mapping[str, object], Build] | None = None

    def options(self, varied: Mapping[str, object], seed: int) -> dict[str, Any]:
        return {
            **vars(self._options),
            **self._ending,
            "parameters": {**self._options.parameters, **varied},
            "seed": seed,
        }

    def prepare(self, varied: Mapping[str, object]) -> tuple[Build, Inputs]:
        options = dataclasses.replace(
            self._options, parameters={**self._options.parameters, **varied}
        )
        if not (self._last and self._last[0].serves(self._last[1], options.parameters)):
            loaded = load_model(self._source, options.parameters, options.backend)
            loaded = dataclasses.replace(loaded, model=dataclasses.replace(loaded.model))
            inputs, identity = _loaded_with_files(loaded)
            identity += users_modules(loaded) if options.backend == "python" else ()
            self._last = (
                loaded,
                options.parameters,
                Build(pack(loaded, inputs.absolute_names), inputs, identity),
            )
        loaded, _, build = self._last
        model, self.folder = loaded.model, loaded.model.folder or self.folder
        make_settings(model, options, loaded.overrides(options.parameters))
        selection.choose(selection.with_alive(model, options.record), options.record)
        TableOfInputs(model, options.inputs)
        return build, inputs_of_parameters(model, options.parameters)


class _Coupled:
    def __init__(self, source: Any, options: dict[str, Any], has_seeds: bool) -> None:
        from pyretqss.fmi.cosim.cosimulation import compose
        from pyretqss.fmi.cosim.system import KEYS

        self.threads = Options(threads=options.pop("threads", 1)).threads or 1
        _check_known(options, KEYS[1:], "a coupled system")
        self._system = compose(source, **options)
        if has_seeds and self._system.seed is None:
            self._system = compose(source, **options, seed=0)
        self.seed, self.folder = self._system.seed or 0, self._system.folder or Path.cwd()
        self._models: dict[
            str, tuple[LoadedModel, Mapping[str, object], Inputs, list[bytes | str]]
        ] = {}
        self._build: Build | None = None

    def options(self, varied: Mapping[str, object], seed: int) -> dict[str, Any]:
        """Without a word on seeds, each member keeps its own."""
        parameters = {**self._system.parameters, **varied}
        return {"parameters": parameters, "seed": None if self._system.seed is None else seed}

    def prepare(self, varied: Mapping[str, object]) -> tuple[Build, Inputs]:
        from pyretqss.fmi.cosim import assembly
        from pyretqss.fmi.cosim.model import load_member

        system = dataclasses.replace(self._system, **self.options(varied, self.seed))
        named = Inputs()
        for name, given in assembly.parameters_by_member(system).items():
            source = system.fmus[name]
            if assembly.is_function(source):
                continue
            named.add_named(given.values(), self.folder)
            if assembly.is_fmu(source):
                continue
            known = self._models.get(name)
            if not (known and known[0].serves(known[1], given)):
                loaded = load_member(source, given)[0]
                loaded = dataclasses.replace(loaded, model=dataclasses.replace(loaded.model))
                self._models[name], self._build = (loaded, given, *_loaded_with_files(loaded)), None
            loaded = self._models[name][0]
            loaded.overrides(load_member(loaded, given)[1])
            named.update(inputs_of_parameters(loaded.model, given))
        self._build = self._build or self._built()
        return self._build, named

    def _built(self) -> Build:
        from pyretqss.fmi.cosim.assembly import is_fmu
        from pyretqss.running.provenance import as_json

        system, inputs, members = self._system, Inputs(), dict(self._system.fmus)
        keys = as_json(
            {**system.keywords(), "fmus": list(members), "parameters": None, "seed": None}
        )
        identity: list[bytes | str] = [repr(keys)]
        for name, source in members.items():
            if name in self._models:
                members[name], _, own, parts = self._models[name]
                inputs.update(own)
                identity += parts
            elif is_fmu(source):
                if not os.path.isfile(source):
                    raise ModelError(f"{source}: no such file. Export a model with `pyretqss fmu`.")
                members[name] = Path(source).absolute()
                inputs.add(members[name], members[name])
                identity.append(os.path.relpath(source, self.folder))
            else:
                identity += [pack(source), *users_modules(source)]
        folder = self.folder if any(map(is_fmu, members.values())) else system.folder
        whole = dataclasses.replace(system, fmus=members, folder=folder, threads=self.threads)
        return Build(pack(whole, inputs.absolute_names), inputs, identity)
