"""Prints the package's dependencies, each at the lowest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
for requirement in settings["project"]["dependencies"]:
    print(requirement.replace(">=", "=="))
