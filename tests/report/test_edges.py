import enum
import itertools

import pytest

import rsb_asktell as rsb
from tests.report.studies import solve


class Rule(enum.IntEnum):
    FIRST, SECOND, THIRD = 1, 2, 3


@pytest.mark.parametrize(
    ("alternatives", "best", "edge"),
    [
        ([30, 10, 20], 0, "the largest value studied."),
        ([30, 10, 20], 1, "the smallest value studied."),
        ({"a": 0.5, "b": 1, "c": 2}, 0, "the smallest value studied."),
        (
            [{"beds": b, "staff": s} for b in (1, 2, 3) for s in (4, 5, 6)],
            5,
            "largest value studied of staff.",
        ),
        (list(itertools.product((1, 2, 3), (4, 5, 6))), 1, "smallest value studied of part 1."),
        (list(itertools.permutations((1, 2, 3))), 0, None),
        ([30, 10, 20], 2, None),
        ([1, 2], 0, None),
        (list(Rule), 0, None),
        (["1", "2", "3"], 0, None),
    ],
)
def test_the_edge_of_a_numeric_range_is_pointed_out(alternatives, best, edge, read):
    values = list(alternatives.values() if isinstance(alternatives, dict) else alternatives)
    text = read(solve(alternatives, 1, rsb.Adaptive(1), lambda a, s: 9 * (a != values[best]))).text
    assert ("edge of the range" in text) == bool(edge)
    assert not edge or (edge in text and text.count("value studied") == 1)
