"""All that is said of a result. The terminal, the notebook and the page each lay this out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from attrs import frozen

from rsb_asktell._display import Html, Section, fold, join, note, point, tag


@frozen
class Claims:
    """What the data prove, with one confidence, and what they leave open."""

    confidence: str = ""  # Such as "With 95% confidence".
    proved: Sequence[str] = ()
    unproved: Sequence[str] = ()

    def lines(self) -> Iterator[str]:
        if self.proved:
            yield f"{self.confidence}:"
            yield from (f"  {claim}" for claim in self.proved)
        yield from self.unproved

    def prose(self) -> str:
        return " ".join(line.strip() for line in self.lines())

    def html(self) -> Iterator[Html]:
        if self.proved:
            yield tag("p", f"{self.confidence}:")
            yield tag("ul", *(tag("li", claim) for claim in self.proved))
        if self.unproved:
            yield tag("p", " ".join(self.unproved))


@frozen(kw_only=True)
class Account:
    """The parts of a summary, in the order in which they are shown."""

    headline: str
    settled: bool  # Whether the headline can be acted on.
    advice: str = ""  # What to do, where the headline does not say it all.
    claims: Claims = Claims()
    remarks: Sequence[str] = ()  # Findings that are worth knowing, but no reason to doubt.
    warnings: Sequence[str] = ()
    tables: Sequence[Section] = ()
    notes: Sequence[str] = ()  # The small print.

    def text(self) -> str:
        opening = [self.headline, self.advice, *self.claims.lines()]
        ending = [*self.remarks, *(f"Warning: {text}" for text in self.warnings), *self.notes]
        blocks = [
            "\n".join(filter(None, opening)),
            *(table.text() for table in self.tables),
            "\n".join(ending),
        ]
        return "\n\n".join(filter(None, blocks))

    def opening(self, heading: str) -> Html:
        """Return the headline, in the element ``heading``, with the advice and the claims."""
        parts = [tag(heading, self.headline)]
        if self.advice:
            parts.append(tag("p", tag("strong", self.advice)))
        css = "decision" if self.settled else "unsettled"
        return tag("div", *parts, *self.claims.html(), css=css)

    def findings(self) -> Iterator[Html]:
        """Yield the warnings, the tables and the remarks."""
        for warning in self.warnings:
            yield tag("div", point("Warning:", warning), css="warning")
        yield from (table.html() for table in self.tables)
        yield from (tag("p", remark) for remark in self.remarks)

    def notebook(self, details: Sequence[Section] = ()) -> Html:
        """Return one screen of HTML, below which the ``details`` and the notes are folded."""
        folds = [fold(table.title, table.body()) for table in details]
        if self.notes:
            folds.append(fold("Notes", *map(note, self.notes)))
        content = join([self.opening("h4"), *self.findings(), *folds])
        # These classes keep notebooks from typesetting a label between dollar signs.
        return tag("div", content, css="tex2jax_ignore mathjax_ignore")
