"""Each fault that the bench claims to find is put into a core, and must be found."""

import re

import pytest
from support.samples.cores import SIMULATOR_OF, copy_of_core, edit_manifest, read_manifest, wrap
from support.tools import needs

import fis_hw
from fis_hw.verification import folder as verification

LANGUAGES = pytest.mark.parametrize("language", SIMULATOR_OF)


@pytest.fixture
def core(tmp_path):
    return copy_of_core(tmp_path)


def simulate(folder, language="verilog"):
    needs(SIMULATOR_OF[language])
    return fis_hw.verify(folder, sim=SIMULATOR_OF[language])


def failure(folder, language="verilog"):
    result = simulate(folder, language)
    assert not result.passed
    return result.runs[0]


@LANGUAGES
def test_a_sound_wrapper_passes(core, language):
    wrap(core, language)
    assert simulate(core, language).passed


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("language", "entry"),
    [("verilog", r"\d+'d\d+(?:: data <=|,) \d+'h\w*(\w)"), ("vhdl", r'"[0-9A-F]+([0-9A-F])",')],
)
def test_one_wrong_table_entry(core, language, entry, full_budget):
    path = core / read_manifest(core)[language][0]
    text = path.read_text()
    digit = list(re.finditer(entry, text))[20].start(1)
    path.write_text(f"{text[:digit]}{int(text[digit], 16) ^ 1:x}{text[digit + 1 :]}")
    run = failure(core, language)
    assert 0 < run.mismatches < run.samples / 10


@pytest.mark.parametrize(
    ("language", "data"),
    [
        ("verilog", "core_data ^ (beats == 40)"),
        ("vhdl", "core_data(31 downto 1) & not core_data(0) when beats = 40 else core_data"),
    ],
)
def test_one_wrong_output_bit(core, language, data):
    wrap(core, language, data=data)
    run = failure(core, language)
    assert run.mismatches == 1
    assert "'real data', sample 40 is the first wrong one" in run.faults[0]


@pytest.mark.parametrize(
    ("language", "valid"),
    [("verilog", "core_valid && beats != 40"), ("vhdl", "'0' when beats = 40 else core_valid")],
)
def test_one_dropped_beat(core, language, valid):
    wrap(core, language, valid=valid)
    run = failure(core, language)
    assert run.mismatches > 0
    assert "sample 40 " in run.faults[0]
    assert "did not come" in run.faults[-1]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("language", "wiring", "complaint"),
    [
        ("verilog", {"data": "beats == 9 ? 'bx : core_data"}, "got XXXX"),
        ("vhdl", {"data": "(others => 'U') when beats = 9 else core_data"}, "got UUUU"),
        ("verilog", {"valid": "beats == 9 ? 1'bx : core_valid"}, "m_axis_tvalid is X"),
        ("vhdl", {"ready": "'U'"}, "s_axis_tready is U"),
    ],
)
def test_unknown_values(core, language, wiring, complaint):
    wrap(core, language, **wiring)
    assert complaint in failure(core, language).faults[0]


STALLED = "reg stalled = 0; always @(posedge aclk) stalled <= core_valid && !m_axis_tready;"
FAULTS = {
    "output padding": ({"data": "core_data ^ 32'h8000"}, "m_axis_tdata: expected"),
    "filling flag": ({"user": "core_user & 2"}, "m_axis_tuser: expected"),
    "clipped flag": ({"user": "core_user | 2"}, "m_axis_tuser: expected"),
    "no tlast": ({"last": "0"}, "m_axis_tlast: expected 1, got 0"),
    "record ends ignored": ({"ending": "1'b0"}, "first wrong one"),
    "input padding used": ({"sample": "s_axis_tdata ^ s_axis_tdata[15]"}, "first wrong one"),
    "never ready": ({"ready": "0", "offer": "1'b0"}, "s_axis_tready for sample 0 did not come"),
    "never valid": ({"valid": "0"}, "the forecast of sample 0 did not come"),
    "valid in reset": (
        {
            "extra": "reg late; always @(posedge aclk) late <= !aresetn;",
            "valid": "core_valid | late",
        },
        "during reset or in the clock after it",
    ),
    "last beat repeated": (
        {
            "extra": "reg [1:0] echo = 0; always @(posedge aclk)"
            " echo <= {echo[0], core_valid && core_last};",
            "valid": "core_valid | echo[1]",
        },
        "an extra beat",
    ),
    "data moves in a stall": ({"extra": STALLED, "data": "core_data ^ stalled"}, "beat changed"),
    "valid falls in a stall": (
        {"extra": STALLED, "valid": "core_valid & !stalled", "take": "m_axis_tready & !stalled"},
        "m_axis_tvalid fell",
    ),
    "valid waits for ready": (
        {
            "extra": "reg seen = 0; always @(posedge aclk)"
            " seen <= aresetn & (seen | m_axis_tready);",
            "valid": "core_valid & seen",
            "take": "m_axis_tready & seen",
        },
        "'full output buffer', the forecast of sample 0 came after",
    ),
    "samples lost when full": (
        {"extra": "reg awake; always @(posedge aclk) awake <= aresetn;", "ready": "awake"},
        "'full output buffer'",
    ),
    "a sample lost right after a reset": ({"ready": "1"}, "'real data'"),
    "path without a register": (
        {"valid": "core_valid & aresetn"},
        "m_axis_tvalid follows an input",
    ),
    "reset only when idle": (
        {"resetn": "aresetn | (core_valid === 1'b1)"},
        "'random codes in the training range'",
    ),
    "tlast taken without tvalid": (
        {
            "extra": "reg stray = 0; always @(posedge aclk)"
            " stray <= !s_axis_tvalid && s_axis_tlast && aresetn;",
            "ending": "s_axis_tlast | stray",
        },
        "first wrong one",
    ),
}


