"""Tables as they are printed."""

import re


def table(printed, *headings):
    """Return the rows of the table with these headings, by their first cell.

    The cells are cut at the header's columns, so this also checks that they are aligned.
    """
    for block in str(printed).split("\n\n"):
        header, *rows = [line for line in block.splitlines() if line[:2] in ("  ", "> ")] or [""]
        names = list(re.finditer(r"\S+( \S+)*", header))
        if set(headings) <= {name[0] for name in names}:
            starts = [name.start() for name in names]
            spans = list(zip(starts, [*starts[1:], None], strict=True))
            cells = [[row[start:end].strip() for start, end in spans] for row in rows]
            return {row[0]: dict(zip((n[0] for n in names), row, strict=True)) for row in cells}
    raise LookupError(f"No table has {headings}:\n{printed}")


def numbers(text):
    return [float(x) for x in re.findall(r"[-+]?\d+\.?\d*", text.replace(",", ""))]
