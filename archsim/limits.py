"""Limits on a design, far above real use, so that a mistake gets a quick refusal."""

FILE_BYTES = 2_000_000
NESTING = 40
ALIASES = 1_000
VALUES = 200_000  # in one file, with its aliases expanded
FILES = 64  # that one design extends or imports
BLOCKS = 5_000  # with sub-graphs expanded
GRAPH_NESTING = 16
MASTERS = 64
METRICS = 32
CHANGES = 4_096  # of registers and tables
LAST_CHANGED_FRAME = 30_000  # the hardware compares frame numbers in 16 bits
MODULE_FILES = 256  # of one Verilog module
FIFO_ENTRIES = 1 << 26
FRAME_SIDE = 16_384
EXPRESSION_CHARACTERS = 1_000
NUMBER_BITS = 256
TICKS = 10**12  # picoseconds in a second: the unit of SimPy's clock and of waves, and so the finest time
