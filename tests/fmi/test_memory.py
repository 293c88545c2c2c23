"""An FMU under the address and undefined-behaviour sanitizers.

The model and the FMU's own C are instrumented. Of the engine, which `make sanitize` covers, the
sanitizer sees the allocations and copies.
"""

import subprocess
from pathlib import Path

import fmpy
import pytest

from pyretqss.engines.compiled import translate
from pyretqss.fmi.export.binary import build_binary
from pyretqss.running.options import Options, make_settings
from pyretqss.running.sources import load_model

SANITIZE = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


@pytest.fixture(scope="module")
def instrumented(sources):
    model = load_model(sources / "fountain.py", {}).model
    return build_binary(translate(model, make_settings(model, Options()))[1], SANITIZE)


def test_instances_states_mistakes_and_a_hundred_loads_leave_nothing_behind(
    exported, instrumented, version, tmp_path
):
    options = {"record": ("drop[1:9].position",), "volume_properties": ("visits",)}
    folder = exported("fountain.py", version, **options).with_suffix("")
    headers, driver = Path(fmpy.__file__).parent / "c-code", tmp_path / "driver"
    source = Path(__file__).with_name("driver.c")
    subprocess.run(
        ["cc", *SANITIZE, f"-DFMI={version}", f"-I{headers}", source, "-o", driver], check=True
    )

    description = fmpy.read_model_description(folder)
    variables = {each.name: each for each in description.modelVariables}
    outputs = [name for name in variables if name.endswith("]") and name.startswith("drop")]
    outputs += [name for name in variables if name.endswith("].visits")]
    names = ["seed", "threads", "push", "poison", "passed", *outputs]
    resources = folder / "resources"
    arguments = [instrumented, resources.as_uri() if version == 2 else resources, description.guid]
    arguments += [str(variables[name].valueReference) for name in names]
    done = subprocess.run([driver, *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "sound\n", "")
