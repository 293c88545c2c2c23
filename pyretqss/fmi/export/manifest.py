"""What an FMU's binary is told of its variables, settings and files. c/manifest.c reads it."""

from __future__ import annotations

import math
import os
import struct
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyretqss import ir
from pyretqss.compiler.c.text import as_bytes
from pyretqss.engines.protocol import Override
from pyretqss.fmi.export.description import Facts
from pyretqss.fmi.export.ports import Port
from pyretqss.native import ffi, lib

# As `rq_fmu_type` numbers them.
_DOUBLE, _INT32, _INT64, _UINT64, _BOOL, _INT_AS_BOOL, _TEXT = range(7)
_NO_VARIABLE = -1


def _wholes(*values: int) -> bytes:
    return struct.pack(f"={len(values)}Q", *(value % 2**64 for value in values))


def _reals(*values: float) -> bytes:
    return struct.pack(f"={len(values)}d", *values)


def _bytes(data: bytes) -> bytes:
    return _wholes(len(data)) + data + bytes(-len(data) % 8)


def _array(values: ArrayLike, kind: type) -> bytes:
    return _bytes(np.asarray(values, kind).tobytes())


def _text(text: str) -> bytes:
    return _bytes(as_bytes(text) + b"\0")


def _list(items: Iterable[bytes]) -> bytes:
    listed = list(items)
    return _wholes(len(listed)) + b"".join(listed)


def _type(port: Port, version: int) -> int:
    if version == 3 and (port.literals or port.is_unsigned):
        return _INT64 if port.literals else _UINT64
    if port.type is ir.Type.BOOLEAN:
        return _BOOL if version == 3 else _INT_AS_BOOL
    return {ir.Type.REAL: _DOUBLE, ir.Type.INTEGER: _INT32, ir.Type.STRING: _TEXT}[port.type]


def _override(override: Override, number: int) -> bytes:
    head = _wholes(number, len(override.indices)) + _array(override.indices, np.int64)
    if isinstance(override.value, str):
        return head + _wholes(-1) + _bytes(b"") + _text(override.value)
    return head + _wholes(override.value.size) + _array(override.value, np.float64) + _bytes(b"")


def _block(port: Port, version: int, number: int, slot: int) -> bytes:
    series = port.series
    limits = port.limits or ((1, len(port.literals)) if port.literals else (-math.inf, math.inf))
    place = (port.reference, series.size, port.is_array, _type(port, version), port.source, number)
    sizes = (len(series.shape), port.whole_size, math.prod(series.shape[1:]))
    return b"".join(
        [
            _text(series.name),
            _bytes(os.fsencode(series.key) + b"\0"),
            _wholes(*place, *sizes, slot),
            _reals(*limits),
            _array(() if series.elements is None else series.elements, np.int64),
        ]
    )


def encode(
    facts: Facts, ports: Sequence[Port], files: Mapping[str, str], absolute_follows: bool
) -> bytes:
    """`files` gives the path within the resources for each name that the model uses."""
    settings = facts.settings
    places: dict[ir.Variable | None, int] = {
        variable: k for k, variable in enumerate(facts.model.variables)
    }
    numbers: list[float] = []
    texts: list[str] = []
    slots = {}
    for port in ports:
        slots[port] = len(texts if port.type is ir.Type.STRING else numbers)
        if isinstance(port.start, str):
            texts.append(port.start)
        elif isinstance(port.start, np.ndarray):
            numbers += port.start.tolist()
    blocks = [
        _block(
            port, facts.version, places.get(port.variable, _NO_VARIABLE), slots[port.extent or port]
        )
        for port in ports
    ]
    relative, absolute = np.broadcast_arrays(
        settings.relative_tolerance, settings.absolute_tolerance
    )
    body = b"".join(
        [
            _text(facts.token),
            _wholes(facts.version, facts.can_save, settings.seed),
            _reals(settings.start_time, settings.stop_time),
            _wholes(absolute_follows, len(relative)),
            _array(relative, np.float64),
            _array(absolute, np.float64),
            _wholes(len(numbers)),
            _array(numbers, np.float64),
            _list(map(_text, texts)),
            _list(_bytes(os.fsencode(name) + b"\0") + _text(path) for name, path in files.items()),
            _list(_override(each, places[each.variable]) for each in settings.overrides),
            _list(blocks),
        ]
    )
    return _wholes(lib.rq_checksum(0, ffi.from_buffer(body), len(body))) + body
