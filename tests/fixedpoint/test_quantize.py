import itertools
import json

import numpy as np
import pytest
from support.generators.models import random_model

import fis_hw
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.cost import graph_cost
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.whole import family_of, lower


def textbook(model, windows):
    """The papers' formula, in extended precision so that no weight underflows."""
    results = []
    for part in model.parts:
        x = part.select(windows).astype(np.longdouble)
        grades = np.exp(-(((x[:, None] - np.array(part.centres)) / part.sigmas) ** 2) / 2)
        weights = grades.min(axis=2) if part.conjunction == "min" else grades.prod(axis=2)
        proposals = np.array(part.constants)[None]
        if part.slopes:
            proposals = proposals + np.einsum("ort,nt->nor", np.array(part.slopes), x)
        results.append((proposals * weights[:, None]).sum(axis=2) / weights.sum(axis=1)[:, None])
    return np.hstack(results).astype(float)


def largest_error(fixed, codes):
    """`codes[row, tap]` are for the taps of the first part."""
    windows = np.zeros((len(codes), len(fixed.inputs), fixed.history), dtype=np.int64)
    for tap, column in zip(fixed.model.parts[0].taps, codes.T, strict=True):
        windows[:, tap.column, tap.lag] = column
    real = fixed.inputs[0].decode(windows)
    return (
        np.abs(fixed.evaluate(real) - textbook(fixed.model, real)).max()
        / fixed.model.outputs[0].span
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    "seed, shape",
    list(enumerate([{}, {"rules": (5,)}, {"conjunction": "product"}, {"linear": True}])),
)
def test_tolerance_holds_for_every_code(seed, shape):
    """A million codes, which is more than the search tries."""
    fixed = fis_hw.quantize(random_model(seed, **shape), input_bits=10)
    error = largest_error(fixed, np.indices((1024, 1024)).reshape(2, -1).T - 512)
    assert 0.9 * error <= fixed.error_measured <= error * (1 + 1e-9) <= 0.001
    assert error > 0.0003, "bits are wasted"


@pytest.mark.slow
def test_tolerance_holds_in_the_corners_and_far_outside():
    fixed = fis_hw.quantize(random_model(7, rules=(4,), taps=5), input_range=(-2, 3), input_bits=16)
    corners = np.array(list(itertools.product([0, 65535], repeat=5)))
    anywhere = np.random.default_rng(0).integers(0, 65536, (100_000, 5))
    assert largest_error(fixed, np.vstack([corners, anywhere])) <= 0.001
    far = np.full((1, 1, fixed.history), 1e12)
    assert fixed.evaluate(far) == fixed.evaluate(np.full_like(far, 3))


@pytest.mark.slow
def test_a_looser_tolerance_costs_less():
    model = random_model(3, rules=(4,), taps=3)
    costs = [graph_cost(fis_hw.quantize(model, tolerance=t).graph) for t in (1e-2, 1e-3, 1e-5)]
    assert costs == sorted(set(costs))


@pytest.mark.slow
def test_a_part_gives_the_same_bits_alone_as_among_others():
    fixed = fis_hw.quantize(random_model(4, rules=(3, 1, 5), taps=(2, 1, 3)), tolerance=0.01)
    port = fixed.inputs[0]
    windows = np.random.default_rng(0).integers(port.low, port.high, (5000, 1, fixed.history))
    for part, output, codes in zip(
        fixed.model.split(), fixed.outputs, fixed.golden(windows)[0].T, strict=True
    ):
        alone = lower(part, fixed.inputs, [output], WordLengths(0.01, dict(fixed.word_lengths)))
        assert (golden.evaluate(alone, windows)[0][:, 0] == codes).all()


@pytest.mark.slow
def test_an_output_gives_the_same_bits_alone_as_among_others():
    model = random_model(5, rules=(3,), outputs=6, linear=True)
    (part,) = model.parts
    part = part.replace(slopes=[np.zeros((3, 2)).tolist(), *part.slopes[1:]])
    fixed = fis_hw.quantize(model.replace(parts=[part]), tolerance=0.01)
    port = fixed.inputs[0]
    windows = np.random.default_rng(0).integers(port.low, port.high, (5000, 1, fixed.history))
    pieces = model.replace(parts=family_of(part).by_output(part)).split()
    for piece, output, codes in zip(pieces, fixed.outputs, fixed.golden(windows)[0].T, strict=True):
        alone = lower(piece, fixed.inputs, [output], WordLengths(0.01, dict(fixed.word_lengths)))
        assert (golden.evaluate(alone, windows)[0][:, 0] == codes).all()


