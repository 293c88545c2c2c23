"""A result on its way to disk. It is NAME.partial.EXT until the run has ended well."""

from __future__ import annotations

import contextlib
import os
import pkgutil
from collections.abc import Iterator
from pathlib import Path

from pyretqss.base.files import create_unless_in_use, taking_turns
from pyretqss.errors import PyretqssError
from pyretqss.results.layout import Layout, Outcome, Rows

FORMATS = {
    ".csv": "pyretqss.results.csv:CsvWriter",
    ".npz": "pyretqss.results.npz:NpzWriter",
    ".mat": "pyretqss.results.mat:MatWriter",
    ".pvd": "pyretqss.results.pvd:PvdWriter",
}
_MOST_WRITERS = 1000  # of one file at once


class Writer:
    """One file format. It writes to `draft`, the partial name of `target`.

    While another run has that name, this one's has a number too.
    """

    def __init__(self, target: Path, layout: Layout) -> None:
        self.target = target
        self.layout = layout
        for number in range(1, _MOST_WRITERS + 1):
            self.draft = target.with_suffix(
                f".partial{number if number > 1 else ''}{target.suffix}"
            )
            if file := create_unless_in_use(self.draft):
                self.file = file
                return
        raise OSError(
            f"{_MOST_WRITERS} other runs are writing it, or its drafts cannot be replaced"
        )

    def begin(self) -> None:
        """Write what comes before the rows."""

    def write(self, rows: Rows) -> None:
        raise NotImplementedError

    def end(self, outcome: Outcome) -> None:
        """Make the file whole."""

    def publish(self) -> None:
        if os.name == "nt":  # elsewhere the open file keeps other runs from the draft's name
            self.file.close()
        self.draft.replace(self.target)

    def close(self) -> None:
        """Let go of the file, whole or not."""
        with contextlib.suppress(OSError):
            self.file.close()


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
        self._failure = ""

    def begin(self, layout: Layout, has_crossings: bool) -> None:
        with self._reporting():
            self._writers.append(pkgutil.resolve_name(FORMATS[self.format])(self.path, layout))
            if has_crossings and self.format != ".npz":
                from pyretqss.results.csv import CrossingsWriter

                self._writers.append(
                    CrossingsWriter(self.path.with_suffix(".crossings.csv"), layout)
                )
            for writer in self._writers:
                writer.begin()

    def write(self, rows: Rows) -> None:
        with self._reporting():
            for writer in self._writers:
                writer.write(rows)
                writer.file.flush()

    def finish(self, outcome: Outcome) -> Path:
        """Close the files, and give them their names if the run ended well."""
        with self._reporting():
            for writer in self._writers:
                writer.end(outcome)
                writer.file.flush()
            if outcome.failure is None:
                with taking_turns(self.path.parent):
                    for writer in reversed(self._writers):
                        writer.publish()
        self._close()
        return self.path if outcome.failure is None else self._writers[0].draft

    def _close(self) -> None:
        for writer in self._writers:
            writer.close()

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        """After a failure, nothing more is written."""
        if self._failure:
            raise PyretqssError(self._failure)
        try:
            yield
        except OSError as error:
            self._close()
            self._failure = f"Cannot write {self.path}: {error.strerror or error}."
            raise PyretqssError(self._failure) from error
