import json
import math

import numpy as np
import pytest

from fis_hw import InputError
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output
from fis_hw.model.provenance import Autoregression, Provenance
from fis_hw.model.wording import quantity

RULES = GaussianRules(
    taps=[(0, 0), (0, 7)],
    centres=[[27.0, 23.0], [20.5, 25.0]],
    sigmas=[[1.0, 2.0], [3.0, 1.5]],
    constants=[[26.4, 21.0]],
)
MODEL = Model(
    method="cluster",
    columns=[Column(name="sst", low=20, high=30)],
    outputs=[Output(name=f"h{h}", low=20, high=30, horizon=h) for h in (1, 2)],
    parts=[RULES, RULES.replace(slopes=[[[0.5, 0], [-0.25, 2]]])],
    training=Provenance(
        target="sst",
        rows=3,
        excerpt=[[20], [30], [25]],
        linear=Autoregression(taps=[(0, 0)], constants=[0, 1], slopes=[[1], [0.9]]),
    ),
)


@pytest.mark.parametrize(("conjunction", "combine"), [("min", min), ("product", math.prod)])
def test_evaluation_follows_the_textbook_formula(conjunction, combine):
    part = MODEL.parts[1].replace(conjunction=conjunction)
    points = np.random.default_rng(0).uniform(20, 30, (50, 2))
    for x, (y,) in zip(points, part.evaluate(points), strict=True):
        weights = [
            combine(np.exp(-(((x - centre) / sigma) ** 2) / 2))
            for centre, sigma in zip(part.centres, part.sigmas, strict=True)
        ]
        proposals = [26.4 + 0.5 * x[0], 21 - 0.25 * x[0] + 2 * x[1]]
        assert y == pytest.approx(np.average(proposals, weights=weights))


def test_far_from_every_rule_the_nearest_decides():
    assert RULES.evaluate(np.array([[1e6, 25.0], [25.0, -1e6]])).tolist() == [[21.0], [26.4]]


def test_split_models_give_the_same_outputs():
    windows = np.random.default_rng(1).uniform(20, 30, (9, 1, MODEL.history))
    apart = np.hstack([each.evaluate(windows) for each in MODEL.split()])
    np.testing.assert_array_equal(apart, MODEL.evaluate(windows))


def test_rules_in_words():
    plain, linear = MODEL.describe()
    assert plain == [
        "if sst(t) is high and sst(t-7) is low, then sst(t+1) is 26.4",
        "if sst(t) is very low and sst(t-7) is medium, then sst(t+1) is 21",
    ]
    assert linear[1].endswith("then sst(t+2) is 21 - 0.25 sst(t) + 2 sst(t-7)")
    assert "sst(t-7) is low (23 +/- 2)" in MODEL.describe(detailed=True)[0][0]


def test_a_name_cannot_break_the_line():
    odd = [Column(name="a\nend;\x1b\u2028", low=20, high=30)]
    assert all(line.isprintable() for line in RULES.describe(odd, odd))


@pytest.mark.parametrize(
    ("value", "span", "text"),
    [(1e10 + 0.1234, 1, "10000000000.123"), (-1.23456e-6, 2e-6, "-1.235e-06"), (0, 5, "0")],
)
def test_numbers_resolve_the_range(value, span, text):
    assert quantity(value, span) == text


def test_a_saved_model_loads_equal(tmp_path):
    MODEL.save(tmp_path / "model.json")
    assert Model.load(tmp_path / "model.json") == MODEL


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (("parts", 0, "sigmas", 0, 0), 0),
        (("parts", 0, "centres", 0, 0), math.nan),
        (("parts", 0, "centres", 0), [1]),
        (("parts", 0, "taps", 0), [1, 0]),
        (("parts", 0, "taps", 0), [0, -1]),
        (("parts", 0, "family"), "unknown"),
        (("parts",), []),
        (("columns", 0, "high"), 20),
        (("outputs", 1, "name"), "h1"),
        (("training", "excerpt", 0), []),
        (("training", "linear", "slopes", 0), [1, 2]),
        (("training", "linear"), {"constants": [0], "slopes": [[1]]}),
    ],
)
def test_damage_is_found(place, value):
    content = holder = json.loads(MODEL.to_json())
    for step in place[:-1]:
        holder = holder[step]
    holder[place[-1]] = value
    with pytest.raises(InputError, match="damaged model"):
        Model.parse(content, "model.json")
