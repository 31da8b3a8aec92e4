"""Rules on directions, against their formulas written out."""

import math

import numpy as np
import pytest
from support.generators.models import random_projected

import fis_hw


def by_hand(part, x):
    z = [
        min(4, max(-4, np.dot(d, x) + c))
        for d, c in zip(part.directions, part.offsets, strict=True)
    ]
    y = part.constants[0] + np.dot(part.slopes[0], x)
    if part.family == "additive":
        for value, singletons in zip(z, part.singletons[0], strict=True):
            fits = [math.exp(-(((value + 4 - 0.8 * i) / 0.48) ** 2) / 2) for i in range(11)]
            y += np.average(singletons, weights=fits)
        return y
    rules = part.rules
    fits = np.exp(-((np.subtract(z, rules.centres) / rules.sigma_array()) ** 2) / 2).prod(axis=1)
    return y + np.average(
        rules.constants[0] + np.dot(rules.slopes[0], z), weights=fits * rules.strengths
    )


@pytest.mark.parametrize("family", ["additive", "joint"])
def test_forecasts_follow_the_formula(family):
    (part,) = random_projected(0, family).parts
    x = np.random.default_rng(0).uniform(-1, 2, (50, 3))
    assert part.evaluate(x)[:, 0] == pytest.approx([by_hand(part, row) for row in x])


@pytest.mark.parametrize("family, rule", [("additive", "Rule base 2"), ("joint", "Rule 3")])
def test_explain_and_the_report_define_the_directions(family, rule, tmp_path):
    model = random_projected(0, family, taps=6, outputs=2)
    model.save(tmp_path / "model.json")
    assert fis_hw.load(tmp_path / "model.json") == model
    fis_hw.report(tmp_path / "model.json", tmp_path / "page.html")
    for text in (str(fis_hw.explain(model)), (tmp_path / "page.html").read_text()):
        for words in ("x1(t+2) starts from", "z2 is", "smaller term", rule, "x1(t+1) gains"):
            assert words in text
