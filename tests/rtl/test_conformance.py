"""Each kind of component's timing model against its Verilog, to the pixel and the clock edge, under random stalls.

A new kind fails here until it has a case.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pytest
from designing import write

from archsim.commands.point import Source
from archsim.commands.verilog.verify import verify
from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design
from archsim.handlers import kinds_of
from archsim.hw.components import (
    Component,
    Fifo,
    FrameStore,
    Island,
    MemorySink,
    MemorySource,
    RegisterFile,
    StreamBox,
    StreamSink,
    StreamSource,
    TagLookup,
    TileBuffer,
    TileStore,
)

SIZE = "43x12"  # a line ends within a beat of two lanes, and within a word
MODULES = Path(__file__).parents[1] / "ip" / "verilog"


class Case(NamedTuple):
    design: str
    features: dict[str, Callable]  # what some component of the kind must have, lest the design stop testing it


CASES = {
    Fifo: Case(
        """
        clocks: {core: 37 MHz, other: 23 MHz}
        memories: {sdram: {part: mt41k256m16, port_bits: 64, burst: 32 B}}
        blocks:
          camera:  {type: video_in, format: rgb24, pace: 1, depth: 1}
          across:  {type: fifo, in: camera, clock: other, depth: 5}
          before:  {type: frame_store, in: across, memory: sdram, clock: other, depth: 7}
          display: {type: video_out, in: before, pace: 1, depth: 512}
        """,
        {
            "one entry in one clock domain": lambda fifo: fifo.depth == 1 and not fifo.sync_stages,
            "an odd depth across clock domains": lambda fifo: fifo.depth == 5 and fifo.sync_stages,
            "block RAM": lambda fifo: fifo.ram.style == "block",
            "packing beats that straddle words": lambda fifo: straddles(fifo) and fifo.packs,
            "unpacking beats that straddle words": lambda fifo: straddles(fifo) and not fifo.packs,
        },
    ),
    StreamSource: Case(
        """
        pixels_per_clock: 2
        blocks:
          live:    {type: video_in, format: y10, depth: 4}
          file:    {type: video_in, format: y10, pace: 3, depth: 2}
          mix:     {type: blend, a: live, b: file}
          display: {type: video_out, in: mix}
        """,
        {
            "a raster of two padded lanes": lambda end: end.mode and (end.lanes, end.format.pixel_bits) == (2, 16),
            "an initiation interval": lambda end: end.initiation_interval == 3,
        },
    ),
    StreamSink: Case(
        """
        pixels_per_clock: 2
        blocks:
          camera:  {type: video_in, format: y10}
          display: {type: video_out, in: camera, depth: 4}
          encoder: {type: video_out, in: camera, pace: 3, depth: 2}
        """,
        {
            "a raster of two padded lanes": lambda end: end.mode and (end.lanes, end.format.pixel_bits) == (2, 16),
            "an initiation interval": lambda end: end.initiation_interval == 3,
        },
    ),
    Island: Case(
        """
        blocks:
          camera:  {type: video_in, format: y8}
          blur:    {type: box, in: camera, size: 3x3}
          before:  {type: frame_store, in: blur}
          mix:     {type: blend, a: blur, b: before}
          middle:  {type: crop, in: mix, left: 3, top: 2, width: 30, height: 8}
          display: {type: video_out, in: middle, depth: 6}
        """,
        {
            "a flush": lambda island: island.flush_steps > island.columns,
            "a pipeline": lambda island: any(port.latency for port in island.writes),
            "a port that starts in a later picture": lambda island: any(port.first_picture for port in island.reads),
            "a port that skips steps": lambda island: any(
                port.beats == 30 * 8 < island.steps for port in island.writes
            ),
        },
    ),
    FrameStore: Case(
        """
        memories: {sdram: {part: mt41k256m16, port_bits: 32, burst: 28 B}}
        blocks:
          camera:  {type: video_in, format: y8}
          one:     {type: frame_store, in: camera, memory: sdram}
          two:     {type: frame_store, in: camera, memory: sdram, frames: 2}
          mix:     {type: blend, a: one, b: two}
          frames:  {type: frame_buffer, in: mix, memory: sdram, buffers: 3, base: 69600, stride: 52}
          display: {type: video_out, in: frames}
        """,
        {
            "a frame delay with two readers": lambda store: not store.hand_over and len(store.readers) == 2,
            "a frame buffer that can skip a buffer": lambda store: store.hand_over and store.buffers == 3,
            "a burst cut at a page's end": lambda store: any(
                (address + 4 * words) % 4096 == 0 and words < store.burst_words for _, address, words in store.bursts()
            ),
        },
    ),
    MemorySource: Case(
        """
        pixels_per_clock: 2
        memories: {sdram: {part: mt41k256m16, port_bits: 64, burst: 40 B}}
        blocks:
          menu:    {type: memory_in, format: rgb24, buffers: 2}
          display: {type: video_out, in: menu}
        """,
        {"beats that straddle words, in two buffers": lambda end: (end.gearbox.beat_bytes, end.buffers) == (6, 2)},
    ),
    MemorySink: Case(
        """
        memories: {sdram: {part: mt41k256m16, port_bits: 32, burst: 28 B, policy: reorder}}
        blocks:
          camera:  {type: video_in, format: y10}
          capture: {type: memory_out, in: camera, buffers: 3}
        """,
        {"padded pixels, in three buffers": lambda end: (end.format.pixel_bits, end.buffers) == (16, 3)},
    ),
    TileStore: Case(
        """
        memories: {sdram: {part: mt41k256m16, port_bits: 32, burst: 32 B}}
        blocks:
          camera:  {type: video_in, format: y8}
          left:    {type: rotate, in: camera, degrees: 90, layout: raster, cache_tile: 4x8}
          back:    {type: rotate, in: left, degrees: 270, flip: vertical, layout: tiled, cache_tile: 2x8}
          display: {type: video_out, in: back}
        """,
        {
            "a raster layout, with a burst for each row of a tile": lambda store: store.shape.tile_bursts == 4,
            "a tiled layout": lambda store: store.shape.is_tiled,
        },
    ),
    TagLookup: Case(
        """
        clocks: {core: 37 MHz}
        memories: {sdram: {part: mt41k256m16, port_bits: 32, policy: reorder}}
        blocks:
          camera:  {type: video_in, format: y8}
          move:    {type: weighted_sum, in: [camera], weights: [1], bias: -128}
          moved:   {type: remap, in: mix, dx: move, dy: move, bits: 4, frames: 1, cache: 256 B, cache_tile: 2x4,
                    cache_ways: 2}
          mix:     {type: blend, a: camera, b: moved}
          display: {type: video_out, in: mix}
        """,
        {
            "four banks of two ways, in a loop": lambda tags: (
                (tags.shape.banks, tags.shape.ways, tags.skipped) == (4, 2, 1)
            )
        },
    ),
    StreamBox: Case(
        f"""
        clocks: {{core: 37 MHz, other: 23 MHz}}
        blocks:
          camera:  {{type: video_in, format: y8}}
          lines:   {{type: verilog_module, in: camera, files: '{MODULES}/above_and_below.v', module: above_and_below,
                    parameters: {{WIDTH: width, HEIGHT: height}}, lines: 1, pixels: 2, latency: 40, interval: 2,
                    clock: other}}
          mix:     {{type: blend, a: camera, b: lines}}
          display: {{type: video_out, in: mix}}
        """,
        {"a flush, an interval, and a delay in RAM": lambda box: (box.lag, box.initiation_interval) == (45, 2)},
    ),
    RegisterFile: Case(
        """
        clocks: {core: 37 MHz, other: 23 MHz, host: 51 MHz}
        memories: {sdram: {part: mt41k256m16, port_bits: 32}}
        interface: {registers: axi_lite, clock: host, resync: true}
        changes: {limit: {1: 90, 3: 2, 4: 200}}
        blocks:
          camera:  {type: video_in, format: y8}
          limit:   {type: register, value: 20}
          lines:   {type: line_buffer, in: camera, size: 3x3}
          first:   {type: adaptive_mean, window: lines, threshold: limit}
          more:    {type: line_buffer, in: first, size: 3x3, clock: other}
          second:  {type: adaptive_mean, window: more, threshold: limit, clock: other, clocks_per_pixel: 3}
          capture: {type: memory_out, in: second, base: 4352 B}
        """,
        {"copies in three clocks": lambda registers: len({taker.clock for taker in registers.takers}) == 3},
    ),
    TileBuffer: Case(
        """
        memories: {sdram: {part: mt41k256m16, port_bits: 64}}
        fifos: {turned_lookups: 9, turned_read: 8}
        blocks:
          camera:  {type: video_in, format: rgb24}
          turned:  {type: warp, in: camera, matrix: [[0.9, -0.4, 5.5], [0.4, 0.9, -9]], layout: raster, cache_tile: 4x8}
          display: {type: video_out, in: turned}
        """,
        {"a tile that is larger than its FIFO": lambda buffer: buffer.shape.tile_words > 8 and buffer.shape.banks == 4},
    ),
}


def straddles(fifo):
    return fifo.gearbox and fifo.gearbox.word_bytes % fifo.gearbox.beat_bytes != 0


@pytest.mark.parametrize("kind", kinds_of(Component), ids=lambda kind: kind.__name__)
def test_the_timing_model_agrees_with_the_verilog(kind, tmp_path, tool):
    assert kind in CASES, f"{kind.__name__} needs a design in CASES"
    path, settings = write(tmp_path, CASES[kind].design), {"video": f"{{size: {SIZE}, rate: 2000}}"}  # few idle edges
    design = load_design(path, settings)
    netlist = build_netlist(design, elaborate(design))
    for feature, has in CASES[kind].features.items():
        assert any(map(has, netlist.of_kind(kind))), f"no {kind.__name__} in the design has {feature}"

    tool("verilator")
    result = verify(path, settings=settings, source=Source(input_size=SIZE, frames=5), stalls=1)
    assert result["problems"] == []
    assert result["video"] == netlist.mode.name
    assert result["pixels_compared"] > 0
    assert (result["requests_compared"] > 0) == bool(netlist.stores)
    assert (result["pixel_mismatches"], result["cycle_mismatches"]) == (0, 0)
    assert result["cycles_rtl"] == result["cycles_simulated"]
