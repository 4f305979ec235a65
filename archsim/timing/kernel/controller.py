"""A memory's arbiter, and the controller that keeps the order of its grants, with one burst in service and one waiting.

Times are edges of the port clock.
"""

from __future__ import annotations

from archsim.timing.kernel.channels import move_words
from archsim.timing.kernel.dram import accesses_of, hold, serve
from archsim.timing.kernel.edges import after, log_row, random_wait
from archsim.timing.kernel.instructions import in_full
from archsim.timing.kernel.masters import note_master_done, take_master_burst
from archsim.timing.kernel.records import (
    BURST,
    MASTER,
    NEVER,
    NONE,
    PRIORITY,
    TILE_READER,
    URGENCY,
    DmaRecord,
    MemoryRecord,
)
from archsim.timing.kernel.reorder.flights import launch
from archsim.timing.kernel.requests import hand_over, look_ahead, note_done, note_grant
from archsim.timing.kernel.state import State


def grant(state: State, index: int, edge: int) -> DmaRecord:
    """Grants one of the bursts requested before `edge`, carries it out or queues it, and returns its port."""
    memory = state.memories[index]
    if memory.hands_over:
        hand_over(state, memory, edge)
    chosen = _choose(state, memory, edge)
    dma = state.dmas[chosen]
    requested, arrival = dma.requested, after(state.crossings[memory.to_bus], edge)
    memory.turns += 1
    memory.streak = memory.streak + 1 if dma.writing == memory.writing else 1
    memory.writing, dma.turn = dma.writing, memory.turns
    dma.requested, dma.longest_wait = NEVER, max(dma.longest_wait, edge - requested)
    if in_full() and memory.scheduler != NONE:
        launch(state, memory, chosen, requested, edge, arrival)
        return dma
    in_service = max(arrival, memory.last_column, memory.held_until)
    memory.slot = max(edge + 1, after(state.crossings[memory.to_port], in_service))
    if dma.kind == MASTER:
        _serve_master(state, index, dma, requested, edge, arrival)
        return dma
    address, words = dma.address + dma.buffer * state.stores[dma.store].pitch, dma.words
    done = _serve_port(state, index, dma, edge, arrival, address, words)
    dma.bytes += words * memory.word_bytes
    if state.control[0].keeps_transfers:
        log_row(state, BURST, chosen, requested, edge, address, words * memory.word_bytes, done)
    note_grant(state, dma)
    note_done(state, dma, done)
    look_ahead(state, dma)
    return dma


def _choose(state: State, memory: MemoryRecord, edge: int) -> int:
    """The arbiter."""
    chosen = NONE
    for index in range(memory.first_dma, memory.first_dma + memory.dmas):
        dma = state.dmas[index]
        if dma.requested < edge and (chosen == NONE or _wins(memory, dma, state.dmas[chosen])):
            chosen = index
    return chosen


def _wins(memory: MemoryRecord, dma: DmaRecord, rival: DmaRecord) -> bool:
    """A hold wins first, then priority, the batch's direction, urgency, and the longest since a grant."""
    if (dma.hold > 0) != (rival.hold > 0):
        return bool(dma.hold > 0)
    if memory.arbitration == PRIORITY and dma.priority != rival.priority and not dma.hold:
        return bool(dma.priority > rival.priority)
    if memory.batch and dma.writing != rival.writing:
        return bool((dma.writing == memory.writing) == (memory.streak < memory.batch))
    if memory.arbitration == URGENCY and dma.deadline != rival.deadline:
        return bool(dma.deadline < rival.deadline)
    return bool(dma.turn < rival.turn)


def _serve_port(state: State, index: int, dma: DmaRecord, edge: int, arrival: int, address: int, words: int) -> int:
    """A burst's words go back to back, as early as the DRAM's data allows. Returns its ack's or last word's edge."""
    memory = state.memories[index]
    to_bus, to_port = state.crossings[memory.to_bus], state.crossings[memory.to_port]
    access, count = accesses_of(memory, address, words * memory.word_bytes)
    access_words = min(words, memory.access_words)
    # DRAM clocks from the access that holds the burst's first word to its last access.
    lead = max(0, count - memory.word_accesses) * memory.gap
    data = 0  # the first DRAM clock from which a write never runs out of words
    if dma.writing:
        first = max(edge + 1, memory.write_channel)
        memory.write_channel = dma.free = move_words(state, dma, state.rings[dma.moves], first, words, dma.wanted_since)
        data = max(after(to_bus, first + access_words - 1), after(to_bus, memory.write_channel - 1) - lead)
    activates = memory.activates
    serve(state, index, access, count, dma.writing != 0, arrival, data)
    if in_full() and dma.kind == TILE_READER:
        dma.accesses, dma.activates = dma.accesses + count, dma.activates + memory.activates - activates
    served = after(to_port, memory.data_end)
    if dma.writing:
        memory.last_ack = max(served, memory.last_ack + 1, memory.write_channel)
        if state.control[0].jitter:
            memory.last_ack += random_wait(state, 3 * memory.turns)
        return int(max(memory.last_ack, dma.next_word))
    first = max(after(to_port, memory.data_end - lead), served - (words - access_words)) + memory.latency
    first = max(first, memory.read_channel)
    memory.read_channel = move_words(state, dma, state.rings[dma.writes], first, words, dma.wanted_since)
    dma.free = edge + 1
    return int(dma.next_word - 1)


def _serve_master(state: State, index: int, dma: DmaRecord, requested: int, edge: int, arrival: int) -> None:
    memory = state.memories[index]
    to_port = state.crossings[memory.to_port]
    if dma.hold:
        dma.done = after(to_port, hold(state, index, arrival, dma.hold))
        dma.hold = 0
        return
    address, size = take_master_burst(dma, edge)
    access, count = accesses_of(memory, address, size)
    serve(state, index, access, count, dma.writing != 0, arrival, 0)
    note_master_done(memory, dma, requested, after(to_port, memory.data_end))
