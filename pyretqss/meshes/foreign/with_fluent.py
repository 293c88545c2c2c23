"""Reading Fluent's files."""

from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.fluent import mesh
from pyretqss.meshes.foreign import Request, Unreadable


def read(request: Request) -> Dataset:
    dataset = mesh.read(request.path)
    if dataset is None:  # meshio writes cells by their nodes, and reads those
        raise Unreadable(request.path, "it lists no faces")
    return dataset
