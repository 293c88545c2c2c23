"""The functions of the interface, one by one."""

import ctypes
import math
import re
import shutil
import subprocess
from pathlib import Path

import fmpy
import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from pyretqss.base.paths import INCLUDE_FOLDERS
from pyretqss.fmi.export.binary import SOURCES
from tests.fmi.importer import Instance

WARNING, DISCARD, ERROR = 1, 2, 3
HEADERS = Path(fmpy.__file__).parent / "c-code"


def refused(instance, call, message):
    with pytest.raises(FMICallException) as caught:
        call()
    status, category, line = instance.lines[-1]
    assert (caught.value.status, status, category) == (ERROR, ERROR, "logStatusError")
    assert line.startswith(f"{caught.value.function}: ") and message in line


def test_the_adapters_match_the_standards_headers(exported, version):
    header = HEADERS / f"fmi{version}Functions.h"
    (source,) = (path for path in SOURCES if path.stem == f"fmi{version}")
    includes = [f"-I{folder}" for folder in INCLUDE_FOLDERS]
    subprocess.run(["cc", "-fsyntax-only", "-include", header, *includes, source], check=True)

    names = set(re.findall(rf"TYPE +(fmi{version}\w+);", header.read_text()))
    if version == 2:  # the standard asks for those of model exchange only if the FMU offers it
        names -= {
            name for name in names if hasattr(fmi2.FMU2Model, name) > hasattr(fmi2.FMU2Slave, name)
        }
    (binary,) = exported("Panel.mo", version).with_suffix("").glob("binaries/*/*")
    library = ctypes.CDLL(str(binary))
    assert len(names) > 30 and [name for name in names if not hasattr(library, name)] == []


def test_an_input_takes_effect_at_its_instant(panel):
    fmu = panel().start()
    fmu.advance(0.3)
    fmu["u"], fmu["flag"] = -2, True
    fmu.advance(1.0)
    assert fmu["x"] == pytest.approx(0.5 + 2 * (0.3 - 2 * 0.7), abs=1e-15)
    assert (fmu["raisedAt"], fmu["first"]) == (0.3, 1)


def test_inputs_of_one_instant_change_together(panel):
    fmu = panel().start()
    fmu.advance(0.2)
    fmu["pair[1]"], fmu["u"] = 5, 5
    fmu.advance(0.4)
    fmu["u"], fmu["pair[1]"] = 0, 0
    fmu.advance(0.45)
    assert fmu["overtakes"] == 0
    fmu["pair[1]"] = 1
    assert fmu["overtakes"] == 1


def test_every_type_passes_both_ways(panel):
    fmu = panel().start({"gain": 3, "isOn": True, "label": "né", "x": 2, "gear": 2})
    assert fmu.row(["twice", "x", "shown", "label"]) == [6, 2, 2, "né"]
    fmu["u"], fmu["pair[2]"], fmu["k"], fmu["flag"], fmu["gear"] = 2, 1, -4, True, 3
    assert fmu.row(["y", "big", "lit", "shown", "title"]) == [12.5, 16, True, 3, "né!"]


def test_initialization_follows_each_new_value_and_repeating_it_changes_nothing(panel):
    fmu = panel().enter(start=0.0)
    assert fmu.row(["first", "y"]) == [1, 4]
    fmu["u"], fmu["gain"], fmu["pyretqss.seed"] = 3, 5, 9
    assert fmu.row(["first", "y"]) == [3, 30]
    fmu["u"], fmu["gain"], fmu["pyretqss.seed"] = 1, 2, 0
    fmu.bits()
    fmu.fmu.exitInitializationMode()
    assert fmu.trace([0.4, 1.2]) == panel().start().trace([0.4, 1.2])


def test_a_step_that_lands_on_a_face_makes_one_crossing(panel):
    fmu = panel().start()
    counts = [(fmu.advance(0.25 * k), fmu["crossings"])[1] for k in range(1, 8)]
    assert counts == [0, 0, 0, 1, 1, 1, 1] and fmu["dot.position[1]"] == 1.75


def test_the_start_time_is_the_importers(panel):
    fmu = panel().start(start=100.0, stop=101.0)
    for _ in range(10):  # the sum passes the stop time by rounding, or falls short of it
        fmu.advance(fmu.time + 0.1)
    assert fmu["time"] == 101 and fmu["x"] == pytest.approx(2.5)


def test_a_reset_brings_back_the_defaults(panel):
    fmu, fresh = panel().start({"gain": 9, "label": "b", "pyretqss.seed": 4}), panel().start()
    fmu["u"] = 7
    fmu.advance(1)
    fmu.fmu.terminate()
    fmu.fmu.reset()
    assert fmu.start().trace([0.5, 1]) == fresh.trace([0.5, 1]) and fmu["label"] == "50% of #1"


