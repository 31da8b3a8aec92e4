"""--max-loss: word lengths by the forecast error that they cost."""

import itertools
import json
from functools import cache

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from support.plain_bench import check_against_golden
from support.samples.series import henon

import fis_hw
from fis_hw.devices.cost import digit_count
from fis_hw.errors import CheckError, InputError
from fis_hw.fixedpoint.fixed import encode
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.cost import graph_cost
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.digits import few_digits
from fis_hw.fixedpoint.lowering.whole import reach
from fis_hw.fixedpoint.port_choice import input_ports
from fis_hw.fixedpoint.quantizer import Request, output_choice
from fis_hw.fixedpoint.search.examples import Examples
from fis_hw.fixedpoint.search.max_loss import LossObjective
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

SERIES, UNSEEN = henon(700, noise=0.03), henon(2700, noise=0.03, seed=1)[700:]
MODELS = {
    "line": {"rules": 1, "max_lag": 6, "horizon": 2},
    "additive": {"method": "additive", "rules": 3, "max_lag": 3, "horizon": 2},
    "cluster": {"method": "cluster", "rules": 4, "lags": "0,1"},
    "recursive": {"rules": 3, "lags": "0,1", "horizon": 3, "strategy": "recursive"},
}


@cache
def model_of(kind):
    return fis_hw.train(SERIES, **MODELS[kind])


@cache
def fixed_of(kind, max_loss=0.05):
    return fis_hw.quantize(model_of(kind), max_loss=max_loss, data=SERIES)


def loss_on(series, fixed):
    windows, losses = sliding_window_view(series, fixed.history)[:, None, ::-1], []
    for ahead, ours, ideal in zip(
        itertools.count(1), fixed.evaluate(windows).T, fixed.model.evaluate(windows).T
    ):
        truths = series[fixed.history - 1 + ahead :]
        losses.append(
            np.mean((ours[:-ahead] - truths) ** 2) / np.mean((ideal[:-ahead] - truths) ** 2)
        )
    return max(losses) - 1


@pytest.mark.sweep
@pytest.mark.parametrize("kind", MODELS)
def test_the_loss_is_as_stated_and_holds_on_other_data(kind):
    fixed = fixed_of(kind)
    assert fixed.loss == pytest.approx(loss_on(SERIES, fixed)) and fixed.loss <= 0.05
    assert loss_on(UNSEEN, fixed) <= 0.1
    assert fixed.model == model_of(kind)
    assert graph_cost(fixed.step) < 0.6 * graph_cost(fis_hw.quantize(fixed.model).step)


@pytest.mark.sweep
@pytest.mark.parametrize("kind", MODELS)
def test_the_tolerance_that_follows_holds_for_every_input(kind):
    fixed, port = fixed_of(kind), fixed_of(kind).inputs[0]
    codes = np.random.default_rng(0).integers(port.low, port.high + 1, (50_000, 1, fixed.history))
    codes[::3] = np.where(codes[::3] % 2, port.low, port.high)
    largest = fixed.errors(codes, fixed.golden(codes)[0]).max()
    assert 0.4 * fixed.tolerance < largest <= min(fixed.tolerance, fixed.error_bound or 1)


@pytest.mark.sweep
@pytest.mark.parametrize("cycles", [1, 4, 500])
def test_trimmed_tables_give_the_same_bits_at_every_folding(cycles, tmp_path):
    fixed = fixed_of("additive")
    assert "tables" in fixed.word_lengths
    assert not any(n.op == "multiply" and n.operands[1].operands for n in fixed.graph.used)
    check_against_golden(sized_core(fixed, "core", CoreOptions(cycles=cycles)), tmp_path, count=40)


def test_a_larger_loss_gives_a_smaller_core():
    costs = [graph_cost(fixed_of("line", loss).step) for loss in (0.0005, 0.05)]
    assert costs[1] < costs[0] and fixed_of("line", 0.0005).loss <= 0.0005


