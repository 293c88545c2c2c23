"""What depends on what in a model, as far as an FMU must say so."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from pyretqss import ir
from pyretqss.compiler.effects import Effects
from pyretqss.ir.access import variables_in
from pyretqss.ir.traversal import walk
from pyretqss.queries.schema import Mode

Reads = Mapping[ir.Variable, Collection[ir.Variable]]

# How many leading arguments decide the number of cells.
_MESH_ARGUMENTS = {"world_setUp": 4, "geometry_gridSetUp": 3, "geometry_setUp": 1}
# Which argument is the number of particles.
_COUNT_ARGUMENT = {"world_setUp": 7, "particle_setUp": 0}


def _variables(part: object) -> set[ir.Variable]:
    return {variable for variable in variables_in(part) if variable.role is not ir.Role.LOCAL}


def _reached(roots: Iterable[ir.Variable], reads: Reads) -> set[ir.Variable]:
    reached, waiting = set(), list(roots)
    while waiting:
        if (variable := waiting.pop()) not in reached:
            reached.add(variable)
            waiting += reads.get(variable, ())
    return reached


def _definitions(model: ir.Model) -> dict[ir.Variable, set[ir.Variable]]:
    reads: dict[ir.Variable, set[ir.Variable]] = {}
    for equation in model.algebraics:
        reads.setdefault(equation.target.variable, set()).update(_variables(equation.value))
    return reads


class Starts:
    """Sorts the values that the set-up gives.

    A `constant` cannot change in the FMU, and the importer may replace one that is `free`. The
    rest follow from those, or from the seed.
    """

    def __init__(self, model: ir.Model, given: Collection[ir.Variable], fixes_mesh: bool) -> None:
        """The export has replaced the bindings of the variables that are `given`."""
        bodies = {
            each.variable: () if each.variable in given else each.body
            for each in walk(model.setup)
            if isinstance(each, ir.Declare)
        }
        reads = {variable: _variables(body) - {variable} for variable, body in bodies.items()}
        reads |= _definitions(model)
        dims = [variable.dims for variable in model.variables]
        behind = [bodies.get(variable, ()) for variable in _reached(_variables(dims), reads)]
        asks_mesh = any(isinstance(node, ir.QueryCall) for node in walk((dims, behind)))
        sizing = _reached(_variables((dims, _counts(model, fixes_mesh or asks_mesh))), reads)
        rest = [statement for statement in model.setup if not isinstance(statement, ir.Declare)]
        assigned = {
            access.holder
            for access in Effects().of_statements(tuple(rest))
            if access.mode is not Mode.READ
        }
        self.constant: set[ir.Variable] = set()
        self.free: set[ir.Variable] = set()
        for variable, body in bodies.items():
            asks = any(isinstance(node, ir.Call | ir.QueryCall | ir.Time) for node in walk(body))
            if asks or variable in assigned or not reads[variable] <= self.constant:
                continue
            is_held = variable.is_fixed or variable in sizing
            if variable.role is ir.Role.PARAMETER and is_held:
                self.constant.add(variable)
            elif variable.role in (ir.Role.PARAMETER, ir.Role.STATE):
                self.free.add(variable)


def counting_particles(model: ir.Model) -> set[ir.Variable]:
    """The variables from which the number of particles follows."""
    declarations = (each for each in walk(model.setup) if isinstance(each, ir.Declare))
    reads = {each.variable: _variables(each.body) for each in declarations}
    return _reached(_variables(_counts(model, False)), reads)


def _counts(model: ir.Model, fixes_mesh: bool) -> list[object]:
    """The arguments that say how many particles, and perhaps cells, the set-up makes."""
    parts: list[object] = []
    for call in walk(model.setup):
        if isinstance(call, ir.QueryCall) and call.name in _COUNT_ARGUMENT:
            parts.append(call.args[_COUNT_ARGUMENT[call.name]])
        if isinstance(call, ir.QueryCall) and fixes_mesh:
            parts.append(call.args[: _MESH_ARGUMENTS.get(call.name, 0)])
    return parts


class Feedthrough:
    """The inputs whose change shows in a variable at the same instant."""

    def __init__(self, model: ir.Model) -> None:
        self._reads = _definitions(model)
        self._inputs = {variable for variable in model.variables if variable.role is ir.Role.INPUT}
        effects = Effects()
        triggers = (
            [branch.conditions for event in model.events for branch in event.branches],
            [(particles.velocity, particles.walls) for particles in model.particles],
            [
                equation.value
                for equation in model.algebraics
                if any(access.mode is not Mode.READ for access in effects.of(equation.value))
            ],
        )
        # An input that sets off a handler, or acts on the world, may change anything.
        self._is_total = bool(self._inputs & _reached(_variables(triggers), self._reads))

    def of(self, variable: ir.Variable | None) -> set[ir.Variable]:
        """None stands for a part of the world."""
        if self._is_total:
            return self._inputs
        return self._inputs & _reached([variable] if variable else [], self._reads)
