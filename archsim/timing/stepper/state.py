"""The stepper's tables. Fields marked `@` hold a position in `State.pool`; names of records hold their index."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Record = Any  # a row of one of the tables below
Numbers = NDArray[np.int64]

NEVER = 1 << 62
NONE = -1
SPAN = 2048  # most steps worked out at once
UNAUDITED = 1024  # writes and pops that a FIFO may make before it is audited again
WAITS = 4093  # length of the table of random waits

ISLAND, WAITING_ENDPOINT, RASTER = range(3)
READER, WRITER, MASTER = range(3)
ROUND_ROBIN, PRIORITY, URGENCY = range(3)
LOSSES = ("idle", "refresh", "rows", "turnaround", "bank_group", "port", "held")

# Rows of the log, and what follows the kind:
SHOWS = 0  # store, reader's picture, row, writer's picture
BURST = 1  # DMA port, raised, granted, address, bytes, done
ACTIVATE = 2  # memory, clock, bank, row
PRECHARGE = 3  # memory, clock, bank
READ = 4  # memory, first clock, first request, requests, clocks apart
WRITE = 5  # the same
REFRESH = 6  # memory, clock of the precharge of all banks, of the first refresh, refreshes (tREFI apart)
HOLD = 7  # memory, first clock, clocks
LOG_COLUMNS = 7


def _table(integers: str, reals: str = "") -> np.dtype[Any]:
    names = [name.removeprefix("@") for name in integers.split()]
    return np.dtype([(name, np.int64) for name in names] + [(name, np.float64) for name in reals.split()], align=True)


# From one clock to another that is p/q as fast.
CROSSING = _table("p q", "scale")

# The edges on which a FIFO's entries were claimed, written or popped: entry i's is `pool[start + (i & mask)] + delay`.
# The other side can act `wait` edges after it. `answers` gets the count of entries up to each edge in `questions`.
RING = _table("@start mask count delay wait p q @questions @answers asked answered searched", "scale")

# `late` has four numbers a line for a raster: first late entry, last + 1, how many, and by how many edges at worst.
FIFO = _table(
    "claimed written popped depth peak moves audited checked overflows underflows line_entries @late was_late"
)

# An island, source or sink, whose latest step came on `edge`. `times` gets each picture's first and last edge.
# It is worth running again when the ring that its `blocked` port awaits has `wake` entries.
PROCESS = _table(
    "kind first_port ports steps columns rows pace limit last step edge blocked wake @times @history "
    "watch_from watch_to total_width total_height fields lanes shift jitter",
    "period",
)

# `places` lists the steps of a line on which an entry moves, and `ranks[x]` counts those before step x.
# `ends` and `end_ranks` do the same for the words that a gear writes. Entry i waits for i - `behind` of `awaits`.
# `first` entries of the current line have moved.
PORT = _table(
    "awaits behind moves writes @places @ranks dense @ends @end_ranks spill width @lines line_count "
    "line picture_start line_start next_start first culprit stalled watched"
)

# A DMA port or another master. `finished` is a ring of each burst's ack, or last beat.
DMA = _table(
    "kind store writing priority awaits behind moves writes process burst picture serial free wanted raised deadline "
    "patience turn buffer settled @finished bytes longest_wait base offset extent left burst_bytes hold done",
    "word_tokens due interval",
)

# `bursts` has a row, an address and a count of words for each burst; `holds` has the picture in each buffer.
STORE = _table(
    "writer readers @bursts burst_count buffers pitch mask hand_over @holds first_ack newest_ack newest_buffer "
    "older_buffer showing"
)

MEMORY = _table(
    "first_dma dmas arbitration batch streak writing slot turns horizon word_bytes word_shift latency to_bus to_port "
    "read_beat write_beat last_ack ideal request_shift page_shift way_shift bank_shift row_shift first_bank banks "
    "groups row_mask burst gap CL CWL tRCD tRP tRAS tWR tWTR_S tWTR_L tRTP tRRD_S tRRD_L tFAW tCCD_S tCCD_L tRFC tREFI "
    "last_column next_column next_read next_write next_activate @activations held_until refresh_due data_end "
    "busy requests activates log_from log_to " + " ".join(LOSSES),
    "period",
)

# The `group_` fields of a memory's first banks stand for its bank groups.
BANK = _table("row next_activate next_precharge next_column group_activate group_column group_read")

CONTROL = _table("@times @owners @waits jitter settled reached logged log_limit log_bursts")


class State(NamedTuple):
    pool: Numbers
    log: Numbers
    control: Any
    crossings: Any
    rings: Any
    fifos: Any
    processes: Any
    ports: Any
    dmas: Any
    stores: Any
    memories: Any
    banks: Any


TABLES = (CONTROL, CROSSING, RING, FIFO, PROCESS, PORT, DMA, STORE, MEMORY, BANK)
