"""The runs that a sweep consists of, and what each needs."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Sequence

from pyretqss.base.cache import digest
from pyretqss.base.version import __version__
from pyretqss.errors import PyretqssError
from pyretqss.ir.given_values import parse_value
from pyretqss.running.provenance import as_json
from pyretqss.sweeps.inputs import Inputs, content_digest
from pyretqss.sweeps.job import Job
from pyretqss.sweeps.points import Point
from pyretqss.sweeps.shipment import pack
from pyretqss.sweeps.subjects import Build, Subject
from pyretqss.sweeps.table import Run


class Plan:
    """Loads the model here, so that a worker needs only its IR, and a mistake shows at once."""

    def __init__(
        self,
        subject: Subject,
        points: Sequence[Point],
        seeds: Sequence[int],
        suffix: str | None,
        keeps_repeats: bool,
    ) -> None:
        """With `keeps_repeats`, a point that comes again has another row, though no other job."""
        self.runs: list[Run] = []
        self.jobs: dict[str, Job] = {}  # by key
        self.refusals: dict[str, PyretqssError] = {}  # by key
        self.inputs = Inputs()
        self._subject, self._keeps_repeats = subject, keeps_repeats
        self._builds: list[Build] = []
        self._digest_of = functools.cache(content_digest)
        self._first_runs: dict[str, Run] = {}
        for varied in points:
            self._add(varied, seeds, suffix)
        if not self.jobs:
            raise next(iter(self.refusals.values()))

    @property
    def models(self) -> tuple[bytes, ...]:
        return tuple(build.packed for build in self._builds)

    def _add(self, varied: Point, seeds: Sequence[int], suffix: str | None) -> None:
        try:
            build, inputs = self._subject.prepare(varied)
        except PyretqssError as error:
            runs = [Run(varied, seed, digest(repr(varied), str(seed)), suffix) for seed in seeds]
            self.runs += runs
            self.refusals |= {run.key: error for run in runs}
            return
        if not self._builds or build is not self._builds[-1]:
            self._builds.append(build)
        inputs.update(build.inputs)
        self.inputs.update(inputs)
        common = self._fingerprint(build, inputs, varied)
        for seed in seeds:
            options = self._subject.options(varied, seed)
            run = Run(varied, seed, digest(common, str(options["seed"]), suffix or ""), suffix)
            if self._first_runs.setdefault(run.key, run) is run:
                packed = pack(options, inputs.absolute_names)
                self.jobs[run.key] = Job(run.key, len(self._builds) - 1, packed, run.file)
                self.runs.append(run)
            elif self._keeps_repeats:
                self.runs.append(self._first_runs[run.key])

    def _fingerprint(self, build: Build, inputs: Inputs, varied: Point) -> str:
        chosen = as_json({**self._subject.options(varied, 0), "threads": None, "seed": None})
        for name, value in chosen["parameters"].items():
            chosen["parameters"][name] = parse_value(value) if isinstance(value, str) else value
        files = (file for file in inputs.files.values() if file not in inputs.unwatched)
        contents = {
            f"{os.path.relpath(file, self._subject.folder)} {self._digest_of(file)}"
            for file in files
        }
        return digest(
            __version__, json.dumps(chosen, sort_keys=True), *build.identity, *sorted(contents)
        )
