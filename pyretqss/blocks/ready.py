"""The blocks of `RetQSS.Blocks`. Their text is kept with the library; their binaries are not."""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from pathlib import Path

from pyretqss.base.cache import cached_file, digest
from pyretqss.base.paths import FMU_SOURCES, MODELICA_ROOT, MODELS, STATIC_LIBRARY
from pyretqss.base.platforms import HOST, Platform
from pyretqss.blocks.package import Block, write_folder
from pyretqss.running.options import Options

SOURCES = MODELS / "blocks"
TEXTS = MODELICA_ROOT / "RetQSS" / "Blocks"
_STEPPING = "RetQSS.Internal.Stepping"
_FOLDER = "Resources/Blocks"
_STAMP = "stamp"


def names() -> list[str]:
    return (TEXTS / "package.order").read_text("utf-8").split()


def _compiled(name: str, platforms: Sequence[Platform] = ()) -> Block:
    options = Options(record=())
    return Block.of(SOURCES / f"{name}.mo", options, _STEPPING, platforms, is_brief=True)


def text(name: str) -> str:
    """What the block's file in the library should hold."""
    head = f"// Written by `python -m pyretqss.blocks` from models/blocks/{name}.mo.\n"
    block = _compiled(name).text(name, _STEPPING, f"modelica://RetQSS/{_FOLDER}/{name}")
    return f"within RetQSS.Blocks;\n{head}{block}"


def add_binaries(package: Path, platforms: Sequence[Platform] = ()) -> None:
    """Put them in a copy of the library, unless it has them. The first call compiles them."""
    parts = [STATIC_LIBRARY, *SOURCES.iterdir(), *TEXTS.iterdir(), *FMU_SOURCES.glob("*.[ch]")]
    chosen = tuple(dict.fromkeys([HOST, *platforms])) if platforms else ()
    contents = (path.read_bytes() for path in sorted(parts) if path.is_file())
    stamp = digest(*contents, *(each.name for each in chosen))
    target = package / _FOLDER
    if (target / _STAMP).is_file() and (target / _STAMP).read_text("ascii") == stamp:
        return

    def pack(path: Path) -> None:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(_STAMP, stamp)
            for name in names():
                for file, content in _compiled(name, chosen).files.items():
                    data = content.read_bytes() if isinstance(content, Path) else content
                    archive.writestr(f"{name}/{file}", data)

    with zipfile.ZipFile(cached_file("blocks", f"{stamp}.zip", pack)) as archive:
        write_folder(target, {file: archive.read(file) for file in archive.namelist()})
