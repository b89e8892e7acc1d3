"""Weigh the evidence that rows are summaries."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._tables.cells import Row
from rsb_asktell._tables.summaries.arithmetic import Values, chance, running_sums
from rsb_asktell._tables.summaries.formulas import summing_up
from rsb_asktell._tables.summaries.looks import Look, Looks
from rsb_asktell._tables.table import Table

# Rows are summaries if the chance of an accident is at most the first, and doubtful up to the
# second. The chances are rough, and tests/benchmarks/reading.py measures the rates that result.
_CHANCES = {
    Look.ORDINARY: (1e-6, 1e-3),
    Look.PLAIN: (2e-3, 1e-2),
    Look.ODD: (1e-2, 5e-2),
    Look.WORDED: (2e-2, 1e-1),
    Look.NAMED: (1.0, 1.0),
}
# Honest values crowd around their mean, and few people write one without a label.
_AGAINST_A_MEAN = {Look.ORDINARY: 10, Look.PLAIN: 10, Look.ODD: 3}
_FEW = 20  # Rows that are compared with the whole column, and that are tried of a large set.
_FOOTER = 3  # The most rows under a total that are not simply more data.
_GRADES = ("average", "moyenne", "minimum", "maximum")  # As in good, average and poor.
_NEVER_DATA = re.compile("sub|grand|zwischen|小")


class Finding(NamedTuple):
    """Rows that are summaries or, if they are not ``certain``, may be."""

    rows: list[Row]
    reason: str  # Follows "which is", or "which are each".
    certain: bool


class _Suspects(NamedTuple):
    """Rows that are alike, so that all of them are summaries or none is."""

    positions: list[int]
    look: Look
    statistics: tuple[str, ...] = ("sum", "mean")
    odds: float = 1  # Against their being summaries, for where they stand.


class _Match(NamedTuple):
    chance: float
    statistic: str
    size: int  # Of the block that it is the statistic of.


def find_summaries(table: Table, index: int) -> list[Finding]:
    """Return the rows whose cell in a column sums up the others, or may."""
    values = table.readable(index)
    computed = np.zeros(len(values), dtype=bool)
    computed[summing_up(table.rows, index, table.names[index])] = True
    findings = []
    if computed.any():
        rows = [table.rows[i] for i in np.flatnonzero(computed)]
        findings.append(Finding(rows, "a formula that sums up other rows", True))
    valued = np.isfinite(values)
    if np.count_nonzero(valued & ~computed) > 2:
        rows = [row for row, has in zip(table.rows, valued.tolist(), strict=True) if has]
        search = _Search(rows, values[valued], Looks(rows, index, table.names), computed[valued])
        with np.errstate(all="ignore"):
            findings += search.run()
    return findings


class _Search:
    def __init__(
        self, rows: Sequence[Row], values: Values, looks: Looks, dropped: NDArray[np.bool_]
    ) -> None:
        self.rows, self.values, self.looks, self.dropped = rows, values, looks, dropped
        self.worded = np.zeros(len(rows), dtype=bool)
        self.worded[list(looks.labels)] = True
        self.findings: list[Finding] = []
        self.doubts: dict[int, str] = {}

    def run(self) -> list[Finding]:
        while self._look_once() or self._trust_the_labels():
            pass  # Without the rows that were found, others may add up.
        self._footer()
        by_reason = defaultdict(list)
        for position, reason in sorted(self.doubts.items()):
            if not self.dropped[position]:
                by_reason[reason].append(self.rows[position])
        return self.findings + [Finding(rows, why, False) for why, rows in by_reason.items()]

    def _drop(self, positions: list[int], reason: str) -> None:
        self.dropped[positions] = True
        self.findings.append(Finding([self.rows[i] for i in positions], reason, True))

    def _look_once(self) -> bool:
        found = len(self.findings)
        for suspects in self._by_words():
            self._judge(suspects)
        return len(self.findings) > found or any(map(self._judge, self._without_words()))

    def _by_words(self) -> Iterator[_Suspects]:
        """Yield the rows that share a label, taking "Total A" and "Total B" for the same."""
        labels = {i: label for i, label in sorted(self.looks.labels.items()) if not self.dropped[i]}
        counts = Counter(labels.values())
        alike = defaultdict(list)
        for i, label in labels.items():
            beside = [j for j in (i - 1, i + 1) if 0 <= j < len(self.rows) and j not in labels]
            of_group = counts[label] == 1 and any(label.rest in self.looks.texts(j) for j in beside)
            rest = "*" if of_group else re.sub(r"\d+", "0", label.rest)
            alike[label.word, rest].append(i)
        if len(alike) > 5 * _FEW:  # The column is one of names or of free text.
            alike = defaultdict(list)
            for i, label in labels.items():
                alike[label.word, "" if label.bare else "?"].append(i)
        for (_, rest), positions in alike.items():
            label = labels[positions[0]]
            at_an_end = self._at_an_end(positions[0]) and len(positions) == 1
            telling = at_an_end or (label.unmistakable and label.word not in _GRADES)
            named = telling and (label.bare or rest == "*") and label.word != "n"
            yield _Suspects(positions, Look.NAMED if named else Look.WORDED, label.statistics)

    def _without_words(self) -> Iterator[_Suspects]:
        left = np.flatnonzero(~self.dropped)
        if len(left) < 3:
            return
        for order in (left, left[::-1]):
            if chain := sorted(order[list(running_sums(self.values[order]))].tolist()):
                # Among many rows some add up, so true sums should leave hardly a row over.
                over = np.count_nonzero(left > chain[-1] if order is left else left < chain[0])
                odds = 1 if not over else 10 if over <= _FOOTER and order is left else 1000
                odds *= 4 ** min(len(chain) - 1, _FEW)
                yield _Suspects(chain, min(map(self.looks.of, chain[:_FEW])), ("sum",), odds)
        if odd := np.flatnonzero(self.looks.odd & ~self.dropped).tolist():
            yield _Suspects(odd, Look.ODD, odds=1 if len(odd) > 1 or odd[0] == left[-1] else 5)
        if appendix := [i for i in self.looks.appendix if not self.dropped[i]]:
            yield _Suspects(appendix, Look.ODD, odds=3)
        for end in (int(left[-1]), int(left[0])):
            yield _Suspects([end], self.looks.of(end))

    def _judge(self, suspects: _Suspects) -> bool:
        """Drop the suspects or note a doubt, as the arithmetic says. Say if they were dropped."""
        data = ~self.dropped
        data[suspects.positions] = False
        masks = [data]
        if suspects.look >= Look.WORDED and (data & self.worded).any():
            masks.append(data & ~self.worded)  # A mean may stand between a total and its rows.
        for mask in masks:
            if not (matches := self._matches(suspects, mask)):
                continue
            largest = max(matches.values(), key=lambda match: match.size)
            ways = math.comb(min(len(suspects.positions), _FEW), min(len(matches), _FEW))
            accident = suspects.odds * ways * math.prod(match.chance for match in matches.values())
            if suspects.look < Look.NAMED and largest.size < 3:
                accident *= 10
            certain, doubtful = _CHANCES[suspects.look]
            reason = f"the {largest.statistic} of other values"
            if accident <= certain:
                self._drop(list(matches), reason)
                return True
            if accident <= doubtful:
                self.doubts.update(dict.fromkeys(matches, reason))
        return False

    def _matches(self, suspects: _Suspects, mask: NDArray[np.bool_]) -> dict[int, _Match]:
        """Return the suspects that are a statistic of the data in ``mask``, if most are."""
        data = self.values[mask]
        gaps = np.flatnonzero(~mask)
        cuts = np.unique([0, *(gaps - np.arange(len(gaps))), len(data)])
        matches: dict[int, _Match] = {}
        for tried, position in enumerate(suspects.positions):
            if tried == _FEW and 2 * len(matches) <= tried:
                return {}
            above = position - int(np.searchsorted(gaps, position))
            k = int(np.searchsorted(cuts, above))
            blocks = [
                data[cuts[max(k - 1, 0)] : above],
                data[above : cuts[min(k + 1, len(cuts) - 1)]],
            ]
            if len(cuts) > 2 and (len(suspects.positions) <= _FEW or self._at_an_end(position)):
                blocks += [data[:above], data]
            if suspects.look >= Look.WORDED or position in self.looks.appendix:
                blocks += [self.values[at[mask[at]]] for at in self._groups.get(position, ())]
            if match := self._best(suspects, position, blocks):
                matches[position] = match
        most = 2 * len(matches) > len(suspects.positions)
        return matches if most and any(match.size > 1 for match in matches.values()) else {}

    def _best(self, suspects: _Suspects, position: int, blocks: list[Values]) -> _Match | None:
        found = []
        for statistic in suspects.statistics:
            odds = _AGAINST_A_MEAN.get(suspects.look, 1) if statistic == "mean" else 1
            for block in filter(len, blocks):
                if (each := chance(float(self.values[position]), block, statistic)) is not None:
                    found.append(_Match(min(1, each * odds), statistic, len(block)))
        return min(found, key=lambda match: (match.size < 2, match.chance), default=None)

    @cached_property
    def _groups(self) -> dict[int, list[NDArray[np.intp]]]:
        """For a row such as "Total A", or "A" in the appendix, the positions of the rows of A."""
        if len(self.looks.labels) > 50 * _FEW:
            return {}
        sought = {i: self.looks.texts(i) | {label.rest} for i, label in self.looks.labels.items()}
        sought |= {i: self.looks.texts(i) for i in self.looks.appendix if i not in sought}
        members = self.looks.rows_with(set().union(*sought.values()) - {""})
        return {
            i: [members[text] for text in texts & members.keys()] for i, texts in sought.items()
        }

    def _at_an_end(self, position: int) -> bool:
        """Say whether only other labelled rows lie between a row and the top or the bottom."""
        first, last = self._span
        return not first < position < last

    @cached_property
    def _span(self) -> tuple[int, int]:
        plain = np.flatnonzero(~self.worded & ~self.dropped)
        return (int(plain[0]), int(plain[-1])) if len(plain) else (-1, len(self.rows))

    def _trust_the_labels(self) -> bool:
        """Deal with rows that are called a total, say, but do not add up, or no longer do."""
        found = len(self.findings)
        data = self.values[~self.worded & ~self.dropped]
        largest, whole = data.max(initial=0), data.sum()
        reason = "labelled as a summary"
        for positions, *_ in list(self._by_words()):
            label = self.looks.labels[first := positions[0]]
            lone, closing = len(positions) == 1, first > self._span[1]
            total = label.unmistakable and label.statistics == ("sum",)
            towering = lone and total and self.values[first] > 2 * largest > 0
            if label.bare:
                never_data = total and _NEVER_DATA.search(f"{label.rest} {label.word}")
                if never_data or towering or (lone and closing and label.unmistakable):
                    self._drop(positions, reason)
                    continue
                rising = all(i and self.values[i] > self.values[i - 1] for i in positions)
                alone = lone and (label.unmistakable or (closing and label.word != "n"))
                doubtful = alone or (total and rising)
            else:
                doubtful = towering and len(data) >= 5 and self.values[first] > 0.9 * whole
            if doubtful:
                self.doubts.update(dict.fromkeys(positions, reason))
        return len(self.findings) > found

    def _footer(self) -> None:
        """Deal with a few figures under a summary of all the rows above, such as "Page, 1"."""
        dropped = np.flatnonzero(self.dropped).tolist()
        if not dropped or dropped[0] <= _FOOTER or len(self.rows) - dropped[0] > _FEW:
            return
        labels = [self.looks.labels.get(i) for i in dropped]
        named = {label.statistics for label in labels if label}
        of_a_part = any(label and (not label.bare or "sub" in label.word) for label in labels)
        if of_a_part or (len(named) < len(dropped) <= dropped[-1] - dropped[0]):
            return  # They are subtotals, with data under them.
        below = [i for i in range(dropped[0], len(self.rows)) if not self.dropped[i]]
        if len(named) > 2 and (among := [i for i in below if i < dropped[-1]]):
            self._drop(among, "in a list of statistics")  # Such as "25%".
            below = below[len(among) :]
        if len(below) <= _FOOTER and all(self.looks.of(i) > Look.ORDINARY for i in below):
            reason = "under the summary that closes the table"
            own = [
                i for i in below if (named and self.looks.texts(i)) or self.looks.has_stray_text(i)
            ]
            if own:
                self._drop(own, reason)
            self.doubts.update(dict.fromkeys(below, reason))
