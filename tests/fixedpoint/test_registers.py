"""A reloadable core's registers are sized for their kind, and never for their first values.

Each core is built from the tamest model of a shape, whose every number is as near nothing as it can
be. The model that was really trained must then load into it.
"""

import numpy as np
import pytest
from support.generators.cores import model_of

import fis_hw
from fis_hw.fixedpoint.loading import float_model
from fis_hw.fixedpoint.lowering.whole import LOWERINGS
from fis_hw.fixedpoint.refit import refit
from fis_hw.fixedpoint.stream_errors import stream_errors

TOLERANCE = 0.05
METHODS = {
    "line": {"rules": 1},
    "rules": {"rules": 2},
    "cluster": {"method": "cluster", "rules": 2},
    "additive": {"method": "additive", "rules": 1},
    "cfts": {"method": "cfts", "rules": 2},
    "ncstar": {"method": "ncstar", "rules": 2},
}
SHAPES = {
    "one step": {"column": 1},
    "recursive": {"column": 1, "horizon": 2, "strategy": "recursive"},
    "targets": {"targets": [1, 2]},
    "present": {"targets": [1, 2], "horizon": 0},
    "soft sensor": {"column": 1, "exog": [2], "horizon": 0, "lags": "0"},
}
FORMATS = {
    "plain": {},
    "input": {"input_bits": 12, "input_range": (-6, 6)},
    "limits": {"output_range": (-1.5, None)},
    "bits": {"output_bits": 20},
    "loss": {"tolerance": None, "max_loss": 0.5},
}


def signals(seed, rows=520):
    """The noise depends on the level, so that an interval has use for rules."""
    random, values = np.random.default_rng(seed), [0.3, 0.1]
    for noise in random.normal(0, 0.05, rows):
        values.append(np.sin(2.5 * values[-1]) - 0.4 * values[-2] + noise * (1.6 + values[-1]))
    return np.column_stack([values, 2 * np.array(values) + random.normal(0, 0.2, rows + 2)])


def tame(value, key, middle):
    """Of a model's JSON, the value under `key`."""
    if key == "consequents" and isinstance(value, dict) and value["slopes"]:
        # A system without a slope has another shape, so one is left.
        return value | {"constant": middle, "slopes": [1e-9] + [0] * (len(value["slopes"]) - 1)}
    if isinstance(value, dict):
        return {k: v if k in KEPT else tame(v, k, middle) for k, v in value.items()}
    if isinstance(value, list):
        return [tame(each, key, middle) for each in value]
    if key in ("constants", "constant", "default"):
        return abs(middle)
    return TAME.get(key, value) if isinstance(value, float) else value


KEPT = ("columns", "outputs", "training", "labels", "sets")
ZEROS = "slopes singletons directions offsets centres fast slow base least knots error motion level"
TAME = dict.fromkeys(ZEROS.split(), 0.0)
TAME |= {"sigmas": 1e3, "strengths": 1.0, "weight": 1.0, "steepness": 1e-3, "threshold": 0.0}
TAME |= {"centre": 0.0, "edge": 1e3, "fall": 0.0}


def check(model, **formats):
    middle = model.outputs[0].low + model.outputs[0].span / 2
    content = tame(model.model_dump(mode="json"), "", middle)
    options = {"tolerance": TOLERANCE, "reloadable": True} | formats
    core = fis_hw.quantize(fis_hw.Model.model_validate(content), **options)
    loaded = refit(core, model, core.tolerance)
    pairs = zip(core.arithmetic.nodes, loaded.arithmetic.nodes, strict=True)
    assert any(ours.data != theirs.data for ours, theirs in pairs)

    random = np.random.default_rng(0)
    codes = np.column_stack([random.integers(p.low, p.high + 1, 500) for p in core.inputs])
    answers = loaded.stream(codes, np.zeros(len(codes), bool))
    assert stream_errors(loaded, answers)[answers.warm].max() <= core.tolerance


def trained(seed, method, shape):
    monitor = {"interval": 0.9, "alarm": True, "false_alarms": (1e-7, 0.02)[seed % 2]}
    return fis_hw.train(
        signals(seed), **{"lags": "0,1"} | METHODS[method] | SHAPES[shape] | monitor
    )


# Every method, shape and format comes up.
CASES = [
    (seed, [*METHODS][seed % 6], [*SHAPES][seed % 5], [*FORMATS][seed * 2 % 5]) for seed in range(6)
]


@pytest.mark.sweep
@pytest.mark.parametrize(("seed", "method", "shape", "formats"), CASES)
def test_a_trained_model_loads_into_the_tamest_core(seed, method, shape, formats):
    check(trained(seed, method, shape), **FORMATS[formats])


OTHERS = [("joint", 0), ("sugeno", 0), ("sugeno", 2), ("mamdani", 5)]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "seed"), OTHERS)
def test_so_do_the_families_that_no_method_is_sure_to_give(kind, seed, tmp_path):
    check(float_model(model_of(kind, seed, tmp_path)))


def test_no_family_is_left_out():
    of_methods = {"gaussian", "additive", "cfts", "ncstar"}
    assert of_methods | {kind for kind, _ in OTHERS} == set(LOWERINGS)
