"""Chooses formats and tables: `quantize`."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike
from fis_hw.fixedpoint import quantizer
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.ports import MAX_PORT_BITS, Port
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.fixedpoint.loss import quantize_faithfully
from fis_hw.fixedpoint.port_choice import Spans
from fis_hw.model.model import Model
from fis_hw.support.options import optional_whole
from fis_hw.support.progress import log
from fis_hw.support.text import format_table, percent, printable

_TOLERANCES = (1e-9, 0.5)

InputRange = str | tuple[float, float] | Spans


def quantize(
    model: ModelSource,
    output: PathLike | None = None,
    *,
    tolerance: float | None = None,
    input_bits: int | None = None,
    input_range: InputRange | None = None,
    output_bits: int | None = None,
    reloadable: bool = False,
) -> FixedModel:
    """Find the cheapest word lengths that meet `tolerance`, and save them if `output` is given.

    The tolerance bounds |hardware - float| as a share of the target's training range, for every
    input that the port can carry. `input_range` spreads unsigned codes over (low, high), as an ADC
    does; it may also list a range, or None, for each column.
    `reloadable` leaves room for retrained models. The default tolerance is tightened where it would
    raise the forecast error. Of a fixed-point `model`, what isn't named stays as it is.
    Raises CheckError if the tolerance is out of reach.
    """
    request = checked_request(tolerance, input_bits, input_range, output_bits, reloadable)
    if output is not None:
        FixedModel.file_kind().check(output, model)
    fixed = quantized(resolve(model), request)
    if output is not None:
        fixed.save(output)
        log.info("Wrote %s.", output)
    return fixed


def quantized(model: Model | FixedModel, request: quantizer.Request) -> FixedModel:
    request = request.after(model) if isinstance(model, FixedModel) else request
    return quantize_faithfully(float_model(model), request)


def checked_request(
    tolerance: float | None,
    input_bits: int | None,
    input_range: InputRange | None,
    output_bits: int | None,
    reloadable: bool = False,
) -> quantizer.Request:
    low, high = _TOLERANCES
    if tolerance is not None and not (isinstance(tolerance, Real) and low <= tolerance <= high):
        raise InputError(
            f"--tolerance must be a fraction from {low:g} to {high:g}, not {tolerance!r}.\n"
            "For 0.1% of the range, give 0.001."
        )
    return quantizer.Request(
        tolerance=None if tolerance is None else float(tolerance),
        input_bits=optional_whole("--input-bits", input_bits, 1, MAX_PORT_BITS),
        input_range=() if input_range is None else _parse_ranges(input_range),
        output_bits=optional_whole("--output-bits", output_bits, 2, MAX_PORT_BITS),
        reloadable=reloadable,
    )


def _parse_ranges(given: Any) -> Spans:
    if isinstance(given, str):
        each: list[Any] = [part.strip() or None for part in given.split(",")]
    else:
        each = list(given) if isinstance(given, Iterable) else [given]
        each = [given] if all(isinstance(end, Real) for end in each) else each
    return tuple(None if part is None else _parse_range(part) for part in each)


def _parse_range(given: Any) -> tuple[float, float]:
    try:
        low, high = map(float, given.split(":") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        low = high = math.nan
    if not 1e-290 < high - low < 1e290:
        raise InputError(f"--input-range must be LO:HI with LO below HI, not {given!r}.")
    return low, high


@dataclass(frozen=True)
class Quantized:
    """The summary of a fixed-point model."""

    fixed: FixedModel

    def to_dict(self) -> dict[str, Any]:
        keys = {"tolerance", "error_measured", "error_bound", "error_input_rounding"}
        keys |= {"error_stages", "error_by_horizon", "holds_for", "inputs", "outputs"}
        return self.fixed.model_dump(mode="json", include=keys)

    def __str__(self) -> str:
        fixed, outputs = self.fixed, self.fixed.outputs
        rows = [["port", "bits", "from", "to", "step"]]
        rows += [_port_row(f"in {printable(port.name)}", port) for port in fixed.inputs]
        if len(outputs) > 1 and len({(port.scale, port.offset) for port in outputs}) == 1:
            names = f"{printable(outputs[0].name)} to {printable(outputs[-1].name)}"
            rows.append(_port_row(f"out {names}", outputs[0]))
        else:
            rows += [_port_row(f"out {printable(port.name)}", port) for port in outputs]
        return "\n".join([format_table(rows, "<<>>>"), *self._errors()])

    def _errors(self) -> Iterator[str]:
        fixed = self.fixed
        each = " in one step" if fixed.error_by_horizon else ""
        found = f"{percent(fixed.error_measured)} (tolerance {percent(fixed.tolerance)})"
        if fixed.holds_for == "data":
            yield "The model's surface has jumps, so the tolerance can't hold for every input."
            yield f"Largest error{each} on the training data: {found}."
        else:
            yield f"Largest error found{each} over the whole input range: {found}."
        if fixed.error_bound is not None:
            stages = (f"{printable(s)}\0{percent(n)}" for s, n in fixed.error_stages.items())
            yield f"Proved bound for every input: {percent(fixed.error_bound)}."
            yield _filled("  By stage: " + ", ".join(stages))
        if fixed.error_by_horizon:
            pairs = zip(fixed.outputs, fixed.error_by_horizon, strict=True)
            growth = ", ".join(f"{printable(port.name)}\0{percent(n)}" for port, n in pairs)
            text = f"Fed back, the error on the training data grows to: {growth}."
            yield _filled(text)
        if fixed.error_input_rounding:
            moved = percent(fixed.error_input_rounding)
            yield f"Rounding the input moves forecasts on the training data by up to {moved} more."


def _filled(text: str) -> str:
    """Wrapped, where a NUL stands for a space that doesn't break."""
    return textwrap.fill(text, 100, subsequent_indent="  ").replace("\0", " ")


def _port_row(name: str, port: Port) -> list[str]:
    kind = f"{port.bits} {'signed' if port.signed else 'unsigned'}"
    ends = port.ends
    digits = 4 + max(0, math.ceil(math.log10(max(map(abs, ends)) / (ends[1] - ends[0]))))
    return [name, kind, *(f"{end:.{digits}g}" for end in ends), f"{port.scale:.4g}"]
