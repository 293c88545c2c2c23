"""What a world has reported of a run. See clib/src/foreign_solver/report.h."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.records import CROSSING

LAST_ROW = -1
_HEAD = struct.Struct("=8sQ")


@dataclass
class Report:
    name: str = ""  # of the world in the model
    wanted: tuple[str, bool] | None = None  # a file that the job lacks, and whether it is a mesh
    set_up: tuple[object, ...] = ()  # the arguments of `world_setUp`, up to the particles
    state: bytes = b""  # at the first row
    last_state: bytes = b""
    counts: dict[str, int] = field(default_factory=dict)  # only if the run ended well
    properties: dict[tuple[int, int], NDArray[np.float64]] = field(default_factory=dict)
    crossings: list[NDArray[np.uint8]] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Report:
        """Up to the last whole record. `properties` are by place in the job, and row."""
        report, at = cls(), 0
        data = np.memmap(path, np.uint8, "r") if path.stat().st_size else np.zeros(0, np.uint8)
        while at + _HEAD.size <= len(data):
            tag, size = _HEAD.unpack_from(data.data, at)
            at += _HEAD.size + size
            if at <= len(data):
                report._take(tag.rstrip(b"\0").decode(), data[at - size : at])
        return report

    def _take(self, tag: str, content: NDArray[np.uint8]) -> None:
        def numbers(count: int) -> tuple[float, ...]:
            return struct.unpack_from(f"={count}d", content.data)

        def text(skipped: int) -> str:
            return os.fsdecode(content[8 * skipped :].tobytes())

        if tag == "crossing":
            self.crossings.append(content)
        elif tag == "property":
            row, place, width = map(int, numbers(3))
            self.properties[place, row] = content[24:].view(np.float64).reshape(-1, width)
        elif tag == "name":
            self.name = text(0)
        elif tag == "wanted":
            self.wanted = text(1), bool(numbers(1)[0])
        elif tag == "world":
            self.set_up = (text(7), *numbers(7))
        elif tag == "begin":
            self.crossings.clear()
            self.properties.clear()
        elif tag == "state":
            self.state = content.tobytes()
        elif tag == "last":
            self.last_state = content.tobytes()
        elif tag == "end":
            self.counts = dict(
                zip(("crossings", "outside", "lost"), map(int, numbers(3)), strict=True)
            )


def crossings_of(reports: Iterable[Report]) -> NDArray[np.void]:
    """Those of all worlds, by time and then by particle."""
    records = (bytes(record) for report in reports for record in report.crossings)
    log = np.frombuffer(b"".join(records), CROSSING)
    return log[np.lexsort((log["particle"], log["time"]))]
