"""Fits that the release of format 2 pickled, made from synthetic data."""

import pickle
from pathlib import Path

PICKLE = Path(__file__).parents[1] / "fixtures/v2/inputs.pickle"


def test_released_fits_and_errors_load_work_and_pickle_again():
    old = pickle.loads(pickle.dumps(pickle.loads(PICKLE.read_bytes())))
    assert "Censored: " in str(old["fits"])
    assert [each.name for each in old["fits"].resample(3, seed=1)] == ["gamma"] * 3
    assert "3 resamples of 40 values" in str(old["resamples"])
    assert old["error"].closest().best_fit.name == "gamma"