def test_instances_share_nothing(exported, load, version):
    target, times = exported("Crowd.mo", version), [0.5, 1, 2, 3]
    alone = [load(target).start({"seed": seed}).trace(times) for seed in (1, 2)]
    both = [load(target).start({"seed": seed}) for seed in (1, 2)]
    turns = [[fmu.trace([time])[0] for fmu in both] for time in times]
    assert [list(each) for each in zip(*turns, strict=True)] == alone and alone[0] != alone[1]


def test_fmi_2_discards_the_step_in_which_the_model_ends(exported, load):
    fmu = load(exported("Panel.mo", 2), loggingOn=True).start({"limit": 1.5})
    assert not fmu.fmu.getBooleanStatus(fmi2.fmi2Terminated)
    with pytest.raises(FMICallException) as caught:
        fmu.advance(1)
    assert caught.value.status == DISCARD and "x is at its limit" in fmu.lines[-1][2]
    assert fmu.fmu.getBooleanStatus(fmi2.fmi2Terminated)
    assert fmu.fmu.getRealStatus(fmi2.fmi2LastSuccessfulTime) == fmu["time"] == pytest.approx(0.5)
    with pytest.raises(FMICallException) as caught:
        fmu.fmu.getStatus(fmi2.fmi2DoStepStatus)
    assert caught.value.status == DISCARD
    fmu.fmu.terminate()
    assert fmu["x"] == pytest.approx(1.5)


@pytest.mark.parametrize("is_allowed", [False, True])
def test_fmi_3_returns_early_if_it_may(exported, load, is_allowed):
    fmu = load(exported("Panel.mo", 3), earlyReturnAllowed=is_allowed).start({"limit": 1.5})
    assert fmu.advance(0.25) == (False, False, False, 0.25)
    assert fmu.advance(1) == (False, True, is_allowed, pytest.approx(0.5))
    assert fmu["x"] == pytest.approx(1.5)
    refused(fmu, lambda: fmu.fmu.doStep(0.5, 1), "after the model has ended the run")


def real(fmu, verb):
    return getattr(fmu.fmu, verb + ("Float64" if fmu.is_third else "Real"))


def reference(fmu, name):
    return fmu.variables[name].valueReference


MISTAKES = {
    "instantiated": [
        (lambda f: f.advance(1), "not allowed before initialization mode"),
        (lambda f: f.fmu.exitInitializationMode(), "not allowed before"),
        (lambda f: f.fmu.terminate(), "not allowed before"),
        (lambda f: f["y"], "before"),
        (lambda f: f.enter(start=2.0, stop=1.0), "cannot run from time 2 to time 1"),
        (lambda f: f.enter(tolerance=-1.0), "tolerance cannot be -1"),
        (lambda f: f.start({"n": 3}), "n was fixed when the FMU was exported"),
        (lambda f: f.start({"twice": 3}), "twice cannot be set"),
        (lambda f: f.start({"time": 3}), "time cannot be set"),
        (lambda f: f.start({"threads": 0}), "threads takes 1 to 1024, not 0"),
        (lambda f: f.start({"label": None}), "label cannot be NULL"),
        (lambda f: f.fmu.setDebugLogging(True, ["logAll"]), 'no log category "logAll"'),
    ],
    "initializing": [
        (lambda f: f.advance(1), "not allowed in initialization mode"),
        (lambda f: f.enter(), "not allowed in initialization mode"),
        (lambda f: f.fmu.terminate(), "not allowed in initialization mode"),
    ],
    "stepping": [
        (lambda f: f.enter(), "not allowed in step mode"),
        (lambda f: f.fmu.exitInitializationMode(), "not allowed in step mode"),
        (lambda f: f.__setitem__("gain", 1), "gain can be set only until initialization ends"),
        (lambda f: f.__setitem__("x", 1), "x can be set only until"),
        (lambda f: f.__setitem__("u", math.nan), "u cannot be nan"),
        (lambda f: f.__setitem__("gear", 4), "gear takes 1 to 3, not 4"),
        (lambda f: (f.__setitem__("k", 10**5), f["big"]), "an Integer cannot hold"),
        (lambda f: real(f, "get")([9999]), "no variable has the value reference 9999"),
        (lambda f: real(f, "get")([0, 2**32 - 1]), "value reference 4294967295"),
        (lambda f: real(f, "set")([9999], [1]), "no variable has the value reference"),
        (lambda f: real(f, "get")([reference(f, "k")]), "is k, which has another type"),
        (lambda f: f.fmu.doStep(0, 0), "cannot take a step of 0"),
        (lambda f: f.fmu.doStep(0, -1), "cannot take a step of -1"),
        (lambda f: f.fmu.doStep(0, math.nan), "cannot take a step of nan"),
        (lambda f: f.fmu.doStep(0.5, 0.1), "starts at time 0.5, but the FMU is at time 0"),
        (lambda f: f.fmu.doStep(0, 2.5), "after the stop time 2"),
        (lambda f: f.fmu.getDirectionalDerivative([1], [1], [1.0]), "not supported"),
    ],
    "terminated": [
        (lambda f: f.advance(1), "not allowed after termination"),
        (lambda f: f.__setitem__("u", 1), "not allowed after termination"),
        (lambda f: f.fmu.terminate(), "not allowed after termination"),
    ],
}


