"""The URIs by which Modelica names files."""

import re
from typing import NamedTuple
from urllib.parse import unquote

_URI = re.compile(r"(?P<scheme>modelica|file):(?P<slashes>/+)(?P<rest>.*)", re.I | re.S)


class Resource(NamedTuple):
    owner: list[str]  # the parts of a class's name; none for a file: URI
    path: str  # from that class's folder


def resource(text: str) -> Resource | None:
    """None for a plain path. `modelica://A.B/c` and `modelica:/A.B/c` are the same."""
    if not (found := _URI.fullmatch(text)):
        return None
    if found["scheme"].lower() == "file":
        slashes = found["slashes"]
        return Resource([], unquote(slashes.removeprefix("//") + found["rest"]))
    owner, _, inside = found["rest"].partition("/")
    return Resource(unquote(owner).split("."), unquote(inside))
