"""A search on a budget runs no more than that, whatever the workers."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.runner.unstable import budget_search, queue


@pytest.fixture(scope="module")
def expected():
    study = budget_search()
    study.optimize(queue)
    return list(study.observations())


class Queued(ThreadPoolExecutor):
    """Tasks wait longer than they work, which makes the loop want to fill them up."""

    def submit(self, function, /, *arguments):
        return super().submit(lambda: time.sleep(0.06) or function(*arguments))


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, Queued])
def test_idle_workers_and_resuming_cost_no_further_runs(kind, expected, tmp_path):
    calls = []

    def simulate(*arguments):
        calls.append(time.sleep(0.005))
        return queue(*arguments)

    with kind(8) as executor:
        for limit in (10, None, None):
            with budget_search(storage=tmp_path / "study.db") as study:
                study.optimize(simulate, executor=executor, max_replications=limit)
                observations = list(study.observations())
    assert len(calls) == 24
    assert observations == expected


def test_the_bar_shows_the_budget_and_the_leader(expected, capsys):
    study = budget_search()
    result = study.optimize(queue, n_jobs=2, progress=True)
    assert list(study.observations()) == expected
    last = capsys.readouterr().err.split("\r")[-1]
    assert "24/24" in last
    assert f"leader {result.best_name}" in last
    assert "gap" not in last
