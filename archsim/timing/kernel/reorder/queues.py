"""The read queue, the write queue and the banks' command queues, and how an access passes through them.

The read and write queues are kept bank by bank, so that finding the oldest access that can move takes no long search.
"""

from __future__ import annotations

from archsim.timing.kernel.dram import bank_of, row_of
from archsim.timing.kernel.records import (
    FLIGHT_BITS,
    FLIGHTS,
    NEVER,
    NONE,
    BankQueueRecord,
    MemoryRecord,
    SchedulerRecord,
)
from archsim.timing.kernel.reorder.flights import finish_splitting, flight_of, ready_clock, start_hold
from archsim.timing.kernel.state import State


def access_of(state: State, scheduler: SchedulerRecord, entry: int) -> int:
    """An entry's place in the DRAM."""
    return int((entry >> FLIGHT_BITS) + flight_of(state, scheduler, entry).offset)


def entry_at(state: State, scheduler: SchedulerRecord, queue: BankQueueRecord, position: int) -> int:
    """Of a command queue, whose oldest entry is at 0."""
    return int(state.pool[queue.entries + ((queue.first + position) & (scheduler.bank_size - 1))])


def can_accept(scheduler: SchedulerRecord) -> bool:
    """Whether only `accept_clock` holds the next access back."""
    queued = scheduler.writes if scheduler.accepts_writes else scheduler.reads
    return bool((queued < scheduler.queue_size) & (scheduler.accepted < scheduler.accept_until))


def accept(state: State, index: int, scheduler: SchedulerRecord, clock: int) -> int:
    """Puts the next access in the read or the write queue. Returns what that changes outside the scheduler."""
    memory, flight = state.memories[index], flight_of(state, scheduler, scheduler.splitting)
    if flight.hold:
        return start_hold(state, index, scheduler, flight, clock)
    if scheduler.actives == 0:  # no command for it can go before the next clock
        scheduler.asked, scheduler.fed = flight.arrival + 1, scheduler.accept_clock + 1
    number = bank_of(memory, scheduler.accepted + flight.offset)
    queue, size = state.queues[scheduler.first_queue + number], scheduler.queue_size
    entry = (scheduler.accepted << FLIGHT_BITS) | (scheduler.splitting & (FLIGHTS - 1))
    if flight.writing:
        state.pool[queue.waiting + size + (queue.writes_in & (size - 1))] = entry
        queue.writes_in += 1
        scheduler.writes += 1
    else:
        state.pool[queue.waiting + (queue.reads_in & (size - 1))] = entry
        queue.reads_in += 1
        scheduler.reads += 1
    if queue.load == 0:
        state.pool[scheduler.active + scheduler.actives], queue.place = number, scheduler.actives
        scheduler.actives += 1
    queue.load += 1
    scheduler.accepted += 1
    if scheduler.accepted == flight.stop:
        return finish_splitting(state, memory, scheduler, clock)
    if flight.writing:
        scheduler.accept_clock = ready_clock(state, memory, scheduler, flight)
    return 0


def move(state: State, memory: MemoryRecord, scheduler: SchedulerRecord) -> bool:
    """Moves the oldest read whose bank has room, or during a drain the oldest such write. Returns whether one moved."""
    if scheduler.draining == 0 and _should_drain(scheduler):
        scheduler.draining = scheduler.writes
    writing, size = scheduler.draining > 0, scheduler.queue_size
    if not writing and scheduler.reads == 0:
        return False
    chosen, entry = NONE, NEVER
    for place in range(scheduler.actives):
        number = state.pool[scheduler.active + place]
        queue = state.queues[scheduler.first_queue + number]
        joined, left = (queue.writes_in, queue.writes_out) if writing else (queue.reads_in, queue.reads_out)
        oldest = state.pool[queue.waiting + (size if writing else 0) + (left & (size - 1))]
        if (left < joined) & (queue.count < scheduler.bank_size) & (oldest < entry):
            chosen, entry = number, oldest
    if chosen == NONE:
        return False
    queue = state.queues[scheduler.first_queue + chosen]
    if writing:
        queue.writes_out += 1
        scheduler.writes -= 1
        scheduler.draining -= 1
    else:
        queue.reads_out += 1
        scheduler.reads -= 1
    is_hit = row_of(memory, access_of(state, scheduler, entry)) == state.banks[memory.first_bank + chosen].row
    _append_command(state, scheduler, queue, entry, writing, is_hit)
    return True


def _should_drain(scheduler: SchedulerRecord) -> bool:
    if scheduler.commands:
        return bool(scheduler.writes == scheduler.queue_size)
    # A few writes go only if nothing else can: no read is queued, and no further access is on its way.
    is_more_coming = scheduler.accept_clock != NEVER and scheduler.accepted < scheduler.accept_until
    return bool(scheduler.writes > scheduler.few_writes or (scheduler.reads == 0 and not is_more_coming))


def _append_command(
    state: State, scheduler: SchedulerRecord, queue: BankQueueRecord, entry: int, writing: bool, is_hit: bool
) -> None:
    # Only a bank's oldest access, and its oldest hit in each direction, can be the next to get a command.
    like_hits = queue.hits & (queue.writes if writing else ~queue.writes)
    scheduler.replan |= (queue.count == 0) | (is_hit & (like_hits == 0))
    state.pool[queue.entries + ((queue.first + queue.count) & (scheduler.bank_size - 1))] = entry
    queue.hits |= int(is_hit) << queue.count
    queue.writes |= int(writing) << queue.count
    queue.count += 1
    scheduler.commands += 1


def remove_command(state: State, scheduler: SchedulerRecord, queue: BankQueueRecord, position: int) -> None:
    """The older entries close the gap."""
    mask, older = scheduler.bank_size - 1, (1 << position) - 1
    while position:
        state.pool[queue.entries + ((queue.first + position) & mask)] = entry_at(state, scheduler, queue, position - 1)
        position -= 1
    queue.hits = (queue.hits & older) | ((queue.hits >> 1) & ~older)
    queue.writes = (queue.writes & older) | ((queue.writes >> 1) & ~older)
    queue.first += 1
    queue.count -= 1
    queue.load -= 1
    scheduler.commands -= 1
    if queue.load == 0:
        scheduler.actives -= 1
        last = state.pool[scheduler.active + scheduler.actives]
        state.pool[scheduler.active + queue.place], state.queues[scheduler.first_queue + last].place = last, queue.place
