"""Small cores for the tests of verification, and ways to damage them."""

import functools
import json
import shutil

import numpy as np

import fis_hw
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.model import Model
from fis_hw.model.part import Column, Output, Tap
from fis_hw.model.provenance import Provenance

NAME = "tide"
SIMULATOR_OF = {"verilog": "icarus", "vhdl": "ghdl"}
SERIES = (10 + 4 * np.sin(np.arange(120) / 3) + np.cos(np.arange(120))).round(3)


@functools.cache
def fixed_model():
    """Two rules on two lags give two outputs. The ports have padding."""
    model = Model(
        method="cluster",
        columns=(Column(name="level", low=5, high=15),),
        outputs=tuple(Output(name=f"h{h}", low=5, high=15, horizon=h) for h in (1, 2)),
        parts=(
            GaussianRules(
                taps=(Tap(0, 0), Tap(0, 2)),
                centres=((7, 8), (13, 11)),
                sigmas=((2, 3), (2.5, 2)),
                constants=((6, 14), (12, 7)),
            ),
        ),
        training=Provenance(target="level", rows=len(SERIES), excerpt=SERIES[:, None].tolist()),
    )
    return fis_hw.quantize(model, tolerance=0.005, input_bits=10, output_bits=11)


@functools.cache
def _original(base, cycles):
    folder = base / f"core-{cycles}"
    fis_hw.generate(fixed_model(), folder, name=NAME, cycles=cycles)
    return folder


def copy_of_core(tmp_path, cycles=1):
    """A core that the test may change, in a path with a space."""
    return shutil.copytree(_original(tmp_path.parent, cycles), tmp_path / "my core")


def read_manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def edit_json(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


def edit_manifest(folder, **changes):
    edit_json(folder / "manifest.json", lambda manifest: manifest.update(changes))


def snapshot(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def hide_programs(monkeypatch, tmp_path, *, keep=()):
    """Leave only these programs on PATH."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name in keep:
        (folder / name).symlink_to(shutil.which(name))
    monkeypatch.setenv("PATH", str(folder))


_VERILOG_WRAPPER = """
module wrapper(
  input aclk, aresetn, s_axis_tvalid, s_axis_tlast, m_axis_tready, input [{s}:0] s_axis_tdata,
  output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [1:0] m_axis_tuser,
  output [{m}:0] m_axis_tdata);
  wire core_ready, core_valid, core_last; wire [1:0] core_user; wire [{m}:0] core_data;
  integer beats = 0;
  always @(posedge aclk) if (core_valid && m_axis_tready) beats <= beats + 1;
  {extra}
  {name} core(.aclk(aclk), .aresetn({resetn}), .s_axis_tdata({sample}),
    .s_axis_tvalid({offer}), .s_axis_tready(core_ready), .s_axis_tlast({ending}),
    .m_axis_tdata(core_data), .m_axis_tvalid(core_valid), .m_axis_tready({take}),
    .m_axis_tlast(core_last), .m_axis_tuser(core_user));
  assign s_axis_tready = {ready}, m_axis_tvalid = {valid}, m_axis_tlast = {last};
  assign m_axis_tuser = {user}, m_axis_tdata = {data};
endmodule
"""
_VHDL_WRAPPER = """
library ieee; use ieee.std_logic_1164.all;
entity wrapper is port (
  aclk, aresetn, s_axis_tvalid, s_axis_tlast, m_axis_tready : in std_logic;
  s_axis_tdata : in std_logic_vector({s} downto 0);
  s_axis_tready, m_axis_tvalid, m_axis_tlast : out std_logic;
  m_axis_tuser : out std_logic_vector(1 downto 0);
  m_axis_tdata : out std_logic_vector({m} downto 0));
end;
architecture damaged of wrapper is
  signal core_ready, core_valid, core_last : std_logic;
  signal core_user : std_logic_vector(1 downto 0);
  signal core_data : std_logic_vector({m} downto 0);
  signal beats : natural := 0;
begin
  beats <= beats + 1 when rising_edge(aclk) and (core_valid and m_axis_tready) = '1';
  {extra}
  core : entity work.{name} port map (aclk => aclk, aresetn => {resetn}, s_axis_tdata => {sample},
    s_axis_tvalid => {offer}, s_axis_tready => core_ready, s_axis_tlast => {ending},
    m_axis_tdata => core_data, m_axis_tvalid => core_valid, m_axis_tready => {take},
    m_axis_tlast => core_last, m_axis_tuser => core_user);
  s_axis_tready <= {ready}; m_axis_tvalid <= {valid}; m_axis_tlast <= {last};
  m_axis_tuser <= {user}; m_axis_tdata <= {data};
end;
"""
_SOUND_WIRING = {
    "extra": "",
    "resetn": "aresetn",
    "sample": "s_axis_tdata",
    "offer": "s_axis_tvalid",
    "ending": "s_axis_tlast",
    "take": "m_axis_tready",
    "ready": "core_ready",
    "valid": "core_valid",
    "last": "core_last",
    "user": "core_user",
    "data": "core_data",
}


def wrap(folder, language="verilog", **wiring):
    """Put the core inside a new top level, with some connections replaced by HDL expressions."""
    manifest = read_manifest(folder)
    template, file = {
        "verilog": (_VERILOG_WRAPPER, "verilog/wrapper.v"),
        "vhdl": (_VHDL_WRAPPER, "vhdl/wrapper.vhd"),
    }[language]
    widths = {"s": manifest["s_axis_bits"] - 1, "m": manifest["m_axis_bits"] - 1}
    (folder / file).write_text(template.format(name=NAME, **widths, **_SOUND_WIRING | wiring))
    files = {"verilog": [], "vhdl": [], language: [*manifest[language], file]}
    edit_manifest(folder, top="wrapper", **files)
