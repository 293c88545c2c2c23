"""An FMU under the address and undefined-behaviour sanitizers.

The model and the FMU's own C are instrumented. Of the engine, which `make sanitize` covers, the
sanitizer sees the allocations and copies.
"""

import subprocess
from pathlib import Path

import fmpy

import pyretqss
from pyretqss.fmi.export import assembly
from pyretqss.fmi.export.binary import build_binary

SANITIZE = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def test_instances_states_mistakes_and_a_hundred_loads_leave_nothing_behind(
    sources, version, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        assembly, "binary_files", lambda code, *_: {"model.so": build_binary(code, SANITIZE)}
    )
    options = {"record": ("drop[1:9].position",), "volume_properties": ("visits",)}
    fmu = pyretqss.export_fmu(sources / "fountain.py", tmp_path / "a.fmu", fmi=version, **options)
    folder = Path(fmpy.extract(fmu, tmp_path / "a"))
    instrumented = folder / "model.so"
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
