"""What a family's lowering works with: the ports, the word lengths and the root axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fis_hw.devices.cost import cheapest_near
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, TooWideError
from fis_hw.fixedpoint.graph.operations import width
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.digits import Rows
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats


@dataclass
class WordLengths:
    """The choices that shape a graph.

    More bits in `searched` must mean less error. `layout` holds what follows
    from the model's numbers, and is handed on to lower a new model for an existing core. The first
    lowering fills in whatever is missing.
    """

    tolerance: float
    searched: dict[str, int] = field(default_factory=dict)
    layout: dict[str, int] = field(default_factory=dict)
    # Leave headroom for other models of the same shape.
    has_headroom: bool = False
    # The layout is an existing core's.
    frozen: bool = False
    # Keeps the word lengths of rules within a part apart from those of whole parts.
    prefix: str = ""
    # With real data: additive rules become tables that are trimmed to it, and not interpolated.
    plain_tables: bool = False

    @property
    def dense(self) -> bool:
        """Whether to keep the terms that are zero in this model, since another may need them."""
        return self.decide("dense", self.has_headroom)

    @property
    def accuracy(self) -> int:
        """The tolerance in bits, from which first guesses are made."""
        return math.ceil(-math.log2(self.tolerance))

    def bits(self, name: str, guess: float) -> int:
        """A searched word length. The guess should be a little generous."""
        return self.searched.setdefault(self.prefix + name, max(0, math.ceil(guess)))

    def settle(self, name: str, needed: int) -> int:
        """A number of bits that follows from the model's numbers."""
        name = self.prefix + name
        if not (self.frozen and name in self.layout):
            self.layout[name] = max(self.layout.get(name, 0), needed + self.has_headroom)
        return self.layout[name]

    def has_headroom_for(self, name: str) -> bool:
        """Whether a reloadable core has this, which one saved by an earlier release may lack."""
        return self.dense and self.decide(name, not self.frozen)

    def decide(self, name: str, wanted: bool) -> bool:
        """A choice of structure that follows from the model's numbers."""
        return bool(self.layout.setdefault(name, int(wanted)))


@dataclass(frozen=True)
class Lowering:
    """What a lowering works with. `outputs` are the ports of the parts being lowered, in order, and
    `spans` their ranges.
    """

    lengths: WordLengths
    inputs: Sequence[Port]
    outputs: Sequence[Port]
    spans: Floats
    root: Axis
    # Real data, where word lengths are chosen by the forecast error.
    rows: Rows | None

    def output_axis(self) -> Axis:
        single = len(self.outputs) == 1
        return self.root.child("output", [["" if single else p.name for p in self.outputs]])

    def label(self, tap: Tap) -> str:
        column = f"{self.inputs[tap.column].name}_" if len(self.inputs) > 1 else ""
        return f"{column}lag{tap.lag}"

    def history(self, axis: Axis, taps: Sequence[Tap]) -> Node:
        """The input codes of a tap for each element."""
        ports = [self.inputs[tap.column] for tap in taps]
        limits = tuple(end for port in ports for end in (port.low, port.high))
        return Node("history", axis, data=tuple(n for tap in taps for n in tap), limits=limits)

    def coding(self, taps: Sequence[Tap]) -> tuple[Floats, Floats]:
        """The scale and the offset of each tap's codes."""
        ports = [self.inputs[tap.column] for tap in taps]
        return np.array([port.scale for port in ports]), np.array([port.offset for port in ports])

    @property
    def input_bits(self) -> int:
        return max(port.bits for port in self.inputs)

    @property
    def output_codes(self) -> int:
        """How many codes an output has."""
        return 1 << self.outputs[0].bits

    def parameter(
        self,
        name: str,
        axis: Axis,
        values: ArrayLike,
        *,
        point: int,
        reach: float,
        slack: ArrayLike = 0.0,
        unsigned: bool = False,
        note: str = "",
    ) -> Node:
        """The model's numbers, each rounded within its `slack` so that it costs few adders.

        In a reloadable core each is a register, which holds every value of a size below `reach`.
        That and `unsigned` must follow from the ports and the kind of parameter, and never from
        these `values`: the next model's may be anything.

        Use a parameter on its own axis only. Set its `ideal` anew if the values were adjusted to
        make up for another rounding.
        """
        exact = np.asarray(values, dtype=np.float64) * 2.0**point
        if not np.isfinite(exact).all():
            raise TooWideError(f"a {name} is too large")
        slacks = np.broadcast_to(
            np.asarray(0 if self.lengths.dense else slack) * 2.0**point, exact.shape
        )
        data = tuple(map(cheapest_near, exact.tolist(), slacks.tolist()))
        needed = width(min(*data, 0 if unsigned else -1), max(data))
        for_its_kind = math.ceil(math.log2(reach)) + point + (not unsigned)
        # Only a reloadable core pays for these bits.
        bits = max(needed, for_its_kind, self.lengths.settle(f"{name} bits", needed + 1))
        low = 0 if unsigned else -(1 << (bits - 1))
        limits = (low, low + (1 << bits) - 1)
        return Node("constant", axis, (), data, point, limits, name, note, ideal=exact)


def real_values(node: Node) -> Floats:
    """A constant's values after rounding."""
    return np.array(node.data, dtype=np.float64) * 2.0**-node.point
