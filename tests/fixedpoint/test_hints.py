"""A refusal's hint works when it is followed."""

import re
from pathlib import Path

import pytest

import fis_hw

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sample", "options"),
    [
        ("format1/auto", {"output_bits": 4, "tolerance": 0.01}),
        ("format1/cfts", {"output_bits": 6}),
        ("format1/sugeno", {"output_bits": 4}),
        ("format1/cluster", {"output_bits": 5, "tolerance": 0.01, "reloadable": True}),
        ("format1_monitor/monitor", {"output_bits": 4, "tolerance": 0.05}),
        ("format1_monitor/monitor", {"output_bits": 6, "tolerance": 0.02}),
    ],
    ids=str,
)
def test_each_way_out_of_too_few_output_bits(sample, options):
    model = SAMPLES / f"{sample}.model.json"
    with pytest.raises(fis_hw.CheckError, match="out of reach") as refusal:
        fis_hw.quantize(model, **options)
    hint = str(refusal.value).splitlines()[-1]
    ways = re.findall(r"--(output-bits|tolerance) ([\d.]*\d)", hint)
    assert ways
    for option, text in ways:
        name, value = option.replace("-", "_"), float(text) if "." in text else int(text)
        assert value > options.get(name, 0)
        assert fis_hw.quantize(model, **options | {name: value}).outputs[0].bits >= 4
