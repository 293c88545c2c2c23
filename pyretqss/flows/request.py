"""What a user asks to be tracked, checked against the case."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from pyretqss.base.names import suggestion
from pyretqss.base.paths import MODELS
from pyretqss.errors import MeshError, ModelError
from pyretqss.meshes import Series, checks
from pyretqss.meshes.mesh import Mesh
from pyretqss.meshes.sources import split_time
from pyretqss.queries.wall import Wall
from pyretqss.world.starts import read_starts

KINDS = {"stick": "absorb", "reflect": "reflect", "escape": "absorb"}  # with the engine's names
EXAMPLES = {"Bend": "bend.vtk"}
SURFACE = "surface"  # the faces that have no name


@dataclass(frozen=True)
class Request:
    """`source` and `carrier` hold the keywords of `Group.source` and `Group.carried_by`."""

    case: str
    stop: float | None
    velocity: str = "U"
    time: float | None = None
    transient: bool = False
    turbulent: bool = False
    source: Mapping[str, Any] = field(default_factory=dict)
    carrier: Mapping[str, Any] = field(default_factory=dict)
    walls: Mapping[str, str | Wall] = field(default_factory=dict)

    def __post_init__(self) -> None:
        source = self.source
        if ("on" in source) == ("at" in source):
            raise ModelError(
                "Say where the particles start: --from PATCH with --count N, or else --start FILE."
            )
        if ("on" in source) != ("count" in source):
            raise ModelError("--count N goes with --from PATCH. A start file has its own count.")
        if self.time is not None and self.transient:
            raise ModelError(
                "--time freezes the flow, and --transient does not. To begin a series at a later "
                "time T, name the case as CASE@T."
            )
        if self.time is not None and not (isinstance(self.time, Real) and math.isfinite(self.time)):
            raise ModelError(f"The time of the flow must be a finite number, not {self.time!r}.")
        for patch, kind in self.walls.items():
            if not isinstance(kind, Wall) and kind not in KINDS:
                hint = suggestion(str(kind), KINDS, "kinds")
                raise ModelError(f"The wall {patch} cannot be {kind!r}. {hint}")


@dataclass(frozen=True)
class Flow:
    """What the model needs to know of the case."""

    mesh: str  # its absolute name, perhaps with a time
    first_time: float | None  # of a series that is followed
    turbulence: tuple[str, str] | None
    walls: dict[str | None, str | Wall]  # in the engine's terms; None is the unnamed faces

    @classmethod
    def of(cls, request: Request) -> Flow:
        path, time = split_time(Path(os.path.expanduser(request.case)))
        if not os.path.lexists(path) and str(path) in EXAMPLES:
            path = MODELS / EXAMPLES[str(path)]
        time = time if request.time is None else float(request.time)
        series = Series(path)
        if request.transient:
            if len(series.times) < 2:
                has = f"only the time {series.times[0]:g}" if series.times else "no times"
                raise MeshError(f"{path}: --transient needs a series, and it has {has}")
            time = series.times[0] if time is None else time
        mesh = series.mesh(time)
        checks.velocity(mesh, request.velocity)
        _check_starts(request.source, mesh)
        return cls(
            os.path.abspath(path) + ("" if time is None else f"@{time!r}"),
            time if request.transient else None,
            _turbulence(mesh, path) if request.turbulent else None,
            _walls(request, mesh),
        )


def _check_starts(source: Mapping[str, Any], mesh: Mesh) -> None:
    if "on" in source:
        checks.patch(mesh, source["on"])
    elif isinstance(starts := source["at"], str):
        checks.inside(mesh, read_starts(starts)[:, :3], starts)
    else:
        checks.inside(mesh, starts[:, :3], "start")


def _turbulence(mesh: Mesh, place: Path) -> tuple[str, str]:
    known = [*dict.fromkeys([*mesh.volume_properties, *mesh.vertex_properties])]
    for dissipation in ("epsilon", "omega"):
        if "k" in known and dissipation in known:
            return "k", dissipation
    raise MeshError(
        f"{place}: turbulent dispersion needs the fields k and epsilon, or k and omega; its fields "
        f"are {', '.join(map(repr, known))}"
    )


def _walls(request: Request, mesh: Mesh) -> dict[str | None, str | Wall]:
    walls: dict[str | None, str | Wall] = {}
    for name, kind in request.walls.items():
        is_unnamed = name == SURFACE and name not in mesh.patches
        key = None if is_unnamed else checks.patch(mesh, name).name
        walls[key] = kind if isinstance(kind, Wall) else KINDS[kind]
    if None not in walls:
        return walls

    # A wall for the whole surface would otherwise hold for the patches too.
    usual = {"patch": "absorb", "wall": "absorb" if "diameter" in request.carrier else "reflect"}
    patches: dict[str | None, str | Wall] = {
        name: usual[patch.kind]
        for name, patch in mesh.patches.items()
        if patch.kind in usual and name not in walls and mesh.is_boundary_face[patch.faces].all()
    }
    return {**patches, **walls}
