"""Reading through other packages. Each reader gives a raw dataset, in the file's order."""

from dataclasses import dataclass
from pathlib import Path

from pyretqss.errors import MeshError
from pyretqss.meshes.formats import Format

GHOSTS = ("vtkGhostType", "vtkGhostLevels")  # arrays that say which cells count


@dataclass(frozen=True)
class Request:
    path: Path
    format: Format
    scratch: Path  # a folder for cleaned copies of the file
    time: float | None = None  # one of the file's; None is the last
    prefix: str = ""  # of the arrays that are needed

    def wants(self, name: str) -> bool:
        return name.startswith(self.prefix) or name in GHOSTS


class Unreadable(MeshError):
    """A reader could not make sense of a file. Another one may."""

    def __init__(self, place: Path | str, cause: str) -> None:
        super().__init__(f"{place}: {cause}")
