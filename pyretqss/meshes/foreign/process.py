"""Runs the readers in a process of their own.

On a damaged file they may print, exit, crash, loop or ask for all memory. None of that may happen
to the user's program.
"""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from pyretqss.base.paths import IMPORT_FOLDER
from pyretqss.errors import MeshError, ToolError
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.formats import Format

DATASET, MESSAGE = "dataset.npz", "message"
BAD_MESH, NO_TOOL = 3, 4


def _environment() -> dict[str, str]:
    folders = [str(IMPORT_FOLDER), *filter(None, sys.path)]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"}


def _describe_end(ended: "subprocess.CompletedProcess[bytes]") -> str:
    if ended.returncode == -signal.SIGXCPU:
        return "it ran for far longer than a file of this size needs"
    if ended.returncode < 0:
        return f"it crashed ({signal.strsignal(-ended.returncode)})"
    return ended.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "it gave no cause"


def read_apart(path: Path, file_format: Format) -> Dataset:
    with tempfile.TemporaryDirectory(prefix="pyretqss-") as folder:
        ended = subprocess.run(
            [sys.executable, "-P", "-m", "pyretqss.meshes.foreign", path, folder],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=_environment(),
        )
        if ended.returncode == 0:
            with np.load(Path(folder, DATASET)) as arrays:
                return Dataset.from_arrays(arrays)
        if ended.returncode in (BAD_MESH, NO_TOOL) and Path(folder, MESSAGE).exists():
            message = os.fsdecode(Path(folder, MESSAGE).read_bytes())
            raise (ToolError if ended.returncode == NO_TOOL else MeshError)(message)
    raise MeshError(
        f"{path}: the {file_format.name} reader failed, so the file is probably damaged: "
        f"{_describe_end(ended)}. {file_format.remedy}"
    )
