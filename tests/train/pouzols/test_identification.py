"""The untuned rules of each identification, and its models in hardware."""

import math

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from support.plain_bench import check_against_golden
from support.samples.series import henon

import fis_hw
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core
from fis_hw.support.options import CLUSTER, TUNER
from fis_hw.train.optimisers import c_means
from fis_hw.train.pouzols import partitions
from fis_hw.train.pouzols.cluster import IDENTIFY
from fis_hw.train.pouzols.wang_mendel import finer_grids, identify_wang_mendel

MEANS = np.array([[0.2, 0.3, 0.2], [0.5, 0.8, 0.5], [0.8, 0.2, 0.8]])
VARIANTS = [
    *({"method": "cluster", "cluster": name} for name in CLUSTER.names),
    *({"method": "wang-mendel", "tuner": name} for name in TUNER.names),
]


def blobs(spread):
    return np.repeat(MEANS, 40, axis=0) + np.random.default_rng(0).normal(0, spread, (120, 3))


def identify(name, points, count):
    return IDENTIFY[name](points[:, :-1], points[:, -1], count, np.random.default_rng(1))


def settle(assign, points, centres):
    even = np.full((len(centres), len(points)), 1 / len(centres))
    return c_means.settle(assign, points, centres, even)[:2]


@pytest.mark.parametrize("name", ["sc", "fcm", "gk", "gg"])
def test_separate_clouds_each_get_a_rule(name):
    rules = identify(name, blobs(0.02), 3)
    found = np.column_stack([rules.centres, rules.singletons])[np.argsort(rules.singletons)]
    np.testing.assert_allclose(found, MEANS, atol=0.03)


def test_subtractive_clustering_matches_a_plain_loop_and_runs_out():
    points = blobs(0.02)

    def near(a, b, radius):
        return math.exp(-4 * math.dist(a, b) ** 2 / radius**2)

    potentials = [sum(near(a, b, 0.1) for b in points) for a in points]
    first, expected = max(potentials), []
    while (peak := max(potentials)) >= 0.15 * first:
        expected.append(centre := points[potentials.index(peak)])
        potentials = [
            p - peak * near(a, centre, 0.125) for p, a in zip(potentials, points, strict=True)
        ]
    rules = identify("sc", points, 50)
    assert 3 <= len(expected) < 50
    np.testing.assert_array_equal(np.column_stack([rules.centres, rules.singletons]), expected)
    assert rules.sigmas == pytest.approx(0.05 / 2**0.5)


def test_too_few_clusters_are_reported(caplog):
    model = fis_hw.train([0, 0, 5, 1] * 15, method="cluster", cluster="sc", lags=[0, 1], rules=6)
    assert model.parts[0].rule_count == 4
    assert "as few as 4 clusters, not the 6" in caplog.text


def test_hard_c_means_agrees_with_scipy():
    points = blobs(0.2)
    expected, _ = kmeans2(points, points[:4], iter=100, minit="matrix")
    np.testing.assert_allclose(settle(partitions.hard, points, points[:4])[0], expected)


def test_fuzzy_c_means_settles_at_a_minimum_of_its_objective():
    points = blobs(0.15)

    def objective(flat):
        distances = ((points[:, None] - flat.reshape(3, 3)) ** 2).sum(axis=2)
        return (1 / (1 / distances).sum(axis=1)).sum()

    found = settle(c_means.fuzzy, points, points[::40])[0].ravel()
    assert minimize(objective, MEANS.ravel()).x == pytest.approx(found, abs=2e-3)


def test_adaptive_memberships_follow_their_formulas():
    points, random = blobs(0.1), np.random.default_rng(0)
    before = random.dirichlet([0.3, 0.5, 1], len(points)).T
    closeness, densities = [], []
    for centre, u in zip(MEANS, before, strict=True):
        offsets = points - centre
        outer = offsets[:, :, None] * offsets[:, None]
        shape = np.average(outer, axis=0, weights=u**2)
        norm = np.linalg.det(shape) ** (1 / 3) * np.linalg.inv(shape)
        closeness.append([1 / (offset @ norm @ offset) for offset in offsets])
        normal = multivariate_normal(centre, np.average(outer, axis=0, weights=u))
        densities.append(u.mean() * normal.pdf(points))
    for assign, raw in (
        (partitions.gustafson_kessel, closeness),
        (partitions.gath_geva, densities),
    ):
        np.testing.assert_allclose(assign(points, MEANS, before), raw / np.sum(raw, axis=0), 1e-6)


