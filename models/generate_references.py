"""Writes the reference results of RetQSS.Examples, with omc: python models/generate_references.py

Arguments choose among the examples.
"""

import sys
from pathlib import Path

import numpy as np

import pyretqss
from pyretqss.base.paths import MODELICA_ROOT
from pyretqss.frontends.modelica import outline

ROWS = 40
SIGNALS = {
    "Boids": ["boid[1].position"],
    "BouncingBalls": ["ball[1].position"],
    "CleanAir": ["dust.inZone1", "dust.onPatch1", "fan.speed"],
    "DustFilter": ["caught", "airSpeed"],
    "Effusion": ["gas.inZone2", "gas.temperature"],
    "Evacuation": ["crowd.inside", "crowd.inZone1"],
    "FanChamber": ["count", "grain[1].position[1]"],
    "FanController": ["fan"],
    "FanLoop": ["count", "fan"],
    "Helix": ["positron.position", "crossings"],
    "Infection": ["airborne", "infected"],
    "Molecules": ["molecule[1].position"],
    "PlasmaDecoupled": ["ion[1].position"],
    "PlasmaStandard": ["ion[1].position"],
    "Tracers": ["inside", "meanResidence"],
}


def simulate(name: str, **options: object) -> pyretqss.Result:
    path = MODELICA_ROOT / "RetQSS" / "Examples" / f"{name}.mo"
    interval = outline(path).experiment.stop_time / ROWS
    return pyretqss.run(path, interval=interval, record=SIGNALS[name], **options)


if __name__ == "__main__":
    for name in sys.argv[1:] or SIGNALS:
        result = simulate(name, backend="openmodelica", rtol=1e-8)
        header = ",".join(f'"{column}"' for column in ["time", *result.names])
        file = Path(__file__).parent / "references" / f"{name}.csv"
        rows = np.column_stack([result.time, result.values])
        np.savetxt(file, rows, "%.7g", ",", header=header, comments="")
