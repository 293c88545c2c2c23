"""Uses a copy of pyretqss that was installed without extras, from a folder outside the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import pyretqss
from pyretqss.base import paths


def command(*arguments: str, status: int = 0) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(["pyretqss", *arguments], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


shipped = [
    paths.MODELICA_ROOT / "RetQSS" / "package.mo",
    paths.INCLUDE_FOLDERS[0] / "retqss.h",
    paths.STATIC_LIBRARY,
]
for path in shipped:
    assert path.is_file() and path.is_relative_to(Path(sys.prefix).resolve()), path

run = json.loads(command("run", "BouncingBalls", "--set", "N=5", "-o", "b.npz", "--json").stdout)
assert run["crossings"] > 0 and run["lost"] == run["outside"] == 0, run
assert pyretqss.Result.load("b.npz").positions.shape[1:] == (5, 3)

command("fmu", "FanController", "--fmi", "3", "-o", "c.fmu")
assert "[fmi]" in command("cosim", "c.fmu", status=1).stderr
assert "[plot]" in command("plot", "b.npz", "-o", "b.png", status=1).stderr
assert "[sweep]" in command("sweep", "BouncingBalls", "--vary", "N=2", "-o", "s", status=1).stderr
print("The installed copy works.")
