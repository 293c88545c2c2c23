"""A model that is written in Python."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.assembly import Declarations, Parts
from pyretqss.frontends.python.group import Group
from pyretqss.frontends.python.members import Members
from pyretqss.frontends.python.notebook import Cells
from pyretqss.frontends.python.particle import Particle
from pyretqss.frontends.python.parts.settings import require, run_if
from pyretqss.frontends.python.translation import callers_line
from pyretqss.frontends.python.values.arrays import as_array
from pyretqss.frontends.python.values.context import Build, current
from pyretqss.frontends.python.values.symbols import Symbol, expression_of
from pyretqss.frontends.python.values.variables import fresh
from pyretqss.frontends.python.world import ModelWorld, ask
from pyretqss.ir.traversal import walk
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Mode, Resource
from pyretqss.queries.wall import Wall, wall_kind


class Model(Members):
    """Variables, particles, and the functions that move and change them.

        model = Model("Decay", stop=5)
        model.state("x", 1.0)

        @model.derivative("x")
        def decay():
            return -model.x

    The keywords are the defaults for a run.
    """

    _name: str
    _description: str
    _experiment: ir.Experiment
    _file: Path
    _worlds: list[ModelWorld]
    _groups: dict[str, Group]
    _cells: Cells

    def __init__(
        self,
        name: str = "Model",
        *,
        start: float = 0.0,
        stop: float | None = None,
        interval: float | None = None,
        method: str | None = None,
        rtol: float = 1e-6,
        atol: float | None = None,
        description: str = "",
    ) -> None:
        super().__init__(Declarations(), "", ())
        absolute = () if atol is None else (atol,)
        if not (
            rtol >= 0 and all(each > 0 for each in absolute) and (interval is None or interval > 0)
        ):
            raise ModelError(
                "rtol must be at least 0, and atol and interval above 0", callers_line()
            )
        experiment = ir.Experiment(float(start), stop, interval, False, method, (rtol,), absolute)
        vars(self).update(
            _name=name, _description=description, _experiment=experiment, _worlds=[], _groups={},
            _file=Path(callers_line().file).absolute(), _cells=Cells(self),
        )  # fmt: skip

    def __repr__(self) -> str:
        return f"<Model {self._name}>"

    def _reserved(self) -> set[str]:
        return super()._reserved() | set(self._groups)

    def world(
        self, mesh: Any = None, *, cells: Any = (1, 1, 1), size: Any = None, seed: Any = 0
    ) -> ModelWorld:
        """Declare the mesh: a file, a `Mesh`, or else a box of `cells` from the origin.

        The box is of unit cubes, unless its whole `size` is given.
        """
        if self._worlds:
            raise ModelError("a model has one world, and this has it already", callers_line())
        self._worlds.append(ModelWorld(self._declarations, mesh, cells, size, seed))
        return self._worlds[0]

    def particles(
        self,
        name: str,
        count: Any = None,
        *,
        position: Any = 0.0,
        velocity: Any = 0.0,
        walls: str | Wall | None = None,
        alive: Any = True,
        mass: Any = None,
        radius: Any = None,
    ) -> Group:
        """Declare a group of `count` particles, or of one for each row of the start values.

        Without either, sources may fill it. The mesh's surface is "open" to the particles, or it
        may "reflect", "absorb", be "periodic", or be a `Wall`. Those for which `alive` is false
        wait to be added. `mass`, which is 1 unless given, counts in collisions and thermal speeds.
        With a `radius` they meet walls with their surface.
        """
        self._check_name(name)
        if not self._worlds:
            raise ModelError("particles need a mesh: call model.world(...) first", callers_line())
        start = {"position": position, "velocity": velocity}
        begin, stop = self._experiment.start_time, self._experiment.stop_time
        former = self._cells.former(self, "_groups", name)
        first = former._first if former else self._particle_count()
        group = Group(
            self._declarations, name, count, first, start, walls,
            stop - begin if stop is not None and stop > begin else 1.0, self._file.parent,
        )  # fmt: skip
        self._groups[name] = group
        if getattr(as_array(alive), "shape", ()):
            flags = group.parameter("starts_alive", np.asarray(alive, bool), shape=())
            group.on_start(lambda p: run_if(np.logical_not(flags[p.index]), p.remove))
        elif not alive:
            group.on_start(Particle.remove)
        if mass is not None:
            group.parameter("mass", mass, shape=(), unit="kg")
            group._births.preparations.append(_publish_mass)
        if radius is not None:
            group.parameter("radius", radius, shape=(), unit="m")
            group._as_spheres()
        return group

    def _particle_count(self) -> Any:
        return sum(group._count for group in self._groups.values())

    @property
    def time(self) -> Any:
        return fresh(Symbol(ir.Time()))

    def terminate(self, message: Any = "terminated") -> None:
        """In a handler: end the run once the present instant is complete."""
        current().emit(ir.Terminate(expression_of(message), location=current().location))

    def _recorded(self) -> tuple[ir.Selection, ...] | None:
        """What is recorded by default, if that leaves out the particles of sources."""
        hidden = [
            variable
            for group in self._groups.values()
            if group._births.has_sources
            for variable in group._variables.values()
        ]
        variables = (declared.variable for declared in self._declarations.variables)
        shown = (
            v
            for v in variables
            if v.type is not ir.Type.STRING
            and (v.is_output or (v.role is ir.Role.STATE and v not in hidden and v.name[0] != "_"))
        )
        return tuple(map(ir.Selection, shown)) if hidden else None

    def to_ir(self, *, interpreted: bool = False) -> ir.Model:
        """The form that engines run. With `interpreted` it is for the python backend alone."""
        with self._cells.translating():
            return self._cells.current(self._translated(interpreted))

    def _translated(self, interpreted: bool) -> ir.Model:
        declarations, build = self._declarations, Build(interpreted=interpreted)
        parts = Parts(build)
        for step in (*declarations.outputs, *declarations.steps):
            step(parts)
        for group in self._groups.values():
            group._births.finish(parts)
        for group in self._groups.values():
            group._finish(parts, may_die=interpreted or _may_remove((*parts.start, *parts.events)))

        tables = [ir.Declare(variable) for variable, _ in build.tables.values()]
        hidden = [statement for statement in parts.start if isinstance(statement, ir.Declare)]
        early, late = declarations.around_world()
        set_up = [part for world in self._worlds for part in world._set_up(self._particle_count())]
        properties = [part for world in self._worlds for part in world._start]
        _refuse_late_counts(set_up, late)
        is_file = os.path.isfile(self._file)
        return ir.Model(
            self._name,
            tuple(declared.variable for declared in (*tables, *early, *late, *hidden)),
            (*tables, *early, *set_up, *properties, *late, *parts.start),
            tuple(parts.derivatives),
            tuple(parts.algebraics),
            tuple(parts.events),
            tuple(parts.particles),
            worlds=len(self._worlds),
            is_sequential=True,
            experiment=dataclasses.replace(self._experiment, outputs=self._recorded()),
            data=declarations.data | {v.name: np.array(a, float) for v, a in build.tables.values()},
            description=self._description,
            folder=self._file.parent if is_file else None,
            files=(self._file,) if is_file else (),
        )


def _publish_mass(particle: Particle, given: Any) -> None:
    """Walls read it as a property. A slot keeps the one that the set-up gave it."""
    if given is None:
        require(particle.mass > 0, "a mass must be above 0")
        ask("particle_setProperty", particle.id, "mass", particle.mass)


def _may_remove(parts: object) -> bool:
    """Whether a query removes a particle, or makes a wall that may."""
    harmless = {ir.Constant(wall_kind(name)) for name in ("open", "reflect", "periodic")}
    return any(
        effect.resource is Resource.LIFE
        or (effect.resource is Resource.WALLS and not harmless.intersection(node.args[-1:]))
        for node in walk(parts)
        if isinstance(node, ir.QueryCall)
        for effect in QUERIES[node.name].effects
        if effect.access is Mode.WRITE
    )


def _refuse_late_counts(set_up: list[ir.Statement], late: list[ir.Declare]) -> None:
    waiting = {declared.variable for declared in late}
    for statement in set_up:
        for node in walk(statement.call.args if isinstance(statement, ir.Evaluate) else ()):
            if isinstance(node, ir.QueryCall) or (
                isinstance(node, ir.Ref) and node.variable in waiting
            ):
                message = (
                    "the number of particles is needed to set the world up, so no query can give it"
                )
                raise ModelError(message, statement.location)
