"""Which burst a DMA port wants next and when, and what follows from that burst's grant and from its end.

A controller calls `note_grant` and later `note_done` for each burst, in the port's order. Any number of a port's bursts
may be between the two.
"""

from __future__ import annotations

import math

from archsim.timing.kernel.edges import log_row
from archsim.timing.kernel.fifos.runs import append_run, evenly, seen
from archsim.timing.kernel.instructions import in_full, prefetch
from archsim.timing.kernel.records import (
    FILLED,
    MASTER,
    NEVER,
    NONE,
    SHOWS,
    TILE_READER,
    DmaRecord,
    MemoryRecord,
    Numbers,
    StoreRecord,
)
from archsim.timing.kernel.state import State, seldom
from archsim.timing.kernel.tile_reads import may_start_picture, next_tile_burst, note_tile_done, sees_miss

_BURSTS_AHEAD = 8  # whose rows are fetched early, as a picture's tables outgrow the nearest cache
_UNEVEN_WORDS = 5  # by which words can come sooner than at their mean rate, as a line's last may be short


def _burst_of(pool: Numbers, store: StoreRecord, dma: DmaRecord) -> tuple[int, int, int]:
    """The row, address in buffer 0 and words of a port's next burst."""
    at = store.bursts + 3 * dma.burst
    return pool[at], pool[at + 1], pool[at + 2]


def look_ahead(state: State, dma: DmaRecord) -> None:
    """Works out a port's next request if it can. If not, notes a time before which there can be none."""
    moved, process = state.rings[dma.awaits].count, state.processes[dma.process]
    dma.known_until = math.inf
    if in_full() and dma.kind == TILE_READER and not sees_miss(state, dma):
        return
    if moved >= dma.wanted:
        _try_to_request(state, dma)
    elif process.step < process.last:
        steps = max(0.0, (dma.wanted - moved - _UNEVEN_WORDS) * dma.beats_per_word)
        dma.known_until = (process.edge + steps) * process.period


def _try_to_request(state: State, dma: DmaRecord) -> None:
    """Its FIFO is ready. It sets `requested`, unless another port's burst must go first."""
    permitted = _permitted(state, state.stores[dma.store], dma)
    if permitted == NEVER:
        dma.held_back = True
        return
    due = seen(state, state.rings[dma.awaits], dma.wanted - 1) if dma.wanted > 0 else 0
    if in_full():
        due = max(due, dma.asked)
    dma.requested = max(max(due, dma.free) + 1, permitted)
    dma.wanted_since, dma.deadline = max(due, permitted), due + dma.slack
    if not dma.writing:
        claims, fifo = state.rings[dma.moves], state.fifos[dma.fifo]
        if fifo.peak < fifo.depth or claims.spans:
            append_run(state, claims, evenly(claims.count, dma.requested, 0), dma.words)
        else:  # only the audit of the peak and the levels needs their edges
            claims.count += dma.words


def _permitted(state: State, store: StoreRecord, dma: DmaRecord) -> int:
    """The first edge that the store's other ports allow; NEVER if that rests on a burst whose end is not known."""
    pool = state.pool
    if store.hand_over:
        if dma.burst:
            return 0
        if dma.writing and dma.completed < dma.serial:
            return NEVER
        return int(min(NEVER, (store.newest_ack if dma.writing else store.first_ack) + 1))
    if in_full() and store.cache != NONE:
        return 0 if dma.burst else may_start_picture(state, store, dma)
    if in_full() and store.readers == 0:  # the store's only port
        return 0
    if not dma.writing:
        writer = state.dmas[store.writer]
        prefetch(pool, writer.finished + ((dma.serial + _BURSTS_AHEAD) & store.mask))
        return int(pool[writer.finished + (dma.serial & store.mask)] + 1 if dma.serial < writer.completed else NEVER)
    overwritten, edge = dma.serial - store.buffers * store.burst_count, 0
    if overwritten >= 0:
        for index in range(store.writer + 1, store.writer + 1 + store.readers):
            reader = state.dmas[index]
            if overwritten >= reader.completed:
                return NEVER
            prefetch(pool, reader.finished + ((overwritten + _BURSTS_AHEAD) & store.mask))
            edge = max(edge, pool[reader.finished + (overwritten & store.mask)] + 1)
    return edge


