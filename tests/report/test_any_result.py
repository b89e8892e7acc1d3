"""Whatever the study, and wherever it stands, what is shown of it holds together."""

import re

from hypothesis import given
from hypothesis import strategies as st

from tests.report.pages import Page
from tests.study.random_studies import PROCEDURES, Simulator, cases
from tests.study.test_random_studies import budget, play


@budget(40)
@given(st.sampled_from(list(PROCEDURES)).flatmap(cases), st.integers(0, 12) | st.just(200))
def test_the_headline_and_the_marked_rows_are_of_the_best_and_all_figures_are_numbers(case, rounds):
    study, simulator = case.study(), Simulator(case)
    for _ in range(rounds):
        play(study, simulator)
    result = study.result()
    printed, page = str(result), Page(result._repr_html_())
    for text in (printed, page.text, result.guarantee):
        assert not re.search(r"\b(nan|inf|None)\b|\de\+", text)
    headline = printed.splitlines()[0]
    assert headline.startswith("Not finished") != result.done
    if result.best is not None:
        assert headline.endswith(result.best_name)
        assert all(row[0] == result.best_name for row in page.marked)
        assert ("It meets every target." in printed) <= ("missed" not in printed)
