"""The stepper's state: a table for each kind of record, a pool of numbers that the records point into, and a log.

An instance of a record class gives a row's first values. `Tables` turns them into NumPy rows with the same fields, and
those are what the stepper works on. An *edge* counts the edges of the record's own clock from 0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
InPool = int  # where an array starts in `State.pool`

NEVER = 1 << 62  # an edge that is not known yet
NO_LEAD = -NEVER  # of a span in which no entry moved
NONE = -1  # no row, array or edge
EVEN = NEVER  # in place of a table of places: entries are evenly spaced
SAME_CLOCK = 0  # the row of the crossing that changes nothing
RUNS = 256  # slots in a ring; a power of two
SPAN = 2048  # the most steps that are worked out at once
SHALLOW = 128  # the most entries of a FIFO whose two processes leap together
LEAP = 768  # the most steps in a leap
NEAR_PLACES = 40  # binary places of `CrossingRecord.near_point`
WAITS = 4093  # the length of the table of random waits
TILE_BITS = 32  # a miss is the words from its buffer's start to its tile, and above those bits its output pixel
SCHEDULED_CLOCKS = 64  # the most that a scheduler works out before the outer loop looks at the log and the time
FLIGHT_BITS = 10  # log2 of FLIGHTS
FLIGHTS = 1 << FLIGHT_BITS  # rows for a reordering controller's bursts; more than its window can hold

ISLAND, ELASTIC_ENDPOINT, RASTER = range(3)  # an elastic endpoint takes back-pressure, and a raster does not
READER, WRITER, MASTER, TILE_READER = range(4)
ROUND_ROBIN, PRIORITY, URGENCY = range(3)

# The kinds of row in the log, and the columns that follow the kind:
SHOWS = 0  # store, reader's picture, row, writer's picture, the edge on which the reader chose its buffer
BURST = 1  # DMA port, requested, granted, address, bytes, ack or last word
ACTIVATE = 2  # memory, clock, bank, row
PRECHARGE = 3  # memory, clock, bank
READ = 4  # memory, first clock, first access, accesses, clocks apart
WRITE = 5  # the same
REFRESH = 6  # memory, clock of the precharge of all banks, of the first refresh, refreshes (tREFI apart)
HOLD = 7  # memory, first clock, clocks
FILLED = 8  # store, writer's picture, the edge of its last ack
LOG_COLUMNS = 7


@dataclass(eq=False, repr=False)
class ControlRecord:
    """The one row that belongs to the whole run."""

    span_edges: InPool = 0  # scratch: the edge of each step of the span in hand
    span_blame: InPool = 0  # scratch: the port that delayed each of those steps
    seen_edges: InPool = 0  # scratch: the edges on which a FIFO's other side sees some entries
    waits: InPool = 0  # WAITS random waits, in edges
    jitter: bool = False  # memories insert random waits
    settled: bool = False  # no process can move until a memory moves a FIFO's words
    reached: bool = False  # nothing can move before the horizons
    ending: bool = False  # a FIFO that `ends_run` was late, so the stepper returns often
    is_over: bool = False  # only the last audit is left
    turns_to_leap: int = 1  # turns that shallow FIFOs must still cut short before the next leap
    poor_leaps: int = 0  # leaps in a row that gained little
    has_gates: bool = False  # a user's process stands behind a source or sink, and sets its `limit`
    gated_until: float = math.inf  # seconds before which none of those can have moved the lines that it asked for
    logged: int = 0  # rows in the log
    log_limit: int = 0  # rows at which the stepper returns, to have the log emptied
    keeps_transfers: bool = False  # each DMA burst is logged, and each entry of a ring is listed


@dataclass(eq=False, repr=False)
class CrossingRecord:
    """Converts edges of one clock into those of another, which is p/q times as fast."""

    p: int = 1  # the ratio's numerator
    q: int = 1  # the ratio's denominator
    shift: int = NONE  # log2 of q, if p is so small that a product and a shift will do
    headroom: int = 0  # bits by which an edge is shifted up before it is multiplied by `fixed_point`
    fixed_point: int = 0  # p/q, rounded down to 64 - `headroom` binary places
    near_point: int = 0  # p/q, rounded up to NEAR_PLACES binary places
    near: int = 0  # edges over which that is exact enough
    scale: float = 0.0  # p/q
    grain: float = 0.0  # 1/q


@dataclass(eq=False, repr=False)
class RunRecord:
    """Consecutive entries of a ring. A formula puts entry i on `floor((origin + stride * place) * p / q) + offset`."""

    first: int = 0  # its first entry
    stop: int = 0  # the entry after its last
    has_formula: bool = False  # if not, its edges are in the ring's list
    origin: int = 0  # an edge of the clock that sets the run's pace
    stride: int = 0  # edges of that clock from one place to the next
    crossing: int = SAME_CLOCK  # row of the crossing p/q from that clock to the ring's
    offset: int = 0  # edges of the ring's clock
    places: InPool = EVEN  # entry i's place is at `places + i` in the pool; with EVEN it is i itself


@dataclass(eq=False, repr=False)
class RingRecord:
    """The edges on which a FIFO's entries were claimed, written or popped, as runs."""

    runs: int = 0  # row of the first of its RUNS slots
    start: InPool = 0  # its list of edges; entry i's is at `start + (i & mask)`
    mask: int = 0  # the list's length, a power of two, less one
    count: int = 0  # entries so far
    newest: int = 0  # slot of the run with the last of them
    awaited: int = 0  # slot of the run that the other side last looked at
    audited: int = 0  # slot of the run that the audit last looked at
    delay: int = 0  # edges to add to each; it lets writes share the runs and the list of their claims
    wait: int = 0  # edges of the other side's clock between seeing an entry and acting on it
    crossing: int = SAME_CLOCK  # row of the crossing to the other side's clock
    apart: int = 1  # steps of its process from each entry of a line to the next; 0 if that varies
    spacing: float = 1.0  # those steps on average
    wobble: float = 0.0  # steps by which the distance between any two entries can differ from that average
    sample_edges: InPool = 0  # rising edges at which the count is wanted
    sample_counts: InPool = 0  # the entries up to each of those
    samples: int = 0  # how many counts are wanted
    sampled: int = 0  # how many have been found
    searched: int = 0  # entries known to come no later than the next sampled edge
    extremes: InPool = 0  # for each span up to a sampled edge: the most by which an entry led the other side's
    spans: int = 0  # how many of those are wanted
    span: int = 0  # the one that is being searched
    compared: int = 0  # entries that have been searched


