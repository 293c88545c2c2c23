"""`RetQSS.Particle`: what the engine's own tracking puts in the place of its equations."""

from __future__ import annotations

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.flatten import components, equations
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import derivatives, effects
from pyretqss.frontends.modelica.values.context import Equation, Flattening, Parts
from pyretqss.frontends.modelica.values.values import Value
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, TRUE, ZERO, op
from pyretqss.ir.traversal import children, with_functions
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Kind, Mode, Resource
from pyretqss.queries.wall import wall_kind

_HARMLESS = tuple(map(wall_kind, ("open", "reflect", "periodic")))


def can_remove(flat: Flattening, part: object) -> bool:
    """Whether a query or C code in `part` might end a particle's life."""
    for node in with_functions(part):
        is_impure = isinstance(node, ir.Call) and not node.function.is_pure
        if is_impure and any(map(_is_world, children(node))):
            return True
        if isinstance(node, ir.QueryCall):
            declared = effects.effects_of(node.name)
            changed = {effect.resource for effect in declared if effect.access is not Mode.READ}
            if Resource.LIFE in changed or (Resource.WALLS in changed and _may_absorb(flat, node)):
                return True
    return False


def _is_world(node: ir.Node) -> bool:
    is_passed_on = isinstance(node, ir.Ref) and node.variable.type is ir.Type.WORLD
    return is_passed_on or isinstance(node, ir.WorldRef)


def _may_absorb(flat: Flattening, call: ir.QueryCall) -> bool:
    fields = QUERIES[call.name].inputs
    names = [field.name for field in fields for _ in range(3 if field.kind is Kind.VECTOR else 1)]
    kinds = [arg for name, arg in zip(names, call.args, strict=True) if name == "wall"]
    return not kinds or flat.folder.fold(kinds[0]) not in _HARMLESS


class Tracked:
    """One particle, or an array of them."""

    def __init__(self, flat: Flattening, instance: Instance) -> None:
        self._flat = flat
        self._instance = instance
        self._at = instance.at
        place = equations.instance_place(flat, instance)
        self._loops, self._indices = place.loops, place.indices
        self._owner = instance.component("world")
        world = components.primitive(flat, self._owner.component("handle")).scalar
        assert isinstance(world, ir.WorldRef)
        self._world = world
        self._id = self._value("id").scalar
        binding = instance.component("present").modifier.binding
        written = binding and binding.expression
        self._is_always_present = isinstance(written, tree.Literal) and written.value is True

    def _value(self, name: str) -> Value:
        return components.primitive(self._flat, self._instance.component(name)).row(*self._indices)

    def _vector(self, name: str) -> tuple[ir.Ref, ...]:
        return tuple(
            ref for ref in self._flat.elements(self._value(name)) if isinstance(ref, ir.Ref)
        )

    def _query(self, name: str) -> ir.QueryCall:
        return ir.QueryCall(name, self._world, (self._id,), self._at)

    def _run(self, name: str) -> tuple[ir.Statement, ...]:
        return (ir.Evaluate(self._query(name), location=self._at),)

    def add(self, parts: Parts, is_mortal: bool) -> ir.Particles:
        flat, loops = self._flat, self._loops
        walls = self._value("walls").scalar
        if (known := flat.folder.fold(walls)) is not None:
            walls = ir.Constant(known)
        is_mortal = is_mortal or known not in _HARMLESS or not self._is_always_present
        alive = self._query("particle_isAlive") if is_mortal else TRUE
        for name, value in (
            ("volume", self._query("particle_currentVolumeID")),
            ("crossed", ir.Crossed(self._world, self._id)),
            ("alive", alive),
        ):
            parts.equations.append(
                Equation(loops, self._value(name).scalar, value, self._at, False)
            )
        slopes = flat.elements(derivatives.of_value(flat, self._value("position")))
        for slope, speed in zip(slopes, self._vector("velocity"), strict=True):
            parts.equations.append(Equation(loops, slope, op("if", alive, speed, ZERO), self._at))
        if not self._is_always_present:
            present = self._value("present").scalar
            birth = ir.Branch((present,), self._run("particle_revive"))
            removal = ir.Branch((op("not", present),), self._run("particle_kill"))
            parts.events.append(ir.Event(loops, (birth, removal), self._at))
        position, velocity = self._vector("position"), self._vector("velocity")
        parts.positions.add(position[0].variable)
        return ir.Particles(loops, self._world, self._id, position, velocity, walls, self._at)

    def crossing(self) -> dict[ir.Expr, ir.Expr]:
        return {self._value("crossed").scalar: ir.Crossed(self._world, self._id)}

    def _of_world(self, name: str) -> ir.Expr:
        return components.primitive(self._flat, self._owner.component(name)).scalar

    def check_ids(self, taken: dict[tuple[ir.WorldRef, object], str]) -> None:
        """Refuse the IDs that are plainly shared."""
        name, folder = self._instance.name or "the model", self._flat.folder
        for loop in self._loops:
            if not algebra.contains(self._id, loop.index) and (folder.peek(loop.last) or 2) > 1:
                raise ModelError(
                    f"each particle in {name} needs its own id, as in (id = 1:N)", self._at
                )
        if any(folder.peek(loop.last) == 0 for loop in self._loops):
            return
        for ends in ([loop.first for loop in self._loops], [loop.last for loop in self._loops]):
            known = folder.peek(
                algebra.replace(self._id, dict(zip(self._indices, ends, strict=True)))
            )
            other = taken.setdefault((self._world, known), name)
            if known is not None and other != name:
                raise ModelError(
                    f"{other} and {name} both have a particle with id {known}", self._at
                )

    def check(self) -> tuple[ir.Statement, ...]:
        """A particle that its world does not count would go untracked."""
        counted = op(
            "and", op(">=", self._id, ONE), op("<=", self._id, self._of_world("particles"))
        )
        name = self._instance.name or "the model"
        count = f"{self._owner.name}.particles"
        text = f"an id in {name} is outside 1 to {count}, which must count all the particles"
        return algebra.in_loops(
            self._loops, [ir.Assert(counted, ir.Constant(text), location=self._at)]
        )

    def world_from_file(self) -> ir.WorldRef | None:
        """Its world, if that may have a start file."""
        return None if self._flat.folder.fold(self._of_world("startFile")) == "" else self._world

    def finish(self) -> tuple[ir.Statement, ...]:
        """For the end of the set-up: the start file has the last word, and the unborn wait."""
        body: list[ir.Statement] = []
        if self.world_from_file():
            for name, query in (
                ("position", "particle_initialPosition"),
                ("velocity", "particle_initialVelocity"),
            ):
                targets = self._vector(name)
                if targets[0].variable.role is not ir.Role.ALGEBRAIC:
                    body.append(ir.Evaluate(self._query(query), targets, location=self._at))
        if not self._is_always_present:
            absent = op("not", self._value("present").scalar)
            body.append(ir.If(absent, self._run("particle_kill"), location=self._at))
        return algebra.in_loops(self._loops, body)
