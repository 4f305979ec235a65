"""The datasheet's rules for DRAM commands, and `serve`, which keeps the order of arrival and has no look-ahead.

Times are clocks of the DRAM. An access is one READ or WRITE. An ideal memory has an access, of one byte, a clock.
"""

from __future__ import annotations

from archsim.timing.kernel.edges import log_row
from archsim.timing.kernel.records import ACTIVATE, HOLD, NONE, PRECHARGE, READ, REFRESH, WRITE, MemoryRecord
from archsim.timing.kernel.state import State, seldom

_BUS_TURN = 2  # idle clocks from read data to write data


def serve(state: State, index: int, access: int, count: int, writing: bool, arrival: int, data: int) -> None:
    """Carries out a burst's accesses. None goes before `arrival`, and no WRITE before `data`."""
    memory = state.memories[index]
    if memory.ideal:
        start = charge_waits(memory, memory.data_end, arrival, data)
        move_data(state, index, access, count, writing, start, 1)
        return
    ways, warm = memory.ways, 0
    while count:
        due, number = memory.refresh_due, bank_of(memory, access)
        start = _first_clock(state, index, number, access, writing, arrival, data)
        page_left = min(count, (((access >> memory.page_shift) + 1) << memory.page_shift) - access)
        # Once each bank of the page has had an access since the last refresh, the rest follow at a steady rate.
        run, warm = 1, warm + 1 if due == memory.refresh_due else 1
        if warm >= ways and memory.can_stream:
            run, warm = page_left, 0
            if start + (run - 1) * memory.gap >= memory.refresh_due:
                run = (memory.refresh_due - 1 - start) // memory.gap + 1
            memory.lost_bank_group += (run - 1) * (memory.gap - memory.burst)
        elif page_left == 1:
            warm = 0
        if ways == 1:
            constrain(state, memory, number, writing, start + (run - 1) * memory.gap)
        else:
            for k in range(max(0, run - ways), run):
                constrain(state, memory, bank_of(memory, access + k), writing, start + k * memory.gap)
        move_data(state, index, access, run, writing, start, memory.gap)
        access, count = access + run, count - run


def hold(state: State, index: int, arrival: int, clocks: int) -> int:
    """Gives another master the bus to itself. Returns the clock on which it lets go."""
    memory = state.memories[index]
    start = max(arrival, memory.data_end, memory.held_until)
    memory.held_until = start + clocks
    memory.lost_idle += start - memory.data_end
    memory.lost_held += clocks
    memory.data_end = memory.held_until
    if memory.log_from <= memory.held_until and start < memory.log_to:
        log_row(state, HOLD, index, start, clocks, 0, 0, 0)
    return int(memory.held_until)


def accesses_of(memory: MemoryRecord, address: int, size: int) -> tuple[int, int]:
    """The first access that these bytes touch, and how many."""
    first = address >> memory.access_shift
    return first, ((address + size - 1) >> memory.access_shift) - first + 1


def row_of(memory: MemoryRecord, access: int) -> int:
    return int((access >> memory.row_shift) & memory.row_mask)


def bank_of(memory: MemoryRecord, access: int) -> int:
    way = access & (memory.ways - 1)
    return int(((access >> memory.bank_shift << memory.way_shift) | way) & (memory.banks - 1))


def charge_waits(memory: MemoryRecord, clock: int, arrival: int, data: int) -> int:
    """Puts `clock` off until the request and its write data are there, and counts the clocks lost to each."""
    memory.lost_idle += max(0, arrival - clock)
    clock = max(clock, arrival)
    memory.lost_port += max(0, data - clock)
    return max(clock, data)


def _first_clock(state: State, index: int, number: int, access: int, writing: bool, arrival: int, data: int) -> int:
    """The clock of an access to the bank `number`, after any refresh, PRECHARGE and ACTIVATE that must come first."""
    memory = state.memories[index]
    row = row_of(memory, access)
    bank = state.banks[memory.first_bank + number]
    group = state.banks[memory.first_bank + (number & (memory.groups - 1))]
    # From the clock that would leave no gap in the data, each further wait is charged to its cause.
    column = charge_waits(memory, memory.data_end - (memory.CWL if writing else memory.CL), arrival, data)
    turned = max(column, memory.next_write if writing else max(memory.next_read, group.group_read))
    spaced = max(turned, memory.next_column, group.group_column)
    memory.lost_turnaround += turned - column
    memory.lost_bank_group += spaced - turned
    free = max(arrival, memory.last_column + 1, memory.held_until)
    spaced_or_held = max(spaced, free)
    memory.lost_held += spaced_or_held - spaced
    if bank.row == row and bank.next_column <= spaced_or_held < memory.refresh_due:
        return int(spaced_or_held)
    return _open_row(state, index, number, row, spaced_or_held, free)


