"""Meshes: reading, making, inspecting and saving them."""

from pyretqss.meshes.files import native_file
from pyretqss.meshes.mesh import Mesh
from pyretqss.meshes.patches import Patch
from pyretqss.meshes.series import Frame, Series

__all__ = ["Frame", "Mesh", "Patch", "Series", "native_file"]
