"""Everything that is decided about a model before any C is written."""

from collections.abc import Collection

from pyretqss import ir
from pyretqss.compiler.analysis.families import find_islands, form_families
from pyretqss.compiler.analysis.footprints import Footprints
from pyretqss.compiler.analysis.notifications import Notifier, reads_of
from pyretqss.compiler.analysis.parallel_loops import ParallelLoopFinder
from pyretqss.compiler.analysis.states import States
from pyretqss.compiler.analysis.steppers import form_steppers
from pyretqss.compiler.effects import Effects
from pyretqss.compiler.passes.lowering import lower
from pyretqss.ir.traversal import walk
from pyretqss.queries.schema import Mode, Resource


class Plan:
    def __init__(
        self,
        model: ir.Model,
        method: str,
        observed: Collection[ir.Variable] = (),
        per_change: bool = False,
        parts: Collection[ir.Selection] = (),
    ) -> None:
        self.steps_whole = method == "auto"
        self.method = "CheQSS3" if self.steps_whole else method  # for the states that have a q
        self.order = int(self.method[-1])
        self.is_implicit = not self.method.startswith("QSS")
        self.effects = effects = Effects()
        self.program = program = lower(model, observed, effects)
        self.variables = [*model.variables, *program.shadows.values(), *program.hidden]

        # A row of output for each change needs every change in order of time, so no islands.
        recorded = [variable for variable in model.variables if per_change and variable in observed]
        watched = effects.of(*(read for v in recorded for read in reads_of(program, v, parts)))
        holders = {access.holder for access in watched}
        self.states = States(program, self.order, holders, effects)
        if self.steps_whole:
            form_steppers(program, self.states, effects)
            self.states = States(program, self.order, holders, effects)
        self.footprints = Footprints(program, self.states, effects)
        self.families, self.first_event_order = form_families(program, self.footprints)
        if not per_change:
            find_islands(self.families, effects)

        changes = [self.footprints.as_quantized(access) for access in watched]
        self.notifier = Notifier(self.families, changes, effects)
        self.sweeps = ParallelLoopFinder(self.families, self.footprints, self.notifier)
        self.sweeps.run()
        self.updates_cell_lists = self._reads_other_particles()
        self.passed_whole = {
            part.variable
            for part in walk((*program.tasks, *program.readers.values()))
            if isinstance(part, ir.ArrayRef)
        }
        self.world_count = max(model.worlds, 1)  # shared sums go through a world's context
        self.settled = self._settled_parameters()

    def _reads_other_particles(self) -> bool:
        """Whether the worlds' lists of particles must be kept up to date during a run."""
        shared = (Resource.LOCATION, Resource.MOTION, Resource.EVERYTHING)
        members = [member for family in self.families for member in family.members]
        return any(
            access.mode is Mode.READ and access.holder in shared and access.indices == (None,)
            for member in members
            for access in member.accesses
        ) or any(
            isinstance(index, ir.QueryCall)
            for member in members
            for read in member.inputs
            for index in read.indices
        )

    def _settled_parameters(self) -> set[ir.Variable]:
        """Those that only their declaration assigns, so that sizes and loops agree on them."""
        late = {
            access.holder
            for statement in self.program.setup
            for access in self.effects.of_statements((statement,))
            if access.mode is not Mode.READ
            and not any(
                isinstance(p, ir.Declare) and p.variable is access.holder for p in walk(statement)
            )
        }
        return {v for v in self.variables if v.role is ir.Role.PARAMETER and v not in late}
