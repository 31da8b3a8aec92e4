"""Functions of one value as lookup tables, interpolated where a plain table would be large."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fis_hw.fixedpoint.graph.nodes import Node, TooWideError, constant
from fis_hw.support.arrays import Floats, Ints

Function = Callable[[Floats], Floats]

# One block RAM on most devices.
PLAIN_ENTRIES = 1024
_MOST_SEGMENTS = 1 << 14
_GUARD_BITS = 2
# With more segments than this has bits for, the tables of a few elements would fill a small FPGA.
_CURVED_SEGMENT_BITS = 5
_HIGHEST_DEGREE = 6
# In last bits. A closer fit would be lost in the rounding.
_CLOSE_ENOUGH = 0.25
_CHECKS_A_SEGMENT = 16
_MAX_ENTRY_BITS = 52


def lookup(index: Node, function: Function, *, point: int) -> Node:
    """`function` of the index's real value, with `point` fraction bits, within about one of them.

    The table covers the index's range. Saturate an index whose range depends on parameters, or a
    reloadable core couldn't be built.
    """
    low, high = int(index.low.min()), int(index.high.max())

    def exact(codes: Floats) -> Floats:
        values = function(codes * 2.0**-index.point) * 2.0**point
        if np.abs(values).max() > 2.0 ** (_MAX_ENTRY_BITS - _GUARD_BITS):
            raise TooWideError(f"a table would need more than {_MAX_ENTRY_BITS} bits")
        return values

    if high - low < PLAIN_ENTRIES:
        return _plain(index, exact, low, high, point)
    for shift in range((high - low).bit_length() - 3, 0, -1):
        segments = np.arange(low >> shift, (high >> shift) + 1, dtype=np.float64)
        bases, slopes, error = _fit_lines(exact, segments, shift, low, high)
        if error <= 0.5 or len(segments) >= _MOST_SEGMENTS:
            return _interpolated(index, shift, bases, slopes, point, first=low >> shift)
    return _plain(index, exact, low, high, point)


def _plain(index: Node, exact: Function, low: int, high: int, point: int) -> Node:
    entries = np.rint(exact(np.arange(low, high + 1, dtype=np.float64)))
    return index.table(low, entries, point=point)


@dataclass(frozen=True)
class Tabulated:
    """Marks a function of `index`. For each element, in the result's last bits: the most that
    the table is off, and the most that the function changes from one code to the next.
    """

    index: Node
    error: Floats
    steepest: Floats
    # The element of the index that each reads, if it is not its own.
    sources: Ints | slice = field(default_factory=lambda: slice(None))


def tabulate(
    index: Node,
    functions: Function,
    curvatures: Floats,
    *,
    bits: int,
    shift: int,
    point: int,
    curved: bool = True,
) -> Node:
    """A function of its own for each element, of a code of `bits` bits.

    `functions` maps codes to `[element, code]`, and `curvatures` bound their second derivatives.
    The low `shift` bits interpolate. Where that takes many straight segments, a few `curved` ones
    that are as close stand in. Folded elements share one memory, and others have their own.
    """
    if bits - shift > _MOST_SEGMENTS.bit_length() or point > _MAX_ENTRY_BITS // 2:
        raise TooWideError("a table would be too large")

    def exact(codes: Floats) -> Floats:
        return functions(codes.ravel()).reshape(-1, *codes.shape) * 2.0**point

    segments, step = np.arange(2.0 ** (bits - shift)), 2.0**shift / _CHECKS_A_SEGMENT
    positions = np.linspace(0, 1, _CHECKS_A_SEGMENT + 1)
    values = exact((segments[:, None] + positions) * 2.0**shift)
    bend = curvatures * 2.0**point * step
    steepest = np.abs(np.diff(values)).max(axis=(1, 2)) / step + bend
    # Between the checks a miss can't bulge by more than the curvature allows.
    misfit = bend * step / 8
    if shift:
        bases, slopes, _ = _fit_lines(exact, segments, shift, 0, (1 << bits) - 1)
        misfit += np.abs(bases[..., None] + slopes[..., None] * positions - values).max(axis=(1, 2))
    if curved and bits - shift > _CURVED_SEGMENT_BITS:
        shift = bits - _CURVED_SEGMENT_BITS
        powers, misfit = _fit_curves(values, bend * step / 8, max(misfit.max(), _CLOSE_ENOUGH))
        node, error = (
            _polynomial(index, shift, powers, point),
            misfit + 0.5 + 2.0 ** (1 - _GUARD_BITS),
        )
    elif shift:
        node = _interpolated(index, shift, bases, slopes, point, first=0)
        error = misfit + 0.5 + 2.0**-_GUARD_BITS
    else:
        node, error = _entries(index, 0, np.rint(values[..., 0]), point), 0 * bend + 0.5
    node.ideal = Tabulated(index, error, steepest)
    return node


def _fit_curves(values: Floats, bulge: Floats, allowed: float) -> tuple[Floats, Floats]:
    """Polynomials of the lowest degree that will do, as `[power, element, segment]`, and each
    element's largest miss. `values` are those at the checks, with both ends of each short segment.
    """
    parts = values.shape[1] >> _CURVED_SEGMENT_BITS
    checks = (np.arange(parts)[:, None] + np.linspace(0, 1, values.shape[2])).ravel() / parts - 0.5
    wanted = values.reshape(len(values), -1, len(checks))
    for degree in range(2, _HIGHEST_DEGREE + 1):
        basis = np.polynomial.polynomial.polyvander(checks, degree)
        # Weighted as Chebyshev's polynomials are, so that the largest miss is nearly least.
        weights = (0.25 + 1 / len(checks) - checks**2) ** -0.25
        powers = (wanted * weights) @ np.linalg.pinv(basis * weights[:, None]).T
        k = np.arange(degree + 1)
        own_bulge = (
            np.abs(powers) @ (k * (k - 1) * 0.5 ** (k - 2.0)) * (checks[1] - checks[0]) ** 2 / 8
        )
        misses = (np.abs(powers @ basis.T - wanted).max(axis=2) + own_bulge).max(axis=1) + bulge
        if misses.max() <= allowed:
            break
    return np.moveaxis(powers, -1, 0), misses


def _polynomial(index: Node, shift: int, powers: Floats, point: int) -> Node:
    """By Horner's rule, from the middle of each segment."""
    fine, segment = point + _GUARD_BITS, index.floor_to(index.point - shift)
    position = index.low_bits(shift) - constant(index.axis, 1 << shift - 1, point=index.point)
    position = position.times_power_of_two(index.point - shift)
    position.named("position", "Where the index lies in its segment, from -1/2 to 1/2")
    # The added halves turn each rounding down into rounding to nearest.
    entries = powers * 2**_GUARD_BITS
    entries[:-1] += 0.5
    entries[0] += 2**_GUARD_BITS / 2
    total, *others = (_entries(segment, 0, np.rint(own), fine) for own in entries[::-1])
    for coefficient in others:
        total = coefficient + (total * position).floor_to(fine)
    return total.floor_to(point)


