"""CFTS against the paper's equations and its table."""

import numpy as np
import pandas as pd
import pytest

import fis_hw
from fis_hw.model.families.cfts import CftsRules
from fis_hw.train.cfts.clusters import find_clusters

ESTIMATE = {"method": "cfts", "column": "y", "exog": "a,b", "horizon": 0, "max_lag": 1}


def papers_weights(x, centres):
    memberships = (x[:, None, :] - centres) ** -2.0
    products = (memberships / memberships.sum(axis=1, keepdims=True)).prod(axis=2)
    return products / products.sum(axis=1, keepdims=True)


def blobs(rows=240):
    """Three groups of inputs on unequal scales, each with a plane of its own."""
    random = np.random.default_rng(0)
    group = random.integers(3, size=rows)
    x = np.array([(0, 0), (5, 9), (9, 4)])[group] + random.normal(0, 0.4, (rows, 2))
    y = (x * np.array([(1, 2), (-2, 0), (0, 3)])[group]).sum(axis=1) + random.normal(0, 0.1, rows)
    return pd.DataFrame({"y": y, "a": 1000 + 50 * x[:, 0], "b": x[:, 1] / 100})


def test_the_fit_follows_the_papers_equations():
    table = blobs()
    x, y = table[["a", "b"]].to_numpy(), table.y.to_numpy()
    model = fis_hw.train(table, rules=3, **ESTIMATE)
    centres = np.array(model.parts[0].centres)
    offsets = x[:, None, :] - centres
    inverse = 1 / np.einsum("nci,ij,ncj->nc", offsets, np.linalg.inv(np.cov(x.T)), offsets)
    pulls = (inverse / inverse.sum(axis=1, keepdims=True)) ** 2
    assert pulls.T @ x / pulls.sum(axis=0)[:, None] == pytest.approx(centres, rel=1e-4)
    design = papers_weights(x, centres)[..., None] * np.insert(x, 0, 1, axis=1)[:, None, :]
    design = design.reshape(len(x), -1)
    fitted = design @ np.linalg.pinv(design) @ y
    assert model.evaluate(x[..., None])[:, 0] == pytest.approx(fitted, abs=1e-6)


def test_an_input_on_a_centre_has_a_defined_result():
    part = CftsRules(
        taps=[(0, 0), (0, 1)],
        centres=[(1, 1), (2, 4)],
        widths=(1e-9, 1e-9),
        constants=[(10, 20)],
        slopes=[[(0, 0), (0, 0)]],
    )
    # On one line that rule wins. Where two cross, the other gaps decide: 1/9 against 1.
    y = part.evaluate(np.array([(1, 1), (1, 3), (0, 4), (1, 4)], dtype=float))
    assert y[:, 0] == pytest.approx([10, 10, 20, 19])


def test_validation_takes_clusters_only_where_they_help():
    table = blobs()
    assert fis_hw.train(table, **ESTIMATE).parts[0].rule_count >= 3
    assert fis_hw.train(table, max_rules=2, **ESTIMATE).parts[0].rule_count == 2
    noise = np.random.default_rng(1).normal(size=len(table))
    plane = table.assign(y=table.a / 50 + noise)
    assert fis_hw.train(plane, **ESTIMATE).parts[0].rule_count == 1


def test_centres_stay_apart_in_many_dimensions():
    random = np.random.default_rng(0)
    centres, fuzziness = find_clusters(random.normal(size=(300, 10)), 3, random, starts=1)
    assert fuzziness < 2
    assert len(centres) == 3 and np.ptp(centres, axis=0).max() > 0.1


def test_too_few_distinct_rows_and_collinear_lags(caplog):
    series = np.tile([1.0, 5.0], 30)
    model = fis_hw.train(series, method="cfts", max_lag=3, rules=4, horizon=2)
    assert "Only 2 of the 4 clusters" in caplog.text
    assert fis_hw.predict(model, series).values[0] == pytest.approx([1, 5])


@pytest.mark.parametrize("options", [{"rules": 500}, {"rules": 100, "max_lag": 30}])
def test_too_many_rules_are_refused(options):
    with pytest.raises(fis_hw.InputError, match="Lower"):
        fis_hw.train(np.sin(np.arange(300)), method="cfts", **options)


def test_saved_explained_and_repeatable(tmp_path):
    model = fis_hw.train(blobs(), tmp_path / "model.json", rules=3, **ESTIMATE)
    assert (
        fis_hw.load(tmp_path / "model.json") == model == fis_hw.train(blobs(), rules=3, **ESTIMATE)
    )
    assert "if a(t) is very high (near 144" in str(fis_hw.explain(model))


@pytest.mark.parametrize(
    "year, rules, held, rmse",
    [(2003, 2, 43, 24.5705), (2004, 4, 45, 27.6108), (2005, 2, 45, 25.1428)],
)
def test_the_papers_taiex_errors(corpus, cli, tmp_path, year, rules, held, rmse):
    header, *lines = (corpus / "data/taiex_1999_2014.csv").read_text().splitlines()
    data, path = tmp_path / "taiex.csv", tmp_path / "model.json"
    data.write_text("\n".join([header, *(line for line in lines if line.startswith(str(year)))]))
    options = ["--column=close", "--exog=high,low", "--horizon=0", "--max-lag=1", "--method=cfts"]
    assert cli("train", data, "-o", path, *options, "--rules", rules, "--holdout", held).status == 0
    misses = fis_hw.predict(path, data, rolling=True).values[:, 0] - pd.read_csv(data).close
    assert np.sqrt(np.mean(misses[-held:] ** 2)) == pytest.approx(rmse, rel=1e-3)
