"""The outcome depends on the seed alone, whatever becomes of the requests."""

import math
import pickle
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import rsb_asktell as rsb
from tests.problems import Problem, finish, mdm
from tests.procedures.cases import PROCEDURES


def replications(request):
    numbers = range(request.start, request.start + request.count)
    return {(request.alternative_name, request.scenario, r) for r in numbers}


class Designs(Problem):
    """A problem whose nine alternatives are the designs of a space."""

    def study(self, procedure, **options):
        space = rsb.Space(x=range(3), y=range(3))
        return rsb.Study(space, self.m, procedure, seed=self.seed, **options)

    def run(self, request):
        row = 3 * request.alternative["x"] + request.alternative["y"]
        stop = request.start + request.count
        return self.outputs(stop)[row, request.scenario, request.start : stop]


class Named(Problem):
    """The same problem with several outputs, given in an order that varies."""

    def run(self, request):
        spread = [0.3 * r % 1 for r in range(request.start, request.start + request.count)]
        rows = [
            {"cost": cost, "wait": 3 * u - cost, "rare": math.nan if u < 0.5 else u}
            for cost, u in zip(super().run(request), spread, strict=True)
        ]
        return [dict(reversed(row.items())) for row in rows] if request.start % 2 else rows


class NamedDesigns(Named, Designs):
    pass


class CarelessUser(RuleBasedStateMachine):
    def __init__(self, procedure, question):
        super().__init__()
        self.procedure, self.question, self.study = procedure, question, None
        self.folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.requests, self.told, self.out = [], set(), set()

    @initialize(seed=st.integers(0, 20), stored=st.sampled_from([False, False, False, True]))
    def begin(self, seed, stored):
        if self.procedure._searches:
            kind, means = NamedDesigns if self.question else Designs, mdm(9, 2)
        else:
            kind, means = Named if self.question else Problem, mdm(3, 2)
        self.problem = kind(means, seed=seed, correlation=0.5, shuffle=True)
        self.path = Path(self.folder.name) / "study.db" if stored else None
        self.study = self.problem.study(self.procedure, storage=self.path, **self.question)

    @rule(
        n=st.none() | st.integers(1, 5),
        max_count=st.none() | st.integers(2, 9),
        ahead=st.booleans(),
        fill=st.none() | st.integers(0, 200),
    )
    def ask(self, n, max_count, ahead, fill=None):
        for request in self.study.ask(n, max_count=max_count, ahead=ahead, fill=fill):
            assert not replications(request) & (self.told | self.out)
            self.out |= replications(request)
            self.requests.append(request)

    def pick(self, data):
        request = data.draw(st.sampled_from(self.requests))
        return data.draw(st.sampled_from([request, *request.split(data.draw(st.integers(1, 4)))]))

    def tell(self, requests):
        self.study.tell_many((request.id, self.problem.run(request)) for request in requests)
        self.told.update(*map(replications, requests))

    @precondition(lambda self: self.requests)
    @rule(data=st.data())
    def tell_any_part_of_any_request_ever_made(self, data):
        self.tell([self.pick(data)])

    @rule(random=st.randoms(use_true_random=True))
    def end_the_round_in_any_order(self, random):
        self.ask(None, None, False)
        pending = self.study.pending
        self.tell(random.sample(pending, len(pending)))

    @precondition(lambda self: self.requests)
    @rule(data=st.data())
    def release_one(self, data):
        request = self.pick(data)
        self.study.release(request)
        self.out -= replications(request)

    @rule(how=st.sampled_from(["release", "json", "pickle"]))
    def pause(self, how):
        if how == "release":
            self.study.release()
        elif self.path:
            self.study = rsb.load(self.path)
        elif how == "json":
            self.study = rsb.Study.from_json(self.study.to_json())
        else:
            self.study = pickle.loads(pickle.dumps(self.study))
        self.out = set()

    @invariant()
    def nothing_is_lost(self):
        assert set().union(*map(replications, self.study.pending)) == self.out - self.told
        assert sum(request.count for request, _ in self.study.observations()) == len(self.told)

    def teardown(self):
        if self.study is not None:
            self.tell(self.study.pending)
            result = finish(self.study, self.problem)
            calm = self.problem.solve(self.procedure, **self.question)
            for fact in ("best", "replications", "gap", "history", "warnings"):
                assert getattr(result, fact) == getattr(calm, fact)
            for output in (None, "wait", "rare") if self.question else (None,):
                assert result.table(output) == calm.table(output)
        self.folder.cleanup()


@pytest.mark.parametrize(
    "procedure", [*PROCEDURES, rsb.Search(0.5), rsb.BayesianSearch(40)], ids=repr
)
def test_the_outcome_is_that_of_the_plain_loop(procedure):
    examples = 10 if procedure._searches else 30  # A search has many more rounds.
    budget = settings(max_examples=examples, stateful_step_count=30)
    run_state_machine_as_test(lambda: CarelessUser(procedure, {}), settings=budget)


LIMITED = {"constraints": [rsb.AtMost("wait", 1.5, tolerance=0.5)], "baseline": 0}
CORNER = {"baseline": {"x": 2, "y": 2}}


@pytest.mark.parametrize(
    ("procedure", "question"),
    [
        (rsb.Adaptive(0.5), {"objective": "cost", **LIMITED}),
        (rsb.Adaptive(0.5), {"objective": float, **LIMITED}),
        (rsb.Search(0.5), {"objective": "cost", **LIMITED, **CORNER}),
        (rsb.BayesianSearch(30), {"objective": "cost", **LIMITED, **CORNER}),
        (rsb.FixedBudget(400), {"objective": {"cost": 2, "wait": 1}, **LIMITED}),
        (rsb.Sequential(0.5), {"objective": "cost"}),
    ],
)
def test_so_it_is_with_several_outputs(procedure, question):
    budget = settings(max_examples=15, stateful_step_count=30)
    run_state_machine_as_test(lambda: CarelessUser(procedure, question), settings=budget)
