"""Small random designs of gathers, memory ends and process blocks, which share one memory with a processor."""

import random

from designing import write

PROCESSES = """
    import numpy as np


    def reader(env, video, bus, lines, seconds):
        while True:
            rows = yield video.read(lines)
            detail = int(np.abs(np.diff(rows, axis=1)).mean())
            yield bus.wait(seconds * detail) & bus.write(1 + 8 * detail)


    def player(env, video, bus, lines, seconds):
        while True:
            yield bus.read(1 + int(video.peek(lines).mean()))
            yield video.write(lines) & bus.wait(seconds)


    def painter(env, video, bus, lines, seconds):
        chance = np.random.default_rng(lines)
        depth = (len(video.components),) if len(video.components) > 1 else ()
        while True:
            yield video.write(chance.integers(0, 256, (lines, video.width, *depth)))
            yield bus.wait(seconds)
"""


def random_soc(folder, seed, memory=None):
    """Its path, and its picture size. `memory` has keys for the memory, in place of random ones."""
    chance = random.Random(seed)
    choose, between = chance.choice, chance.uniform
    size, format = choose(["48x20", "34x34", "70x12"]), choose(["y8", "y8", "rgb24", "ycbcr422", "ycbcr420"])

    def process(name):
        return f"process: {name}, args: [{choose([1, 3, 16])}, {choose([0, 2e-8, 3e-7])}]"

    def cache():
        keys = [f"layout: {choose(['raster', 'tiled'])}", f"clock: {choose(['core', 'core', 'other'])}"]
        keys += choose([[], [f"cache: {choose([4, 8, 32])} KiB, cache_tile: {choose(['2x16', '4x16', '2x32'])}"]])
        return ", ".join(keys + choose([[], [f"cache_ways: {choose([1, 2, 4])}"]]))

    def mover(source):
        matrix = [[between(0.6, 1.2), between(-0.5, 0.5), between(-4, 4)], [between(-0.3, 0.3), 1, between(-3, 3)]]
        moves = "dx: across, dy: down"
        return f"in: {source}, " + choose([
            f"type: rotate, degrees: {choose([90, 180, 270])}, {cache()}",
            f"type: warp, matrix: {matrix}, {cache()}",
            f"type: warp, matrix: {matrix}, reach: auto",
            f"type: lens_correction, k1: {between(-0.3, 0.3)}, cells: 2x3, {choose([cache(), 'reach: auto'])}",
            f"type: remap, {moves}, bits: 4, frames: {choose([0, 1, 2])}, {cache()}",
        ])  # fmt: skip

    def sink(source):
        kinds = ["video_out", "memory_out", f"process_out, {process('reader')}"]
        return f"type: {choose(kinds)}, in: {source}"

    sources = ["video_in"] * 3 + ["memory_in", *(f"process_in, {process(each)}" for each in ("player", "painter"))]
    blocks = {"camera": f"type: {choose(sources[: 5 if '42' in format else 6])}, format: {format}"}
    blocks["moved"] = mover("camera")
    if "remap" in blocks["moved"]:
        blocks["grey"] = {"y8": "type: fifo", "rgb24": "type: green"}.get(format, "type: split") + ", in: camera"
        grey = "grey.luma" if "split" in blocks["grey"] else "grey"
        blocks["across"] = f"type: weighted_sum, in: [{grey}], weights: [1], bias: -128"
        blocks["down"] = f"type: weighted_sum, in: [{grey}], weights: [-1], bias: 90, shift: 1"
    blocks["output"] = sink("moved")
    if chance.random() < 0.4:
        blocks["frames"], blocks["second"] = "type: frame_buffer, in: moved, memory: ddr", sink("frames")
    keys = f"port_bits: {choose([32, 64, 128])}, policy: {choose(['inorder', 'batch', 'reorder'])}"
    keys += f", arbitration: {choose(['round_robin', 'urgency'])}"
    is_one_cache = "layout" in blocks["moved"] and format != "ycbcr420"
    shallow = f"moved_lookups: {choose([1, 9, 100])}" if is_one_cache and chance.random() < 0.4 else ""
    green = """

    from archsim import Stream, Video, block


    @block
    def green(in_: Video) -> Stream:
        return in_.parts["g"]
    """
    write(folder, PROCESSES + green, "soc.py")
    top = f"""import: soc.py
video: {size}p{choose([3000, 20000])}
clocks: {{core: {choose([150, 211])} MHz, other: {choose([97, 300])} MHz}}
memories: {{ddr: {{part: mt41k256m16, burst: {choose([64, 256])} B, {memory or keys}}}}}
masters: {{cpu: {{kind: share, share: {choose([0.01, 0.3])}, burst: 64 B}}}}
fifos: {{{shallow}}}
pixels_per_clock: {choose([1, 1, 2]) if format == "y8" else 1}
blocks:
"""
    return write(folder, top + "".join(f"  {name}: {{{keys}}}\n" for name, keys in blocks.items())), size