@dataclass(eq=False, repr=False)
class FifoRecord:
    """A FIFO is three rings, and what the audit has found in them."""

    claimed: int = 0  # row of the ring of claims
    written: int = 0  # row of the ring of writes
    popped: int = 0  # row of the ring of pops
    depth: int = 0  # entries
    peak: int = 0  # the least depth at which no claim so far would have waited
    moves: int = 0  # claims and pops at the last audit
    unaudited: int = 0  # those that it may make before the next
    audited: int = 0  # claims checked for the peak and for overflow
    checked: int = 0  # pops checked for underflow
    can_overflow: bool = False  # a raster writes it
    can_underflow: bool = False  # a raster pops it
    line_entries: int = 0  # entries in a line
    late: InPool = 0  # for each raster line: first late entry, last + 1, how many, and by how many edges at worst
    ends_run: bool = False  # the run is of no more interest once it is late
    was_late: bool = False  # it has overflowed or underflowed


@dataclass(eq=False, repr=False)
class ProcessRecord:
    """An island, a source or a sink: something that takes steps on one clock, and has ports on FIFOs."""

    kind: int = ISLAND  # ISLAND, ELASTIC_ENDPOINT or RASTER
    first_port: int = 0  # row of its first port; the others follow
    ports: int = 0  # how many
    steps: int = 0  # in a picture
    columns: int = 0  # steps in a line
    rows: int = 0  # lines in a picture
    interval: int = 1  # initiation interval: the fewest edges from one step to the next
    limit: int = 0  # steps that it may take for now
    awaited: bool = False  # a user's process goes on when it reaches that limit, so SimPy must be told
    last: int = 0  # steps in the whole run
    cache: int = NONE  # row of the cache whose tiles it holds
    next_miss: int = NEVER  # the step before which it must take in a tile
    step: int = 0  # steps taken
    edge: int = 0  # of the latest step
    picture: int = 0  # that its next step is in
    part: int = 0  # steps in a line of a source or sink, or in a picture of an island
    part_start: int = 0  # the first step of the current part
    credit: int = 0  # steps of work that its recent pieces have saved
    leaps: bool = False  # one of its ports is `shallow`
    reach: int = 0  # the step at which its planned piece ends
    origin: int = 0  # of that piece's formula, as in `RunRecord`
    stride: int = 0  # the same
    crossing: int = SAME_CLOCK  # the same
    offset: int = 0  # the same
    free: int = 0  # the edge of that piece's first step if no FIFO held it up
    leader: int = NONE  # row of the port that is blamed for that piece's stalls
    blocked: int = 0  # row of the port that last stopped it
    wake: int = 0  # the count that the ring awaited by that port must reach before it runs again; 0 if it can run
    picture_edges: InPool = 0  # gets each picture's first and last edge
    step_edges: InPool = NONE  # gets every step's edge
    watch_from: int = 0  # first edge of the span in which its ports count `watched` stalls
    watch_to: int = 0  # the edge after that span
    total_width: int = 0  # pixels in a line of its video mode, with blanking; 0 if it has no mode
    total_height: int = 0  # lines in a frame, with blanking
    fields: int = 0  # pictures in a frame: 2 if interlaced
    lanes: int = 0  # pixels in a beat
    shift: int = 0  # edges by which its raster starts late
    jitter: int = 0  # where it starts in the table of random waits; 0 for no waits
    period: float = 0.0  # of its clock, in seconds


