"""FanChamber as a block under omc, with a controller of standard blocks, beside `pyretqss cosim`.

python -m benchmarks.blocks [--grains N] [--stop T] [--repeats K]

It needs the Modelica Standard Library in OpenModelica. Both times are those of a whole process.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pyretqss
from benchmarks.harness import agree, best_of, report
from pyretqss.openmodelica.compiler import errors_in, find_omc, quoted, run_script, version_of

LOOP = """
model Loop
  FanChamberBlock.FanChamber chamber(N = {grains});
  Modelica.Blocks.Math.IntegerToReal count;
  Modelica.Blocks.Math.Feedback excess;
  Modelica.Blocks.Sources.Constant target(k = {target});
  Modelica.Blocks.Continuous.Integrator controller(k = 1 / {target});
equation
  connect(chamber.count, count.u);
  connect(count.y, excess.u1);
  connect(target.y, excess.u2);
  connect(excess.y, controller.u);
  connect(controller.y, chamber.fan);
  annotation(experiment(StopTime = {stop}, Interval = 0.02));
end Loop;
"""


def build(folder: Path, grains: int, stop: float) -> None:
    target = 0.12 * grains
    pyretqss.export_fmu("FanChamber", folder / "FanChamber.fmu", {"N": grains}, record=())
    pyretqss.export_fmu("FanController", folder / "FanController.fmu", {"target": target})
    statements = [
        "loadModel(Modelica)",
        f"loadFile({quoted(pyretqss.export_block('FanChamber', folder))})",
        f"loadString({quoted(LOOP.format(grains=grains, target=target, stop=stop))})",
        'buildModel(Loop, outputFormat = "csv", variableFilter = "chamber.count|controller.y")',
    ]
    began = time.perf_counter()
    if errors := errors_in(run_script(statements, folder)):
        raise SystemExit("\n".join(errors))
    print(f"  omc builds the model in {time.perf_counter() - began:.1f} s")


def compare(folder: Path, stop: float, repeats: int) -> None:
    def timed(*command: str) -> float:
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - began

    cosim = ("cosim", "FanLoop", "--order", "jacobi", "--stop", str(stop), "-o", "cosim.csv")
    seconds = best_of(
        repeats,
        {
            "block": lambda: timed("./Loop"),
            "cosim": lambda: timed(sys.executable, "-m", "pyretqss", *cosim),
        },
    )
    ours = np.genfromtxt(folder / "Loop_res.csv", delimiter=",", names=True)
    ours = ours[np.append(np.diff(ours["time"]) > 1e-9, True)]  # after each sample
    theirs = np.genfromtxt(folder / "cosim.csv", delimiter=",", names=True)
    agree(np.array_equal(ours["chambercount"], theirs["chambercount"]), "the counts")
    agree(np.allclose(ours["controllery"], theirs["controllerfan"], 0, 1e-9), "the fan's speeds")
    print("  the same counts, in {block:.2f} s and {cosim:.2f} s".format(**seconds))
    report("the block under omc / cosim", seconds["block"] / seconds["cosim"], at_most=1.2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grains", type=int, default=100_000)
    parser.add_argument("--stop", type=float, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if not (omc := find_omc()):
        print("Skipped: OpenModelica's omc is not installed.")
        return
    print(f"{version_of(omc)}, {options.grains:,} grains to time {options.stop:g}")
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder), options.grains, options.stop)
        compare(Path(folder), options.stop, options.repeats)


if __name__ == "__main__":
    main()
