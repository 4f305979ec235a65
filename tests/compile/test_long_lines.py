"""Circuits that only lines longer than those of the random pipelines get: wide windows, and pipelined scans."""

import numpy as np
import pytest
from designing import chain, outputs, write
from scipy import ndimage

import archsim
from archsim.commands.back_ends import hardware
from archsim.design import load_design
from archsim.hw.cell_ops import AddressedMemory
from archsim.hw.simulator.run import simulate_cells

BLOCKS = """
    from archsim import *

    @block
    def wide(in_: Stream, left: int, right: int, border: str) -> Stream:
        taps = window(in_, (1, left + 1 + right), anchor=(0, left), border=border)
        return total(taps, range(1, len(taps) + 1)).wrap(8)

    @block
    def recursive(in_: Stream) -> Stream:
        loop = Feedback(in_)
        above, further = tap(loop.stream, -1, 1, "constant", 9), tap(loop.stream, -2, -3, "constant")
        squares = [entry * entry % 997 for entry in range(1024)]
        value = (above * in_ + lookup(squares, above + further) + (in_ << 8) // (above + 1)).wrap(8)
        loop.close(value)
        return value
"""
SCIPY_MODES = {"replicate": "nearest", "reflect": "reflect", "mirror": "mirror", "constant": "constant"}


def built(folder, keys, width, lanes):
    write(folder, BLOCKS, "mine.py")
    top = f"import: mine.py\nvideo: {width}x4p100000\npixels_per_clock: {lanes}\nclocks: {{core: 300 MHz}}"
    return chain(folder, f"in: camera, {keys}", top=top)


def agreed_pixels(path, clip):
    design = load_design(path)
    expected, inputs = outputs(design, clip)["y"], [{("camera", "y"): frame} for frame in clip]
    np.testing.assert_array_equal(outputs(design, clip, engine="compiled")["y"], expected)
    for stalls in (None, 1):
        run = simulate_cells(hardware(design)[1], inputs, stalls=stalls)
        np.testing.assert_array_equal(run.pictures["display"]["y"], expected)
    return expected


@pytest.mark.parametrize("border", SCIPY_MODES)
@pytest.mark.parametrize(("left", "right", "width", "lanes"), [(20, 0, 45, 1), (18, 19, 43, 4), (0, 21, 13, 2)])
def test_a_wide_window_has_scipys_borders(tmp_path, border, left, right, width, lanes):
    clip = np.random.default_rng(1).integers(0, 256, (2, 4, width))
    out = agreed_pixels(
        built(tmp_path, f"type: wide, left: {left}, right: {right}, border: {border}", width, lanes), clip
    )
    weights = np.arange(1, left + right + 2)
    expected = ndimage.correlate1d(clip, weights, mode=SCIPY_MODES[border], origin=left - len(weights) // 2)
    np.testing.assert_array_equal(out, expected % 256)


def test_a_window_of_256_pixels_along_the_line_needs_no_block_ram(tmp_path):
    path = built(tmp_path, "type: wide, left: 256, right: 0, border: constant", 1920, 1)
    assert archsim.check(path)["cost.blocks.b0.ram_bits"] == 0


@pytest.mark.parametrize(("width", "lanes", "is_pipelined"), [(70, 1, True), (131, 2, True), (19, 1, False)])
def test_a_loop_through_the_rows_above_is_pipelined_if_the_line_is_long_enough(tmp_path, width, lanes, is_pipelined):
    path = built(tmp_path, "type: recursive", width, lanes)
    agreed_pixels(path, np.random.default_rng(2).integers(0, 256, (2, 4, width)))
    (island,) = hardware(load_design(path))[1].islands
    assert any(isinstance(cell.op, AddressedMemory) for cell in island.logic.cells) is is_pipelined
