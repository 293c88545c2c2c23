import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import pyretqss
from pyretqss import Mesh, PyretqssError

VISCOSITY, AIR, THERMAL = 1.81e-5, 1.204, 1.380649e-23 * 293


def relaxation(diameter, density):
    knudsen = 2 * 65.2e-9 / diameter
    slip = 1 + knudsen * (1.257 + 0.4 * np.exp(-1.1 / knudsen))
    return density * diameter**2 * slip / (18 * VISCOSITY)


def box(cells, size, flow=(0, 0, 0), **fields):
    mesh = Mesh.box(cells, size)
    for key, values in {"U": lambda x: 0 * x + flow, **fields}.items():
        mesh.vertex_properties[key] = values(mesh.points)
    return mesh


def test_spheres_fall_through_a_wind_as_schiller_and_naumann_have_it():
    diameters = np.array([3e-6, 3e-5, 3e-4, 6e-3])
    model = pyretqss.Model("Fall", stop=1, interval=1)
    model.world(box((1, 1, 1), 10, (0.5, 0, 0)))
    dust = model.particles("dust", len(diameters), position=[1, 1, 9])
    dust.carried_by("U", diameter=diameters, density=1000, gravity=(0, 0, -9.81))
    result = pyretqss.run(model, rtol=1e-4)

    def slopes(_, state, diameter):
        slip = np.array([0.5, 0, 0]) - state[3:]
        reynolds = AIR * np.linalg.norm(slip) * diameter / VISCOSITY
        factor = 1 + 0.15 * reynolds**0.687 if reynolds < 1000 else 0.44 * reynolds / 24
        weight = np.array([0, 0, -9.81 * (1 - AIR / 1000)])
        return [*state[3:], *(slip * factor / relaxation(diameter, 1000) + weight)]

    for diameter, position in zip(diameters, result.positions[-1], strict=True):
        exact = solve_ivp(
            slopes, (0, 1), np.zeros(6), "LSODA", args=(diameter,), rtol=1e-9, atol=1e-13
        )
        assert_allclose(position - [1, 1, 9], exact.y[:3, -1], rtol=1e-3)


@pytest.fixture(scope="module")
def smoke():
    model = pyretqss.Model("Smoke")
    model.world(box((1, 1, 1), 1))
    dust = model.particles("dust")
    dust.source(at=[0.5, 0.5, 0.5], count=2000)
    dust.carried_by("U", diameter=1e-6, density=1000, spread=1, brownian=True)
    return model


@pytest.mark.parametrize("times", [0.5, 3, 1e5])
def test_brownian_spreading_is_ballistic_at_first_and_then_diffusive(smoke, times):
    tau = relaxation(1e-6, 1000)
    stop = times * tau
    options = {"stop": stop, "interval": stop, "record": "dust.position"}
    result = pyretqss.run(smoke, {"dust_step": stop / 5}, **options)
    diffusivity = THERMAL * tau / (1000 * np.pi / 6 * 1e-18)
    expected = 2 * diffusivity * tau * (times - 1 + np.exp(-times))
    assert np.square(result.positions[-1] - 0.5).mean() == pytest.approx(expected, rel=0.06)


def test_diameters_are_log_normal(smoke):
    result = pyretqss.run(smoke, {"dust_spread": 2}, stop=0, record="dust.diameter")
    logarithms = np.log(result["dust.diameter"][0] / 1e-6)
    assert (logarithms.mean(), logarithms.std()) == pytest.approx((0, np.log(2)), abs=0.05)


def test_diffusion_empties_a_slab_at_its_exact_rate():
    model = pyretqss.Model("Slab", stop=0.1, interval=0.1)
    world = model.world(box((1, 1, 1), 1))
    dye = model.particles("dye", walls="periodic")
    dye.source(within="", count=6000)
    dye.carried_by("U", diffusivity=1, step=0.005)

    @model.on_start
    def coat():
        world.geometry.set_walls_facing([[1, 0, 0], [-1, 0, 0]], "absorb")

    odd = np.pi * np.arange(1, 20, 2)
    expected = np.sum(8 / odd**2 * np.exp(-(odd**2) * 0.1))
    inside = pyretqss.run(model).statistics["fates"]["inside"]
    assert inside / 6000 == pytest.approx(expected, abs=0.018)


def test_nothing_diffuses_out_through_an_inlet():
    mesh = box((4, 1, 1), (1, 100, 100), (1, 0, 0))
    mesh.face_properties["inlet"] = np.where(mesh.face_centroids[:, 0] == 0, 1, np.nan)
    model = pyretqss.Model("Dye", stop=20, interval=20)
    model.world(mesh)
    dye = model.particles("dye")
    dye.source(on="inlet", count=1000, flux="U")
    dye.carried_by("U", diffusivity=0.05, step=0.02)
    fates = pyretqss.run(model).fates
    assert fates.counts["inlet"] == fates.counts["inside"] == 0
    assert fates.residence.mean() == pytest.approx(0.95, abs=0.04)


def test_turbulence_spreads_tracers_as_taylor_has_it():
    model = pyretqss.Model("Taylor", stop=3, interval=0.5)
    ones = {"k": lambda x: 1.5 + 0 * x[:, 0], "epsilon": lambda x: 0.225 + 0 * x[:, 0]}
    model.world(box((1, 1, 1), 100, **ones))
    dye = model.particles("dye", 2000, position=[50, 50, 50])
    dye.carried_by("U", turbulence=("k", "epsilon"), step=1)
    result = pyretqss.run(model)
    expected = 2 * (result.time - 1 + np.exp(-result.time))
    assert_allclose(np.square(result.positions - 50).mean(axis=(1, 2)), expected, rtol=0.06)


def test_uneven_turbulence_keeps_tracers_well_mixed_and_off_the_walls():
    model = pyretqss.Model("Mixed", stop=6, interval=0.5)
    fields = {"k": lambda x: 0.1 + 1.4 * x[:, 0], "omega": lambda x: 10 + 0 * x[:, 0]}
    model.world(box((2, 1, 1), 1, **fields))
    dye = model.particles("dye")
    dye.source(within="", count=1000)
    dye.carried_by("U", turbulence=("k", "omega"))
    result = pyretqss.run(model, record="dye.position")
    assert result.statistics["fates"]["inside"] == 1000
    shares = np.histogram(result.positions[4:, :, 0], 4, (0, 1))[0] / 9000
    assert_allclose(shares, 0.25, atol=0.02)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"diameter": 1e-6}, "need a density"),
        ({"diameter": -1, "density": 1}, "diameter must be a finite number above 0"),
        ({"diameter": 1, "density": 1, "spread": 0.5}, "at least 1, not 0.5"),
        ({"gravity": (0, 0, 1)}, "give a diameter"),
        ({"brownian": True}, "Give a diameter"),
        ({"turbulence": "k"}, "names two fields"),
    ],
)
def test_particles_that_make_no_sense_are_refused(arguments, cause):
    model = pyretqss.Model("Wrong")
    model.world()
    with pytest.raises(PyretqssError, match=rf"test_carried.py:\d+: .*{cause}"):
        model.particles("dust").carried_by("U", **arguments)
