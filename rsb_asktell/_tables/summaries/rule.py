"""Apply the rule for summaries to the values of one column."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._tables.cells import Row, fold
from rsb_asktell._tables.summaries.formulas import summary_formulas
from rsb_asktell._tables.summaries.labels import NO_LABEL, row_labels
from rsb_asktell._tables.table import Table

Values = NDArray[np.float64]

_STATISTICS: dict[str, Callable[[Values], Any]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "minimum": np.min,
    "maximum": np.max,
    "count": len,
    "standard deviation": lambda values: np.std(values, ddof=1),
}
_CERTAIN_SUM = 8  # So many values hardly ever add up to the next by chance.
_CERTAIN_LAST_SUM = 5  # The same, for a value alone on the last line.
_FEWEST = 3  # Fewer than these add up all the time.
_SUM = "the sum of other values"
_NOISE = 1e-9  # Of floating point, and of a spreadsheet's ten digits.


class Finding(NamedTuple):
    """Why a row is a summary or, if that is not ``certain``, looks like one."""

    reason: str  # Completes "line 5, which is ...".
    certain: bool


def find_summaries(table: Table, index: int) -> dict[int, Finding]:
    """Return what was found for the rows that are or may be summaries, by position."""
    values = table.likely_numbers(index)
    valued = np.flatnonzero(np.isfinite(values))
    rows = [table.rows[i] for i in valued.tolist()]
    found = {int(valued[i]): why for i, why in _by_label(rows, values[valued], index, table.names)}
    for i in summary_formulas(table.rows, index, table.names[index]):
        found[i] = Finding("a formula that sums up other rows", True)
    if rows and len(rows[-1].filled) == 1 and _ends_in_its_sum(values[valued]):
        found[int(valued[-1])] = Finding(_SUM, True)

    rest = valued[~np.isin(valued, [i for i, finding in found.items() if finding.certain])]
    for search in (_sums, _sums, _last_value):  # Without the subtotals, a total or a mean may show.
        orders = (rest, rest[::-1]) if len(rest) > _FEWEST else ()
        new = {int(order[i]): why for order in orders for i, why in search(values[order])}
        found, rest = found | new, rest[~np.isin(rest, list(new))]

    for i in _totals_by_name([table.rows[i] for i in rest.tolist()], values[rest], index):
        found[int(rest[i])] = Finding("the sum of the values with its label", False)

    first = min((i for i, why in found.items() if why.certain), default=0)
    below = [int(i) for i in valued[valued > first][:100] if i not in found]
    # A few rows under a total are a footer, such as "Page, 1". Under a subtotal they are data.
    if len(below) <= _FEWEST < first and "subtotal" not in map(fold, table.rows[first].cells):
        found |= dict.fromkeys(below, Finding("below a summary of the table", False))
    return found


def _by_label(
    rows: list[Row], values: Values, index: int, names: list[str]
) -> Iterator[tuple[int, Finding]]:
    """Judge the rows whose label has a word for a statistic. Those with one label go together."""
    labels = row_labels(rows, index, names)
    positions = sorted(labels)
    data = np.delete(values, positions)
    # Labelled rows cut the data into blocks. Those that follow one another share a cut.
    cuts = {position: position - before for before, position in enumerate(positions)}
    edges = sorted({0, *cuts.values(), len(data)})
    blocks = list(pairwise(edges))
    above = {end: data[start:end] for start, end in blocks}
    below = {start: data[start:end] for start, end in blocks}
    whole = {name: _statistic(name, data) for name in _STATISTICS} if labels else {}
    least = data.min() if len(data) else 0

    def matches(i: int) -> str | None:
        label = labels[i]
        for name in label.statistics:
            fewest = 1 if name == "sum" and label.bare else _FEWEST
            near = (side.get(cuts[i], data[:0]) for side in (above, below))
            candidates = [whole[name], *(_statistic(name, block, fewest) for block in near)]
            if any(_rounds_to(exact, values[i]) for exact in candidates):
                return name
        return None

    alike: dict[str, list[int]] = defaultdict(list)
    for i in positions:
        alike[labels[i].words].append(i)
    for group in alike.values():
        label = labels[group[0]]
        matched = [name for i in group if (name := matches(i))]
        if len(matched) == len(group):
            inside = any(0 < cuts[i] < len(data) for i in group)
            # "Average, 3" inside a table may well be a rating that equals its neighbours' mean.
            by_chance = inside and matched[0] != "sum" and not (values[group] % 1).any()
            certain = label != NO_LABEL and not by_chance
            finding = Finding(f"the {matched[0]} of other values", certain)
        elif len(group) > 1 and label.statistics == ("sum",) and 0 < min(values[group]) < least:
            continue  # No total is smaller than every value, so this is a category.
        # A longer label that many rows share is a category, such as "Total hip replacement".
        elif label != NO_LABEL and (label.bare or len(group) == 1 or 2 * len(matched) > len(group)):
            finding = Finding("labelled as a summary", False)
        else:
            continue
        yield from ((i, finding) for i in group)


def _totals_by_name(rows: list[Row], values: Values, index: int) -> Iterator[int]:
    """Suspect last rows that each repeat a label, with the exact sum of the values that have it."""
    for last in range(len(rows))[:-100:-1]:
        label = next((c for i, c in enumerate(rows[last].cells) if c and i != index), None)
        if label is None:
            return
        total = _statistic("sum", values[:last][[label in row.cells for row in rows[:last]]])
        if not (total and math.isclose(values[last], total, rel_tol=_NOISE)):
            return
        yield last


def _statistic(name: str, values: Values, fewest: int = _FEWEST) -> float:
    with np.errstate(all="ignore"):
        return float(_STATISTICS[name](values)) if len(values) >= fewest else math.nan


def _places(value: float) -> int:
    return len(f"{value:.12g}".partition(".")[2])


def _rounds_to(exact: float, value: float) -> bool:
    """Say whether ``value`` is ``exact`` to the digits that it has, and within 1% of it."""
    return abs(value - exact) <= min(0.5 * 10.0 ** -_places(value), 0.01 * abs(exact)) + _NOISE


def _ends_in_its_sum(values: Values) -> bool:
    """Say whether the last value is the exact sum of the others, and over twice their largest."""
    last, others = values[-1], values[:-1]
    if np.count_nonzero(others) < _CERTAIN_LAST_SUM or others.min() < 0:
        return False
    return last > 2 * others.max() and math.isclose(last, _statistic("sum", others), rel_tol=_NOISE)


def _sums(values: Values) -> Iterator[tuple[int, Finding]]:
    """Find the values that are the exact sum of those before them, back to the last such one."""
    if math.isclose(values[-1], _statistic("sum", values[:-1]), rel_tol=_NOISE):
        if (count := int(np.count_nonzero(values[:-1]))) >= _FEWEST:
            yield len(values) - 1, Finding(_SUM, bool(count >= _CERTAIN_SUM and values.min() >= 0))
        return
    if values.min() < 0:  # A running sum that goes up and down meets some value by chance.
        return
    counts: dict[int, int] = {}  # Of the values other than 0 that each sum has.
    total, count, largest = 0.0, 0, float(values.max())
    for position, value in enumerate(map(float, values)):
        if count >= 2 and math.isclose(value, total, rel_tol=_NOISE):
            counts[position], total, count = count, 0.0, 0
        elif (total := total + value) > largest * (1 + _NOISE):
            break
        else:
            count += value != 0
    # Short sums are suspected only if they cover the table, but for one more row of summary.
    cover = sum(counts.values()) >= _FEWEST and max(counts) >= len(values) - 2
    for position, count in counts.items():
        if cover or count >= _CERTAIN_SUM:
            yield position, Finding(_SUM, count >= _CERTAIN_SUM)


def _last_value(values: Values) -> Iterator[tuple[int, Finding]]:
    """Suspect a last value within 1% of the others' sum, or their mean with more decimals."""
    last, others = values[-1], values[:-1]
    if math.isclose(last, _statistic("sum", others), rel_tol=0.01) and last > 2 * others.max() > 0:
        yield len(others), Finding("about the sum of other values", False)
    elif _rounds_to(_statistic("mean", others), last) and all(
        _places(value) < _places(last) for value in others
    ):
        yield len(others), Finding("the mean of other values", False)
