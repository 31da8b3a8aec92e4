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
from fis_hw.fixedpoint.graph.memory import REMEMBERING
from fis_hw.fixedpoint.graph.monitoring import followed_by
from fis_hw.fixedpoint.graph.nodes import Graph, Node
from fis_hw.fixedpoint.graph.ports import MAX_PORT_BITS, Port, limited
from fis_hw.fixedpoint.graph.recursion import unrolled
from fis_hw.fixedpoint.graph.stored import StoredGraph
from fis_hw.fixedpoint.probes import across_jumps, relative_errors
from fis_hw.model.model import Model
from fis_hw.model.monitor.measures import Course
from fis_hw.support.arrays import Bools, Floats, Ints, checked_samples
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
    """Of `tried` inputs, evenly drawn: how many lie at a jump, and how many of those miss the float
    model by more than the tolerance. `largest` is the worst miss, and `example` its input codes.
    """

    tried: int = Field(ge=1)
    near: int = Field(ge=0)
    missed: int = Field(ge=0)
    largest: NonNegativeFloat
    example: tuple[int, ...]


class FixedModel(Document, Extended):
    """Errors are shares of an output's range.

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
        if (self.step.feedback is None) == (self.model.strategy == "recursive"):
            raise ValueError("the graph and the model differ in their strategy")
        if (
            not 0
            <= self.feedback_bits
            <= (MAX_PORT_BITS - self.inputs[0].bits) * bool(self.step.feedback)
        ):
            raise ValueError("the feedback has too many fraction bits")
        if (fed := self.step.feedback) and not (
            fed.axis.size == 1
            and self.step_inputs[0].low <= fed.low[0] <= fed.high[0] <= self.step_inputs[0].high
        ):
            raise ValueError("the graph's feedback doesn't fit the input port")
        result, clipped, port = self.graph.result, self.graph.clipped, self.outputs[0]
        if (
            result.axis.counts != (len(self.outputs),)
            or result.axis.parent is not clipped.axis
            or clipped.axis.parent
            or not (port.low <= result.low.min() and result.high.max() <= port.high)
            or not 0 <= clipped.low[0] <= clipped.high[0] <= 1
        ):
            raise ValueError("the graph's result doesn't fit the output ports")
        self._check_samples(self.step, self.step_inputs)
        self._check_monitor()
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

    def _check_monitor(self) -> None:
        graph, port, monitor = self.monitor, self.outputs[0], self.model.monitor
        if any(node.op in (*REMEMBERING, "forecast") for node in self.step.nodes):
            raise ValueError("only a monitor remembers earlier samples")
        if bool(graph) != bool(monitor) or len(self.ports) != len(self.model.output_names):
            raise ValueError("the graph, the ports and the model differ in their monitor")
        if not (graph and monitor):
            return
        self._check_samples(graph, self.inputs)
        result = graph.result
        fits = result.axis.counts == (len(self.ports) - len(self.outputs),) and bool(
            result.operands
        )
        fits &= port.low <= result.low.min() and result.high.max() <= port.high and not result.point
        for node in graph.nodes:
            if node.op == "history":
                fits &= set(zip(node.data[::2], node.data[1::2], strict=True)) <= set(monitor.taps)
            elif node.op == "forecast":
                fits &= max(node.data) < len(self.outputs)
                fits &= node.limits == (port.low, port.high) * node.axis.size
            elif node.op in REMEMBERING:
                fits &= node.data[0] == warmup_of(self.model)
        if not fits:
            raise ValueError("the monitor's graph doesn't fit the model and its ports")

    @property
    def ports(self) -> tuple[Port, ...]:
        """Every output of the core."""
        return *self.outputs, *(self.monitor_outputs or ())

    @cached_property
    def _nodes(self) -> list[Node]:
        return self.arithmetic.rebuild()

    @cached_property
    def step(self) -> Graph:
        """The forecasts' graph as it is stored. Of a recursive model, that is one step."""
        return self.arithmetic.graph_of(self._nodes)

    @cached_property
    def monitor(self) -> Graph | None:
        return self.arithmetic.monitor_of(self._nodes)

    @property
    def stored_graphs(self) -> list[Graph]:
        return [self.step, *filter(None, [self.monitor])]

    @cached_property
    def graph(self) -> Graph:
        """Of all the forecasts."""
        return self.whole(self.step)

    def core_graph(self, nodes: list[Node] | None = None) -> Graph:
        """Of every output. `nodes` are the stored ones, if they were rebuilt for reloading."""
        nodes = nodes or self._nodes
        forecasts, monitor = (
            self.whole(self.arithmetic.graph_of(nodes)),
            self.arithmetic.monitor_of(nodes),
        )
        return (
            followed_by(forecasts, monitor, [port.name for port in self.ports])
            if monitor
            else forecasts
        )

    def whole(self, step: Graph) -> Graph:
        names = [port.name for port in self.outputs]
        return unrolled(step, names, self.feedback_bits) if step.feedback else step

    @property
    def feedback_bits(self) -> int:
        """The fraction bits that a forecast keeps, below the input's codes, when it is fed back."""
        return self.layout.get(FEEDBACK_BITS, 0)

    @cached_property
    def step_inputs(self) -> tuple[Port, ...]:
        return tuple(port.finer(self.feedback_bits) for port in self.inputs)

    @property
    def roomy(self) -> bool:
        """Whether the formats leave room for other models."""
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
        values, windows = [], windows << self.feedback_bits
        for _ in self.outputs:
            values.append(model.evaluate(decode(self.step_inputs, windows)))
            windows = np.dstack([golden.evaluate(feedback, windows)[0], windows[:, :, :-1]])
        return limited(np.hstack(values), self.outputs)

    def stream(self, codes: Ints, last: Bools) -> Forecasts:
        """Answer `codes[sample, column]` as a core does after reset. `last` ends a record."""
        count = len(codes)
        index = np.arange(count)
        starts = np.concatenate([[True], np.asarray(last, dtype=np.bool_)])[:count]
        age = index - np.maximum.accumulate(np.where(starts, index, 0))
        padded = np.pad(self._checked_codes(codes, None), ((self.history, 0), (0, 0)))
        windows = sliding_window_view(padded, self.history, axis=0)[1:, :, ::-1]
        windows = windows * (np.arange(self.history) <= age[:, None])[:, None, :]
        results, clipped = golden.evaluate(self.graph, windows)
        warm = age >= warmup_of(self.model)
        if self.monitor and self.model.monitor:
            samples = {
                (column, lag): windows[:, column, lag] for column, lag in self.model.monitor.taps
            }
            results = np.hstack(
                [results, golden.evaluate_monitor(self.monitor, samples, results, warm)]
            )
        return Forecasts(results, age < self.history - 1, clipped, windows, warm)

    def monitored(self, course: Course) -> Floats:
        """The hardware's values of the monitor's outputs, where `course` has its own forecasts."""
        assert self.monitor and self.monitor_outputs
        samples = {(c, lag): self.inputs[c].encode(own) for (c, lag), own in course.samples.items()}
        forecasts = encode(self.outputs, course.forecasts)
        return decode(
            self.monitor_outputs,
            golden.evaluate_monitor(self.monitor, samples, forecasts, course.warm),
        )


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
    step, values = model.one_step(), []
    for _ in model.outputs:
        values.append(limited(step.evaluate(windows), outputs[:1]))
        windows = np.dstack([np.clip(values[-1], *model.feedback_range), windows[:, :, :-1]])
    return np.hstack(values)


def warmup_of(model: Model) -> int:
    """The age of the first sample whose forecast had a full history."""
    return model.history - 1 + max(model.nearest_horizon, 1)
