"""`python -m pyretqss.meshes.foreign FILE FOLDER` leaves its answers there."""

import json
import os
import sys
from pathlib import Path

import numpy as np

from pyretqss.base.platforms import limit_this_process
from pyretqss.errors import PyretqssError, ToolError
from pyretqss.meshes.foreign import process
from pyretqss.meshes.foreign.readers import answer
from pyretqss.meshes.formats import format_of

_LEAST_SECONDS, _SECONDS_A_MEGABYTE = 20, 10
_LEAST_MEMORY, _MEMORY_A_BYTE = 2 * 2**30, 2000  # zlib packs a thousand bytes into one


def _serve(path: Path, folder: Path) -> int:
    done = os.dup(1)
    os.dup2(2, 1)  # so that nothing a reader prints is taken for an answer
    try:
        file_format = format_of(path)
        if file_format.has_parts:
            limit_this_process()
        else:
            size = path.stat().st_size
            seconds = _LEAST_SECONDS + _SECONDS_A_MEGABYTE * (size >> 20)
            limit_this_process(seconds, _LEAST_MEMORY + _MEMORY_A_BYTE * size)
        for line in sys.stdin:
            arrays = answer(path, file_format, folder, json.loads(line))
            np.savez(folder / process.ANSWER, **arrays)  # type: ignore[arg-type]
            del arrays
            os.write(done, b"\n")
    except PyretqssError as error:
        (folder / process.MESSAGE).write_bytes(os.fsencode(str(error)))
        return process.NO_TOOL if isinstance(error, ToolError) else process.BAD_MESH
    return 0


if __name__ == "__main__":
    # Taking VTK down in good order would only take time.
    os._exit(_serve(Path(sys.argv[1]), Path(sys.argv[2])))
