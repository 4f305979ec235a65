"""Which DRAM command goes next, and on which clock: the first that the datasheet allows, with the banks in turn."""

from __future__ import annotations

from archsim.timing.kernel.dram import activate_row, charge_waits, constrain, move_data, note_closed, refresh, row_of
from archsim.timing.kernel.edges import log_row
from archsim.timing.kernel.records import (
    ACTIVATE,
    FLIGHT_BITS,
    NEVER,
    NONE,
    PRECHARGE,
    BankQueueRecord,
    MemoryRecord,
    SchedulerRecord,
)
from archsim.timing.kernel.reorder.flights import flight_of, land
from archsim.timing.kernel.reorder.queues import access_of, bring_to_front, can_accept, entry_at, remove_commands
from archsim.timing.kernel.state import State, seldom

_TURN_BITS = 6  # a part has at most 64 banks


def plan_command(state: State, index: int, scheduler: SchedulerRecord, start: int) -> None:
    """Finds the first command from the clock `start` on, as the command queues now stand."""
    memory = state.memories[index]
    scheduler.replan = False
    if scheduler.commands == 0:
        scheduler.command_clock = NEVER
        return
    start = max(start, memory.held_until)
    if start >= memory.refresh_due:
        _refresh_banks(state, index, scheduler, start)
    soonest, last_bank = NEVER, memory.banks - 1  # a clock, above the bank's place in the order of polling
    for place in range(scheduler.actives):
        number = state.pool[scheduler.active + place]
        row_command, read, write = _first_clocks(state, memory, scheduler, number)
        clock, turn = max(start, min(row_command, read, write)), (number - scheduler.turn) & last_bank
        soonest = min(soonest, (min(clock, memory.refresh_due) << _TURN_BITS) | turn)
    scheduler.command_clock, scheduler.command_bank = soonest >> _TURN_BITS, (scheduler.turn + soonest) & last_bank


def _first_clocks(state: State, memory: MemoryRecord, scheduler: SchedulerRecord, number: int) -> tuple[int, int, int]:
    """For a bank's ACTIVATE or PRECHARGE, for its READ and for its WRITE; NEVER for those that it does not want."""
    queue, bank = state.queues[scheduler.first_queue + number], state.banks[memory.first_bank + number]
    group = state.banks[memory.first_bank + (number & (memory.groups - 1))]
    if queue.hits == 0:
        if queue.count == 0:
            return NEVER, NEVER, NEVER
        if bank.row != NONE:
            return bank.next_precharge, NEVER, NEVER
        fifth = state.pool[memory.activations + (memory.activates & 3)]
        return max(bank.next_activate, memory.next_activate, group.group_activate, fifth), NEVER, NEVER
    column = max(bank.next_column, memory.next_column, group.group_column)
    return (
        bank.next_precharge if (queue.hits & 1 == 0) & (queue.served >= scheduler.row_hits) else NEVER,
        max(column, memory.next_read, group.group_read) if queue.hits & ~queue.writes else NEVER,
        max(column, memory.next_write) if queue.hits & queue.writes else NEVER,
    )


@seldom
def _refresh_banks(state: State, index: int, scheduler: SchedulerRecord, now: int) -> None:
    memory = state.memories[index]
    while memory.refresh_due <= now:
        scheduler.refresh_end = refresh(state, index, now)
    for number in range(memory.banks):
        state.queues[scheduler.first_queue + number].hits = 0


