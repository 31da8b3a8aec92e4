import numpy as np
import pytest

import fis_hw
from fis_hw.series.reading import read_series


def test_el_nino_picks_the_lags_of_the_paper(corpus):
    data = corpus / "data" / "estsp07_reconstructed.csv"
    model = fis_hw.train(data, method="cluster", max_lag=10, holdout=400)
    assert model.training.rows == 475
    assert [tap.lag for tap in model.parts[0].taps] == [0, 2, 7]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rows", "test", "max_lag", "limit", "linear"),
    [
        ("estsp07_reconstructed.csv", 475, None, 10, 0.42, 0.396),
        ("poland_electricity_train.csv", 1400, "poland_electricity_test.csv", 14, 0.55, 0.370),
        ("sunspots_monthly_v1.csv", 2108, None, 12, 1.10, 0.713),
    ],
)
def test_fifty_horizons(corpus, name, rows, test, max_lag, limit, linear):
    values = read_series(corpus / "data" / name).target
    model = fis_hw.train(values[:rows], method="cluster", max_lag=max_lag, horizon=50)
    scores = fis_hw.evaluate(
        model, corpus / "data" / test if test else values[rows:]
    ).scores.values()
    assert np.mean([score.model.nmse for score in scores]) <= limit
    assert np.mean([score.linear.nmse for score in scores]) == pytest.approx(linear, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("lags", "published"), [(7, 0.0178), (14, 0.0182)])
def test_wang_mendel_comes_near_its_paper_on_poland(corpus, lags, published):
    data, test = (corpus / "data" / f"poland_electricity_{part}.csv" for part in ("train", "test"))
    model = fis_hw.train(data, method="wang-mendel", max_lag=lags, horizon=50)
    errors = [score.model.rmse**2 for score in fis_hw.evaluate(model, test).scores.values()]
    assert np.mean(errors) / model.columns[0].span ** 2 == pytest.approx(published, rel=0.2)
