"""A quick bench in plain HDL, apart from cocotb's, to compare many cores with the golden model."""

import subprocess

import numpy as np
from support.tools import needs

from fis_hw.core_folder.write import core_files
from fis_hw.devices.catalogue import DEFAULT_DEVICE
from fis_hw.rtl.assembly import build
from fis_hw.rtl.schedule.engine.schedule import Variant
from fis_hw.rtl.schedule.lanes.folding import fold
from fis_hw.rtl.schedule.lanes.placement import Placement
from fis_hw.rtl.schedule.lanes.schedule import LaneSchedule

_VERILOG = """
module bench;
  reg aclk = 0, aresetn = 0, taking = 0, offering = 0;
  reg [{s}:0] samples [0:{count}];
  reg [15:0] noise = 1;
  integer sent = 0, clock = 0;
  wire ready, valid, last; wire [1:0] user; wire [{m}-1:0] data;
  {top} core(.aclk(aclk), .aresetn(aresetn), .s_axis_tdata(samples[sent][{s}-1:0]),
    .s_axis_tlast(samples[sent][{s}]), .s_axis_tvalid(offering), .s_axis_tready(ready),
    .m_axis_tdata(data), .m_axis_tvalid(valid), .m_axis_tready(taking), .m_axis_tlast(last),
    .m_axis_tuser(user){verilog_idle});
  initial $readmemb("samples.txt", samples);
  always #1 aclk = !aclk;
  always @(posedge aclk) begin
    aresetn <= 1;
    clock <= clock + 1;
    noise <= {{noise[14:0], noise[15] ^ noise[13] ^ noise[12] ^ noise[10]}};
    taking <= clock < {calm} || noise[3];
    if (offering && ready) sent <= sent + 1;
    if (!offering || ready) offering <= sent + offering < {count} && (clock < {calm} || noise[7]);
    if (valid && taking) $display("beat %0d %b%b%b", clock, last, user, data);
    if (offering && ready) $display("sample %0d", clock);
    if (clock == {clocks}) $finish;
  end
endmodule
"""
_VHDL = """
library ieee; use ieee.std_logic_1164.all; use std.textio.all;
entity bench is end;
architecture plain of bench is
  signal aclk, aresetn, taking, offering, ready, valid, last : std_logic := '0';
  signal sample : std_logic_vector({s} downto 0) := (others => '0');
  signal noise : std_logic_vector(15 downto 0) := x"0001";
  signal user : std_logic_vector(1 downto 0);
  signal data : std_logic_vector({m}-1 downto 0);
begin
  core : entity work.{top} port map (aclk => aclk, aresetn => aresetn,
    s_axis_tdata => sample({s}-1 downto 0), s_axis_tlast => sample({s}), s_axis_tvalid => offering,
    s_axis_tready => ready, m_axis_tdata => data, m_axis_tvalid => valid, m_axis_tready => taking,
    m_axis_tlast => last, m_axis_tuser => user{vhdl_idle});
  aclk <= not aclk after 1 ns;
  process
    file samples : text open read_mode is "samples.txt";
    variable row : line; variable word : std_logic_vector({s} downto 0); variable sent : natural;
  begin
    for clock in 0 to {clocks} loop
      wait until rising_edge(aclk);
      aresetn <= '1';
      noise <= noise(14 downto 0) & (noise(15) xor noise(13) xor noise(12) xor noise(10));
      taking <= '1' when clock < {calm} else noise(3);
      if not offering or ready then
        offering <= '0';
        if sent < {count} and (clock < {calm} or noise(7) = '1') then
          readline(samples, row); read(row, word); sent := sent + 1;
          sample <= word; offering <= '1';
        end if;
      end if;
      if valid and taking then
        write(output, "beat " & to_string(clock) & " " & to_string(last & user & data) & LF);
      end if;
      if offering and ready then write(output, "sample " & to_string(clock) & LF); end if;
    end loop;
    std.env.finish;
  end process;
end;
"""
_C = """
#include <stdio.h>
#include <string.h>
#include "c/core.h"
static core_state state;
static void step(const core_code *sample) {
    core_code forecast[CORE_OUTPUTS];
    core_step(&state, sample, forecast);
    for (int i = 0; i < CORE_OUTPUTS; i++) printf("%%lld ", (long long)forecast[i]);
}
int main(void) { memset(&state, 0x55, sizeof state); core_reset(&state); %s return 0; }
"""


def write_core(core, folder, languages=("verilog", "vhdl")):
    manifest, files = core_files(core, languages)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    return manifest


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout + done.stderr


def stimulus(fixed, count, seed):
    """Random and extreme codes, the search's hardest window, and some record ends."""
    random = np.random.default_rng(seed)
    low, high = np.array([(port.low, port.high) for port in fixed.inputs]).T
    codes = random.integers(low, high, (count, len(low)), endpoint=True)
    ends = np.where(random.random(codes.shape) < 0.5, low, high)
    codes = np.where(random.random(codes.shape) < 0.25, ends, codes)
    codes = np.concatenate([np.array(fixed.hard_windows[0]).T[::-1], codes])
    return codes, (random.random(len(codes)) < 0.04) & (np.arange(len(codes)) >= fixed.history)


