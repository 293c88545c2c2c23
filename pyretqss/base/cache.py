"""Files that are made once and found again by their content."""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import platformdirs

_LARGEST_CHECKED = 16 << 20
_LONGEST_WAIT_SECONDS = 1800


def digest(*parts: str | bytes) -> str:
    """A name that differs whenever any part does."""
    total = hashlib.sha256()
    for part in parts:
        data = part.encode("utf-8", "surrogatepass") if isinstance(part, str) else part
        total.update(len(data).to_bytes(8, "little") + data)
    return total.hexdigest()[:32]


@functools.cache
def _folder_for_this_process() -> Path:
    folder, maker = tempfile.mkdtemp(prefix="pyretqss-"), os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == maker:  # and not a fork
            shutil.rmtree(folder, ignore_errors=True)

    return Path(folder)


def _users_cache() -> Path:
    if chosen := os.environ.get("PYRETQSS_CACHE"):
        return Path(chosen).absolute()
    return platformdirs.user_cache_path("pyretqss", appauthor=False)


def cache_folder(kind: str) -> Path:
    """A folder in the user's cache, or in a temporary one if that cannot be written."""
    with contextlib.suppress(OSError, RuntimeError):
        folder = _users_cache() / kind
        if folder.is_absolute():  # else it starts with the ~ of a user who has no home
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    folder = _folder_for_this_process() / kind
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextlib.contextmanager
def _only_maker(path: Path) -> Iterator[None]:
    """Lets other processes wait for the file. Where locks do not work, each makes its own."""
    import filelock  # slow to import, and most runs make nothing

    file = path.with_name(f"{path.name}.lock")
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, NotImplementedError):
            held.enter_context(filelock.FileLock(file, _LONGEST_WAIT_SECONDS))
        yield
    with contextlib.suppress(OSError):
        file.unlink()


def _seal_of(path: Path) -> bytes:
    """Changes if a crash or a careless copy cuts the file short. A folder has those of its own."""
    if path.is_dir():
        return b" ".join(_seal_of(each) for each in sorted(path.iterdir()) if each.is_file())
    size = path.stat().st_size
    return b"%d:%x" % (size, zlib.crc32(path.read_bytes()) if size <= _LARGEST_CHECKED else 0)


def _is_whole(path: Path, seal: Path) -> bool:
    try:
        return seal.read_bytes() == _seal_of(path)
    except OSError:
        return False


def cached_file(kind: str, name: str, make: Callable[[Path], object]) -> Path:
    """The cached file or folder `name`, which `make` writes if it is new or damaged.

    It appears whole or not at all. `make` may leave other files beside it.
    """
    path = cache_folder(kind) / name
    seal = path.with_name(f".{name}.seal")
    if not _is_whole(path, seal):
        with _only_maker(path), tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            if not _is_whole(path, seal):
                draft = Path(scratch) / name
                make(draft)
                seal.write_bytes(_seal_of(draft))
                if path.is_dir():
                    path.rename(Path(scratch, ".damaged"))
                draft.replace(path)
    return path
