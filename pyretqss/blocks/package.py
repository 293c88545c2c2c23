"""One whole export: a package that holds a block, its binary and its files."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyretqss import ir
from pyretqss.base.paths import INCLUDE_FOLDERS, MODELICA_ROOT
from pyretqss.base.platforms import Platform
from pyretqss.base.platforms import choose as choose_platforms
from pyretqss.blocks.members import Members, identifier
from pyretqss.blocks.text import Defaults, Place, block_text, token_of
from pyretqss.engines.protocol import Engine, Settings
from pyretqss.errors import ModelError, PyretqssError
from pyretqss.fmi.export.assembly import assemble, c_name
from pyretqss.fmi.export.interface import LARGEST_INTEGER
from pyretqss.openmodelica.compiler import quoted
from pyretqss.running.options import Options
from pyretqss.running.sources import ModelSource

_HEADER = Path("Resources", "Include", "retqss_block.h")
_STEPPING = MODELICA_ROOT / "RetQSS" / "Internal" / "Stepping.mo"

Files = Mapping[str, bytes | Path]


@dataclass(frozen=True)
class Block:
    """A compiled model. Its `files` are laid out as those of an FMU."""

    model: ir.Model
    members: Members
    defaults: Defaults
    files: Files
    packed: frozenset[str]
    has_own_c: bool

    @classmethod
    def of(
        cls,
        source: ModelSource,
        options: Options,
        stepping: str,
        platforms: Sequence[Platform] = (),
        is_brief: bool = False,
    ) -> Block:
        def choose(
            model: ir.Model, engine: Engine, settings: Settings, _: Options,
            selections: Sequence[ir.Selection], *_others: object,
        ) -> Members:  # fmt: skip
            return Members(model, engine, settings, selections, stepping, is_brief)

        made = assemble(source, options, 3, choose, "block", platforms)
        facts, members = made.facts, made.interface
        if facts.settings.seed > LARGEST_INTEGER:
            raise ModelError(f"A block holds a seed up to {LARGEST_INTEGER}. Lower it.")
        manifest = made.manifest(replace(facts, token=token_of(members)))
        files: Files = {"resources/manifest": manifest, **made.files}
        defaults = Defaults(facts.step, facts.settings.seed, options.threads or 1)
        return cls(facts.model, members, defaults, files, frozenset(made.places), made.has_own_c)

    def text(self, name: str, stepping: str, folder: str) -> str:
        place = Place(name, stepping, folder, self.packed, self.has_own_c)
        return block_text(self.model, self.members, place, self.defaults)


def export_block(
    model: ModelSource,
    folder: str | os.PathLike[str] = ".",
    parameters: Mapping[str, object] | None = None,
    *,
    method: str | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    interval: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    record: Sequence[str] = (),
    platforms: str | Sequence[str] = (),
) -> Path:
    """Write the Modelica package NAMEBlock in `folder`, and return the path of its package.mo.

    Args:
        parameters, seed, threads: They become the block's defaults.
        interval: The default of its `samplePeriod`.
        record: Variables to have as outputs, besides the model's own.
        platforms: "all", or names such as "x86_64-windows". By default, machines like this one.
    """
    options = Options(
        parameters=dict(parameters or {}), method=method, rtol=rtol, atol=atol, interval=interval,
        seed=seed, threads=threads, record=record,
    )  # fmt: skip
    block = Block.of(model, options, "Stepping", choose_platforms(platforms))
    name = c_name(block.model.name.rpartition(".")[2])
    package = f"{name}Block"
    description = quoted(f"The model {block.model.name} as a block, written by pyretqss block")
    text = "".join(
        [
            f"package {package} {description}\n",
            block.text(identifier(name), "Stepping", f"modelica://{package}/Resources/Block"),
            _STEPPING.read_text("utf-8").removeprefix("within RetQSS.Internal;"),
            f"end {package};\n",
        ]
    )
    files = {
        "package.mo": text.encode("utf-8", "replace"),
        "package.order": f"{identifier(name)}\nStepping\n".encode(),
        _HEADER.as_posix(): INCLUDE_FOLDERS[0] / _HEADER.name,
        **{f"Resources/Block/{path}": content for path, content in block.files.items()},
    }
    target = Path(folder, package)
    if target.exists() and not _is_only_a_block(target):
        raise PyretqssError(f"{target} holds more than a block. Move it, or name another folder.")
    write_folder(target, files)
    return target / "package.mo"


def _is_only_a_block(folder: Path) -> bool:
    """Whether nothing of the user's would be lost with it, such as a model saved in the package."""
    own = {"package.mo", "package.order", "Resources", "Resources/Include", "Resources/Block"}
    found = [*folder.glob("*"), *folder.glob("Resources/*")]
    return (folder / _HEADER).exists() and own >= {p.relative_to(folder).as_posix() for p in found}


def write_folder(target: Path, files: Files) -> None:
    """It takes the place of an earlier one, and appears whole or not at all."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".pyretqss-") as scratch:
            for name, content in files.items():
                path = Path(scratch, "new", name)
                path.parent.mkdir(parents=True, exist_ok=True)
                if isinstance(content, Path):
                    shutil.copyfile(content, path)
                else:
                    path.write_bytes(content)
            if target.exists():
                target.rename(Path(scratch, "old"))
            Path(scratch, "new").rename(target)
    except OSError as error:
        raise PyretqssError(f"Cannot write {target}: {error.strerror or error}.") from error
