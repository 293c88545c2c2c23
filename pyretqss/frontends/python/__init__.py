"""Models in Python. They become the same IR as Modelica ones."""

from pyretqss.frontends.python.model import Model

__all__ = ["Model"]
