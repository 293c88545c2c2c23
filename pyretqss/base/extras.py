"""Late imports of optional packages."""

import importlib
from types import ModuleType

from pyretqss.errors import ToolError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ToolError(
            f"{purpose} needs the package {module.partition('.')[0]} ({error}). "
            f"Install pyretqss again with its extra [{extra}], or with [all]."
        ) from error
