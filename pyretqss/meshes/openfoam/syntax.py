"""OpenFOAM's files: a header, and then either entries or lists."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from pyretqss.base.text import decode
from pyretqss.errors import MeshError
from pyretqss.meshes import face_lists
from pyretqss.meshes.gzipped import existing, load
from pyretqss.meshes.ragged import Array
from pyretqss.native import lib

# The components of each type that a field may have.
WIDTHS = {"scalar": 1, "vector": 3, "sphericalTensor": 1, "symmTensor": 6, "tensor": 9}

_BLANK = re.compile(rb"(?:\s+|//[^\r\n]*|/\*.*?\*/|\xef\xbb\xbf)*+", re.DOTALL)
_TOKEN = re.compile(
    rb"""[(){}\[\];] | "(?:[^"\\]|\\.)*+" | \#\{.*?\#\} | \$\{[^}]*\}
    | [-+.\d](?:[^\s(){}\[\];"/]|/(?![/*]))*+
    | (?:[^\s(){}\[\];"/]|/(?![/*])|(?<=[\w)])\((?:[^\s(){};]|\([^\s(){};]*+\))*+\))++""",
    re.DOTALL | re.VERBOSE,
)
_COUNT = re.compile(r"[0-9]{1,18}")
_DEEPEST, _MOST_INCLUDES, _LONGEST_ENTRY = 50, 1000, 100_000
_INCLUDES = {"#include": True, "#includeIfPresent": False, "#sinclude": False}  # whether it must be
_CLOSERS = {"(": ")", "[": "]"}


class NeedsOpenFoam(MeshError):
    """What only OpenFOAM itself can work out, such as `#calc`."""


class Entries(dict[str, Any]):
    """Each value is an `Entries`, or a list of words, arrays and such lists."""

    def __init__(self, place: str, parent: Entries | None = None) -> None:
        super().__init__()
        self.place, self.parent = place, parent

    def word(self, key: str, default: str = "") -> str:
        items = self.get(key)
        is_word = isinstance(items, list) and items and isinstance(items[0], str)
        return str(self[key][0].strip('"')) if is_word else default

    def count(self, key: str) -> int:
        if not _COUNT.fullmatch(self.word(key)):
            raise MeshError(f"{self.place}: expected a whole number for '{key}'")
        return int(self.word(key))

    def refuse_unknown(self, items: list[Any]) -> None:
        """Macros and directives that are left over."""
        if unknown := [word for word in items if isinstance(word, str) and word[0] in "#$"]:
            raise NeedsOpenFoam(f"{self.place}: only OpenFOAM can work out {unknown[0][:40]}")

    def numbers(self, key: str, item: Any, width: int) -> Array:
        """An item of the entry `key`, which is a number or a list of `width` numbers."""
        words = item if isinstance(item, list) else [item]
        self.refuse_unknown(words)
        try:
            return np.array([float(word) for word in words]).reshape(width)
        except (ValueError, TypeError):
            raise MeshError(f"{self.place}: expected {width} number(s) for '{key}'") from None

    def look_up(self, macro: str) -> Any:
        """The value that `$name`, `${a.b}`, `$:a.b`, `$..a` or `$../a` stands for, or None."""
        name = macro[1:].strip("{}")
        scopes = [self]
        while scopes[-1].parent is not None:
            scopes.append(scopes[-1].parent)
        if name[:1] in (":", "!", "/"):
            scopes = scopes[-1:]
        elif prefix := re.match(r"(\.\./)+|\.+", name):
            up = prefix[0].count("/") or len(prefix[0]) - 1
            scopes = scopes[up : up + 1]
        name = name.lstrip(":!/.")
        for scope in scopes:
            found: Any = scope
            for part in [name] if name in scope else re.split("[./]", name):
                found = found.get(part) if isinstance(found, Entries) else None
            if found is not None:
                return found
        return None

    def put(self, key: str, value: Any) -> None:
        """A later entry replaces an earlier one, but dictionaries add up."""
        earlier = self.pop(key, None)
        if isinstance(earlier, Entries) and isinstance(value, Entries):
            merged = Entries(value.place, self)
            merged.update(earlier | value)
            value = merged
        self[key] = value


class Parser:
    """Reads one file from its start. `header` is empty if it has none."""

    def __init__(self, path: Path, data: bytes | None = None, like: Parser | None = None) -> None:
        """`like` gives the header to a block of a collated file, which may have none."""
        self.path = path
        self.data = load(path) if data is None else data
        if self.data.startswith((b"\xff\xfe", b"\xfe\xff")):
            self.data = decode(self.data).encode()
        self._at, self._depth = 0, 0
        self._line, self._counted_to = 1, 0
        self._included: list[Path] = []
        self.header: Entries = like.header if like else Entries(str(path))
        self.is_binary = False
        if self.peek() == "FoamFile":
            self.take()
            self.expect("{")
            self.header = self.entries(Entries(str(path)), "}")
        self.is_binary = self.header.word("format") == "binary"
        arch = self.header.word("arch")
        order = ">" if "MSB" in arch else "<"
        self._label = np.dtype(order + ("i8" if "label=64" in arch else "i4"))
        self._scalar = np.dtype(order + ("f4" if "scalar=32" in arch else "f8"))

    @property
    def place(self) -> str:
        if self.is_binary:
            return f"{self.path}: byte {self._at}"
        self._line += self.data.count(b"\n", self._counted_to, self._at)
        self._counted_to = max(self._at, self._counted_to)
        return f"{self.path}:{self._line}"

    def fail(self, cause: str) -> NoReturn:
        raise MeshError(f"{self.place}: {cause}")

    def _next(self) -> bytes:
        self._at = _BLANK.match(self.data, self._at).end()  # type: ignore[union-attr]
        token = _TOKEN.match(self.data, self._at)
        if not token and self._at < len(self.data):
            self.fail("a quotation or a comment is not closed")
        return token[0] if token else b""

    def peek(self) -> str:
        return self._next().decode(errors="pyretqss-1252")

    def take(self) -> str:
        token = self._next()
        if not token:
            self.fail("the file ends too soon; was it cut short?")
        self._at += len(token)
        return token.decode(errors="pyretqss-1252")

    def expect(self, mark: str) -> None:
        if (found := self.take()) != mark:
            self.fail(f"expected '{mark}', but found {found[:40]!r}")

    def count(self) -> int | None:
        """The length that comes before a list, if it does."""
        return int(self.take()) if _COUNT.fullmatch(self.peek()) else None

    def raw(self, size: int) -> memoryview:
        """So many bytes between parentheses."""
        self.expect("(")
        start, self._at = self._at, min(self._at + size, len(self.data))
        if self.data[self._at : self._at + 1] != b")":
            self.fail(f"a list of {size} bytes does not end here; was the file cut short?")
        self._at += 1
        return memoryview(self.data)[start : start + size]

    def _scan(self, kind: int, expected: int) -> Array:
        self.expect("(")
        values, self._at = face_lists.scan(self.data, self._at - 1, kind, expected)
        if values is None:
            self.fail(f"expected a {'whole ' * bool(kind)}number, but found {self.take()[:40]!r}")
        return values

    def array(self, item: str) -> Array:
        """A list of labels, of bools, or of one of `WIDTHS`, which has a row for each."""
        width, count = WIDTHS.get(item, 1), self.count()
        shape, kind = ((-1, width), np.float64) if item in WIDTHS else ((-1,), np.int32)
        if count == 0 and self.peek() not in ("(", "{"):
            return np.zeros(0, kind).reshape(0, *shape[1:])
        if count is not None and self.peek() == "{":
            if count > lib.RQ_MAX_FILE_CELLS:
                self.fail(f"a list of {count} items is past the limit of {lib.RQ_MAX_FILE_CELLS}")
            self.take()
            value = Entries(self.place).numbers("a list", self._item(Entries("")), width)
            self.expect("}")
            with np.errstate(invalid="ignore"):
                rows = np.broadcast_to(value.astype(kind), (count, width))
            return rows if item in WIDTHS else rows[:, 0]
        if self.is_binary and count:
            stored = self._scalar if item in WIDTHS else self._label if item == "label" else "u1"
            values = np.frombuffer(self.raw(count * width * np.dtype(stored).itemsize), stored)
            if stored is self._label and values.itemsize > 4:
                values = values.clip(-(2**31), 2**31 - 1)  # too large an index stays a bad one
            with np.errstate(invalid="ignore"):
                return values.astype(kind).reshape(shape)
        number = face_lists.REALS if item in WIDTHS else face_lists.DECIMAL
        values = self._scan(number, (count or 0) * width)
        if len(values) != width * (len(values) // width if count is None else count):
            self.fail(f"the list that ends here has {len(values)} numbers, for {count} of {item}")
        return values.reshape(len(values) // width, *shape[1:])

    def faces(self) -> tuple[Array, Array]:
        """The offsets and the points of a list of faces."""
        if self.header.word("class") == "faceCompactList":
            offsets = self.array("label").astype(np.int64)
            return offsets if len(offsets) else np.zeros(1, np.int64), self.array("label")
        count = self.count()
        if count is None:
            self.fail("expected the number of faces")
        if self.is_binary:
            self.expect("(")
            loops = [self.array("label") for _ in range(count)]
            stream = np.concatenate([[], *([len(loop), *loop] for loop in loops)]).astype(np.int32)
        else:
            stream = self._scan(face_lists.DECIMAL, 6 * count)
        faces = face_lists.split(stream, count)
        if faces is None:
            self.fail(f"the list that ends here does not hold {count} faces, each after its size")
        return faces[:2]

    def named(self) -> Entries:
        """A list of dictionaries, as of patches or zones."""
        count = self.count()
        if count == 0 and not self.peek():
            return Entries(self.place)
        self.expect("(")
        found = self.entries(Entries(self.place), ")")
        if count not in (None, len(found)) or not all(
            isinstance(e, Entries) for e in found.values()
        ):
            self.fail(f"the list that ends here does not hold {count} dictionaries, each named")
        return found

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > _DEEPEST:
            self.fail(f"this is nested more than {_DEEPEST} deep")

    def _item(self, scope: Entries) -> Any:
        token = self.take()
        if token.startswith("List<") and token[5:-1] in (*WIDTHS, "label", "bool"):
            return self.array(token[5:-1])
        if token == "{":
            return self.entries(Entries(self.place, scope), "}")
        if token in (")", "]", "}", ";"):
            self.fail(f"this '{token}' is out of place; is a semicolon or a bracket missing?")
        return self._items(scope, _CLOSERS[token]) if token in _CLOSERS else token

    def _items(self, scope: Entries, closer: str) -> list[Any]:
        self._descend()
        items: list[Any] = []
        while self.peek() != closer:
            item = self._item(scope)
            if isinstance(item, str) and item in ("#calc", "#eval", "#codeStream"):
                self._skip_braces()
            meant = scope.look_up(item) if isinstance(item, str) and item[0] == "$" else None
            items += meant if isinstance(meant, list) else [item if meant is None else meant]
            if meant and len(items) > _LONGEST_ENTRY:
                self.fail("the macros here expand to far too much")
        self.take()
        self._depth -= 1
        return items

    def _skip_braces(self) -> None:
        depth = int(self.peek() == "{" and self.take() == "{")
        while depth:
            depth += {"{": 1, "}": -1}.get(self.take(), 0)

    def _include(self, into: Entries, is_needed: bool) -> None:
        name = self.take().strip('"')
        case = next((p for p in self.path.parents if (p / "constant").is_dir()), self.path.parent)
        name = re.sub(r"^<(system|constant)>", r"<case>/\1", name)
        _, in_case, rest = re.sub(r"^\$\{?FOAM_CASE\}?", "<case>", name).partition("<case>/")
        path = case / rest if in_case else self.path.parent / name
        if len(name) > 255 or "\0" in name or not existing(path):
            if is_needed:
                raise NeedsOpenFoam(f"{self.place}: the included file {name[:255]} is not there")
            return
        self._included.append(path)
        if len(self._included) > _MOST_INCLUDES:
            self.fail(f"more than {_MOST_INCLUDES} files are included")
        other = Parser(path)
        other._depth, other._included = self._depth, self._included
        other.entries(into)

    def _directive(self, name: str, into: Entries) -> None:
        if name in _INCLUDES:
            self._include(into, _INCLUDES[name])
        elif name == "#remove":
            names = self._item(into)
            for key in names if isinstance(names, list) else [names]:
                into.pop(str(key), None)
        elif name == "#includeEtc" or (name == "#inputMode" and self.peek() == "merge"):
            self.take()  # in fields, it only gives constraint patches their own types
        else:
            raise NeedsOpenFoam(f"{self.place}: only OpenFOAM can work out {name[:40]}")

    def entries(self, into: Entries, closer: str = "") -> Entries:
        """Adds the entries up to `closer`, or up to the file's end."""
        self._descend()
        while self.peek() != closer:
            key = self.take()
            if key == ";":
                continue
            if key in "(){}[]":
                self.fail(f"expected the name of an entry, but found '{key}'")
            if key[0] == "#":
                self._directive(key, into)
            elif key[0] == "$" and self.peek() != "{":
                if not isinstance(meant := into.look_up(key), Entries):
                    raise NeedsOpenFoam(f"{self.place}: {key[:40]} names no dictionary here")
                for name, value in list(meant.items()):
                    into.put(name, value)
            elif self.peek() == "{":
                into.put(key, self._item(into))
            else:
                items = self._items(into, ";")
                into.put(key, items[0] if [*map(type, items)] == [Entries] else items)
        self._at += len(closer)
        self._depth -= 1
        return into
