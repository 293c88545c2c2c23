"""Particles that a fluid carries: tracers, or spheres with drag. docs/flows.md has the formulas."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from pyretqss.frontends.python.particle import Particle
from pyretqss.frontends.python.parts.settings import Settings, now, refuse, require, run_if
from pyretqss.frontends.python.values.arrays import as_array
from pyretqss.frontends.python.values.symbols import Symbol, op, select
from pyretqss.frontends.python.world import ask

if TYPE_CHECKING:
    from pyretqss.frontends.python.group import Group

BOLTZMANN = 1.380649e-23
_AIR_CONSTANT = 287.05  # J/(kg K)
_DENSEST_GAS = 100  # kg/m3
# Keeps the series of the drag factor finite where the slip is zero. It adds 1e-5 to the factor.
_LEAST_REYNOLDS = 1e-6
_NEWTON_REYNOLDS = 988.9479  # where the two laws of drag meet


def drag_factor(squared_reynolds: Any) -> Any:
    """Drag over that of Stokes: Schiller and Naumann's, and at high speed Newton's."""
    squared = squared_reynolds + _LEAST_REYNOLDS**2
    is_viscous = op("noEvent", squared < _NEWTON_REYNOLDS**2)
    return select(is_viscous, 1 + 0.15 * squared ** (0.687 / 2), 0.44 / 24 * np.sqrt(squared))


def slip_correction(diameter: Any, free_path: Any) -> Any:
    """Cunningham's, with the constants of Davies."""
    knudsen = 2 * free_path / diameter + 1e-300
    return 1 + knudsen * (1.257 + 0.4 * np.exp(-1.1 / knudsen))


