"""Splits a line of a serial log into its time stamp, its labels, its values and the rest."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fis_hw.series.cells.kinds import Kind, is_number
from fis_hw.series.cells.options import Choices

_LONGEST_LINE = 2000
_CLOCK = r"\d\d?:\d\d:\d\d(?:[.:]\d+)?(?: ?[AP]M)?"
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]"
_FRAMED = rf"(?:{_DATE}|\w{{3}} \w{{3}} +\d+ |\d+ )?{_CLOCK}(?: \d{{4}})?| *\d+\.\d+"
_WORD = r"[\w./()%°\[\]-]"
_NAME = rf"[^\W\d]{_WORD}{{0,40}}+(?: {_WORD}{{1,40}}+){{0,4}}"
_LABEL = rf"(?<![\w.])(?P<label>{_NAME}) *[:=]\s*"
_LEVEL = r"[- ]+\[?(?:INFO|DEBUG)\]?(?: -|:)? "
_STAMP = re.compile(
    rf"\s*(?:\[(?P<framed>{_FRAMED})\]|(?P<arrowed>(?:{_DATE})?{_CLOCK}|\d+(?= ->)) *-?>"
    rf"|(?P<logged>{_DATE}{_CLOCK}(?:,\d{{3}})?){_LEVEL}|I \((?P<ticks>\d+)\) (?=[\w.-]+: )"
    rf"|\[(?P<zephyr>{_CLOCK}),\d{{3}}\] <\w+> (?=[\w.-]+: )"
    rf"|(?P<bare>(?:{_DATE})?{_CLOCK}(?:Z|[-+]\d\d:?\d\d)?)"
    rf"(?::? (?! *[,;|\t])|(?P<tab>\t)|[,;] ?(?={_NAME} *[:=])))"
)
_KINDS_OF_STAMP = ("framed", "arrowed", "logged", "ticks", "zephyr", "bare")
_FIRST_LABEL = re.compile(rf"[>\s]*{_LABEL}")
# What may precede the first label, and starts with no letter: [S1], <2>, #3, 0x48: or 10.0.0.7.
_PREFIX = re.compile(
    r"\s*(?:(?:\[[^\[\]]{1,40}\]|<[\w .-]{1,40}>|\([\w .-]{1,40}\)|#\d++|0x\w++|\d\w*+(?=: )"
    r"|\d{1,3}(?:\.\d{1,3}){3})"
    rf"[: ]*+){{1,4}}(?={_NAME} *[:=])"
)
_UNIT = re.compile(r" \*?([^\s\d,;|:=)-]\S{0,5}?)(?=[\s,;|]|$)(?! *[:=])")
# As in "X: -  9.3", where the digits are aligned and the sign isn't.
_SIGN_APART = re.compile(r"([:=] *[-+]) +(?=\.?\d)")
# Such as 12lux, but not the hexadecimal 12af.
_WITH_OTHER_UNIT = re.compile(r"(?![\da-fA-F]*$|0[xX])([-+]?\d+\.?\d*+)[^\d\s:.,+-]\D*")
_OVERFLOWS = {"ovf": "∞", "inf": "∞", "-inf": "-∞"}
# As in "temp: 1,5" or "1,5; 40,2".
_DECIMAL_COMMA = re.compile(r"[^\W\d] *[:=] *-?\d+,\d|\d,\d+[;\t ]+-?\d+,\d")
_SEPARATING_COMMA = re.compile(r"\d\.\d|,\d+,-?\d")

# A value's label, or "", and its place among the values after that label, from 1.
Key = tuple[str, int]


class Line(NamedTuple):
    """A line of a log. It is `telling` if it has a label or a stamp in a way that no plain table
    does.

    `before` and `after` are the text round its values, which may say whose they are.
    """

    stamp: str = ""
    values: Sequence[tuple[Key, str]] = ()
    telling: bool = False
    before: str = ""
    after: str = ""


def may_be_logged(line: str) -> bool:
    """A quick sieve."""
    stamp, _, text = _parted(line)
    return bool(stamp or _FIRST_LABEL.match(text))


def is_prefixed(line: str) -> bool:
    """Whether its first label follows something like [S1]."""
    stamp, prefix, _ = _parted(line)
    return bool(prefix) and not (stamp and (stamp["ticks"] or stamp["zephyr"]))


def payload(line: str) -> str:
    return _parted(line)[2]


def _parted(line: str) -> tuple[re.Match[str] | None, str, str]:
    """The line's time stamp, any tag or prefix, and the rest."""
    line, tag = line.replace('"', ""), ""
    if stamp := _STAMP.match(line):
        line = line[stamp.end() :]
        if stamp["ticks"] or stamp["zephyr"]:
            tag, _, line = line.partition(": ")
    if prefix := _PREFIX.match(line):
        return stamp, f"{tag} {prefix[0]}", line[prefix.end() :]
    return stamp, tag, line


