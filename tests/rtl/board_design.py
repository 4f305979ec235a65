"""A small design with all that an `interface` touches: a register, a table, memory ports, lanes and four clocks."""

from designing import write

BLOCK = """
from archsim import Context, Stream, block, delay, tap

@block
def summed(context: Context, in_: Stream) -> Stream:
    offset = context.register("offset", 5, 8, signed=True)
    steps = context.table("steps", range(0, 24, 3), 8)
    brightened = (in_ + tap(in_, -1, 0) + offset + steps[in_ >> 7]).wrap(10)
    return (brightened + delay(in_)).wrap(10)
"""
DESIGN = """
import: mine.py
video: 9x6p20000
pixels_per_clock: 2
clocks: {core: 50 MHz, host: 21 MHz}
memories: {sdram: {part: mt41k256m16, port_bits: 64}}
interface: {registers: axi_lite, clock: host, resync: true}
blocks:
  camera:  {type: video_in, format: rgb30}
  sum:     {type: summed, in: camera, memory: sdram}
  display: {type: video_out, in: sum}
  capture: {type: memory_out, in: sum, buffers: 1}
"""


def board_design(folder):
    write(folder, BLOCK, "mine.py")
    return write(folder, DESIGN)
