import pytest
from support.samples.series import henon

import fis_hw
from fis_hw.train.methods import METHODS


@pytest.mark.parametrize("method", METHODS)
def test_every_method_explains_each_rule_and_its_share(method):
    options = {"max_lag": 12} if method == "granular" else {"lags": [0, 1], "max_rules": 2}
    model = fis_hw.train(henon(150), method=method, **options)
    explanation = fis_hw.explain(model)
    (part,) = explanation.to_dict()["parts"]
    assert len(part["rules"]) == model.parts[0].rule_count
    assert all("(t+1)" in rule["text"] for rule in part["rules"])
    # Every rule base of an additive model acts on all the data.
    family = model.parts[0].family
    shares = [] if family == "additive" else [rule["share"] for rule in part["rules"]]
    assert all(0 <= share <= 1 for share in shares)
    assert str(explanation).count("%): ") == len(shares)
    assert ("Gaussian" in str(explanation)) == (family in ("gaussian", "additive", "joint"))


@pytest.mark.parametrize("rules", [1, 2])
def test_a_rule_that_serves_several_horizons_takes_a_line_for_each(rules):
    model = fis_hw.train(henon(150), lags=[0, 1], rules=rules, horizon=3)
    lines = str(fis_hw.explain(model)).splitlines()
    name = model.training.target
    proposals = [line.split(" is ")[0] for line in lines if line.startswith("    ")]
    assert proposals == [f"    {name}(t+{horizon})" for horizon in (1, 2, 3)] * rules