@pytest.mark.sweep
@pytest.mark.parametrize("fault", FAULTS)
def test_broken_stream_rules(core, fault):
    wiring, complaint = FAULTS[fault]
    wrap(core, **wiring)
    assert complaint in "\n".join(failure(core).faults)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("wiring", "complaint"),
    [
        ({"data": "core_data ^ (beats == 7)"}, "m_axis_tdata in beat 1"),
        ({"last": "core_last | (beats == 6)"}, "m_axis_tlast in beat 0"),
        (
            {
                "extra": "reg rest = 0; always @(posedge aclk) rest <= beats == 6 && core_valid;",
                "valid": "core_valid & !rest",
                "take": "m_axis_tready & !rest",
            },
            "beat 1 of sample 3's forecast is late",
        ),
        (
            {
                "extra": "integer refused = 0; always @(posedge aclk)"
                " refused <= s_axis_tvalid && !core_ready ? refused + 1 : 0;",
                "ready": "core_ready | (refused == 45)",
            },
            "'full output buffer'",
        ),
        (
            {
                "extra": "reg idle = 0; always @(posedge aclk) idle <= aresetn && !s_axis_tvalid;",
                "ready": "core_ready | (idle && beats > 5)",
            },
            "s_axis_tready rose too soon",
        ),
    ],
    ids=["second beat", "early tlast", "gap between beats", "sample lost when full", "early ready"],
)
def test_faults_in_a_folded_core(tmp_path, wiring, complaint):
    core = copy_of_core(tmp_path, cycles=40)
    wrap(core, **wiring)
    assert complaint in failure(core).faults[0]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("key", "change", "complaint"),
    [
        ("latency", 1, "states a latency of"),
        ("latency", -1, "states a latency of"),
        ("cycles_per_sample", 1, "accepted 1 clocks after the one before"),
        ("s_axis_bits", 8, "s_axis_tdata has 16 bits, and should have 24"),
    ],
)
def test_a_manifest_that_misstates_the_hardware(core, key, change, complaint):
    edit_manifest(core, **{key: read_manifest(core)[key] + change})
    run = failure(core)
    assert complaint in run.faults[0]
    assert run.mismatches == 0


@LANGUAGES
def test_hdl_that_does_not_compile(core, language):
    name = read_manifest(core)[language][-1]
    with (core / name).open("a") as file:
        file.write("this is no HDL;\n")
    (fault,) = failure(core, language).faults
    assert "does not compile" in fault
    assert f"\n  {name}:" in fault


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("language", "extra"),
    [
        ("verilog", "initial $finish;"),
        ("verilog", "always @(posedge aclk) if (beats == 200) $finish;"),
        ("verilog", "always @(posedge aclk) if (beats == 200) $stop;"),
        ("vhdl", "assert beats < 200 severity failure;"),
    ],
)
def test_a_simulation_that_ends_early(core, language, extra):
    wrap(core, language, extra=extra)
    assert "stopped before the bench finished" in failure(core, language).faults[0]


def change_bench(monkeypatch, name, old, new):
    sources = verification.bench_sources()
    assert old in sources[name]
    sources[name] = sources[name].replace(old, new)
    monkeypatch.setattr(verification, "bench_sources", lambda: sources)


def test_a_combinational_loop_ends_in_a_failure(core, monkeypatch):
    change_bench(monkeypatch, "sim/bench.py", b"PATIENCE_SECONDS = 60", b"PATIENCE_SECONDS = 1")
    wrap(core, extra="reg spin = 0; always @(spin or beats) if (beats == 5) spin <= !spin;")
    assert "combinational loop" in failure(core).faults[0]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("sim/bench.py", b"@cocotb.test()", b""),
        ("sim/scoreboard.py", b"in self.vectors.scenarios:", b"in self.vectors.scenarios[:1]:"),
        ("sim/__main__.py", b"sys.exit(main())", b"pass"),
    ],
    ids=["no test", "part of the vectors", "no report"],
)
def test_a_bench_that_skips_its_work_does_not_pass(core, monkeypatch, name, old, new):
    change_bench(monkeypatch, name, old, new)
    assert failure(core).faults
