"""Tile caches: their misses against a plain model, their figures, thrashing, and their place in the arbiter's order."""

import itertools
from collections import defaultdict, deque

import numpy as np
import pytest
from designing import write
from random_socs import random_soc

import archsim
from archsim import Source
from archsim.commands.back_ends import hardware
from archsim.commands.point import prepare
from archsim.commands.workload import with_workload
from archsim.hw.cache_misses import find_misses
from archsim.hw.cache_shape import CacheShape
from archsim.timing.simulation import simulate

TURNED = """
    video: {size: 256x128, total: 280x136, pixel_clock: 40 MHz}
    clocks: {core: 100 MHz}
    memories: {ddr: {part: mt41k256m16, port_bits: 128}}
    blocks:
      camera:  {type: video_in}
      turn:    {type: rotate, in: camera, degrees: 90, cache: 8 KiB, cache_tile: 4x32, layout: tiled}
      capture: {type: memory_out, in: turn}
"""


def plain_misses(shape, xs, ys):
    """As the docstring of `CacheShape` has it."""
    sets, misses = defaultdict(lambda: deque(maxlen=shape.ways)), []
    for pixel, (x, y) in enumerate(zip(xs.tolist(), ys.tolist(), strict=True)):
        rows = {each // shape.tile_rows for each in range(y, y + shape.window_rows) if 0 <= each < shape.height}
        columns = {each // shape.tile_columns for each in range(x, x + shape.window_columns) if 0 <= each < shape.width}
        for down, across in itertools.product(range(shape.window_rows), range(shape.window_columns)):
            row = next((each for each in rows if each % shape.window_rows == down), None)
            column = next((each for each in columns if each % shape.window_columns == across), None)
            must_miss = pixel == len(xs) - 1 and down == across == 0
            if must_miss or None not in (row, column):
                row, column = row or 0, column or 0
                number = (column // shape.window_columns + shape.spread * (row // shape.window_rows)) % shape.sets
                if must_miss or (row, column) not in sets[down, across, number]:
                    sets[down, across, number].append((row, column))
                    misses.append((pixel, row, column))
    return misses


@pytest.mark.parametrize("seed", range(24))
def test_the_misses_are_those_of_a_plain_model(seed):
    chance = np.random.default_rng(seed)
    window, tile = chance.choice([1, 2], 2).tolist(), chance.choice([2, 4, 8], 2).tolist()
    shape = CacheShape(50, 37, 1, 2, *window, *tile, int(chance.choice([1, 2, 8])), int(chance.choice([1, 2, 3])), True)
    xs, ys = ((chance.integers(-2, 4, 1500).cumsum() % (size + 3) - 2) for size in (shape.width, shape.height))
    found = find_misses(shape, xs, ys)
    assert list(zip(found.pixels, found.rows, found.columns, strict=True)) == plain_misses(shape, xs, ys)


def test_a_cache_that_holds_a_column_of_tiles_fetches_each_once(tmp_path):
    result = archsim.run(write(tmp_path, TURNED), only="timing")
    cache, tiles = result["timing.caches.turn"], 256 * 128 // (4 * 32)
    assert result.passed and result["timing.depends_on_clip"] == []
    assert cache["hit_rate"] == 1 - (tiles + 1) / (256 * 128)  # the last pixel always misses
    assert cache["read_over_used"] == (tiles + 1) / tiles
    assert result["memories.ddr.ports.turn_read.bytes_per_frame"] == (tiles + 1) * 128
    assert (cache["tile"], cache["size_bytes"]) == ("4x32", 8192)


def test_a_tiled_layout_opens_fewer_rows_than_a_raster(tmp_path):
    path, wide = write(tmp_path, TURNED), {"video": "2048x32p300"}  # each line fills a row of the DRAM
    hits = {
        layout: archsim.run(path, settings={**wide, "turn.layout": layout}, only="timing")["timing.caches.turn"]
        for layout in ("raster", "tiled")
    }
    # A tile is eight accesses, in one row or in four.
    assert hits["raster"]["row_hit_rate"] == pytest.approx(4 / 8, abs=0.02)
    assert hits["tiled"]["row_hit_rate"] == pytest.approx(7 / 8, abs=0.02)


@pytest.mark.parametrize("command", [archsim.run, archsim.check])
def test_a_cache_that_thrashes_is_diagnosed_and_cured(tmp_path, command):
    problem = command(write(tmp_path, TURNED), settings={"turn.cache": "2 KiB", "clocks.core": "80 MHz"})["problems"][0]
    assert (problem["kind"], problem["where"]) == ("thrashing", "turn")
    assert "fetched 32.0 times" in problem["message"]
    assert problem["fix_settings"] == {"blocks.turn.cache": 4096}


def test_a_cache_that_thrashes_in_a_design_that_passes_gets_a_warning(tmp_path):
    result = archsim.run(write(tmp_path, TURNED), settings={"turn.cache": "2 KiB", "video": "256x128p100"})
    assert result.passed and "thrashing" in [warning["kind"] for warning in result["warnings"]]


def test_a_display_behind_a_frame_buffer_waits_for_a_cache_that_another_display_paces(tmp_path):
    text = TURNED.replace("degrees: 90", "degrees: 180").replace("memory_out", "video_out")
    text += "      frames: {type: frame_buffer, in: turn, memory: ddr}\n      second: {type: video_out, in: frames}"
    assert archsim.run(write(tmp_path, text), only="timing")["problems"] == []


@pytest.mark.parametrize("seed", range(16))
def test_no_request_is_found_too_late_for_its_turn(tmp_path, seed):
    """The stepper grants ahead of the logic. Each grant must still go to the waiting port that had one longest ago."""
    path, size = random_soc(tmp_path, seed, memory="arbitration: round_robin")
    point = prepare(path, source=Source(input_size=size, noise=10))
    ports = simulate(with_workload(hardware(point.design)[1], point), 3, trace=True, advise=False).trace.ports.values()
    for port, rival in itertools.permutations(ports, 2):
        passed = np.searchsorted(rival.granted, port.granted) - np.searchsorted(rival.granted, port.requested, "right")
        assert passed.max(initial=0) <= 1


def test_a_turned_picture_needs_a_mode_for_its_display_to_have_a_deadline(tmp_path):
    path = write(tmp_path, TURNED.replace("memory_out", "video_out"))
    for settings, warns in (({}, True), ({"capture.pace": 1}, False), ({"capture.video": "128x256p100"}, False)):
        assert ("raster" in [each["kind"] for each in archsim.check(path, settings=settings)["warnings"]]) is warns
