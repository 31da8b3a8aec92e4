"""Granules, time warping, and the rules between them."""

import itertools
import json

import numpy as np
import pytest
from dtaidistance import dtw

import fis_hw
from fis_hw.model.families.granular.granules import from_own_level, latest_cuts, volumes
from fis_hw.model.families.granular.rules import GranularRules
from fis_hw.model.families.granular.warping import warped_distances
from fis_hw.model.part import Column, Tap
from fis_hw.train.granular.rules import examples_by_shape, successions
from fis_hw.train.granular.segmentation import Granules, granulate, segment
from fis_hw.train.granular.warped_means import align, cluster_windows


def days(rows, seed=0):
    hours = 2 * np.pi * np.arange(rows) / 12
    return (
        50
        + 10 * np.sin(hours)
        + 4 * np.cos(2 * hours)
        + np.random.default_rng(seed).normal(size=rows)
    )


@pytest.fixture(scope="module")
def model():
    return fis_hw.train(days(500), method="granular", horizon=6)


@pytest.mark.parametrize("length, whole", [(2, False), (9, False), (20, False), (15, True)])
def test_a_volume_is_the_integral_of_the_justifiable_interval(length, whole):
    window = np.random.default_rng(length).standard_t(2, length) * 2
    window = window.round() if whole else window
    alphas, width = (np.arange(20_000) + 0.5) / 20_000, 0
    for side in (window - np.median(window), np.median(window) - window):
        bounds = side[side >= 0]
        covered = (bounds <= bounds[:, None]).sum(axis=1)
        width += bounds[(covered * np.exp(-alphas[:, None] * bounds)).argmax(axis=1)].mean()
    assert volumes(window) == pytest.approx(length * width, rel=1e-3)


@pytest.mark.parametrize("longest, length", [(2, 2), (3, 11), (17, 5), (12, 12)])
def test_warping_matches_dtaidistance(longest, length):
    random = np.random.default_rng(longest)
    windows, shapes = random.normal(size=(15, longest)), random.normal(size=(3, length))
    lengths = random.integers(1, longest, 15, endpoint=True)
    distances, warped = align(windows, lengths, shapes)
    assert (distances == warped_distances(windows, lengths, shapes)).all()
    for i, j in np.ndindex(distances.shape):
        window = windows[i, : lengths[i]]
        assert distances[i, j] == pytest.approx(
            dtw.distance(window, shapes[j], inner_dist="euclidean")
        )
        costs = dtw.warping_paths(window, shapes[j], inner_dist="euclidean")[1]
        path = np.array(dtw.best_path(costs))
        means = np.bincount(path[:, 1], window[path[:, 0]]) / np.bincount(path[:, 1])
        assert warped[i, j] == pytest.approx(means)


def test_the_swarm_comes_near_the_optimum_of_dynamic_programming():
    values = np.random.default_rng(0).normal(size=120).cumsum() / 3
    least = {0: 0.0}
    for _ in range(12):
        reached = {}
        for (start, cost), size in itertools.product(least.items(), range(5, 21)):
            if (end := start + size) <= 120:
                reached[end] = min(reached.get(end, np.inf), cost + volumes(values[start:end]))
        least = reached
    found, even = (
        sum(volumes(values[a:b]) for a, b in itertools.pairwise(cuts))
        for cuts in (segment(values, 10, np.random.default_rng(0)), range(0, 121, 10))
    )
    assert least[120] - 1e-9 <= found <= 1.05 * least[120] < even


def test_cuts_fall_on_steps():
    lengths = [7, 13, 9, 12, 8, 11]
    stairs = np.repeat([0.0, 1, 0, 2, 1, 3], lengths)
    assert np.diff(segment(stairs, 10, np.random.default_rng(0))).tolist() == lengths
    assert latest_cuts(stairs[None, 7:41]).tolist() == [[0, 13, 22, 34]]


def test_no_granule_or_rule_crosses_a_gap():
    values = days(100)
    values[[40, 45]] = np.nan
    granules = granulate(values, 5, np.random.default_rng(0))
    rows = np.concatenate([np.arange(start, start + n) for start, n in zip(*granules, strict=True)])
    assert rows.tolist() == [*range(40), *range(46, 100)]
    (rule,) = successions(np.zeros(len(granules.starts), int), granules)
    assert rule.count == (8 - 3) + (11 - 3)


def test_clusters_are_shapes_whatever_their_lengths():
    random = np.random.default_rng(0)
    kinds, lengths = np.arange(45) % 3, random.integers(8, 25, 45)
    curves = (lambda t: 2 * t, lambda t: -2 * t, lambda t: 2 * np.sin(np.pi * t))
    values = np.concatenate(
        [curves[k](np.linspace(0, 1, n)) for k, n in zip(kinds, lengths, strict=True)]
    )
    values += random.normal(0, 0.05, len(values))
    windows = from_own_level(values, lengths.cumsum() - lengths, lengths)
    centres, memberships = cluster_windows(windows, lengths, 3, 16, random)
    labels = memberships.argmax(axis=1)
    assert len(set(labels)) == 3 and (labels == labels[kinds]).all()
    assert centres[labels[:3], -1] == pytest.approx([2, -2, 0], abs=0.2)


