"""XML as a tree whose elements know their place, with the XPath that XDMF files use."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from pyretqss.base.text import read_text
from pyretqss.errors import MeshError

PLACE, FOLDER = " place", " folder"  # attributes that no file can have
DEEPEST = 200
_STEP = re.compile(r"(//?)\s*([\w*]+)((?:\[[^\]]*\])*)\s*")
_ATTRIBUTE = re.compile(r"""@(\w+)\s*=\s*(["'])(.*)\2""")


def parse(path: Path) -> Element:
    """The document, whose only child is the root. Tags lose their namespace prefixes."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    document = builder.start("file", {PLACE: f"{path}:1"})
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        place = f"{path}:{parser.CurrentLineNumber}"
        if depth > DEEPEST:
            raise MeshError(f"{place}: elements are nested more than {DEEPEST} deep")
        builder.start(tag.rpartition(":")[2], attributes | {PLACE: place, FOLDER: str(path.parent)})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", read_text(path, MeshError)), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise MeshError(f"{path}:{error.lineno}: this is not whole XML: {cause}") from None
    return document


def _filtered(elements: list[Element], test: str) -> list[Element] | None:
    if re.fullmatch("[0-9]{1,9}", test):
        return elements[int(test) - 1 : int(test)]
    if found := _ATTRIBUTE.fullmatch(test):
        return [element for element in elements if element.get(found[1]) == found[3]]
    if re.fullmatch(r"self::\w+(\s+or\s+self::\w+)*", test):
        return [element for element in elements if element.tag in re.findall(r"::(\w+)", test)]
    return None


def select(document: Element, path: str) -> list[Element] | None:
    """What an absolute XPath or an XPointer leads to, or None if it is not understood."""
    if found := re.fullmatch(r"element\(([/\d]+)\)", path):
        path = re.sub(r"\d+", r"*[\g<0>]", found[1])
    path = re.sub(r"^xpointer\(\s*(.*?)\s*\)$", r"\1", path.strip(), flags=re.DOTALL)
    if not path or _STEP.sub("", path):
        return None
    elements = [document]
    for slashes, tag, tests in _STEP.findall(path):
        parents = elements if slashes == "/" else [e for top in elements for e in top.iter()]
        elements = []
        for parent in dict.fromkeys(parents):
            children: list[Element] | None = [child for child in parent if tag in ("*", child.tag)]
            for test in re.findall(r"\[\s*([^\]]*?)\s*\]", tests):
                if (children := _filtered(children or [], test)) is None:
                    return None
            elements += children or []
    return elements
