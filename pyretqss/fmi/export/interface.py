"""Choosing the variables of an FMU, from a model that is set up."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import full_ranks, identifiers, suggestion
from pyretqss.engines.protocol import Engine, Settings
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.fmi.export.dependence import Starts
from pyretqss.fmi.export.ports import Port, Source
from pyretqss.fmi.traits import may_remove
from pyretqss.ir.traversal import with_functions
from pyretqss.results.layout import Domain, Series
from pyretqss.running import selection
from pyretqss.running.fixed_values import by_element, variables_in
from pyretqss.running.options import MOST_THREADS, Options
from pyretqss.running.parameters import holds_values
from pyretqss.world import World
from pyretqss.world.columns import Vertices, Volumes

LARGEST_INTEGER = 2**31 - 1
# A larger parameter is shown only if it is recorded, and a larger state has no start values.
MOST_START_VALUES = 100
MANY_SCALARS = 100_000

_WIDTHS = {
    f"{domain}_{verb}Property{kind}": (domain, width)
    for domain in ("volume", "vertex")
    for verb in ("set", "add")
    for kind, width in (("", 1), ("Vector", 3))
}
_SOURCES = {"volume": Source.VOLUME_PROPERTY, "vertex": Source.VERTEX_PROPERTY}


def recorded(model: ir.Model, patterns: Sequence[str] | None) -> tuple[ir.Selection, ...]:
    """What a run would record, and the outputs whether it would or not."""
    outputs = (v for v in model.variables if v.is_output and v.type is not ir.Type.STRING)
    return (*selection.choose(model, patterns), *map(ir.Selection, filter(holds_values, outputs)))


def with_lives(
    model: ir.Model, selections: Sequence[ir.Selection]
) -> tuple[ir.Model, list[ir.Variable]]:
    """The model with `GROUP.alive`, and those variables, where a recorded particle may be dead."""
    chosen = {each.variable for each in selections}
    names = [
        f"{position.name.removesuffix('position')}alive"
        for group in model.particles
        if (position := group.position[0].variable) in chosen
        and position.name.endswith(".position")
    ]
    if not may_remove(model):
        return model, []
    model = selection.with_alive(model, names)
    lives = [v for v in model.variables if v.name in names and v.type is ir.Type.BOOLEAN]
    return model, [
        v for v in lives if v not in chosen and v.role not in (ir.Role.PARAMETER, ir.Role.INPUT)
    ]


class Interface:
    """`ports` are in order of value reference."""

    def __init__(
        self,
        model: ir.Model,
        engine: Engine,
        settings: Settings,
        options: Options,
        selections: Sequence[ir.Selection],
        version: int,
        local: Sequence[ir.Variable] = (),
    ) -> None:
        """Those that are `local` are shown, but are no outputs."""
        self.extents: dict[Domain, Port] = {}
        self._model, self._engine, self._version = model, engine, version
        self._recorded = selection.resolve(selections, engine)
        spatial = list(self._spatial_ports(options))
        given = {each.variable for each in settings.overrides if not each.indices}
        fixes_mesh = not all(port.is_array for port in spatial)
        self._starts = Starts(model, given, fixes_mesh)
        ports = [
            Port(Series("time"), Source.TIME),
            *self._run_ports(settings.seed, options.threads or 1),
            *filter(None, map(self._port_of, self._in_order())),
            *spatial,
            *self.extents.values(),
            *map(self._local_port, local),
        ]
        for port in ports:
            port.bounds = self._bounds_of(port)
        self.ports = [port for port in ports if port.series.size]
        count = 0
        for port in self.ports:
            port.reference, count = count, count + len(port.references)
        if count > MANY_SCALARS:
            _warn(
                f"the FMU has {count:,} variables, which importers are slow to read. Choose fewer "
                "with --record; FMI 3 has all positions as one array besides."
            )

    def _in_order(self) -> list[ir.Variable]:
        """Outputs come last, and as the columns of a result do."""
        others = [v for v in self._model.variables if holds_values(v) and v not in self._recorded]
        return [*others, *self._recorded]

    def _own_name(self, name: str) -> str:
        taken = {variable.name for variable in self._model.variables}
        while name in taken:
            name = f"pyretqss.{name}"
        return name

    def _run_ports(self, seed: int, threads: int) -> Iterator[Port]:
        if self._version == 2 and seed > LARGEST_INTEGER:
            raise ModelError(f"FMI 2 holds a seed up to {LARGEST_INTEGER}. Lower it, or use FMI 3.")
        series = Series(self._own_name("seed"), description="Of all random numbers")
        limits = (0, LARGEST_INTEGER if self._version == 2 else 2**64 - 1)
        yield Port(series, Source.SEED, ir.Type.INTEGER, start=seed, limits=limits)
        series = Series(self._own_name("threads"), description="The result does not depend on it")
        start = np.array([threads], float)
        yield Port(series, Source.PARAMETER, ir.Type.INTEGER, None, start, (1, MOST_THREADS))

    def _port_of(self, variable: ir.Variable) -> Port | None:
        shape = self._engine.shape(variable)
        ranks = full_ranks(variable.name, variable.ranks, len(shape))
        whole = Series(variable.name, shape, ranks, None, variable.unit, variable.description)
        source = self._source_of(variable, math.prod(shape))
        if source is None:
            return None
        if source is Source.COMPUTED:
            return Port(self._recorded.get(variable, whole), source, variable.type, variable)
        is_text = variable.type is ir.Type.STRING
        start = self._engine.get_text(variable) if is_text else self._engine.get(variable)
        return Port(whole, source, variable.type, variable, start)

    def _local_port(self, alive: ir.Variable) -> Port:
        """For the particles that have a position among the outputs."""
        position = f"{alive.name.removesuffix('alive')}position"
        shown = next(series for series in self._recorded.values() if series.name == position)
        elements = None if shown.elements is None else np.unique(shown.elements // 3)
        series = Series(
            alive.name,
            shown.shape[:-1],
            (*shown.ranks[:-1], 0),
            elements,
            description=alive.description,
        )
        return Port(series, Source.COMPUTED, alive.type, alive, role="local")

    def _bounds_of(self, port: Port) -> dict[str, NDArray[np.float64]]:
        """A limit that follows a parameter of the FMU is left out, since it may not stay true."""
        variable, series = port.variable, port.series
        if not variable or port.literals or port.type not in (ir.Type.REAL, ir.Type.INTEGER):
            return {}
        given = {"min": variable.minimum, "max": variable.maximum, "nominal": variable.nominal}
        bounds = {}
        for name, expression in given.items():
            if expression is None or not series.size:
                continue
            if name != "nominal" and not variables_in([expression]) <= self._starts.constant:
                continue
            with contextlib.suppress(ModelError):
                values = by_element(expression, self._engine, series.shape, series.elements)
                if name == "nominal":
                    bounds[name] = np.where(values == 0, np.nan, abs(values))
                else:
                    most = LARGEST_INTEGER if port.type is ir.Type.INTEGER else 1e60
                    bounds[name] = np.where(abs(values) < most, values, np.nan)
        return bounds

    def _extent(self, domain: Domain, count: int) -> Port:
        if domain not in self.extents:
            name = self._own_name(f"world.{domain}Count")
            series = Series(name, description="Of the mesh. It sizes the arrays of properties")
            start, limits = np.array([count], float), (0, LARGEST_INTEGER)
            self.extents[domain] = Port(
                series,
                Source.PARAMETER,
                ir.Type.INTEGER,
                None,
                start,
                limits,
                role="structuralParameter",
            )
        return self.extents[domain]

    def _source_of(self, variable: ir.Variable, size: int) -> Source | None:
        """None leaves the variable out."""
        series, is_small = self._recorded.get(variable), size <= MOST_START_VALUES
        if variable.type is ir.Type.STRING and (
            variable.dims or variable.role is not ir.Role.PARAMETER
        ):
            return _source_of_odd_text(variable)
        if variable.role is ir.Role.INPUT:
            return Source.INPUT
        if variable.role is not ir.Role.PARAMETER:
            if series is None:
                return None
            has_start = variable in self._starts.free and is_small and series.elements is None
            return Source.START if has_start else Source.COMPUTED
        if variable in self._starts.free:
            return Source.PARAMETER if series or is_small else None
        # Those of components mostly repeat what the top level hands down.
        if series or (is_small and len(identifiers(variable.name)) == 1):
            return Source.CONSTANT if variable in self._starts.constant else Source.COMPUTED
        return None

    def _spatial_ports(self, options: Options) -> Iterator[Port]:
        wanted: list[tuple[Domain, str]] = [("volume", key) for key in options.volume_properties]
        wanted += [("vertex", key) for key in options.vertex_properties]
        if not self._model.worlds:
            if wanted:
                raise ModelError(f"{self._model.name} has no mesh, so it has no properties.")
            return
        world = World.of(self._engine.context)
        shapes = self._property_shapes(world)
        for domain, key in dict.fromkeys(wanted):
            if (domain, key) not in shapes:
                known = [name for owner, name in shapes if owner == domain]
                hint = suggestion(key, known, f"{domain} properties")
                _warn(f'no {domain} has the property "{key}" at the start. {hint}')
                shapes[domain, key] = (len(_owners(world, domain).ids),)
            yield Port(Series.of_property(domain, key, shapes[domain, key]), _SOURCES[domain])
        if self._version == 2:
            return
        name, shape = self._own_name("world.positions"), (len(world.particles.ids), 3)
        series = Series(name, shape, (0, 2), None, self._length_unit(), "Of the particles, by ID")
        yield Port(series, Source.POSITIONS, is_array=True)
        for (domain, key), extents in shapes.items():
            if domain == "volume" or (domain, key) in wanted:
                series = Series.of_property(domain, key, extents)
                series = dataclasses.replace(series, name=self._own_name(series.name))
                extent = self._extent(domain, extents[0])
                yield Port(series, _SOURCES[domain], is_array=True, extent=extent)
        series = Series(self._own_name("world.alive"), shape[:1], (0, 1), description="By ID")
        yield Port(series, Source.ALIVE, ir.Type.BOOLEAN, is_array=True, role="local")

    def _length_unit(self) -> str:
        units = {ref.variable.unit for each in self._model.particles for ref in each.position}
        return units.pop() if len(units) == 1 else ""

    def _property_shapes(self, world: World) -> dict[tuple[Domain, str], tuple[int, ...]]:
        """Those that exist at the start, and those that the model sets later by a literal name."""
        model = self._model
        shapes: dict[tuple[Domain, str], tuple[int, ...]] = {}
        calls = [
            call
            for call in with_functions((model.events, model.algebraics))
            if isinstance(call, ir.QueryCall) and call.name in _WIDTHS
        ]
        domain: Domain
        for domain in ("volume", "vertex"):
            owners = _owners(world, domain)
            count = len(owners.ids)
            widths = {
                key: owners.column(key).size // max(count, 1) for key in owners.property_names()
            }
            for call in calls:
                (owner, width), key = _WIDTHS[call.name], call.args[1]
                if owner == domain and isinstance(key, ir.Constant):
                    widths[str(key.value)] = max(width, widths.get(str(key.value), 1))
            for name, width in sorted(widths.items()):
                shapes[domain, name] = (count, width) if width > 1 else (count,)
        return shapes


def _owners(world: World, domain: Domain) -> Volumes | Vertices:
    return world.volumes if domain == "volume" else world.vertices


def _source_of_odd_text(variable: ir.Variable) -> Source | None:
    """The engine passes single texts alone, and takes new ones only before the start."""
    is_input = variable.role is ir.Role.INPUT
    if not variable.dims and is_input:
        _warn(f"{variable.name} is a String input, so the FMU has it as a parameter.")
        return Source.PARAMETER
    if is_input or variable.is_output:
        _warn(f"the FMU leaves out {variable.name}: its only Strings are scalar parameters.")
    return None


def _warn(message: str) -> None:
    warnings.warn(message, PyretqssWarning, stacklevel=1)
