"""Chooses formats and tables: `quantize`."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike
from fis_hw.fixedpoint import quantizer
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.ports import Port, bounds_of
from fis_hw.fixedpoint.jumps import jumps_in_words
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.fixedpoint.port_choice import output_limits
from fis_hw.fixedpoint.search.default_tolerance import quantize_at_low_loss, warn_of_saturation
from fis_hw.fixedpoint.search.examples import Examples
from fis_hw.fixedpoint.search.max_loss import quantize_within
from fis_hw.fixedpoint.stream_errors import covered_ranges
from fis_hw.model.leakage import refuse_leakage
from fis_hw.model.model import Model
from fis_hw.model.wording import quantity
from fis_hw.scoring.backtest import read_backtest
from fis_hw.series.cells.options import Reading, refuse_without_data, take_reading
from fis_hw.series.reading import Data
from fis_hw.series.series import Series
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.progress import log
from fis_hw.support.text import format_table, percent, printable
from fis_hw.support.threads import serial_blas


@checked_arguments(quantizer.Request, Reading)
def quantize(
    model: ModelSource, output: PathLike | None = None, *, data: Data | None = None, **options: Any
) -> FixedModel:
    """Find the cheapest word lengths that meet `tolerance`, and save them if `output` is given.

    The tolerance bounds |hardware - float| as a share of the target's training range, for every
    input that the port can carry. In its place, `max_loss` is the share by which the MSE may rise,
    on `data` or else on the rows that the model holds. `input_range` spreads unsigned codes over
    (low, high), as an ADC does, and forecasts saturate at `output_range`. Each may also list a
    range, or None, for each column.
    `reloadable` leaves headroom for retrained models. The default tolerance is tightened where it
    would raise the forecast error. Of a fixed-point `model`, what isn't named stays as it is.
    Raises CheckError if the tolerance or the loss is out of reach.
    """
    request, reading = quantizer.Request.of(options), take_reading(options)
    refuse_without_data(reading, data)
    if output is not None:
        FixedModel.file_kind().check(output, model, data)
    given, series = resolve(model), None
    if data is not None:
        if not (request.max_loss or (not request.tolerance and getattr(given, "max_loss", None))):
            raise InputError("--data gives the rows for --max-loss.\nAdd that, or leave it out.")
        series = read_backtest(float_model(given), data, None, reading).series
    fixed = quantized(given, request, series)
    if output is not None:
        fixed.save(output)
        log.info("Wrote %s.", output)
    return fixed


def quantized(
    model: Model | FixedModel, request: quantizer.Request, rows: Series | None = None
) -> FixedModel:
    """`rows` are the training rows, where they are at hand."""
    request = request.after(model) if isinstance(model, FixedModel) else request
    source = float_model(model)
    refuse_leakage(source)
    for output, own in zip(
        source.outputs, output_limits(source, request.output_range), strict=True
    ):
        low, high = bounds_of(own)
        if high < output.low or low > output.high:
            ends = " to ".join(quantity(end, output.span) for end in (output.low, output.high))
            raise InputError(
                f"{printable(output.name)} ranges from {ends}, all beyond its --output-range.\n"
                "Give that in the data's own units."
            )
    if not (request.max_loss or any(request.output_range)):
        return quantize_at_low_loss(source, request)
    examples = Examples.of(source, rows)
    if request.max_loss:
        if not rows and len(examples):
            log.info("The loss is held on the stored training sample. --data gives all the rows.")
        with serial_blas:
            fixed = quantize_within(source, request, examples)
    else:
        fixed = quantize_at_low_loss(source, request)
    warn_of_saturation(fixed, examples)
    return fixed


@dataclass(frozen=True)
class Quantized:
    """The summary of a fixed-point model."""

    fixed: FixedModel

    def to_dict(self) -> dict[str, Any]:
        keys = {
            "tolerance",
            "max_loss",
            "loss",
            "error_measured",
            "error_bound",
            "error_input_rounding",
        }
        keys |= {
            "error_stages",
            "error_by_horizon",
            "holds_for",
            "jumps",
            "inputs",
            "outputs",
            "monitor_outputs",
        }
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
        judging = (
            (fixed.monitor_outputs or ())[-2:]
            if fixed.model.monitor and fixed.model.monitor.alarm
            else ()
        )
        rows += [_port_row(f"out {port.name}", port) for port in judging]
        return "\n".join([format_table(rows, "<<>>>"), *self._errors()])

    def _errors(self) -> Iterator[str]:
        fixed = self.fixed
        each = " in one step" if fixed.error_by_horizon else ""
        found = f"{percent(fixed.error_measured)} (tolerance {percent(fixed.tolerance)})"
        if fixed.max_loss and fixed.loss is not None:
            change = f"{'rises' if fixed.loss >= 0 else 'falls'} by {percent(abs(fixed.loss))}"
            yield f"The MSE on the rows at hand {change} (at most {percent(fixed.max_loss)} more)."
        if fixed.holds_for == "data":
            yield "The model's surface has jumps, so the tolerance can't hold for every input."
            yield f"Largest error{each} on the training data: {found}."
        elif fixed.jumps:
            yield f"Largest error found, away from jumps: {found}."
            yield _filled(jumps_in_words(fixed))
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
        if monitor := fixed.model.monitor:
            yield from ["Bounds have their forecasts' formats, and the same tolerance."] * bool(
                monitor.interval
            )
            if monitor.alarm:
                within = fixed.tolerance * covered_ranges(fixed)[-1]
                yield f"Surprise is within {within:.2g} of the float model's. Alarm isn't covered."
        if fixed.error_input_rounding:
            moved = percent(fixed.error_input_rounding)
            yield f"Rounding the input moves forecasts on the training data by up to {moved} more."


def _filled(text: str) -> str:
    """Wrapped, where a NUL stands for a space that doesn't break."""
    return textwrap.fill(text, 100, subsequent_indent="  ").replace("\0", " ")


def _port_row(name: str, port: Port) -> list[str]:
    kind = f"{port.bits} {'signed' if port.signed else 'unsigned'}"
    ends = port.decode(np.array(port.allowed_codes)).tolist() if port.limits else port.ends
    digits = 4 + max(
        0,
        math.ceil(
            math.log10(max(*map(abs, ends), port.scale) / max(ends[1] - ends[0], port.scale))
        ),
    )
    return [name, kind, *(f"{end:.{digits}g}" for end in ends), f"{port.scale:.4g}"]
