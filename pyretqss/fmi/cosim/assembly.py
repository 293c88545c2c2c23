"""Making a system's members, and settling what the user left open."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyretqss.base.cache import digest
from pyretqss.base.extras import require
from pyretqss.base.names import suggestion
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.fmi.cosim.function import FunctionMember
from pyretqss.fmi.cosim.host import hosting
from pyretqss.fmi.cosim.member import Member
from pyretqss.fmi.cosim.model import ModelMember
from pyretqss.fmi.cosim.system import Link, System
from pyretqss.running.options import INTERVALS, MOST_ROWS
from pyretqss.running.sources import PythonModel

_SEEDS_OF_FMI_2 = 2**31


def is_fmu(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    suffix = Path(source).suffix.lower()
    return zipfile.is_zipfile(source) if not suffix else suffix not in (".mo", ".py")


def is_function(source: object) -> bool:
    return callable(source) and not isinstance(source, PythonModel)


def parameters_by_member(system: System) -> dict[str, dict[str, object]]:
    given: dict[str, dict[str, object]] = {name: {} for name in system.fmus}
    for name, value in system.parameters.items():
        owner, _, rest = str(name).strip().partition(".")
        if owner not in given:
            hint = suggestion(owner, given, "members")
            raise ModelError(f"{name}: there is no FMU {owner}. {hint}")
        if not rest:
            raise ModelError(f"{name} is an FMU. Name one of its variables, as {owner}.NAME.")
        given[owner][rest] = value
    return given


def assemble(
    system: System, cleanup: contextlib.ExitStack, will_run: bool = True
) -> tuple[System, list[Member]]:
    """The system with nothing left open, and its members, which are yet to be prepared."""
    given, folders = parameters_by_member(system), [*filter(None, [system.folder]), Path()]
    has_fmus = any(map(is_fmu, system.fmus.values()))
    host = None
    if has_fmus:
        require("fmpy", "fmi", "Co-simulating FMUs")
        host = cleanup.enter_context(hosting()) if will_run else None
    members: list[Member] = []
    for name, source in system.fmus.items():
        if is_fmu(source):
            from pyretqss.fmi.cosim.fmu import FmuMember

            members.append(FmuMember(name, Path(source), given[name], folders, host, cleanup))
        elif is_function(source):
            members.append(FunctionMember(name, source, given[name]))
        else:
            members.append(ModelMember(name, source, given[name], system, cleanup))
    _give_seeds(system, members)
    return _with_times(system, members), members


def links_of(system: System, members: Sequence[Member]) -> list[Link]:
    """The connections, each of which now says whether it converts units."""
    models = {member.name for member in members if isinstance(member, ModelMember)}
    links = []
    for link in system.links:
        is_on = any(end.partition(".")[0] in models for end in (link.source, link.target))
        choices = (link.convert_units, system.convert_units, is_on)
        links.append(
            dataclasses.replace(link, convert_units=next(c for c in choices if c is not None))
        )
    return links


def mentioned_of(system: System, member: Member) -> list[str]:
    """The names and patterns within a member that the system reads."""
    names = [*(link.source for link in system.links), *(system.record or ())]
    parts = (name.strip().partition(".") for name in names)
    return [rest for owner, _, rest in parts if owner == member.name and rest]


def _give_seeds(system: System, members: Sequence[Member]) -> None:
    """A member keeps its seed unless another has it, so one alone runs as it does in `run`."""
    drawing = [m for m in members if m.seed is not None and m.traits and m.traits.draws]

    def is_distinct(member: Member) -> bool:
        chosen = system.distinct_seeds
        return isinstance(member, ModelMember) if chosen is None else chosen

    for member in members:
        if member.seed is not None and not member.is_seeded and system.seed is not None:
            member.seed = system.seed
    owners: dict[int | None, Member] = {}
    for member in sorted(drawing, key=lambda each: is_distinct(each) and not each.is_seeded):
        while member.seed in owners and is_distinct(member) and not member.is_seeded:
            member.seed = int(digest(str(member.seed), member.name), 16) % _SEEDS_OF_FMI_2
        first = owners.setdefault(member.seed, member)
        is_meant = system.distinct_seeds is not None or (first.is_seeded and member.is_seeded)
        if first is not member and not is_meant:
            message = (
                f"{first.name} and {member.name} have the same seed, and so draw the same random "
                "numbers. Set distinct_seeds, or give each a seed."
            )
            warnings.warn(message, PyretqssWarning, stacklevel=1)


def _with_times(system: System, members: Sequence[Member]) -> System:
    suggested: Mapping[str, list[float]] = {
        key: [member.suggested[key] for member in members if key in member.suggested]
        for key in ("start", "stop", "step")
    }
    start = max(suggested["start"], default=0.0) if system.start is None else system.start
    stop = max(suggested["stop"], default=start + 1) if system.stop is None else system.stop
    if stop <= start:
        raise ModelError(f"The stop time, {stop:g}, must come after the start time, {start:g}.")
    steps = [step for step in suggested["step"] if step > 0]
    step = system.step or min(steps, default=(stop - start) / INTERVALS)
    if (stop - start) / step > MOST_ROWS:
        raise ModelError(f"A step of {step:g} makes over {MOST_ROWS:,} steps. Raise it.")
    if system.interval and not _is_multiple(system.interval, step):
        raise ModelError(
            f"The interval, {system.interval:g}, is no multiple of the step, {step:g}."
        )
    for member in members:
        if member.has_fixed_step and not _is_multiple(stop - start, step):
            raise ModelError(
                f"{member.name} takes steps of one size, and {step:g} does not divide the run."
            )
    return dataclasses.replace(system, start=start, stop=stop, step=step)


def _is_multiple(length: float, step: float) -> bool:
    return math.isclose(length, round(length / step) * step, rel_tol=1e-9)
