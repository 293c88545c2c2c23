import shutil
from pathlib import Path

import pytest

import pyretqss
from pyretqss.blocks.package import Block, write_folder
from pyretqss.running.options import Options


@pytest.fixture(scope="session")
def shuttle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shuttle")
    pyretqss.Mesh.box((4, 1, 1)).save(folder / "ring.vtk")
    return Path(shutil.copy(Path(__file__).parents[1] / "openmodelica/models/Shuttle.mo", folder))


@pytest.fixture(scope="session")
def compiled(shuttle):
    """The block, and the folder of its files."""
    block = Block.of(shuttle, Options(record=()), "Stepping")
    write_folder(shuttle.with_name("files"), block.files)
    return block, shuttle.with_name("files")
