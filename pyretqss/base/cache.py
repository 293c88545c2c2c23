"""Files that are made once and found again by their content."""

import atexit
import contextlib
import fcntl
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from pyretqss.base.paths import cache_folder


def digest(*parts: str | bytes) -> str:
    """A name that differs whenever any part does."""
    total = hashlib.sha256()
    for part in parts:
        data = part.encode("utf-8", "surrogatepass") if isinstance(part, str) else part
        total.update(len(data).to_bytes(8, "little") + data)
    return total.hexdigest()[:32]


@functools.cache
def _folder_for_this_process() -> Path:
    folder = tempfile.mkdtemp(prefix="pyretqss-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _writable_folder(kind: str) -> Path:
    folder = cache_folder() / kind
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _folder_for_this_process()
    return folder if os.access(folder, os.W_OK) else _folder_for_this_process()


@contextlib.contextmanager
def _only_maker(path: Path) -> Iterator[None]:
    """Lets other processes wait for the file. Where locks do not work, each makes its own."""
    lock = path.with_name(f"{path.name}.lock")
    with lock.open("w") as held:
        with contextlib.suppress(OSError):
            fcntl.flock(held, fcntl.LOCK_EX)
        try:
            yield
        finally:
            lock.unlink(missing_ok=True)


def cached_file(kind: str, name: str, make: Callable[[Path], object]) -> Path:
    """The cached file `name`. If it is new, `make` writes it; it appears whole or not at all."""
    path = _writable_folder(kind) / name
    if not path.exists():
        with _only_maker(path), tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            if not path.exists():
                draft = Path(scratch) / name
                make(draft)
                draft.replace(path)
    return path
