"""Running the simulation that omc has built."""

from __future__ import annotations

import math
import os
import re
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from pyretqss.base.names import identifiers
from pyretqss.errors import ModelError
from pyretqss.openmodelica import job
from pyretqss.openmodelica.log import Log
from pyretqss.openmodelica.report import Report
from pyretqss.openmodelica.translation import PROGRAM, STOP, Translation
from pyretqss.world.host import Host


@dataclass(frozen=True)
class Plan:
    """One run, with every default filled in."""

    start: float
    stop: float
    interval: float
    tolerance: float = 1e-6
    method: str = "dassl"
    seed: int = 0
    per_change: bool = False
    variables: Sequence[str] = ()  # to store, without subscripts
    properties: Sequence[tuple[str, str]] = ()  # "volume" or "vertex", and a key
    crossings: bool = False


class Program:
    """The simulation, in a folder that it fills with its results."""

    def __init__(self, translation: Translation, folder: Path) -> None:
        translation.unpack_program(folder)
        self._folder = folder
        self._elements = translation.modifiers.elements
        self.host = Host(translation.path.absolute().parent, translation.sources.packages)
        self.files: dict[str, Path] = {}  # what C reads, by the model's name for it
        self.result_file = folder / "result.mat"

    @property
    def log(self) -> Log:
        return Log((self._folder / "log.txt").read_text("utf-8", "replace"))

    def reports(self) -> list[Report]:
        return [Report.read(path) for path in self._folder.glob("report-*")]

    def run(self, plan: Plan) -> bool:
        """Whether it ended well.

        Only the running model knows the names of its files. So it stops at each new one, and
        starts again once that has been found and converted.
        """
        self._describe(plan)
        while not self._run_once(plan):
            wanted = [report.wanted for report in self.reports() if report.wanted]
            if not wanted:
                return False
            for name, is_mesh in wanted:
                self.files[name] = self.host.open(name, is_mesh).absolute()
        return True

    def _describe(self, plan: Plan) -> None:
        """The flags for these settings differ between versions of omc; this file does not."""
        path = self._folder / f"{PROGRAM}_init.xml"
        description = ElementTree.parse(path)
        # omc's rows divide its span evenly, so a last short interval is cut from a whole one.
        span = plan.stop - plan.start
        count = math.ceil(span / plan.interval * (1 - 1e-12))
        is_even = count * plan.interval <= span * (1 + 1e-12)
        settings = {
            "startTime": plan.start,
            "stopTime": plan.stop if is_even else plan.start + count * plan.interval,
            "stepSize": plan.interval,
            "tolerance": plan.tolerance,
            "solver": plan.method,
            "outputFormat": "mat",
            "variableFilter": _filter(plan.variables),
        }
        for experiment in description.iter("DefaultExperiment"):
            experiment.attrib.update({name: str(value) for name, value in settings.items()})
        _set_starts(
            description.getroot(), self._elements | ({} if is_even else {STOP: str(plan.stop)})
        )
        description.write(path, "utf-8", xml_declaration=True)

    def _run_once(self, plan: Plan) -> bool:
        folder = self._folder
        for report in folder.glob("report-*"):
            report.unlink()
        entries = [
            ("report", "", str(folder / "report-XXXXXX")),
            ("rows", repr(plan.start), repr(plan.interval)),
            *(("property", domain, key) for domain, key in plan.properties),
            *[("crossings", "", "")] * plan.crossings,
        ]
        (folder / "job").write_bytes(job.encode(plan.seed, self.files, entries))
        command = [
            str(folder / PROGRAM),
            f"-inputPath={folder}",
            f"-outputPath={folder}",
            f"-r={self.result_file}",
            "-lv=LOG_STATS",
            "-emit_protected",
            *["-noEquidistantTimeGrid"] * plan.per_change,
        ]
        environment = os.environ | {job.VARIABLE: str(folder / "job")}
        with (folder / "log.txt").open("wb") as log:
            done = subprocess.run(command, stdout=log, stderr=log, env=environment, check=False)
        return done.returncode == 0


def _filter(variables: Iterable[str]) -> str:
    """A POSIX regular expression for all elements of these variables."""

    def pattern(name: str) -> str:
        parts = (re.sub(r"\W", ".", part, flags=re.ASCII) for part in identifiers(name))
        return "[.]".join(f"{part}([[][^]]*[]])?" for part in parts)

    return "|".join(["time", *map(pattern, variables)])


def _set_starts(description: ElementTree.Element, values: Mapping[str, str]) -> None:
    variables = {each.get("name"): each for each in description.iter("ScalarVariable")}
    for name, value in values.items():
        if name not in variables:
            raise ModelError(f"{name} cannot be set: the model has no such element.")
        if variables[name].get("isValueChangeable") != "true":
            raise ModelError(f"omc cannot set {name} alone. Set the whole array.")
        variables[name][0].set("start", value)
