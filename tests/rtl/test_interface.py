"""What an `interface` adds to an export, and how `verify` checks it. test_board.py has a third party's view."""

import re
import subprocess

import pytest
from designing import chain, write
from rtl.board_design import board_design
from rtl.sabotage import sabotage

import archsim
from archsim import ArchsimError, Source
from archsim.commands.back_ends import hardware
from archsim.design import load_design

BOARD = "{registers: axi_lite, resync: true, video: amd}"
SMALL = {"video": "20x6p2000"}
CHANGES = {"changes": "{sum_offset: {1: -7, 3: 100}, sum_steps: {3: [9, 8, 7, 6, 5, 4, 3, 200]}}"}
LIVE_AND_BUFFERED = """
video: 16x8p2000
clocks: {core: 20 MHz}
memories: {sdram: {part: mt41k256m16, port_bits: 32}}
interface: {resync: true}
blocks:
  camera:  {type: video_in, format: ycbcr422}
  other:   {type: video_in, format: ycbcr422, video: 16x8p1300}
  frames:  {type: frame_buffer, in: other, memory: sdram}
  mix:     {type: blend, a: camera, b: frames}
  display: {type: video_out, in: mix}
"""


def ports_of(path):
    """Each with its attributes."""
    header = path.read_text().split(");")[0]
    return {name: marks for marks, name in re.findall(r"((?: *\(\*.*\n)*) *(?:in|out)put .*?(\w+),?\n", header)}


def test_only_an_interface_changes_the_ports(tmp_path):
    archsim.export("joint-nr", tmp_path / "plain", settings=SMALL)
    archsim.export("joint-nr", tmp_path / "board", settings={**SMALL, "interface": BOARD})
    plain, board = (ports_of(tmp_path / name / "rtl" / "top.v") for name in ("plain", "board"))
    assert plain.keys() - board.keys() == {"reg_sigma"}
    added = {name.rpartition("_")[2] for name in board.keys() - plain.keys() if name.startswith("m_axi_")}
    assert added == {"awid", "awprot", "awcache", "bid", "arid", "arprot", "arcache", "rid"}
    buses = {bus for marks in board.values() for bus in re.findall(r"interface:axi\w+:1.0 (\w+)", marks)}
    associated = [bus for each in re.findall(r"BUSIF ([\w:]+)", "".join(board.values())) for bus in each.split(":")]
    assert sorted(associated) == sorted(buses) and len(buses) == 5
    assert all(board.values()) and "POLARITY ACTIVE_HIGH" in board["rst_core"]


def test_two_shipped_designs_share_a_project_and_pass_the_strictest_lint(tmp_path, tool):
    for top, design in (("first", "joint-nr"), ("second", "prefilter")):
        result = archsim.export(design, tmp_path / top, settings={**SMALL, "interface": BOARD}, top=top)
        texts = [path.read_text() for path in (tmp_path / top / "rtl").iterdir()]
        declared = re.findall(r"^module (\w+)", "".join(texts), re.M)
        assert result["top"] == top and all(name == top or name.startswith(f"{top}_") for name in declared)
    command = [tool("verilator"), "--lint-only", "-Wall", "--top-module", "first", *tmp_path.glob("*/rtl/*.v")]
    assert subprocess.run(command, capture_output=True, text=True).stderr == ""


