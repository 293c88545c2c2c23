"""A sweep's folder: `runs.csv` for people, and a journal from which the sweep goes on."""

from __future__ import annotations

import contextlib
import csv
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyretqss.base.files import replacing
from pyretqss.errors import PyretqssError
from pyretqss.ir.given_values import parse_value
from pyretqss.running.provenance import as_json
from pyretqss.sweeps.job import Report

Row = dict[str, Any]

_STATISTICS = (
    "time", "steps", "events", "crossings", "outside", "lost",
    "method", "compile_seconds", "setup_seconds", "simulate_seconds",
)  # fmt: skip
_OWN_COLUMNS = ("seed", "status", *_STATISTICS, "file", "error")
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class Run:
    varied: Mapping[str, object]
    seed: int
    key: str  # changes with everything that the result depends on
    suffix: str | None  # of the result

    @property
    def name(self) -> str:
        """A file name that tells the run at a glance, and that no other run has."""
        values = "".join(f"{name}={value}_" for name, value in self.varied.items())
        label = re.sub(r"[^\w=.+-]+", "-", values, flags=re.ASCII).lstrip(".-")[:_LONGEST_LABEL]
        return f"{label}seed={self.seed}_{self.key[:8]}"

    @property
    def file(self) -> str | None:
        return self.suffix and self.name + self.suffix


class Table:
    def __init__(self, folder: Path, runs: Sequence[Run]) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise PyretqssError(f"Cannot make the folder {folder}: {error.strerror}.") from error
        self._folder, self._runs = folder, runs
        self._journal = folder / "journal.jsonl"
        earlier = self._read_journal()
        self._reports = {
            run.key: earlier[run.key]
            for run in runs
            if run.key in earlier and (run.file is None or (folder / run.file).exists())
        }

    def is_done(self, run: Run) -> bool:
        return run.key in self._reports

    def add(self, run: Run, report: Report) -> None:
        self._reports[run.key] = report
        if "error" not in report:
            with self._journal.open("a", encoding="utf-8") as journal:
                # The newline comes first, in case a kill cut the last entry short.
                journal.write("\n" + json.dumps({"key": run.key, "report": report}))

    def write(self) -> list[Row]:
        """Write `runs.csv`, with a row for each run whatever its state."""
        rows = [self._row(run) for run in self._runs]
        names = [*dict.fromkeys(name for row in rows for name in row)]
        varied = {_column(name) for run in self._runs for name in run.varied}
        names.sort(key=lambda name: (name not in varied, name in ("file", "error")))
        with (
            replacing(self._folder / "runs.csv") as draft,
            draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            writer = csv.DictWriter(file, names, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        return [{name: row.get(name) for name in names} for row in rows]

    def _read_journal(self) -> dict[str, Report]:
        reports = {}
        for line in self._journal.read_bytes().splitlines() if self._journal.exists() else ():
            with contextlib.suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                reports[entry["key"]] = dict(entry["report"])
        return reports

    def _row(self, run: Run) -> Row:
        report = self._reports.get(run.key, {})
        status = "failed" if "error" in report else "ok" if report else "missing"
        return {
            **{_column(name): _plain(value) for name, value in run.varied.items()},
            "seed": run.seed,
            "status": status,
            **{name: report.get(name) for name in _STATISTICS},
            **{_column(name, run.varied): end for name, end in report.get("outputs", {}).items()},
            **_fates(report),
            "file": run.file if status == "ok" else None,
            "error": report.get("error"),
        }


def _fates(report: Report) -> Row:
    """Columns for the fates, if any particle has met one."""
    counts = report.get("fates", {})
    has_ends = sum(counts.values()) > counts.get("inside", 0)
    return {f"fates.{name}": count for name, count in counts.items()} if has_ends else {}


def _column(name: str, taken: Mapping[str, object] = {}) -> str:
    """The column of one of the model's names, which must not hide another."""
    return f"end.{name}" if name in taken else f"model.{name}" if name in _OWN_COLUMNS else name


def _plain(value: object) -> Any:
    return parse_value(value) if isinstance(value, str) else as_json(value)
