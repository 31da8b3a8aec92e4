"""Chooses the ports: how a model's inputs and outputs become codes."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from fis_hw.errors import InputError
from fis_hw.fixedpoint.graph.nodes import TooWideError
from fis_hw.fixedpoint.graph.operations import width
from fis_hw.fixedpoint.graph.ports import Port, bounds_of
from fis_hw.fixedpoint.options import Limits, Spans
from fis_hw.model.model import Model
from fis_hw.model.part import HEADROOM, Column
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_PORT_BITS
from fis_hw.support.text import listed

# A range for all the columns, or for each. None leaves the choice to fis-hw.

# Beyond what the tolerance needs, so that rounding an input matters little even on a steep model.
_SPARE_INPUT_BITS = 3
_WHOLE_NUMBER_BITS = 16


def input_ports(
    model: Model, *, tolerance: float, bits: int | None, spans: Spans
) -> tuple[Port, ...]:
    """One port for each column. `bits` and `spans` are the user's, where given."""
    if len(spans) not in (0, 1, len(model.columns)):
        raise InputError(
            f"--input-range has {len(spans)} ranges, and the model reads "
            f"{listed([column.name for column in model.columns])}.\nGive one, or one for each."
        )
    usual = math.ceil(math.log2((1 + 2 * HEADROOM) / tolerance)) + _SPARE_INPUT_BITS
    size = bits or min(max(usual, 8), MAX_PORT_BITS)

    def choose(column: Column, span: tuple[float, float] | None) -> Port:
        if span:
            return _spread(column.name, *span, size)
        if model.training is None:
            return _spread(column.name, column.low, column.high, size)
        if column.code and not bits and column.code.bits <= MAX_PORT_BITS:
            code = column.code
            return Port(name=column.name, bits=code.bits, signed=code.signed, scale=1, offset=0)
        return _whole_numbers(column, bits) or _centred(column, size)

    ports = tuple(map(choose, model.columns, cycle(spans or [None])))
    for port in ports:
        if port.decode(port.high) == port.decode(port.low):
            raise InputError(f"the range of {port.name!r} is too narrow for floating point.")
    return ports


def _spread(name: str, low: float, high: float, bits: int) -> Port:
    return Port(name=name, bits=bits, signed=False, scale=(high - low) / (2**bits - 1), offset=low)


def _centred(column: Column, bits: int) -> Port:
    scale = column.span * (1 + 2 * HEADROOM) / 2**bits
    middle = column.low + column.span / 2
    return Port(name=column.name, bits=bits, signed=True, scale=scale, offset=middle)


def _whole_numbers(column: Column, bits: int | None) -> Port | None:
    """A port that takes the data as it is, if the data is whole numbers that fit."""
    low, high = math.floor(column.low), math.ceil(column.high)
    most = bits or _WHOLE_NUMBER_BITS
    if not column.whole or width(low, high) > most:
        return None
    headroom = math.ceil(HEADROOM * column.span)
    widened = width(low - headroom if low < 0 else low, high + headroom)
    # Signed codes stay signed, though the training rows had no negative one.
    signed = low < 0 or bool(column.code and column.code.signed and width(-1, high) <= most)
    return Port(name=column.name, bits=bits or min(widened, most), signed=signed, scale=1, offset=0)


def range_owners(model: Model) -> list[str]:
    """For each output, whose --output-range it takes: its target's, or if imported its own."""
    return [model.target_of(each) if model.training else each.name for each in model.outputs]


def output_limits(model: Model, given: Sequence[Limits | None]) -> list[Limits | None]:
    """For each output, from one range for all or one for each target."""
    owners = range_owners(model)
    names = list(dict.fromkeys(owners))
    if len(given) not in (0, 1, len(names)):
        raise InputError(
            f"--output-range has {len(given)} ranges, and the model gives {listed(names)}.\n"
            "Give one, or one for each."
        )
    by_name = dict(zip(names, cycle(given or [None])))
    return [by_name[owner] for owner in owners]


def output_ports(
    model: Model,
    inputs: Sequence[Port],
    reach: tuple[Floats, Floats],
    limits: Sequence[Limits | None],
    *,
    resolution: int,
) -> tuple[Port, ...]:
    """Ports that hold `reach`, in steps of at most 2**-resolution of each output's range.

    A forecast of an input column keeps that column's offset, and its scale up to a power of two.
    """
    by_name = {port.name: port for port in inputs}
    formats, bits = [], 2
    for output, own, *extent in zip(model.outputs, limits, *reach, strict=True):
        low, high = np.clip(extent, *bounds_of(own))
        like = by_name.get(model.target_of(output)) if model.training else None
        unit = like.scale if like else 1.0
        scale = unit * 2.0 ** (math.floor(math.log2(output.span / unit)) - resolution)
        offset = like.offset if like else scale * round((output.low + output.span / 2) / scale)
        if own:
            # The first limit falls on a code, so that a forecast can be exactly that.
            first = next(end for end in own if end is not None)
            offset = first - scale * round((first - offset) / scale)
        ends = math.floor((low - offset) / scale) - 1, math.ceil((high - offset) / scale) + 1
        bits = max(bits, width(min(ends[0], -1), ends[1]))
        formats.append((output.name, scale, offset, own))
    if bits > MAX_PORT_BITS:
        raise TooWideError(f"an output would need more than {MAX_PORT_BITS} bits")
    return tuple(
        Port(name=name, bits=bits, signed=True, scale=scale, offset=offset, limits=own)
        for name, scale, offset, own in formats
    )


def sized_output_ports(
    model: Model, reach: tuple[Floats, Floats], limits: Sequence[Limits | None], bits: int
) -> tuple[Port, ...]:
    """Ports of the user's width, each spread over its limits or all that its output can reach."""
    ports = []
    for output, own, low, high in zip(model.outputs, limits, *reach, strict=True):
        least = output.span * 2.0**-8
        if any(limits):
            first, last = own or (None, None)
            low = min(low, high if last is None else last - least) if first is None else first
            high = max(high, low + least) if last is None else last
            ports.append(_spread(output.name, low, high, bits).replace(limits=own))
        else:
            scale, offset = max(high - low, least) / (2**bits - 2), (low + high) / 2
            ports.append(Port(name=output.name, bits=bits, signed=True, scale=scale, offset=offset))
    return tuple(ports)
