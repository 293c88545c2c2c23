"""Results on their way to a disk that others write to, or that is full."""

import resource

import numpy as np
import pytest

from pyretqss import Result
from pyretqss.results.layout import Layout, Outcome, Rows, Series
from pyretqss.results.output import Output


@pytest.mark.parametrize("suffix", [".npz", ".csv", ".pvd"])
def test_two_runs_write_one_name_at_once(tmp_path, suffix):
    layout, path = Layout((Series("x", (), (), None, "", ""),)), tmp_path / f"a{suffix}"
    outputs = [Output(path), Output(path)]
    for output in outputs:
        output.begin(layout, False)
    for count, output in enumerate(outputs, 2):
        output.write(
            Rows(np.arange(count) / 1, np.full((count, 1), count / 1), np.zeros((count, 0), bool))
        )
    for count, output in enumerate(outputs, 2):
        assert output.finish(Outcome()) == path
        if suffix == ".npz":
            assert Result.load(path)["x"].tolist() == [count] * count
        elif suffix == ".csv":
            assert path.read_text().count(f",{count}.0") == count
        else:
            assert len([*tmp_path.glob("a_pvd/*")]) == path.read_text().count("<DataSet") == count
    assert not [*tmp_path.glob("*partial*")]


@pytest.mark.parametrize(("suffix", "room"), [(".npz", 300), (".npz", 100_000), (".csv", 100_000)])
def test_a_full_disk_is_one_error(cli, data, suffix, room):
    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    arguments = (
        "run",
        data / "Lines.mo",
        "--backend",
        "python",
        "--interval",
        5e-4,
        "-o",
        f"a{suffix}",
    )
    done = cli(*arguments, status=1, preexec_fn=cap)
    assert done.stderr == f"error: Cannot write a{suffix}: File too large.\n"
