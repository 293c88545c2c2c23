"""What an FMU and a block have in common: the binary, the files that it reads, and its manifest."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from pyretqss import ir
from pyretqss.base.platforms import Platform
from pyretqss.compiler.c.model import Code
from pyretqss.compiler.toolchain import UserCode, build
from pyretqss.engines.compiled import CompiledEngine
from pyretqss.engines.protocol import Engine, Settings
from pyretqss.errors import ModelError, SimulationError
from pyretqss.fmi.export import manifest
from pyretqss.fmi.export.binary import binary_files, build_binary
from pyretqss.fmi.export.description import Facts
from pyretqss.fmi.export.interface import recorded, with_lives
from pyretqss.fmi.export.ports import Port
from pyretqss.ir.traversal import walk, with_functions
from pyretqss.running import selection
from pyretqss.running.options import INTERVALS, Options, make_settings
from pyretqss.running.sources import ModelSource, load_model
from pyretqss.world.host import Host


class HasPorts(Protocol):
    ports: list[Port]


_I = TypeVar("_I", bound=HasPorts)
# As `Interface` is made.
Choose = Callable[
    [ir.Model, Engine, Settings, Options, Sequence[ir.Selection], int, Sequence[ir.Variable]], _I
]


@dataclass(frozen=True)
class Assembly(Generic[_I]):
    facts: Facts  # without a token, and unable to save
    interface: _I
    files: dict[str, Path]  # by their paths in an FMU
    places: dict[str, str]  # within the resources, for each file that the model names
    absolute_follows: bool
    has_own_c: bool

    def manifest(self, facts: Facts) -> bytes:
        return manifest.encode(facts, self.interface.ports, self.places, self.absolute_follows)


def _build_to_look_at(code: Code) -> Path:
    """The FMU's binary serves, unless it would find a user's shared libraries only in the FMU."""
    return build(code) if UserCode(code.externals).shared_libraries else build_binary(code)


def assemble(
    source: ModelSource,
    options: Options,
    version: int,
    choose: Choose[_I],
    identifier: str = "",
    platforms: Sequence[Platform] = (),
) -> Assembly[_I]:
    """`choose` sees the model when it is set up. `identifier` names the binary."""
    loaded = load_model(source, options.parameters)
    model = selection.with_alive(loaded.model, options.record)
    selections = recorded(model, options.record)
    model, lives = with_lives(model, selections)
    # Whatever is observed cannot be private to a handler, which may cost the model its islands.
    settings = dataclasses.replace(
        make_settings(model, options, loaded.overrides(options.parameters)),
        observed=selection.observed(selections).union(
            lives, (v for v in model.variables if v.is_output)
        ),
    )
    make = build if platforms else _build_to_look_at
    with contextlib.closing(CompiledEngine(model, settings, make)) as engine:
        interface = choose(model, engine, settings, options, selections, version, lives)
        # The first events may read files too. If they fail, that may be for want of inputs.
        with contextlib.suppress(SimulationError):
            engine.advance(settings.start_time)
        opened = {**_read_by_events(model, engine), **engine.opened_files}

    places = {name: f"{k}{_suffix(path)}" for k, (name, path) in enumerate(opened.items(), 1)}
    identifier = identifier or c_name(model.name)
    files = binary_files(engine.code, identifier, version, platforms)
    files |= {f"resources/{places[name]}": path for name, path in opened.items()}

    span = settings.stop_time - settings.start_time
    step = options.interval or model.experiment.interval or span / INTERVALS
    facts = Facts(model, version, identifier, "", settings, float(step), False)
    follows = settings.scales_absolute and len(set(settings.relative_tolerance)) == 1
    return Assembly(facts, interface, files, places, follows, bool(engine.code.externals.used))


def c_name(name: str) -> str:
    return re.sub(r"^(?=\d)|^$|\W", "_", name, flags=re.ASCII)


def _read_by_events(model: ir.Model, engine: CompiledEngine) -> dict[str, Path]:
    """The files of neighbours that handlers name. One that is missing may never be asked for."""
    host = Host.of(model)
    texts = {variable for variable in model.variables if variable.type is ir.Type.STRING}
    arguments = [
        call.args
        for call in with_functions(model.events)
        if isinstance(call, ir.QueryCall) and call.name == "volumeNeighborhood_toFile"
    ]
    for part in walk(arguments):
        with contextlib.suppress(ModelError):
            if isinstance(part, ir.Constant) and isinstance(part.value, str):
                host.find(part.value)
            elif isinstance(part, ir.Ref) and part.variable in texts:
                host.find(engine.get_text(part.variable))
    return {name: path for name, path in host.found.items() if path.is_file()}


def _suffix(path: Path) -> str:
    """Importers refuse many characters in a path."""
    return path.suffix if re.fullmatch(r"\.[A-Za-z0-9]+", path.suffix) else ""