def expected_beats(fixed, manifest, codes, last):
    forecasts, beats = fixed.stream(codes, last), []
    for row, values in enumerate(forecasts.codes.tolist()):
        for beat in range(manifest.beats):
            data = sum(
                value % (1 << -(-field.bits // 8) * 8) << field.lsb
                for field, value in zip(manifest.outputs, values, strict=True)
                if field.beat == beat
            )
            flags = (
                last[row] and beat == manifest.beats - 1,
                forecasts.clipped[row],
                forecasts.filling[row],
            )
            beats.append("".join(str(int(f)) for f in flags) + f"{data:0{manifest.m_axis_bits}b}")
    return beats


def on_lanes(fixed, cycles, device):
    """The core of one folding, whether or not `generate` would offer it."""
    graph = fixed.graphs.whole
    folding = fold(graph, device, Placement(cycles), device.dsps)
    return build(fixed, LaneSchedule.of(fixed, graph, folding, device.family), device, "core")


def on_the_engine(fixed, device, factors=(16, 16), dsps=1, **variant):
    schedule = Variant(factors, **variant).schedule(fixed, fixed.graphs, device.family, dsps)
    return build(fixed, schedule, device, "core")


def check_against_golden(core, folder, *, count=150, seed=0, languages=("verilog", "vhdl")):
    """Assert equal bits, and the stated latency and rate."""
    codes, last = stimulus(core.fixed, count, seed)
    expected = expected_beats(core.fixed, core.manifest, codes, last)
    for language, beats in simulated_beats(core, folder, codes, last, languages).items():
        assert beats == expected, language


def simulated_codes(core, folder, codes, last):
    """For each language, the outputs as `[sample, output]`."""

    def code(beats, field):
        word = int(beats[field.beat], 2) >> field.lsb
        return (word - field.low) % (1 << field.bits) + field.low

    return {
        language: np.array(
            [
                [code(own, field) for field in core.manifest.outputs]
                for own in np.reshape(beats, (-1, core.manifest.beats))
            ]
        )
        for language, beats in simulated_beats(core, folder, codes, last).items()
    }


def c_codes(fixed, folder, codes, last):
    """The C model's outputs as `[sample, output]`. It must compile with no warning."""
    needs("cc")
    write_core(on_lanes(fixed, 1000, DEFAULT_DEVICE), folder, ())
    ending = "new_record" if "new_record" in (folder / "c/core.h").read_text() else "reset"
    steps = "".join(
        f"step((const core_code[]){{{str(row)[1:-1]}}});" + f"core_{ending}(&state);" * bool(ends)
        for row, ends in zip(codes.tolist(), last, strict=True)
    )
    (folder / "main.c").write_text(_C % steps)
    flags = "-std=c99", "-Wall", "-Wextra", "-Werror"
    run(folder, "cc", *flags, "-o", "model", "main.c", "c/core.c")
    return np.array(run(folder, "./model").split(), dtype=np.int64).reshape(len(codes), -1)


def simulated_beats(core, folder, codes, last, languages=("verilog", "vhdl")):
    """For each language, the beats as text. Stalls come in the last third."""
    needs("icarus", "ghdl")
    manifest = write_core(core, folder, languages)
    words = [
        sum(c % (1 << f.bits) << f.lsb for f, c in zip(manifest.inputs, row, strict=True))
        + (int(ends) << manifest.s_axis_bits)
        for row, ends in zip(codes.tolist(), last, strict=True)
    ]
    lines = [f"{word:0{manifest.s_axis_bits + 1}b}\n" for word in [*words, 0]]
    (folder / "samples.txt").write_text("".join(lines))
    period = manifest.cycles_per_sample
    idle = [p for p in core.netlist.ports if p.direction == "in" and "axil" in p.name]
    sizes = {
        "verilog_idle": "".join(f", .{p.name}({p.bits}'d0)" for p in idle),
        "vhdl_idle": "".join(
            f", {p.name} => " + ("'0'" if p.bits == 1 else "(others => '0')") for p in idle
        ),
        "top": manifest.top,
        "s": manifest.s_axis_bits,
        "m": manifest.m_axis_bits,
        "count": len(words),
        "calm": len(words) * period * 2 // 3 + manifest.latency,
        "clocks": len(words) * (period * 2 + 3) + 3 * manifest.latency,
    }
    outputs = {}
    if manifest.verilog:
        (folder / "bench.v").write_text(_VERILOG.format(**sizes))
        run(folder, "iverilog", "-g2005", "-o", "bench.vvp", "bench.v", *manifest.verilog)
        outputs["verilog"] = run(folder, "vvp", "-n", "bench.vvp")
    if manifest.vhdl:
        (folder / "bench.vhd").write_text(_VHDL.format(**sizes))
        assert run(folder, "ghdl", "-a", "--std=08", *manifest.vhdl, "bench.vhd") == ""
        outputs["vhdl"] = run(folder, "ghdl", "--elab-run", "--std=08", "bench")
    found = {}
    for language, output in outputs.items():
        rows = [line.split() for line in output.splitlines()]
        beats = [row for row in rows if row[0] == "beat"]
        found[language] = [row[2] for row in beats]
        accepted = [int(row[1]) for row in rows if row[0] == "sample"][: len(words) // 2]
        answered = [int(row[1]) for row in beats[:: manifest.beats]][: len(accepted)]
        assert set(np.diff(accepted)) == {period}, language
        assert set(np.subtract(answered, accepted)) == {manifest.latency}, language
        assert "warning" not in output.replace("@0ms:(assertion warning)", ""), language
    return found
