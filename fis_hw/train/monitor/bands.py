"""Fits an interval's half-width by quantile regression, which minimises the interval score."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fis_hw.model.monitor.interval import (
    MOST_WEIGHT,
    Band,
    Premise,
    WidthRules,
    interval_score,
    values_of,
)
from fis_hw.model.monitor.measures import Measures, Trace
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.problem import draw

_KNOTS = (0, 0.15, 0.5, 0.85, 1)
_MOST_RULE_BASES, _ROWS_FOR_RULES, _MOST_ROWS = 2, 300, 8000
# A rule base must lower the score on unseen rows by this factor.
_WORTHWHILE = 0.99
_ROUNDS, _SMOOTHING = 25, 0.02
# The narrowest half-width, as a share of the narrow ones in training.
_LEAST_SHARE = 0.5
_MOST_SHORTFALL, _HAIR = 0.1, 1e-3
# Few digits keep the core's multiplier narrow, and gentle slopes its rounding errors small.
_WEIGHT_STEP, _SLOPE_STEP, _STEEPEST = 2.0**-6, 2.0**-12, 1.0


@dataclass(frozen=True, eq=False)
class Misses:
    """Forecast errors. `sizes[row]` is how far the forecast made at that row was off, or NaN."""

    trace: Trace
    output: int
    target: Measures | None
    sizes: Floats

    def widths(self, band: Band) -> Floats:
        return band.half_widths(self.trace, self.output, self.target)


def fit_band(
    final: Misses,
    trial: Misses,
    unseen_from: int,
    coverage: float,
    offered: Mapping[Premise, float],
    *,
    take_all: bool,
) -> Band:
    """`trial` is of a model that was trained only on the rows before `unseen_from`.

    The rows after that choose among the `offered` premises, and scale the band to its coverage.
    Each premise comes with the steepest slope that its rules may have.
    """
    rows = np.flatnonzero(~np.isnan(final.sizes))
    seen, unseen = rows[rows < unseen_from], rows[rows >= unseen_from]

    def tried(premises: list[Premise]) -> tuple[float, list[Premise], Floats]:
        widths = trial.widths(_regressed(trial, seen, premises, coverage))[unseen]
        return interval_score(widths, trial.sizes[unseen], coverage), premises, widths

    score, chosen, widths = tried([*offered] * take_all)
    for _ in range(_MOST_RULE_BASES * (not take_all and len(seen) >= _ROWS_FOR_RULES)):
        others = [tried([*chosen, each]) for each in offered if each not in chosen]
        best = min(others, key=lambda each: each[0], default=None)
        if not best or best[0] > _WORTHWHILE * score:
            break
        score, chosen, widths = best
    ratios = np.sort(trial.sizes[unseen] / widths)
    # The rank at which a new row falls inside with at least this chance.
    factor = ratios[min(math.ceil((len(ratios) + 1) * coverage), len(ratios)) - 1]
    band = _scaled(_regressed(final, rows, chosen, coverage), float(factor), offered)
    return _with_ties_inside(band, final, unseen, coverage)


def _with_ties_inside(band: Band, misses: Misses, rows: Ints, coverage: float) -> Band:
    """Without noise many errors are equal, and a width that is a hair too small misses them all."""
    sizes = misses.sizes[rows]
    short = sizes * (1 + _HAIR) - misses.widths(band)[rows]
    if (short <= _HAIR * sizes).mean() >= coverage - _MOST_SHORTFALL:
        return band
    lift = float(np.quantile(short, coverage, method="higher"))
    return band.replace(base=band.base + lift, least=band.least + lift)


def _regressed(misses: Misses, rows: Ints, premises: Sequence[Premise], coverage: float) -> Band:
    rows = draw(rows, _MOST_ROWS, 0)
    y, target = misses.sizes[rows], misses.target
    recent = [target.fast_miss[rows], target.slow_miss[rows]] if target else [0 * y] * 2
    columns, knots = [np.ones(len(y)), *recent], []
    for premise in premises:
        values = values_of(premise, misses.trace, misses.output, target)[rows]
        knots.append(np.quantile(values, _KNOTS))
        columns += [np.clip(values, low, high) - low for low, high in pairwise(knots[-1])]
    x = np.column_stack(columns)
    lows, highs = np.full(len(columns), -np.inf), np.full(len(columns), np.inf)
    lows[1:3] = 0
    lows[0] = -np.inf if premises else 0
    follows = 3 + np.flatnonzero(
        np.repeat([not isinstance(p, Tap) for p in premises], len(_KNOTS) - 1)
    )
    lows[follows], highs[follows] = -_STEEPEST, _STEEPEST
    weights = _quantile_regression(x, y, coverage, lows, highs)
    slopes = weights[3:].reshape(len(premises), len(_KNOTS) - 1)
    narrow = max(np.quantile(x @ weights, 0.05), np.quantile(y, 0.1), 1e-9 * y.max(), 1e-300)
    return Band(
        base=weights[0],
        fast=weights[1],
        slow=weights[2],
        rules=tuple(
            WidthRules(premise=premise, knots=own.tolist(), slopes=slope.tolist())
            for premise, own, slope in zip(premises, knots, slopes, strict=True)
        ),
        least=_LEAST_SHARE * narrow,
        constant=float(np.quantile(y, coverage)),
    )


def _quantile_regression(x: Floats, y: Floats, level: float, lows: Floats, highs: Floats) -> Floats:
    """By reweighted least squares. The weight that is farthest beyond a limit is held at it."""
    sizes, unit = np.abs(x).max(axis=0), y.mean() or 1
    free, weights = sizes > 0, np.zeros(x.shape[1])
    while free.any():
        z, rest = x[:, free] / sizes[free], (y - x[:, ~free] @ weights[~free]) / unit
        emphasis = np.ones(len(y))
        for _ in range(_ROUNDS):
            weighted = z.T * emphasis
            ridge = 1e-10 * emphasis.sum() * np.eye(z.shape[1])
            solution = np.linalg.solve(weighted @ z + ridge, weighted @ rest)
            above = rest - z @ solution
            emphasis = np.where(above > 0, level, 1 - level) / np.maximum(np.abs(above), _SMOOTHING)
        weights[free] = solution * unit / sizes[free]
        beyond = np.abs(weights - np.clip(weights, lows, highs)) * sizes
        if not beyond.any():
            break
        worst = beyond.argmax()
        weights[worst], free[worst] = np.clip(weights[worst], lows[worst], highs[worst]), False
    return weights


def _scaled(band: Band, factor: float, steepest: Mapping[Premise, float]) -> Band:
    def stepped(number: float, step: float, most: float = MOST_WEIGHT) -> float:
        scaled = round(factor * number / step) * step if step else factor * number
        return min(max(scaled, -most), most)

    rules = []
    for each in band.rules:
        step, most = _SLOPE_STEP * (not isinstance(each.premise, Tap)), steepest[each.premise]
        rules.append(each.replace(slopes=[stepped(slope, step, most) for slope in each.slopes]))
    return band.replace(
        base=factor * band.base,
        fast=stepped(band.fast, _WEIGHT_STEP),
        slow=stepped(band.slow, _WEIGHT_STEP),
        rules=rules,
        least=factor * band.least,
    )
