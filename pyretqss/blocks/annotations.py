"""A Modelica model's own dialog, icon and page, which its block takes over as they are written."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from pyretqss import ir
from pyretqss.base.text import read_text

_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|//[^\n]*|/\*.*?\*/|\w+|\S""", re.DOTALL)


class Annotations:
    """Each annotation is a dictionary: from `Dialog`, say, to the text `Dialog(group = "Air")`."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def of_variable(self, variable: ir.Variable) -> dict[str, str]:
        if variable.location is None:
            return {}
        text = self._text(variable.location.file)
        lines = text.split("\n")[: variable.location.line - 1]
        tokens = list(_outermost(text, sum(len(line) + 1 for line in lines), len(text)))
        words = [token[0] for token in tokens]
        start = words.index(variable.name) if variable.name in words else len(words)
        for place in range(start, len(words)):
            if words[place] in (",", ";"):
                break
            if words[place] == "annotation":
                return _entries(text, tokens[place + 1 : place + 3])
        return {}

    def of_model(self, model: ir.Model) -> dict[str, str]:
        text = self._text(str(model.files[0])) if model.files else ""
        tokens = list(_outermost(text, 0, len(text)))
        words = [token[0] for token in tokens]
        ending = ["annotation", "(", ")", ";", "end", model.name.rpartition(".")[2]]
        for place in range(1, len(words)):
            if words[place - 1] == ";" and words[place : place + len(ending)] == ending:
                return _entries(text, tokens[place + 1 : place + 3])
        return {}

    def _text(self, file: str) -> str:
        if file not in self._texts:
            is_modelica = file.endswith(".mo") and Path(file).is_file()
            self._texts[file] = read_text(file) if is_modelica else ""
        return self._texts[file]


def _outermost(text: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """The tokens that are in no brackets, and the outer brackets themselves."""
    depth = 0
    for token in _TOKEN.finditer(text, start, end):
        depth -= token[0] in ")]}"
        if depth <= 0 and not token[0].startswith(("//", "/*")):
            yield token
        depth += token[0] in "([{"


def _entries(text: str, brackets: Sequence[re.Match[str]]) -> dict[str, str]:
    groups: list[list[re.Match[str]]] = [[]]
    for token in _outermost(text, brackets[0].end(), brackets[1].start()):
        if token[0] == ",":
            groups.append([])
        else:
            groups[-1].append(token)
    return {group[0][0]: text[group[0].start() : group[-1].end()] for group in groups if group}
