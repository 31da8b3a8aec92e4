import numpy as np
import pytest
from support.samples.series import henon

import fis_hw
from fis_hw.api.train import train_and_score

VALUES = henon(300)
OPTIONS = {"method": "cluster", "lags": [0, 2], "rules": 4}


@pytest.fixture(scope="module")
def trained():
    return train_and_score(VALUES, horizon=5, strategy="recursive", holdout=50, **OPTIONS)


def test_the_step_is_the_direct_model_and_the_baseline_stays_direct(trained):
    model = trained.model
    assert model.one_step().parts == fis_hw.train(VALUES[:250], **OPTIONS).parts
    assert model.training.linear == fis_hw.train(VALUES[:250], horizon=5, **OPTIONS).training.linear
    assert trained.to_dict()["rules"] == {f"h{horizon}": 4 for horizon in range(1, 6)}
    assert "fed back" in str(trained)
    assert "fed back" in " ".join(str(fis_hw.explain(model)).split())


def test_forecasts_match_a_plain_loop(trained):
    values = VALUES.tolist()
    for _ in range(5):
        values.append(fis_hw.predict(trained.model.one_step(), values).values.item())
    assert fis_hw.predict(trained.model, VALUES).values[0] == pytest.approx(values[-5:])


def test_feedback_is_clipped(trained):
    model = trained.model
    doubling = model.replace(
        columns=[model.columns[0].replace(low=0, high=4)],
        parts=[model.parts[0].replace(constants=[[0] * 4], slopes=[[[2, 0]] * 4])],
    )
    assert doubling.feedback_range == (-1, 5)
    forecasts = doubling.evaluate(np.array([[[1, 0, 0]], [[-0.2, 0, 0]]]))
    np.testing.assert_allclose(forecasts, [[2, 4, 8, 10, 10], [-0.4, -0.8, -1.6, -2, -2]])


def test_a_saved_model_is_checked(trained, tmp_path):
    model = trained.model
    model.save(tmp_path / "model.json")
    assert fis_hw.load(tmp_path / "model.json") == model
    for change in ({"parts": model.parts * 2}, {"outputs": model.outputs[::-1]}):
        with pytest.raises(ValueError, match="a recursive model has"):
            model.replace(**change)