def issue(state: State, index: int, scheduler: SchedulerRecord, clock: int, last: int) -> tuple[int, int]:
    """Issues the planned command, and any row hits that are sure to follow it by the clock `last`.

    Returns the clock of the last of them, and what they change outside the scheduler.
    """
    memory, number = state.memories[index], scheduler.command_bank
    scheduler.replan = True
    if clock >= memory.refresh_due:  # the next plan starts with the refresh
        return clock, 0
    scheduler.turn = number + 1
    queue, count = state.queues[scheduler.first_queue + number], 1
    # In a stream the oldest access is a hit, and no hit goes the other way. It is then the only one that can be meant.
    is_stream = (queue.hits & 1 != 0) & (queue.hits & (~queue.writes if queue.writes & 1 else queue.writes) == 0)
    is_alone = is_stream & (queue.count == scheduler.commands)
    if not is_stream:
        row_command, read, write = _first_clocks(state, memory, scheduler, number)
        if row_command <= clock:
            _change_row(state, index, scheduler, number, clock)
            return clock, 0
        ready = queue.hits & ((~queue.writes if read <= clock else 0) | (queue.writes if write <= clock else 0))
        position = 0
        while (ready >> position) & 1 == 0:
            position += 1
        bring_to_front(state, scheduler, queue, position)
    entry = entry_at(state, scheduler, queue, 0)
    flight = flight_of(state, scheduler, entry)
    if is_alone and scheduler.reads + scheduler.draining == 0:
        count = _hits_in_a_row(state, memory, scheduler, queue, min(queue.count, flight.left), last - clock)
    writing = flight.writing != 0
    _charge_gap(state, memory, scheduler, number, writing, clock)
    memory.lost_bank_group += (count - 1) * (memory.tCCD_L - memory.burst)
    move_data(state, index, access_of(state, scheduler, entry), count, writing, clock, memory.tCCD_L)
    clock += (count - 1) * memory.tCCD_L
    constrain(state, memory, number, writing, clock)
    remove_commands(state, scheduler, queue, count)
    if is_alone & (queue.hits & 1 != 0):  # the same bank goes on
        scheduler.command_clock, scheduler.replan = min(clock + memory.tCCD_L, memory.refresh_due), False
    queue.served += count
    flight.left -= count
    return clock, 0 if flight.left else land(state, memory, scheduler, flight.dma)


def _hits_in_a_row(
    state: State, memory: MemoryRecord, scheduler: SchedulerRecord, queue: BankQueueRecord, most: int, clocks: int
) -> int:
    """How many accesses of one burst go tCCD_L apart, within `clocks`, from the only bank that has any.

    No access is about to move, so only a refresh or a newly accepted one could come between them.
    """
    until = min(memory.refresh_due - 1, scheduler.accept_clock if can_accept(scheduler) else NEVER)
    clocks = min(clocks, until - scheduler.command_clock)
    if scheduler.writes == scheduler.queue_size:  # a drain is about to start
        return 1
    first, count = entry_at(state, scheduler, queue, 0), 1
    while count < most and count * memory.tCCD_L <= clocks and (queue.hits >> count) & 1:
        if entry_at(state, scheduler, queue, count) != first + (count << FLIGHT_BITS):
            break
        count += 1
    return count


@seldom
def _change_row(state: State, index: int, scheduler: SchedulerRecord, number: int, clock: int) -> None:
    """Closes a bank's open row, or else opens that of its oldest access."""
    memory = state.memories[index]
    queue, bank = state.queues[scheduler.first_queue + number], state.banks[memory.first_bank + number]
    queue.hits = queue.served = 0
    is_logged = memory.log_from <= clock < memory.log_to
    if bank.row != NONE:
        bank.row, bank.next_activate = NONE, clock + memory.tRP
        note_closed(memory, 1, clock)
        if is_logged:
            log_row(state, PRECHARGE, index, clock, number, 0, 0, 0)
        return
    oldest = entry_at(state, scheduler, queue, 0)
    row = row_of(memory, access_of(state, scheduler, oldest))
    activate_row(state, memory, number, row, clock)
    state.dmas[flight_of(state, scheduler, oldest).dma].activates += 1
    for position in range(queue.count):
        access = access_of(state, scheduler, entry_at(state, scheduler, queue, position))
        queue.hits |= int(row_of(memory, access) == row) << position
    if is_logged:
        log_row(state, ACTIVATE, index, clock, number, row, 0, 0)


def _charge_gap(
    state: State, memory: MemoryRecord, scheduler: SchedulerRecord, number: int, writing: bool, clock: int
) -> None:
    """Shares the clocks with no data before an access out among their causes, in the order that `dram.serve` does."""
    gapless = memory.data_end - (memory.CWL if writing else memory.CL)
    if clock == gapless:
        return
    group = state.banks[memory.first_bank + (number & (memory.groups - 1))]
    column = charge_waits(memory, gapless, scheduler.asked, scheduler.fed)
    turned = max(column, memory.next_write if writing else max(memory.next_read, group.group_read))
    spaced = max(turned, memory.next_column, group.group_column)
    free = max(spaced, memory.held_until)
    memory.lost_turnaround += turned - column
    memory.lost_bank_group += spaced - turned
    memory.lost_held += free - spaced
    if scheduler.refresh_end > max(scheduler.asked, memory.last_column, memory.held_until):
        memory.lost_refresh += clock - free
    else:
        memory.lost_rows += clock - free
