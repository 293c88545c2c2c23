"""Particles that move through 3-D meshes, simulated with quantized state systems."""

from typing import TYPE_CHECKING

from pyretqss.base.version import __version__ as __version__

# Each public name, and the module that is imported when it is first used.
_PUBLIC = {
    "run": "pyretqss.running.run",
    "track": "pyretqss.flows.tracking",
    "Simulation": "pyretqss.running.simulation",
    "Model": "pyretqss.frontends.python.model",
    "Mesh": "pyretqss.meshes.mesh",
    "Wall": "pyretqss.queries.wall",
    "sweep": "pyretqss.sweeps.sweep",
    "export_fmu": "pyretqss.fmi.export.exporter",
    "export_block": "pyretqss.blocks.package",
    "cosimulate": "pyretqss.fmi.cosim.cosimulation",
    "Result": "pyretqss.results.result",
    "World": "pyretqss.world.world",
    "PyretqssError": "pyretqss.errors",
    "PyretqssWarning": "pyretqss.errors",
}
__all__ = list(_PUBLIC)

if TYPE_CHECKING:
    from pyretqss.blocks.package import export_block as export_block
    from pyretqss.errors import PyretqssError as PyretqssError
    from pyretqss.errors import PyretqssWarning as PyretqssWarning
    from pyretqss.flows.tracking import track as track
    from pyretqss.fmi.cosim.cosimulation import cosimulate as cosimulate
    from pyretqss.fmi.export.exporter import export_fmu as export_fmu
    from pyretqss.frontends.python.model import Model as Model
    from pyretqss.meshes.mesh import Mesh as Mesh
    from pyretqss.queries.wall import Wall as Wall
    from pyretqss.results.result import Result as Result
    from pyretqss.running.run import run as run
    from pyretqss.running.simulation import Simulation as Simulation
    from pyretqss.sweeps.sweep import sweep as sweep
    from pyretqss.world.world import World as World
else:

    def __getattr__(name: str) -> object:
        import importlib

        if name not in _PUBLIC:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return sorted([*_PUBLIC, "__version__"])