def _entries(index: Node, first: int, entries: Floats, point: int) -> Node:
    """One table, or a row of `entries` for each element."""
    if entries.ndim > 1:
        starts = np.arange(len(entries)) * entries.shape[1]
        index = index + constant(index.axis, starts, point=index.point)
    return index.table(first, entries.ravel(), point=point)


def _fit_lines(
    exact: Function, segments: Floats, shift: int, low: int, high: int
) -> tuple[Floats, Floats, float]:
    """Each segment's chord, moved to halve its largest error, and the largest that is left."""
    length = 2.0**shift
    codes = np.clip(segments[:, None] * length + np.linspace(0, length - 1, 17).round(), low, high)
    values = exact(codes)
    position = codes / length - segments[:, None]
    slopes = (values[..., -1] - values[..., 0]) / np.maximum(np.ptp(position, axis=1), 1 / length)
    rest = values - slopes[..., None] * position
    return (
        (rest.max(axis=-1) + rest.min(axis=-1)) / 2,
        slopes,
        float(np.ptp(rest, axis=-1).max() / 2),
    )


def _interpolated(
    index: Node, shift: int, bases: Floats, slopes: Floats, point: int, *, first: int
) -> Node:
    fine = point + _GUARD_BITS
    segment = index.floor_to(index.point - shift)
    # The added half turns the last rounding down into rounding to nearest.
    base = _entries(segment, first, np.rint((bases + 0.5) * 2**_GUARD_BITS), fine)
    slope = _entries(segment, first, np.rint(slopes * 2**_GUARD_BITS), fine)
    position = index.low_bits(shift).times_power_of_two(index.point - shift)
    return (base + (slope * position).floor_to(fine)).floor_to(point)
