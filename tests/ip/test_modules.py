"""A user's Verilog module as a block."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from designing import outputs, refusal, write

import archsim
from archsim import ArchsimError, Source
from archsim.design import load_design

LINES = """
video: 12x6p2000
clocks: {core: 5 MHz}
blocks:
  camera:  {type: video_in, format: y8}
  mine:    {type: verilog_module, in: camera, files: above_and_below.v, module: above_and_below, latency: 1, lines: 1,
            parameters: {WIDTH: width, HEIGHT: height}}
  display: {type: video_out, in: mine}
"""
SLOW = """
video: 7x4p2000
clocks: {core: 5 MHz}
blocks:
  camera:  {type: video_in, format: rgb30}
  offset:  {type: register, value: 5, bits: 4}
  mine:    {type: verilog_module, in: [camera, offset], files: [slow_offset.sv, offset.svh], module: slow_offset,
            latency: 3, interval: 3, lanes: 2, packing: amd, ties: {enable: 1}, parameters: {LANES: 2}}
  display: {type: video_out, in: mine}
"""
RESTING = """
video: 12x6p2000
clocks: {core: 50 MHz}
blocks:
  camera:  {type: video_in, format: y8}
  mine:    {type: verilog_module, in: camera, files: resting.v, module: resting, latency: 1, gap: 50,
            parameters: {BEATS: 72}}
  display: {type: video_out, in: mine}
