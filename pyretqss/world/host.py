"""How the C library finds a model's input files, and how its warnings reach the user."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyretqss.base import uris
from pyretqss.base.paths import MODELICA_ROOT
from pyretqss.errors import MeshError, ModelError, PyretqssError, PyretqssWarning
from pyretqss.meshes import native_file
from pyretqss.meshes.sources import split_time
from pyretqss.native import ffi, lib, text
from pyretqss.world.frames import REQUEST, Frames

if TYPE_CHECKING:
    from pyretqss import ir


class Host:
    """Holds an `rq_host *` as `native`. It must outlive the worlds that are given that."""

    def __init__(self, folder: Path | None = None, packages: Mapping[str, Path] = {}) -> None:
        self.found: dict[str, Path] = {}  # by the name that the model gave
        self.opened: dict[str, Path] = {}  # the same, but a converted mesh in place of its source
        self._frames: dict[tuple[str, str], Frames] = {}  # by the file and the key
        self._folder = folder
        self._packages = {"RetQSS": MODELICA_ROOT / "RetQSS", **packages}
        self._escaped: BaseException | None = None
        self._answer: Any = ffi.NULL
        self._callbacks = (
            ffi.callback("const char *(void *, const char *, bool, rq_error *)", self._find_file),
            ffi.callback("void(void *, const char *)", self._warn),
        )
        self.native = ffi.new("rq_host *", (ffi.NULL, *self._callbacks))

    @classmethod
    def of(cls, model: ir.Model) -> Host:
        return cls(model.folder, model.packages)

    def find(self, name: str) -> Path:
        """An input file: beside the model, else in the working folder, or at its URI.

        Of a mesh's name with a time, as in "case@0.5", it is the case.
        """
        if not name:
            raise ModelError("the name of an input file is empty")
        candidates = self._candidates(name)
        for path in *candidates, *(split_time(path)[0] for path in candidates):
            if os.path.exists(path):  # unlike Path.exists, it takes names that are too long
                self.found[name] = path
                return path
        places = "" if str(candidates[0]) == name else ", nor at ".join(map(str, candidates))
        raise ModelError(f"{name}: there is no such file" + f" at {places}" * bool(places))

    def check(self) -> None:
        """Raise what could not pass through C, such as a warning that is filtered as an error."""
        escaped, self._escaped = self._escaped, None
        if escaped:
            raise escaped

    def _candidates(self, name: str) -> list[Path]:
        if uri := uris.resource(name):
            if not uri.owner:
                return [Path(uri.path)]
            package, *subpackages = uri.owner
            if package not in self._packages:
                raise ModelError(f"{name}: the package {package} is not loaded")
            return [self._packages[package].joinpath(*subpackages, uri.path)]
        folders = [self._folder or Path(), Path()]
        return list(dict.fromkeys((folder / name).absolute() for folder in folders))

    def _mesh(self, name: str) -> Path:
        """With the time that the name has, if any."""
        try:
            path = self.find(name)
        except ModelError as error:
            raise MeshError(str(error)) from None
        return next(c for c in self._candidates(name) if path in (c, split_time(c)[0]))

    def open(self, name: str, is_mesh: bool, *, is_whole: bool = True) -> Path:
        """The file that C reads for a name. Unless `is_whole`, it asks for each frame later."""
        if asked := REQUEST.fullmatch(name):
            series = asked["file"], asked["key"]
            if series not in self._frames:
                self._frames[series] = Frames(self._mesh(asked["file"]), asked["key"])
            if int(asked["frame"]) >= 0:
                return self._frames[series].file(int(asked["frame"]))
            path = self._frames[series].whole() if is_whole else self._frames[series].file(-1)
        else:
            path = native_file(self._mesh(name)) if is_mesh else self.find(name)
        self.opened[name] = path
        return path

    def marks_of_series(self) -> list[str]:
        return [frames.mark() for frames in self._frames.values()]

    def whole_files(self) -> dict[str, Path]:
        """What has been opened, for a run that has no Python at hand."""
        series = {name: self.open(name, False) for name in [*self.opened] if REQUEST.match(name)}
        return self.opened | series

    def _find_file(self, _: Any, name: Any, is_mesh: bool, error: Any) -> Any:
        try:
            path = self.open(os.fsdecode(ffi.string(name)), is_mesh, is_whole=False)
        except KeyboardInterrupt:
            _record(error, lib.RQ_INTERRUPTED, "interrupted")
        except (PyretqssError, OSError) as failure:
            status = lib.RQ_BAD_MESH if isinstance(failure, MeshError) else lib.RQ_BAD_FILE
            _record(error, status, str(failure))
        except Exception as failure:
            self._escaped = failure
            _record(error, lib.RQ_BAD_FILE, f"{text(name)}: {failure}")
        else:
            self._answer = ffi.new("char[]", os.fsencode(path))
            return self._answer
        return ffi.NULL

    def _warn(self, _: Any, message: Any) -> None:
        try:
            warnings.warn(text(message), PyretqssWarning, stacklevel=1)
        except (PyretqssWarning, KeyboardInterrupt) as escaped:
            self._escaped = self._escaped or escaped


def _record(error: Any, status: int, message: str) -> None:
    error.status = status
    error.message = message.encode("utf-8", "replace")[: len(error.message) - 1]
