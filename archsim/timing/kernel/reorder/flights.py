"""A burst from its grant to its end: when its accesses may be accepted, and how its port gets it back in order."""

from __future__ import annotations

from archsim.timing.kernel.channels import move_words
from archsim.timing.kernel.dram import accesses_of, hold
from archsim.timing.kernel.edges import after, log_row, random_wait
from archsim.timing.kernel.masters import note_master_done, take_master_burst
from archsim.timing.kernel.records import (
    BURST,
    FLIGHTS,
    MASTER,
    NEVER,
    NONE,
    DmaRecord,
    FlightRecord,
    MemoryRecord,
    SchedulerRecord,
)
from archsim.timing.kernel.requests import look_ahead, note_done, note_grant
from archsim.timing.kernel.state import State, seldom

# What a clock has changed outside the scheduler, as bits:
MAY_GRANT = 1  # the next grant may come sooner than was known
FED_FIFO = 2  # a reader's FIFO has more words
MASTER_DONE = 4  # another master's transfer or hold has its end


def flight_of(state: State, scheduler: SchedulerRecord, number: int) -> FlightRecord:
    """By a burst's number, or by a queue's entry."""
    return state.flights[scheduler.first_flight + (number & (FLIGHTS - 1))]


@seldom
def launch(state: State, memory: MemoryRecord, port: int, requested: int, edge: int, arrival: int) -> None:
    """Takes on the burst or hold that a port is granted on `edge`."""
    scheduler, dma = state.schedulers[memory.scheduler], state.dmas[port]
    row = scheduler.first_flight + (scheduler.granted & (FLIGHTS - 1))
    flight = state.flights[row]
    flight.dma, flight.next, flight.writing, flight.hold, flight.words = port, NONE, dma.writing, dma.hold, 0
    flight.requested, flight.granted, flight.arrival, flight.first = requested, edge, arrival, scheduler.numbered
    if dma.hold:
        flight.left, flight.clashes, dma.hold = 1, False, 0
    else:
        if dma.kind == MASTER:
            flight.address, flight.bytes = take_master_burst(dma, edge)
        else:
            _take_port_burst(state, memory, dma, flight)
        access, flight.left = accesses_of(memory, flight.address, flight.bytes)
        flight.offset, flight.clashes = access - flight.first, True
        scheduler.numbered += flight.left
        dma.accesses += flight.left
        if dma.oldest_flight == NONE:
            dma.oldest_flight = row
        else:
            state.flights[dma.newest_flight].next = row
        dma.newest_flight = row
    flight.stop = scheduler.numbered
    scheduler.granted, scheduler.granted_on = scheduler.granted + 1, edge
    if scheduler.granted - scheduler.splitting > 1:
        memory.slot = NEVER  # one burst is being split, and this one waits
    else:
        memory.slot = max(edge + 1, scheduler.split_on)
        _review_intake(state, memory, scheduler)
        scheduler.next_clock = min(scheduler.next_clock, scheduler.accept_clock)


def _take_port_burst(state: State, memory: MemoryRecord, dma: DmaRecord, flight: FlightRecord) -> None:
    """A write's words cross the write channel at once."""
    address, words = dma.address + dma.buffer * state.stores[dma.store].pitch, dma.words
    flight.address, flight.bytes, flight.words = address, words * memory.word_bytes, words
    flight.wanted_since, dma.free = dma.wanted_since, flight.granted + 1
    if dma.writing:
        first = max(flight.granted + 1, memory.write_channel)
        memory.write_channel = dma.free = move_words(state, dma, state.rings[dma.moves], first, words, dma.wanted_since)
        flight.first_word, flight.next_word = memory.write_channel - words, dma.next_word
    dma.bytes += flight.bytes
    note_grant(state, dma)
    look_ahead(state, dma)


def ready_clock(state: State, memory: MemoryRecord, scheduler: SchedulerRecord, flight: FlightRecord) -> int:
    """The first clock for a burst's next access. A DMA write needs its words, and a DMA read room for them."""
    if flight.words == 0:
        return int(flight.arrival)
    if not flight.writing:
        return int(max(flight.arrival, scheduler.read_room))
    needed = min(flight.bytes, ((scheduler.accepted + flight.offset + 1) << memory.access_shift) - flight.address)
    return after(state.crossings[memory.to_bus], flight.first_word + ((needed - 1) >> memory.word_shift))


