"""The forms of rules that correct the line, with their gradients written out."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2

from fis_hw.model.families.projected.additive import LABEL_CENTRES, LABEL_SIGMA, LABELS
from fis_hw.model.families.projected.directions import DIRECTION_LIMIT
from fis_hw.support.arrays import Floats
from fis_hw.support.limits import NARROWEST_SIGMA
from fis_hw.train.auto.descent import Correction, Parameters, Singles, WhitenedSet

# The background rule ignores every input. It outweighs a rule from 2.35 sigmas away.
BACKGROUND_STRENGTH = 1 / 16
_CENTRES = LABEL_CENTRES.astype(np.float32)[:, None]
# At the start: a direction's standard deviation, and a rule's sigma over its cluster's radius.
_SPREAD, _OVERLAP = 1.2, 1.3
# A short series stops too early for wide rules to narrow.
_SHORT_OVERLAP = 0.8
_NARROWEST = NARROWEST_SIGMA * 2 * DIRECTION_LIMIT


@dataclass(frozen=True, eq=False)
class Projected(Correction):
    """A correction on directions. `first[direction, input]` are the directions to start from, on
    whitened inputs.
    """

    first: Floats

    def project(self, parameters: Parameters, x: Singles) -> tuple[Singles, Any]:
        raw = parameters["directions"] @ x + parameters["offsets"]
        z = np.clip(raw, -DIRECTION_LIMIT, DIRECTION_LIMIT)

        def backward(by_z: Singles) -> Parameters:
            by_z = by_z * (raw == z)
            return {
                "directions": by_z @ x.swapaxes(1, 2),
                "offsets": by_z.sum(axis=2, keepdims=True),
            }

        return z, backward


@dataclass(frozen=True, eq=False)
class Additive(Projected):
    def start(self, whitened: WhitenedSet, random: np.random.Generator) -> Parameters:
        count = len(self.first)
        outputs = np.zeros((len(whitened.y), count * LABELS))
        return {
            "directions": _SPREAD * self.first,
            "offsets": np.zeros((count, 1)),
            "outputs": outputs,
        }

    def features(self, parameters: Parameters, x: Singles) -> tuple[Singles, Any]:
        z, onwards = self.project(parameters, x)
        weights = np.square(z[:, :, None] - _CENTRES)
        weights *= -0.5 / LABEL_SIGMA**2
        # Beyond this a weight is nothing, and its products would be slow, subnormal numbers.
        np.exp(np.maximum(weights, -20, out=weights), out=weights)
        weights /= weights.sum(axis=2, keepdims=True)

        def backward(by_feature: Singles) -> Parameters:
            # A weighted average's slope is the covariance of the singletons and the centres.
            pulls = by_feature.reshape(weights.shape) * weights
            covariance = _CENTRES.T @ pulls - (_CENTRES.T @ weights) * pulls.sum(
                axis=2, keepdims=True
            )
            return onwards(covariance[:, :, 0] / LABEL_SIGMA**2)

        return weights.reshape(len(z), -1, z.shape[2]), backward


@dataclass(frozen=True, eq=False)
class Joint(Projected):
    """`rules` local rules with linear consequents, beside a background rule that adds nothing.

    With `on_lags`, the directions are those taps, and stay as they are.
    """

    rules: int
    on_lags: tuple[int, ...] = ()
    narrowest: float = _NARROWEST

    @property
    def adjusts_line(self) -> bool:
        return not self.on_lags

    def start(self, whitened: WhitenedSet, random: np.random.Generator) -> Parameters:
        z, count = (self.first @ whitened.x).T[:: 1 + len(whitened.x.T) // 2000], len(self.first)
        with warnings.catch_warnings(action="ignore"):
            centres, nearest = kmeans2(z, z[random.choice(len(z), self.rules)], minit="matrix")
        radius = np.sqrt(((z - centres[nearest]) ** 2).sum(axis=1).mean()) + 0.1
        overlap = _SHORT_OVERLAP if whitened.is_short else _OVERLAP
        return {
            "directions": self.first,
            "offsets": np.zeros((count, 1)),
            "centres": centres,
            "sharpness": np.full(centres.shape, -np.log(overlap * radius)),
            "outputs": np.zeros((len(whitened.y), self.rules * (count + 1))),
        }

    def features(self, parameters: Parameters, x: Singles) -> tuple[Singles, Any]:
        z, onwards = (
            (parameters["directions"] @ x, None) if self.on_lags else self.project(parameters, x)
        )
        sharpness, centres = parameters["sharpness"], parameters["centres"]
        np.minimum(sharpness, -np.log(self.narrowest), out=sharpness)
        precisions = np.exp(2 * sharpness)
        gaps = z[:, None] - centres[..., None]
        pulled = gaps * precisions[..., None]
        strengths = np.exp(np.maximum(-0.5 * (gaps * pulled).sum(axis=2), -20))
        weights = strengths / (BACKGROUND_STRENGTH + strengths.sum(axis=1, keepdims=True))
        terms = np.concatenate([np.ones_like(z[:, :1]), z], axis=1)
        features = weights[:, :, None] * terms[:, None]

        def backward(by_feature: Singles) -> Parameters:
            by_feature = by_feature.reshape(features.shape)
            by_weight = (by_feature * features).sum(axis=2)
            by_log = by_weight - weights * by_weight.sum(axis=1, keepdims=True)
            by_centre = pulled * by_log[:, :, None]
            found = {"centres": by_centre.sum(axis=3), "sharpness": -(by_centre * gaps).sum(axis=3)}
            if onwards:
                found |= onwards(
                    (by_feature[:, :, 1:] * weights[:, :, None] - by_centre).sum(axis=1)
                )
            return found

        return features.reshape(len(z), -1, z.shape[2]), backward
