"""Records that engines make and results store."""

import numpy as np

CROSSING = np.dtype(
    [
        ("time", "f8"),
        ("position", "f8", 3),
        ("particle", "i4"),
        ("face", "i4"),
        ("from_volume", "i4"),
        ("to_volume", "i4"),
    ]
)

# How a model says that a group's spare slots are all taken, and which parameter counts them.
NO_ROOM = "there is no room for another particle. Raise the parameter {}."
