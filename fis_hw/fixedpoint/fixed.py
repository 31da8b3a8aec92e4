"""A quantized model: the float model, its ports, and the integer graph that hardware follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, NonNegativeFloat, model_validator

from fis_hw.errors import InputError
from fis_hw.files.documents import Document, Extended, Record
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.ports import Port, limited
from fis_hw.fixedpoint.graph.recurrences import RECURRENCES
from fis_hw.fixedpoint.graph.recursion import unrolled
from fis_hw.fixedpoint.graph.stored import Graphs, StoredGraph
from fis_hw.fixedpoint.search.probes import across_jumps, relative_errors
from fis_hw.model.model import Model, iterated
from fis_hw.model.monitor.measures import Trace
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Bools, Floats, Ints, checked_samples
from fis_hw.support.limits import MAX_PORT_BITS
from fis_hw.support.text import printable

FEEDBACK_BITS = "feedback fraction"


@dataclass(frozen=True)
class Forecasts:
    """What a core answers to a stream: a row for each sample, and the history behind it.

    `codes` has all its outputs. A monitor counts only the `warm` rows.
    """

    codes: Ints
    filling: Bools
    clipped: Bools
    windows: Ints
    warm: Bools

    @property
    def flags(self) -> Ints:
        """As on m_axis_tuser."""
        return self.filling + 2 * self.clipped


class Jumps(Record):
    """A count of errors at jumps. Of `tried` inputs, evenly drawn: how many lie at a jump, and how
    many of those miss the float model by more than the tolerance. `largest` is the worst miss, and
    `example` its input codes.
    """

    tried: int = Field(ge=1)
    near: int = Field(ge=0)
    missed: int = Field(ge=0)
    largest: NonNegativeFloat
    example: tuple[int, ...]


class FixedModel(Document, Extended):
    """A quantized model. Errors are shares of an output's range.

    `error_measured` is the largest that the search found, on one of `hard_windows`.
    `error_bound` is proved, and `error_stages` divides it among the steps of the method.
    `error_input_rounding` is how far rounding the input moved the float model on real data.
    `loss` is the share by which the MSE rose on the rows that `max_loss` was held on.
    Of a recursive model, the tolerance and those errors are for one step, given the samples that
    the hardware fed back. `error_by_horizon` is the whole difference from the float model on data.
    `outputs` are the forecasts' ports, and `monitor_outputs` those of the interval and the alarm.
    """

    noun: ClassVar[str] = "fixed-point model"
    optional: ClassVar[tuple[str, ...]] = ("max_loss", "loss", "jumps", "monitor_outputs")
    kind: Literal["fis-hw fixed-point model"] = "fis-hw fixed-point model"
    format: Literal[1] = 1
    tolerance: float = Field(gt=0)
    max_loss: float | None = Field(default=None, gt=0)
    loss: float | None = None
    holds_for: Literal["every input", "data", "all but jumps"] = "every input"
    jumps: Jumps | None = None
    error_measured: NonNegativeFloat
    error_bound: NonNegativeFloat | None = None
    error_stages: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    error_input_rounding: NonNegativeFloat | None = None
    error_by_horizon: tuple[NonNegativeFloat, ...] | None = None
    inputs: tuple[Port, ...]
    outputs: tuple[Port, ...]
    monitor_outputs: tuple[Port, ...] | None = None
    word_lengths: dict[str, int]
    layout: dict[str, int]
    hard_windows: tuple[tuple[tuple[int, ...], ...], ...] = Field(min_length=1)
    model: Model
    arithmetic: StoredGraph

    @model_validator(mode="after")
    def _check_wiring(self) -> Self:
        if (len(self.inputs), len(self.outputs)) != (
            len(self.model.columns),
            len(self.model.outputs),
        ):
            raise ValueError("the ports don't match the model's columns and outputs")
        if len({(port.bits, port.signed) for port in self.ports}) != 1:
            raise ValueError("the outputs must have one width")
        if (self.arithmetic.feedback is None) == (self.model.strategy == "recursive"):
            raise ValueError("the graph and the model differ in their strategy")
        if (
            not 0
            <= self.feedback_bits
            <= (MAX_PORT_BITS - self.inputs[0].bits) * (self.model.strategy == "recursive")
        ):
            raise ValueError("the feedback has too many fraction bits")
        if len(self.ports) != len(self.model.output_names) or (self.arithmetic.monitor is None) != (
            self.model.monitor is None
        ):
            raise ValueError("the graph, the ports and the model differ in their monitor")
        if (fed := self.step.feedback) and not (
            fed.axis.size == 1
            and self.step_inputs[0].low <= fed.low[0] <= fed.high[0] <= self.step_inputs[0].high
        ):
            raise ValueError("the graph's feedback doesn't fit the input port")
        result, clipped, port = self.graph.result, self.graph.clipped, self.outputs[0]
        codes = self.graphs.whole.result
        if (
            result.axis.counts != (len(self.outputs),)
            or result.axis.parent is not clipped.axis
            or clipped.axis.parent
            or not (port.low <= codes.low.min() and codes.high.max() <= port.high)
            or not 0 <= clipped.low[0] <= clipped.high[0] <= 1
        ):
            raise ValueError("the graph's result doesn't fit the output ports")
        self._check_samples(self.step, self.step_inputs)
        self._check_samples(self.graphs.whole, self.inputs)
        warmups = {node.data[0] for node in self.arithmetic.nodes if node.op in RECURRENCES}
        if others := warmups - {self.model.warmup}:
            raise ValueError(
                f"a recurrence has a warm-up of {min(others)}, and the model of {self.model.warmup}"
            )
        ends = [(port.low, port.high) for port in self.inputs]
        for window in self.hard_windows:
            if len(window) != len(ends) or not all(
                len(codes) == self.history and low <= min(codes) and max(codes) <= high
                for codes, (low, high) in zip(window, ends, strict=True)
            ):
                raise ValueError("a hard window doesn't fit the input ports")
        return self

    def _check_samples(self, graph: Graph, ports: Sequence[Port]) -> None:
        ends = [(port.low, port.high) for port in ports]
        for node in graph.nodes:
            if node.op == "history" and not all(
                column < len(ends) and lag < self.history and ends[column] == (low, high)
                for column, lag, low, high in zip(
                    node.data[::2], node.data[1::2], node.low, node.high, strict=True
                )
            ):
                raise ValueError("the graph's inputs don't fit the input ports")

    @property
    def ports(self) -> tuple[Port, ...]:
        """Every output of the core."""
        return *self.outputs, *(self.monitor_outputs or ())

    def rebuilt(self, *, reloadable: bool = False) -> Graphs:
        """The stored arithmetic as graphs. `reloadable` sizes them for any parameters."""
        names = [port.name for port in self.ports]
        return self.arithmetic.rebuild(
            names,
            lambda step: unrolled(step, names[: len(self.outputs)], self.feedback_bits),
            reloadable=reloadable,
        )

    @cached_property
    def graphs(self) -> Graphs:
        return self.rebuilt()

    @property
    def step(self) -> Graph:
        """The graph of the forecasts as it is stored. Of a recursive model, that is one step."""
        return self.graphs.step

    @property
    def graph(self) -> Graph:
        """The graph of all the forecasts."""
        return self.graphs.forecasts

    @property
    def feedback_bits(self) -> int:
        """The fraction bits that a forecast keeps, below the input's codes, when it is fed back."""
        return self.layout.get(FEEDBACK_BITS, 0)

    @cached_property
    def step_inputs(self) -> tuple[Port, ...]:
        return tuple(port.finer(self.feedback_bits) for port in self.inputs)

    @property
    def has_headroom(self) -> bool:
        """Whether the formats leave headroom for other models."""
        return bool(self.layout.get("dense"))

    @property
    def history(self) -> int:
        return self.model.history

    def __str__(self) -> str:
        return (
            f"Fixed-point model, method {self.model.method}: {len(self.inputs)} input(s), "
            f"{len(self.outputs)} output(s) of {self.outputs[0].bits} bits, "
            f"largest error found {self.error_measured:.3g}"
        )

    def encode(self, values: Floats) -> Ints:
        """The input codes of `values[row, column]`, or of windows. NaN has none, and is refused."""
        return encode(self.inputs, checked_samples(values, "values", len(self.inputs), None))

    def golden(self, windows: Ints) -> tuple[Ints, Bools]:
        """The core's `codes[row, output]` and `clipped[row]` for `windows[row, column, lag]`."""
        return golden.evaluate(self.graph, self._checked_codes(windows, self.history))

    def _checked_codes(self, given: Ints, history: int | None) -> Ints:
        codes = checked_samples(given, "codes", len(self.inputs), history)
        for port, own in zip(self.inputs, codes.swapaxes(0, 1), strict=True):
            is_whole = own.dtype.kind != "f" or (own == np.rint(own)).all()
            if own.size and not (is_whole and port.low <= own.min() and own.max() <= port.high):
                raise InputError(
                    f"the codes of {printable(port.name)} must be whole numbers from {port.low} to "
                    f"{port.high}.\nencode gives the codes of real values."
                )
        return codes.astype(np.int64, copy=False)

    def evaluate(self, windows: Floats) -> Floats:
        """The hardware's values for real windows, in the data's units.

        As in the float model, an output is NaN where a sample that it reads is NaN.
        """
        windows = checked_samples(windows, "windows", len(self.inputs), self.history)
        has_gaps = (gaps := np.isnan(windows)).any()
        codes = encode(self.inputs, np.where(gaps, 0, windows) if has_gaps else windows)
        values = decode(self.outputs, golden.evaluate(self.graph, codes)[0])
        if has_gaps:
            carried = np.where(gaps, np.nan, decode(self.inputs, codes))
            values[np.isnan(self.model.evaluate(carried))] = np.nan
        return values

    def errors(self, windows: Ints, codes: Ints) -> Floats:
        """How far `codes[row, output]` are from the float model on the same input codes."""
        spans = np.array([output.span for output in self.model.outputs])
        return relative_errors(codes, self.reference(windows), self.outputs, spans)

    def reference(self, windows: Ints) -> Floats:
        """The float model's values, given the codes that the hardware is given in each step.

        At a jump, they are those between its two sides that are nearest the hardware's.
        """
        if not self.step.feedback:
            real = decode(self.inputs, windows)
            ideal = self.model.evaluate(real)
            if self.holds_for == "all but jumps":
                codes = self.golden(windows)[0]
                ideal = across_jumps(ideal, self.model.jumps(real), codes, self.outputs)
            return limited(ideal, self.outputs)
        model, feedback = self.model.one_step(), Graph(self.step.feedback, self.step.clipped)

        def step(now: Ints) -> tuple[Floats, Ints]:
            return model.evaluate(decode(self.step_inputs, now)), golden.evaluate(feedback, now)[0]

        values = iterated(step, windows << self.feedback_bits, len(self.outputs))
        return limited(values, self.outputs)

    def stream(self, codes: Ints, last: Bools, reloads: Sequence["Reload"] = ()) -> Forecasts:
        """Answer `codes[sample, column]` as a core does after reset. `last` ends a record.

        `reloads` are the models that a reloadable core is given on the way. States outlast them.
        """
        ages = golden.Ages.of(last)
        padded = np.pad(self._checked_codes(codes, None), ((self.history, 0), (0, 0)))
        windows = sliding_window_view(padded, self.history, axis=0)[1:, :, ::-1]
        windows = windows * (np.arange(self.history) <= ages.in_record[:, None])[:, None, :]
        graphs, parameters = self.graphs, {}
        if reloads:
            graphs, models = self.rebuilt(reloadable=True), [self, *(new for _, new in reloads)]
            turns = np.searchsorted([row for row, _ in reloads], ages.since_reset, side="right")
            for i, node in enumerate(graphs.nodes):
                if self.arithmetic.nodes[i].is_parameter:
                    each = np.array([model.arithmetic.nodes[i].data for model in models], object)
                    parameters[node] = golden.typed(node, each.T)[:, turns]
        results, clipped = golden.evaluate(graphs.whole, windows, ages, parameters)
        filling, warm = ages.in_record < self.history - 1, ages.in_record >= self.model.warmup
        return Forecasts(results, filling, clipped, windows, warm)

    def monitored(self, trace: Trace) -> Floats:
        """The hardware's values of the monitor's outputs, where `trace` has its own forecasts."""
        graph, count = self.graphs.whole, len(trace.forecasts)
        given = {self.graph.result: encode(self.outputs, trace.forecasts).T}
        given[graph.clipped] = np.zeros((1, count), dtype=np.int64)
        for node in self.nodes_after_the_forecasts:
            if node.op == "history":
                taps = zip(node.data[::2], node.data[1::2], strict=True)
                given[node] = np.array(
                    [self.inputs[c].encode(trace.samples[Tap(c, lag)]) for c, lag in taps]
                )
        # A trace knows only which of its rows are warm.
        ages = trace.warm * self.model.warmup
        codes, _ = golden.evaluate(
            graph, np.empty((count, 0, 0), np.int64), golden.Ages(ages, ages), given
        )
        return decode(self.ports, codes)[:, len(self.outputs) :]

    @property
    def stored_nodes(self) -> list[Node]:
        """The nodes that are computed, with those of a recursion's step only once."""
        return [*self.step.used, *self.nodes_after_the_forecasts]

    @cached_property
    def nodes_after_the_forecasts(self) -> list[Node]:
        forecasts = set(self.graph.used)
        return [node for node in self.graphs.whole.used if node not in forecasts]


# The first sample that a new model answers, and that model.
Reload = tuple[int, FixedModel]


def encode(ports: Sequence[Port], values: Floats) -> Ints:
    """Codes for real values. The second dimension counts the ports."""
    return np.stack([port.encode(values[:, i]) for i, port in enumerate(ports)], axis=1)


def decode(ports: Sequence[Port], codes: Ints | Floats) -> Floats:
    """Real values for codes. The second dimension counts the ports."""
    return np.stack([port.decode(codes[:, i]) for i, port in enumerate(ports)], axis=1)


def limited_forecasts(model: Model, windows: Floats, outputs: Sequence[Port]) -> Floats:
    """The float model's, saturated as the core's are. A recursive one feeds those back."""
    if model.strategy != "recursive" or not any(port.limits for port in outputs):
        return limited(model.evaluate(windows), outputs)
    one = model.one_step()

    def step(now: Floats) -> tuple[Floats, Floats]:
        values = limited(one.evaluate(now), outputs[:1])
        return values, np.clip(values, *model.feedback_range)

    return iterated(step, windows.astype(np.float64, copy=False), len(model.outputs))
