"""Runs the readers in a process of their own.

On a damaged file they may print, exit, crash, loop or ask for all memory. None of that may happen
to the user's program.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import weakref
from pathlib import Path

import numpy as np

from pyretqss.base.paths import IMPORT_FOLDER
from pyretqss.base.platforms import crash_of, ran_out_of_time
from pyretqss.errors import MeshError, ToolError
from pyretqss.meshes.formats import Format
from pyretqss.meshes.ragged import Array

ANSWER, MESSAGE = "answer.npz", "message"
BAD_MESH, NO_TOOL = 3, 4
_MOST_QUESTIONS = 50  # for one process, whose limit on time covers them all


def _environment() -> dict[str, str]:
    folders = [str(IMPORT_FOLDER), *filter(None, sys.path)]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"}


def _describe_end(status: int, printed: bytes) -> str:
    if ran_out_of_time(status):
        return "it ran for far longer than a file of this size needs"
    if crash := crash_of(status):
        return f"it crashed ({crash})"
    return printed.decode(errors="replace").strip().rpartition("\n")[2] or "it gave no cause"


class _Worker:
    """It reads a question a line, and prints a line when the answer is in its folder."""

    def __init__(self, path: Path) -> None:
        self.owner, self.questions = os.getpid(), 0
        with contextlib.ExitStack() as stack:
            self.folder = Path(tempfile.mkdtemp(prefix="pyretqss-"))
            stack.callback(shutil.rmtree, self.folder, ignore_errors=True)
            self.printed = stack.enter_context(tempfile.TemporaryFile())
            # Both ends stay open here, so that asking a process that has died raises no SIGPIPE.
            inlet, outlet = os.pipe()
            stack.callback(os.close, inlet)
            self.asking = stack.enter_context(open(outlet, "wb", buffering=0))
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pyretqss.meshes.foreign", path, self.folder],
                bufsize=0,
                stdin=inlet,
                stdout=subprocess.PIPE,
                stderr=self.printed,
                env=_environment(),
            )
            stack.enter_context(self.process)
            stack.callback(self.process.kill)
            self.close = weakref.finalize(self, self._end, self.owner, stack.pop_all())

    @staticmethod
    def _end(owner: int, stack: contextlib.ExitStack) -> None:
        if owner == os.getpid():  # and not a fork of it
            stack.close()


class Apart:
    """Answers questions about one file. The process stays, since starting it takes longest."""

    def __init__(self, path: Path, file_format: Format) -> None:
        self._path, self._format = path, file_format
        self._worker: _Worker | None = None

    def ask(self, question: dict[str, object]) -> dict[str, Array]:
        """`readers.answer` says what may be asked."""
        worker, self._worker = self._worker, None  # one that fails is not asked again
        if not worker or worker.owner != os.getpid() or worker.questions == _MOST_QUESTIONS:
            worker = _Worker(self._path)
        worker.questions += 1
        try:
            answer = self._answer(worker, question)
        except BaseException:
            worker.close()
            raise
        self._worker = worker
        return answer

    def _answer(self, worker: _Worker, question: dict[str, object]) -> dict[str, Array]:
        process = worker.process
        assert process.stdout
        worker.asking.write(json.dumps(question).encode() + b"\n")
        if process.stdout.readline():
            with np.load(worker.folder / ANSWER) as arrays:
                return dict(arrays)
        status = process.wait()
        if status in (BAD_MESH, NO_TOOL) and (worker.folder / MESSAGE).exists():
            message = os.fsdecode((worker.folder / MESSAGE).read_bytes())
            raise (ToolError if status == NO_TOOL else MeshError)(message)
        worker.printed.seek(0)
        raise MeshError(
            f"{self._path}: the {self._format.name} reader failed, so the file is probably "
            f"damaged: {_describe_end(status, worker.printed.read())}. {self._format.remedy}"
        )
