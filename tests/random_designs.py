"""Random designs: random algorithms, mapped at random to clocks, memories, lanes and devices."""

import random

from designing import write
from random_graphs import ADDRESSED, POINTWISE

BLOCKS = """
    import random

    from archsim import Stream, block, delay, hold, interleave, pick, reduce, tap
    from random_graphs import random_stream


    @block
    def anything(in_: Stream, seed: int, steps: int, kinds: str, stores: bool = False) -> Stream:
        value = random_stream(in_, random.Random(seed), steps=steps, kinds=kinds.split(), widest=14)
        return value ^ delay(in_) if stores else value


    @block
    def tiled(in_: Stream, rows: int, columns: int) -> Stream:
        least = hold(reduce(in_, "min", (rows, columns)), (rows, columns), in_)
        total = hold(reduce(in_, "sum", (rows, columns)), (rows, columns), in_)
        return pick(tap(interleave([least, total.wrap(8) ^ in_]), 1, 0), (2, 1)) ^ least
"""
WAITS = ("[{else: first}]", "{type: fifo, in: first}", "{type: frame_store, in: first, frames: 0, memory: sdram}")
ANY_LANES = (
    *POINTWISE,
    *ADDRESSED,
    *["window"] * 3,
    *["resample", "interleave"] * 2,
    "delay",
    "loop",
    "ahead",
    "statistic",
)


def random_design(folder, seed, steps=6):
    """Its path, and a picture size for it."""
    choose = random.Random(seed).choice
    lanes = choose([1, 1, 1, 2, 4, 8])
    kinds = " ".join(ANY_LANES if lanes > 1 else (*ANY_LANES, "tiles", "tiles"))
    write(folder, BLOCKS, "random_blocks.py")

    def own_lanes():
        return f", pixels_per_clock: {choose([1, 2, 4])}" if lanes > 1 and choose([True, False]) else ""

    anything = f"type: anything, steps: {steps}, kinds: {kinds}"
    text = f"""
        import: [random_blocks.py]
        target: {choose(["xc7a100t", "xc4vlx60", "ecp5-85", "xczu7ev", "asic-350nm"])}
        clocks: {{core: {choose([150, 211, 400])} MHz, other: {choose([163, 300])} MHz}}
        pixels_per_clock: {lanes}
        memories:
          sdram: {{part: mt41k256m16, port_bits: {choose([128, 512]) if lanes < 4 else 1024}, burst: 256 B}}
        blocks:
          camera: {{type: video_in, format: y8{own_lanes()}}}
          first: {{{anything}, in: camera, seed: {seed}, stores: true, memory: sdram}}
          wait: {choose(WAITS)}
          second: {{{anything}, in: wait, seed: {seed + 1000}, clock: {choose(["core", "other"])}{own_lanes()}}}
          tiles: {{type: tiled, in: second, rows: {choose([1, 3, 4])}, columns: {choose([1, 2, 4, 16])}}}
          both: {{type: blend, a: tiles, b: camera, weight: 0.5}}
          display: {{type: video_out, in: both{own_lanes()}}}
    """
    return write(folder, text), f"{choose([1, 2, 3, 9, 16, 21, 37, 40, 53])}x{choose([1, 2, 5, 8, 11, 19])}"
