"""NCSTAR in fixed point and in both languages."""

import numpy as np
import pytest
from support.plain_bench import check_against_golden

import fis_hw
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.ncstar import NcstarLowering
from fis_hw.fixedpoint.lowering.whole import lower
from fis_hw.model.families.ncstar import Regimes, Transition
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output, Tap
from fis_hw.model.provenance import Provenance
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core


def random_regimes(seed, *, regimes=(3,), taps=3, low=0.0, span=1.0, steepness=12.0):
    random, middle, parts = np.random.default_rng(seed), low + span / 2, []
    for count in regimes:
        slopes = random.normal(0, 0.4, (count, taps))
        constants = span * random.normal(0, 0.2, count) - middle * slopes.sum(axis=1)
        constants[0] += middle
        directions = random.normal(size=(count - 1, taps))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        transitions = [
            Transition(
                steepness=steepness * random.uniform(0.3, 1) / span,
                direction=direction.tolist(),
                threshold=middle * direction.sum() + span * random.uniform(-0.2, 0.2),
            )
            for direction in directions
        ]
        parts.append(
            Regimes(
                taps=[Tap(0, lag) for lag in range(taps)],
                constants=constants.tolist(),
                slopes=slopes.tolist(),
                transitions=transitions,
            )
        )
    ends = {"low": low, "high": low + span}
    return Model(
        method="ncstar",
        columns=[Column(name="x", **ends)],
        outputs=[Output(name=f"h{h + 1}", horizon=h + 1, **ends) for h in range(len(parts))],
        parts=parts,
        training=Provenance(
            target="x", rows=40, excerpt=(low + span * random.random((40, 1))).tolist()
        ),
    )


def any_codes(fixed, count=20_000):
    port = fixed.inputs[0]
    shape = (count, 1, fixed.history)
    return np.random.default_rng(1).integers(port.low, port.high, shape, endpoint=True)


def largest_error(fixed, model):
    windows = fixed.inputs[0].decode(any_codes(fixed))
    return np.abs(fixed.evaluate(windows) - model.evaluate(windows)).max() / model.columns[0].span


SHAPES = {
    "ragged horizons, one of them linear": {"regimes": (3, 1, 2), "taps": 2},
    "nearly a step, far from zero": {"regimes": (2,), "steepness": 3000, "low": 1e9, "span": 50},
    "so gentle that it stays in the table": {"regimes": (2,), "taps": 1, "steepness": 0.5},
}


@pytest.mark.sweep
@pytest.mark.parametrize("shape", SHAPES)
def test_cores_match_the_golden_model_which_is_near_the_float_one(shape, tmp_path):
    model = random_regimes(0, **SHAPES[shape])
    fixed = fis_hw.quantize(model)
    assert 0 < largest_error(fixed, model) <= 0.001
    for cycles in (1, 1000):
        core = sized_core(fixed, "core", CoreOptions(cycles=cycles))
        check_against_golden(core, tmp_path / str(cycles), count=60 if cycles == 1 else 12)


@pytest.mark.slow
def test_a_part_gives_the_same_bits_alone_as_among_others():
    steep, gentle = (random_regimes(1, regimes=(3, 2), steepness=each) for each in (60, 0.5))
    model = steep.replace(parts=[steep.parts[0], gentle.parts[1]])
    fixed = fis_hw.quantize(model, tolerance=0.003)
    codes = any_codes(fixed, 3000)
    together = golden.evaluate(fixed.graph, codes)[0]
    for index, alone in enumerate(model.split()):
        lengths = WordLengths(fixed.tolerance, dict(fixed.word_lengths))
        graph = lower(alone, fixed.inputs, fixed.outputs[index : index + 1], lengths)
        assert (golden.evaluate(graph, codes)[0][:, 0] == together[:, index]).all()


@pytest.mark.parametrize("regimes", [1, 4, 19])
def test_the_reach_holds_every_output(regimes):
    part = random_regimes(2, regimes=(regimes,), steepness=200).parts[0]
    x = np.random.default_rng(0).uniform(-2, 3, (20_000, 3)).clip(-1, 2)
    low, high = NcstarLowering().reach(part, np.array([[-1.0, 2.0]]))
    y = part.evaluate(x)
    assert low - 1e-9 <= y.min() and y.max() <= high + 1e-9
    assert high - low < 3 * np.ptp(y)


@pytest.mark.slow
def test_a_core_takes_other_models_of_its_size_or_less(tmp_path):
    fixed = fis_hw.quantize(random_regimes(3), tolerance=0.004, reloadable=True)
    fis_hw.generate(fixed, tmp_path, name="core", cycles=99, reloadable=True)
    for shape in ({}, {"regimes": (2,), "taps": 2, "steepness": 0.5}, {"regimes": (1,)}):
        model = random_regimes(4, **shape)
        assert largest_error(fis_hw.reload(tmp_path, model).fixed, model) <= 0.004
    with pytest.raises(fis_hw.CheckError, match="core has 3 rules"):
        fis_hw.reload(tmp_path, random_regimes(4, regimes=(4,)))
