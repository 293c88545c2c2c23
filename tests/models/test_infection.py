import numpy as np
import pytest

import pyretqss
from pyretqss.base.paths import MODELS

PERIOD, STEPS = 0.01, 800


@pytest.fixture(scope="module")
def day():
    names = ["position", "dose", "onset", "resistance"]
    return pyretqss.run(
        "Infection",
        interval=PERIOD / 2,
        record=[*(f"person.{name}" for name in names), "infected", "airborne"],
        volume_properties=["concentration"],
        crossings=True,
    )


@pytest.fixture(scope="module")
def floor():
    return pyretqss.Mesh.read(MODELS / "rooms.vtk")


def is_open(first, second):
    """Between neighbouring cells (i, j): within a room or the corridor, or through a door."""
    rooms = [("corridor",) if j == 3 else (i // 3, j > 3) for i, j in (first, second)]
    return rooms[0] == rooms[1] or (first[0] == second[0] and first[0] % 3 == 1)


@pytest.fixture(scope="module")
def air(day, floor):
    """The concentrations after each update, from where the infectious were halfway to it."""
    cells = list(np.ndindex(12, 7))
    links = np.array(
        [[np.abs(np.subtract(a, b)).sum() == 1 and is_open(a, b) for b in cells] for a in cells]
    )
    mixing = np.eye(84) + 30 * PERIOD * 6 / 12 * (links - np.diag(links.sum(1)))
    kept = np.exp(-PERIOD * floor.volume_properties["airChanges"])
    rows = [np.zeros(84)]
    for step in range(STEPS):
        sources = day["person.position"][2 * step + 1][
            day["person.onset"][-1] <= (step + 0.5) * PERIOD
        ]
        exhaled = 200 * PERIOD / 12 * np.bincount(floor.locate(sources) - 1, minlength=84)
        rows.append(kept * (mixing @ rows[-1] + exhaled))
    return np.array(rows)


def test_the_air_follows_numpy(day, air):
    assert day.volume_properties["concentration"][1::2] == pytest.approx(air[:-1], abs=1e-10)
    assert day["airborne"][1::2] == pytest.approx(12 * air[:-1].sum(1))


def test_people_are_infected_when_the_air_on_their_path_has_given_them_their_dose(day, air, floor):
    for person in range(40):
        own = day.crossings[day.crossings["particle"] == person + 1]
        volumes = np.r_[floor.locate(day["person.position"][0, [person]]), own["to_volume"]]
        times = np.union1d(own["time"], PERIOD * np.arange(STEPS + 1))
        middles = (times[1:] + times[:-1]) / 2
        visited = volumes[np.searchsorted(own["time"], middles)]
        breathed = air[np.minimum(middles // PERIOD, STEPS).astype(int), visited - 1]
        doses = np.r_[0, np.cumsum(0.5 * breathed * np.diff(times))]
        assert day["person.dose"][-1, person] == pytest.approx(doses[-1], abs=1e-9)
        onset = np.interp(day["person.resistance"][-1, person], doses, times + 3, right=1e20)
        assert day["person.onset"][-1, person] == pytest.approx(onset if person else 0)
    assert 5 < day["infected"][-1] == (day["person.onset"][-1] < 1e20).sum() < 40


def test_people_change_rooms_only_by_the_doors(day):
    cells = (day["person.position"][..., :2] // 2).astype(int)
    steps = np.stack([cells[:-1], cells[1:]], axis=2).reshape(-1, 2, 2)
    steps = np.unique(steps[np.abs(steps[:, 1] - steps[:, 0]).sum(1) == 1], axis=0)
    assert len(steps) > 150 and all(is_open(*step) for step in steps)
    assert day.statistics["lost"] == day.statistics["outside"] == 0


def test_one_sealed_room_follows_the_wells_riley_formula(tmp_path):
    room = pyretqss.Mesh.box(1, (10, 10, 3))
    room.volume_properties["airChanges"] = [0]
    room.face_properties["wall"] = np.ones(6)
    room.save(tmp_path / "room.vtk")
    parameters = {"mesh": tmp_path / "room.vtk", "N": 4001, "latency": 9}
    result = pyretqss.run("Infection", parameters, stop=2, interval=2)
    dose = 0.5 * 200 / 300 * 2**2 / 2
    assert result["person.dose"][-1] == pytest.approx(dose, rel=0.006)
    assert (result["infected"][-1] - 1) / 4000 == pytest.approx(1 - np.exp(-dose), abs=0.025)


def test_a_period_that_is_too_long_for_the_mixing_is_refused():
    with pytest.raises(pyretqss.PyretqssError, match="Shorten the period"):
        pyretqss.run("Infection", {"period": 0.1})
