"""Systems as packages of the standard System Structure and Parameterization."""

from pyretqss.base.extras import require

require("fmpy", "fmi", "SSP")
