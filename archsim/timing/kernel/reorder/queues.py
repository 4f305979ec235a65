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
    has_room = queue.count < scheduler.bank_size
    if flight.writing:
        state.pool[queue.waiting + size + (queue.writes_in & (size - 1))] = entry
        queue.writes_in += 1
        scheduler.writes += 1
        scheduler.may_move |= has_room & (scheduler.draining > 0)
    elif has_room & (scheduler.reads + scheduler.draining == 0) & (scheduler.writes <= scheduler.few_writes):
        _append_command(state, memory, scheduler, number, entry, False)  # as `move` would on this clock
    else:
        state.pool[queue.waiting + (queue.reads_in & (size - 1))] = entry
        queue.reads_in += 1
        scheduler.reads += 1
        scheduler.may_move |= has_room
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


def move(state: State, memory: MemoryRecord, scheduler: SchedulerRecord) -> None:
    """Moves the oldest read whose bank has room, or during a drain the oldest such write."""
    if scheduler.writes and scheduler.draining == 0 and _should_drain(scheduler):
        scheduler.draining, scheduler.may_move = scheduler.writes, True
    if not scheduler.may_move:
        return
    writing, size = scheduler.draining > 0, scheduler.queue_size
    chosen, entry, banks_with_room = NONE, NEVER, 0
    for place in range(scheduler.actives):
        number = state.pool[scheduler.active + place]
        queue = state.queues[scheduler.first_queue + number]
        joined, left = (queue.writes_in, queue.writes_out) if writing else (queue.reads_in, queue.reads_out)
        can_move = (left < joined) & (queue.count < scheduler.bank_size)
        oldest = state.pool[queue.waiting + (size if writing else 0) + (left & (size - 1))]
        oldest = oldest if can_move else NEVER
        chosen, entry = number if oldest < entry else chosen, min(entry, oldest)
        banks_with_room += int(can_move)
    if chosen == NONE:
        scheduler.may_move = False
        return
    _append_command(state, memory, scheduler, chosen, entry, writing)
    queue = state.queues[scheduler.first_queue + chosen]
    if writing:
        queue.writes_out += 1
        scheduler.writes -= 1
        scheduler.draining -= 1
    else:
        queue.reads_out += 1
        scheduler.reads -= 1
    has_more = queue.writes_out < queue.writes_in if writing else queue.reads_out < queue.reads_in
    ends_drain = writing & (scheduler.draining == 0)
    scheduler.may_move = (banks_with_room > 1) | (has_more & (queue.count < scheduler.bank_size)) | ends_drain


def _should_drain(scheduler: SchedulerRecord) -> bool:
    if scheduler.commands:
        return bool(scheduler.writes == scheduler.queue_size)
    # A few writes go only if nothing else can: no read is queued, and no further access is on its way.
    is_more_coming = scheduler.accept_clock != NEVER and scheduler.accepted < scheduler.accept_until
    return bool(scheduler.writes > scheduler.few_writes or (scheduler.reads == 0 and not is_more_coming))


def _append_command(
    state: State, memory: MemoryRecord, scheduler: SchedulerRecord, number: int, entry: int, writing: bool
) -> None:
    queue = state.queues[scheduler.first_queue + number]
    is_hit = row_of(memory, access_of(state, scheduler, entry)) == state.banks[memory.first_bank + number].row
    # Only a bank's oldest access, and its oldest hit in each direction, can be the next to get a command.
    like_hits = queue.hits & (queue.writes if writing else ~queue.writes)
    scheduler.replan |= (queue.count == 0) | (is_hit & (like_hits == 0))
    state.pool[queue.entries + ((queue.first + queue.count) & (scheduler.bank_size - 1))] = entry
    queue.hits |= int(is_hit) << queue.count
    queue.writes |= int(writing) << queue.count
    queue.count += 1
    scheduler.commands += 1


def bring_to_front(state: State, scheduler: SchedulerRecord, queue: BankQueueRecord, position: int) -> None:
    """Makes an entry of a command queue its first, for `remove_commands`. The others keep their order."""
    mask, entry = scheduler.bank_size - 1, entry_at(state, scheduler, queue, position)
    older, younger = (1 << position) - 1, -2 << position
    queue.hits = ((queue.hits & older) << 1) | (queue.hits & younger)
    queue.writes = ((queue.writes & older) << 1) | (queue.writes & younger)
    while position:
        state.pool[queue.entries + ((queue.first + position) & mask)] = entry_at(state, scheduler, queue, position - 1)
        position -= 1
    state.pool[queue.entries + (queue.first & mask)] = entry


def remove_commands(state: State, scheduler: SchedulerRecord, queue: BankQueueRecord, count: int) -> None:
    """Takes the first entries out of a command queue."""
    scheduler.may_move |= (queue.count == scheduler.bank_size) & (queue.load > queue.count)
    queue.hits >>= count
    queue.writes >>= count
    queue.first += count
    queue.count -= count
    queue.load -= count
    scheduler.commands -= count
    if queue.load == 0:
        scheduler.actives -= 1
        last = state.pool[scheduler.active + scheduler.actives]
        state.pool[scheduler.active + queue.place], state.queues[scheduler.first_queue + last].place = last, queue.place
