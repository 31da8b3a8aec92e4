"""Hardware whose weights go through logarithm tables: CFTS and imported systems."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from support.generators.systems import SHAPES, random_texts
from support.plain_bench import check_against_golden
from support.tools import needs

import fis_hw
from fis_hw.fixedpoint.fixed import decode
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import constant
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.lowering.context import Lowering, WordLengths
from fis_hw.fixedpoint.lowering.labelled.tables import LabelCurve, LabelTables
from fis_hw.fixedpoint.lowering.whole import lower
from fis_hw.model.families.cfts import CftsRules
from fis_hw.model.families.labelled.labels import Label
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output, Tap
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

SST = np.loadtxt(
    Path(__file__).parents[2] / "examples/el_nino.csv", delimiter=",", skiprows=1, usecols=-1
)
LABELS = [
    ("gaussian", (0.3, 0.2)),
    ("gaussian", (0.3, 0.004)),
    ("gaussian2", (0.6, 0.1, 0.4, 0.3)),
    ("bell", (0.5, 0.1, 20)),
    ("bell", (0, 0.3, 0.4)),
    ("bell", (0.5, 0.3, -2)),
    ("sigmoid", (0.7, -900)),
    ("triangle", (0.1, 0.2, 0.9)),
    ("triangle", (0, 0, 0)),
    ("triangle", (0.5, 0.50001, 0.50002)),
    ("trapezoid", (0, 0, 1, 1)),
    ("trapezoid", (-1e9, 0.2, 0.4, 0.4)),
    ("ramp", (0.8, 0.3)),
    ("s", (0.2, 0.7)),
    ("z", (0.5, 0.5)),
    ("pi", (0.1, 0.9, 0.05, 0.8)),
]


def every_code(fixed):
    ranges = [np.arange(port.low, port.high + 1) for port in fixed.inputs]
    return np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, len(ranges), 1)


def largest_error(fixed, windows):
    return fixed.errors(windows, fixed.golden(windows)[0]).max()


def check_cores(fixed, folder, count=40):
    for cycles in (1, 1000):
        core = sized_core(fixed, "core", CoreOptions(cycles=cycles))
        check_against_golden(core, folder / str(cycles), count=count if cycles == 1 else 10)


def written(folder, text, suffix=".fll"):
    path = folder / f"model{suffix}"
    path.write_text(text)
    return path


@pytest.mark.parametrize("bits, signed", [(1, False), (13, True), (28, False)])
def test_label_tables_follow_every_shape_and_its_zeros(bits, signed):
    scale = 1 / (2**bits - 1)
    port = Port(
        name="x", bits=bits, signed=signed, scale=scale, offset=signed * scale * 2**bits / 2
    )
    labels = [Label(tap=0, name="", shape=shape, parameters=values) for shape, values in LABELS]
    labels.append(labels[11].replace(height=0.5))
    curves = [
        LabelCurve(Tap(0, 0), label, negated) for label in labels for negated in (False, True)
    ]
    root = Axis("sample")
    tables = LabelTables(
        Lowering(WordLengths(0.01), [port], [], np.empty(0), root, None), curves, 9
    )
    corners = port.encode(np.concatenate([label.corners for label in labels]))
    codes = np.concatenate(
        [
            np.linspace(port.low, port.high, 1 << 13).round().astype(int),
            (corners[:, None] + np.arange(-40, 40)).ravel().clip(port.low, port.high),
        ]
    )
    graph = Graph(tables.energies(2000), constant(root, 0))
    found = golden.evaluate(graph, codes[:, None, None])[0] * 2.0**-tables.point
    for column, (_, label, negated) in zip(found.T, curves, strict=True):
        exact = np.minimum(label.energy(port.decode(codes), negated=negated), 2000)
        assert np.abs(column - exact).max() < 3 * 2.0**-tables.point, (label, negated)


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed, methods",
    [
        (0, {"product": True, "probor": True, "summed": False}),
        (4, {"product": False, "probor": False, "summed": False, "shapes": list(SHAPES)[4:]}),
        (7, {"product": True, "probor": True, "summed": True}),
    ],
)
def test_random_systems_hold_the_tolerance_on_every_code(seed, methods, tmp_path):
    path = written(tmp_path, random_texts(seed, rules=4, **methods)[".fll"])
    fixed = fis_hw.quantize(path, input_bits=7)
    windows = every_code(fixed)
    codes, flags = fixed.golden(windows)
    assert fixed.errors(windows, codes).max() <= 0.001
    assert (flags == (fixed.model.evaluate(decode(fixed.inputs, windows)) == 0.5).any(axis=1)).all()
    for part in fixed.model.split():
        own = [fixed.model.outputs.index(output) for output in part.outputs]
        ports = [fixed.outputs[output] for output in own]
        alone = lower(part, fixed.inputs, ports, WordLengths(0.001, dict(fixed.word_lengths)))
        assert (golden.evaluate(alone, windows)[0] == codes[:, own]).all()
    check_cores(fixed, tmp_path)


GAPS = """InputVariable: x
  range: -0.7 0.3
  lock-range: true
  term: left Triangle -0.7 -0.5 -0.3
  term: faint Gaussian -0.7 0.02
  term: right Trapezoid -0.1 0.1 0.3 0.3
