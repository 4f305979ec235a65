"""Folding changes no pixel, shares what pays, and keeps its interval."""

import itertools
from collections import Counter

import numpy as np
import pytest
from designing import chain, write
from random_pipelines import arithmetic_pipeline, random_pipeline
from test_back_ends import PICTURES, compiled, outputs

import archsim
from archsim import ArchsimError, Source
from archsim.commands.back_ends import hardware
from archsim.design import load_design
from archsim.hw import cell_ops as c
from archsim.hw.simulator.run import simulate_cells

AT_108 = {"clocks.core": "108 MHz"}
FOLDED = {**AT_108, "clocks_per_pixel": 4}
OWN = """
    from archsim import Stream, block, divide, hold, reduce, tap

    @block
    def product(in_: Stream) -> Stream:
        return ((in_ * 257) * (tap(in_, 0, -1) * 129) >> 20).wrap(8)

    @block
    def ratio(in_: Stream) -> Stream:
        return divide(in_ << 8, tap(in_, 0, -1) + 1).wrap(8)

    def levelled(in_):
        sums, peaks = (reduce(in_, kind, (8, 16)) for kind in ("sum", "max"))
        return (in_ + hold(divide(sums << 4, peaks + 1), (8, 16), in_)).wrap(8)

    @block
    def plain(in_: Stream) -> Stream:
        return levelled(in_)

    @block(folds_totals=True)
    def folding(in_: Stream) -> Stream:
        return levelled(in_)
"""


def own(folder, kind, top=""):
    write(folder, OWN, "own.py")
    return chain(folder, f"type: {kind}, in: camera", top=f"import: own.py\nvideo: 640x480p30\n{top}")


def netlist_of(design, **settings):
    return hardware(load_design(design, settings))[1]


def cells_of(netlist):
    return Counter(type(cell.op) for island in netlist.islands for cell in island.logic.cells)


def intervals(netlist):
    return sorted(island.initiation_interval for island in netlist.islands)


@pytest.mark.parametrize("make", [random_pipeline, arithmetic_pipeline])
@pytest.mark.parametrize("seed", range(24))
def test_a_folded_pipeline_gives_the_same_pixels(tmp_path, make, seed):
    pipeline = make(seed).folded(seed)
    graph, netlist = compiled(pipeline, tmp_path, seed)
    inputs = pipeline.inputs(seed, PICTURES + netlist.lookahead)
    found = simulate_cells(netlist, inputs, stalls=seed if seed % 3 else None).pictures
    np.testing.assert_equal(found, outputs(graph, inputs, "numpy"))


def test_joint_nr_at_four_clocks_a_pixel_has_five_dsp_blocks_and_the_same_pixels():
    source = Source(input_size="64x48", frames=3)
    plain, folded = (archsim.run("joint-nr", settings=each, source=source) for each in (AT_108, FOLDED))
    assert folded.passed and (plain["cost.dsp"], folded["cost.dsp"]) == (15, 5)
    assert folded["quality"] == plain["quality"]
    assert folded["timing.cycles_per_frame"] == 4 * plain["timing.cycles_per_frame"]
    assert folded["timing.max_fps"] == pytest.approx(108e6 / folded["timing.cycles_per_frame"], rel=0.01)


def test_joint_nr_at_four_clocks_a_pixel_has_a_quarter_fewer_gates_and_meets_its_clock():
    plain, folded = (archsim.check("joint-nr", settings=each | {"target": "asic-350nm"}) for each in (AT_108, FOLDED))
    assert folded["cost.gates"] <= 0.75 * plain["cost.gates"]
    assert folded["cost.fmax_hz"] > 108e6


def test_the_white_balance_of_camera_auto_is_folded_unless_it_is_told_otherwise():
    folded, plain = (archsim.check("camera-auto", settings=each) for each in ({}, {"balance.clocks_per_pixel": 1}))
    assert folded.passed and folded["cost.blocks.balance.lut"] < 800 < plain["cost.blocks.balance.lut"]
    assert folded["cost.dsp"] < plain["cost.dsp"]


@pytest.mark.parametrize("name", ["adaptive-mean", "camera-isp", "denoise-1080p", "joint-nr", "prefilter"])
def test_a_released_design_is_not_folded(name):
    assert set(intervals(netlist_of(name))) == {1}


def test_steps_come_exactly_an_interval_apart_when_nothing_holds_them_up(tmp_path):
    top = "video: 8x2p1000\nclocks: {core: 100 MHz}\nclocks_per_pixel: 5"
    path = chain(tmp_path, "type: multiply, a: camera, b: camera, shift: 8", source="format: y8, pace: 1", top=top)
    netlist = netlist_of(path, **{"display.pace": 1})
    edges = simulate_cells(netlist, [{("camera", "y"): np.ones((2, 8), int)}] * 2).edges["display"]
    assert {later - edge for edge, later in itertools.pairwise(edges)} == {5}


