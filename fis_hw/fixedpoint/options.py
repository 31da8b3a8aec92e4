"""The options of `quantize`."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self, TypeVar

from fis_hw.errors import InputError
from fis_hw.support.limits import MAX_PORT_BITS
from fis_hw.support.options import DEFAULT_TOLERANCE, RELOADABLE_HELP, TOLERANCES, fraction
from fis_hw.support.records import Options, option, whole_from

Limits = tuple[float | None, float | None]
Spans = Sequence[tuple[float, float] | None]
Range = TypeVar("Range")


def _parse_ranges(given: Any, parse: Callable[[Any], Range]) -> tuple[Range | None, ...]:
    if isinstance(given, str):
        each: list[Any] = [part.strip() or None for part in given.split(",")]
    else:
        each = list(given) if isinstance(given, Iterable) else [given]
        is_one = any(isinstance(end, Real) for end in each)
        each = [given] if is_one else each
    if not any(part is not None for part in each) and parse is _output_range:
        parse(given)
    return tuple(None if part is None else parse(part) for part in each)


def _ends(given: Any) -> Limits:
    """An end that is left out is None. Both are NaN if this is no range."""
    try:
        low, high = (
            None if end is None or not str(end).strip() else float(end)
            for end in (given.split(":") if isinstance(given, str) else given)
        )
    except (TypeError, ValueError):
        low = high = math.nan
    return low, high


def _input_range(given: Any) -> tuple[float, float]:
    low, high = _ends(given)
    if low is None or high is None or not 1e-290 < high - low < 1e290:
        raise InputError(f"--input-range must be LO:HI with LO below HI, not {given!r}.")
    return low, high


def _output_range(given: Any) -> Limits:
    low, high = _ends(given)
    low, high = None if low == -math.inf else low, None if high == math.inf else high
    ends = [end for end in (low, high) if end is not None]
    is_empty = len(ends) == 2 and ends[1] - ends[0] < 1e-290
    if is_empty or not (ends and all(abs(end) < 1e290 for end in ends)):
        raise InputError(
            f"--output-range must be LO:HI with LO below HI, not {given!r}.\n"
            "One end may be left out, as in 0: for no negative forecast."
        )
    return low, high


@dataclass(frozen=True, kw_only=True)
class QuantizeOptions(Options):
    """What the user asks of the formats. None leaves a choice open."""

    tolerance: float | None = option(
        "FRACTION",
        "The largest |hardware - float|, as a share of the range.  "
        f"[default: {DEFAULT_TOLERANCE}, or less where that would raise the forecast error]",
        parse=fraction(*TOLERANCES, "For 0.1% of the range, give 0.001."),
    )
    max_loss: float | None = option(
        "FRACTION",
        "In place of --tolerance: the smallest core whose MSE is at most this share above the "
        "float model's.",
        parse=fraction(1e-6, 1, "To let the MSE rise by 1%, give 0.01."),
    )
    input_bits: int | None = option(
        "N", "The width of an input.", parse=whole_from(1, MAX_PORT_BITS)
    )
    input_range: Spans = option(
        "LO:HI",
        "Spread unsigned codes over this range of the data, as an ADC does. "
        "A comma-separated list gives a range for each column.",
        default=(),
        given=str | tuple[float, float] | Spans | None,
        parse=lambda _, given: _parse_ranges(given, _input_range),
    )
    output_bits: int | None = option(
        "N", "The width of an output.", parse=whole_from(2, MAX_PORT_BITS)
    )
    output_range: Sequence[Limits | None] = option(
        "LO:HI",
        "Saturate forecasts here; one end may be left out. With --output-bits, unsigned codes "
        "span it, as a DAC's do. A comma-separated list gives a range for each target.",
        default=(),
        given=str | Limits | Sequence[Limits | None] | None,
        parse=lambda _, given: _parse_ranges(given, _output_range),
    )
    reloadable: bool = option("", RELOADABLE_HELP, default=False)

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        own = super().of(keywords)
        if own.max_loss and own.tolerance:
            raise InputError(
                "--max-loss and --tolerance both set the word lengths.\nGive one of them."
            )
        return own
