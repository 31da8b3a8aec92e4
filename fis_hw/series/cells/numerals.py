"""The ways in which one number is written."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_UNITS = (
    r"[%‰]|°[CF]?|deg ?[CF]?|[pnuμmkMG]?(?:V|A|W|Wh|VA|Hz|Pa|Ω|[Oo]hms?|s|g|m|J|N|bar)|hPa|cm"
    r"|[KkMBTCF]|dBm?|ppm|ppb|rpm|psi|lx|m/s|km/h|mph|in|ft|lbs?|m?[lL]|m[23]"
)
CURRENCY = re.compile(r"(?:US|[ACR])?\$|[€£¥₹₩₽₺元円]|USD|EUR|GBP|CHF|JPY|CNY|INR|kr\.?|zł|Kč")
MULTIPLIERS = {"k": 3, "K": 3, "M": 6, "B": 9, "T": 12}
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?:(?P<before>{CURRENCY.pattern}) ?)?(?P<inner>[-(])?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?:[eEdD](?P<power>[-+]?[0-9]{1,4}))?"
    rf"(?P<after>[-)])? ?(?P<unit>{CURRENCY.pattern}|{_UNITS})?(?P<close>\))?"
)
# The groups are of three digits, or of two and then three as in India.
_GROUPED = r"[1-9][0-9]{0,2}(?P<by>[G' ])(?:[0-9]{3}(?P=by))*[0-9]{3}"
_LAKHS = r"[1-9][0-9]?(?:[G][0-9]{2})+[G][0-9]{3}"
_DIGITS = {
    mark: re.compile(f"(?:[0-9]*|{_GROUPED}|{_LAKHS})(?:[{mark}][0-9]*)?".replace("G", group))
    for mark, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2012\u2010\u2019\u066b", "----'.", "\u200e\u200f\u200b")
_LONGEST = 400


class Numeral(NamedTuple):
    """A written number. Its value if the decimal mark is a point, and if it is a comma; None where
    it can't be.
    """

    with_point: float | None
    with_comma: float | None
    unit: str

    def value(self, mark: str) -> float | None:
        return self.with_point if mark == "." else self.with_comma


@lru_cache(maxsize=4096)
def read_numeral(cell: str) -> Numeral | None:
    """Such as -1.5e3, 1.234,5, $1,200, (2.25), 2.25- or 12 %. None for anything else."""
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii():
        # NFKC would turn the power in 10² into a digit.
        if any(unicodedata.category(c) == "No" for c in cell.removesuffix("m²").removesuffix("m³")):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    # Spreadsheets mark a number that is kept as text with ="..." or an apostrophe.
    found = _DRESSED.fullmatch(cell.removeprefix("=").strip("\"' "))
    if not found:
        return None
    signs = "".join(found[part] or "" for part in ("open", "sign", "inner", "after", "close"))
    two_units = found["before"] and found["unit"] and found["unit"] not in MULTIPLIERS
    if signs not in ("", "+", "-", "()") or two_units:
        return None
    sign = "-" if signs in ("-", "()") else ""
    point, comma = (_value(sign, found["digits"], found["power"], mark) for mark in ".,")
    if point is None and comma is None:
        return None
    return Numeral(point, comma, found["unit"] or found["before"] or "")


def _value(sign: str, digits: str, power: str | None, mark: str) -> float | None:
    plain = re.sub(f"[^0-9{mark}]", "", digits)
    # A number with an exponent has no thousands.
    if not _DIGITS[mark].fullmatch(digits) or (power and plain != digits):
        return None
    return float(f"{sign}{plain.replace(',', '.')}e{power or 0}")
