"""From C to binaries, for this machine or another, once for each content.

The build of a wheel uses this package too, so it imports nothing that needs numpy or libretqss.
"""

from pyretqss.compiler.toolchain.models import Binary, build, portable_binaries
from pyretqss.compiler.toolchain.runtime import runtime_library
from pyretqss.compiler.toolchain.user_code import UserCode

__all__ = ["Binary", "UserCode", "build", "portable_binaries", "runtime_library"]