def hand_over(state: State, memory: MemoryRecord, edge: int) -> None:
    """Settles the buffers of the pictures whose first burst was requested before `edge`."""
    for index in range(memory.first_dma, memory.first_dma + memory.dmas):
        dma = state.dmas[index]
        if dma.requested < edge and not dma.settled and dma.kind != MASTER and state.stores[dma.store].hand_over:
            _choose_buffers(state, state.stores[dma.store], edge)


@seldom
def _choose_buffers(state: State, store: StoreRecord, edge: int) -> None:
    """The writer and the reader choose in the order of their requests."""
    writer, reader = state.dmas[store.writer], state.dmas[store.writer + 1]
    writer_starts = not writer.settled and writer.requested < edge
    reader_starts = not reader.settled and reader.requested < edge
    taken = store.newest_buffer if store.newest_ack < reader.requested else store.older_buffer
    if writer_starts:
        in_use = taken if reader_starts and reader.requested < writer.requested else reader.buffer
        following = (writer.buffer + 1) % store.buffers
        writer.buffer = (following + 1) % store.buffers if store.buffers >= 3 and following == in_use else following
        writer.settled = True
    if reader_starts:
        reader.buffer, reader.settled, store.chosen_on = taken, True, reader.requested


def note_grant(state: State, dma: DmaRecord) -> None:
    """Moves a port on to its next burst. A writer's words must have been popped. `look_ahead` must follow."""
    pool, store = state.pool, state.stores[dma.store]
    if store.hand_over and not dma.writing:
        _note_picture(state, store, dma)
    dma.serial += 1
    dma.burst += 1
    if in_full() and dma.kind == TILE_READER:
        next_tile_burst(state, store, dma)
    else:
        prefetch(pool, store.bursts + 3 * (dma.burst + _BURSTS_AHEAD))
        if dma.burst == store.burst_count:
            _finish_picture(state, store, dma)
        _, dma.address, dma.words = _burst_of(pool, store, dma)
    dma.wanted = state.rings[dma.moves].count + dma.words - dma.behind


def note_done(state: State, dma: DmaRecord, done: int) -> None:
    """Takes the edge of the ack or last word of a port's oldest burst, and frees the ports that waited for it."""
    pool, store = state.pool, state.stores[dma.store]
    dma.completed += 1
    if in_full() and dma.kind == TILE_READER:
        note_tile_done(state, store, dma, done)
    else:
        pool[dma.finished + ((dma.completed - 1) & store.mask)] = done
        prefetch(pool, dma.finished + ((dma.completed + _BURSTS_AHEAD) & store.mask))
    if in_full() and store.readers == 0 and dma.writing and dma.completed % store.burst_count == 0:
        log_row(state, FILLED, dma.store, dma.completed // store.burst_count - 1, done, 0, 0, 0)
    # A frame buffer's writer starts no picture before the last is complete, so this was that picture's last burst.
    if dma.burst == 0 and store.hand_over and dma.writing and dma.completed == dma.serial:
        _offer_picture(state, store, dma, done)
    for index in range(store.writer, store.writer + 1 + store.readers):
        if state.dmas[index].held_back:
            state.dmas[index].held_back = False
            _try_to_request(state, state.dmas[index])


@seldom
def _finish_picture(state: State, store: StoreRecord, dma: DmaRecord) -> None:
    if not store.hand_over:
        dma.buffer = (dma.buffer + 1) % store.buffers
    elif dma.writing:
        state.pool[store.holds + dma.buffer] = dma.picture
    dma.burst, dma.picture, dma.settled = 0, dma.picture + 1, False


@seldom
def _offer_picture(state: State, store: StoreRecord, writer: DmaRecord, done: int) -> None:
    store.first_ack = min(store.first_ack, done)
    store.older_buffer, store.newest_buffer, store.newest_ack = store.newest_buffer, writer.buffer, done
    log_row(state, FILLED, writer.store, writer.picture - 1, done, 0, 0, 0)


def _note_picture(state: State, store: StoreRecord, reader: DmaRecord) -> None:
    """Logs which of the writer's pictures a reader's burst comes from, if that has changed.

    Bursts to one address are served in the order of their grants, so this one reads what the writer has been granted.
    """
    writer = state.dmas[store.writer]
    overwritten = writer.buffer == reader.buffer and reader.burst < writer.burst
    picture = writer.picture if overwritten else state.pool[store.holds + reader.buffer]
    if reader.burst == 0 or picture != store.showing:
        row, _, _ = _burst_of(state.pool, store, reader)
        log_row(state, SHOWS, reader.store, reader.picture, row, picture, store.chosen_on, 0)
        store.showing = picture
