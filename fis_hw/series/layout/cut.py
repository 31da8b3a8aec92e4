"""Notices a last line in the middle of which a capture or a copy stopped."""

import re
from collections.abc import Sequence

from fis_hw.series.cells.digits import HEX_WORD
from fis_hw.series.cells.grid import Grid
from fis_hw.series.cells.lines import Offsets
from fis_hw.support.progress import log

_ROWS_COMPARED = 100
_FEWEST_COMPARED = 4
_NUMBER = re.compile(r"[-+]?(\d{1,30})((?:[.,]\d*)?(?:[eE][-+]?\d*)?)")


def is_cut(last: Sequence[str], above: Sequence[Sequence[str]]) -> bool:
    """Whether the cells of a line without a line end stop short of those in all the lines above."""
    if len(above) < _FEWEST_COMPARED or not last:
        return False
    if len(last) < min(map(len, above)):
        return True
    cell, others = last[-1], [row[len(last) - 1] for row in above if len(row) >= len(last)]
    words = [word.removeprefix("0x") for word in others]
    if all(map(HEX_WORD.fullmatch, words)) and not all(
        re.fullmatch(r"0|[1-9]\d*", w) for w in words
    ):
        return len(set(map(len, others))) == 1 and 0 < len(cell) < len(others[0])
    numbers = list(filter(None, map(_NUMBER.fullmatch, others)))
    if len(numbers) < _FEWEST_COMPARED or not (number := _NUMBER.fullmatch(cell)):
        return False
    digits, decimals = number.groups()
    # Decimals that end in 0 show that the writer never leaves any out.
    if any(each[2].endswith("0") for each in numbers) and len(decimals) < min(
        len(each[2]) for each in numbers
    ):
        return True
    least = min(int(each[1]) for each in numbers)
    return not decimals and len(digits) < len(str(least)) and 2 * int(digits) < least


def ends_cut(grid: Grid, rows: Offsets) -> bool:
    """Whether a table's last row is cut. If a line end follows it, so does an empty row."""
    if not len(rows) or rows[-1] < len(grid) - 1:
        return False
    *above, last = (
        grid.row(row) + [""] * int(grid.counts[row] - grid.widths[row])
        for row in rows[-_ROWS_COMPARED:]
    )
    return is_cut(last, above)


def warn_of_cut(source: str, line: int) -> None:
    log.warning(
        "%s, line %d seems cut short, and is left out. If it is whole, put a line end after it.",
        *(source, line),
    )
