"""XDMF's elements, with their includes and references followed, and the numbers of its items."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn
from xml.etree.ElementTree import Element

import numpy as np

from pyretqss.base.extras import require
from pyretqss.errors import MeshError
from pyretqss.meshes.foreign import Unreadable, xml_tree
from pyretqss.meshes.foreign.xml_tree import FOLDER, PLACE
from pyretqss.meshes.ragged import Array

_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}
_MOST_LINKS = 20  # one after the other; more are a circle


def fail(element: Element, cause: str) -> NoReturn:
    raise MeshError(f"{element.get(PLACE)}: {cause}")


def pass_on(element: Element, what: str) -> NoReturn:
    """Leaves the file to the next reader."""
    raise Unreadable(element.attrib[PLACE], f"{what} cannot be read")


def option(element: Element, *names: str, default: str = "") -> str:
    """The first of these attributes that an element has, in lower case."""
    return next((element.attrib[n] for n in names if n in element.attrib), default).strip().lower()


def sizes(element: Element, *names: str) -> list[int]:
    words = option(element, *names).split()
    if not all(word.isascii() and word.isdecimal() and len(word) < 19 for word in words):
        fail(element, f"{names[0]} must be whole numbers")
    return [int(word) for word in words]


class Document:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._trees: dict[Path, Element] = {}
        self._homes: dict[Element, Element] = {}  # each element's tree
        self._found: dict[tuple[Element, str], list[Element] | None] = {}
        self.top = self._tree(path)

    def _tree(self, path: Path) -> Element:
        if path not in self._trees:
            tree = self._trees[path] = xml_tree.parse(path)
            self._homes |= dict.fromkeys(tree.iter(), tree)
        return self._trees[path]

    def _followed(self, element: Element, links: int = 0) -> Iterator[Element]:
        tree, path = self._homes[element], element.get("Reference")
        if element.tag == "include":
            href = element.get("href")
            tree = self._tree(Path(element.attrib[FOLDER], href)) if href else tree
            path = element.get("xpointer", "/*")
        if path is None:
            yield element
            return
        path = (element.text or "").strip() if path.upper() == "XML" else path
        if (tree, path) not in self._found:
            self._found[tree, path] = xml_tree.select(tree, path)
        targets = self._found[tree, path]
        if targets is None or element.get("parse") == "text":
            pass_on(element, f"the path {path[:80]}")
        if not targets or links > _MOST_LINKS:
            fail(element, f"the path {path[:80]} leads {'in a circle' if targets else 'nowhere'}")
        for target in targets:
            yield from self._followed(target, links + 1)

    def children(self, element: Element, tag: str) -> list[Element]:
        own = (child for child in element if child.tag in (tag, "include"))
        return [found for child in own for found in self._followed(child) if found.tag == tag]

    def only(self, element: Element, tag: str) -> Element:
        found = self.children(element, tag)
        if not found:
            fail(element, f"this {element.tag} has no {tag}")
        return found[0]

    def signature(self, element: Element, depth: int = 0) -> tuple[Any, ...]:
        """Equal for elements that stand for the same numbers."""
        if depth > _MOST_LINKS:
            fail(element, "this item is a part of itself")
        inner = [self.signature(item, depth + 1) for item in self.children(element, "DataItem")]
        kind = option(element, "TopologyType", "GeometryType", "Type", "Seek")
        return kind, (element.text or "").strip(), *inner

    def numbers(self, item: Element, depth: int = 0) -> Array:
        """Those of a DataItem, in its shape."""
        kind, shape = option(item, "ItemType", "Type", default="uniform"), sizes(item, "Dimensions")
        if kind == "hyperslab" and depth < _MOST_LINKS:
            values = self._slab(item, depth)
        elif kind == "uniform":
            values = _stored(item, math.prod(shape))
        else:
            pass_on(item, f"an item of the type {kind}")
        if shape and values.size != math.prod(shape):
            if kind == "uniform":
                fail(item, f"this item announces {math.prod(shape)} values, but has {values.size}")
            return values  # writers often give a slab the shape of the whole
        return values.reshape(shape) if shape else values

    def _slab(self, item: Element, depth: int) -> Array:
        parts = self.children(item, "DataItem")
        if len(parts) != 2:
            fail(item, "a HyperSlab needs two items")
        starts, strides, counts = self.numbers(parts[0], depth + 1).astype(np.int64).reshape(3, -1)
        where = tuple(map(slice, starts, starts + strides * counts, strides))
        if option(parts[1], "Format") == "hdf":
            values = _from_hdf(parts[1], where)
        else:
            values = self.numbers(parts[1], depth + 1)[where]
        if values.size != math.prod(counts.tolist()):
            fail(item, "this HyperSlab reaches past its data")
        return values


def _from_hdf(item: Element, where: tuple[slice, ...] = ()) -> Array:
    text = (item.text or "").strip()
    require("h5py", "meshes", f"Reading {text}")
    import h5py

    name, _, inside = text.rpartition(":")
    try:
        with h5py.File(Path(item.attrib[FOLDER], name.strip()), "r") as file:
            return np.asarray(file[inside.strip()][where])
    except (OSError, KeyError, AttributeError, ValueError, TypeError) as error:
        fail(item, f"the data at {text} cannot be read: {error}")


def _stored(item: Element, count: int) -> Array:
    storage, text = option(item, "Format", default="xml"), (item.text or "").strip()
    if storage == "hdf":
        return _from_hdf(item)
    if storage == "xml":
        with contextlib.suppress(ValueError):
            return np.array(text.split(), np.float64)
        fail(item, "this item holds something other than numbers")
    kind = option(item, "NumberType", "DataType", default="float")
    if storage != "binary" or kind not in _KINDS or option(item, "Compression") not in ("", "raw"):
        pass_on(item, f"{kind} data in the format {storage} {option(item, 'Compression')}")
    size = 1 if kind.endswith("char") else [*sizes(item, "Precision"), 4][0]
    order = {"big": ">", "little": "<"}.get(option(item, "Endian"), "=")
    path, offset = Path(item.attrib[FOLDER], text), [*sizes(item, "Seek"), 0][0]
    try:
        count = min(count, max(path.stat().st_size - offset, 0) // size)
        return np.fromfile(path, f"{order}{_KINDS[kind]}{size}", count, offset=offset)
    except (OSError, TypeError, ZeroDivisionError) as error:
        fail(item, f"the data at {text} cannot be read: {error}")