@dataclass(eq=False, repr=False)
class PortRecord:
    """A process's side of a FIFO. Its entry i waits for entry i - `behind` of the ring that it `awaits`."""

    awaits: int = 0  # row of the other side's ring: the writes for a reader, the pops for a writer
    behind: int = 0  # entries: a writer's depth, plus the lead that a raster may take on the audit
    moves: int = 0  # row of its own ring: pops, or claims
    writes: int = NONE  # row of a writer's ring of writes
    places: InPool = 0  # the steps of a line on which an entry moves
    ranks: InPool = 0  # for each step of a line, how many of `places` come before it
    line_entries: int = 0  # how many `places` there are
    shallow: bool = False  # its FIFO is SHALLOW, and a process that takes back-pressure is on each side
    dense: bool = False  # `places` are consecutive steps
    ends: InPool = NONE  # with a packing gearbox: the steps of a line that complete a word
    end_ranks: InPool = 0  # as `ranks`, for `ends`
    spill: bool = False  # a line's last beat completes two words, so the second is an edge later
    width: int = 0  # steps from a line's start to just past its last beat
    lines: InPool = 0  # the step of a picture on which each of its lines starts
    line_count: int = 0  # lines in a picture
    line: int = 0  # which of them is next
    picture_start: int = 0  # the step on which the next line's picture starts
    line_start: int = 0  # the step on which the current line starts
    next_start: int = 0  # the step on which the next line starts
    first: int = 0  # entries of the current line that have moved
    ready_until: int = 0  # the first step that it may still block or delay
    culprit: bool = False  # scratch: it delayed a step of the span in hand
    stalled: int = 0  # edges for which its process waited for it
    watched: int = 0  # those of them in the process's watched span


