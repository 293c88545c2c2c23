"""A system as an SSP 1.0 file. Its models become FMUs."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

from lxml import etree

from pyretqss.base.version import __version__
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.fmi.cosim import assembly
from pyretqss.fmi.cosim.fmu import FmuMember
from pyretqss.fmi.cosim.member import Member, Variable, unit_name
from pyretqss.fmi.cosim.model import ModelMember
from pyretqss.fmi.cosim.schedule import inputs_in
from pyretqss.fmi.cosim.signals import Directory, Signal, kind_of
from pyretqss.fmi.cosim.ssp.documents import ANNOTATION, MAIN, Element
from pyretqss.fmi.cosim.system import Link, System
from pyretqss.fmi.cosim.values import items_of
from pyretqss.fmi.cosim.wiring import Assignment, Connection, Feeders
from pyretqss.fmi.export.exporter import export_fmu, write_archive
from pyretqss.results.output import check_writable

_STANDARD = "http://ssp-standard.org/SSP1/SystemStructure"
_NAMESPACES = {
    "ssc": f"{_STANDARD}Common",
    "ssd": f"{_STANDARD}Description",
    "ssv": f"{_STANDARD}ParameterValues",
    "oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
    "pyretqss": "urn:pyretqss:ssp:1",
}


def _add(parent: Element, path: str, /, **attributes: object) -> Element:
    """A chain of new elements. The last has the attributes, and is returned."""
    for step in path.split("/"):
        prefix, _, tag = step.partition(":")
        parent = etree.SubElement(parent, f"{{{_NAMESPACES[prefix]}}}{tag}")
    for name, value in attributes.items():
        if value is not None:
            try:
                parent.set(name, str(value).lower() if isinstance(value, bool) else str(value))
            except ValueError:
                raise ModelError(f"{value!r} has a character that XML cannot hold.") from None
    return parent


class _Writer:
    def __init__(self, system: System, members: Sequence[FmuMember]) -> None:
        self.files: dict[str, bytes | Path] = {}
        self._system, self._members = system, members
        self._directory = Directory(members)
        self._connectors: dict[Member, dict[str, Variable]] = {member: {} for member in members}
        self._units: dict[str, Any] = {}
        self._enumerations: dict[str, dict[str, int]] = {}

    def describe(self, name: str) -> bytes:
        system = self._system
        root = etree.Element(
            f"{{{_NAMESPACES['ssd']}}}SystemStructureDescription", nsmap=_NAMESPACES
        )
        root.attrib.update(
            {"version": "1.0", "name": name, "generationTool": f"pyretqss {__version__}"}
        )
        top = _add(root, "ssd:System", name="root")
        parts = [_add(top, f"ssd:{tag}") for tag in ("Connectors", "Elements", "Connections")]
        self._connections(parts[0], parts[2])
        for pattern in system.fmus if system.record is None else system.record:
            for signal in self._directory.matching(pattern):
                shown = [v for v in signal.variables if v.causality == "output" and not v.shape]
                self._connectors[signal.member] |= {variable.name: variable for variable in shown}
        for member in self._members:
            self._component(parts[1], member)
        for part in parts:
            if not len(part):
                top.remove(part)
        annotation = _add(top, "ssd:Annotations/ssc:Annotation", type="org.openmodelica")
        path = "oms:Annotations/oms:SimulationInformation/oms:FixedStepMaster"
        _add(annotation, path, description="oms-ma", stepSize=system.step)
        self._definitions(root)
        experiment = _add(
            root, "ssd:DefaultExperiment", startTime=system.start, stopTime=system.stop
        )
        self._own_annotation(experiment)
        return bytes(
            etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
        )

    def _scalars(self, signal: Signal) -> Sequence[Variable]:
        if signal.variables[0].shape:
            raise ModelError(
                f"{signal.names()[0]} is an array variable, and SSP 1.0 has only scalars."
            )
        return signal.variables

    def _connections(self, own: Element, connections: Element) -> None:
        system, directory = self._system, self._directory
        feeders = Feeders(directory, system.parameters)
        for link in assembly.links_of(system, self._members):
            checked = Connection(directory, link)
            feeders.add(checked.target, checked.label)
            ends = [
                (signal.member, self._scalars(signal))
                for signal in (checked.source, checked.target)
            ]
            for member, variables in ends:
                self._connectors[member] |= {variable.name: variable for variable in variables}
            for source, target in zip(ends[0][1], ends[1][1], strict=True):
                differ = (
                    unit_name(source)
                    and unit_name(target)
                    and unit_name(source) != unit_name(target)
                )
                is_kept = differ and (link.is_converted or not link.convert_units)
                element = _add(
                    connections, "ssd:Connection",
                    startElement=ends[0][0].name, startConnector=source.name,
                    endElement=ends[1][0].name, endConnector=target.name,
                    suppressUnitConversion=is_kept or None,
                )  # fmt: skip
                _transformation(element, link, kind_of(target))
        for signal in inputs_in(directory, system.inputs or {}).values():
            for variable in self._scalars(signal):
                name = re.sub(r"\W+", "_", f"{signal.member.name}.{variable.name}").rstrip("_")
                _warn(f"An SSP file holds no table of inputs. It has the input {name} instead.")
                self._connector(own, name, signal.member, variable)
                self._connectors[signal.member][variable.name] = variable
                _add(
                    connections,
                    "ssd:Connection",
                    startConnector=name,
                    endElement=signal.member.name,
                    endConnector=variable.name,
                )

    def _connector(self, parent: Element, name: str, member: Member, variable: Variable) -> None:
        kind = "input" if variable.causality == "input" else "output"
        connector = _add(parent, "ssd:Connector", name=name, kind=kind)
        if items := items_of(variable):
            enumeration = f"{member.name}.{variable.declaredType.name}"
            self._enumerations[enumeration] = items
            _add(connector, "ssc:Enumeration", name=enumeration)
            return
        unit, known = unit_name(variable), member.unit_of(variable)
        # A name that two FMUs define differently is left to each FMU.
        is_shared = (
            kind_of(variable) == "Real" and known and self._units.setdefault(unit, known) == known
        )
        _add(connector, f"ssc:{kind_of(variable)}", unit=unit if is_shared else None)

    def _component(self, elements: Element, member: FmuMember) -> None:
        # OMSimulator gives each component a copy of its own, by the name of its file.
        source = f"resources/{member.name}.fmu"
        self.files[source] = member.path
        if member.version == 3:
            _warn(f"{member.name} is an FMU of FMI 3, which many tools do not take in an SSP file.")
        component = _add(
            elements,
            "ssd:Component",
            name=member.name,
            type="application/x-fmu-sharedlibrary",
            source=quote(source),
        )
        if variables := self._connectors[member]:
            connectors = _add(component, "ssd:Connectors")
            for name, variable in variables.items():
                self._connector(connectors, name, member, variable)
        if member.assignments:
            path = "ssd:ParameterBindings/ssd:ParameterBinding/ssd:ParameterValues/ssv:ParameterSet"
            parameters = _add(
                _add(component, path, version="1.0", name=member.name), "ssv:Parameters"
            )
            for name, given in member.assignments.items():
                assignment = Assignment(self._directory, f"{member.name}.{name}", given)
                for variable, value in zip(
                    self._scalars(assignment.signal), assignment.values, strict=True
                ):
                    parameter = _add(parameters, "ssv:Parameter", name=variable.name)
                    _add(
                        parameter,
                        f"ssv:{kind_of(variable)}",
                        value=self._value(member, variable, value),
                    )

    def _value(self, member: FmuMember, variable: Variable, value: Any) -> object:
        if not isinstance(value, bytes):
            return next((n for n, item in items_of(variable).items() if item == value), value)
        text = os.fsdecode(value)
        if (
            member.traits
            and variable.name in (*member.traits.files, *member.traits.meshes)
            and os.path.isfile(text)
        ):
            packed = f"resources/{member.name}-{len(self.files)}{Path(text).suffix}"
            self.files[packed] = Path(text)
            _warn(
                f"{member.name}.{variable.name} names {packed} in the package, where other tools "
                "do not look. For them, export the FMU with that file."
            )
            return packed
        return text

    def _definitions(self, root: Element) -> None:
        enumerations = _add(root, "ssd:Enumerations") if self._enumerations else None
        for name, items in self._enumerations.items():
            enumeration = _add(enumerations, "ssc:Enumeration", name=name)
            for item, value in items.items():
                _add(enumeration, "ssc:Item", name=item, value=value)
        units = _add(root, "ssd:Units") if self._units else None
        for name, unit in self._units.items():
            _add(_add(units, "ssc:Unit", name=name), "ssc:BaseUnit", **unit.attributes())

    def _own_annotation(self, experiment: Element) -> None:
        """OMSimulator refuses a file that has annotations at its top."""
        system = self._system
        seeds = [m.seed for m in self._members if m.traits and m.traits.draws]
        master = _add(
            _add(experiment, "ssd:Annotations/ssc:Annotation", type=ANNOTATION), "pyretqss:Master",
            step=system.step, interval=system.interval, order=system.order,
            distinctSeeds=len(set(seeds)) == len(seeds),
        )  # fmt: skip
        if system.record is not None:
            record = _add(master, "pyretqss:Record")
            for pattern in system.record:
                _add(record, "pyretqss:Pattern", name=pattern)
        for member in self._members:
            if not member.is_seeded and member.seed_name in member.assignments:
                _add(master, "pyretqss:ChosenSeed", name=f"{member.name}.{member.seed_name}")


def _transformation(connection: Element, link: Link, kind: str) -> None:
    if link.table:
        mapping = _add(connection, f"ssc:{kind}MappingTransformation")
        for old, new in link.table:
            _add(mapping, "ssc:MapEntry", source=old, target=new)
    elif (link.factor, link.offset) != (1, 0):
        _add(connection, "ssc:LinearTransformation", factor=link.factor, offset=link.offset)


def _with_fmus_alone(
    system: System, folder: Path, cleanup: contextlib.ExitStack
) -> tuple[System, list[FmuMember]]:
    """A model's FMU has its parameters and seed as defaults, since not all tools read bindings."""
    system, members = assembly.assemble(system, cleanup, will_run=False)
    assert system.start is not None and system.stop is not None
    connections = [
        (each.source, each.target, each.keys()) for each in assembly.links_of(system, members)
    ]
    fmus = []
    for member in members:
        mentioned = assembly.mentioned_of(system, member)
        if isinstance(member, ModelMember):
            record = [variable.name for variable in member.shown(mentioned)]
            file = export_fmu(
                member.loaded,
                folder / f"{member.name}.fmu",
                member.parameters,
                seed=member.seed or 0,
                record=record,
            )
            member = FmuMember(member.name, file, {}, (), None, cleanup)
        member.prepare(system.start, system.stop, mentioned)
        fmus.append(cast(FmuMember, member))
    return dataclasses.replace(system, connections=connections), fmus


def write_ssp(system: System, target: Path) -> None:
    if target.suffix.lower() != ".ssp":
        raise ModelError(f"{target}: an SSP file's name ends in .ssp.")
    check_writable(target)
    for name, source in system.fmus.items():
        if assembly.is_function(source):
            raise ModelError(
                f"{name} is a function, and an SSP file holds only FMUs. Write it as a model."
            )
    with contextlib.ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pyretqss-")))
        writer = _Writer(*_with_fmus_alone(system, folder, cleanup))
        description = writer.describe(re.sub(r"^(?=\d)|\W", "_", target.stem, flags=re.ASCII))
        write_archive(target, {MAIN: description, **writer.files})


def _warn(message: str) -> None:
    warnings.warn(message, PyretqssWarning, stacklevel=1)
