"""The stepper's outer loop: processes run ahead as far as they can, and memories decide in the order of time."""

from __future__ import annotations

import math

from archsim.timing.kernel.controller import grant
from archsim.timing.kernel.edges import random_wait, scaled
from archsim.timing.kernel.fifos.audit import audit
from archsim.timing.kernel.instructions import in_full
from archsim.timing.kernel.processes.leaps import leap
from archsim.timing.kernel.processes.spans import run_process
from archsim.timing.kernel.records import MASTER, NEVER, NONE
from archsim.timing.kernel.reorder.flights import FED_FIFO, MASTER_DONE
from archsim.timing.kernel.reorder.scheduler import run_scheduler
from archsim.timing.kernel.requests import look_ahead
from archsim.timing.kernel.state import State, seldom

_PROCESS_WORK = 20  # grants that take about as long as a round of the processes
_WORK_A_CALL, _WORK_WHEN_ENDING = 200_000, 2_000


def advance(state: State) -> None:
    """Runs until nothing can move before the memories' horizons and the processes' limits, and then sets `reached`.

    It returns sooner when another master's transfer ends or a user's process has its lines, as SimPy must wake that
    one; when the log is full; and every few hundredths of a second, so that a run can be interrupted.
    """
    control = state.control[0]
    if control.is_over:
        _audit_fifos(state, True)
        return
    control.reached = control.settled = False
    _look_for_requests(state)
    if control.has_gates:
        _look_at_gates(state)
    work = _WORK_WHEN_ENDING if control.ending else _WORK_A_CALL
    while work > 0 and control.logged < control.log_limit:
        index, edge, time, frontier = _next_decision(state, NONE)
        # A port whose request is still unknown might come first, unless its process is already past that time. If no
        # process can move, such a request must follow from a memory's decision, and so comes after the earliest one.
        if index != NONE and (time <= frontier or control.settled):
            work -= 1
            if in_full() and edge == NONE:
                outcome = _schedule(state, index, math.inf if control.settled else frontier)
                if outcome & MASTER_DONE:
                    return
                if outcome & FED_FIFO:
                    control.settled = False
                continue
            dma = grant(state, index, edge)
            if dma.kind != MASTER:
                control.settled = False
            elif dma.done != NONE:
                return
        elif control.settled:
            _audit_fifos(state, True)
            control.reached = True
            return
        else:
            if control.turns_to_leap <= 0:
                leap(state)
            else:
                control.settled = not _run_processes(state, time)
            _look_for_requests(state)
            _audit_fifos(state, False)
            if in_full() and control.has_gates and _look_at_gates(state):
                return
            work = (min(work, _WORK_WHEN_ENDING) if control.ending else work) - _PROCESS_WORK


def _run_processes(state: State, time: float) -> bool:
    """Runs the processes that are behind `time`, or the others if none of those can move. That keeps spans long."""
    for before in (time, math.inf):
        moved = False
        for index in range(len(state.processes)):
            process = state.processes[index]
            awake = process.wake == 0 or state.rings[state.ports[process.blocked].awaits].count >= process.wake
            if awake and process.step < process.limit and process.edge * process.period < before:
                moved |= run_process(state, process)
        if moved:
            return True
    return False


def _look_for_requests(state: State) -> None:
    for index in range(len(state.dmas)):
        dma = state.dmas[index]
        if dma.requested == NEVER and not dma.held_back:
            look_ahead(state, dma)


@seldom
def _look_at_gates(state: State) -> bool:
    """Whether a user's process has the lines that it asked for. Its next request may follow at once."""
    control, has_lines = state.control[0], False
    control.gated_until = math.inf
    for index in range(len(state.processes)):
        process = state.processes[index]
        if process.awaited:
            has_lines |= process.step == process.limit
            soonest = (process.edge + (process.limit - process.step) * process.interval) * process.period
            control.gated_until = min(control.gated_until, soonest)
    return has_lines


def _audit_fifos(state: State, every_one: bool) -> None:
    for index in range(len(state.fifos)):
        fifo = state.fifos[index]
        moves = state.rings[fifo.claimed].count + state.rings[fifo.popped].count
        if every_one or moves >= fifo.moves + fifo.unaudited:
            fifo.moves = moves
            audit(state, fifo)
            state.control[0].ending |= fifo.ends_run & fifo.was_late


def _next_decision(state: State, left_out: int) -> tuple[int, int, float, float]:
    """The memory, edge and time of the earliest decision, and the time up to which every request is known.

    A decision is a grant, or else a clock of a scheduler, for which the edge is NONE. One memory may be `left_out`.
    """
    chosen, chosen_edge, soonest, frontier = NONE, NEVER, math.inf, state.control[0].gated_until
    for index in range(len(state.memories)):
        if left_out != NONE and index == left_out:
            continue
        memory = state.memories[index]
        requested = NEVER
        for number in range(memory.first_dma, memory.first_dma + memory.dmas):
            dma = state.dmas[number]
            requested, frontier = min(requested, dma.requested), min(frontier, dma.known_until)
        edge = max(requested + 1, memory.slot)
        if state.control[0].jitter:
            edge += random_wait(state, memory.turns)
        if in_full() and memory.scheduler != NONE:
            scheduler = state.schedulers[memory.scheduler]
            scheduler.last_clock = scaled(state.crossings[memory.to_bus], min(edge, memory.horizon + 1))
            if scheduler.next_clock <= scheduler.last_clock:
                if scheduler.next_clock * scheduler.period < soonest:
                    chosen, chosen_edge, soonest = index, NONE, scheduler.next_clock * scheduler.period
                continue
        if edge <= memory.horizon and edge * memory.period < soonest:
            chosen, chosen_edge, soonest = index, edge, edge * memory.period
    return chosen, chosen_edge, soonest, frontier


@seldom
def _schedule(state: State, index: int, until: float) -> int:
    """Runs a memory's scheduler for at least a clock, but not past `until`, its next grant or another's decision."""
    _, _, elsewhere, _ = _next_decision(state, index)
    scheduler = state.schedulers[state.memories[index].scheduler]
    last = int(min(min(until, elsewhere) * scheduler.rate, scheduler.last_clock))
    return run_scheduler(state, index, max(last, scheduler.next_clock))
