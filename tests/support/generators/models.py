"""Seeded random models for tests of the fixed-point and hardware stages."""

import numpy as np

from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.families.projected.additive import LABELS, AdditiveRules
from fis_hw.model.families.projected.joint import JointRules
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output, Tap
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


def random_projected(seed, family, *, directions=2, taps=3, outputs=1, history=8):
    """A model of the family "additive" or "joint", on one column from 0 to 1."""
    random = np.random.default_rng(seed)
    weights = random.normal(0, 6, (directions, taps)) * (random.random((directions, taps)) < 0.9)
    line = {
        "taps": [Tap(0, int(lag)) for lag in sorted(random.choice(history, taps, replace=False))],
        "constants": random.random(outputs).tolist(),
        "slopes": random.normal(0, 0.4, (outputs, taps)).tolist(),
        "offsets": (-weights.sum(axis=1) / 2).tolist(),
        "directions": weights.tolist(),
    }
    if family == "additive":
        singletons = random.normal(0, 0.1, (outputs, directions, LABELS))
        part = AdditiveRules(**line, singletons=singletons.tolist())
    else:
        rules = GaussianRules(
            taps=[Tap(k, 0) for k in range(directions)],
            conjunction="product",
            centres=random.normal(0, 2, (3, directions)).tolist(),
            sigmas=[*random.uniform(0.5, 2, (2, directions)).tolist(), [None] * directions],
            strengths=(1, 1, 1 / 16),
            constants=random.normal(0, 0.2, (outputs, 3)).tolist(),
            slopes=random.normal(0, 0.05, (outputs, 3, directions)).tolist(),
        )
        part = JointRules(**line, rules=rules)
    model = random_model(seed, rules=(1,), outputs=outputs)
    return model.replace(method="auto", parts=[part])
