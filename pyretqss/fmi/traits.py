"""What our master needs to know of a model, and FMI has no words for."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field

from pyretqss import ir
from pyretqss.ir.traversal import walk, with_functions
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Mode, Resource

RESOURCE = "resources/traits.json"

_MESH_ARGUMENT = {"world_setUp": 0, "geometry_setUp": 0}


@dataclass(frozen=True)
class Traits:
    """The defaults are those of an FMU that was exported without them."""

    draws: bool = True  # random numbers
    meshes: list[str] = field(default_factory=lambda: ["world.meshFile"])  # String parameters
    files: list[str] = field(default_factory=list)  # those that queries of the set-up take
    extents: dict[str, str] = field(default_factory=dict)  # structural parameters, by domain

    def encode(self) -> bytes:
        return json.dumps({"version": 1, **asdict(self)}).encode()

    @classmethod
    def decode(cls, data: bytes) -> Traits:
        stored = json.loads(data)
        return cls(**{name: stored[name] for name in vars(cls()) if name in stored})

    @classmethod
    def of(cls, model: ir.Model) -> Traits:
        set_up = [call for call in walk(model.setup) if isinstance(call, ir.QueryCall)]
        meshes = [
            call.args[_MESH_ARGUMENT[call.name]] for call in set_up if call.name in _MESH_ARGUMENT
        ]
        files = [call.args for call in set_up if QUERIES[call.name].is_set_up]
        return cls(_draws(model), _texts_behind(model, meshes), _texts_behind(model, files))


def _calls(model: ir.Model) -> list[ir.Node]:
    return list(with_functions((model.setup, model.derivatives, model.algebraics, model.events)))


def _draws(model: ir.Model) -> bool:
    """A user's C may, for all that we know."""
    return any(
        any(effect.resource is Resource.RANDOM for effect in QUERIES[call.name].effects)
        if isinstance(call, ir.QueryCall)
        else isinstance(call, ir.Call)
        and bool(call.function.external)
        and not call.function.is_pure
        for call in _calls(model)
    )


def may_remove(model: ir.Model) -> bool:
    """Whether a query may end a particle's life, or make a wall that does."""
    return any(
        effect.access is Mode.WRITE and effect.resource in (Resource.LIFE, Resource.WALLS)
        for call in _calls(model)
        if isinstance(call, ir.QueryCall)
        for effect in QUERIES[call.name].effects
    )


def _texts_behind(model: ir.Model, arguments: object) -> list[str]:
    """The String parameters that are handed down to `arguments` as they are."""
    bodies = {
        each.variable: each.body for each in walk(model.setup) if isinstance(each, ir.Declare)
    }
    found: dict[ir.Variable, None] = {}
    waiting = [arguments]
    while waiting:
        nodes = list(walk(waiting.pop()))
        if any(isinstance(node, ir.Op) and node.name == "concat" for node in nodes):
            continue
        for node in nodes:
            if (
                isinstance(node, ir.Ref)
                and node.variable.type is ir.Type.STRING
                and node.variable not in found
            ):
                found[node.variable] = None
                waiting.append(bodies.get(node.variable, ()))
    return [variable.name for variable in found]