@pytest.mark.parametrize("phase", MISTAKES)
def test_a_mistake_gives_an_error_and_a_line_and_a_reset_mends_it(panel, phase):
    fmu = panel()
    for mistake, message in MISTAKES[phase]:
        if phase != "instantiated":
            fmu.enter(stop=2.0)
        if phase in ("stepping", "terminated"):
            fmu.fmu.exitInitializationMode()
        if phase == "terminated":
            fmu.fmu.terminate()
        refused(fmu, lambda mistake=mistake: mistake(fmu), message)
        refused(fmu, lambda: fmu.fmu.doStep(0, 1), "not allowed after an error")
        fmu.fmu.reset()
    assert fmu.start().trace([1]) == panel().start().trace([1])


def test_fmi_3_checks_the_number_of_values(exported, load):
    fmu = load(exported("Panel.mo", 3))
    assert fmu.row(["gain", "x", "u", "n"]) == [2, 0.5, 1, 2]  # start values, before all else
    positions = [reference(fmu.start(), "world.positions")]
    assert fmu.fmu.getFloat64([0, *positions, 0], 5) == [0, 0, 0.5, 0.5, 0]
    assert fmu.fmu.getFloat32([]) == []
    refused(fmu, lambda: fmu.fmu.getFloat64(positions, 2), "more values than the 2 given")
    refused(fmu, lambda: fmu.fmu.getFloat64(positions, 4), "have 3 values, not 4")
    refused(fmu, lambda: fmu.fmu.getFloat32([0]), "another type")


def test_the_models_messages_reach_the_log_as_they_are(panel):
    fmu = panel().start({"label": "100%s #r1#"})
    fmu["u"] = 200
    fmu.advance(0.5)
    assert fmu.lines[-1][:2] == (WARNING, "logStatusWarning") and "u is high" in fmu.lines[-1][2]
    fmu["u"] = -200
    refused(fmu, lambda: fmu.advance(1), "at time 0.5: ")
    assert "Panel.mo:" in fmu.lines[-1][2] and "100%s ##r1## is too low" in fmu.lines[-1][2]

    fmu.lines.clear()
    fmu.fmu.setDebugLogging(False, ["logStatusError"])
    with pytest.raises(FMICallException):
        fmu.advance(2)
    assert fmu.lines == []


@pytest.mark.parametrize(
    ("options", "damage", "message"),
    [
        ({"guid": "{other}"}, None, 'is "{other}", but that of this FMU is'),
        ({"name": " "}, None, "needs a name"),
        ({}, lambda path: path.unlink(), "Unpack the whole FMU"),
        ({}, lambda path: path.write_bytes(path.read_bytes()[:-8]), "manifest is damaged"),
        ({}, lambda path: path.write_bytes(b""), "manifest is damaged"),
    ],
)
def test_instantiation_says_why_it_fails(exported, version, tmp_path, options, damage, message):
    folder = shutil.copytree(exported("Panel.mo", version).with_suffix(""), tmp_path / "copy")
    if damage:
        damage(folder / "resources" / "manifest")
    fmu = Instance(folder, **options)
    with pytest.raises(Exception, match="Failed to instantiate"):
        fmu.instantiate()
    assert message in fmu.lines[-1][2]


def test_event_mode_is_refused(exported):
    fmu = Instance(exported("Panel.mo", 3).with_suffix(""), eventModeUsed=True)
    with pytest.raises(Exception, match="Failed to instantiate"):
        fmu.instantiate()
    assert "no event mode" in fmu.lines[-1][2]


@pytest.mark.parametrize("form", ["file:{}", "file://{}/", "file://localhost{}", "{}", None])
def test_fmi_2_takes_every_form_of_location(exported, tmp_path, form):
    folder = exported("Panel.mo", 2).with_suffix("")
    moved = tmp_path / "a b"
    shutil.copytree(folder, moved)
    if form:  # so that the folder beside the binaries cannot stand in
        (moved / "resources").rename(moved / "c d")
    fmu = Instance(moved)
    location = form and form.format(moved / "c d").replace(" ", "%20").encode()
    callbacks = ctypes.byref(fmi2.fmi2CallbackFunctions())
    guid = fmu.description.guid.encode()
    fmu.fmu.component = fmu.fmu.fmi2Instantiate(b"a", 1, guid, location, callbacks, 0, 0)
    fmu.start().advance(1.25)
    assert fmu["crossings"] == 1
    fmu.fmu.freeInstance()
