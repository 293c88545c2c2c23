"""Meshes: reading and writing their files, generating them, and inspecting them."""

import importlib
from typing import TYPE_CHECKING

# Found on first use, since results use the plain arrays of this package without the C library.
_MODULES = {
    "Frame": "series",
    "Mesh": "mesh",
    "Patch": "patches",
    "Series": "series",
    "native_file": "files",
}
__all__ = ["Frame", "Mesh", "Patch", "Series", "native_file"]

if TYPE_CHECKING:
    from pyretqss.meshes.files import native_file
    from pyretqss.meshes.mesh import Mesh
    from pyretqss.meshes.patches import Patch
    from pyretqss.meshes.series import Frame, Series
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
