"""Models that were loaded before, so that another run neither flattens nor translates them."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import pickle
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from pyretqss import ir
from pyretqss.base.cache import digest
from pyretqss.base.names import Pattern
from pyretqss.base.recent import Recent
from pyretqss.running.stamps import Stamp

_SEARCH_PATHS = ("MODELICAPATH", "OPENMODELICALIBRARY")
_CODE_SUFFIXES = (".mo", ".c", ".h", ".inc", ".f", ".a", ".o", ".so", ".dylib", ".dll", ".lib")
_CODE_FOLDERS = ("packages", "src", "Resources", "Source", "Include", "C-Sources", "Library")

_by_content: Recent[ir.Model] = Recent(16)
_by_object: Recent[tuple[Stamp, ir.Model]] = Recent(4)
_by_file: Recent[tuple[ir.Model, str, list[object]]] = Recent(16)


def interned(model: ir.Model) -> ir.Model:
    """An equal model that shares its parts with any earlier one. Engines know a model by those."""
    try:
        packed = pickle.dumps(dataclasses.replace(model, data=dict.fromkeys(model.data)))
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        return model
    key = digest(packed)
    # A copy, since a Python model goes on changing its own variables.
    kept = _by_content.get(key) or _by_content.put(key, pickle.loads(packed))
    return dataclasses.replace(kept, data=model.data)


def translated(source: object, translate: Callable[[], ir.Model]) -> ir.Model:
    """What `translate` gives, or gave when all that the model's functions read was as it is now."""
    if (known := _by_object.get(id(source))) and known[0] == Stamp(source):
        return known[1]
    model = interned(translate())
    return _by_object.put(id(source), (Stamp(source), model))[1]


def shaping(model: ir.Model, parameters: Mapping[str, object]) -> str:
    """What of `parameters` a flattened model has built in."""
    if not parameters:
        return ""
    free = model.free_names()
    built_in = [item for item in parameters.items() if Pattern.parse(item[0]).name not in free]
    return repr([(name, getattr(v, "tolist", lambda v=v: v)()) for name, v in built_in])


def flattened(
    path: Path, parameters: Mapping[str, object], load: Callable[[], ir.Model]
) -> ir.Model:
    """What `load` gives, or gave for the same files and the same values that shape the model."""
    key = (str(path), os.getcwd(), *map(os.environ.get, _SEARCH_PATHS), frozenset(parameters))
    if known := _by_file.get(key):
        model, shape, stamp = known
        if shape == shaping(model, parameters) and stamp == _stamp(model):
            return model
    main = _content(path)
    model = interned(load())
    if main == _content(path):
        _by_file.put(key, (model, shaping(model, parameters), _stamp(model)))
    return model


def _content(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        return path.read_bytes()
    return None


def _stamp(model: ir.Model) -> list[object]:
    """Changes with the model's sources, and with any file that could stand in for one."""
    folders = dict.fromkeys([*(file.parent for file in model.files), *model.packages.values()])
    return [*map(_content, model.files), *(sorted(_code_in(folder)) for folder in folders)]


def _code_in(folder: str | Path) -> Iterator[tuple[str, int, int]]:
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(_CODE_SUFFIXES):
                with contextlib.suppress(OSError):
                    status = entry.stat()
                    yield entry.path, status.st_ctime_ns, status.st_size
            elif entry.name in _CODE_FOLDERS:
                yield from _code_in(entry.path)
            elif entry.is_dir() and os.path.exists(os.path.join(entry.path, "package.mo")):
                yield entry.path, 0, 0
