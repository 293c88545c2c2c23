"""Which particles are stepped whole, and with which states.

A particle whose derivatives read another's states, or anything that moves with it, keeps a step for
each state: its q then shields the others from its steps.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.footprints import moving_refs
from pyretqss.compiler.analysis.states import States
from pyretqss.compiler.effects import Effects
from pyretqss.ir import algebra
from pyretqss.ir.traversal import rewrite, substitute, walk
from pyretqss.queries.schema import Mode, Resource

MOST_ROWS = 16  # RQ_MOST_STEPPED


@dataclass(frozen=True)
class _Candidate:
    stepper: tasks.Stepper
    replaced: tuple[tasks.Integrator, ...]

    @property
    def variables(self) -> set[ir.Variable]:
        return {row.variable for row in self.stepper.rows}


def _written_out(part: Any) -> Any:
    """A short vector of states, element by element."""
    if isinstance(part, ir.ArrayRef) and part.variable.role is ir.Role.STATE:
        dims = part.variable.dims[len(part.indices) :]
        size = int(algebra.number(dims[0]) or 0) if len(dims) == 1 else 0
        if 0 < size <= MOST_ROWS:
            items = (
                ir.Ref(part.variable, (*part.indices, ir.Constant(k + 1))) for k in range(size)
            )
            return ir.ArrayOf(tuple(items), (size,))
    return part


class _Finder:
    def __init__(self, program: tasks.Program, states: States, effects: Effects) -> None:
        self.states, self.effects = states, effects
        self.integrators: dict[object, list[tasks.Integrator]] = defaultdict(list)
        self.readers: dict[object, set[ir.Variable]] = defaultdict(set)
        for task in program.tasks:
            if isinstance(task, tasks.Integrator):
                self.integrators[task.state.variable].append(task)
                for read in effects.of(task.value):
                    self.readers[read.holder].add(task.state.variable)
        self.moving = {ref.variable for each in program.trackers() for ref in moving_refs(each)}

    def _followers(self, rows: Iterable[ir.Ref]) -> set[ir.Variable]:
        """The states whose derivatives depend on these, however indirectly."""
        found: set[ir.Variable] = set()
        waiting = [row.variable for row in rows]
        while waiting:
            new = self.readers[waiting.pop()] - found
            found |= new
            waiting += new
        return found - self.moving

    def _rate(self, row: ir.Ref, domain: tasks.Domain) -> tuple[ir.Expr, tasks.Integrator | None]:
        """Raises LookupError unless one equation, or none, gives it in every instance."""
        for task in self.integrators[row.variable]:
            own = task.domain
            values, condition = algebra.solve(
                task.state.indices, row.indices, own.loops, domain.loops
            )
            if condition == algebra.FALSE:
                continue
            is_alike = own.loops[: len(domain.loops)] == domain.loops and own.guard == domain.guard
            if (
                task.prologue
                or not is_alike
                or condition != algebra.TRUE
                or len(values) < len(own.loops)
            ):
                raise LookupError
            return rewrite(substitute(task.value, values), _written_out), task
        return algebra.ZERO, None

    def _is_own(self, ref: ir.Ref, domain: tasks.Domain) -> bool:
        indices = {loop.index for loop in domain.loops}
        return algebra.free_indices(ref) == indices and all(
            index in indices or isinstance(index, ir.Constant) for index in ref.indices
        )

    def candidate(self, tracker: tasks.Tracker, takes_followers: bool) -> _Candidate | None:
        domain, rows = tracker.domain, moving_refs(tracker)
        if len(rows) not in (3, 6) or len(set(rows)) < len(rows):
            return None
        followers = self._followers(rows) if takes_followers else set()
        rates: list[ir.Expr] = []
        uses: Counter[tasks.Integrator] = Counter()
        for row in rows:  # which grows
            try:
                rate, task = self._rate(row, domain)
            except LookupError:
                return None
            rates.append(rate)
            uses.update([task] if task else [])
            for ref in (part for part in walk(rate) if isinstance(part, ir.Ref)):
                if ref.variable in followers and ref not in rows and self._is_own(ref, domain):
                    rows.append(ref)
            if len(rows) > MOST_ROWS:
                return None
        if not uses or any(count != _turns(task, domain) for task, count in uses.items()):
            return None

        unknowns = tuple(ir.Ref(ir.Variable(f"row {k}")) for k in range(len(rows)))
        stepper = tasks.Stepper(
            domain, tracker.world, tracker.id, tracker.position, tracker.velocity, tracker.walls,
            tuple(rows), unknowns, substitute(tuple(rates), dict(zip(rows, unknowns, strict=True))),
            self._degree(rows), location=next(reversed(uses)).location,
        )  # fmt: skip
        return _Candidate(stepper, tuple(uses)) if self._is_wanted(stepper) else None

    def _degree(self, rows: Sequence[ir.Ref]) -> int:
        return 1 if all(self.states.layout(row.variable).degree <= 1 for row in rows) else 3

    def _is_wanted(self, stepper: tasks.Stepper) -> bool:
        """An exact flight needs no steps, but any tracer may have to slide."""
        accesses = self.effects.of(*stepper.rates)
        if any(a.mode is not Mode.READ or a.holder is Resource.MOTION for a in accesses):
            return False
        if any(self.states.layout(row.variable).is_quantized for row in stepper.rows):
            return True
        meets_faces = stepper.walls is not None or any(
            a.holder is Resource.LOCATION for a in accesses
        )
        return meets_faces and len(moving_refs(stepper)) == 3

    def sound(self, candidates: list[_Candidate]) -> list[_Candidate]:
        """Those whose variables have no other integrators, and that read no stepped state by q."""
        while True:
            replaced = Counter(task for each in candidates for task in each.replaced)
            degrees = {v: each.stepper.degree for each in candidates for v in each.variables}
            kept = [
                each
                for each in candidates
                if all(replaced[task] == 1 for v in each.variables for task in self.integrators[v])
                and all(degrees[v] == each.stepper.degree for v in each.variables)
                and not any(a.holder in degrees for a in self.effects.of(*each.stepper.rates))
            ]
            if len(kept) == len(candidates):
                return kept
            candidates = kept


def _turns(task: tasks.Integrator, domain: tasks.Domain) -> float:
    """How many of its instances belong to one of the domain's."""
    inner = task.domain.loops[len(domain.loops) :]
    return math.prod(algebra.number(algebra.count(loop)) or math.inf for loop in inner)


def form_steppers(program: tasks.Program, states: States, effects: Effects) -> None:
    """`states` are as they would be without steppers."""
    finder = _Finder(program, states, effects)
    candidates = []
    for tracker in program.trackers():
        whole = finder.candidate(tracker, takes_followers=True)
        if whole and not finder.sound([whole]):
            whole = None
        if found := whole or finder.candidate(tracker, takes_followers=False):
            candidates.append(found)
    candidates = finder.sound(candidates)
    replaced = {task for each in candidates for task in each.replaced}
    program.tasks = [task for task in program.tasks if task not in replaced]
    program.tasks += [each.stepper for each in candidates]
