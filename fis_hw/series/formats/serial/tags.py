"""Finds the text on a line of a serial log that says whose values these are."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from fis_hw.series.cells.label_names import SOURCE, STATUS, are_sources
from fis_hw.series.cells.options import Choices
from fis_hw.series.formats.serial.lines import Line

_WORD = re.compile(r"\w+(?:[-./]\w+)*")
_COUNT = re.compile(
    r"\b(sample|reading|measurement|record|frame|packet|msg|line|cycle|loop|iter(ation)?|step|pass"
    r"|run|epoch|count|seq)[ #]*\d+\b",
    re.IGNORECASE,
)
_HEADING = re.compile(rf"\W*{SOURCE.pattern}[ #_]+(\d+|[a-z])\W*|\s*\[\w+\]\s*", re.IGNORECASE)
_MOST_IN_BLOCKS = 16
_MOST_SOURCES = 200


def is_heading(text: str) -> bool:
    """Whether the line only names the source of those below it, as "-- Sensor 2 --" does."""
    return len(text) < 80 and bool(_HEADING.fullmatch(text))


class Tags:
    """The tag of each line: the words round its values, less any status word or counter."""

    def __init__(self, sample: Sequence[Line], choices: Choices) -> None:
        self._ignored = choices.series == "none"
        numbers, endings = defaultdict(list), defaultdict(list)
        for line in (line for line in sample if line.values):
            for place, word in enumerate(_words(line.before)):
                if digits := re.sub(r"\D", "", word)[:30]:
                    numbers[place].append((int(digits), word))
            endings[line.values[0][0]].append(line.after.strip(" ,;"))
        self._counters = {place for place, each in numbers.items() if _counts(each)}
        # Words after the values are more often a unit or a remark.
        self._trailing = any(
            _name_sources(each, str(choices.series), prefixed=any(line.before for line in sample))
            for each in endings.values()
        )

    def of(self, heading: str, line: Line) -> str:
        after = line.after if self._trailing else ""
        if self._ignored or not (heading or line.before or after):
            return ""
        before = [w for place, w in enumerate(_words(line.before)) if place not in self._counters]
        return " ".join([*_words(heading), *before, *_words(after)])


@lru_cache(maxsize=1024)
def _words(text: str) -> list[str]:
    return [word for word in _WORD.findall(_COUNT.sub("", text)) if not STATUS.fullmatch(word)]


def _counts(words: list[tuple[int, str]]) -> bool:
    """Whether words, each after the number in it, count lines or time."""
    kinds = len(set(words))
    rises = kinds > _MOST_IN_BLOCKS and words == sorted(words)
    return rises or kinds > min(max(len(words) // 2, 1), _MOST_SOURCES)


def _name_sources(endings: list[str], wanted: str, *, prefixed: bool) -> bool:
    """Whether what follows one label's values is a tag. One alone is, unless a prefix is."""
    tags = [" ".join(_words(ending)) for ending in endings]
    if (kinds := len(set(tags))) > len(tags) // 4:
        return False
    in_turn = sum(map(str.__eq__, tags, tags[kinds:])) > 0.9 * (len(tags) - kinds)
    come_back = sum(map(str.__ne__, tags, tags[1:])) >= max(kinds, len(tags) // 4)
    usual = {ending for ending in set(endings) if endings.count(ending) > 1}
    written = len(usual) > prefixed and are_sources(usual)
    return (in_turn and come_back) or (kinds > 1 and wanted in tags) or written
