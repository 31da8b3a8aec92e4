"""Shows a user's text without letting it act on a terminal or break a line."""

from collections.abc import Sequence

_LONGEST_NAME = 60
_MOST_LISTED = 12


def printable(text: str) -> str:
    """The text on one line, with control characters escaped, cut short if it is very long."""
    if len(text) > _LONGEST_NAME:
        text = text[:_LONGEST_NAME] + "..."
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def listed(names: Sequence[str]) -> str:
    """The names with commas between them; of a long list, only the first few."""
    shown = ", ".join(printable(name) for name in names[:_MOST_LISTED])
    rest = len(names) - _MOST_LISTED
    return f"{shown} and {rest} more" if rest > 0 else shown


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def format_table(rows: Sequence[Sequence[str]], align: str) -> str:
    """Rows of cells in columns. `align` has "<" or ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        ).rstrip()
        for row in rows
    )
