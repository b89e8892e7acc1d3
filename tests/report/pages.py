"""A report as its reader gets it."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

SVG = "data:image/svg+xml;base64,"


class Page(HTMLParser):
    """A report as a browser would take it apart."""

    def __init__(self, source):
        """Take a file, or the piece of HTML that a notebook shows."""
        super().__init__()
        self.tags, self.links, self.rows, self.text, self._open = set(), [], [], "", []
        self.unfolded = ""  # The text that shows without a click.
        self._starts, self._words = [], []
        self.marked = []  # The rows that stand out.
        is_piece = isinstance(source, str)
        self.feed(f"<body>{source}</body>" if is_piece else source.read_text(encoding="utf-8"))
        assert not self._open
        self.pictures = [
            ElementTree.fromstring(base64.b64decode(x[len(SVG) :])) for x in self.links
        ]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        if tag not in ("meta", "img"):
            self._open.append(tag)
        if tag == "table":
            self._starts.append(len(self.rows))
        elif tag == "tr":
            self.rows.append([])
            if ("class", "marked") in attributes:
                self.marked.append(self.rows[-1])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        assert self._open.pop() == tag

    def handle_data(self, data):
        if "body" in self._open:
            self.text += data
            hidden = self._open.count("details") > self._open.count("summary")
            self._words += [hidden] * len(data.split())
            self.unfolded += data * ("details" not in self._open)
        if "td" in self._open or "th" in self._open:
            self.rows[-1][-1] += data

    def count(self, folded):
        """Return how many words a reader sees, with or without what is folded."""
        return len(self._words) if folded else self._words.count(False)

    def row(self, first):
        return next(row for row in self.rows if row[0] == first)

    def table(self, *headings):
        """Return the rows of the table with these among its headings, by their first cell."""
        start = next(i for i, row in enumerate(self.rows) if set(headings) <= set(row))
        end = min(i for i in [*self._starts, len(self.rows)] if i > start)
        header = self.rows[start]
        return {row[0]: dict(zip(header, row, strict=True)) for row in self.rows[start + 1 : end]}
