"""Files that appear whole or not at all, also when several programs write them at once."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from pyretqss.base.platforms import lock_file


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `target` unless the block fails."""
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".pyretqss-") as folder:
        draft = Path(folder, target.name)
        yield draft
        draft.replace(target)


def _is_at(file: IO[bytes], path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def create_unless_in_use(path: Path) -> IO[bytes] | None:
    """A new file, in place of any that nobody is writing. It is in use while it stays open."""
    while True:
        try:
            with contextlib.ExitStack() as stack:
                file = stack.enter_context(path.open("xb"))
                if not (lock_file(file.fileno(), wait=False) and _is_at(file, path)):
                    return None  # another took it for an old one
                stack.pop_all()
                return file
        except FileExistsError:
            if not _remove_unless_in_use(path):
                return None


def _remove_unless_in_use(path: Path) -> bool:
    """It is not written over, since a result that was loaded from it may still be mapped."""
    try:
        if os.name != "nt" and path.is_file():
            with path.open("rb") as old:
                if not (lock_file(old.fileno(), wait=False) and _is_at(old, path)):
                    return False
                path.unlink()
        else:
            path.unlink()
    except FileNotFoundError:
        pass
    except PermissionError:  # as Windows says of a file that is open
        return False
    return True


@contextlib.contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """Waits for others that are in such a block for this folder. Not where it cannot be locked."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            lock_file(descriptor, wait=True)
        yield