@dataclass(eq=False, repr=False)
class DmaRecord:
    """A port of a memory's arbiter: a frame store's DMA port, or another master. Edges are the port clock's."""

    kind: int = READER  # READER, WRITER, MASTER or TILE_READER
    store: int = 0  # row of a DMA port's store
    writing: bool = False  # the direction of its next burst
    priority: int = 0  # higher wins
    awaits: int = 0  # row of the ring of its FIFO's other side
    behind: int = 0  # entries: a reader's FIFO depth
    moves: int = 0  # row of its own ring: a writer's pops, a reader's claims
    writes: int = 0  # row of a reader's ring of writes
    fifo: int = 0  # row of its FIFO
    process: int = 0  # row of the process on its FIFO's other side
    burst: int = 0  # its next burst, within the picture
    picture: int = 0  # whole pictures moved
    serial: int = 0  # bursts granted since the start
    completed: int = 0  # those of them whose last word or ack has its edge
    oldest_flight: int = NONE  # with `reorder`: row of the first of the others
    newest_flight: int = NONE  # row of the last of them
    free: int = 0  # the edge after its previous burst's last word (writer) or grant (reader)
    address: int = 0  # of its next burst, in buffer 0
    words: int = 0  # in that burst
    asked: int = 0  # of a TILE_READER: the edge on which it can see that burst's miss
    wanted: int = 0  # entries that `awaits` needs for the next request
    held_back: bool = False  # it has those, but another port's burst must go first
    requested: int = NEVER  # the edge of the request that waits for a grant
    wanted_since: int = 0  # the edge from which only the port's own earlier bursts held that request back
    least_wait: int = 0  # edges from then to the burst's last word, at least; above 0 only in a worst-case run
    next_word: int = 0  # the edge after the last word that its FIFO has seen
    deadline: int = 0  # the edge by which that request is urgent
    slack: int = 0  # edges that its FIFO can bridge at the video's rate
    turn: int = 0  # the memory's count of grants at its own last one
    buffer: int = 0  # of the store, which its picture is in
    settled: bool = False  # in a frame buffer: `buffer` has been chosen for this picture
    finished: InPool = 0  # a ring of the edge of each burst's ack (writer) or last word (reader)
    bytes: int = 0  # moved so far
    accesses: int = 0  # of the DRAM, for those bytes; under `inorder` only a TILE_READER counts these two
    activates: int = 0  # rows that were opened for them
    longest_wait: int = 0  # edges from a request to its grant
    total_latency: int = 0  # edges from the request of a master's burst to its end, summed over the `completed`
    longest_latency: int = 0  # the most of those for one burst; with `reorder`, a DMA port has it too
    region: int = 0  # address of a master's region
    offset: int = 0  # bytes into that region of its next burst
    extent: int = 0  # bytes in the region, after which it wraps round
    left: int = 0  # bytes of a master's transfer still to move
    burst_bytes: int = 0  # in a master's burst, at most
    hold: int = 0  # DRAM clocks for which a master asks to hold the bus
    done: int = NONE  # the edge on which a master's transfer ends, until the engine has taken it
    known_until: float = math.inf  # seconds before which it can make no request, while it waits for its FIFO
    beats_per_word: float = 0.0  # the mean over a line
    due: float = 0.0  # the edge on which a master wants its next burst
    interval: float = 0.0  # edges from one burst of a master to the next


@dataclass(eq=False, repr=False)
class StoreRecord:
    """Pictures in a memory. The fields from `holds` on serve only a frame buffer, which hands whole pictures over."""

    writer: int = 0  # row of its first DMA port, which is its writer if it has one
    readers: int = 0  # how many ports follow that one
    cache: int = NONE  # row of the cache through which it is read
    bursts: InPool = 0  # for each burst of a picture: its row, its address in buffer 0, and its words
    burst_count: int = 0  # in a picture
    buffers: int = 0  # pictures that it holds
    pitch: int = 0  # bytes from one buffer to the next
    mask: int = 0  # the length of its ports' `finished` rings, less one
    hand_over: bool = False  # it is a frame buffer
    holds: InPool = 0  # the picture in each buffer
    first_ack: int = NEVER  # the edge on which picture 0 was complete
    newest_ack: int = -1  # the edge on which the newest picture was complete
    newest_buffer: int = 0  # the buffer of that picture
    older_buffer: int = 0  # the buffer of the picture before it
    chosen_on: int = 0  # the edge on which the reader chose its buffer
    showing: int = 0  # the writer's picture that the reader's latest burst came from


