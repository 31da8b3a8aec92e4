"""Labels of any shape as tables of logarithms. One datapath serves every shape."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.nodes import Node, TooWideError, constant
from fis_hw.fixedpoint.lowering.context import Lowering
from fis_hw.fixedpoint.lowering.labelled.pieces import Octave, Piece, fit_pieces
from fis_hw.model.families.labelled.labels import Label
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats

_MAX_ENTRY_BITS = 52


class LabelCurve(NamedTuple):
    """A label or its complement, on a tap. Equal curves are computed once, whatever their names."""

    tap: Tap
    label: Label
    negated: bool

    @classmethod
    def of(cls, tap: Tap, label: Label, negated: bool) -> "LabelCurve":
        return cls(tap, label.model_copy(update={"name": "", "tap": 0}), negated)


class LabelTables:
    """The labels as tables. `highest` bounds each curve's finite energies. `reaches_zero` says
    whether any has others.
    """

    def __init__(self, lowering: Lowering, curves: Sequence[LabelCurve], point: int) -> None:
        self._lowering, self._taps = lowering, [curve.tap for curve in curves]
        self.point = point
        self._pieces = [
            fit_pieces(label, negated, lowering.inputs[tap.column], self.point)
            for tap, label, negated in curves
        ]
        octaves = [_octaves(pieces) for pieces in self._pieces]
        tops = [
            np.concatenate([o.bases + np.maximum(o.rises, 0) for o in each]) for each in octaves
        ]
        self.highest = [1 + float(top[np.isfinite(top)].max(initial=0)) for top in tops]
        self.reaches_zero = any(np.isinf(top).any() for top in tops)

    def energies(self, zero: int) -> Node:
        """Each curve's energy, on an axis of its own. `zero` stands for a degree of zero."""
        if zero.bit_length() + self.point > _MAX_ENTRY_BITS:
            raise TooWideError(f"a table would need more than {_MAX_ENTRY_BITS} bits")
        names = [f"{self._lowering.label(tap)}_label{i + 1}" for i, tap in enumerate(self._taps)]
        axis = self._lowering.root.child("label", [names])
        piece = self._piece(axis)
        anchors = [p.first if p.from_left else p.last + 1 for each in self._pieces for p in each]
        gap = (
            self._lowering.history(axis, self._taps) - piece.table(0, anchors, point=0)
        ).magnitude()
        gap.named("label_gap", "How far the input is from the steeper end of its piece, in codes")

        octaves = [octave for pieces in self._pieces for octave in _octaves(pieces)]
        fraction = max((o.shift for o in octaves if o.rises.any()), default=0)
        segment, position = self._segment(piece, gap, fraction)
        unit = 2.0**self.point
        rises = np.rint(np.concatenate([octave.rises for octave in octaves]) * unit)
        bases = np.minimum(np.concatenate([octave.bases for octave in octaves]), zero) * unit
        # The added half makes up for rounding the product down.
        bases = np.rint(np.maximum(bases + (rises != 0) / 2, 0))
        rise, energy = _paired(segment, rises, bases, self.point)
        if fraction:
            energy += (rise * position).floor_to(self.point)
        return energy.named("label_energy", "Minus the base-2 logarithm of each label's degree")

    def _piece(self, axis: Axis) -> Node:
        """The number of the piece in which the input lies, counted over all curves."""
        # The first piece starts at the lowest code, so it stands for a cut only if it is alone.
        cuts = [[piece.first for piece in pieces[1:] or pieces] for pieces in self._pieces]
        corners = axis.child("corner", [[f"corner{i + 1}" for i in range(len(c))] for c in cuts])
        codes = self._lowering.history(axis, self._taps)
        ahead = codes.less(constant(corners, [cut for each in cuts for cut in each])).sum()
        lasts = np.cumsum([len(pieces) for pieces in self._pieces]) - 1
        return (constant(axis, lasts) - ahead).named(
            "piece", "Which corners the input lies between"
        )

    def _segment(self, piece: Node, gap: Node, fraction: int) -> tuple[Node, Node]:
        """The number of the input's segment, counted over all curves, and its position in it."""
        row_bits = self._lowering.input_bits.bit_length()
        shifts, offsets, sizes = [], [], []
        for pieces in self._pieces:
            size = 0
            for each in pieces:
                for bits in range(1 << row_bits):
                    # Rows that no distance reaches repeat the last one.
                    *before, octave = each.octaves[: bits + 1]
                    shifts.append(octave.shift)
                    offsets.append(size + sum(len(o.bases) for o in before) - octave.first)
                size += each.size
            sizes.append(size)
        row = piece.times_power_of_two(row_bits) + gap.bit_length()
        row.named("octave", "The piece, and the position of the gap's leading one")
        scaled = gap.floor_to(fraction).shift_down(row.table(0, shifts, point=0))
        scaled.named("steps", "The gap, in segments of that octave")
        most = max(o.first + len(o.bases) - 1 for each in self._pieces for o in _octaves(each))
        steps = scaled.floor_to(0).low_bits(max(1, most.bit_length()))
        # These limits change no value. They show that a lane needs only its own curve's entries.
        own = (row.table(0, offsets, point=0) + steps).at_least(0)
        own = own.minimum(constant(gap.axis, [size - 1 for size in sizes]))
        segment = own + constant(gap.axis, np.cumsum([0, *sizes[:-1]]))
        segment.named("segment", "The entry of the label's table")
        return segment, scaled.low_bits(max(1, fraction))


def _paired(index: Node, upper: Floats, lower: Floats, point: int) -> tuple[Node, Node]:
    """Two tables of whole numbers side by side in one memory. `lower` has no negative entry."""
    bits = max(1, int(lower.max()).bit_length())
    words = [int(a) << bits | int(b) for a, b in zip(upper, lower, strict=True)]
    word = index.table(0, words, point=point)
    return word.floor_to(point - bits).times_power_of_two(-bits), word.low_bits(bits)


def _octaves(pieces: Sequence[Piece]) -> list[Octave]:
    return [octave for piece in pieces for octave in piece.octaves]
