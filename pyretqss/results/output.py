"""A result on its way to disk. It is NAME.partial.EXT until the run has ended well."""

from __future__ import annotations

import contextlib
import os
import pkgutil
from collections.abc import Iterator
from pathlib import Path

from pyretqss.errors import PyretqssError
from pyretqss.results.layout import Layout, Outcome, Rows

FORMATS = {
    ".csv": "pyretqss.results.csv:CsvWriter",
    ".npz": "pyretqss.results.npz:NpzWriter",
    ".mat": "pyretqss.results.mat:MatWriter",
    ".pvd": "pyretqss.results.pvd:PvdWriter",
}


class Writer:
    """One file format. It writes to `draft`, the partial name of `target`."""

    def __init__(self, target: Path, layout: Layout) -> None:
        self.target = target
        self.draft = target.with_suffix(f".partial{target.suffix}")
        self.layout = layout
        # A result that was loaded from an earlier draft may still be mapped from it.
        self.draft.unlink(missing_ok=True)
        self.file = self.draft.open("xb")
        self.begin()

    def begin(self) -> None:
        """Write what comes before the rows."""

    def write(self, rows: Rows) -> None:
        raise NotImplementedError

    def end(self, outcome: Outcome) -> None:
        """Make the file whole."""

    def publish(self) -> None:
        self.draft.replace(self.target)


def check_writable(path: Path) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    if not os.path.isdir(path.parent):
        raise PyretqssError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if os.path.isdir(path):
        raise PyretqssError(f"Cannot write {path}: it is a folder.")
    if not os.access(path.parent, os.W_OK):
        raise PyretqssError(f"Cannot write {path}: the folder {path.parent} is read-only.")


class Output:
    """Checks its path when made. Then call `begin`, `write` for each block, and `finish`."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in FORMATS:
            raise PyretqssError(f"{path}: a result's name ends in one of {', '.join(FORMATS)}.")
        check_writable(path)
        self.path = path
        self.format = path.suffix.lower()
        self._writers: list[Writer] = []

    def begin(self, layout: Layout, has_crossings: bool) -> None:
        with self._reporting():
            self._writers.append(pkgutil.resolve_name(FORMATS[self.format])(self.path, layout))
            if has_crossings and self.format != ".npz":
                from pyretqss.results.csv import CrossingsWriter

                self._writers.append(
                    CrossingsWriter(self.path.with_suffix(".crossings.csv"), layout)
                )

    def write(self, rows: Rows) -> None:
        with self._reporting():
            for writer in self._writers:
                writer.write(rows)
                writer.file.flush()

    def finish(self, outcome: Outcome) -> Path:
        """Close the files, and give them their names if the run ended well."""
        with self._reporting(), contextlib.ExitStack() as files:
            for writer in self._writers:
                files.enter_context(writer.file)
            for writer in self._writers:
                writer.end(outcome)
        if outcome.failure is not None:
            return self._writers[0].draft
        with self._reporting():
            for writer in reversed(self._writers):
                writer.publish()
        return self.path

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise PyretqssError(f"Cannot write {self.path}: {error.strerror or error}.") from error
