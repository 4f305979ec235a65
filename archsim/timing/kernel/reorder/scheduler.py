"""Takes a reordering controller from one clock on which something can happen to the next."""

from __future__ import annotations

from archsim.timing.kernel.records import NEVER, SCHEDULED_CLOCKS
from archsim.timing.kernel.reorder.commands import issue, plan_command
from archsim.timing.kernel.reorder.queues import accept, can_accept, move
from archsim.timing.kernel.state import State, seldom


@seldom
def run_scheduler(state: State, index: int, last: int) -> int:
    """Runs up to the clock `last`, or until something changes outside it. Returns that, as the bits in `flights`."""
    memory = state.memories[index]
    scheduler = state.schedulers[memory.scheduler]
    clock, outcome = scheduler.next_clock, 0
    for _ in range(SCHEDULED_CLOCKS):
        if scheduler.command_clock <= clock:
            clock, outcome = issue(state, index, scheduler, clock, last)
        if scheduler.accept_clock <= clock and can_accept(scheduler):
            outcome |= accept(state, index, scheduler, clock)
        move(state, memory, scheduler)
        if scheduler.replan:
            plan_command(state, index, scheduler, clock + 1)
        if scheduler.may_move:
            clock += 1
        else:
            accept_clock = scheduler.accept_clock if can_accept(scheduler) else NEVER
            clock = max(clock + 1, min(scheduler.command_clock, accept_clock))
        if outcome or clock > last:
            break
    scheduler.next_clock = clock
    return outcome
