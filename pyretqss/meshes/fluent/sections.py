"""The sections of Fluent's mesh, case and data files: `(NUMBER (HEADING) (BODY))`."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from pyretqss.base.text import decode
from pyretqss.errors import MeshError
from pyretqss.meshes import face_lists
from pyretqss.meshes.gzipped import load
from pyretqss.meshes.ragged import Array

_START = re.compile(rb"\(\s*([0-9]{1,4})(?![0-9])\s*")
_BLANK = re.compile(rb"(?:[\s\0\x1a]|\xef\xbb\xbf)*+")
_HEADING = re.compile(rb"\(([^()]*)\)\s*")
_MARK = re.compile(rb'"(?:[^"\\]|\\.)*+"|#\\.|[()]', re.DOTALL)
_BINARY_END = re.compile(rb"\)\s*End of Binary Section\s*[0-9]+\s*\)")
_MACHINE, _LITTLE_ENDIAN = 4, "60"
_PRECISIONS = {2: "f4", 3: "f8"}  # by the thousands of a section's number


@dataclass
class Section:
    number: int  # that of its text form
    heading: list[str]
    place: str
    body: Array  # empty if it has none

    def fail(self, cause: str) -> NoReturn:
        raise MeshError(f"{self.place}: {cause}")

    def counts(self, size: int, base: int = 16) -> list[int]:
        """The first numbers of the heading."""
        try:
            numbers = [int(word, base) for word in self.heading[:size]]
        except ValueError:
            numbers = []
        if len(numbers) < size or not all(0 <= number < 2**31 for number in numbers):
            self.fail(f"the heading of this section {self.number} needs {size} whole numbers")
        return numbers


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path, self.data = path, load(path)
        if self.data.startswith((b"\xff\xfe", b"\xfe\xff")):
            self.data = decode(self.data).encode()
        self.at, self.order = 0, "<"
        self._line, self._counted_to = 1, 0
        self.has_met_binary = False

    @property
    def place(self) -> str:
        if self.has_met_binary:
            return f"{self.path}: byte {self.at}"
        self._line += self.data.count(b"\n", self._counted_to, self.at)
        self._counted_to = self.at
        return f"{self.path}:{self._line}"

    def fail(self, cause: str) -> NoReturn:
        raise MeshError(f"{self.place}: {cause}")

    def take(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        found = pattern.match(self.data, self.at)
        self.at = found.end() if found else self.at
        return found

    def close(self) -> None:
        """Moves past the bracket that ends a section of text."""
        depth = 1
        for mark in _MARK.finditer(self.data, self.at):
            depth += (mark[0] == b"(") - (mark[0] == b")")
            if not depth:
                self.at = mark.end()
                return
        self.fail("this section is not closed; was the file cut short?")

    def text(self, kind: int) -> Array:
        values, self.at = face_lists.scan(self.data, self.at, kind, 0)
        if values is None:
            found = decode(self.data[self.at : self.at + 20]).split()
            self.fail(f"expected a number, not {found[0]!r}" if found else "the file is cut short")
        return values

    def binary(self, kind: str) -> Array:
        self.has_met_binary = True
        end = _BINARY_END.search(self.data, self.at)
        if not end:
            self.fail("this binary section has no end; was the file cut short?")
        start, self.at = self.at + 1, end.end()
        count = max(end.start() - start, 0) // np.dtype(kind).itemsize
        values = np.frombuffer(self.data, self.order + kind, count, start)
        high, low = (
            (values[1::2], values[::2]) if self.order == "<" else (values[::2], values[1::2])
        )
        if kind == "i4" and count % 2 == 0 and not high.any():  # a build with indices of 64 bits
            values = low
        with np.errstate(invalid="ignore"):
            return values.astype(np.int32 if kind == "i4" else np.float64)


def sections(path: Path, reals: Container[int], wholes: Container[int]) -> Iterator[Section]:
    """All of a file. Only those whose numbers are in `reals` or `wholes` get their bodies."""
    file = _Reader(path)
    while file.take(_BLANK) and file.at < len(file.data):
        place = file.place
        start = file.take(_START) or file.fail("expected a section, such as '(10 ('")
        precision, number = divmod(int(start[1]), 1000)
        is_listed = number in reals or number in wholes
        heading = file.take(_HEADING) if number > 1 else None
        words = heading[1] if heading else file.data[file.at : file.at + 20].partition(b")")[0]
        section = Section(number, decode(words).split(), place, np.zeros(0, np.int32))
        has_body = file.data.startswith(b"(", file.at)
        if precision in _PRECISIONS and has_body:
            section.body = file.binary(_PRECISIONS[precision] if number in reals else "i4")
        else:
            if has_body and is_listed:
                section.body = file.text(
                    face_lists.REALS if number in reals else face_lists.HEXADECIMAL
                )
            file.close()
        if number == _MACHINE:
            file.order = "<" if section.heading[:1] == [_LITTLE_ENDIAN] else ">"
        yield section
