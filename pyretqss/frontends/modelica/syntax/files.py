"""Reading Modelica files, through the cache."""

import functools
import pickle
from pathlib import Path

from pyretqss.base.cache import cached_file, digest
from pyretqss.base.text import read_text
from pyretqss.errors import ModelError, PyretqssError
from pyretqss.frontends.modelica.syntax import tree

FILE_SIZE_LIMIT = 16 * 2**20


@functools.cache
def _parser_version() -> str:
    sources = ("grammar.lark", "tree.py", "builder.py")
    return digest(*(Path(__file__).with_name(name).read_bytes() for name in sources))


def _text(path: Path) -> str:
    try:
        if path.stat().st_size > FILE_SIZE_LIMIT:
            raise ModelError(
                f"{path}: a Modelica file may hold {FILE_SIZE_LIMIT >> 20} MiB at most"
            )
        return read_text(path)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None
    except PyretqssError as error:
        raise ModelError(str(error)) from None


def read(path: Path) -> tree.File:
    text = _text(path)

    def save(target: Path) -> None:
        from pyretqss.frontends.modelica.syntax.parser import parse

        target.write_bytes(pickle.dumps(parse(text, str(path))))

    name = digest(_parser_version(), str(path), text.encode()) + ".tree"
    parsed: tree.File = pickle.loads(cached_file("modelica", name, save).read_bytes())
    return parsed