def test_the_command_line(cli, tmp_path):
    model_of("line").save(model := tmp_path / "model.json")
    done = cli("quantize", model, "-o", tmp_path / "a.json", "--max-loss", 0.02, "--json")
    result = json.loads(done.stdout)
    assert result["loss"] <= result["max_loss"] == 0.02 and result["tolerance"] > 0.001
    again = fis_hw.quantize(tmp_path / "a.json", output_range="-1:")
    assert again.max_loss == 0.02
    assert fis_hw.quantize(again, tolerance=0.01).max_loss is None


def test_a_reloadable_core_gets_a_tolerance_for_the_loss():
    fixed = fis_hw.quantize(model_of("line"), max_loss=0.01, reloadable=True)
    assert fixed.has_headroom and fixed.loss <= 0.01 and fixed.tolerance > 0.001


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"max_loss": 0}, InputError, "must be a fraction"),
        ({"max_loss": 0.1, "tolerance": 0.01}, InputError, "Give one of them"),
        ({"data": SERIES}, InputError, "rows for --max-loss"),
        ({"max_loss": 0.001, "input_bits": 2}, CheckError, "more --input-bits"),
        ({"max_loss": 0.001, "output_bits": 2}, CheckError, "more --output-bits"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        fis_hw.quantize(model_of("line"), **options)


def test_an_imported_model_needs_rows_with_their_outcomes(tmp_path):
    fis_hw.export(model_of("cluster"), path := tmp_path / "system.fis")
    with pytest.raises(InputError, match="a column named as each output"):
        fis_hw.quantize(path, max_loss=0.02)
    model, rows = fis_hw.load(path), sliding_window_view(SERIES, 3)[:, [1, 0, 2]]
    names = ",".join(each.name for each in (*model.columns, *model.outputs))
    np.savetxt(data := tmp_path / "rows.csv", rows, delimiter=",", header=names, comments="")
    fixed = fis_hw.quantize(path, max_loss=0.02, data=data)
    ours, ideal = (fis_hw.evaluate(each, data).scores["h1"].model.rmse for each in (fixed, path))
    assert (ours / ideal) ** 2 - 1 == pytest.approx(fixed.loss) and fixed.loss <= 0.02


@pytest.mark.parametrize("seed", range(5))
def test_few_digits_comes_near_a_search_of_every_choice(seed):
    random = np.random.default_rng(seed)
    x = np.cumsum(random.normal(size=(200, 3)), axis=1)
    weights, metric, price = random.uniform(-25, 25, 3), x.T @ x / len(x), 4.0
    choices = np.array(list(itertools.product(range(-36, 37), repeat=3)))
    digits = np.array([digit_count(n) for n in range(-36, 37)])[choices + 36].sum(axis=1)
    costs = np.einsum("ni,ij,nj->n", choices - weights, metric, choices - weights) + price * digits
    (found,), (cost,) = few_digits(weights[None], metric, np.array([price]))
    assert cost == pytest.approx(costs[(choices == found).all(axis=1)][0])
    assert cost <= 1.05 * costs.min()


@pytest.mark.parametrize("options", [{"rules": 1}, {"method": "additive", "rules": 2}])
def test_each_target_keeps_its_bits_among_the_others(options):
    data = np.column_stack([SERIES[:400], 30 * UNSEEN[:400] + 7 * SERIES[:400]])
    model = fis_hw.train(data, targets="1,2", max_lag=2, **options)
    inputs = input_ports(model, tolerance=0.02, bits=None, spans=())
    outputs = output_choice(model, inputs, reach(model, inputs), Request())
    examples, lengths = Examples.of(model), WordLengths(0.05, plain_tables=True)
    objective, codes = (
        LossObjective(model, inputs, outputs, examples, 0.05),
        encode(inputs, examples.windows),
    )
    together = golden.evaluate(objective.graph(lengths), codes)[0]
    alone = [
        golden.evaluate(objective.lowered(p, lengths)[0], p.packed(codes))[0]
        for p in objective.probers
    ]
    assert len(alone) == 2 and np.array_equal(np.hstack(alone), together)
