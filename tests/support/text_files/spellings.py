"""Writes a known series in a random one of the spellings that the reader supports."""

import datetime
import random
import re
from dataclasses import dataclass
from decimal import Decimal

NAMES = {
    "utf-8": ["load", "温度", "Ισχύς", "Débit (m³/s)", "flow rate"],
    "cp1252": ["Température", "Höhe", "load"],
    "cp1251": ["Температура", "Нагрузка"],
    "gbk": ["温度", "负荷"],
    "cp932": ["気温", "電力"],
}
NAMES |= dict.fromkeys(["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"], NAMES["utf-8"])
DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%y", "%Y%m%d"),
    *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S+01:00", "%b %d, %Y", "%m/%d/%Y %I:%M %p"),
    *("%d %B %Y", "%a %b %d %H:%M:%S %Y"),
]
TITLES = [
    ["Plant report"],
    ["Plant report", ""],
    ["# exported 2024-01-05, 10:30", "# gain = 2.5", "#"],
    ["Device{s}AB-12", "Rate{s}250", "Serial{s}00123", ""],
    ['// a "quoted remark'],
]
FOOTERS = [[""], ["", "Source: the meter"], ["# end of data"], ["", "", "Printed on 5 May"]]


@dataclass
class Spelt:
    content: bytes
    values: list[float]
    column: str | None
    missing: str | None


def spelt(seed: int) -> Spelt:
    pick = random.Random(seed)
    separator = pick.choice([",", ",", ";", ";", "\t", "|", " ", "fixed"])
    spaced = separator in (" ", "fixed")
    encoding = pick.choice(list(NAMES))
    name = pick.choice([each for each in NAMES[encoding] if not (spaced and " " in each)])
    headed, quoted = pick.random() < 0.8, not spaced and pick.random() < 0.25
    numbers, cells = _numbers(pick, spaced, commas=separator != "," or quoted)
    gap = pick.choice(["NA", "null", "?", "NaN", "n/a", "-9999", "#N/A", "lost", "", ""])
    if separator == " " and not gap:
        gap = "NA"
    for row in pick.sample(range(1, len(cells) - 1), pick.choice([0, 0, 1, 3])):
        numbers[row], cells[row] = float("nan"), gap

    columns = [(name, cells)]
    # Bare lines such as 12,5 could as well be two columns.
    headed = headed or all(re.fullmatch(r"-?[\d.']+[, ]\d+", cell) for cell in cells)
    other = headed and pick.random() < 0.4
    if other:
        columns.insert(pick.randrange(2), ("other", [str(pick.randrange(500)) for _ in cells]))
    if pick.random() < 0.3:
        columns.insert(pick.randrange(2), ("site", [pick.choice(["ab", "cd"]) for _ in cells]))
    time = pick.choice([None, "index", "date", "date"])
    if time == "index":
        columns.insert(0, ("index", [str(row + 1) for row in range(len(cells))]))
    elif time:
        form = pick.choice([each for each in DATES if not (spaced and " " in each)])
        start = datetime.datetime(1995, 1, 1, 13) + datetime.timedelta(pick.randrange(12_000))
        days = [start + datetime.timedelta(row) for row in range(len(cells))]
        columns.insert(0, ("date", [day.strftime(form) for day in days]))
    rows = [list(row) for row in zip(*(column for _, column in columns), strict=True)]
    if time == "date" and pick.random() < 0.4:
        rows.reverse()
    if headed:
        if pick.random() < 0.2 and not spaced:
            rows.insert(0, ["(kW)" if title == name else "" for title, _ in columns])
        rows.insert(0, [title for title, _ in columns])

    lines = _lines(pick, rows, separator, quoted)
    # Without a header or a time, nothing tells a title from a name, or a setting from a row.
    if pick.random() < 0.4 and (headed or time):
        between = " " if spaced else separator
        lines = [line.format(s=between) for line in pick.choice(TITLES)] + lines
    if pick.random() < 0.3:
        lines += pick.choice(FOOTERS)
    end = pick.choice(["\n", "\r\n", "\r"])
    content = (end.join(lines) + pick.choice(["", end])).encode(encoding)
    column = f" {name.upper()}" if other and name.isascii() else name if other else None
    return Spelt(content, numbers, column, gap if gap in ("-9999", "lost") else None)


def _numbers(pick: random.Random, spaced: bool, commas: bool) -> tuple[list[float], list[str]]:
    places, size = pick.choice([0, 1, 2, 4]), 10 ** pick.randrange(1, 8)
    exact = [
        Decimal(pick.randrange(-size * 10**places, size * 10**places)).scaleb(-places)
        for _ in range(pick.randrange(8, 60))
    ]
    style = pick.choice(["plain", "plain", "exponent", "grouped" if commas and places else "plain"])
    cells = [format(x, {"plain": "f", "exponent": ".12E", "grouped": ",f"}[style]) for x in exact]
    comma = commas and pick.random() < 0.5
    group = pick.choice(["." if comma else ",", "'", *([] if spaced else [" "])])
    marks = str.maketrans({",": group, ".": "," if comma else "."})
    return [float(x) for x in exact], [cell.translate(marks) for cell in cells]


def _lines(pick: random.Random, rows: list[list[str]], separator: str, quoted: bool) -> list[str]:
    if separator == "fixed":
        widths = [2 + max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["".join(map(str.rjust, row, widths)) for row in rows]
    if separator == " ":
        return [(" " * pick.randrange(1, 4)).join(row) for row in rows]
    between, last = separator + pick.choice(["", "", " "]), pick.choice(["", "", separator])
    return [
        between.join(f'"{c}"' if quoted or separator in c else c for c in row) + last
        for row in rows
    ]