def _open_row(state: State, index: int, number: int, row: int, column: int, free: int) -> int:
    """Puts an access off from `column` until its row is ready. Other commands may go from `free` on."""
    memory = state.memories[index]
    bank = state.banks[memory.first_bank + number]
    group = state.banks[memory.first_bank + (number & (memory.groups - 1))]
    refreshed = 0
    while True:
        precharge = max(free, bank.next_precharge)
        activate = free if bank.row == NONE else precharge + memory.tRP
        oldest = state.pool[memory.activations + (memory.activates & 3)]
        activate = max(activate, bank.next_activate, memory.next_activate, group.group_activate, oldest)
        ready = max(column, bank.next_column if bank.row == row else activate + memory.tRCD)
        if ready < memory.refresh_due:
            break
        refreshed = refresh(state, index, column)
    lost_to_refresh = ready - column if refreshed > free else 0
    memory.lost_refresh += lost_to_refresh
    memory.lost_rows += ready - column - lost_to_refresh
    if bank.row != row:
        if memory.log_from <= ready < memory.log_to:
            if bank.row != NONE:
                log_row(state, PRECHARGE, index, precharge, number, 0, 0, 0)
            log_row(state, ACTIVATE, index, activate, number, row, 0, 0)
        if bank.row != NONE:
            note_closed(memory, 1, precharge)
        activate_row(state, memory, number, row, activate)
    return int(ready)


def activate_row(state: State, memory: MemoryRecord, number: int, row: int, clock: int) -> None:
    """Opens a row, and notes how long its ACTIVATE at `clock` holds off the commands after it."""
    bank = state.banks[memory.first_bank + number]
    group = state.banks[memory.first_bank + (number & (memory.groups - 1))]
    bank.row, bank.next_column, bank.next_precharge = row, clock + memory.tRCD, clock + memory.tRAS
    memory.next_activate, group.group_activate = clock + memory.tRRD_S, clock + memory.tRRD_L
    state.pool[memory.activations + (memory.activates & 3)] = clock + memory.tFAW
    memory.activates += 1
    if memory.open_banks == 0:
        memory.opened_at = clock
    memory.open_banks += 1


def note_closed(memory: MemoryRecord, banks: int, clock: int) -> None:
    """A DRAM draws less current while all its banks are closed."""
    memory.open_banks -= banks
    if memory.open_banks == 0:
        memory.open_clocks += clock - memory.opened_at


@seldom
def refresh(state: State, index: int, now: int) -> int:
    """Closes every bank and refreshes, as often as was due by `now`. Returns when rows can be opened again."""
    memory = state.memories[index]
    banks = state.banks[memory.first_bank : memory.first_bank + memory.banks]
    close, start, any_open = max(memory.refresh_due, memory.last_column + 1), 0, False
    for number in range(len(banks)):
        start = max(start, banks[number].next_activate)
        if banks[number].row != NONE:
            close, any_open = max(close, banks[number].next_precharge), True
    start = max(start, close + memory.tRP if any_open else close)
    count = max(1, (now - start) // memory.tREFI) if start == memory.refresh_due else 1
    end = start + (count - 1) * memory.tREFI + memory.tRFC
    if memory.log_from <= end and close < memory.log_to:
        log_row(state, REFRESH, index, close if any_open else NONE, start, count, 0, 0)
    if any_open:
        note_closed(memory, memory.open_banks, close)
    for number in range(len(banks)):
        banks[number].row, banks[number].next_activate = NONE, end
    memory.refresh_due += count * memory.tREFI
    return int(end)


def constrain(state: State, memory: MemoryRecord, number: int, writing: bool, clock: int) -> None:
    """Notes how long a READ or WRITE at `clock` holds off the commands after it."""
    bank = state.banks[memory.first_bank + number]
    group = state.banks[memory.first_bank + (number & (memory.groups - 1))]
    memory.next_column, group.group_column = clock + memory.tCCD_S, clock + memory.tCCD_L
    if writing:
        end = clock + memory.CWL + memory.burst
        memory.next_read, group.group_read = end + memory.tWTR_S, end + memory.tWTR_L
        bank.next_precharge = max(bank.next_precharge, end + memory.tWR)
    else:
        memory.next_write = clock + memory.CL + memory.burst + _BUS_TURN - memory.CWL
        bank.next_precharge = max(bank.next_precharge, clock + memory.tRTP)


def move_data(state: State, index: int, access: int, count: int, writing: bool, start: int, apart: int) -> None:
    memory = state.memories[index]
    memory.last_column = start + (count - 1) * apart
    memory.data_end = memory.last_column + (memory.CWL if writing else memory.CL) + memory.burst
    memory.busy += count * memory.burst
    memory.accesses += count
    memory.writes += count if writing else 0
    if memory.log_from <= memory.data_end and start < memory.log_to:
        log_row(state, WRITE if writing else READ, index, start, access, count, apart, 0)
