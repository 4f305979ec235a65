"""Blocks with their own pixels a clock, and the gearboxes between them."""

import pytest
from designing import write

import archsim
from archsim.commands.back_ends import hardware
from archsim.design import load_design

DESIGN = """
    video: 1080p60
    clocks: {core: 80 MHz, fast: 160 MHz}
    pixels_per_clock: 2
    blocks:
      camera:  {type: video_in, pixels_per_clock: 1}
      blur:    {type: gaussian, in: camera}
      median:  {type: median_filter, in: blur}
      display: {type: video_out, in: median, pixels_per_clock: 1}
"""


def test_a_slow_core_keeps_up_with_rasters_of_one_pixel_a_clock(tmp_path):
    path = write(tmp_path, DESIGN)
    netlist = hardware(load_design(path))[1]
    assert [(island.clock, island.lanes) for island in netlist.islands] == [("pixel", 1), ("core", 2), ("pixel", 1)]
    assert [end.lanes for end in netlist.endpoints] == [1, 1]
    assert archsim.run(path, only="timing").passed


@pytest.mark.parametrize(("clock", "passes"), [("fast", True), ("core", False)])
def test_a_narrow_block_needs_a_fast_clock(tmp_path, clock, passes):
    settings = {"median.pixels_per_clock": 1, "median.clock": clock}
    assert archsim.run(write(tmp_path, DESIGN), settings=settings, only="timing").passed is passes


def test_gearboxes_are_costed(tmp_path):
    plain = {"camera.pixels_per_clock": 2, "display.pixels_per_clock": 2}
    geared, without = (archsim.check(write(tmp_path, DESIGN), settings=each)["cost.blocks"] for each in ({}, plain))
    assert geared["blur"]["ff"] > without["blur"]["ff"]
    assert geared["display"]["lut"] > without["display"]["lut"]


def test_a_sweep_varies_one_blocks_lanes(tmp_path):
    found = archsim.sweep(
        write(tmp_path, DESIGN), folder=tmp_path / "out", vary={"median.pixels_per_clock": [2, 4, 8]}, only="cost"
    )
    luts = [point["cost"]["blocks"]["median"]["lut"] for point in found.to_json()["points"]]
    assert luts[0] * 1.5 < luts[1] < luts[2] / 1.5
