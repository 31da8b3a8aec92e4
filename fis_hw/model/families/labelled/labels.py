"""Membership functions, as energies: minus the base-2 logarithm of the degree of membership."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fis_hw.files.documents import Record
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import MAX_MAGNITUDE, MIN_SPAN

ShapeName = Literal[
    "gaussian",
    "gaussian2",
    "bell",
    "sigmoid",
    "sigmoid2",
    "sigmoid_gap",
    "spike",
    "concave",
    "cosine",
    "triangle",
    "trapezoid",
    "ramp",
    "s",
    "z",
    "pi",
    "points",
]

# A degree below the smallest normal double is zero, as it is in other engines.
UNDERFLOW = 1022.0
_MOST_POINTS = 256
_OCTAVES = math.log2(math.e)


def _gaussian(x: Floats, centre: float, sigma: float) -> Floats:
    return ((x - centre) / sigma) ** 2 * (_OCTAVES / 2)


def _gaussian2(x: Floats, left: float, rise: float, right: float, fall: float) -> Floats:
    return _gaussian(np.minimum(x, left), left, rise) + _gaussian(np.maximum(x, right), right, fall)


def _bell(x: Floats, centre: float, width: float, slope: float) -> Floats:
    if not slope:
        return np.ones_like(x)
    return np.logaddexp2(0, 2 * slope * np.log2(np.abs((x - centre) / width)))


def _sigmoid(x: Floats, centre: float, slope: float) -> Floats:
    return np.logaddexp2(0, _OCTAVES * slope * (centre - x))


def _sigmoid2(x: Floats, left: float, rise: float, fall: float, right: float) -> Floats:
    return _sigmoid(x, left, rise) + _sigmoid(x, right, fall)


def _sigmoid_gap(x: Floats, left: float, rise: float, fall: float, right: float) -> Floats:
    """|s(u) - s(v)| is s(u) s(-v) (1 - exp(v - u)) for u above v, which loses no digits."""
    both = rise * (x - left), fall * (x - right)
    u, v = np.maximum(*both), np.minimum(*both)
    return _sigmoid(u, 0, 1) + _sigmoid(v, 0, -1) - np.log2(-np.expm1(v - u))


def _crossings(left: float, rise: float, fall: float, right: float) -> list[float]:
    return [left, right] + ([(rise * left - fall * right) / (rise - fall)] if rise != fall else [])


def _spike(x: Floats, centre: float, width: float) -> Floats:
    return np.abs((x - centre) / width) * (10 * _OCTAVES)


def _concave(x: Floats, half: float, top: float) -> Floats:
    return _OCTAVES * np.log1p(np.maximum((top - x) / (top - half), 0))


def _cosine(x: Floats, centre: float, width: float) -> Floats:
    inside = np.minimum(x - (centre - abs(width) / 2), centre + abs(width) / 2 - x)
    return -2 * np.log2(np.sin(np.pi * np.maximum(inside / abs(width), 0)))


def _points(x: Floats, *pairs: float) -> Floats:
    return -np.log2(np.maximum(np.interp(x, pairs[::2], pairs[1::2]), 0))


def _side(x: Floats, foot: float, top: float) -> tuple[Floats, Floats]:
    """How far up a side x is, and how far from its top, each exact where it is small.

    A vertical side rises, and its top counts as 1.
    """
    if top == foot:
        return np.heaviside(x - top, 1), np.heaviside(top - x, 0)
    return np.clip((x - foot) / (top - foot), 0, 1), np.clip((top - x) / (top - foot), 0, 1)


def _ramp(x: Floats, foot: float, top: float) -> Floats:
    up, rest = _side(x, foot, top)
    return np.where(up < 0.5, -np.log2(up), -_OCTAVES * np.log1p(-rest))


def _trapezoid(x: Floats, a: float, b: float, c: float, d: float) -> Floats:
    return np.maximum(_ramp(x, a, b), _ramp(-x, -d, -c))


def peak_of_crossed(a: float, b: float, c: float, d: float) -> tuple[float, ...]:
    """Where and how high a trapezoid's sides meet, if its shoulders are in the wrong order."""
    if b <= c or a >= d:
        return ()
    height = (d - a) / (b - a + d - c)
    return min(a + height * (b - a), d), height


def _s(x: Floats, foot: float, top: float) -> Floats:
    up, rest = _side(x, foot, top)
    upper = -_OCTAVES * np.log1p(-2 * np.minimum(rest, 0.5) ** 2)
    return np.where(up < 0.5, -np.log2(2 * up**2), upper)


def _z(x: Floats, top: float, foot: float) -> Floats:
    return _s(-x, -foot, -top)


@dataclass(frozen=True)
class Shape:
    """A kind of membership function. `widths` and `ordered` index the parameters. `corners` does
    too, or else works them out.

    With no `parameter_count`, they are any number of pairs.
    """

    energy: Callable[..., Floats]
    parameter_count: int | None
    corners: tuple[int, ...] | Callable[..., Sequence[float]]
    widths: tuple[int, ...] = ()
    ordered: tuple[tuple[int, int], ...] = ()