@seldom
def _review_intake(state: State, memory: MemoryRecord, scheduler: SchedulerRecord) -> None:
    """Works out how far the burst that is being split may be accepted, and from when."""
    if scheduler.splitting == scheduler.granted:
        scheduler.accept_clock = NEVER
        return
    flight = flight_of(state, scheduler, scheduler.splitting)
    is_oldest = scheduler.oldest == scheduler.splitting
    if flight.clashes:
        flight.clashes = not is_oldest and _clashes(state, memory, flight)
    if flight.clashes or (flight.hold and not is_oldest):
        scheduler.accept_until = flight.first
    else:
        scheduler.accept_until = flight_of(state, scheduler, scheduler.oldest).stop + scheduler.window
    scheduler.accept_clock = ready_clock(state, memory, scheduler, flight)
    scheduler.accepts_writes = flight.writing


def _clashes(state: State, memory: MemoryRecord, flight: FlightRecord) -> bool:
    """Whether an earlier burst in the other direction, to any of the same bytes, has accesses still to be issued.

    Bursts in one direction need no such rule: accesses to one row in one direction never pass each other.
    """
    for port in range(memory.first_dma, memory.first_dma + memory.dmas):
        row = state.dmas[port].oldest_flight if state.dmas[port].writing != flight.writing else NONE
        while row != NONE:
            other = state.flights[row]
            overlaps = (other.address < flight.address + flight.bytes) & (flight.address < other.address + other.bytes)
            if overlaps and other.left and other.first < flight.first:
                return True
            row = other.next
    return False


def finish_splitting(state: State, memory: MemoryRecord, scheduler: SchedulerRecord, clock: int) -> int:
    """The burst's last access was accepted on `clock`, which makes room for another grant."""
    scheduler.splitting += 1
    scheduler.split_on = after(state.crossings[memory.to_port], clock)
    _review_intake(state, memory, scheduler)
    if memory.slot != NEVER:
        return 0
    memory.slot = max(scheduler.granted_on + 1, scheduler.split_on)
    return MAY_GRANT


@seldom
def start_hold(state: State, index: int, scheduler: SchedulerRecord, flight: FlightRecord, clock: int) -> int:
    """All earlier bursts are complete, so another master can have the bus."""
    memory = state.memories[index]
    state.dmas[flight.dma].done = after(state.crossings[memory.to_port], hold(state, index, clock, flight.hold))
    flight.left = 0
    scheduler.oldest += 1
    return finish_splitting(state, memory, scheduler, clock) | MASTER_DONE


@seldom
def land(state: State, memory: MemoryRecord, scheduler: SchedulerRecord, port: int) -> int:
    """The last access of one of a port's bursts was just issued. Ends those that no earlier one holds up."""
    dma, served, outcome = state.dmas[port], after(state.crossings[memory.to_port], memory.data_end), 0
    while dma.oldest_flight != NONE and state.flights[dma.oldest_flight].left == 0:
        flight = state.flights[dma.oldest_flight]
        dma.oldest_flight = flight.next
        if dma.kind == MASTER:
            note_master_done(memory, dma, flight.requested, served)
            outcome |= MASTER_DONE if dma.done != NONE else 0
            continue
        done = _acknowledge(state, memory, flight, served) if dma.writing else _deliver(state, memory, flight, served)
        if state.control[0].keeps_transfers:
            log_row(state, BURST, port, flight.requested, flight.granted, flight.address, flight.bytes, done)
        dma.longest_latency = max(dma.longest_latency, done - flight.requested)
        note_done(state, dma, done)
        outcome |= MAY_GRANT if dma.writing else MAY_GRANT | FED_FIFO
    while scheduler.oldest < scheduler.granted and flight_of(state, scheduler, scheduler.oldest).left == 0:
        scheduler.oldest += 1
    _review_intake(state, memory, scheduler)
    return outcome


def _acknowledge(state: State, memory: MemoryRecord, flight: FlightRecord, served: int) -> int:
    """Returns the edge of a write's ack."""
    memory.last_ack = max(served, memory.last_ack + 1)
    if state.control[0].jitter:
        memory.last_ack += random_wait(state, 3 * flight.first)
    return int(max(memory.last_ack, flight.next_word))


def _deliver(state: State, memory: MemoryRecord, flight: FlightRecord, served: int) -> int:
    """Sends a read's words, now that all of them are in the buffer. Returns the edge of the last."""
    dma, scheduler = state.dmas[flight.dma], state.schedulers[memory.scheduler]
    first = max(served + memory.latency, memory.read_channel)
    memory.read_channel = move_words(state, dma, state.rings[dma.writes], first, flight.words, flight.wanted_since)
    has_room = memory.read_channel - memory.latency - scheduler.read_buffer
    if has_room > 0:
        scheduler.read_room = after(state.crossings[memory.to_bus], has_room)
    return int(dma.next_word - 1)
