"""Choosing the parameters and connectors of a block, from a model that is set up."""

from __future__ import annotations

import contextlib
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyretqss import ir
from pyretqss.base.names import full_ranks, identifiers, quote
from pyretqss.blocks.formulas import Formulas, NoFormulaError
from pyretqss.engines.protocol import Engine, Settings
from pyretqss.errors import PyretqssWarning
from pyretqss.fmi.export.dependence import Starts, counting_particles
from pyretqss.fmi.export.interface import MOST_START_VALUES
from pyretqss.fmi.export.ports import Port, Source
from pyretqss.ir.access import variables_in
from pyretqss.ir.traversal import walk, with_functions
from pyretqss.queries import QUERIES
from pyretqss.results.layout import Series
from pyretqss.running import selection
from pyretqss.running.parameters import holds_values

_RESERVED = re.compile(
    "algorithm|and|annotation|block|break|class|connect|connector|constant|constrainedby|der|"
    "discrete|each|else|elseif|elsewhen|encapsulated|end|enumeration|equation|expandable|extends|"
    "external|false|final|flow|for|function|if|import|impure|in|initial|inner|input|loop|model|"
    "not|operator|or|outer|output|package|parameter|partial|protected|public|pure|record|"
    "redeclare|replaceable|return|stream|then|time|true|type|when|while|within|"
    "Real|Integer|Boolean|String|Stepping|OpenModelica"
)


def identifier(name: str) -> str:
    """`fan.speed` becomes `fan_speed`. A word of the language, or any other text, is quoted."""
    parts = identifiers(name)
    if len(parts) == 1 and name.startswith("'"):
        return name
    joined = "_".join(parts)
    return f"'{joined}'" if _RESERVED.fullmatch(joined) else quote(joined)


@dataclass(frozen=True)
class Member:
    """A parameter or a connector. All but the variable is Modelica text."""

    variable: ir.Variable
    name: str
    sizes: tuple[str, ...]
    default: str = ""
    limits: tuple[str, ...] = ()  # as modifiers
    is_file: bool = False