class Carrier:
    def __init__(self, group: Group, field: str, step: Any) -> None:
        if not isinstance(field, str):
            refuse(f'name the fluid\'s velocity, as in carried_by("U"), and not {field!r}')
        self._group, self._field = group, field
        self._settings = Settings(group, f"{group._births.name}_")
        self._step = step
        self._is_sphere = self._is_turbulent = False
        self._diffusivity: Any = None

    def velocity_at(self, volume: Any, point: Any) -> Any:
        return ask("volume_interpolateVectorAt", volume, self._field, point, now())

    def _velocity_seen(self, p: Particle) -> Any:
        mean = self.velocity_at(p.volume, p.position)
        return mean + p.gust if self._is_turbulent else mean

    def _begin(self, walls: str) -> None:
        group = self._group
        if group._walls is None:
            vars(group).update(_walls=walls)

        def begin() -> None:
            self._settings.check()
            ask("geometry_usePatches")

        group._model_members().on_start(begin)

    def make_tracers(self) -> None:
        self._begin("escape")
        self._group.velocity_field(lambda p: self._velocity_seen(p))

    def make_spheres(
        self, diameter: Any, spread: Any, density: Any, gravity: Any, fluid: dict[str, Any]
    ) -> None:
        group, settings = self._group, self._settings
        self._is_sphere = True
        self._density = settings.number("density", density)
        self._viscosity = settings.number("viscosity", fluid["viscosity"])
        self._fluid_density = settings.number("fluid_density", fluid["fluid_density"])
        self._temperature = settings.number("temperature", fluid["temperature"])
        self._free_path = fluid["free_path"]
        if self._free_path is not None:
            self._free_path = settings.number("free_path", self._free_path, may_be_zero=True)
        self._gravity = settings.vector("gravity", gravity)
        if isinstance(spread, Real) and spread < 1:
            refuse(f"spread is a geometric standard deviation, so at least 1, not {spread}. "
                   "If ln(diameter) has the deviation s, give exp(s)")  # fmt: skip
        self._spread: Any = None if spread is None else settings.number("spread", spread)
        if not getattr(as_array(diameter), "shape", ()):
            diameter = self._median = settings.number("diameter", diameter)
        elif spread is not None:
            refuse("spread= is that about one diameter, and not about one for each particle")
        group.discrete("diameter", diameter, shape=(), unit="m")
        group.discrete("relaxation_time", 1.0, unit="s")
        group.discrete("reynolds_per_speed", 0.0, unit="s/m")
        self._begin("absorb")
        if spread is not None:
            group.on_start(self._draw_size)
        group._births.preparations.append(self._prepare)
        group.acceleration(lambda p: self._acceleration(p))

    def _draw_size(self, p: Particle) -> None:
        p.diameter = self._median * ask("random_lognormal", p.id, 0, abs(np.log(self._spread)))

    def _prepare(self, p: Particle, given: Any) -> None:
        if given is not None and "diameter" not in given and self._spread is not None:
            self._draw_size(p)
        diameter, free_path = p.diameter, self._free_path
        require((diameter > 0) & (diameter < math.inf), "a diameter must be finite and above 0")
        if free_path is None:
            mean_speed = np.sqrt(8 * _AIR_CONSTANT * self._temperature / math.pi)
            in_gas = self._viscosity / (0.499 * self._fluid_density * mean_speed)
            free_path = select(self._fluid_density < _DENSEST_GAS, in_gas, 0.0)
        stokes = self._density * diameter * diameter / (18 * self._viscosity)
        p.relaxation_time = stokes * slip_correction(diameter, free_path)
        p.reynolds_per_speed = self._fluid_density * diameter / self._viscosity

    def _acceleration(self, p: Particle) -> Any:
        slip = self._velocity_seen(p) - p.velocity
        scale = p.reynolds_per_speed
        factor = drag_factor(scale * scale * (slip @ slip))
        weight = self._gravity * (1 - self._fluid_density / self._density)
        return slip * (factor * (1 / p.relaxation_time)) + weight

    # Random motion

    def _relaxation(self, p: Particle) -> Any:
        return p.relaxation_time if self._is_sphere else 0

    def _repeat(self, name: str, take_step: Any) -> None:
        """Call `take_step(p)` from each birth on. It sets NAME_step, and returns the next wait."""
        group: Any = self._group
        due = f"{name}_due"
        if not isinstance(self._step, Symbol):
            self._step = self._settings.number("step", self._step)
        group.discrete(f"{name}_step", 0.0)
        group.discrete(due, math.inf)

        def launch(p: Particle) -> None:
            setattr(p, f"{name}_step", 0.0)
            setattr(p, due, now())

        def handle(p: Particle) -> None:
            setattr(p, due, math.inf)
            run_if(p.alive, lambda: setattr(p, due, now() + take_step(p)))

        group._births.launches.append(launch)
        group.at(lambda p: getattr(p, due))(handle)

    def add_diffusion(self, diffusivity: Any) -> None:
        """With None, it is that of a sphere's Brownian motion."""
        if diffusivity is not None:
            self._diffusivity = self._settings.number("diffusivity", diffusivity, may_be_zero=True)
        self._group.discrete("thermal_velocity", 0.0, shape=3)
        self._repeat("diffusion", self._diffuse)

    def _diffuse(self, p: Particle) -> Any:
        diffusivity, last = self._diffusivity, p.diffusion_step
        if diffusivity is None:
            mass = self._density * math.pi / 6 * p.diameter**3
            diffusivity = BOLTZMANN * self._temperature * p.relaxation_time / mass
        step, position, velocity, thermal = ask(
            "particle_diffuse", p.id, p.position, p.velocity, p.thermal_velocity, diffusivity,
            self._relaxation(p), last, self._step, self._field, self._group._wall_number,
        )  # fmt: skip
        p._arrive(position, velocity)
        p.thermal_velocity, p.diffusion_step = thermal, step
        return (last + step) / 2

    def add_turbulence(self, keys: Any) -> None:
        is_pair = isinstance(keys, tuple | list) and len(keys) == 2
        if not (is_pair and all(isinstance(key, str) for key in keys)):
            refuse('turbulence= names two fields, as in ("k", "epsilon") or ("k", "omega")')
        self._is_turbulent, self._keys = True, tuple(keys)
        self._group.discrete("gust", 0.0, shape=3)
        self._group.discrete("eddy", 0.0, shape=3)
        self._repeat("gust", self._blow)

    def _blow(self, p: Particle) -> Any:
        slip = np.linalg.norm(self._velocity_seen(p) - p.velocity) if self._is_sphere else 0
        step, p.gust, p.eddy = ask(
            "particle_gust", p.id, p.position, p.velocity, p.eddy, slip, self._relaxation(p),
            p.gust_step, self._step, *self._keys, "omega" in self._keys[1].lower(),
        )  # fmt: skip
        p.gust_step = step
        return step