SHAPES: dict[ShapeName, Shape] = {
    "gaussian": Shape(_gaussian, 2, (0,), widths=(1,)),
    "gaussian2": Shape(_gaussian2, 4, (0, 2), widths=(1, 3)),
    "bell": Shape(_bell, 3, (0,), widths=(1,)),
    "sigmoid": Shape(_sigmoid, 2, (0,)),
    "sigmoid2": Shape(_sigmoid2, 4, (0, 3)),
    "sigmoid_gap": Shape(_sigmoid_gap, 4, _crossings),
    "spike": Shape(_spike, 2, (0,), widths=(1,)),
    "concave": Shape(_concave, 2, (1,)),
    "cosine": Shape(_cosine, 2, lambda c, w: (c - abs(w) / 2, c, c + abs(w) / 2), widths=(1,)),
    "points": Shape(_points, None, lambda *pairs: pairs[::2]),
    "triangle": Shape(
        lambda x, a, b, c: _trapezoid(x, a, b, b, c), 3, (0, 1, 2), ordered=((0, 1), (1, 2))
    ),
    "trapezoid": Shape(
        _trapezoid,
        4,
        lambda *ends: (*ends, *peak_of_crossed(*ends)[:1]),
        ordered=((0, 1), (2, 3), (0, 3)),
    ),
    "ramp": Shape(_ramp, 2, (0, 1)),
    "s": Shape(_s, 2, (0, 1), ordered=((0, 1),)),
    "z": Shape(_z, 2, (0, 1), ordered=((0, 1),)),
    "pi": Shape(
        lambda x, a, b, c, d: _s(x, a, b) + _z(x, c, d), 4, (0, 1, 2, 3), ordered=((0, 1), (2, 3))
    ),
}


class Label(Record):
    """A membership function of one tap. `parameters` are in the order that FLL gives them.

    An input within `slack` of a corner is on it. Else the rounding in `code * scale + offset`
    could push the last code of a range off a vertical side.
    """

    tap: int = Field(ge=0)
    name: str
    shape: ShapeName
    parameters: tuple[float, ...]
    height: float = Field(default=1, gt=0, le=1)
    slack: float = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        shape, values = SHAPES[self.shape], self.parameters
        if shape.parameter_count is None:
            _check_points(values)
        elif len(values) != shape.parameter_count:
            raise ValueError(f"it needs {shape.parameter_count} parameters, not {len(values)}")
        if max(map(abs, values)) > MAX_MAGNITUDE:
            raise ValueError(f"a parameter is beyond the limit of {MAX_MAGNITUDE:g}")
        widths = [values[1] - values[0]] if self.shape in ("ramp", "concave") else []
        if any(abs(width) < MIN_SPAN for width in widths + [values[i] for i in shape.widths]):
            raise ValueError("its width is zero")
        if any(values[left] > values[right] for left, right in shape.ordered):
            raise ValueError("its corners are not in order from left to right")
        if self.shape == "trapezoid" and values[1] > values[2] and values[0] == values[3]:
            raise ValueError("its width is zero")
        return self

    @property
    def corners(self) -> list[float]:
        """The centres, feet and shoulders. Between them the function is smooth."""
        own, values = SHAPES[self.shape].corners, self.parameters
        found = own(*values) if callable(own) else [values[i] for i in own]
        return sorted({each for each in found if math.isfinite(each)})

    @property
    def form(self) -> str:
        """The shape and its parameters."""
        numbers = " ".join(f"{value:.6g}" for value in self.parameters)
        return f"{self.shape} {numbers}" + f", height {self.height:.6g}" * (self.height != 1)

    def degrees(self, x: Floats, *, negated: bool = False) -> Floats:
        return np.exp2(-self.energy(x, negated=negated))

    def energy(self, x: Floats, *, negated: bool = False) -> Floats:
        """Infinite where the degree is zero. `negated` takes one minus the degree."""
        is_smooth = SHAPES[self.shape].widths and self.shape != "cosine"
        for corner in () if is_smooth else self.corners:
            x = np.where(np.abs(x - corner) <= self.slack, corner, x)
        with np.errstate(divide="ignore", over="ignore"):
            energy = SHAPES[self.shape].energy(x, *self.parameters) - math.log2(self.height)
            if negated:
                energy = -np.log2(-np.expm1(-energy / _OCTAVES))
        return np.where(energy > UNDERFLOW, np.inf, np.abs(energy))


def _check_points(pairs: Sequence[float]) -> None:
    if len(pairs) % 2 or not 1 <= len(pairs) // 2 <= _MOST_POINTS:
        raise ValueError(f"it needs 1 to {_MOST_POINTS} pairs of a value and its degree")
    if any(left > right for left, right in pairwise(pairs[::2])):
        raise ValueError("its points are not in order from left to right")
    if not all(0 <= degree <= 1 for degree in pairs[1::2]):
        raise ValueError("a degree is not between 0 and 1")
