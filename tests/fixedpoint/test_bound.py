"""The proved bound is never below an error that can be found."""

import numpy as np
import pytest
from support.generators.models import random_model

import fis_hw
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.whole import lower, reach
from fis_hw.fixedpoint.port_choice import input_ports, output_limits, output_ports
from fis_hw.fixedpoint.proof.bound import prove
from fis_hw.fixedpoint.search.probes import Prober

SHAPES = [
    {"rules": (1,), "linear": True},
    {"rules": (2,)},
    {"rules": (5,)},
    {"rules": (9,), "conjunction": "product"},
    {"rules": (3,), "linear": True, "outputs": 2},
    {"rules": (4,), "linear": True, "conjunction": "product", "low": -5e6, "span": 900},
]


def uneven_design(seed, *, taps, bits):
    """Random word lengths, so that each stage in turn causes most of the error."""
    random = np.random.default_rng(seed)
    model = random_model(seed, taps=taps, **SHAPES[seed % len(SHAPES)])
    model = model.replace(parts=[model.parts[0].replace(taps=[(0, lag) for lag in range(taps)])])
    if seed % 4 == 3:
        part = model.parts[0]
        strengths = random.uniform(0.01, 1, part.rule_count).tolist()
        sigmas = [[None, *part.sigmas[0][1:]], *part.sigmas[1:]]
        model = model.replace(parts=[part.replace(strengths=strengths, sigmas=sigmas)])
    inputs = input_ports(model, tolerance=0.001, bits=bits, spans=())
    outputs = output_ports(
        model,
        inputs,
        reach(model, inputs),
        output_limits(model, ()),
        resolution=int(random.integers(9, 20)),
    )
    lengths = WordLengths(1e-4)
    lower(model, inputs, outputs, lengths)
    cuts = {name: int(random.choice([0, 0, 1, 3, 7])) for name in lengths.searched}
    lengths = WordLengths(
        1e-4, {name: max(0, n - cuts[name]) for name, n in lengths.searched.items()}
    )
    return model, inputs, outputs, lower(model, inputs, outputs, lengths)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(24))
def test_exhaustively_on_small_ports(seed):
    taps, bits = [(1, 14), (2, 8), (3, 5), (2, 3)][seed // 6]
    model, inputs, outputs, graph = uneven_design(seed, taps=taps, bits=bits)
    codes = np.indices([1 << bits] * taps).reshape(taps, -1).T + inputs[0].low
    windows = np.zeros((len(codes), 1, model.history), dtype=np.int64)
    windows[:, 0, [tap.lag for tap in model.parts[0].taps]] = codes
    hardware = outputs[0].decode(golden.evaluate(graph, windows)[0])
    error = (
        np.abs(hardware - model.evaluate(inputs[0].decode(windows))).max() / model.outputs[0].span
    )
    bound = prove([(model, graph, outputs)], inputs)
    assert error <= bound.total <= 12 * error
    assert sum(bound.stages.values()) == pytest.approx(bound.total, rel=1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(100, 106))
def test_by_search_on_large_ports(seed):
    model, inputs, outputs, graph = uneven_design(seed, taps=5, bits=14)
    error, _ = Prober(model, inputs, 4000, seed).worst_case(graph, outputs, 60_000)
    assert error <= prove([(model, graph, outputs)], inputs).total


def test_the_reference_model_is_bounded_within_four_times(corpus):
    fixed = fis_hw.quantize(corpus / "models/reference_6x3.fis", tolerance=0.0016, input_bits=12)
    assert fixed.error_measured <= fixed.error_bound <= 4 * fixed.error_measured
