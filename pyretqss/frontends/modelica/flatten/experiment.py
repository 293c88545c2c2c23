"""The `experiment` annotation."""

from __future__ import annotations

import math
import warnings

from pyretqss import ir
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.frontends.modelica.flatten import expressions
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import operators
from pyretqss.frontends.modelica.values.context import Flattening, Place

_METHODS = ("auto", "QSS1", "QSS2", "QSS3", "LIQSS1", "LIQSS2", "LIQSS3", "CheQSS2", "CheQSS3")
_CLASSIC_NAMES = {"QSS": "QSS1", "LIQSS": "LIQSS1"}
_NEAREST = {
    "CQSS": "QSS1",
    "QSS4": "QSS3",
    "LIQSS4": "LIQSS3",
    "mLIQSS": "LIQSS1",
    "mLIQSS3": "LIQSS3",
}
_CLASSIC_METHOD = "LIQSS2"
_CLASSIC_TOLERANCE = (1e-3,)
_CLASSIC_PERIOD = 0.01


class Annotation:
    """The entries of the model's annotation, and of those of its bases."""

    def __init__(self, flat: Flattening) -> None:
        self._flat = flat
        self.entries: dict[str, tuple[Place, tree.Expression]] = {}
        for scope in flat.top.scopes:
            whole = scope.owner.definition.annotation
            groups = [group for name, group in whole.arguments if name == "experiment"]
            for name, entry in (item for group in (whole, *groups) for item in group.arguments):
                if entry.value:
                    self.entries[name.removeprefix("__pyretqss_")] = Place(flat, scope), entry.value

    def _numbers(self, name: str, above: float = -math.inf) -> tuple[float, ...]:
        if name not in self.entries:
            return ()
        flat, (place, written) = self._flat, self.entries[name]
        with flat.located(written.at):
            given = operators.number(flat, expressions.value(place, written))
            anywhere = flat.folder.peek(given.at(tuple(flat.new_index() for _ in given.dims)))
            found = (
                [anywhere] if anywhere is not None else map(flat.folder.peek, flat.elements(given))
            )
            numbers = [float(n) for n in found if n is not None and above < n < math.inf]
            if not numbers or (anywhere is None and len(numbers) < len(flat.elements(given))):
                limit = "" if above == -math.inf else " above 0" if above == 0 else " of 0 or more"
                raise ModelError(f"{name} must be a number{limit} that is known before the run")
        return tuple(numbers[:1] if len(set(numbers)) == 1 else numbers)

    def _number(self, name: str, above: float = -math.inf) -> float | None:
        return next(iter(self._numbers(name, above)), None)

    def word(self, name: str) -> str | None:
        _, written = self.entries.get(name, (None, None))
        if isinstance(written, tree.Reference):
            return written.name
        if isinstance(written, tree.Literal):
            return str(written.value)
        if written:
            raise ModelError(f"{name} takes a name", written.at)
        return None

    def _method(self) -> str | None:
        name = self.word("Method")
        if name and name not in _METHODS:
            choices = ", ".join(_METHODS)
            raise ModelError(
                f"unknown method {name}: choose from {choices}", self.entries["Method"][1].at
            )
        return name

    def _classic_method(self) -> str:
        name = self.word("MMO_Solver") or _CLASSIC_METHOD
        name = _CLASSIC_NAMES.get(name, name)
        if name in _METHODS:
            return name
        method = _NEAREST.get(name, _CLASSIC_METHOD)
        message = f"there is no solver {name} here, so {method} runs unless a method is given"
        warnings.warn(
            f"{self.entries['MMO_Solver'][1].at}: {message}", PyretqssWarning, stacklevel=2
        )
        return method

    def _is_sampled(self) -> bool:
        kind = self.word("MMO_OutputType") or "CI_Step"
        if kind not in ("CI_Step", "CI_Sampled", "CI_Dense"):
            at = self.entries["MMO_OutputType"][1].at
            raise ModelError(f"MMO_OutputType is CI_Step, CI_Sampled or CI_Dense, not {kind}", at)
        return kind == "CI_Sampled"

    def experiment(self) -> ir.Experiment:
        not_negative = math.nextafter(0, -1)
        start, stop = self._number("StartTime") or 0.0, self._number("StopTime")
        relative, absolute = (
            self._numbers("Tolerance", not_negative),
            self._numbers("AbsTolerance", not_negative),
        )
        if not self._flat.is_classic:
            interval = self._number("Interval", not_negative) or None
            absolute = absolute or (relative if len(relative) > 1 else ())
            return ir.Experiment(start, stop, interval, False, self._method(), relative, absolute)
        is_sampled = self._is_sampled()
        period = (self._number("MMO_Period", 0) or _CLASSIC_PERIOD) if is_sampled else None
        tolerances = relative or _CLASSIC_TOLERANCE, absolute or _CLASSIC_TOLERANCE
        return ir.Experiment(
            start, stop, period, not is_sampled, self._classic_method(), *tolerances
        )