OutputVariable: y
  range: 12 28
  lock-range: true
  defuzzifier: WeightedAverage
  term: low Constant 10
  term: high Linear 20 25
OutputVariable: z
  defuzzifier: WeightedAverage
  default: -3
  term: low Constant 1
  term: high Constant 2
RuleBlock:
  conjunction: AlgebraicProduct
  disjunction: AlgebraicSum
  rule: if x is left and x is faint then y is low and z is high
  rule: if (x is right or x is left and x is faint) and x is not left then y is high and z is low
"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["Average", "Sum"])
def test_the_flag_rises_on_just_the_codes_where_no_rule_fires(kind, tmp_path):
    path = written(tmp_path, GAPS.replace("Average", kind))
    fixed = fis_hw.quantize(path)
    windows = every_code(fixed)
    x = decode(fixed.inputs, windows)[:, 0, 0]
    codes, flags = fixed.golden(windows)
    assert (flags == ((x <= -0.7) | ((x >= -0.3) & (x <= -0.1)))).all()
    assert fixed.errors(windows, codes).max() <= 0.001
    y = fixed.model.outputs[0]
    assert decode(fixed.outputs, codes[flags])[0] == pytest.approx(
        [y.low + y.span / 2, -3], abs=0.01
    )
    check_cores(fixed, tmp_path)


def test_a_port_wider_than_a_locked_input_is_refused(tmp_path):
    with pytest.raises(fis_hw.InputError, match="locked"):
        fis_hw.quantize(written(tmp_path, GAPS), input_range=(-1, 1))


def test_a_label_is_computed_once_for_all_its_rules(tmp_path):
    fixed = fis_hw.quantize(written(tmp_path, GAPS), input_bits=6)
    # Left, faint, right and not left.
    assert [n.axis.size for n in fixed.graph.nodes if n.name == "label_energy"] == [4]


@pytest.mark.sweep
@pytest.mark.parametrize("condition", ["x is any", "x is left"])
def test_a_lone_rule(condition, tmp_path):
    text = GAPS[: GAPS.index("  rule")] + f"  rule: if {condition} then y is high and z is low"
    fixed = fis_hw.quantize(written(tmp_path, text), input_bits=8)
    assert largest_error(fixed, every_code(fixed)) <= 0.001
    check_cores(fixed, tmp_path, count=10)


def test_run_takes_a_fis_file_to_verified_hardware(cli, tmp_path):
    needs("icarus", "ghdl")
    path = written(tmp_path, random_texts(3, inputs=1, outputs=1, rules=2)[".fis"], ".fis")
    done = cli("run", path, "-o", tmp_path / "core", "--input-bits", 8, "--json")
    runs = json.loads(done.stdout)["verify"]["runs"]
    assert done.status == 0
    assert {(run["hdl"], run["mismatches"]) for run in runs} == {("verilog", 0), ("vhdl", 0)}


@pytest.mark.slow
def test_cfts_holds_on_every_code_even_where_singular_lines_cross():
    # The centres lie on a code, next to one, halfway between two, and outside the port.
    part = CftsRules(
        taps=[(0, 0), (1, 0)],
        centres=[(40, 200.00001), (120.5, 30), (120.3, 99.9999), (-20, 260)],
        widths=(255e-9, 255e-9),
        constants=[(0, 1, 0.2, 0.7)],
        slopes=[[(0, 0.001), (-0.002, 0), (0, 0), (0.001, 0)]],
    )
    columns = [Column(name=name, low=0, high=255) for name in "ab"]
    output = Output(name="y", low=0, high=1, horizon=0)
    model = Model(method="cfts", columns=columns, outputs=[output], parts=[part])
    fixed = fis_hw.quantize(model, input_bits=8)
    assert fixed.holds_for == "every input"
    assert largest_error(fixed, every_code(fixed)) <= 0.001


@pytest.mark.sweep
@pytest.mark.parametrize("options", [{"rules": 3, "horizon": 2}, {"rules": 1}])
def test_cfts_cores_on_unseen_data(options, tmp_path):
    model = fis_hw.train(SST[:400], method="cfts", max_lag=2, **options)
    fixed = fis_hw.quantize(model, input_bits=9)
    windows = sliding_window_view(SST[400:, None], 2, axis=0)[..., ::-1]
    assert largest_error(fixed, fixed.encode(windows)) <= 0.001
    check_cores(fixed, tmp_path)
