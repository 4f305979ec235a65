"""A design that runs in a moment, and ways to call the command line."""

import json
import subprocess
import sys
import time

import numpy as np
from designing import write

HOSTILE = "</script><img src=x onerror=alert(1)> $\\frac$"
BLOCKS = """
    import os
    import time
    from pathlib import Path

    from archsim import Stream, block


    @block
    def brighten(in_: Stream, by: int = 0, fault: int = 0) -> Stream:
        if fault == 1:
            os.abort()
        while fault == 2 and Path(__file__).with_name("gate").exists():
            time.sleep(0.02)
        return (in_ + by).saturate(8)
"""
# The bypass must hold what the window waits for, or the design deadlocks.
DESIGN = """
    description: A small filter
    import: own.py
    params: {window: {choices: [3x3, 5x5]}, by: 0, fault: 0, bypass: auto, sigma: 10}
    video: {size: 32x16, total: 48x24, pixel_clock: 10 MHz}
    clocks: {core: 20 MHz}
    memories:
      sdram: {part: mt48lc16m16a2, burst: 32 B}
    blocks:
      camera:   {type: video_in, format: y8}
      reach:    {type: register, value: 3 * $sigma, bits: 8}
      lines:    {type: line_buffer, in: camera, size: $window}
      mean:     {type: adaptive_mean, window: lines, threshold: reach}
      bypass:   {type: fifo, in: camera, depth: $bypass}
      mix:      {type: blend, a: mean, b: bypass, weight: 0.875}
      previous: {type: frame_store, in: mix, start: mix, memory: sdram}
      smooth:   {type: blend, a: mix, b: previous, weight: 0.875}
      lift:     {type: brighten, in: smooth, by: $by, fault: $fault}
      display:  {type: video_out, in: lift}
"""


def small_design(folder):
    write(folder, BLOCKS, "own.py")
    return write(folder, DESIGN, "small.yaml")


def ramp_clip(folder, name="ramp.npy", shape=(3, 16, 32), start=40):
    np.save(folder / name, np.broadcast_to(start + 2 * np.arange(shape[2]), shape).astype(np.uint8))
    return folder / name


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-m", "archsim", *map(str, arguments)], **pipes | options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def lines_in(path):
    return path.read_text().splitlines() if path.exists() else []