"""
CLIP = np.random.default_rng(1).integers(0, 256, (3, 6, 12))


@pytest.fixture
def folder(tmp_path, tool):
    tool("verilator")
    shutil.copytree(Path(__file__).with_name("verilog"), tmp_path, dirs_exist_ok=True)
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_its_pixels_are_the_verilog_s_and_follow_an_edit(folder, monkeypatch):
    design, padded = write(folder, LINES), np.pad(CLIP, ((0, 0), (1, 1), (0, 0)), "edge")
    total = padded[:, :-2] + padded[:, 2:]
    assert (outputs(load_design(design), CLIP, engine="compiled")["y"] == total >> 1).all()
    with monkeypatch.context() as patch:  # the second time, no tool is run
        patch.setattr("archsim.ip.verilator.run_tool", None)
        assert (outputs(load_design(design), CLIP)["y"] == total >> 1).all()
    edit(folder / "above_and_below.v", "sum[8:1]", "sum[7:0]")
    assert (outputs(load_design(design), CLIP)["y"] == total & 255).all()


def test_it_has_lanes_a_packing_a_register_and_a_memory_of_earlier_frames(folder):
    clip = dict(zip("rgb", np.random.default_rng(1).integers(0, 1024, (3, 3, 4, 7)), strict=True))
    made = outputs(load_design(write(folder, SLOW), {"changes.offset.2": 9}), clip, engine="compiled")
    added = {"r": [0, 0, 0], "g": [5, 5, 9], "b": [1, 2, 3]}
    assert all((made[part] == (clip[part] + np.reshape(added[part], (3, 1, 1))) % 1024).all() for part in "rgb")


def test_it_is_verified_in_a_design_with_other_lanes_and_a_bus(folder):
    settings = {"pixels_per_clock": 4, "interface": "{registers: axi_lite}", "changes.offset.2": 9}
    result = archsim.verify(write(folder, SLOW), settings=settings, stalls=1)
    assert result["problems"] == [] and result["cycles_rtl"] == result["cycles_simulated"]


@pytest.mark.parametrize(
    ("text", "settings", "fix"),
    [
        (LINES, {"mine.latency": 0}, "declare latency: 1"),
        (LINES, {"mine.lines": 0, "mine.latency": 30}, "declare lines: 1, pixels: 0, latency: 1"),
        (LINES, {"mine.lines": 2}, "declare lines: 1, pixels: 0"),
        (SLOW, {"mine.interval": 1, "mine.latency": 1}, "declare interval: 3, latency: 3"),
        (RESTING, {"mine.gap": 0}, "declare gap: 50"),
    ],
)
def test_a_broken_promise_fails_with_what_to_declare(folder, text, settings, fix):
    result = archsim.verify(write(folder, text), settings=settings)
    assert [(each["kind"], each["where"], each["fix"]) for each in result["problems"]] == [
        ("module_timing", "mine", fix)
    ]


def test_its_declared_timing_decides_the_verdict(folder):
    design = write(folder, LINES)
    fast, slow = (archsim.run(design, settings={"mine.interval": n}, only="timing") for n in (1, 64))
    assert (fast.verdict, slow.verdict) == ("pass", "fail") and any(
        "as it is declared" in note for note in fast["notes"]
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("FLUSHES = 1", "FLUSHES = 0", "gives too few pixels: it takes all 72 beats and gives 60"),
        ("has_room = !out_tvalid || out_tready;", "has_room = y < 1;", "hangs: it takes 12 of 72 beats"),
        ("steps && y != 0", "1", "gives more than the 72 beats"),
        ("if (steps) begin", "if (steps) begin if (y == 2) $finish;", "$finish"),
        ("if (steps) begin", "if (steps) begin if (y == 2) $stop;", "ends the simulation"),
        ("if (steps) begin", 'if (steps) begin while (y == 2) $write("x");', "has not finished after 1 s"),
    ],
)
def test_one_that_misbehaves_is_an_error_at_its_line(folder, monkeypatch, old, new, words):
    monkeypatch.setattr("archsim.ip.model._LEAST_SECONDS", 1 if "while" in new else 30)
    edit(folder / "above_and_below.v", old, new)
    with pytest.raises(ArchsimError, match=re.escape(words)) as caught:
        archsim.run(write(folder, LINES), only="pixels")
    assert str(caught.value.where).endswith("above_and_below.v:2") and caught.value.fix


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"mine.files": "none.v"}, "there is no file 'none.v'"),
        ({"mine.files": "design.yaml"}, "not a Verilog file"),
        ({"mine.files": "[]"}, "a module has 0 files"),
        ({"mine.files": "slow_offset.sv"}, "slow_offset.sv:3: 'offset.svh' is not one of the module's files"),
        ({"mine.module": "slow_ofset"}, "did you mean 'slow_offset'"),
        ({"mine.module": "add_offset", "mine.parameters": "{}", "mine.ties": "{}"}, "has 0 AXI4-Stream inputs"),
        ({"mine.parameters.LANE": 2}, "has no parameter LANE"),
        ({"mine.parameters": "{'a b': 1}"}, "'a b' cannot name"),
        ({"mine.parameters.LANES": "two"}, "'LANES' must be"),
        ({"mine.parameters.LANES": 1 << 40}, "32-bit integer"),
        ({"mine.ties": "null"}, "add 'ties: {enable: 0}'"),
        ({"mine.ties.enable": 2}, "cannot take 2"),
        ({"mine.ties.enabel": 1}, "did you mean 'enable'"),
        ({"mine.packing": "padded"}, "has 68 bits in 'src_TDATA', for 2 pixel(s) of 10+10+10+4 bits"),
        ({"mine.format": "y8"}, "the block's 'format'"),
        ({"mine.latency": -1}, "use 0 to 10,000"),
        ({"mine.pixels_per_clock": 2}, "a module has 'lanes'"),
    ],
)
def test_a_mistake_in_the_design_is_refused(folder, monkeypatch, settings, words):
    monkeypatch.chdir(folder)
    error = refusal(write(folder, SLOW), settings)
    assert words in str(error) and error.where


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("reg [15:0] x, y;", "reg [15:0] x y;", 17, "syntax error"),
        ("reg [15:0] x, y;", "reg [15:0] x, y; BUFG buffer (.I(clk));", 17, "a vendor's primitive needs a model"),
        ("reg [15:0] x, y;", 'reg [15:0] x, y; initial $readmemh("a.hex", above);', 17, "only on its own text"),
        ("endmodule", "endmodule\nmodule top; endmodule", 35, "keeps the name 'top'"),
    ],
)
def test_a_mistake_in_the_verilog_is_refused_at_its_line(folder, old, new, line, words):
    edit(folder / "above_and_below.v", old, new)
    error = refusal(write(folder, LINES))
    assert words in str(error) and (Path(error.where.file).name, error.where.line) == ("above_and_below.v", line)


def test_its_cost_is_yosys_s_unless_it_is_declared(folder, tool):
    tool("yosys")
    design, wide = write(folder, LINES), {"video": "2000x6p20"}
    result = archsim.synth(design, settings=wide)
    assert result["estimated.bram"] == result["synthesised.bram"] and abs(result["error.ff"]) < 0.1
    own = archsim.check(design, settings=wide)["cost"]["blocks"]["mine"]
    assert own["ram_bits"] > 2 * 2000 * 8 and "declared" not in own
    declared = archsim.check(design, settings={**wide, "mine.dsp": 7})["cost"]["blocks"]["mine"]
    assert (declared["dsp"], declared["declared"]) == (7, True) and declared["ram_bits"] < 2000


def test_a_sweep_runs_it_again_after_an_edit(folder):
    def psnrs():
        source = Source(CLIP.astype(np.uint8))
        swept = archsim.sweep(design, folder / "sweep", vary={"mine.latency": [1, 2]}, source=source, only="pixels")
        return [point["quality.psnr_out"] for point in swept.points]

    design = write(folder, LINES)
    before = psnrs()
    edit(folder / "above_and_below.v", "sum[8:1]", "sum[7:0]")
    assert before[0] == before[1] > psnrs()[0]


def test_two_exports_with_one_module_compile_together(folder):
    for top in ("one", "two"):
        archsim.export(write(folder, SLOW), folder / top, top=top)
    assert "two_add_offset #(" in (folder / "two" / "rtl" / "two_slow_offset.sv").read_text()
    command = ["verilator", "--lint-only", "-Wno-lint", "-Ione/rtl", "--top-module", "two"]
    sources = [path for suffix in ("sv", "v") for path in folder.glob(f"*/rtl/*.{suffix}")]
    assert subprocess.run([*command, *sources], cwd=folder, capture_output=True, text=True).stderr == ""


def test_one_that_rests_with_an_asynchronous_reset_is_costed_renamed_and_right(folder, tool):
    tool("yosys")
    design = write(folder, RESTING)
    assert archsim.check(design, settings={"target": "asic-350nm"})["cost.blocks.mine.ff"] > 41
    assert archsim.export(design, folder / "out", top="chip").passed
    assert "`ADDER(chip_add)" in (folder / "out" / "rtl" / "chip_resting.v").read_text()
    sources = [*folder.glob("out/rtl/*.v"), *folder.glob("out/tb/*.v")]
    subprocess.run([tool("iverilog"), "-g2012", "-s", "tb", "-o", folder / "tb.vvp", *sources], check=True)
    assert "PASS" in subprocess.run(["vvp", "../tb.vvp"], cwd=folder / "out", capture_output=True, text=True).stdout


@pytest.mark.parametrize(
    ("renamed", "words"),
    [(False, "another block has a different 'resting'"), (True, "gives the macro 'OFFSET' another")],
)
def test_modules_that_cannot_share_a_project_are_refused(folder, renamed, words):
    text = (folder / "resting.v").read_text().replace("OFFSET 3", "OFFSET 4")
    write(folder, re.sub(r"\b(resting|add)\b", r"\1_too", text) if renamed else text, "other.v")
    other = (
        f"{{type: verilog_module, in: mine, files: '{folder}/other.v', module: resting{'_too' * renamed}, latency: 1}}"
    )
    with pytest.raises(ArchsimError, match=words):
        archsim.export(write(folder, RESTING), folder / "out", settings={"blocks.other": other, "display.in": "other"})
