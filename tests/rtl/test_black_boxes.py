"""A black box in a test bench: a stand-in checks what it is given, and plays what the model made of that."""

import re
import subprocess

import pytest
from designing import write
from rtl.sabotage import sabotage

import archsim

BLOCKS = """
from archsim import Stream, black_box, block

@block
def boxes(in_: Stream) -> Stream:
    first = black_box(lambda a, b: (a[::-1] + b) % 32, [in_ * 3, in_.x - 3], bits=5, lines=1, latency=4)
    return black_box(lambda a: a * 7, [first], latency=0)

def invert(picture):
    return 255 - picture
"""
DESIGN = """
import: mine.py
video: 11x6p2000
pixels_per_clock: 2
clocks: {core: 5 MHz}
blocks:
  camera:  {type: video_in, format: y8}
  boxes:   {type: boxes, in: camera}
  mix:     {type: blend, a: camera, b: boxes}
  display: {type: video_out, in: mix}
"""
INVERTED = {"blocks.boxes": "{type: black_box, in: [camera], function: invert}", "pixels_per_clock": 1}
INVERTER = """
module chip_declared_boxes (
    input clk, rst, input [7:0] s_axis_tdata, input s_axis_tvalid, s_axis_tuser, s_axis_tlast, output s_axis_tready,
    output [7:0] m_axis_tdata, output m_axis_tvalid, m_axis_tuser, m_axis_tlast, input m_axis_tready);
  assign {m_axis_tdata, m_axis_tvalid, s_axis_tready} = {RESULT, s_axis_tvalid, m_axis_tready};
endmodule
"""


@pytest.fixture
def design(tmp_path, tool):
    tool("verilator")
    write(tmp_path, BLOCKS, "mine.py")
    return write(tmp_path, DESIGN)


@pytest.mark.parametrize("settings", [{}, {"clocks_per_pixel": 3}, {"interface": "{video: amd}"}], ids=str)
def test_the_rest_of_the_design_is_verified(design, settings):
    result = archsim.verify(design, settings=settings, stalls=1)
    assert result["problems"] == [] and result["pixels_compared"] == 2 * 66
    assert [warning["where"] for warning in result["warnings"] if warning["kind"] == "declared"] == ["boxes"]


@pytest.mark.parametrize("settings", [{}, {"interface": "{}"}], ids=str)
def test_what_it_is_given_is_checked(design, settings, monkeypatch):
    sabotage(monkeypatch, "top.v", "s_axis_camera_tdata[15:8]", "~s_axis_camera_tdata[15:8]")
    result = archsim.verify(design, settings={**settings, "display.in": "boxes"})
    assert [(each["kind"], each["where"], each["x"]) for each in result["problems"]] == [("pixel_mismatch", "boxes", 1)]


def test_without_an_interface_the_stub_keeps_its_ports(design, tmp_path):
    archsim.export(design, tmp_path, settings=INVERTED)
    stub = (tmp_path / "rtl" / "declared_boxes_blackbox_1.v").read_text()
    assert re.findall(r"put +wire .*?(\w+),?\n", stub) == ["clk", "rst", "enable", "in0", "out"]


def test_a_stub_that_is_filled_in_takes_the_stand_in_s_place(design, tmp_path, tool):
    tool("iverilog")
    archsim.export(design, tmp_path, settings={**INVERTED, "interface": "{}"}, top="chip")
    for result, verdict in ((None, "PASS"), ("s_axis_tdata", "FAIL"), ("~s_axis_tdata", "PASS")):
        if result:
            write(tmp_path / "rtl", INVERTER.replace("RESULT", result), "chip_declared_boxes.v")
        listed = subprocess.run(["make", "-n", "build/Vbench.mk"], cwd=tmp_path, capture_output=True, text=True).stdout
        sources = [word for word in listed.split() if word.endswith(".v")]
        subprocess.run(
            ["iverilog", "-g2012", "-s", "tb", "-o", "tb.vvp", "tb/tb.v", *sources], cwd=tmp_path, check=True
        )
        assert verdict in subprocess.run(["vvp", "tb.vvp"], cwd=tmp_path, capture_output=True, text=True).stdout
