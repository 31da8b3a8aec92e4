"""Seeded random models for tests of the fixed-point and hardware stages."""

import numpy as np

from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.model import Model, Output
from fis_hw.model.part import Column, Tap
from fis_hw.model.provenance import Provenance


def random_part(random, columns, *, rules, taps, outputs=1, linear=False, conjunction="min"):
    offered = [Tap(column, lag) for column in range(len(columns)) for lag in range(taps + 3)]
    chosen = [offered[i] for i in sorted(random.choice(len(offered), taps, replace=False))]
    lows = np.array([columns[tap.column].low for tap in chosen])
    spans = np.array([columns[tap.column].span for tap in chosen])
    target = columns[0]
    constants = target.low + target.span * random.random((outputs, rules))
    slopes = None
    if linear:
        slopes = random.normal(0, 0.4, (outputs, rules, taps)) * target.span / spans
        slopes *= random.random(slopes.shape) < 0.8
        constants -= slopes @ (lows + spans / 2)
    return GaussianRules(
        taps=chosen,
        conjunction=conjunction,
        centres=(lows + spans * random.random((rules, taps))).tolist(),
        sigmas=(spans * np.exp(random.uniform(np.log(0.04), np.log(0.4), (rules, taps)))).tolist(),
        constants=constants.tolist(),
        slopes=None if slopes is None else slopes.tolist(),
    )


def random_model(seed, *, rules=(3,), taps=2, low=0.0, span=1.0, columns=1, whole=False, **part):
    """A model with one part for each entry of `rules`."""
    random = np.random.default_rng(seed)
    inputs = [
        Column(name=f"x{i + 1}", low=low * (i + 1), high=(low + span) * (i + 1), whole=whole)
        for i in range(columns)
    ]
    counts = taps if isinstance(taps, tuple) else (taps,) * len(rules)
    parts = [
        random_part(random, inputs, rules=r, taps=t, **part)
        for r, t in zip(rules, counts, strict=True)
    ]
    horizons = range(1, 1 + sum(each.output_count for each in parts))
    excerpt = random.uniform([c.low for c in inputs], [c.high for c in inputs], (60, columns))
    return Model(
        method="cluster",
        columns=inputs,
        outputs=[Output(name=f"h{h}", low=low, high=low + span, horizon=h) for h in horizons],
        parts=parts,
        training=Provenance(
            target="x1", rows=60, excerpt=(excerpt.round() if whole else excerpt).tolist()
        ),
    )