class Members:
    """`ports` tells the binary of the `parameters`, `inputs` and `outputs`, in that order.

    A parameter that still has its default is left to the model, so it keeps its exact value.
    """

    def __init__(
        self,
        model: ir.Model,
        engine: Engine,
        settings: Settings,
        selections: Sequence[ir.Selection],
        stepping: str,
        is_brief: bool = False,
    ) -> None:
        """If it `is_brief`, it offers neither final parameters nor those of components."""
        self._is_brief = is_brief
        self._model, self._engine, self._stepping = model, engine, stepping
        self._given = {each.variable for each in settings.overrides}
        self._taken = {identifier(v.name) for v in model.variables if len(identifiers(v.name)) == 1}
        self._own = set(self._taken)
        # The set-up assigns some parameters after their bindings, as in an initial algorithm.
        starts = Starts(model, model.variables, fixes_mesh=False)
        self._counting = counting_particles(model)
        bound = {v for v in starts.constant | starts.free if v.role is ir.Role.PARAMETER}
        self._bodies = {
            each.variable: () if each.variable in self._given else each.body
            for each in walk(model.setup)
            if isinstance(each, ir.Declare) and each.variable in bound
        }
        self._files = _file_names(model, self._bodies)
        self._named: dict[ir.Variable, str] = {}
        self.choices: dict[tuple[str, ...], str] = {}
        self.formulas = Formulas(self._bodies, self._named, self.choices, self._own)

        found = {v: self._parameter(v) for v in self._bodies if self._is_offered(v)}
        declared = [each for v in model.variables if (each := found.get(v))]
        self.fixed = [each for each in declared if each.variable.is_fixed]
        self.parameters = [each for each in declared if not each.variable.is_fixed]
        self.ports = [
            Port(Series("threads"), Source.PARAMETER, start=np.ones(1)),
            *(self._port(each.variable, Source.PARAMETER) for each in self.parameters),
        ]
        self.inputs: list[Member] = []
        self.outputs: list[Member] = []
        self._add_connectors(selections)
        for number, port in enumerate(self.ports):
            port.reference = number

    def new_name(self, *wishes: str) -> str:
        """The first that is free, or else the last with a suffix."""
        name = next((each for each in wishes if each not in self._taken), wishes[-1])
        while name in self._taken:
            name = quote(name.strip("'") + "_")
        self._taken.add(name)
        return name

    def _name_of(self, variable: ir.Variable) -> str:
        name = identifier(variable.name)
        return name if len(identifiers(variable.name)) == 1 else self.new_name(name)

    def _is_offered(self, variable: ir.Variable) -> bool:
        """A tool would spell out an array that has an element for each particle."""
        size = math.prod(self._engine.shape(variable))
        if not holds_values(variable) or (variable.type is ir.Type.STRING and variable.dims):
            return False
        if size > MOST_START_VALUES or self._counting.intersection(variables_in(variable.dims)):
            return False
        is_top_level = len(identifiers(variable.name)) == 1
        if is_top_level or self._is_brief:
            return is_top_level and not (self._is_brief and variable.is_fixed)
        # Of a component's parameters, those that the top level does not hand down.
        is_single = not any(full_ranks(variable.name, variable.ranks, len(variable.dims))[:-1])
        reads = {*variables_in(self._bodies[variable])} - {variable}
        owner = identifiers(variable.name)[:-1]
        is_own = all(identifiers(each.name)[:-1] == owner for each in reads)
        return is_single and is_own and not variable.is_fixed

    def _sizes(self, variable: ir.Variable) -> tuple[str, ...]:
        sizes = list(map(str, self._engine.shape(variable)))
        for axis, extent in enumerate(variable.dims):
            with contextlib.suppress(NoFormulaError):
                sizes[axis] = self.formulas.size(extent) if extent else sizes[axis]
        return tuple(sizes)

    def _value(self, variable: ir.Variable) -> str | np.ndarray:
        is_text = variable.type is ir.Type.STRING
        return self._engine.get_text(variable) if is_text else self._engine.get(variable)

    def _parameter(self, variable: ir.Variable) -> Member | None:
        shape, sizes = self._engine.shape(variable), self._sizes(variable)
        if variable.literals and variable.literals not in self.choices:
            last = identifiers(variable.name)[-1].strip("'")
            self.choices[variable.literals] = self.new_name(identifier(last[0].upper() + last[1:]))
        try:
            if self._bodies[variable]:
                default = self.formulas.binding(variable, shape, sizes)
            else:
                default = self.formulas.literal(variable, self._value(variable), shape)
        except NoFormulaError:
            is_number = variable.type in (ir.Type.REAL, ir.Type.INTEGER) and not variable.literals
            if variable.is_fixed or not is_number:
                return None
            default = f"{self._stepping}.automatic"
            default = self.formulas.call("fill", default, *sizes) if sizes else default
            return Member(variable, self._name_of(variable), sizes, default)
        limits = []
        for attribute, limit in (("min", variable.minimum), ("max", variable.maximum)):
            with contextlib.suppress(NoFormulaError):
                limits += [f"{attribute} = {self.formulas.value(variable, limit)}"] if limit else []
        name = self._named[variable] = self._name_of(variable)
        return Member(variable, name, sizes, default, tuple(limits), variable in self._files)

    def _port(self, variable: ir.Variable, source: Source, series: Series | None = None) -> Port:
        kind = ir.Type.STRING if variable.type is ir.Type.STRING else ir.Type.REAL
        start = None if source is Source.COMPUTED else self._value(variable)
        series = series or Series(variable.name, self._engine.shape(variable))
        return Port(series, source, kind, variable, start, is_array=True)

    def _add_connectors(self, selections: Sequence[ir.Selection]) -> None:
        recorded = selection.resolve(selections, self._engine)
        chosen = {each.variable for each in selections}
        for variable in self._model.variables:
            is_input = variable.role is ir.Role.INPUT
            if variable.type is ir.Type.STRING and (is_input or variable.is_output):
                message = f"the block leaves out {variable.name}: a signal cannot be a String."
                warnings.warn(message, PyretqssWarning, stacklevel=1)
            elif is_input:
                self.inputs.append(Member(variable, self._name_of(variable), self._sizes(variable)))
                self.ports.append(self._port(variable, Source.INPUT))
        for variable in self._model.variables:
            is_top_level = len(identifiers(variable.name)) == 1
            is_shown = is_top_level and variable.role in (ir.Role.INPUT, ir.Role.PARAMETER)
            if variable in chosen and not is_shown:
                series = recorded.get(variable)
                is_part = series is not None and series.elements is not None
                sizes = (str(series.size),) if series and is_part else self._sizes(variable)
                self.outputs.append(Member(variable, self._name_of(variable), sizes))
                # The offsets of chosen elements hold whatever the first size, so it goes unchecked.
                if series and is_part and not variables_in(variable.dims[1:]):
                    series = Series(series.name, elements=series.elements)
                self.ports.append(self._port(variable, Source.COMPUTED, series))


def _file_names(
    model: ir.Model, bodies: dict[ir.Variable, tuple[ir.Statement, ...]]
) -> set[ir.Variable]:
    """The texts that reach a query, unchanged, as the name of a file to read."""
    waiting: list[ir.Expr] = []
    for call in with_functions((model.setup, model.events)):
        if isinstance(call, ir.QueryCall):
            query = QUERIES[call.name]
            if query.is_set_up or call.name == "volumeNeighborhood_toFile":
                names = [field.name for field in query.inputs for _ in range(field.kind.width)]
                pairs = zip(names, call.args, strict=False)
                waiting += [value for name, value in pairs if name.lower().endswith("file")]
    found = set()
    while waiting:
        if isinstance(value := waiting.pop(), ir.Ref):
            found.add(value.variable)
            body = bodies.get(value.variable, ())
            waiting += [each.value for each in body if isinstance(each, ir.Assign)]
    return found
