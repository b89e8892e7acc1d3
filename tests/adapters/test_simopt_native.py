"""Every model that comes with SimOpt, against a replication without the adapter."""

import numpy as np
import pytest
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.directory import model_directory

from rsb_adapters._isolation import borrowed_generators
from rsb_adapters.simopt import Simulator

SHORTER = {
    "AMUSEMENTPARK": {"time_open": 20.0},
    "CHESS": {"num_players": 100},
    "DUALSOURCING": {"n_days": 50},
    "IRONORE": {"n_days": 50},
    "NETWORK": {"n_messages": 50},
}


@pytest.mark.parametrize("name", sorted(model_directory))
def test_a_bundled_model_runs_as_it_does_natively(name, tmp_path, monkeypatch):
    (tmp_path / "workshop").mkdir()  # One model reads its data from there.
    np.save(tmp_path / "workshop" / "erm_data.npy", np.random.default_rng(1).random((20, 2)))
    monkeypatch.chdir(tmp_path)
    kind, factors, starts = model_directory[name], SHORTER.get(name, {}), []

    numpy_state = []

    class Noting(kind):
        def before_replicate(self, rngs):
            starts[:] = [rng.get_current_state() for rng in rngs]
            numpy_state[:] = np.random.get_state()  # noqa: NPY002
            super().before_replicate(rngs)

    adapted = Simulator(Noting, fixed=factors)({}, {}, np.random.default_rng(1))

    model = kind(factors)
    model.before_replicate([MRG32k3a(start) for start in starts])
    with borrowed_generators():  # The model that reads a file draws from NumPy's.
        np.random.set_state(tuple(numpy_state))  # noqa: NPY002
        responses, _ = model.replicate()
    means = {name: np.mean(response) for name, response in responses.items()}
    assert adapted == pytest.approx(means, rel=1e-12, nan_ok=True)
    assert len(set(starts)) == kind.n_rngs
