"""An SSP file as a system. Subsystems are flattened, and units are settled here."""

from __future__ import annotations

import dataclasses
import re
import warnings
from pathlib import Path
from typing import Any

from pyretqss.base.names import suggestion
from pyretqss.base.units import Unit
from pyretqss.errors import Location, ModelError, PyretqssWarning
from pyretqss.fmi.cosim import archive
from pyretqss.fmi.cosim.member import Variable, unit_name
from pyretqss.fmi.cosim.ssp.bindings import Binding, bindings_of, transformed
from pyretqss.fmi.cosim.ssp.documents import (
    ANNOTATION,
    Document,
    Element,
    Package,
    children,
    is_true,
    tag_of,
)
from pyretqss.fmi.cosim.system import Link, System
from pyretqss.fmi.cosim.wiring import is_relative, is_settable

_FMU = "application/x-fmu-sharedlibrary"
_DEFINITION = "application/x-ssp-definition"
_INWARD = ("input", "parameter", "structuralParameter")
_DEEPEST = 50

Measure = tuple[str, Unit | None]  # a unit's name, and what it is known to be


@dataclasses.dataclass(eq=False)
class _Connector:
    path: str  # from the top system, with dots
    kind: str
    measure: Measure
    member: str | None = None  # if it is a component's
    variable: Variable = None
    own_measure: Measure = ("", None)  # of that variable
    feed: tuple[_Connector, Link, Location] | None = None

    @property
    def name(self) -> str:
        """As the master spells it."""
        return f"{self.member}.{self.variable.name}" if self.member else self.path


class _Reader:
    def __init__(self, converts_units: bool) -> None:
        self._converts_units = converts_units
        self.fmus: dict[str, Path] = {}
        self.connectors: dict[str, _Connector] = {}  # with every variable of every component
        self.bindings: dict[str, Binding] = {}

    def read_system(self, document: Document, system: Element, prefix: str = "") -> None:
        if prefix.count(".") > _DEEPEST:
            raise document.error(system, "the systems are nested too deeply.")
        self._declare(document, system, prefix)
        for element in children(system, "Elements/*"):
            inner = f"{prefix}{document.text(element, 'name')}."
            kind = (
                element.get("type") or _FMU if tag_of(element) == "Component" else tag_of(element)
            )
            if kind == "System":
                self.read_system(document, element, inner)
            elif kind == _FMU:
                self._read_component(document, element, inner)
            elif kind == _DEFINITION:
                other = Document(document.package, document.source(element))
                self.read_system(other, _system_in(other), inner)
                self._bind(document, element, inner)
            else:
                raise document.error(
                    element, f"{inner[:-1]} is a {kind}. The master runs FMUs, and systems of them."
                )
        for connection in children(system, "Connections/Connection"):
            self._connect(document, connection, prefix)
        self._bind(document, system, prefix)

    def _bind(self, document: Document, owner: Element, prefix: str) -> None:
        """Those of a system come after those of its elements, and replace them."""
        self.bindings |= {prefix + name: each for name, each in bindings_of(document, owner)}

    def _read_component(self, document: Document, component: Element, prefix: str) -> None:
        member = re.sub(r"^(?=\d)|\W", "_", prefix[:-1], flags=re.ASCII)
        while member in self.fmus:
            member += "_"
        self.fmus[member] = document.source(component)
        description = archive.describe(self.fmus[member])
        for variable in description.modelVariables:
            name, path = unit_name(variable), prefix + variable.name
            measure = name, archive.unit_in(description, name)
            self.connectors[path] = _Connector(
                path, variable.causality, measure, member, variable, measure
            )
        self._declare(document, component, prefix)
        self._bind(document, component, prefix)

    def _declare(self, document: Document, owner: Element, prefix: str) -> None:
        for element in children(owner, "Connectors/Connector"):
            path = prefix + document.text(element, "name")
            name = next(
                (each.get("unit") for each in element.iterchildren("{*}*") if each.get("unit")), ""
            )
            if tag_of(owner) == "System":
                kind = document.text(element, "kind")
                self.connectors[path] = _Connector(path, kind, (name, document.unit(name)))
            elif name and (known := self.connectors.get(path)) and name != known.measure[0]:
                known.measure = name, document.unit(name)

    def _connect(self, document: Document, connection: Element, prefix: str) -> None:
        """Start and end say nothing of the direction. The kinds of the connectors do."""
        ends: dict[bool, _Connector] = {}
        for end in ("start", "end"):
            element, name = (
                connection.get(f"{end}Element"),
                document.text(connection, f"{end}Connector"),
            )
            path = f"{prefix}{element}.{name}" if element else prefix + name
            if path not in self.connectors:
                hint = suggestion(path, self.connectors, "connectors")
                raise document.error(connection, f"there is no connector {path}. {hint}")
            if connection.get(f"{end}Indices"):
                raise document.error(connection, "connecting a part of an array is not supported.")
            connector = self.connectors[path]
            ends[(connector.kind in _INWARD) == bool(element)] = connector
        if len(ends) < 2:
            raise document.error(connection, "this connection does not join an output to an input.")
        source, target = ends[False], ends[True]
        if target.feed:
            raise document.error(connection, f"{target.path} is fed twice.")
        is_suppressed = is_true(connection.get("suppressUnitConversion"))
        link = dataclasses.replace(document.transformation(connection), is_converted=is_suppressed)
        target.feed = source, link, document.place(connection)

    def ways_to(self, target: _Connector) -> list[tuple[_Connector, Link]]:
        """Each connector on the way to a variable, the nearest first, with the link from there."""
        chain = [target]
        while feed := chain[-1].feed:
            if feed[0] in chain:
                raise ModelError("these connections form a ring with no source.", feed[2])
            chain.append(feed[0])
        return [(chain[k], self._link_along(chain[k::-1])) for k in range(1, len(chain))]

    def _link_along(self, chain: list[_Connector]) -> Link:
        source, target = chain[0], chain[-1]
        link = Link(source.name, target.name, is_converted=True)
        is_difference = any(end.member and is_relative(end.variable) for end in (source, target))
        measure = source.own_measure
        stages = [
            (source.measure, None),
            *((c.measure, c.feed) for c in chain[1:]),
            (target.own_measure, None),
        ]
        assert target.feed
        for wanted, feed in stages:
            hop, place = feed[1:] if feed else (Link("", ""), target.feed[2])
            factor, offset = (
                (1.0, 0.0) if hop.is_converted else self._conversion(measure, wanted, place)
            )
            link = _then(_then(link, Link("", "", factor, 0 if is_difference else offset)), hop)
            measure = wanted if wanted[0] or hop.is_converted else measure
        return link

    def _conversion(self, old: Measure, new: Measure, place: Location) -> tuple[float, float]:
        linear = old[1].into(new[1]) if old[1] and new[1] else None
        if not (old[0] and new[0]) or linear == (1, 0) or (old[0] == new[0] and not linear):
            return 1.0, 0.0
        if self._converts_units and linear:
            return linear
        if self._converts_units and old[1] and new[1]:
            remedy = "Give the connection suppressUnitConversion, or set convert_units to false."
            raise ModelError(f"{old[0]} cannot be converted to {new[0]}. {remedy}", place)
        _warn(f"{place}: {old[0]} is passed as {new[0]}, unconverted.")
        return 1.0, 0.0

    def value_of(self, target: _Connector, ways: list[tuple[_Connector, Link]]) -> Any:
        """Its bound value, if any: that of the outermost connector that has one."""
        for connector, link in reversed([(target, Link("", "")), *ways]):
            if binding := self.bindings.get(connector.path):
                unit = connector.own_measure[1] or connector.measure[1] or target.own_measure[1]
                value = binding.value_in(unit, is_relative(target.variable))
                return transformed(value, link, binding.place)
        return None