def _shared_labels(lines: Sequence[Line]) -> set[str]:
    """Such as Y, in both "Accel X: 1, Y: 2" and "Gyro X: 3, Y: 4"."""
    firsts: dict[str, Counter[str]] = defaultdict(Counter)
    for line in lines:
        labels = list(dict.fromkeys(label for (label, _), _ in line.values))
        for label in labels[1:]:
            firsts[label][labels[0]] += 1
    # A line that was cut short starts with a later label, or with a part of one.
    return {
        label
        for label, counts in firsts.items()
        if sum(count > 2 and first not in firsts for first, count in counts.items()) > 1
    }


def _worded_labels(lines: Sequence[Line], choices: Choices) -> set[str]:
    """Such as temp, in "attic temp=1" and "cellar temp=2", if the options take them for series."""
    labels = [[label for (label, _), _ in line.values] for line in lines if line.values]
    firsts = {each[0].rpartition(" ") for each in labels}
    column, series = str(choices.column).lower(), str(choices.series).lower()
    return {
        rest
        for rest, count in Counter(rest for _, _, rest in firsts).items()
        if count > 1
        for words, _, other in firsts
        if other == rest and words
        if series in (words.lower().strip("- "), *words.lower().split()[-1:])
        or any(
            each[0] == f"{words} {rest}" and column in map(str.lower, (rest, *each[1:]))
            for each in labels
            if ("", "", rest) not in firsts
        )
    }


class Splitter:
    def __init__(self, sample: Sequence[str], choices: Choices) -> None:
        text = "\n".join(map(payload, sample))
        likely = _DECIMAL_COMMA.search(text) and not _SEPARATING_COMMA.search(text)
        commas = choices.decimal == "," or bool(
            likely and not (choices.decimal or choices.separator)
        )
        # None leaves 1,234 to be doubted, as in any table.
        self.decimal = choices.decimal or (None if commas else ".")
        value = r"[^\s,;|=]++" + r"(?:,\d[^\s,;|=]*+)?+" * commas
        self._item = re.compile(rf"(?:{_LABEL})?(?P<value>{value})(?<!:)(?! *=)")
        self._markers = choices.markers
        self._shared: set[str] = set()
        self._worded: set[str] = set()
        lines = list(map(self.split, sample))
        self._worded = _worded_labels(lines, choices)
        self._shared = _shared_labels(list(map(self.split, sample)) if self._worded else lines)

    def split(self, line: str) -> Line:
        stamp, before, text = _parted(line[: _LONGEST_LINE + 1])
        labelled = _FIRST_LABEL.match(text := text.strip())
        if len(line) > _LONGEST_LINE or not (stamp or labelled):
            return Line()
        values: list[tuple[Key, str]] = []
        places: dict[str, int] = {}
        text, name, last = _SIGN_APART.sub(r"\1", text.lstrip("> ")), "", 0
        for label, value, start, end in self._items(text):
            if label or is_number(value) or (not labelled and (values or not self._is_text(value))):
                if label and not name:
                    words, _, rest = label.rpartition(" ")
                    words, label = (words, rest) if rest in self._worded else ("", label)
                    before += f" {text[:start]} {words}" if start or words else ""
                if label in self._shared and values:
                    label = f"{values[0][0][0]} {label}"
                name, last = label or name, end if label or not labelled else last
                places[name] = places.get(name, 0) + 1
                values.append(((name, places[name]), value))
            elif not labelled:
                return Line()
        telling = any(
            place == 1 and (value[0].isdigit() or self._markers.kind(value) is Kind.NUMBER)
            for (_, place), value in values
        )
        if stamp and stamp["bare"] and not labelled:
            # Numbers between spaces after a time are a plain table.
            parted = any("," in word and not is_number(word) for word in text.split())
            telling = telling and (parted or (not stamp["tab"] and bool(re.search("[;\t]", text))))
        time = "".join(filter(None, stamp.group(*_KINDS_OF_STAMP))) if stamp else ""
        return Line(time.strip(), values, telling, before, text[last:])

    def _is_text(self, value: str) -> bool:
        return self._markers.kind(value) is Kind.TEXT

    def _items(self, text: str) -> Iterator[tuple[str, str, int, int]]:
        """Each label, or "", its value and their span. A known unit stays, to show a change."""
        offset = 0
        while item := self._item.search(text, offset):
            value, offset = item["value"], item.end()
            if not is_number(value):
                value = found[1] if (found := _WITH_OTHER_UNIT.fullmatch(value)) else value
            elif (unit := _UNIT.match(text, offset)) and is_number(f"{value} {unit[1]}"):
                value, offset = f"{value} {unit[1]}", unit.end()
            yield item["label"] or "", _OVERFLOWS.get(value, value), item.start(), offset
