"""What the benchmarks share: building C peers, taking turns, and printing ratios."""

import ctypes
import importlib
import os
import shlex
import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.cache import cached_file, digest

FOLDER = Path(__file__).parent
_FLAGS = ("-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC")


def c_peer(name: str) -> ctypes.CDLL:
    """A program of benchmarks/peers, compiled for this machine."""
    source = FOLDER / "peers" / f"{name}.c"
    command = [*shlex.split(os.environ.get("CC", "cc")), *_FLAGS, str(source), "-lm"]

    def make(library: Path) -> None:
        subprocess.run([*command, "-o", str(library)], check=True)

    return ctypes.CDLL(
        str(cached_file("peers", digest(source.read_bytes(), *command) + ".so", make))
    )


def peer_module(module: str, distribution: str) -> Any:
    """A peer that the extra `benchmarks` installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SystemExit(
            f"This needs {distribution} ({error}): pip install '.[benchmarks]'"
        ) from None


def beyond_faces(faces: NDArray[Any]) -> NDArray[np.int64]:
    """The cell beyond each face of each cell, or -1, from the vertices of those faces."""
    sides = faces.shape[1]
    keys = np.sort(faces, axis=-1).reshape(-1, faces.shape[2])
    order = np.lexsort(keys.T)
    is_pair = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    first, second = order[:-1][is_pair], order[1:][is_pair]
    beyond = np.full(len(keys), -1)
    beyond[first], beyond[second] = second // sides, first // sides
    return beyond.reshape(-1, sides)


def best_of(repeats: int, runs: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """The least seconds that each run reports. They take turns, so noise meets them alike."""
    rounds = [{name: run() for name, run in runs.items()} for _ in range(repeats)]
    return {name: min(seconds[name] for seconds in rounds) for name in runs}


def agree(holds: object, what: str) -> None:
    """A ratio means nothing unless both sides did the same work."""
    if not holds:
        raise SystemExit(f"The answers differ: {what}.")


def report(what: str, ratio: float, *, at_most: float = 0, at_least: float = 0) -> None:
    target = f"at most {at_most:g}" if at_most else f"at least {at_least:g}" if at_least else ""
    is_met = ratio <= at_most if at_most else ratio >= at_least
    verdict = f"  (target: {target}{'' if is_met else '; MISSED'})" if target else ""
    print(f"  {what:<58}{ratio:9.2f}{verdict}", flush=True)