@dataclass(eq=False, repr=False)
class CacheRecord:
    """A tile cache. Its misses are known beforehand; its reader and its buffer each work through them in order."""

    misses: InPool = 0  # for each picture of the cycle, and for one more: where its misses start in the pool
    cycle: int = 1  # pictures after which the misses repeat
    skipped: int = 0  # pictures that have none, before the first that is read
    pixels: int = 0  # lookups for a picture
    lookups: int = 0  # row of the ring of their writes
    lookup_process: int = 0  # row of the process that makes them
    to_port: int = 0  # row of the crossing from that one's clock to the reader's
    port_wait: int = 0  # edges between the reader's seeing a miss and its acting on it
    first_byte: int = 0  # address of buffer 0
    word_bytes: int = 0  # of the memory's port
    tile_words: int = 0  # in a tile
    tile_bursts: int = 0  # in which a tile is read
    stride: int = 0  # bytes from each of those to the next
    read_miss: InPool = 0  # the miss that the reader fetches next
    read_stop: InPool = 0  # the end of that picture's misses
    tile_burst: int = 0  # bursts of that miss that were granted
    pictures_read: int = 0  # whose last word has its edge
    words_port: int = 0  # row of the buffer's port on the reader's FIFO
    fill_picture: int = 0  # that the buffer's next miss is in
    fill_miss: InPool = 0  # that miss
    fill_stop: InPool = 0  # the end of that picture's misses
    words_left: int = 0  # of that miss, which the buffer has still to pop