def _then(first: Link, second: Link) -> Link:
    table = first.table or second.table
    if first.table and second.table:
        later = dict(map(tuple, second.table))
        table = list((later | {old: later.get(new, new) for old, new in first.table}).items())
    factor, offset = first.factor * second.factor, first.offset * second.factor + second.offset
    return dataclasses.replace(first, factor=factor, offset=offset, table=table)


def _system_in(document: Document) -> Element:
    for system in children(document.root, "System"):
        return system
    raise document.error(document.root, "this describes no System, so there is nothing to run.")


def _experiment(document: Document) -> dict[str, Any]:
    """The standard has no step, so that comes from our annotation or from OMSimulator's."""
    keys: dict[str, Any] = {"order": "jacobi", "distinct_seeds": True}
    for experiment in children(document.root, "DefaultExperiment"):
        times = {key: f"{key}Time" for key in ("start", "stop")}
        keys |= {k: document.number(experiment, n) for k, n in times.items() if experiment.get(n)}
    for annotation in children(document.root, "System/Annotations/Annotation"):
        for master in annotation.iter("{*}FixedStepMaster"):
            if master.get("stepSize"):
                keys["step"] = document.number(master, "stepSize")
    for master in _own_annotations(document):
        keys |= {
            key: document.number(master, key) for key in ("step", "interval") if master.get(key)
        }
        keys["order"] = master.get("order", keys["order"])
        keys["distinct_seeds"] = is_true(master.get("distinctSeeds", "true"))
        for record in children(master, "Record"):
            keys["record"] = [document.text(each, "name") for each in children(record, "Pattern")]
    return keys


def _own_annotations(document: Document) -> list[Element]:
    annotations = children(document.root, "DefaultExperiment/Annotations/Annotation")
    return [
        m
        for each in annotations
        if each.get("type") == ANNOTATION
        for m in children(each, "Master")
    ]


def read_ssp(path: Path, converts_units: bool, has_seed: bool) -> System:
    """With `has_seed`, the seeds that our master chose for the file give way."""
    package, reader = Package.open(path), _Reader(converts_units)
    document = package.main()
    reader.read_system(document, _system_in(document))
    if not reader.fmus:
        raise document.error(_system_in(document), "this system has no FMU.")
    connections: list[Any] = []
    parameters: dict[str, object] = {}
    own: dict[str, list[Link]] = {}
    for target in (connector for connector in reader.connectors.values() if connector.member):
        ways = reader.ways_to(target)
        origin, link = ways[-1] if ways else (None, Link("", ""))
        if origin and origin.member:
            if target.kind != "input":
                assert target.feed
                message = f"{target.path} is a parameter, and the master connects only inputs."
                raise ModelError(message, target.feed[2])
            connections.append((link.source, link.target, link.keys()))
        elif is_settable(target.variable):
            if (value := reader.value_of(target, ways)) is not None:
                parameters[target.name] = value
            if origin:
                own.setdefault(origin.path, []).append(link)
    for name, binding in reader.bindings.items():
        known = reader.connectors.get(name)
        if not known or (known.member and not is_settable(known.variable)):
            _warn(
                f"{binding.place}: {name} is no variable that can be set, so its value is left out."
            )
    for master in _own_annotations(document) if has_seed else ():
        for seed in children(master, "ChosenSeed"):
            parameters.pop(seed.get("name"), None)
    system = System(
        reader.fmus, connections, parameters, folder=package.folder, **_experiment(document)
    )
    return dataclasses.replace(system, connectors=own)


def _warn(message: str) -> None:
    warnings.warn(message, PyretqssWarning, stacklevel=1)
