"""Other models load into a reloadable core as they are meant, or are refused for a cause."""

import numpy as np
import pandas as pd
import pytest

import fis_hw


def signal(seed, level=0.5, size=0.45, rows=400):
    random, values = np.random.default_rng(seed), [0.1, 0.3]
    for noise in random.normal(0, 0.02, rows):
        values.append(np.tanh(1 - 1.6 * values[-1] ** 2 + 0.3 * values[-2] + noise))
    return np.rint(4095 * (level + size * np.array(values)))


def core_for(model, folder, **options):
    fixed = fis_hw.quantize(model, tolerance=0.01, reloadable=True, **options)
    return fis_hw.generate(fixed, folder, hdl="vhdl", cycles=99, reloadable=True).folder


@pytest.fixture(scope="module")
def table():
    return pd.DataFrame({name: signal(seed) for seed, name in enumerate("xyz")})


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["auto", "cfts", "ncstar"])
def test_columns_match_by_name(table, method, tmp_path):
    def trained(column="x", exog="y,z", **options):
        options = {"method": method, "lags": "0,1", "rules": 1} | options
        return fis_hw.train(table, column=column, exog=exog, **options)

    core = core_for(trained(), tmp_path)
    assert fis_hw.reload(core, trained(exog="z,y")).writes == fis_hw.reload(core, trained()).writes
    for other, words in [
        (trained("y", "x,z"), "forecasts x, and the model y"),
        (trained(exog="y"), "inputs are x, y, z"),
        (trained(horizon=0), "outputs are h1"),
    ]:
        with pytest.raises(fis_hw.CheckError, match=words):
            fis_hw.reload(core, other)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cluster", "cfts"])
def test_models_of_other_levels_and_sizes_load(method, tmp_path):
    options = {"method": method, "lags": "0,1", "rules": 3}
    core = core_for(fis_hw.train(signal(0, 0.25, 0.3), **options), tmp_path, input_bits=12)
    windows = np.random.default_rng(0).integers(0, 4096, (20000, 1, 2)).astype(float)
    for seed, level, size in [(1, 0.8, 0.2), (2, 0.5, 0.55)]:
        model = fis_hw.train(signal(seed, level, size), **options)
        errors = fis_hw.reload(core, model).fixed.evaluate(windows) - model.evaluate(windows)
        assert np.abs(errors).max() <= 0.01 * model.outputs[0].span


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["cluster", "auto", "additive"])
def test_training_for_a_core_fits_where_plain_training_does_not(cli, method, tmp_path):
    options = {"method": method, "lags": "0,1", "max_rules": 2}
    core = core_for(fis_hw.train(signal(0), **options), tmp_path / "core", input_bits=12)
    faint = signal(1, 0.7, 0.004)
    with pytest.raises(fis_hw.CheckError, match="--core"):
        fis_hw.reload(core, fis_hw.train(faint, **options))
    np.savetxt(tmp_path / "new.csv", faint)
    assert cli("train", tmp_path / "new.csv", "--core", core, "-o", tmp_path / "m.json").status == 0
    assert cli("reload", core, tmp_path / "m.json").status == 0


def test_options_that_the_core_settles_are_refused(tmp_path):
    core = core_for(fis_hw.train(signal(0), lags="0", rules=1), tmp_path)
    with pytest.raises(fis_hw.InputError, match="--core settles --max-lag"):
        fis_hw.train(signal(1), core=core, max_lag=3)


@pytest.mark.slow
def test_an_additive_core_takes_fewer_rule_bases_on_fewer_lags(tmp_path):
    core = core_for(fis_hw.train(signal(0), method="additive", lags="0,1", rules=2), tmp_path)
    model = fis_hw.train(signal(1), method="additive", lags="0", rules=1)
    windows = np.random.default_rng(0).integers(0, 4096, (5000, 1, 2)).astype(float)
    errors = fis_hw.reload(core, model).fixed.evaluate(windows) - model.evaluate(windows)
    assert np.abs(errors).max() <= 0.01 * model.outputs[0].span