def test_a_renamed_export_s_bench_runs_in_icarus(tmp_path, tool):
    archsim.export(board_design(tmp_path), tmp_path, settings=CHANGES, top="chip")
    sources = [*tmp_path.glob("rtl/*.v"), *tmp_path.glob("tb/*.v")]
    subprocess.run([tool("iverilog"), "-g2012", "-s", "tb", "-o", tmp_path / "tb.vvp", *sources], check=True)
    done = subprocess.run(["vvp", "tb.vvp"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "PASS pixels_compared=432 " in done.stdout and "MISMATCH" not in done.stdout


@pytest.mark.parametrize("name", ["", "9lives", "a-b", "x;rm", "wire", "bench", "tb_x", "a" * 41, "caf\xe9", None])
def test_a_name_that_cannot_be_a_module_s_is_refused(tmp_path, name):
    with pytest.raises(ArchsimError, match="--top"):
        archsim.export("joint-nr", tmp_path / "out", settings=SMALL, top=name)
    assert not (tmp_path / "out").exists()


def test_the_header_is_c_and_agrees_with_the_manifest(tmp_path, tool):
    block = """
        from archsim import Context, Stream, block
        @block
        def odd(context: Context, in_: Stream) -> Stream:
            names = ["status", "gain", "Gain", "*/ #error\\n"]
            total = sum(context.register(name, -n, 4, signed=True, shared=True) for n, name in enumerate(names))
            return (total + context.table("t", [-1, 2, 3], 3, signed=True)[(in_ >> 6).clamp(0, 2)]).wrap(8)
    """
    write(tmp_path, block, "mine.py")
    design = chain(tmp_path, "type: odd, in: camera", top=f"import: mine.py\ninterface: {BOARD}")
    described = archsim.export(design, tmp_path / "out", settings=SMALL, top="isp")["register_map"]
    words = described["words"]
    macros = [name if name.lower() == "reg_gain" else name.upper() for name in words]
    prints = "".join(f'printf("%u ", ISP_{macro});' for macro in macros)
    prints += 'printf("%u %u %d", ISP_RESET_reg_Gain, ISP_RESET_MAP_ID, isp_table_b0_t_entries[0]);'
    write(
        tmp_path, f'#include <stdio.h>\n#include "out/{described["header"]}"\nint main(void) {{ {prints} }}\n', "main.c"
    )
    subprocess.run([tool("gcc"), "-std=c99", "-Wall", "-Werror", "-pedantic", "main.c"], cwd=tmp_path, check=True)
    printed = subprocess.run([tmp_path / "a.out"], capture_output=True, text=True).stdout
    assert list(map(int, printed.split())) == [*(w["offset"] for w in words.values()), 14, words["map_id"]["reset"], -1]
    assert len({word["offset"] for word in words.values()}) == len(words) == 15


def test_the_map_does_not_follow_the_mapping(tmp_path):
    maps = [
        archsim.export("camera-isp", tmp_path, settings={**SMALL, "interface": BOARD, **more})["register_map"]
        for more in ({}, {"pixels_per_clock": 1, "clocks_per_pixel": 2, "target": "ecp5-85"})
    ]
    assert maps[0] == maps[1]


@pytest.mark.parametrize("options", [{"stalls": 1}, {"bad_frames": True}], ids=str)
def test_verify_writes_the_changes_over_the_bus(tmp_path, tool, options):
    tool("verilator")
    result = archsim.verify(board_design(tmp_path), settings={**CHANGES, "interface.video": "amd"}, **options)
    assert result["problems"] == [] and result["frames"] == 4
    assert result["host_writes"] == 8 + 1 + (1 + 2) + (1 + 8 + 2)


def test_bad_frames_pass_beside_a_frame_buffer(tmp_path, tool):
    tool("verilator")
    result = archsim.verify(write(tmp_path, LIVE_AND_BUFFERED), bad_frames=True)
    assert result["problems"] == [] and result["bad_frames"] == 8
    with pytest.raises(ArchsimError, match="without --stalls"):
        archsim.verify(write(tmp_path, LIVE_AND_BUFFERED), bad_frames=True, stalls=1)


@pytest.mark.parametrize(
    ("file", "old", "new", "kind", "where"),
    [
        ("archsim_resync.v", "pads_line  <= ends_early ||", "pads_line  <=", "pixel_mismatch", "display"),
        ("archsim_resync.v", "<= {runs_over,", "<= {1'b0,", "status_mismatch", "count_camera_long_frames"),
        ("archsim_take_over.v", "&& !(waits_for_frame && overdue[15])", "", "late_commit", None),
    ],
)
def test_a_broken_interface_is_found(tmp_path, tool, monkeypatch, file, old, new, kind, where):
    tool("verilator")
    sabotage(monkeypatch, file, old, new)
    result = archsim.verify(board_design(tmp_path), settings=CHANGES, bad_frames=True)
    assert (kind, where) in [(problem["kind"], problem["where"]) for problem in result["problems"]]


def test_a_change_that_the_host_is_too_slow_for_is_named(tmp_path, tool):
    tool("verilator")
    result = archsim.verify(board_design(tmp_path), settings={**CHANGES, "clocks.host": "200 kHz"})
    assert result["problems"][0]["kind"] == "late_commit"


@pytest.mark.parametrize(
    ("settings", "options", "fix"),
    [
        ({"interface": "null", **CHANGES}, {}, "registers: axi_lite"),
        ({"interface.resync": "false"}, {"bad_frames": True}, "resync: true"),
        ({"video": "9x3p2000"}, {"bad_frames": True}, "at least 4 lines"),
    ],
)
def test_what_the_ports_cannot_do_is_refused(tmp_path, settings, options, fix):
    with pytest.raises(ArchsimError, match=fix):
        archsim.export(board_design(tmp_path), tmp_path / "out", settings=settings, **options)


def test_the_interface_is_costed_as_yosys_builds_it(tmp_path, tool):
    tool("yosys")
    design = board_design(tmp_path)
    plain, board = (archsim.synth(design, settings=each) for each in ({"interface": "null"}, {}))
    for key, tolerance in (("ff", 0.1), ("lut", 0.3)):
        estimated, built = (board[f"{side}.{key}"] - plain[f"{side}.{key}"] for side in ("estimated", "synthesised"))
        assert estimated == pytest.approx(built, rel=tolerance) and built > 200
    assert archsim.check(design)["cost"]["blocks"]["(interface)"]["ff"] > 300


def test_wires_say_what_they_hold_and_no_rom_needs_initial(tmp_path):
    archsim.export("joint-nr", tmp_path, settings=SMALL, source=Source(frames=1))
    texts = {path.stem: path.read_text() for path in (tmp_path / "rtl").iterdir()}
    assert [name for name, text in texts.items() if re.search(r"\binitial\b", text)] == []
    assert any(name.startswith("rom_") for name in texts)
    assert {name.partition("__")[2] for name in texts if name.startswith("island_")} >= {
        "control",
        "spatial",
        "lines",
    }
    assert max(text.count("\n") for text in texts.values()) < 700
    archsim.export(board_design(tmp_path), tmp_path)
    text = "".join(path.read_text() for path in tmp_path.glob("rtl/island_*.v"))
    assert {"sum_brightened_add", "reg_sum_offset_in_use", "ctl_step_d1", "ctl_column_is_4"} <= set(
        re.findall(r"\w+", text)
    )


@pytest.mark.parametrize(
    ("source", "black"), [("format: ycbcr420p10, range: limited", (64, 512)), ("format: ycbcr444", (0, 128, 128))]
)
def test_padding_is_black(tmp_path, source, black):
    design = load_design(chain(tmp_path, source=source, top="interface: {resync: true}"))
    assert hardware(design)[1].sources[0].black == black
