"""Every example that the engine runs, as an FMU of each version."""

import re

import numpy as np
import pytest
from fmpy.validation import validate_fmu

import pyretqss
from pyretqss.base.paths import MODELS
from pyretqss.running.sources import examples, load_model

PYTHON = [path for path in sorted(MODELS.glob("*.py")) if "Model(" in path.read_text("utf-8")]
RUNNABLE = list(examples().values())


@pytest.mark.parametrize("path", [*RUNNABLE, *PYTHON], ids=lambda path: path.name)
def test_an_example_is_valid_equals_its_run_and_repeats_from_a_saved_state(path, tmp_path, load):
    parameters = {"N": 3} if re.search(r"Integer N\b|\"N\"", path.read_text("utf-8")) else {}
    loaded = load_model(path, parameters)
    model = loaded.model
    start = model.experiment.start_time
    stop = start + (model.experiment.stop_time - start) / 4
    # These times are no instants of a model's own samples, where rounding would decide the row.
    run = pyretqss.run(
        loaded, parameters, stop=stop * 1.0001, interval=stop / 6.9, seed=3, threads=1
    )
    for version in (2, 3):
        target = tmp_path / f"{version}.fmu"
        pyretqss.export_fmu(loaded, target, parameters, fmi=version, seed=3)
        assert validate_fmu(str(target)) == []

        fmu = load(target).start(start=start, stop=run.time[-1])
        rows = [fmu.row(run.names)]
        for time in run.time[1:3]:
            fmu.advance(time)
            rows.append(fmu.row(run.names))
        saved = fmu.save()
        for time in run.time[3:]:
            fmu.advance(time)
            rows.append(fmu.row(run.names))
        scale = abs(run.values).max(axis=0)
        assert (abs(np.array(rows, float) - run.values) <= 1e-12 * scale).all()
        if version == 3 and len(run.particle_ids):
            np.testing.assert_allclose(fmu["world.positions"], run.positions[-1], rtol=1e-12)

        last = fmu.bits()
        assert fmu.resume(saved).trace(run.time[3:])[-1] == last
        assert load(target).resume(saved).trace(run.time[3:])[-1] == last
