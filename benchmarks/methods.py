"""The steps that each method takes for a given error, on problems with exact solutions.

python -m benchmarks.methods
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import pyretqss
from benchmarks.harness import FOLDER
from pyretqss.engines.protocol import METHODS

Floats = NDArray[np.float64]
ERRORS = (1e-3, 1e-6)
MOST_STEPS = 3_000_000


def _stiff_pair(time: Floats) -> Floats:
    rates, modes = np.linalg.eig([[0, 0.01], [-1000, -1000]])
    weights = np.linalg.solve(modes, [-20.2, 20])
    return np.asarray(20.2 + (np.exp(np.outer(time, rates)) * weights) @ modes[0], float)


def _rod(time: Floats) -> Floats:
    angle = np.pi / 51
    return np.outer(np.exp((2 * np.cos(angle) - 2) * time), np.sin(angle * np.arange(1, 51)))


@dataclass(frozen=True)
class Problem:
    title: str
    number: int
    variable: str
    stop: float
    exact: Callable[[Floats], Floats]

    def steps_for(self, method: str, wanted: float) -> int | None:
        """At the largest quantum, in steps of 2^(1/2), whose error is small enough."""
        quantum = 4 * wanted
        while True:
            result = pyretqss.run(
                FOLDER / "models" / "Problems.mo",
                {"problem": self.number},
                method=method,
                rtol=0,
                atol=quantum,
                stop=self.stop,
            )
            steps = int(result.statistics["steps"])
            if steps > MOST_STEPS:
                return None
            if np.abs(result[self.variable] - self.exact(result.time)).max() <= wanted:
                return steps
            quantum /= np.sqrt(2)


PROBLEMS = (
    Problem("Oscillator", 1, "x", 20, np.cos),
    Problem("Stiff pair", 2, "slow", 500, _stiff_pair),
    Problem("Rod", 3, "heat", 500, _rod),
)


def main() -> None:
    columns = [(problem, error) for problem in PROBLEMS for error in ERRORS]
    print(
        "| Method | " + " | ".join(f"{each.title}, {error:.0e}" for each, error in columns) + " |"
    )
    print("|---" + "|--:" * len(columns) + "|")
    for method in METHODS[1:]:
        counts = [problem.steps_for(method, error) for problem, error in columns]
        print(f"| {method} | " + " | ".join(f"{n:,}" if n else "-" for n in counts) + " |")


if __name__ == "__main__":
    main()
