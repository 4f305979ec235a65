"""Random chains of scalers, histograms, tables and gearboxes, on clocks that are fast enough for them."""

import random

from designing import write

MODES = {"640x480p60": (640, 480, 800, 525), "720p60": (1280, 720, 1650, 750), "576p50": (720, 576, 864, 625)}
SAME_SIZE = (
    "type: clahe, grid: 4x4", "type: clahe, grid: 3x5, bins: 64", "type: equalise", "type: auto_exposure",
    "type: equalise, statistics: current, memory: sdram", "type: clahe, grid: 4x4, statistics: current, memory: sdram",
    "type: clahe, grid: 2x2, memory: sdram", "type: lens_shading", "type: tone_curve", "type: gaussian, size: 5x5",
    "type: fifo",
)  # fmt: skip


def real_pipeline(folder, seed):
    """Its file. The clock is fast enough for any block at one pixel a clock."""
    chance = random.Random(seed)
    choose = chance.choice
    mode = choose(list(MODES))
    width, height, total_width, total_height = MODES[mode]
    blocks, rate = [], int(mode[-2:])
    busiest = total_width * total_height

    def add(keys):
        lanes = f", pixels_per_clock: {choose([1, 2, 4])}" if chance.random() < 0.3 else ""
        blocks.append(f"  b{len(blocks)}: {{{keys}{lanes}}}")

    add("type: video_in")
    across, down = width, height
    for _ in range(chance.randint(1, 4)):
        earlier, kind = f"b{len(blocks) - 1}", choose(["same", "same", "same", "scale", "pyramid"])
        if kind == "same":
            add(f"{choose(SAME_SIZE)}, in: {earlier}")
        elif kind == "scale":
            across, down = chance.randint(width // 2, 3 * width // 2), chance.randint(height // 2, 3 * height // 2)
            method = choose(["bicubic", "lanczos", "bilinear", "nearest"])
            add(f"type: scale, in: {earlier}, size: {across}x{down}, method: {method}")
            busiest = total_width * total_height * 9 // 4
        else:
            add(f"type: pyramid_down, in: {earlier}")
            add(f"type: scale, in: b{len(blocks) - 1}, like: {earlier}")
            add(f"type: blend, a: b{len(blocks) - 1}, b: {earlier}")
    total = f"{across * total_width // width}x{round(down * total_height / height)}"
    add(f"type: video_out, in: b{len(blocks) - 1}, video: {{size: {across}x{down}, total: {total}, rate: {rate}}}")
    top = [
        f"video: {mode}",
        "target: xczu7ev",
        f"pixels_per_clock: {choose([1, 1, 2, 4])}",
        f"clocks: {{core: {int(busiest * rate * choose([1.05, 1.5])) // 10**6 + 1} MHz}}",
        "memories: {sdram: {part: mt41k256m16, bus_bits: 32}}",
    ]
    return write(folder, "\n".join([*top, "blocks:", *blocks]))
