"""Forecasts stand at the rows that they are for."""

import re

import numpy as np
import pytest

import fis_hw
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output, Tap
from fis_hw.model.provenance import Provenance
from fis_hw.reports.forecasts import trace_plots
from fis_hw.scoring.backtest import read_backtest
from fis_hw.scoring.saved import packed

# Neighbours all differ, so a forecast that is one row off is wrong in every row.
CYCLE = [3.0, 9.0, 1.0, 7.0, 4.0, 10.0, 0.0]
SERIES = np.tile(CYCLE, 60)


def copying(lags, horizons, **fields):
    """A model whose outputs are copies of these lags."""
    parts = [
        GaussianRules(
            taps=[Tap(0, lag)], centres=[[5]], sigmas=[[9]], constants=[[0]], slopes=[[[1]]]
        )
        for lag in lags
    ]
    defaults = {
        "method": "cluster",
        "columns": [Column(name="x", low=0, high=10)],
        "outputs": [Output(name=f"h{h}", low=0, high=10, horizon=h) for h in horizons],
        "training": Provenance(target="x", rows=1, excerpt=[[5]]),
    }
    return Model(parts=parts, **defaults | fields)


PERFECT = copying([6, 5, 4, 3, 2], range(1, 6))


def scored(model, data, holdout=None, **reading):
    source = getattr(model, "model", model)
    backtest = read_backtest(source, data, holdout, reading)
    return packed(model, backtest.score(model), backtest)


@pytest.mark.parametrize("strategy", ["direct", "recursive"])
def test_a_perfect_forecast_lies_on_the_truth(strategy):
    model = PERFECT if strategy == "direct" else copying([6], range(1, 6), strategy=strategy)
    traces = scored(model, SERIES, 50).traces
    assert [trace.output for trace in traces] == ["h1", "h3", "h5"]
    for trace, horizon in zip(traces, (1, 3, 5), strict=True):
        assert trace.first_row == 370 and trace.truth == tuple(SERIES[370:])
        # The first forecast is made from the last training row.
        assert trace.forecast == (None,) * (horizon - 1) + trace.truth[horizon - 1 :]


def test_persistence_lags_by_its_horizon_and_a_long_series_is_cut():
    data = np.random.default_rng(0).integers(0, 10, 1000).astype(float)
    for trace, horizon in zip(scored(copying([0, 0], (1, 2)), data).traces, (1, 2), strict=True):
        assert trace.first_row == 760 and trace.truth == tuple(data[760:])
        assert trace.forecast == tuple(data[760 - horizon : -horizon])


def test_the_lines_coincide_in_the_drawing_itself():
    def lines(model):
        plot = trace_plots(scored(model, SERIES, 30), PERFECT)[0]
        assert plot.lines[1].x.tolist() == list(range(390, 420))
        return [d for d in re.findall(r' d="([^"]*)"', plot.svg("key")) if d.count("L") > 20]

    truth, forecast = lines(PERFECT)
    assert truth == forecast
    truth, late = lines(copying([0], [1]))
    assert truth != late


@pytest.mark.parametrize("gaps", ["skip", "interpolate"])
def test_a_gap_shifts_nothing_and_is_never_shown_as_truth(gaps):
    data = SERIES.copy()
    data[400] = np.nan
    trace = scored(PERFECT, data, 50, gaps=gaps).traces[0]
    assert trace.truth[30] is None and trace.forecast[31] is None
    assert trace.forecast[:30] == trace.truth[:30] and trace.forecast[38:] == trace.truth[38:]


def test_the_present_is_estimated_in_its_own_row(tmp_path):
    training = Provenance(target="y", target_is_input=False, rows=1, excerpt=[[5]])
    file = tmp_path / "two.csv"
    file.write_text("x,y\n" + "".join(f"{x},{x + 0.5}\n" for x in SERIES))
    (trace,) = scored(copying([0], [0], training=training), file, 20).traces
    assert trace.forecast == tuple(SERIES[-20:]) and trace.truth == tuple(SERIES[-20:] + 0.5)


def test_an_imported_model_is_set_against_the_column_of_its_output(tmp_path):
    file = tmp_path / "rows.csv"
    file.write_text("h0,x\n" + "".join(f"{x + 1},{x}\n" for x in CYCLE))
    (trace,) = scored(copying([0], [0], training=None), file).traces
    assert trace.forecast == tuple(CYCLE) and trace.truth == tuple(x + 1 for x in CYCLE)


def test_a_port_that_clips_shows_in_the_trace_and_in_the_verdict(tmp_path):
    rule = GaussianRules(
        taps=[Tap(0, lag) for lag in range(7)],
        centres=[[5] * 7],
        sigmas=[[9] * 7],
        constants=[[0]] * 5,
        slopes=np.eye(7)[:1:-1, None].tolist(),
    )
    model = PERFECT.replace(parts=[rule])
    sound = fis_hw.quantize(model, tolerance=0.01)
    narrow = fis_hw.quantize(model, tolerance=0.01, input_range=(0, 2))
    scores = scored(narrow, SERIES, 50)
    assert max(scores.traces[0].forecast) == pytest.approx(2, abs=0.1)
    assert scores.error_fixed == pytest.approx(0.8, abs=0.01)
    assert scores.bit_true
    assert min(scores.rmse["model"]) > 10 * max(scored(sound, SERIES, 50).rmse["model"])
    reasons = [
        fis_hw.report(fixed, tmp_path / "r.html", data=SERIES).verdicts["beats_baselines"].reason
        for fixed in (sound, narrow)
    ]
    assert reasons[0] != reasons[1]
