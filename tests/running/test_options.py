import pytest

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.running.options import Options, make_settings, method_named, sample_times


def settings(experiment=None, is_classic=False, **options):
    model = ir.Model(
        "M", (), (), is_sequential=is_classic, experiment=experiment or ir.Experiment()
    )
    return make_settings(model, Options(**options))


def test_the_user_comes_before_the_model_and_the_model_before_the_defaults():
    own = ir.Experiment(1, 5, method="LIQSS", relative_tolerance=(0.1, 0.2))
    assert (settings().method, settings().stop_time) == ("auto", 1)
    assert (settings(own).method, settings(own).stop_time) == ("LIQSS1", 5)
    assert settings(own).relative_tolerance == (0.1, 0.2)
    chosen = settings(own, method="qss3", stop=2, rtol=0.5)
    assert (chosen.method, chosen.stop_time, chosen.relative_tolerance) == ("QSS3", 2, (0.5,))


def test_one_tolerance_serves_as_both_unless_the_absolute_one_is_given():
    assert settings().absolute_tolerance == (1e-6,)
    assert settings(rtol=1e-9).absolute_tolerance == (1e-9,)
    assert settings(rtol=0).absolute_tolerance == (1e-6,)
    assert settings(rtol=1e-9).scales_absolute
    given = settings(ir.Experiment(absolute_tolerance=(1e-3,)), rtol=1e-9)
    assert (given.absolute_tolerance, given.scales_absolute) == ((1e-3,), False)


def test_method_names_are_free_in_case():
    names = [method_named(name) for name in ("qss", "LIQSS", "cheqss3")]
    assert names == ["QSS1", "LIQSS1", "CheQSS3"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "DASSL"}, "The methods are auto, QSS1"),
        ({"rtol": -1}, "rtol must not be negative"),
        ({"atol": 0}, "atol must be above 0"),
        ({"interval": -1}, "interval must be above 0"),
        ({"stop": float("nan")}, "stop must be a finite number"),
        ({"stop": -1}, "before the start time"),
        ({"seed": -1}, "seed must be a whole number from 0"),
        ({"threads": 0}, "threads must be a whole number from 1"),
        ({"per_change": True, "interval": 1}, "not both"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ModelError, match=message):
        settings(**options)


@pytest.mark.parametrize(
    ("start", "stop", "interval", "count"),
    [
        (0, 7, None, 500),
        (0, 1, 0.3, 4),
        (0, 2.1, 0.3, 7),
        (0, 0.7, 0.1, 7),
        (1, 2, 5, 1),
        (1, 1, None, 1),
    ],
)
def test_rows_rise_to_the_stop_time_and_have_it_once(start, stop, interval, count):
    times = list(sample_times(start, stop, interval))
    assert len(times) == count and times[-1] == stop and times == sorted(set(times))


def test_an_absurd_interval_is_refused_before_the_run():
    with pytest.raises(ModelError, match="Raise it"):
        sample_times(0, 1, 1e-300)
