"""The files of Verilog's $readmemh and $readmemb, which don't say which of the two they are."""

import re

from fis_hw.series.cells.digits import known_words, suspected_radix
from fis_hw.series.cells.kinds import HEX_NAME
from fis_hw.series.cells.lines import each_line
from fis_hw.series.cells.options import UNSPLIT, Choices
from fis_hw.series.cells.word import Coding
from fis_hw.series.formats.cells import CellTable
from fis_hw.series.formats.memories.image import Image, without
from fis_hw.series.formats.text import TextFile
from fis_hw.series.layout.cut import is_cut, warn_of_cut
from fis_hw.support.progress import log
from fis_hw.support.text import printable

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_WORDS = re.compile(r"(?:\s*+(?:@|0x)?[0-9a-fxz_]++(?!\S))++\s*", re.IGNORECASE)
_ADDRESS = re.compile("@[0-9a-f][0-9a-f_]{0,31}", re.IGNORECASE)
# Two or three words a line are more often channels, or an address and its value.
_MOST_COLUMNS = 3
_TAIL = 1 << 12


def read_readmem(file: TextFile, choices: Choices) -> CellTable | None:
    head = without(_COMMENT, file.head)
    if not _WORDS.fullmatch(head):
        return None
    rows = [words for line in head.split("\n") if (words := line.split())]
    words = known_words([word for row in rows for word in row if word[0] != "@"], choices.markers)
    coding = Coding()
    if "@" in head:
        # Other digits than 0 and 1 leave only $readmemh.
        if choices.radix is None and re.search("[2-9a-f]", "".join(words), re.IGNORECASE):
            coding = Coding(16)
    elif not _is_image(rows, words, file.source, choices):
        return None
    file.text = without(_COMMENT, file.text)
    *above, last = (line.split()[-1:] for line in file.text[-_TAIL:].split("\n"))
    if is_cut(last, [each for each in above[1:] if each and each[0][0] != "@"]):
        warn_of_cut(file.source, file.line_at(len(file.text)))
        file.text = file.text.rpartition("\n")[0]
    image = Image(file)
    for number, line in enumerate(each_line(file.text), 1):
        if "@" not in line:
            image.add(line.split(), number)
            continue
        for word in line.split():
            if _ADDRESS.fullmatch(word):
                image.address = int(word[1:].replace("_", ""), 16)
            elif "@" in word:
                raise file.fault(number, f'"{printable(word)}" is no address')
            else:
                image.add([word], number)
    return image.table("readmem", coding, choices)


def _is_image(rows: list[list[str]], words: list[str], source: str, choices: Choices) -> bool:
    """Without addresses, the words may be a plain table's."""
    widths = set(map(len, words))
    # A lone letter is a name above longer words, and a value among its like.
    longer = max(widths, default=0) > 1
    named = all(HEX_NAME.fullmatch(w) or (longer and len(w) == 1 and w.isalpha()) for w in rows[0])
    if choices.radix == 10 or choices.header or (named and choices.header is None):
        return False
    prefixed = any(word[:2].lower() == "0x" for word in words)
    if not (choices.radix or prefixed or suspected_radix(words)):
        return False
    counts = {len(row) for row in rows[:-1] or rows}
    if choices.separator == UNSPLIT or counts == {1}:
        return True
    if choices.separator or choices.column is not None:
        return False
    if len(counts) == 1 and (len(widths) > 1 or max(counts) <= _MOST_COLUMNS):
        return False
    if len(counts) == 1 and len(rows) > 1 and (choices.radix or prefixed):
        log.warning(
            "%s has %d words a line, which are read one after the other. "
            "If they are columns, give --column.",
            *(source, max(counts)),
        )
    return True