@pytest.mark.parametrize(("clock", "most"), [("27 MHz", 1), ("50 MHz", 2), ("100 MHz", 4), ("140 MHz", 6)])
def test_auto_takes_the_most_clocks_that_keep_up_over_a_line(clock, most):
    def island(clocks):
        found = archsim.check("joint-nr", settings={"clocks.core": clock, "clocks_per_pixel": clocks})
        return found["timing.islands.spatial"]

    assert island("auto")["clocks_per_pixel"] == most
    assert island("auto")["line_load"] < 1 < island(most + 1)["line_load"]


def test_too_many_clocks_fail_with_a_fix_that_was_tried():
    (problem, *_) = archsim.check("joint-nr", settings={"clocks_per_pixel": 8})["problems"]
    assert "lower clocks_per_pixel" in problem["fix"] and problem["fix_settings"] == {"clocks_per_pixel": "auto"}


def test_an_overflow_is_blamed_on_the_interval():
    (problem, *_) = archsim.run("joint-nr", settings={"clocks_per_pixel": 5}, only="timing")["problems"]
    assert "no faster than a step in 5 clocks at 100 MHz" in problem["message"]


def test_the_default_clock_follows_the_clocks_a_pixel(tmp_path):
    path = chain(tmp_path, top="video: 720p60\nclocks_per_pixel: 3")
    assert load_design(path).clocks["core"] == 3 * 74_250_000


def test_a_block_with_its_own_clocks_gets_its_own_island():
    netlist = netlist_of("joint-nr", **{"chroma.clocks_per_pixel": 3})
    (folded,) = (island for island in netlist.islands if island.initiation_interval > 1)
    assert folded.initiation_interval == 3 and "chroma" in folded.blocks and "spatial" not in folded.blocks


@pytest.mark.parametrize("value", [0, 65, "fast", 1.5])
def test_a_wrong_number_of_clocks_is_refused(value):
    with pytest.raises(ArchsimError, match="from 1 to 64, or auto"):
        load_design("joint-nr", {"clocks_per_pixel": value})


def test_a_divider_becomes_serial(tmp_path):
    path = own(tmp_path, "ratio", "clocks: {core: 100 MHz}")
    plain, serial = (cells_of(netlist_of(path, clocks_per_pixel=clocks)) for clocks in (1, 20))
    assert plain[c.Subtractor] > 10 and serial[c.Subtractor] == 1


def test_a_multiplier_becomes_serial_in_gates_but_stays_a_dsp_block(tmp_path):
    path = own(tmp_path, "product", "clocks: {core: 100 MHz}\nclocks_per_pixel: 20")
    assert [cells_of(netlist_of(path, target=each))[c.Multiplier] for each in ("asic-350nm", "xc7a100t")] == [0, 1]


def test_three_components_take_turns_on_one_circuit(tmp_path):
    top = "video: 640x480p30\nclocks: {core: 100 MHz}"
    path = chain(tmp_path, "type: median_filter, in: camera", source="format: rgb24", top=top)
    plain, folded = (netlist_of(path, clocks_per_pixel=clocks) for clocks in (1, 3))
    assert cells_of(folded)[c.LessComparator] <= cells_of(plain)[c.LessComparator] / 2


def test_work_on_tiles_is_folded_in_a_block_that_asks_for_it_and_under_auto(tmp_path):
    top = "clocks: {core: 13 MHz}"
    assert max(intervals(netlist_of(own(tmp_path, "plain", top)))) == 1
    assert max(intervals(netlist_of(own(tmp_path, "plain", top), clocks_per_pixel="auto"))) >= 16
    path = own(tmp_path, "folding", top)
    assert max(intervals(netlist_of(path))) >= 16 and archsim.run(path, only="timing").passed
    assert max(intervals(netlist_of(path, clocks_per_pixel=1))) == 1


def test_a_scans_loop_gets_the_extra_clocks(tmp_path):
    path = chain(tmp_path, "type: dither, in: camera, method: diffusion", top="video: 720p60\nclocks: {core: 270 MHz}")
    plain, folded = (archsim.check(path, settings={"clocks_per_pixel": clocks}) for clocks in (1, 3))
    assert "a loop from pixel to pixel" in plain["warnings"][0]["message"]
    assert folded["cost.fmax_hz"] >= 270e6 > plain["cost.fmax_hz"]
