"""A ReLU network with one hidden layer, trained for few bits and traced through alkaid."""

from dataclasses import dataclass

import numpy as np
from alkaid.trace import FVArray, trace
from alkaid.types import CombLogic

from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.support.arrays import Floats

_SEEDS, _BATCH = 3, 256
_STEPS, _RATE = 24_000, 0.02
_TUNING_STEPS, _TUNING_RATE = 6000, 0.002
# Fraction bits of the first layer's weights. The second layer has two more.
_WEIGHT_BITS = range(2, 11)
_HIDDEN_BITS = range(-6, 5)

Layers = list[Floats]


@dataclass(frozen=True)
class Network:
    """On input codes. Hidden values and the output keep `point` fraction bits."""

    layers: Layers
    point: int

    def forecast(self, codes: Floats) -> Floats:
        first, biases, second, level = self.layers
        hidden = _floored(np.maximum(codes @ first + biases, 0), self.point)
        return _floored(hidden @ second + level, self.point)

    def traced(self, port: Port) -> CombLogic:
        first, biases, second, level = self.layers
        formats = (int(port.signed), port.bits - port.signed, 0)
        x = FVArray.from_kif(*(np.full(len(first), n) for n in formats))
        hidden = (x @ first + biases).relu(f=self.point)
        return trace(x, (hidden @ second[:, None] + level).quantize(f=self.point))


def fit(x: Floats, y: Floats, units: int, max_loss: float) -> Network:
    """The best of three seeds by training error, in the fewest bits that stay within the loss."""
    middle, spread = y.mean(), y.std()
    inputs, wanted = (x - middle) / spread, (y - middle) / spread

    def error(layers: Layers) -> float:
        return float(np.mean((_forward(layers, inputs)[1] - wanted) ** 2))

    starts = []
    for seed in range(_SEEDS):
        random = np.random.default_rng(seed)
        first = random.normal(size=(x.shape[1], units)) / np.sqrt(x.shape[1])
        layers = [first, np.zeros(units), random.normal(size=units) / units, np.zeros(1)]
        starts.append(_descend(layers, inputs, wanted, random))
    best = min(starts, key=error)
    allowed = (1 + max_loss) * error(best) * spread**2
    for bits in _WEIGHT_BITS:
        first, biases, second, level = _descend(best, inputs, wanted, random, bits)
        for point in _HIDDEN_BITS:
            # Half a step before each rounding down makes it a rounding to nearest.
            half = 2.0 ** -(point + 1)
            on_codes = [
                first,
                _rounded(spread * biases - middle * first.sum(axis=0) + half, max(bits, point + 1)),
                second,
                _rounded(spread * level + middle + half, point + 1),
            ]
            network = Network(on_codes, point)
            if np.mean((network.forecast(x) - y) ** 2) <= allowed:
                return network
    return network


def _forward(layers: Layers, x: Floats) -> tuple[Floats, Floats]:
    hidden = np.maximum(x @ layers[0] + layers[1], 0)
    return hidden, hidden @ layers[2] + layers[3]


def _descend(
    start: Layers, x: Floats, y: Floats, random: np.random.Generator, bits: int | None = None
) -> Layers:
    """Adam with a falling rate. With `bits`, the weights are rounded on the way forward."""
    steps, rate = (_STEPS, _RATE) if bits is None else (_TUNING_STEPS, _TUNING_RATE)
    layers = [each.copy() for each in start]
    speeds, sizes = ([0 * each for each in start] for _ in range(2))

    def used() -> Layers:
        if bits is None:
            return layers
        return [_rounded(layers[0], bits), layers[1], _rounded(layers[2], bits + 2), layers[3]]

    for step, rows in enumerate(random.integers(len(x), size=(steps, _BATCH)), 1):
        weights, share = used(), step / steps
        hidden, forecast = _forward(weights, x[rows])
        # As in fis-hw's own training: absolute errors first, and squared ones at the end.
        pull = np.exp(np.interp(share, (0.4, 0.7), np.log((0.06, 1)))) if bits is None else 1
        misses = np.clip(forecast - y[rows], -pull, pull)
        back = np.outer(misses, weights[2]) * (hidden > 0)
        gradients = x[rows].T @ back, back.sum(axis=0), misses @ hidden, misses.sum()
        pace = rate * (0.501 + np.cos(np.pi * share) / 2) * (1 - 0.99**step) ** 0.5
        for layer, speed, size, gradient in zip(layers, speeds, sizes, gradients, strict=True):
            speed += 0.1 * (gradient - speed)
            size += 0.01 * (gradient**2 - size)
            layer -= pace * speed / (np.sqrt(size) + 1e-6)
        if bits is not None and step == steps // 2:
            # The first layer is fixed, and the rest makes up for its rounding.
            layers[0], sizes[0] = used()[0], sizes[0] + 1e30
    return used()


def _rounded(values: Floats, bits: int) -> Floats:
    return np.round(values * 2.0**bits) / 2.0**bits


def _floored(values: Floats, bits: int) -> Floats:
    return np.floor(values * 2.0**bits) / 2.0**bits
