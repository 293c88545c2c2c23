"""The runs that a sweep consists of, and what each needs."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pyretqss.base.cache import digest
from pyretqss.base.names import Pattern
from pyretqss.base.version import __version__
from pyretqss.errors import ModelError, PyretqssError
from pyretqss.running import selection
from pyretqss.running.options import Options, make_settings
from pyretqss.running.parameters import parse_value
from pyretqss.running.provenance import as_json, file_digest
from pyretqss.running.sources import LoadedModel, ModelSource, load_model
from pyretqss.sweeps.inputs import Inputs, inputs_of_model, inputs_of_parameters
from pyretqss.sweeps.job import Job
from pyretqss.sweeps.shipment import pack
from pyretqss.sweeps.table import Run

MOST_RUNS = 10**6


@dataclasses.dataclass(frozen=True)
class _Build:
    """A model as the front end gave it for some of the runs."""

    loaded: LoadedModel
    inputs: Inputs
    packed: bytes


class Plan:
    """Loads the model here, so that a worker needs only its IR, and a mistake shows at once."""

    def __init__(
        self,
        source: ModelSource,
        vary: Mapping[str, Iterable[object]],
        seeds: Sequence[int],
        options: Options,
        suffix: str | None,
    ) -> None:
        self.runs: list[Run] = []
        self.jobs: dict[str, Job] = {}  # by key
        self.refusals: dict[str, PyretqssError] = {}  # by key
        self.inputs = Inputs()
        self._source = source
        self._builds: list[_Build] = []
        self._digest_of = functools.cache(file_digest)
        for varied in _combinations(vary, len(seeds)):
            parameters = {**options.parameters, **varied}
            self._add(varied, seeds, dataclasses.replace(options, parameters=parameters), suffix)
        if not self.jobs:
            raise next(iter(self.refusals.values()))

    @property
    def models(self) -> tuple[bytes, ...]:
        return tuple(build.packed for build in self._builds)

    def _add(
        self, varied: dict[str, object], seeds: Sequence[int], options: Options, suffix: str | None
    ) -> None:
        try:
            build = self._build_for(varied, options)
            model = build.loaded.model
            make_settings(model, options, build.loaded.overrides(options.parameters))
            selection.choose(model, options.record)
        except PyretqssError as error:
            runs = [Run(varied, seed, digest(repr(varied), str(seed)), suffix) for seed in seeds]
            self.runs += runs
            self.refusals |= {run.key: error for run in runs}
            return
        inputs = inputs_of_parameters(model, options.parameters)
        inputs.update(build.inputs)
        self.inputs.update(inputs)
        common = self._fingerprint(build, inputs, options)
        for seed in seeds:
            run = Run(varied, seed, digest(common, str(seed), suffix or ""), suffix)
            if run.key not in self.jobs:
                packed = pack(dataclasses.replace(options, seed=seed), inputs.absolute_names)
                self.jobs[run.key] = Job(run.key, len(self._builds) - 1, packed, run.file)
                self.runs.append(run)

    def _build_for(self, varied: Mapping[str, object], options: Options) -> _Build:
        """The last build again, unless a value that varies is part of the model's shape."""
        if self._builds:
            last = self._builds[-1].loaded
            free = last.model.free_names()
            if not last.is_folded or {Pattern.parse(name).name for name in varied} <= free:
                return self._builds[-1]
        loaded = load_model(self._source, options.parameters, options.backend)
        loaded.model.folder = loaded.model.folder or Path.cwd()
        inputs = inputs_of_model(loaded.model)
        self._builds.append(_Build(loaded, inputs, pack(loaded, inputs.absolute_names)))
        return self._builds[-1]

    def _fingerprint(self, build: _Build, inputs: Inputs, options: Options) -> str:
        chosen = as_json({**vars(options), "threads": None, "seed": None})
        for name, value in chosen["parameters"].items():
            chosen["parameters"][name] = parse_value(value) if isinstance(value, str) else value
        # A Python model is known by its IR, since its file often holds the sweep as well.
        scripts = () if build.loaded.is_folded else build.loaded.model.files
        files = [file for file in inputs.files.values() if file not in scripts]
        return digest(
            __version__,
            json.dumps(chosen, sort_keys=True),
            b"" if build.loaded.is_folded else build.packed,
            *sorted(map(self._digest_of, files)),
        )


def _combinations(vary: Mapping[str, Iterable[object]], seeds: int) -> list[dict[str, object]]:
    lists = {}
    for name, values in vary.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        lists[name] = list(values) if is_list else []
        if not lists[name]:
            raise ModelError(f"To vary {name}, give it a list of values.")
    if (count := seeds * math.prod(map(len, lists.values()))) > MOST_RUNS:
        raise ModelError(f"That makes {count:,} runs. A sweep may have {MOST_RUNS:,}.")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]