def test_starting_widths():
    x = np.array([[0.1], [0.3], [0.6], [0.9]])
    memberships = np.array([[0.9, 0.31, 0.3, 0.0]])
    sigmas = partitions.sigmas_from_memberships(x, np.array([[0.15]]), memberships)
    assert sigmas == pytest.approx((0.15 + 0.45) / 2 / 2**0.5)
    rules = identify("icfa", blobs(0.1), 4)
    for (rule, tap), sigma in np.ndenumerate(rules.sigmas):
        others = np.delete(rules.centres[:, tap], rule)
        assert sigma * 2**0.5 == pytest.approx(np.abs(others - rules.centres[rule, tap]).min())


def test_wang_mendel_on_a_worked_example():
    x = np.array([[0.0, 0.5], [0.1, 0.7], [0.9, 0.4], [1.0, 1.0], [0.8, 0.9]])
    y = np.array([0.2, 0.6, 0.5, 1.0, 0.0])
    rules = identify_wang_mendel(x, y, 3, 9)
    weak = math.exp(-((0.2 / 0.3) ** 2))
    assert rules.centres.tolist() == [[0, 0.5], [1, 0.5], [1, 1]]
    assert rules.labels.tolist() == [[0, 2], [1, 2], [1, 3]]
    assert rules.singletons == pytest.approx([(0.2 + 0.6 * weak) / (1 + weak), 0.5, 1 / (1 + weak)])
    assert rules.sigmas == pytest.approx(0.3 / 2**0.5)
    assert identify_wang_mendel(x, y, 3, 2).centres.tolist() == [[0, 0.5], [1, 1]]


def test_grids_grow_up_to_the_limit():
    x = np.random.default_rng(0).random((2000, 2))
    assert [len(rules.singletons) for rules in finer_grids(x, x[:, 0], 20)] == [4, 9, 16, 20]


def test_labels_stay_shared_through_tuning():
    (part,) = fis_hw.train(henon(400), method="wang-mendel", lags=[0, 1], max_rules=20).parts
    assert 10 < part.rule_count <= 20
    for centres, sigmas in zip(np.transpose(part.centres), np.transpose(part.sigmas), strict=True):
        assert len(set(zip(centres, sigmas, strict=True))) <= 6


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_each_variant_learns_a_chaotic_map(options):
    values = henon(400)
    model = fis_hw.train(values, max_lag=3, max_rules=7, holdout=100, **options)
    assert fis_hw.evaluate(model, values, holdout=100).scores["h1"].model.nmse < 0.03


@pytest.mark.slow
def test_shared_labels_reach_hardware_unrolled_and_folded(tmp_path):
    model = fis_hw.train(henon(400), method="wang-mendel", lags=[0, 1], max_rules=7)
    fixed = fis_hw.quantize(model)
    for cycles in (1, 40):
        core = sized_core(fixed, "core", CoreOptions(cycles=cycles))
        check_against_golden(core, tmp_path / str(cycles), count=30)


@pytest.mark.parametrize("options", [*VARIANTS, {"method": "cluster", "tuner": "scg"}], ids=str)
@pytest.mark.parametrize("values", [[0, 1] * 30, [0] * 59 + [1], [1] + [0] * 59, range(60)])
def test_degenerate_series(options, values):
    count = {"rules": 4} if options["method"] == "cluster" else {}
    model = fis_hw.train(values, max_lag=3, **count, **options)
    forecasts = fis_hw.predict(model, values, rolling=True).values
    assert min(values) - 1e-9 <= forecasts.min() <= forecasts.max() <= max(values) + 1e-9
