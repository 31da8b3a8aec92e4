"""--alarm: faults, false alarms, and the NAB scorer."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from support.generators.faults import FAULT_ROWS, FAULTS, clean, planted

import fis_hw

KNOWN = 3000


@pytest.fixture(scope="module")
def wave():
    values = clean("wave", 12_000, 0)
    model = fis_hw.train(values[:KNOWN], rules=1, max_lag=8, alarm=True, false_alarms=1e-5)
    return values, model, fis_hw.quantize(model)


def alarms(model, values):
    found = fis_hw.predict(model, values, rolling=True)
    assert found.outputs[-2:] == ("surprise", "alarm")
    return found.origins[found.values[:, -1] == 1].tolist()


@pytest.mark.parametrize("kind", FAULTS)
def test_each_fault_gives_one_alarm_each_time(wave, kind):
    values, *models = wave
    faulty, starts = values[KNOWN : KNOWN + 3500], (500, 2500)
    for start in starts:
        faulty = planted(kind, faulty, start, values[:KNOWN])
    for model in models:
        raised = alarms(model, faulty)
        # The return to normal may be an event of its own.
        during = [row for row in raised if all(not 0 <= row - s - FAULT_ROWS < 40 for s in starts)]
        assert len(during) == 2 and all(
            0 <= row - s < 100 for row, s in zip(during, starts, strict=True)
        )


def test_a_sensor_that_stays_stuck_gives_no_burst(wave):
    values, *models = wave
    stuck = np.r_[values[KNOWN : KNOWN + 300], np.full(5000, values[KNOWN + 299])]
    assert [len(alarms(model, stuck)) for model in models] == [1, 1]


def test_the_core_notices_its_ports_limit_just_beyond_the_training_range():
    values = np.rint(127 + 124 * np.sin(0.1 * np.arange(1500)) + clean("uniform", 1500, 0))
    model = fis_hw.train(values, rules=1, lags=[0], alarm=True)
    values[row := 1000 + values[1000:1070].argmax()] = 255
    assert alarms(fis_hw.quantize(model, input_bits=8), values) == [row] and not alarms(
        model, values
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    "kind, rate", [("red", 0.01), ("uniform", 0.001), ("wave", 0.001), ("heavy", 0.001)]
)
def test_false_alarms_come_at_about_the_rate_asked_for(kind, rate):
    values = clean(kind, KNOWN + round(150 / rate), 3)
    model = fis_hw.train(values[:KNOWN], rules=1, max_lag=8, alarm=True, false_alarms=rate)
    counts = [len(alarms(each, values[KNOWN:])) for each in (model, fis_hw.quantize(model))]
    assert all(75 <= count <= 300 for count in counts)


def test_the_nab_scorer_against_its_papers_definition():
    tally = runpy.run_path(Path(__file__).parents[2] / "benchmarks/monitoring/nab_score.py")[
        "tally"
    ]
    windows = [(400, 500), (700, 800)]
    assert (
        tally([], windows, 2000).score == 0
        and tally([10, 400, 450, 700], windows, 2000).score == 100
    )
    assert tally([350, 400, 700, 1900], windows, 2000).raw == pytest.approx(2 - 2 * 0.11)
    # 0.45 of a window after its end: 2 / (1 + e**2.25) - 1.
    assert tally([545], windows, 2000).raw == pytest.approx(-2 - 0.11 * 0.8093, abs=1e-5)


def test_a_fault_that_is_there_from_the_start_is_noticed(wave):
    assert [alarms(model, np.full(200, 1.4)) for model in wave[1:]] == [[wave[1].history]] * 2


def test_a_slow_drift_over_the_whole_range_gives_few_alarms(wave):
    values, *models = wave
    drifting = values[KNOWN : 2 * KNOWN] + np.linspace(0, 3, KNOWN)
    assert all(1 <= len(alarms(model, drifting)) <= 4 for model in models)


def test_a_missing_target_ends_the_record_of_an_estimate():
    table = np.column_stack([clean("red", 600, 0), clean("red", 600, 1)])
    model = fis_hw.train(table, column=1, exog=[2], horizon=0, lags=[0, 1], rules=1, alarm=True)
    table[200, 0] = np.nan
    whole, fresh = (
        fis_hw.predict(model, each, rolling=True).values for each in (table, table[201:])
    )
    assert whole[-len(fresh) :] == pytest.approx(fresh)
