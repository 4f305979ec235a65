"""Random designs of several blocks, on several clocks and lane counts, and with streams that meet their own copies."""

import random
from typing import NamedTuple

import numpy as np
from designing import write
from random_designs import ANY_LANES

BLOCKS = """
    import random

    from archsim import Stream, block, hold, reduce
    from random_graphs import meeting, random_arithmetic, random_stream


    @block
    def anything(in_: Stream, seed: int, steps: int, kinds: str) -> Stream:
        return random_stream(in_, random.Random(seed), steps=steps, kinds=kinds.split(), widest=14)


    @block
    def arithmetic(in_: Stream, seed: int) -> Stream:
        return random_arithmetic(in_, random.Random(seed))


    @block
    def meet(a: Stream, b: Stream, seed: int) -> Stream:
        return meeting(a, b, random.Random(seed))


    @block
    def tiled(in_: Stream, columns: int) -> Stream:
        return (hold(reduce(in_, "sum", (3, columns)), (3, columns), in_) + in_).wrap(8)
"""
CLOCKS = ("core", "slow", "fast")
COPIES = ("type: fifo", "type: frame_store, frames: 0", "type: frame_store, frames: 0, memory: sdram")


class Pipeline(NamedTuple):
    top: str  # all but the blocks
    blocks: list[str]  # a line for each
    width: int
    height: int
    components: tuple[str, ...]

    def written(self, folder, order_seed=None):
        """Its file; with a seed, its blocks are in a random order."""
        lines = list(self.blocks)
        if order_seed is not None:
            random.Random(order_seed).shuffle(lines)
        write(folder, BLOCKS, "random_blocks.py")
        return write(folder, "\n".join([self.top, "blocks:", *(f"  {line}" for line in lines)]))

    def folded(self, seed):
        """The same, with several clocks a pixel for the design, for some of its blocks, or for both."""
        chance, intervals = random.Random(seed), [2, 2, 3, 4, 4, 5, 8, 16, 31, "auto"]
        share = chance.choice([0, 0, 0.4])
        own = (f", clocks_per_pixel: {chance.choice([1, *intervals])}" * (chance.random() < share) for _ in self.blocks)
        blocks = [f"{line[:-1]}{key}}}" for line, key in zip(self.blocks, own, strict=True)]
        return self._replace(top=f"{self.top}\nclocks_per_pixel: {chance.choice(intervals)}", blocks=blocks)

    def inputs(self, seed, count=3):
        """Pictures that are rich in extremes and ties."""
        chance, shape = np.random.default_rng(seed), (self.height, self.width)

        def plane():
            extremes = chance.choice([0, 1, 127, 255], shape)
            return np.where(chance.random(shape) < 0.3, extremes, chance.integers(0, 256, shape))

        return [{("camera", component): plane() for component in self.components} for _ in range(count)]


def random_pipeline(seed):
    chance = random.Random(seed)
    choose = chance.choice
    lanes, (width, height) = choose([1, 1, 1, 2, 4]), (choose([1, 2, 5, 9, 18, 21]), choose([1, 2, 5, 7]))
    mixes_lanes = chance.random() < 0.35
    kinds = " ".join(ANY_LANES if lanes > 1 or mixes_lanes else (*ANY_LANES, "tiles", "tiles"))
    format, components = choose([("y8", ("y",))] * 7 + [("rgb24", ("r", "g", "b"))])
    blocks, names, unread = {"camera": f"type: video_in, format: {format}"}, ["camera"], {"camera"}

    def add(keys, clock=None, **ports):
        name = f"b{len(blocks)}"
        connected = "".join(f", {port.rstrip('_')}: {source}" for port, source in ports.items())
        blocks[name] = keys + connected + (f", clock: {clock}" if clock else "")
        names.append(name)
        unread.difference_update(ports.values())
        unread.add(name)
        return name

    def anything(unless=""):
        allowed = " ".join(kind for kind in kinds.split() if kind != unless)
        return f"type: anything, seed: {chance.randrange(10**6)}, steps: {choose([1, 2, 3])}, kinds: {allowed}"

    def meet(a, b):
        return add(f"type: meet, seed: {chance.randrange(10**6)}", choose([None, *CLOCKS]), a=a, b=b)

    for _ in range(chance.randint(1, 3)):
        source, shape = choose(names), choose(["filter", "filter", "own copy", "twins", "join", "buffer", "tiles"])
        if shape == "filter":
            add(anything(), choose([None, *CLOCKS]), in_=source)
        elif shape == "own copy":
            meet(source, add(choose(COPIES), choose([None, None, *CLOCKS]), in_=source))
        elif shape == "twins":  # equal logic, on one clock or on two
            keys = choose([anything(), anything(), "type: median_filter"])
            twins = [add(keys, choose(CLOCKS), in_=source) for _ in range(2)]
            if chance.random() < 0.6:
                meet(*twins)
        elif shape == "join":
            meet(source, choose(names))
        elif shape == "buffer":  # nothing else may read these two: meeting their own source would deadlock
            add(
                anything(unless="far"),
                choose([None, *CLOCKS]),
                in_=add("type: frame_buffer, memory: sdram", in_=source),
            )
            del names[-2:]
        else:
            add(f"type: tiled, columns: {choose([1, 2, 4])}", choose([None, *CLOCKS]), in_=source)
    for index, name in enumerate(sorted(unread)):
        blocks[f"display{index}"] = f"type: {choose(['video_out'] * 4 + ['memory_out'])}, in: {name}"
    if chance.random() < 0.15:
        blocks["camera"] = f"type: memory_in, format: {format}"
    for name in blocks if mixes_lanes else ():
        blocks[name] += f", pixels_per_clock: {choose([1, 2, 4])}" if chance.random() < 0.5 else ""
    top = f"""import: [random_blocks.py]
video: {width}x{height}p20000
target: {choose(["xc7a100t", "xc4vlx60", "ecp5-85", "xczu7ev", "asic-350nm"])}
clocks: {{core: {choose([150, 211, 400])} MHz, slow: {choose([90, 137])} MHz, fast: {choose([300, 450])} MHz}}
pixels_per_clock: {lanes}
memories: {{sdram: {{part: mt41k256m16, port_bits: 128, burst: 64 B}}}}"""
    return Pipeline(top, [f"{name}: {{{keys}}}" for name, keys in blocks.items()], width, height, components)


def arithmetic_pipeline(seed):
    """One block that is rich in what folding shares."""
    chance = random.Random(seed)
    format, components = chance.choice([("y8", ("y",)), ("rgb24", ("r", "g", "b"))])
    width, height = chance.choice([6, 20]), 3
    top = f"""import: [random_blocks.py]
video: {width}x{height}p20000
target: {chance.choice(["xc7a100t", "ecp5-85", "asic-350nm", "asic-130nm"])}
clocks: {{core: {chance.choice([60, 150, 400])} MHz}}
pixels_per_clock: {chance.choice([1, 1, 1, 2])}"""
    blocks = [f"camera: {{type: video_in, format: {format}}}", f"sums: {{type: arithmetic, in: camera, seed: {seed}}}"]
    return Pipeline(top, [*blocks, "display: {type: video_out, in: sums}"], width, height, components)
