"""Sharing equal logic must change no pixel and no verdict, in whatever order the blocks are written."""

import itertools

import numpy as np
import pytest
from designing import write

import archsim
from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design

CLOCKS = "video: 720p60\nclocks: {core: 100 MHz, slow: 40 MHz, tight: 70 MHz, fast: 200 MHz}"
CAMERA, DISPLAYS = "camera: {type: video_in}", ["one: {type: video_out, in: a}", "two: {type: video_out, in: b}"]


def design(folder, lines, top=CLOCKS):
    return write(folder, "\n  ".join([f"{top}\nblocks:", *lines]))


def either_order(folder, a, b, before=(CAMERA,), top=CLOCKS):
    for index, pair in enumerate(itertools.permutations([f"a: {{{a}}}", f"b: {{{b}}}"])):
        (folder / str(index)).mkdir()
        yield design(folder / str(index), [*before, *pair, *DISPLAYS], top)


def built(path):
    loaded = load_design(path)
    return build_netlist(loaded, elaborate(loaded))


@pytest.mark.parametrize(
    "copy", ["type: fifo", "type: frame_store, frames: 0, memory: sdram", "type: frame_buffer, memory: sdram"]
)
@pytest.mark.parametrize("ports", ["a: camera, b: copy", "a: copy, b: camera"])
def test_a_picture_blended_with_its_own_copy_is_unchanged(tmp_path, copy, ports):
    lines = [CAMERA, f"copy: {{{copy}, in: camera}}", f"a: {{type: blend, {ports}}}", DISPLAYS[0]]
    path = design(tmp_path, lines, "memories: {sdram: {part: mt41k256m16}}")
    clip = np.random.default_rng(0).integers(0, 256, (2, 16, 48), np.uint8)
    archsim.run(path, source=archsim.Source(input=clip, noise=0), only="pixels", output=tmp_path / "out.npy")
    assert np.array_equal(np.load(tmp_path / "out.npy"), clip)


def test_equal_filters_on_two_clocks_are_two_filters(tmp_path):
    median = "type: median_filter, in: camera, clock: "
    for path in either_order(tmp_path, median + "slow", median + "fast"):
        assert sorted(island.clock for island in built(path).islands) == ["fast", "slow"]
        for result in (archsim.check(path), archsim.run(path, only="timing")):
            assert result.verdict == "fail"
            assert result["timing.bottleneck.name"] == "a"


def test_equal_filters_on_one_clock_are_still_one(tmp_path):
    median = "type: median_filter, in: camera"
    twice, _ = either_order(tmp_path, median, median + ", clock: core")
    once = design(tmp_path, [CAMERA, f"a: {{{median}}}", "b: {type: constant, value: a}", *DISPLAYS])
    assert archsim.check(twice)["cost.lut"] == archsim.check(once)["cost.lut"]


def test_a_shared_source_is_read_on_the_same_clock(tmp_path):
    """On the tight clock, which is slower than the pixels come, the camera's FIFO would overflow."""
    camera = ["camera: {type: video_in, depth: 16}"]
    for path in either_order(
        tmp_path, "type: box, in: camera, clock: tight", "type: median_filter, in: camera, clock: fast", camera
    ):
        assert built(path).fifos["camera"].read_clock == "fast"
        assert archsim.run(path, only="timing").passed


def test_a_small_window_does_not_wait_for_a_large_one_that_shares_its_taps(tmp_path):
    for path in either_order(tmp_path, "type: median_filter, in: camera", "type: median_filter, in: camera, size: 5x5"):
        (island,) = built(path).islands
        assert {port.fifo: port.lag // island.columns for port in island.writes} == {"one": 1, "two": 2}


def test_the_depth_of_either_owner_sizes_a_shared_fifo(tmp_path):
    scale = "type: scale, in: camera, factor: 2, method: nearest"
    for path in either_order(tmp_path, scale, scale + ", depth: 77"):
        assert {fifo.depth for name, fifo in built(path).fifos.items() if name.endswith("_hold")} == {77}


def test_the_deeper_depth_sizes_a_shared_dma_writer(tmp_path):
    store, top = "type: frame_store, in: camera, memory: sdram, depth: ", "memories: {sdram: {part: mt41k256m16}}"
    for path in either_order(tmp_path, store + "4096", store + "64", top=top):
        assert [fifo.depth for fifo in built(path).fifos.values() if fifo.packs] == [4096]


def test_automatic_depths_follow_the_slowest_of_the_inputs_that_meet(tmp_path):
    top = "video: 64x16p1000\nclocks: {core: 4 MHz, fast: 9 MHz, slow: 2 MHz}\nmemories: {m: {bandwidth: 100 MB/s}}"
    stores = [
        "a: {type: frame_store, in: camera, memory: m, clock: slow}",
        "b: {type: frame_store, in: camera, clock: fast}",
    ]
    rest = ["mix: {type: blend, a: a, b: b, weight: 0.5}", "out: {type: video_out, in: mix}"]
    netlists = [built(design(tmp_path, [CAMERA, *pair, *rest], top)) for pair in itertools.permutations(stores)]
    first, second = ({name: fifo.depth for name, fifo in netlist.fifos.items()} for netlist in netlists)
    assert first == second


@pytest.mark.parametrize("name", ["pixel", "subpixel", "video"])
def test_a_raster_shares_only_the_clock_that_is_named_for_it(tmp_path, name):
    top = f"video: 720p60\nclocks: {{core: 100 MHz, {name}: 74.25 MHz}}"
    netlist = built(design(tmp_path, [CAMERA, f"a: {{type: box, in: camera, clock: {name}}}", DISPLAYS[0]], top))
    assert [end.clock for end in netlist.endpoints] == ["pixel", "pixel"]
    assert netlist.fifos["camera"].sync_stages == (0 if name == "pixel" else 2)
