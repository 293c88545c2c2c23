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
