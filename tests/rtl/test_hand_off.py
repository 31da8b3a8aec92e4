"""The C model and the FuseSoC core in a core's folder."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.generators.graphs import random_fixed_model
from support.generators.models import random_model
from support.plain_bench import run, stimulus, write_core
from support.tools import needs

import fis_hw
from fis_hw.fixedpoint.fixed import decode
from fis_hw.rtl.backends.c_model import fits_c
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

MAIN = """
#include <stdio.h>
#include "c/core.h"
int main(void) {
    core_state state;
    core_code sample[CORE_INPUTS], forecast[CORE_OUTPUTS];
    int last;
    core_reset(&state);
    while (scanf("%d", &last) == 1) {
        for (int i = 0; i < CORE_INPUTS; i++) {
            double value;
            if (scanf("%lf", &value) != 1) return 1;
            sample[i] = core_encode(i, value);
        }
        printf("%u", core_step(&state, sample, forecast));
        for (int i = 0; i < CORE_OUTPUTS; i++) printf(" %.17g", core_decode(i, forecast[i]));
        puts("");
        if (last) core_reset(&state);
    }
    return 0;
}
"""
STRICT = "-std=c99 -pedantic -Wall -Wextra -Werror -fsanitize=undefined -fno-sanitize-recover"


def check_c_model(fixed, folder):
    needs("cc")
    write_core(sized_core(fixed, "core", CoreOptions(cycles=1)), folder, ["vhdl"])
    (folder / "main.c").write_text(MAIN)
    run(folder, "cc", *STRICT.split(), "main.c", "c/core.c", "-o", "main")
    codes, last = stimulus(fixed, 500, 0)
    # Between codes, and beyond the ports' ends.
    values = decode(fixed.inputs, codes + np.random.default_rng(0).uniform(-2, 2, codes.shape))
    text = "\n".join(
        " ".join(map(repr, [int(e), *row])) for e, row in zip(last, values.tolist(), strict=True)
    )
    done = subprocess.run(folder / "main", input=text, capture_output=True, text=True, check=True)
    printed = np.loadtxt(done.stdout.splitlines())
    expected = fixed.stream(fixed.encode(values), last)
    assert (printed[:, 0] == expected.filling + 2 * expected.clipped).all()
    for port, column, codes in zip(fixed.outputs, printed[:, 1:].T, expected.codes.T, strict=True):
        assert np.abs(port.exact_code(column) - codes).max() < 1e-3


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [s for s in range(24) if fits_c(random_fixed_model(s, fan=3))])
def test_c_model_of_random_graphs(seed, tmp_path):
    check_c_model(random_fixed_model(seed, fan=3), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["direct", "recursive"])
def test_c_model_of_rules(strategy, tmp_path):
    model = random_model(1, rules=(3, 2) if strategy == "direct" else (3,), linear=True)
    outputs = [model.outputs[0].replace(name=f"h{h} */ ??/", horizon=h) for h in (1, 2)]
    model = model.replace(strategy=strategy, outputs=outputs)
    check_c_model(fis_hw.quantize(model, tolerance=0.01), tmp_path)


@pytest.mark.slow
def test_a_core_too_wide_for_c_says_so(tmp_path, caplog):
    fixed = fis_hw.quantize(random_model(9, rules=(2,), whole=True, span=255), input_bits=24)
    write_core(sized_core(fixed, "core", CoreOptions(cycles=1)), tmp_path, ["vhdl"])
    assert "no C model" in caplog.text and not (tmp_path / "c").exists()


USER_CORE = """CAPI=2:
name: ::user:0
filesets: {rtl: {depend: ["::no:0"]}}
targets:
  icarus: {default_tool: icarus, filesets: [rtl], toplevel: "no"}
  ghdl: {default_tool: ghdl, filesets: [rtl], toplevel: "no", flags: {vhdl: true}}
"""


@pytest.mark.sweep
@pytest.mark.parametrize("core", ["no", "user"])
@pytest.mark.parametrize("simulator", ["icarus", "ghdl"])
def test_fusesoc_builds_the_core_alone_and_as_a_dependency(simulator, core, tmp_path, monkeypatch):
    needs(simulator, "make")
    write_core(
        sized_core(random_fixed_model(0, fan=2, steps=3), "no", CoreOptions(cycles=1)),
        tmp_path / "ip",
    )
    (tmp_path / "user.core").write_text(USER_CORE)
    for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    fusesoc = Path(sys.executable).with_name("fusesoc")
    run(tmp_path, fusesoc, "--cores-root", ".", "run", "--build", "--target", simulator, core)
    suffix = {"icarus": ".v", "ghdl": ".vhd"}[simulator]
    assert {path.suffix for path in (tmp_path / "build").rglob("no.v*")} == {suffix}


@pytest.mark.parametrize(
    "tool, options, suffix",
    [("vivado", "--part=xc7a35t", "xdc"), ("quartus", "--family=V --device=5C", "sdc")],
)
def test_fusesoc_gives_a_vendors_tool_the_clock(tool, options, suffix, tmp_path, monkeypatch):
    core = sized_core(
        random_fixed_model(0, fan=2, steps=3), "core", CoreOptions(cycles=1, clock=62.5)
    )
    write_core(core, tmp_path / "ip", ["vhdl"])
    for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    command = f"--cores-root . run --setup --target synth --tool {tool} core {options}"
    run(tmp_path, Path(sys.executable).with_name("fusesoc"), *command.split())
    (constraints,) = (tmp_path / "build").rglob("*.?dc")
    assert "create_clock -name aclk -period 16.000 [get_ports {aclk}]" in constraints.read_text()
    assert any(
        f"core.{suffix}" in script.read_text() for script in (tmp_path / "build").rglob("*.tcl")
    )
