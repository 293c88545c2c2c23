"""Parameter bindings, with their prefixes and mappings."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyretqss.base.units import Unit
from pyretqss.errors import Location, ModelError
from pyretqss.fmi.cosim.ssp.documents import Document, Element, children, is_true, tag_of
from pyretqss.fmi.cosim.system import Link

_SET = "application/x-ssp-parameter-set"


@dataclasses.dataclass(frozen=True)
class Binding:
    value: Any
    unit: Unit | None
    place: Location
    mapping: Link | None = None  # applied after the conversion of units

    def value_in(self, unit: Unit | None, is_relative: bool = False) -> Any:
        value = self.value
        if self.unit and unit and self.unit != unit:
            if (linear := self.unit.into(unit)) is None:
                raise ModelError("this value's unit does not fit its variable.", self.place)
            value = transformed(
                value, Link("", "", linear[0], 0 if is_relative else linear[1]), self.place
            )
        return transformed(value, self.mapping, self.place) if self.mapping else value


def transformed(value: Any, link: Link, place: Location) -> Any:
    if link.table:
        return next((new for old, new in link.table if old == value), value)
    if (link.factor, link.offset) == (1, 0):
        return value
    if isinstance(value, str | bool):
        raise ModelError(f"{value!r} is no number, and cannot be scaled.", place)
    return (np.asarray(value) * link.factor + link.offset).tolist()


def bindings_of(document: Document, owner: Element) -> Iterator[tuple[str, Binding]]:
    """By the names within a component or system. Of two for one name, the later counts."""
    for holder in children(owner, "ParameterBindings/ParameterBinding"):
        if (kind := holder.get("type", _SET)) != _SET:
            raise document.error(holder, f"parameters of the type {kind} are not supported.")
        values = {holder.get("prefix", "") + name: each for name, each in _values(document, holder)}
        yield from (
            values.items()
            if not children(holder, "ParameterMapping")
            else _mapped(document, holder, values)
        )


def _values(document: Document, holder: Element) -> Iterator[tuple[str, Binding]]:
    document, root = document.content(holder, "ParameterValues/ParameterSet")
    for parameter in children(root, "Parameters/Parameter") if root is not None else ():
        name = document.text(parameter, "name")
        given = next(
            (c for c in parameter.iterchildren("{*}*") if tag_of(c) != "Annotations"), None
        )
        if given is None or tag_of(given) == "Binary":
            raise document.error(
                parameter, f"{name} has no value of a type that the master passes."
            )
        if items := children(given, "Value"):
            value = [document.value(item, "value", tag_of(given)) for item in items]
        else:
            value = document.value(given, "value", tag_of(given))
        unit = given.get("unit", "")
        scope = root if children(root, "Units") else None
        yield name, Binding(value, document.unit(unit, scope), document.place(parameter))


def _mapped(
    document: Document, holder: Element, values: dict[str, Binding]
) -> Iterator[tuple[str, Binding]]:
    """A name that is not mapped stands for itself."""
    document, root = document.content(children(holder, "ParameterMapping")[0], "ParameterMapping")
    entries = children(root, "MappingEntry") if root is not None else []
    sources = {document.text(entry, "source") for entry in entries}
    yield from ((name, each) for name, each in values.items() if name not in sources)
    for entry in entries:
        if binding := values.get(entry.get("source")):
            unit = None if is_true(entry.get("suppressUnitConversion")) else binding.unit
            mapped = dataclasses.replace(binding, unit=unit, mapping=document.transformation(entry))
            yield document.text(entry, "target"), mapped
