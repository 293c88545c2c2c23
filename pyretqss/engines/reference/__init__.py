"""QSS1 to QSS3 in plain Python: no compiler, any callable, and a debugger can step through it.

The method is in `states`, and the loop that drives it in `loop`. Read those two first.
"""

from pyretqss.engines.reference.engine import PythonEngine

__all__ = ["PythonEngine"]
