"""Sources of particles: on faces, within volumes or at points; by count or at a rate."""

from __future__ import annotations

import itertools
import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from pyretqss import ir
from pyretqss.base.names import suggestion
from pyretqss.frontends.python.members import size_of
from pyretqss.frontends.python.particle import Particle
from pyretqss.frontends.python.parts.settings import Settings, now, refuse, require, run_if
from pyretqss.frontends.python.translation import call_users
from pyretqss.frontends.python.values.arrays import as_array, is_deferred
from pyretqss.frontends.python.values.symbols import describe
from pyretqss.frontends.python.values.variables import fresh
from pyretqss.frontends.python.world import ask

if TYPE_CHECKING:
    from pyretqss.frontends.python.group import Group

_DIRECTIONS = ("cosine", "isotropic")
_NOWHERE = np.zeros(3)


def _one_of(**choices: Any) -> None:
    given = [name for name, value in choices.items() if value is not None]
    if len(given) != 1:
        has = f"not {' and '.join(given)}" if given else "and has none"
        refuse(f"a source takes one of {', '.join(f'{name}=' for name in choices)}, {has}")


class Source:
    _label: str

    def __init__(
        self,
        group: Group,
        *,
        on: str | None,
        within: str | None,
        at: Any,
        count: Any,
        rate: Any,
        during: Any,
        flux: str | None,
        direction: Any,
        speed: Any,
        temperature: Any,
    ) -> None:
        _one_of(on=on, within=within, at=at)
        self._group, self._births = group, group._births
        taken = {source._label for source in group._sources}
        self._label = next(f"source{k}" for k in itertools.count(1) if f"source{k}" not in taken)
        self._name = f"{self._births.name}_{self._label}_"
        self._settings = Settings(group, self._name)
        self._on, self._within, self._flux = on, within, flux
        for name, key in (("on", on), ("within", within), ("flux", flux)):
            if not isinstance(key, str | None):
                refuse(
                    f"a source's {name}= is the name of a tag or a property, not {describe(key)}"
                )
        if flux is not None and on is None:
            refuse("flux= shares particles out over faces, so it needs on=")
        self._rows, self._has_velocities = 0, False
        self._points = None if at is None else self._take_points(at)
        self._take_launch(direction, speed, temperature)
        self._during = during
        if during is not None:
            self._during = self._settings.number("during", during, may_be_zero=True)
        count = self._rows if self._rows and count is None and rate is None else count
        _one_of(count=count, rate=rate)
        self._own = group._model_members(f"_{self._name}")
        self._own.on_start(self._begin)
        if rate is None:
            self._by_count(count)
        else:
            self._by_rate(rate)

    def _take_points(self, at: Any) -> Any:
        if isinstance(at, str | os.PathLike):
            from pyretqss.world.starts import read_starts

            at = read_starts(at, self._group._folder)
        at = as_array(at)
        if getattr(at, "ndim", 0) != 2 or is_deferred(at):
            return self._settings.vector("at", at)
        if at.shape[1] not in (3, 6) or not len(at) or not np.isfinite(at).all():
            refuse(f"the rows of at= are finite x y z, or x y z vx vy vz, not {describe(at)}")
        self._rows, self._has_velocities = len(at), at.shape[1] == 6
        return self._settings.table("at", at)

    def _take_launch(self, direction: Any, speed: Any, temperature: Any) -> None:
        is_named = isinstance(direction, str)
        if is_named and direction not in _DIRECTIONS:
            hint = suggestion(direction, _DIRECTIONS, "named directions")
            refuse(f"there is no direction {direction!r}. {hint}")
        if is_named and direction == "cosine" and self._on is None:
            refuse('the direction "cosine" is that from a face, so it needs on=')
        self._is_launched = speed is not None or temperature is not None
        if direction is not None and not self._is_launched:
            refuse("a source with a direction needs speed= or temperature=")
        if direction is None:
            direction, is_named = "isotropic" if self._on is None else "cosine", True
        if is_named and speed is not None and temperature is not None:
            refuse("with both speed= and temperature=, give the direction as a vector")
        if not is_named and not is_deferred(direction) and not np.any(direction):
            refuse("a source's direction must not be zero")
        settings = self._settings
        self._direction = direction if is_named else settings.vector("direction", direction)
        self._speed = 0 if speed is None else settings.number("speed", speed, may_be_zero=True)
        self._temperature = (
            None if temperature is None else settings.number("temperature", temperature)
        )

    def _begin(self) -> None:
        self._settings.check()
        if self._points is None:
            # A wrong name shows now, even if no particle is due.
            self._draw_place(0)

    # When

    def _by_count(self, count: Any) -> None:
        group: Any = self._group
        count = self._settings.number("count", count, may_be_zero=True, whole=True)
        size_of(count)
        first = self._births.reserve(count)

        def is_own(p: Particle) -> Any:
            return (p.index >= first) & (p.index < first + count)

        def place(p: Particle) -> None:
            self._place(p, p.index - first)

        group.on_start(lambda p: run_if(is_own(p), lambda: place(p)))
        last = (
            0
            if self._during is None
            else self._during * np.maximum(count - 0.5, 0) / np.maximum(count, 1)
        )
        self._own.on_start(lambda: ask("geometry_expectBirths", now() + last))
        if self._during is None:
            return
        due = f"{self._label}_due"
        group.discrete(due, math.inf)

        def wait(p: Particle) -> None:
            setattr(p, due, now() + self._during * (p.index - first + 0.5) / count)
            p.remove()

        group.on_start(lambda p: run_if(is_own(p) & (self._during > 0), lambda: wait(p)))
        group.at(lambda p: getattr(p, due))(lambda p: self._release(p, due, place))

    def _release(self, particle: Particle, due: str, place: Any) -> None:
        setattr(particle, due, math.inf)
        self._births.release(particle, place)

    def _by_rate(self, rate: Any) -> None:
        """Particle n, from 0, is born when the rate's integral passes n + 1/2."""
        if not callable(rate):
            rate = self._settings.number("rate", rate, may_be_zero=True)
        self._births.reserve(0)
        self._births.is_added_to = True
        own: Any = self._own
        own.state("owed", 0.5)
        own.discrete("born", 0)
        own.parameter("begin", 0.0)
        own.parameter("end", math.inf)
        for variable in own._variables.values():
            variable.is_internal = True
        wanted = "a source's rate must be finite and not negative"

        def present() -> Any:
            return call_users(rate) if callable(rate) else rate

        def is_valid() -> Any:
            return (present() >= 0) & (present() < math.inf)

        def begin() -> None:
            own.begin = now()
            if self._during is not None:
                own.end = now() + self._during
            ask("geometry_expectBirths", own.end)

        def bear() -> None:
            own.owed -= 1
            self._births.add({}, lambda p: self._place(p, own.born))
            own.born += 1

        own.on_start(begin)
        own.at(lambda: own.begin)(lambda: require(is_valid(), wanted))
        own.when(lambda: np.logical_not(is_valid()))(lambda: require(False, wanted))
        own.derivative("owed")(lambda: np.where(is_valid() & (now() < own.end), present(), 0))
        own.when(lambda: own.owed > 1)(bear)

    # Where, and how fast

    def _draw_place(self, stream: Any) -> Any:
        """A point, and the normal there."""
        if self._within is not None:
            return ask("geometry_randomPointWithin", stream, self._within), _NOWHERE
        if self._flux is None:
            return ask("geometry_randomPointOn", stream, self._on)
        return ask("geometry_randomPointByFlux", stream, self._on, self._flux)

    def _place(self, p: Particle, number: Any) -> None:
        velocity, normal = None, _NOWHERE
        if self._points is None:
            point, normal = self._draw_place(p.id)
        elif self._rows:
            row = fresh(self._points.part(number % self._points.length))
            point, velocity = row[:3], row[3:] if self._has_velocities else None
        else:
            point = self._points
        p.position = point
        if self._group._variable("velocity").role is not ir.Role.STATE:
            return
        if self._is_launched:
            velocity = self._draw_velocity(p, normal)
        elif velocity is None and self._group._carrier:
            velocity = self._group._carrier.velocity_at(ask("geometry_volumeAt", point), point)
        if velocity is not None:
            p.velocity = velocity

    def _draw_velocity(self, p: Particle, normal: Any) -> Any:
        mass = p.mass if "mass" in self._group._variables else 1
        temperature = 0 if self._temperature is None else self._temperature
        if isinstance(self._direction, str):
            normal = normal if self._direction == "cosine" else _NOWHERE
            return ask("random_emission", p.id, normal, self._speed, temperature, mass)
        drift = ask("vectorWithNorm", self._direction, self._speed)
        if self._temperature is None:
            return drift
        return drift + ask("random_emission", p.id, _NOWHERE, 0, temperature, mass)