def test_the_worked_example_of_the_paper():
    """Section 5.1.3. Its classes count from 1."""
    labels = np.array([1, 2, 3, 2, 1, 2, 3, 2]) - 1
    granules = Granules(np.arange(8) * 2, np.full(8, 2))
    rules = successions(labels, granules)
    assert [(*rule.after, rule.then) for rule in rules] == [
        (0, 1, 2, 1),
        (1, 2, 1, 0),
        (2, 1, 0, 1),
        (1, 0, 1, 2),
    ]
    # Granule k moves the series by k at its first sample.
    values = np.repeat(np.arange(1.0, 9).cumsum(), 2)
    latest = [each[-1] for each in examples_by_shape(values, granules.starts, labels, range(1, 2))]
    assert np.ravel(latest).tolist() == [5, 8, 7]

    # The paper omits the memberships. These give the matching degrees that it prints.
    second = np.array([0.02, 0, 0.02 * 0.2811 / 0.0098])
    second[1] = 1 - second.sum()
    first, third = np.array([0.1, 0.8, 0.1]), np.empty(3)
    third[:] = 0.0019 / second[1], 0.2811 / second[2], 0.0037 / 2 / second[1]
    memberships = np.array([[first, second, third / [0.1, 0.8, 0.1]]])
    part = GranularRules(
        taps=[Tap(0, lag) for lag in range(6)],
        unit=1,
        shapes=[[0, 1], [0, 0], [0, -1]],
        variations=np.array(latest).tolist(),
        rules=rules,
    )
    weights = part.weights(memberships)[0]
    assert weights == pytest.approx([0.0125, 0.9481, 0.0064, 0.0331], abs=6e-5)
    assert part.blend(memberships)[0] == pytest.approx([0.9481, 0.0188, 0.0331], abs=1e-4)

    # Level, fall, level is the second rule's condition exactly.
    assert part.evaluate(np.array([[3.0, 3, 3, 4, 4, 4]]))[0, 0] == pytest.approx(3 + 5)
    x, y = Column(name="x", low=0, high=10), Column(name="x(t+1)", low=0, high=10)
    assert part.describe([x], [y])[0] == (
        "if x made rise 1, level stretch 2 and fall 3, then level stretch 2 follows "
        "(seen 2 times) and x(t+1) is x(t) + 8"
    )


def test_it_forecasts_a_whole_vector_from_new_data(model):
    scores = fis_hw.evaluate(model, days(300, seed=1)[5:] + 1000).scores
    assert len(model.parts) == 1 and len(scores) == 6
    assert all(score.model.rmse < 0.7 * score.persistence.rmse for score in scores.values())


def test_a_forecast_depends_on_its_own_window_alone(model):
    windows = np.lib.stride_tricks.sliding_window_view(days(60, 2), model.history)[:, None, ::-1]
    one_by_one = np.vstack([model.evaluate(window[None]) for window in windows])
    assert model.evaluate(windows) == pytest.approx(one_by_one, rel=1e-12)
    assert np.isfinite(model.evaluate(np.stack([0 * windows[0], 1e99 * windows[0]]))).all()


def test_units_change_nothing(model):
    scaled = fis_hw.train(days(500) / 1024, method="granular", horizon=6)
    windows = days(model.history, 3)[None, None]
    assert 1024 * scaled.evaluate(windows / 1024) == pytest.approx(model.evaluate(windows))


def test_the_commands(cli, tmp_path):
    data, saved = tmp_path / "load.csv", tmp_path / "model.json"
    np.savetxt(data, days(200), header="load", comments="")
    options = "--method granular --horizon 4 --max-lag 9 --rules 5 --json"
    summary = json.loads(cli("train", data, "-o", saved, *options.split()).stdout)
    assert summary["rules"]["h4"] == 5 and max(summary["lags"]["h4"]) < 9
    assert len(json.loads(cli("predict", saved, data, "--json").stdout)["values"][0]) == 4
    assert cli("explain", saved).stdout.count("follows") == 5
    refusal = cli("quantize", saved, "-o", tmp_path / "fixed.json")
    assert refusal.status == 2 and "software only" in refusal.stderr


@pytest.mark.parametrize(
    "values",
    [
        days(22),
        np.arange(60.0),
        np.arange(60) % 2,
        np.arange(60) == 58,
        np.where(np.arange(200) % 23, days(200), np.nan),
    ],
    ids=["short", "a line", "two values", "one spike", "gaps"],
)
def test_awkward_series_train(values):
    model = fis_hw.train(values.astype(float), method="granular", horizon=3)
    assert np.isfinite(model.evaluate(np.ones((1, 1, model.history)))).all()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"max_lag": 5}, "--max-lag 6 or more"),
        ({"lags": "0,2,7"}, "leave out --lags"),
        ({"lags": range(60)}, "80 training rows"),
        ({"rules": 300}, "rules at most"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(fis_hw.InputError, match=message):
        fis_hw.train(days(70), method="granular", **options)


@pytest.mark.parametrize(
    "damage",
    [
        {"taps": [Tap(0, 0)]},
        {"variations": [[1.0]] * 9},
        {"rules": [{"after": [0, 0, 60], "then": 0, "count": 1}], "shares": None},
        {"unit": 0},
    ],
)
def test_damaged_rules_are_refused(model, damage):
    with pytest.raises(ValueError):
        model.parts[0].replace(**damage)
