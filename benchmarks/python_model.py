"""Bouncing balls written in Python, beside the same model in Modelica.

python -m benchmarks.python_model [--repeats R]
"""

import argparse
import functools
import time

import numpy as np

import pyretqss
from benchmarks.harness import agree, best_of, report
from pyretqss.base.paths import MODELS

BALLS = 200_000
SOURCES = {"Modelica": MODELS / "BouncingBalls.mo", "Python": MODELS / "bouncing_balls.py"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=6)
    results = {}

    def whole_run(language: str) -> float:
        began = time.process_time()
        results[language] = pyretqss.run(SOURCES[language], {"N": BALLS}, interval=20, threads=1)
        return time.process_time() - began

    runs = {language: functools.partial(whole_run, language) for language in SOURCES}
    seconds = best_of(parser.parse_args().repeats, runs)
    agree(np.array_equal(results["Python"].positions, results["Modelica"].positions), "positions")
    print(f"{BALLS:,} balls, {results['Python'].statistics['crossings']:,} crossings")
    report("Python / Modelica", seconds["Python"] / seconds["Modelica"], at_most=1.1)


if __name__ == "__main__":
    main()
