"""Runs a process, a span at a time, and chooses between pieces and single steps."""

from __future__ import annotations

from archsim.timing.kernel.fifos.runs import seen
from archsim.timing.kernel.instructions import in_full
from archsim.timing.kernel.processes.fills import fill
from archsim.timing.kernel.processes.pieces import plan_piece, take_piece
from archsim.timing.kernel.processes.ports import first_unknown, next_line, step_of
from archsim.timing.kernel.processes.stepwise import take_steps
from archsim.timing.kernel.records import NONE, RASTER, SPAN, PortRecord, ProcessRecord
from archsim.timing.kernel.state import State

_SPANS_A_TURN = 64
_STEPS_A_PIECE = 24  # a piece takes about as long as this many single steps
_MOST_CREDIT = 8 * _STEPS_A_PIECE


def run_process(state: State, process: ProcessRecord) -> bool:
    """Steps until it is blocked, or has had its turn. Returns whether it moved."""
    before, process.wake = process.edge, 0
    for _ in range(_SPANS_A_TURN):
        if process.step == process.limit:
            break
        if in_full() and process.step == process.next_miss and not fill(state, process):
            break
        stop, blocker = _end_of_span(state, process)
        awaited = 0 if blocker == NONE else state.rings[state.ports[blocker].awaits].count
        _take_span(state, process, stop)
        if blocker != NONE and state.rings[state.ports[blocker].awaits].count == awaited:  # it may have fed itself
            # A raster is far ahead of its FIFO's other side, so it holds nobody up by waiting for a long span.
            process.blocked, process.wake = blocker, awaited + (SPAN // 2 if process.kind == RASTER else 1)
            state.control[0].turns_to_leap -= state.ports[blocker].shallow
            break
    return bool(process.edge > before)


def _end_of_span(state: State, process: ProcessRecord) -> tuple[int, int]:
    """The next span stays within one part of the process, and within one line of each port.

    Gives the step at which it ends, and the first port that blocks that step, if that is already clear.
    """
    stop = min(process.step + (1 if process.jitter else SPAN), process.limit, process.part_start + process.part)
    stop, blocker = min(stop, process.next_miss) if in_full() else stop, NONE
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        if port.ready_until < stop:
            unknown = first_unknown(state, port, state.rings[port.awaits].count)
            if unknown < stop:
                stop, blocker = unknown, index if unknown < port.line_start + port.width else NONE
            port.ready_until = _ready_until(state, process, port)
    return stop, blocker


def _ready_until(state: State, process: ProcessRecord, port: PortRecord) -> int:
    """A deep FIFO often has a whole line ready in advance, and then needs no more looking at."""
    if port.first == port.line_entries:
        return next_line(state, port)
    if port.first == 0 and process.kind != RASTER:
        awaited, last = state.rings[port.awaits], state.rings[port.moves].count - port.behind + port.line_entries - 1
        if last < 0 or (last < awaited.count and seen(state, awaited, last) <= process.edge):
            return next_line(state, port)
    return step_of(state, port, port.first)


def _take_span(state: State, process: ProcessRecord, stop: int) -> None:
    """Long pieces earn credit, and short ones use it up."""
    while process.step < stop:
        step = process.step
        if process.credit >= 0 and plan_piece(state, process, stop):
            take_piece(state, process)
            cost = _STEPS_A_PIECE if process.step < stop else 0
            process.credit = min(process.credit + process.step - step - cost, _MOST_CREDIT)
        else:
            take_steps(state, process, stop)
            process.credit = 0
