from numpy.testing import assert_allclose

from tests.queries.test_field_sources import MODELICA, RATES, exact, frame, write_series


def test_tracers_follow_a_time_series(in_omc, tmp_path):
    write_series(tmp_path, map(frame, RATES))
    (tmp_path / "Stirred.mo").write_text(MODELICA)
    result = in_omc(tmp_path / "Stirred.mo", interval=0.25)
    assert_allclose(result.positions, exact(result.time), atol=1e-5)
