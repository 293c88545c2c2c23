"""Writes the text of the library's ready blocks, and with `--binaries` only their binaries."""

import sys

from pyretqss.blocks import ready

if sys.argv[1:] != ["--binaries"]:
    for name in ready.names():
        (ready.TEXTS / f"{name}.mo").write_text(ready.text(name), "utf-8", newline="\n")
ready.add_binaries(ready.TEXTS.parent)
