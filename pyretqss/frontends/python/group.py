"""A group of like particles."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.python.assembly import Declarations, Parts
from pyretqss.frontends.python.members import _F, INDEX, Decorator, Members, size_of
from pyretqss.frontends.python.particle import Particle, unless_variable
from pyretqss.frontends.python.parts.births import Births
from pyretqss.frontends.python.parts.carrier import Carrier
from pyretqss.frontends.python.parts.pairs import Pairs, Spheres
from pyretqss.frontends.python.parts.settings import refuse
from pyretqss.frontends.python.parts.sources import Source
from pyretqss.frontends.python.translation import UserFunction, callers_line
from pyretqss.frontends.python.values.arrays import Rows, as_array
from pyretqss.frontends.python.values.symbols import Symbol, expression_of
from pyretqss.frontends.python.values.variables import fresh
from pyretqss.frontends.python.world import WORLD, ask, query_call
from pyretqss.queries.wall import Wall, wall_kind, wall_number


class Group(Members):
    """A group of like particles. Its functions take one particle, and run for each."""

    _first: Any
    _count: Any
    _walls: str | Wall | None
    _law: Any  # the number that the world has given to a `Wall`
    _births: Births
    _sources: list[Source]
    _carrier: Carrier | None
    _spheres: Spheres | None
    _span: float  # of the model's run
    _folder: Path  # of the model's file
    _location: Location

    def __init__(
        self,
        declarations: Declarations,
        name: str,
        count: Any,
        first: Any,
        start: dict[str, Any],
        walls: str | Wall | None,
        span: float,
        folder: Path,
    ) -> None:
        """`first` particles come before this group's."""
        try:
            wall_kind("open" if walls is None or isinstance(walls, Wall) else walls)
        except ModelError as error:
            raise ModelError(str(error), callers_line()) from None
        shapes: list[Any] = [getattr(as_array(value), "shape", ()) for value in start.values()]
        is_sized = count is not None or any(len(shape) == 2 for shape in shapes)
        if count is None:
            count = next((shape[0] for shape in shapes if len(shape) == 2), 1)
        size = size_of(count)
        if isinstance(size, ir.Constant):
            size = declarations.setting(f"{name}_count", ir.Type.INTEGER, count)
        super().__init__(declarations, f"{name}.", (ir.Loop(INDEX, ir.Constant(1), size),))
        vars(self).update(
            _first=first, _count=Symbol(size, int), _walls=walls, _location=callers_line()
        )
        vars(self).update(_sources=[], _carrier=None, _spheres=None, _span=span, _folder=folder)
        vars(self).update(_births=Births(self, is_sized))
        self.state("position", start["position"], shape=3)
        self.state("velocity", start["velocity"], shape=3)
        if isinstance(walls, Wall):
            law = ir.Variable(
                f"_{name}_wall", ir.Type.INTEGER, ir.Role.PARAMETER, location=self._location
            )
            vars(self).update(_law=Symbol(ir.Ref(law)))
            declarations.add(law, lambda: wall_number(walls, ask))

    @property
    def _wall_number(self) -> Any:
        walls = self._walls
        return self._law if isinstance(walls, Wall) else wall_kind(walls or "open")

    def _reserved(self) -> set[str]:
        yielding = {"source", "move", "pairs", "collide"}.difference(self._variables)
        return (super()._reserved() | set(dir(Particle))) - yielding

    def _user(self, function: Any) -> UserFunction:
        particle = Particle(self, Symbol(INDEX) - 1)
        return UserFunction.of(function, (particle,), expression_of(particle.id))

    def acceleration(self, function: _F) -> _F:
        """Decorates the function that gives the derivative of the velocity."""
        register: Callable[[_F], _F] = self.derivative("velocity")
        return register(function)

    def velocity_field(self, function: _F) -> _F:
        """Decorates the function that gives the velocity itself, as for a tracer in a flow."""
        if "velocity" in self._derived:
            raise ModelError("a velocity field leaves no room for an acceleration", callers_line())
        self._derived.add("velocity")
        velocity = self._variable("velocity")
        velocity.role = ir.Role.ALGEBRAIC
        self._declarations.data.pop(velocity.name, None)
        self._define(self._declarations.steps, velocity, self._user(function), self._loops)
        return function

    def on_crossing(self, function: _F) -> _F:
        """Decorates the handler for each face crossed. The particle is in its new volume."""
        crossed = ir.Crossed(WORLD, expression_of(Particle(self, Symbol(INDEX) - 1).id))
        register: Callable[[_F], _F] = self._handler(lambda _: crossed)
        return register(function)

    def add(self, **values: Any) -> Particle:
        """In a handler: a new particle, with the given values and otherwise those after set-up."""
        return self._births.add(values)

    # Parts of the library

    @unless_variable
    def source(
        self,
        *,
        on: str | None = None,
        within: str | None = None,
        at: Any = None,
        count: Any = None,
        rate: Any = None,
        during: Any = None,
        flux: str | None = None,
        direction: Any = None,
        speed: Any = None,
        temperature: Any = None,
    ) -> None:
        """Fill the group, which has no count of its own, from a place.

        Args:
            on, within: A tag or property of faces, or of volumes. "" is the whole surface or mesh.
            at: A point; or rows of x y z, perhaps with vx vy vz, as an array or a start file.
            count: So many are released at the start. By default, one for each row of `at`.
            rate: Particles a unit of time: a number, a parameter, an input or a function.
            during: How long the release lasts.
            flux: A velocity field. Particles start on the faces in proportion to its flux.
            direction: "cosine", "isotropic" or a vector.
            speed, temperature: Without either, particles start with the fluid that carries them.
        """
        source = Source(
            self, on=on, within=within, at=at, count=count, rate=rate, during=during, flux=flux,
            direction=direction, speed=speed, temperature=temperature,
        )  # fmt: skip
        self._sources.append(source)

    @unless_variable
    def pairs(self, name: str, within: Any, *, log: bool = False) -> Pairs:
        """Make it an exact event when two of the group come within a distance, or leave it.

        With `log`, a result lists the meetings in `tables[name]`.
        """
        return Pairs(self, name, within, log)

    @unless_variable
    def collide(self, restitution: Any = 1) -> Decorator[_F]:
        """Make the particles hard spheres, which collide with all others that are.

        It may decorate a handler, which takes two of this group just after their collision.
        """
        return self._as_spheres().collide(restitution)

    def _as_spheres(self) -> Spheres:
        if "radius" not in self._variables:
            refuse(f"{self._births.name} needs a radius, as in model.particles(..., radius=0.5)")
        if self._spheres is None:
            vars(self).update(_spheres=Spheres(self))
        assert self._spheres is not None
        return self._spheres

    def carried_by(
        self,
        field: str = "U",
        *,
        diameter: Any = None,
        density: Any = None,
        spread: Any = None,
        gravity: Any = None,
        brownian: bool = False,
        diffusivity: Any = None,
        turbulence: tuple[str, str] | None = None,
        viscosity: Any = 1.81e-5,
        fluid_density: Any = 1.204,
        temperature: Any = 293.0,
        free_path: Any = None,
        step: Any = None,
    ) -> None:
        """Let a fluid's velocity field carry the particles. The patches of a case act by kind.

        Args:
            diameter, density: Of spheres, in SI units. Without them the particles are tracers.
            spread: The geometric standard deviation of a log-normal distribution of diameters.
            gravity: A vector. Buoyancy acts against it.
            brownian: Spheres diffuse by their thermal motion.
            diffusivity: Any particles diffuse with this coefficient.
            turbulence: The names of the fields k and epsilon, or k and omega.
            viscosity, fluid_density, temperature, free_path: Of the fluid; by default, air.
            step: The longest step of random motion. By default, 1/200 of the model's run.
        """
        if "velocity" in self._derived:
            refuse(f"{self._births.name} has an equation for its motion already")
        if diameter is None and any(each is not None for each in (density, spread, gravity)):
            refuse("density, spread and gravity act on spheres, so give a diameter too")
        if diameter is not None and density is None:
            refuse("spheres need a density as well as a diameter")
        if brownian and (diameter is None or diffusivity is not None):
            refuse("brownian=True gives spheres their own diffusivity. Give a diameter and no "
                   "diffusivity, or a diffusivity alone")  # fmt: skip
        carrier = Carrier(self, field, self._span / 200 if step is None else step)
        vars(self).update(_carrier=carrier)
        if diameter is None:
            carrier.make_tracers()
        else:
            fluid = {
                "viscosity": viscosity, "fluid_density": fluid_density,
                "temperature": temperature, "free_path": free_path,
            }  # fmt: skip
            gravity = (0, 0, 0) if gravity is None else gravity
            carrier.make_spheres(diameter, spread, density, gravity, fluid)
        if brownian or diffusivity is not None:
            carrier.add_diffusion(diffusivity)
        if turbulence is not None:
            carrier.add_turbulence(turbulence)

    def _model_members(self, prefix: str = "") -> Members:
        """For what a part declares once, and not for each particle."""
        return Members(self._declarations, prefix, ())

    # As a sequence of particles

    def _rows(self) -> Rows:
        return Rows(self._count, lambda index: Particle(self, index), is_stable=True)

    def __len__(self) -> int:
        return int(self._count)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Particle]:
        return (Particle(self, index) for index in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        """By its index; or a neighbour, which may come from any group, as one of this group."""
        if isinstance(index, Particle):
            return Particle(self, index.id - self._first - 1)
        return self._rows().part(index)

    def _holds(self, particle: Particle) -> Any:
        return (particle.id > self._first) & (particle.id <= self._first + self._count)

    def __contains__(self, particle: Particle) -> bool:
        return bool(self._holds(particle))

    @property
    def alive(self) -> Any:
        return self._column("alive")

    @property
    def volume(self) -> Any:
        return self._column("volume")

    @property
    def id(self) -> Any:
        return self._column("id")

    def _column(self, name: str) -> Any:
        return fresh(Rows(self._count, lambda index: getattr(Particle(self, index), name)))

    def _finish(self, parts: Parts, *, may_die: bool) -> None:
        """Add the tracking. Where particles can be removed, those that are keep their states."""
        particle = Particle(self, Symbol(INDEX) - 1)
        position, velocity = (
            tuple(item.expression for item in particle._view(name))
            for name in ("position", "velocity")
        )
        location, identity = self._location, expression_of(particle.id)
        if "position" not in self._derived:
            pairs = zip(position, velocity, strict=True)
            parts.derivatives += [ir.Derivative(self._loops, x, v, location) for x, v in pairs]
        if "velocity" not in self._derived:
            parts.derivatives += [
                ir.Derivative(self._loops, v, ir.Constant(0), location) for v in velocity
            ]
        walls = expression_of(self._wall_number)
        parts.particles.append(
            ir.Particles(self._loops, WORLD, identity, position, velocity, walls, location)
        )
        if may_die or self._walls not in (None, "open", "reflect", "periodic"):
            own, alive = set(self._variables.values()), query_call("particle_isAlive", identity)
            parts.derivatives = [
                replace(d, value=ir.Op("if", (alive, d.value, ir.Constant(0.0))))
                if d.state.variable in own
                else d
                for d in parts.derivatives
            ]
