"""Shows a user's text without letting it act on a terminal or break a line."""

from collections.abc import Sequence
from itertools import groupby

_LONGEST_NAME = 60
_MOST_LISTED = 12


def printable(text: str, longest: int = _LONGEST_NAME) -> str:
    """The text on one line, with control characters escaped, cut short if it is very long."""
    if len(text) > longest:
        text = text[:longest] + "..."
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


def spans(numbers: list[int]) -> str:
    """Such as "0 to 4, 7"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ", ".join(f"{r[0]} to {r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs)


def percent(share: float) -> str:
    return f"{100 * share:,.0f}%" if share >= 1 else f"{100 * share:.3g}%"


def figure(value: float | None, thousands: str = "") -> str:
    if value is None:
        return "-"
    return f"{value:{thousands}.0f}" if 1e3 <= value < 1e7 else f"{value:#.4g}"