@dataclass(eq=False, repr=False)
class MemoryRecord:
    """A controller and its DRAM. It counts port *edges* and DRAM *clocks*. An *access* is one READ or WRITE."""

    first_dma: int = 0  # row of its arbiter's first port; the others follow
    dmas: int = 0  # how many
    arbitration: int = ROUND_ROBIN  # ROUND_ROBIN, PRIORITY or URGENCY
    hands_over: bool = False  # one of its stores is a frame buffer
    batch: int = 0  # bursts in a row for which it prefers the direction of the last one; 0 for no preference
    scheduler: int = NONE  # row of its scheduler, if its policy is `reorder`
    streak: int = 0  # bursts in a row in that direction
    writing: int = 0  # that direction: 1 for writes
    slot: int = 0  # the first edge on which it can grant again
    turns: int = 0  # grants so far
    horizon: int = 0  # the last edge on which it may grant for now; after it, another master may have a request
    word_bytes: int = 0  # in a word of its ports
    word_shift: int = 0  # log2 of that
    access_words: int = 1  # words in a DRAM access, or 1
    word_accesses: int = 1  # DRAM accesses in a word, or 1
    latency: int = 0  # edges that the controller adds to a read
    to_bus: int = 0  # row of the crossing from edges to clocks
    to_port: int = 0  # row of the crossing from clocks to edges
    read_channel: int = 0  # the first edge on which the shared read data channel is free
    write_channel: int = 0  # the first edge on which the shared write data channel is free
    last_ack: int = 0  # the edge of the latest write's ack
    ideal: bool = False  # it has no DRAM rules, and moves a byte on each clock
    access_shift: int = 0  # log2 of the bytes in an access
    page_shift: int = 0  # log2 of the accesses in a page
    ways: int = 1  # banks that a page is interleaved over
    way_shift: int = 0  # log2 of that
    can_stream: bool = True  # tCCD_L lets the accesses of a page go `gap` apart
    bank_shift: int = 0  # log2 of the accesses from one bank, or set of ways, to the next
    row_shift: int = 0  # log2 of the accesses from one row to the next
    first_bank: int = 0  # row of its first bank; the others follow
    banks: int = 0  # how many
    groups: int = 0  # bank groups
    row_mask: int = 0  # rows in a bank, less one
    burst: int = 1  # clocks of data in an access
    gap: int = 1  # clocks between consecutive accesses in a page
    CL: int = 0  # clocks from a READ to its data
    CWL: int = 0  # clocks from a WRITE to its data
    tRCD: int = 0  # clocks from ACTIVATE to an access
    tRP: int = 0  # clocks from PRECHARGE to ACTIVATE
    tRAS: int = 0  # clocks from ACTIVATE to PRECHARGE
    tWR: int = 0  # clocks from the end of write data to PRECHARGE
    tWTR_S: int = 0  # clocks from the end of write data to a READ in another bank group
    tWTR_L: int = 0  # the same, within a bank group
    tRTP: int = 0  # clocks from READ to PRECHARGE
    tRRD_S: int = 0  # clocks between ACTIVATEs in different bank groups
    tRRD_L: int = 0  # the same, within a bank group
    tFAW: int = 0  # clocks in which there may be four ACTIVATEs
    tCCD_S: int = 0  # clocks between accesses in different bank groups
    tCCD_L: int = 0  # the same, within a bank group
    tRFC: int = 0  # clocks that a refresh takes
    tREFI: int = 0  # clocks from one refresh to the next
    last_column: int = 0  # the clock of the latest access
    next_column: int = 0  # the first clock for any access
    next_read: int = 0  # the first clock for a READ
    next_write: int = 0  # the first clock for a WRITE
    next_activate: int = 0  # the first clock for an ACTIVATE
    activations: InPool = 0  # the clocks on which the last four ACTIVATEs leave the tFAW window
    held_until: int = 0  # the clock on which a master that holds the bus lets go
    refresh_due: int = 0  # the clock of the next refresh
    data_end: int = 0  # the clock up to which the data bus is accounted for: `busy` plus all the losses
    busy: int = 0  # clocks that carried data
    accesses: int = 0  # so far
    writes: int = 0  # of those
    activates: int = 0  # so far
    open_banks: int = 0  # that have a row open
    opened_at: int = 0  # the clock from which some bank has been open
    open_clocks: int = 0  # before that, on which some bank was open
    log_from: int = 0  # first clock of the span in which commands are logged
    log_to: int = 0  # the clock after that span
    lost_idle: int = 0  # clocks with no request
    lost_refresh: int = 0  # clocks lost to refresh
    lost_rows: int = 0  # clocks lost to closing and opening rows
    lost_turnaround: int = 0  # clocks lost between reads and writes
    lost_bank_group: int = 0  # clocks lost to the spacing of accesses
    lost_port: int = 0  # clocks spent waiting for write data
    lost_held: int = 0  # clocks for which another master held the bus
    period: float = 0.0  # of the port clock, in seconds


@dataclass(eq=False, repr=False)
class BankRecord:
    """A DRAM bank. The `group_` fields of a memory's first banks stand for its bank groups."""

    row: int = NONE  # the open row
    next_activate: int = 0  # the first clock for an ACTIVATE
    next_precharge: int = 0  # the first clock for a PRECHARGE
    next_column: int = 0  # the first clock for an access
    group_activate: int = 0  # the first clock for an ACTIVATE in the group
    group_column: int = 0  # the first clock for an access in the group
    group_read: int = 0  # the first clock for a READ in the group