@pytest.mark.parametrize(
    "low, span, bits, expected",
    [
        (2, 253, 8, (8, False)),
        (2, 253, None, (9, False)),
        (-100, 200, 8, (8, True)),
        (0, 60000, None, (16, False)),
    ],
)
def test_whole_numbers_go_in_as_they_are(low, span, bits, expected):
    model = random_model(0, rules=(1,), low=low, span=span, whole=True)
    (port,) = fis_hw.quantize(model, input_bits=bits).inputs
    assert (port.bits, port.signed, port.scale, port.offset) == (*expected, 1, 0)


def test_whole_numbers_that_do_not_fit_are_scaled():
    (port,) = fis_hw.quantize(
        random_model(0, rules=(1,), span=999, whole=True), input_bits=8
    ).inputs
    assert port.decode(port.low) < 0 and port.decode(port.high) > 999


def test_an_input_range_spreads_unsigned_codes(caplog):
    model = random_model(0, rules=(1,), span=5)
    (port,) = fis_hw.quantize(model, input_bits=12, input_range="0:3.3").inputs
    assert (port.low, port.high, port.decode(0), port.decode(4095)) == (0, 4095, 0, 3.3)
    assert "clipped" in caplog.text


def test_each_column_can_have_its_own_range():
    model = random_model(0, rules=(1,), columns=3)
    ports = fis_hw.quantize(model, input_range="0:5,,-1:4").inputs
    assert np.allclose([port.ends for port in ports], [(0, 5), (-0.5, 2.5), (-1, 4)], atol=1e-3)
    with pytest.raises(fis_hw.InputError, match="one for each"):
        fis_hw.quantize(model, input_range=[(0, 5), (0, 5)])


def test_a_range_that_misses_the_data_is_refused():
    with pytest.raises(fis_hw.InputError, match="own units"):
        fis_hw.quantize(random_model(0, low=620, span=3000), input_range="0:3.3")


def test_too_few_output_bits_are_a_failed_check():
    with pytest.raises(fis_hw.CheckError, match=r"out of reach[\s\S]*--output-bits"):
        fis_hw.quantize(random_model(0), output_bits=6)


def test_a_stream_restarts_its_history_after_each_record():
    fixed = fis_hw.quantize(random_model(0, rules=(1,), taps=1, linear=True))
    codes, last = np.arange(1, 21)[:, None], np.arange(20) % 7 == 6
    forecasts, history = fixed.stream(codes, last), []
    for row in range(20):
        history.insert(0, row + 1)
        assert forecasts.windows[row, 0].tolist() == [*history, *[0] * 9][: fixed.history]
        assert forecasts.filling[row] == (len(history) < fixed.history)
        history = [] if last[row] else history


@pytest.fixture(scope="module")
def saved():
    return fis_hw.quantize(random_model(0), tolerance=0.01).to_json()


def test_the_same_model_gives_the_same_file(saved, tmp_path):
    fis_hw.quantize(random_model(0), tmp_path / "fixed.json", tolerance=0.01)
    assert (tmp_path / "fixed.json").read_text() == saved
    assert fis_hw.load(tmp_path / "fixed.json").to_json() == saved


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_graph_is_refused_or_still_evaluates(saved, seed, tmp_path):
    random, refused = np.random.default_rng(seed), 0
    for _ in range(100):
        content = holder = json.loads(saved)
        key = random.choice(["arithmetic"] * 6 + ["inputs", "outputs", "hard_windows"]).item()
        while isinstance(holder[key], dict | list) and holder[key] and random.random() < 0.93:
            holder = holder[key]
            keys = list(holder) if isinstance(holder, dict) else range(len(holder))
            key = keys[random.integers(len(keys))]
        holder[key] = [-1, 0, 1, 3, 999, 10**30, [], None, "table", [0]][random.integers(10)]
        (tmp_path / "fixed.json").write_text(json.dumps(content))
        try:
            fixed = fis_hw.load(tmp_path / "fixed.json")
            fixed.golden(np.array(fixed.hard_windows))
        except fis_hw.InputError as error:
            assert "damaged" in str(error)
            refused += 1
    assert refused > 50
