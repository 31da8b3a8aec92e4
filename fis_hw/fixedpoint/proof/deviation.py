"""How far a node's integers can lie from the exact values that they stand for, by cause."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.operations import reduce_axis
from fis_hw.support.arrays import Bools, Floats

Term = tuple[Floats, Floats]


@dataclass(frozen=True)
class Deviation:
    """The error is a sum with one term for each stage, which lies within `bias` +/- `radius`.

    Arrays are `[element, box]`, in units of the node's last bit. Biases keep their signs, so that
    a constant can make up for a rounding.
    """

    terms: dict[str, Term] = field(default_factory=dict)

    @classmethod
    def of(cls, stage: str, bias: Any, radius: Any, like: Floats) -> "Deviation":
        zeros = np.zeros(like.shape)
        return cls({stage: (zeros + bias, zeros + radius)})

    def __add__(self, other: "Deviation") -> "Deviation":
        terms = dict(self.terms)
        for stage, (bias, radius) in other.terms.items():
            known = terms.get(stage)
            terms[stage] = (known[0] + bias, known[1] + radius) if known else (bias, radius)
        return Deviation(terms)

    def map(self, function: Callable[[Floats, Floats], Term]) -> "Deviation":
        return Deviation({stage: function(*term) for stage, term in self.terms.items()})

    def times(self, middle: Any, spread: Any = 0.0) -> "Deviation":
        """Multiplied by something within `middle` +/- `spread`."""
        return self.map(lambda b, r: (b * middle, np.abs(b) * spread + r * (abs(middle) + spread)))

    @property
    def bias(self) -> Any:
        return sum(bias for bias, _ in self.terms.values())

    @property
    def size(self) -> Any:
        """The largest absolute error."""
        return abs(self.bias) + sum(radius for _, radius in self.terms.values())

    def unsigned(self) -> "Deviation":
        """With the sign unknown. What is left of the biases is shared out by their sizes."""
        total = sum(np.abs(bias) for bias, _ in self.terms.values())
        left = abs(self.bias) / np.maximum(total, 1e-300)
        return self.map(lambda bias, radius: (0 * bias, radius + np.abs(bias) * left))

    def either(self, axis: Axis, possible: Bools) -> "Deviation":
        """The error of any one element, or of a mean of them, among those `possible`."""

        def hull(bias: Floats, radius: Floats) -> Term:
            low = reduce_axis(np.minimum, axis, np.where(possible, bias - radius, np.inf))
            high = reduce_axis(np.maximum, axis, np.where(possible, bias + radius, -np.inf))
            return (high + low) / 2, (high - low) / 2

        return self.map(hull)