@dataclass(eq=False, repr=False)
class SchedulerRecord:
    """The queues of a controller that reorders. Bursts and accesses are numbered in the order of their grants.

    An entry of a queue is its access's number, shifted up by FLIGHT_BITS, plus its burst's place among the FLIGHTS.
    """

    queue_size: int = 0  # accesses in the read queue, and in the write queue; a power of two
    bank_size: int = 0  # accesses in a bank's command queue; a power of two
    few_writes: int = 0  # so many writes are not drained while a read waits
    row_hits: int = 0  # accesses to an open row, after which it may be closed although more are queued
    window: int = 0  # later accesses that can be accepted before a burst is complete
    read_buffer: int = 0  # words that may wait for the read channel
    first_flight: int = 0  # row of the first of its FLIGHTS; burst n has the place n % FLIGHTS
    first_queue: int = 0  # row of its first bank's queues; the others follow
    granted: int = 0  # bursts so far
    granted_on: int = 0  # the edge of the latest grant
    numbered: int = 0  # accesses in those bursts
    splitting: int = 0  # the first burst that has accesses still to be accepted
    split_on: int = 0  # the first edge after the burst before it was wholly accepted
    oldest: int = 0  # the first burst that has accesses still to be issued
    accepted: int = 0  # accesses so far
    accept_until: int = 0  # the first access that must wait for an earlier burst to be complete
    accept_clock: int = NEVER  # the first clock for the next access, as far as its burst and its data go
    accepts_writes: bool = False  # that access is a write
    read_room: int = 0  # the first clock on which the read buffer has room
    reads: int = 0  # in the read queue
    writes: int = 0  # in the write queue
    draining: int = 0  # writes of the current batch that are still in the write queue
    may_move: bool = False  # if not, no access whose turn it is has room in its bank's command queue
    commands: int = 0  # accesses in all the command queues
    active: InPool = 0  # the banks that have an access in any queue, in no order
    actives: int = 0  # how many
    turn: int = 0  # the bank that is polled first
    command_clock: int = NEVER  # of the next command or refresh, unless the command queues change
    command_bank: int = 0  # the bank of that command
    replan: bool = False  # those two are out of date
    next_clock: int = NEVER  # the next on which anything can happen, unless a burst is granted
    last_clock: int = 0  # the last that comes before its memory's next grant, or the first edge past the horizon
    asked: int = 0  # the clock up to which the queues last stood empty for want of a burst
    fed: int = 0  # the clock up to which they last stood empty for want of write data
    refresh_end: int = 0  # the clock on which the latest refresh ended
    rate: float = 0.0  # DRAM clocks in a second
    period: float = 0.0  # seconds in a DRAM clock


@dataclass(eq=False, repr=False)
class BankQueueRecord:
    """A bank's command queue, and its part of the read and write queues. Each is a ring of entries, oldest first."""

    entries: InPool = 0  # the command queue
    first: int = 0  # the place of its oldest entry
    count: int = 0  # its entries
    hits: int = 0  # bit k is set if its kth oldest entry is for the open row
    writes: int = 0  # bit k is set if that entry is a write
    served: int = 0  # accesses since the row was opened
    waiting: InPool = 0  # the ring of its entries in the read queue, and then that for the write queue
    reads_in: int = 0  # entries that have joined the first ring
    reads_out: int = 0  # those that have left it
    writes_in: int = 0  # entries that have joined the second
    writes_out: int = 0  # those that have left it
    load: int = 0  # entries in all three
    place: int = 0  # in the scheduler's `active`


@dataclass(eq=False, repr=False)
class FlightRecord:
    """A burst in flight in a controller that reorders, or a hold that waits there."""

    dma: int = 0  # row of its port
    next: int = NONE  # row of that port's next burst in flight
    writing: bool = False  # its direction
    address: int = 0  # of its first byte
    bytes: int = 0  # its length
    words: int = 0  # of a DMA port; 0 for another master
    hold: int = 0  # DRAM clocks, if it is a hold
    first: int = 0  # the number of its first access
    stop: int = 0  # the number after that of its last
    offset: int = 0  # an access's place in the DRAM, less its number
    left: int = 0  # accesses still to be issued
    clashes: bool = False  # it may have to wait for an earlier burst in the other direction, to the same bytes
    requested: int = 0  # the edge of its request
    granted: int = 0  # the edge of its grant
    arrival: int = 0  # the first DRAM clock after that
    wanted_since: int = 0  # as in `DmaRecord`
    first_word: int = 0  # the edge on which a DMA write's first word crosses the write channel
    next_word: int = 0  # the edge after the last word of it that its FIFO has seen
