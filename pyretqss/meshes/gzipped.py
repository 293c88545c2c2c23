"""Files that solvers may have compressed."""

import gzip
import zlib
from pathlib import Path

from pyretqss.errors import MeshError
from pyretqss.native import lib


def existing(path: Path) -> Path | None:
    """The file, or its gzipped form."""
    return next((file for file in (path, Path(f"{path}.gz")) if file.is_file()), None)


def load(path: Path, most: int = lib.RQ_MAX_FILE_GIGABYTES << 30) -> bytes:
    file = existing(path) or path
    try:
        if file.suffix != ".gz":
            with file.open("rb") as plain:
                return plain.read(min(most, file.stat().st_size))
        chunks: list[bytes] = []
        with gzip.open(file) as packed:
            while most > 0 and (chunk := packed.read(min(most, 1 << 24))):
                chunks.append(chunk)
                most -= len(chunk)
        return b"".join(chunks)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise MeshError(f"{file}: cannot be read: {cause}") from error
