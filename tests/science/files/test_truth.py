from pathlib import Path

import numpy as np
import pytest

from rtscan.errors import RtscanError
from rtscan.files.truth import read_truth, truth_beside, write_truth
from rtscan.simulation.truth import Truth

ARRAYS = {
    "mups": np.ones((1, 3, 5), "f4"),
    "inside": np.eye(1, 3, dtype=bool),
    "firings": np.array([[0, 0.5]]),
}


@pytest.mark.parametrize("ending", [".npz", ".mat"])
@pytest.mark.parametrize("units", [0, 1])
def test_round_trip(tmp_path, ending, units):
    arrays = {name: values[:units] for name, values in ARRAYS.items()}
    write_truth(tmp_path / f"a{ending}", Truth(**arrays))
    truth = read_truth(tmp_path / f"a{ending}")
    assert all(np.array_equal(getattr(truth, name), values) for name, values in arrays.items())


@pytest.mark.parametrize("fault", [{"inside": np.ones((3, 1))}, {"firings": [[1, 0.5]]}, {"mups": 1}])
def test_arrays_that_do_not_fit_are_refused(tmp_path, fault):
    np.savez(tmp_path / "a.npz", **ARRAYS | fault)
    with pytest.raises(RtscanError, match="do not fit"):
        read_truth(tmp_path / "a.npz")


def test_only_the_last_part_of_the_name_changes():
    assert truth_beside(Path("a.scan.b/c.1.scan.npz")) == Path("a.scan.b/c.1.truth.npz")
    assert truth_beside(Path("record.hea")) is None
