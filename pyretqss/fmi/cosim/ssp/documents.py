"""The XML files of a package, and the parts that several kinds of them share."""

from __future__ import annotations

import dataclasses
import math
import os
import zipfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from lxml import etree

from pyretqss.base.cache import cached_file
from pyretqss.base.units import BASES, Unit, parse_unit
from pyretqss.errors import Location, ModelError
from pyretqss.fmi.cosim.system import Link
from pyretqss.running.provenance import file_digest

Element = Any  # lxml's

MAIN = "SystemStructure.ssd"
ANNOTATION = "pyretqss"  # the type of ours


def tag_of(element: Element) -> str:
    return str(etree.QName(element).localname)


def children(element: Element, path: str) -> list[Element]:
    """Versions of the standard differ in their namespaces, so any will do."""
    return list(element.findall("/".join(f"{{*}}{step}" for step in path.split("/"))))


def is_true(text: str | None) -> bool:
    return (text or "").strip() in ("true", "1")


@dataclasses.dataclass(frozen=True)
class Package:
    """An unpacked .ssp file, or the folder of a loose .ssd file."""

    path: Path  # as the user gave it
    folder: Path
    is_packed: bool

    @classmethod
    def open(cls, path: Path) -> Package:
        if not path.is_file():
            raise ModelError(f"{path}: no such file.")
        if path.suffix.lower() == ".ssd":
            return cls(path, path.parent.absolute(), False)

        def unpack(folder: Path) -> None:
            folder.mkdir()
            with zipfile.ZipFile(path) as archive:
                archive.extractall(folder)

        try:
            return cls(path, cached_file("systems", file_digest(path), unpack), True)
        except (MemoryError, OSError):
            raise
        except Exception as error:  # zipfile and zlib each have their own kinds
            raise ModelError(f"{path} is damaged, or is not an SSP file: {error}") from error

    def main(self) -> Document:
        file = self.folder / (MAIN if self.is_packed else self.path.name)
        if not file.is_file():
            raise ModelError(f"{self.path} is not an SSP file: it has no {MAIN}.")
        return Document(self, file)


class Document:
    def __init__(self, package: Package, file: Path) -> None:
        self.package, self.file = package, file
        inside = os.path.relpath(file, package.folder)
        self._label = (
            f"{package.path}/{inside}" if package.is_packed else str(package.path.parent / inside)
        )
        parser = etree.XMLParser(
            resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
        )
        try:
            self.root = etree.fromstring(file.read_bytes(), parser)
        except etree.XMLSyntaxError as error:
            at = Location(self._label, error.lineno or 1)
            raise ModelError(f"this is not well-formed XML: {error.msg}", at) from None

    def place(self, element: Element) -> Location:
        return Location(self._label, element.sourceline or 1)

    def error(self, element: Element, message: str) -> ModelError:
        return ModelError(message, self.place(element))

    def text(self, element: Element, attribute: str) -> str:
        if (value := element.get(attribute)) is None:
            raise self.error(element, f"this {tag_of(element)} has no {attribute}.")
        return str(value)

    def number(self, element: Element, attribute: str, default: float | None = None) -> float:
        if default is not None and element.get(attribute) is None:
            return default
        try:
            if not math.isnan(value := float(self.text(element, attribute))):
                return value
        except ValueError:
            pass
        raise self.error(element, f"{attribute} must be a number, not {element.get(attribute)!r}.")

    def source(self, element: Element) -> Path:
        """The file that an element refers to."""
        uri = self.text(element, "source")
        if element.get("sourceBase", "SSD") != "SSD":
            raise self.error(element, f"{uri} lies inside a component, which is not supported.")
        parts = urlsplit(uri)
        file = Path(os.path.normpath(self.file.parent / unquote(parts.path)))
        is_outside = self.package.is_packed and not file.is_relative_to(self.package.folder)
        if parts.scheme not in ("", "file") or parts.netloc or is_outside:
            raise self.error(element, f"{uri} is outside the package. Put the file into it.")
        if not os.path.isfile(file):
            raise self.error(element, f"there is no file {uri}.")
        return file

    def content(self, holder: Element, path: str) -> tuple[Document, Element | None]:
        """What an element has in a file of its own, or else at `path` within itself."""
        if holder.get("source"):
            document = Document(self.package, self.source(holder))
            return document, document.root
        return self, next(iter(children(holder, path)), None)

    def unit(self, name: str, scope: Element | None = None) -> Unit | None:
        for each in children(self.root if scope is None else scope, "Units/Unit"):
            for base in children(each, "BaseUnit") if each.get("name") == name else ():
                exponents = tuple(int(self.number(base, symbol, 0)) for symbol in BASES)
                unit = Unit(
                    exponents, self.number(base, "factor", 1), self.number(base, "offset", 0)
                )
                if unit.factor and unit != Unit():
                    return unit
        return parse_unit(name) if name else None

    def transformation(self, element: Element) -> Link:
        """That of a connection or of a mapping's entry, as a link without ends."""
        for child in element.iterchildren("{*}*"):
            if (tag := tag_of(child)) == "LinearTransformation":
                return Link(
                    "", "", self.number(child, "factor", 1), self.number(child, "offset", 0)
                )
            if tag.endswith("MappingTransformation"):
                kind = tag.removesuffix("MappingTransformation")
                pairs = [
                    [self.value(entry, end, kind) for end in ("source", "target")]
                    for entry in children(child, "MapEntry")
                ]
                return Link("", "", table=pairs)
        return Link("", "")

    def value(self, element: Element, attribute: str, kind: str) -> Any:
        """`kind` is the tag of a type."""
        text = self.text(element, attribute)
        if kind in ("String", "Enumeration"):
            return text
        words = text.split()
        try:
            if kind == "Boolean":
                values: list[Any] = [
                    {"true": True, "1": True, "false": False, "0": False}[w] for w in words
                ]
            else:
                values = [int(word) if "Int" in kind else float(word) for word in words]
            return values if len(values) > 1 else values[0]
        except (IndexError, KeyError, ValueError):
            raise self.error(element, f"{text!r} is no value of the type {kind}.") from None
