import pytest

import rsb_asktell as rsb
from rsb_asktell._runner.sizing import Backlog, Timings
from rsb_asktell._runner.tasks import Outcome, Task, run_task
from tests.runner.models import InBatches, new_study, normal, values_of


def tasks_for(cost, *, n0=100_000, workers=1, runs_batches=False, limit=400):
    """Return the tasks that a first stage is cut into, if a request takes ``cost(request)``."""
    backlog, timings, tasks = Backlog(), Timings(InBatches(normal) if runs_batches else normal), []
    backlog.extend(new_study(rsb.TwoStage(delta=1, n0=n0)).ask())
    while backlog and len(tasks) < limit:
        task = Task(backlog.take(10**9, timings, timings.share(backlog.replications, workers)), 1.0)
        seconds = [cost(request) for request in task.requests]
        values = [[0.0] * request.count for request in task.requests]
        timings.record(task, Outcome(values, seconds), 0, sum(seconds) + 0.0002)
        tasks.append(task)
    return tasks


def test_quick_replications_go_in_tasks_of_half_a_second():
    counts = [task.count for task in tasks_for(lambda request: 50e-6 * request.count)]
    assert counts[0] == 1
    assert counts[1:-1] == pytest.approx([10_000] * (len(counts) - 2), abs=2)
    assert sum(counts) == 600_000


@pytest.mark.parametrize("runs_batches", [False, True])
def test_slow_replications_go_one_at_a_time(runs_batches):
    tasks = tasks_for(lambda request: 600.0 * request.count, runs_batches=runs_batches)
    assert {task.count for task in tasks} == {1}


def test_small_requests_share_a_task():
    assert len(tasks_for(lambda request: 50e-6 * request.count, n0=10)) == 2


def test_tasks_shrink_as_the_round_runs_out():
    counts = [task.count for task in tasks_for(lambda r: 0.02 * r.count, n0=50, workers=2)]
    assert max(counts) in (24, 25)
    assert counts[-3:] == [1, 1, 1]


def test_requests_grow_until_they_pay_for_a_slow_start():
    tasks = tasks_for(lambda request: 2 + 0.001 * request.count, runs_batches=True, limit=40)
    assert 1_000 < tasks[-1].count < 6_000


def test_a_slow_system_is_sized_by_its_own_times():
    timings, backlog = Timings(InBatches(normal)), Backlog()
    slow, quick = new_study(rsb.TwoStage(delta=1, n0=1000)).ask(2)
    timings.record(Task([slow], 1.0), Outcome([[0.0]], [1.0]), 0, 1.0)
    for _ in range(50):
        timings.record(Task([quick], 1.0), Outcome([[0.0]], [1e-5]), 0, 1e-5)
    backlog.extend([quick, slow])
    assert backlog.take(10**9, timings, 0.5) == [quick]
    assert backlog.take(10**9, timings, 0.5) == [slow.split()[0]]


def test_a_task_that_overruns_returns_what_it_has():
    first, second = new_study("sequential").ask(2)
    task = Task([first, second], time_limit=-1)
    run_task(normal, task, outcome := Outcome())
    answers, unfinished = outcome.divide(task)
    assert answers == [(first.split()[0], values_of(first)[:1])]
    assert singles(unfinished) == singles([first, second])[1:]


@pytest.mark.parametrize("size", [1, 7, 10, 100])
def test_cutting_keeps_every_replication_once(size):
    requests = new_study("sequential").ask()
    backlog, groups = Backlog(requests), []
    while backlog:
        groups.append(singles(backlog.take(size)))
    assert [single for group in groups for single in group] == singles(requests)
    assert max(map(len, groups)) == min(size, 60)


def singles(requests):
    return [single for request in requests for single in request.split()]
