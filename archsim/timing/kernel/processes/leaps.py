"""Moves processes on together where a shallow FIFO would make them take turns every few steps.

Each one *promises* that its newest runs will go on as they are, and plans its next piece on the others' promises. A
promise that its own piece does not keep is withdrawn, along with the steps that rested on it. What is left is exact:
every step waits only for earlier ones, and each of those is as promised.
"""

from __future__ import annotations

from archsim.timing.kernel.fifos.runs import formula_of, newest_run
from archsim.timing.kernel.processes.pieces import entries_of, piece_of, plan_piece, take_piece
from archsim.timing.kernel.processes.ports import first_unknown, rank
from archsim.timing.kernel.records import LEAP, ProcessRecord
from archsim.timing.kernel.state import State, seldom

_WORTH_A_LEAP = 64  # steps
_LONGEST_PAUSE = 256  # turns


@seldom
def leap(state: State) -> None:
    """Takes one leap of all the processes on shallow FIFOs. After leaps that gain little, the next is put off."""
    processes, control = state.processes, state.control[0]
    for index in range(len(processes)):
        process = processes[index]
        stop = min(process.step + LEAP, process.limit, process.part_start + process.part, process.next_miss)
        process.reach = stop if process.leaps else process.step
        _promise(state, process, False)
    for index in range(len(processes)):
        process = processes[index]
        if process.leaps:
            process.reach = _decided(state, process)
            if process.reach > process.step:
                plan_piece(state, process, process.reach)
            _promise(state, process, True)
    while _withdraw(state):
        pass
    steps = 0
    for index in range(len(processes)):
        process = processes[index]
        if process.reach > process.step:
            steps, process.wake = steps + process.reach - process.step, 0
            take_piece(state, process)
    control.poor_leaps = control.poor_leaps + 1 if steps < _WORTH_A_LEAP else 0
    control.turns_to_leap = min(control.poor_leaps * control.poor_leaps, _LONGEST_PAUSE) // 2 + 1


def _promise(state: State, process: ProcessRecord, planned: bool) -> None:
    """Stretches the process's newest runs in shallow FIFOs to its `reach`: all, or those that its piece continues."""
    for index in range(process.first_port, process.first_port + process.ports if process.leaps else 0):
        port = state.ports[index]
        moves = state.rings[port.moves]
        run = newest_run(state, moves)
        if port.shallow and port.first > 0 and run.has_formula:
            run.stop = moves.count
            if not planned or formula_of(run) == entries_of(
                state, port, moves, port.places, port.first, piece_of(process)
            ):
                run.stop += rank(state, port, port.ranks, process.reach) - port.first


def _decided(state: State, process: ProcessRecord) -> int:
    """How much of its `reach` rests on entries that are recorded or promised."""
    stop = process.reach
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        stop = min(stop, first_unknown(state, port, newest_run(state, state.rings[port.awaits]).stop))
    return int(stop)


def _withdraw(state: State) -> bool:
    """Returns whether it shortened any piece."""
    shortened = False
    for index in range(len(state.processes)):
        process = state.processes[index]
        stop = _decided(state, process) if process.reach > process.step else process.reach
        if stop < process.reach:
            process.reach, shortened = stop, True
            _promise(state, process, True)
    return shortened
