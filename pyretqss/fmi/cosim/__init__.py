"""A co-simulation master on FMPy."""

from pyretqss.base.extras import require

require("fmpy", "fmi", "Co-simulation")
