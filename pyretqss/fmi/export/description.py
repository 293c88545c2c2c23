"""modelDescription.xml, for FMI 2.0 and 3.0.

It is written as text, since an FMU may have hundreds of thousands of like variables.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np

from pyretqss import ir
from pyretqss.base.units import parse_unit
from pyretqss.base.version import __version__
from pyretqss.engines.protocol import Settings
from pyretqss.fmi.export.dependence import Feedthrough
from pyretqss.fmi.export.ports import Port, Source

_TYPES = {
    ir.Type.REAL: ("Real", "Float64"),
    ir.Type.INTEGER: ("Integer", "Int32"),
    ir.Type.BOOLEAN: ("Boolean", "Boolean"),
    ir.Type.STRING: ("String", "String"),
}
_CATEGORIES = {
    "logEvents": "The model ends the run",
    "logStatusWarning": "Warnings, and the messages of the model",
    "logStatusDiscard": "Why a call was discarded",
    "logStatusError": "Why a call failed",
}
# An output with no list depends on everything, and long lists would grow as the square of N.
_MOST_DEPENDENCIES = 100
_ENTITIES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_PART = r"(?:[A-Za-z_]\w*|'[\w!#$%&()*+,\-./:;<>=?@\[\]^{}|~ ]+')"
_STRUCTURED = re.compile(rf"{_PART}(?:\.{_PART})*", re.ASCII)


@dataclass(frozen=True)
class Facts:
    """What the description says besides the variables."""

    model: ir.Model
    version: int
    identifier: str
    token: str
    settings: Settings
    step: float
    can_save: bool


def _escaped(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text), _ENTITIES)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    return _escaped(str(value))


def _attributes(values: Mapping[str, object]) -> str:
    return "".join(f' {name}="{_text(v)}"' for name, v in values.items() if v is not None)


def _empty(tag: str, **values: object) -> str:
    return f"<{tag}{_attributes(values)}/>"


def _element(
    tag: str, lines: Iterable[str], is_needed: bool = False, /, **values: object
) -> Iterator[str]:
    """The schemas allow few elements to be empty, so one that would be is left out."""
    inside = [f"  {line}" for line in lines]
    if inside or is_needed:
        yield from (f"<{tag}{_attributes(values)}>", *inside, f"</{tag}>")


def _unit(name: str) -> Iterable[str]:
    if unit := parse_unit(name):
        return _element("Unit", [_empty("BaseUnit", **unit.attributes())], name=name)
    return [_empty("Unit", name=name)]


def _bounds(port: Port) -> Iterable[str]:
    """The attributes of each element."""
    kind = int if port.type is ir.Type.INTEGER else float
    columns = [
        [f' {name}="{kind(value)}"' if math.isfinite(value) else "" for value in values.tolist()]
        for name, values in port.bounds.items()
    ]
    return map("".join, zip(*columns, strict=True)) if columns else [""] * len(port.references)


def _starts(port: Port) -> Sequence[object]:
    if not isinstance(port.start, np.ndarray):
        return [port.start] * len(port.references)
    kind = {ir.Type.INTEGER: int, ir.Type.BOOLEAN: bool}.get(port.type, float)
    return [kind(number) for number in port.start.tolist()]


class _Writer:
    def __init__(self, facts: Facts, ports: Sequence[Port]) -> None:
        self._facts, self._ports, self._is_third = facts, ports, facts.version == 3
        self._enumerations = {
            port.literals: f"{port.series.name}:type" for port in reversed(ports) if port.literals
        }

    def lines(self) -> Iterator[str]:
        facts, ports = self._facts, self._ports
        is_structured = all(_STRUCTURED.fullmatch(port.series.name) for port in ports)
        units = sorted({port.series.unit for port in ports if port.type is ir.Type.REAL} - {""})
        categories = [_empty("Category", name=n, description=d) for n, d in _CATEGORIES.items()]
        parts = (
            self._capabilities(),
            *_element("UnitDefinitions", (line for unit in units for line in _unit(unit))),
            *_element("TypeDefinitions", self._types()),
            *_element("LogCategories", categories),
            self._experiment(),
            *_element("ModelVariables", (line for port in ports for line in self._variables(port))),
            *_element("ModelStructure", self._structure(), True),
        )
        yield '<?xml version="1.0" encoding="UTF-8"?>'
        yield from _element(
            "fmiModelDescription",
            parts,
            True,
            fmiVersion=f"{facts.version}.0",
            modelName=facts.model.name,
            **{"instantiationToken" if self._is_third else "guid": facts.token},
            description=facts.model.description or None,
            generationTool=f"pyretqss {__version__} ({facts.settings.method})",
            variableNamingConvention="structured" if is_structured else "flat",
        )

    def _capabilities(self) -> str:
        state, can_save = "FMUState" if self._is_third else "FMUstate", self._facts.can_save
        own = (
            "mightReturnEarlyFromDoStep" if self._is_third else "canNotUseMemoryManagementFunctions"
        )
        return _empty(
            "CoSimulation",
            modelIdentifier=self._facts.identifier,
            canHandleVariableCommunicationStepSize=True,
            **{f"canGetAndSet{state}": can_save, f"canSerialize{state}": can_save, own: True},
        )

    def _types(self) -> Iterator[str]:
        for literals, name in self._enumerations.items():
            items = [_empty("Item", name=item, value=k) for k, item in enumerate(literals, 1)]
            if self._is_third:
                yield from _element("EnumerationType", items, name=name)
            else:
                yield from _element("SimpleType", _element("Enumeration", items), name=name)

    def _experiment(self) -> str:
        settings = self._facts.settings
        # An importer hands the tolerance back, so it is given only if that changes nothing.
        tolerance, *others = settings.relative_tolerance
        return _empty(
            "DefaultExperiment",
            startTime=float(settings.start_time),
            stopTime=float(settings.stop_time),
            tolerance=None if others or not tolerance else float(tolerance),
            stepSize=self._facts.step or None,
        )

    def _tag(self, port: Port) -> str:
        if port.is_unsigned and self._is_third:
            return "UInt64"
        return "Enumeration" if port.literals else _TYPES[port.type][self._is_third]

    def _variables(self, port: Port) -> Iterator[str]:
        series, tag = port.series, self._tag(port)
        general = _attributes(
            {
                "description": series.description or None,
                "causality": port.causality,
                "variability": port.variability,
                "initial": "exact" if port.source is Source.START else None,
            }
        )
        least, most = port.limits or (None, None)
        of_type = _attributes(
            {
                "declaredType": self._enumerations.get(port.literals),
                "unit": series.unit or None if port.type is ir.Type.REAL else None,
                "min": least,
                "max": most,
            }
        )
        extents = series.shape if port.is_array else ()
        dimensions = [_empty("Dimension", start=extent) for extent in extents]
        if port.extent:
            dimensions[0] = _empty("Dimension", valueReference=port.extent.reference)
        inside = "".join(dimensions)
        names = port.names()
        if _escaped(series.name) != series.name:
            names = [_escaped(name) for name in names]
        elements = zip(names, port.references, _starts(port), _bounds(port), strict=True)
        for name, reference, value, bounds in elements:
            typed = of_type + bounds
            head = f' name="{name}" valueReference="{reference}"{general}'
            start = "" if value is None else f' start="{_text(value)}"'
            if not self._is_third:
                yield f"<ScalarVariable{head}><{tag}{typed}{start}/></ScalarVariable>"
            elif isinstance(value, str):
                yield f"<String{head}>{_empty('Start', value=value)}</String>"
            else:
                yield f"<{tag}{head}{typed}{start}" + (f">{inside}</{tag}>" if inside else "/>")

    def _structure(self) -> Iterator[str]:
        # FMI 2 names a variable by its place from 1, and FMI 3 by its value reference.
        shift = 0 if self._is_third else 1
        feedthrough = Feedthrough(self._facts.model)
        inputs = [port for port in self._ports if port.source is Source.INPUT]

        def unknowns(tag: str, port: Port, more: str = "") -> Iterator[str]:
            head = f"{tag} valueReference" if self._is_third else "Unknown index"
            return (f'<{head}="{reference + shift}"{more}/>' for reference in port.references)

        outputs: list[str] = []
        initial: list[str] = []
        for port in self._ports:
            if port.causality == "output":
                causes = feedthrough.of(port.variable)
                places = [k + shift for p in inputs if p.variable in causes for k in p.references]
                more = f' dependencies="{" ".join(map(str, places))}"'
                outputs += unknowns("Output", port, more * (len(places) <= _MOST_DEPENDENCIES))
            if port.is_initial_unknown:
                initial += unknowns("InitialUnknown", port)
        if self._is_third:
            yield from (*outputs, *initial)
        else:
            yield from (*_element("Outputs", outputs), *_element("InitialUnknowns", initial))


def describe(facts: Facts, ports: Sequence[Port]) -> bytes:
    return "\n".join([*_Writer(facts, ports).lines(), ""]).encode("utf-8")
