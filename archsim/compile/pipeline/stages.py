"""Chooses the pipeline stage of each cell, so that the logic meets the clock period with few register bits.

Stage 0 is the clock of the step itself, and holds the control logic. State in the data path is kept from stage 1 on.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from archsim.compile.logic.stepped import Recurrence, StepCounter, StepDelay, TakenOver
from archsim.compile.pipeline.budget import STAGE_TIMINGS, CellTiming
from archsim.compile.pipeline.loops import as_single_cells, loop_timing, one_stage_loops
from archsim.frozen import record
from archsim.hw.cell_ops import FlipFlops, PortData, PortReady, Rewiring
from archsim.hw.cells import Cell, Logic, fan_in_cone
from archsim.platform.devices import Family

_USABLE_SHARE_OF_PERIOD = 0.9
StageOf = dict[Cell, int]  # the stage at which each cell takes its arguments


@record
class Staging:
    cells: Sequence[Cell]  # those that reach a port
    steady: Set[Cell]  # made from constants and run-time registers alone, and so the same in every stage
    stage: Mapping[Cell, int]  # at which each other cell, wiring aside, takes its arguments
    write_stages: Sequence[int]  # by write port
    fed_at: Mapping[Cell, int]  # the stage at which each Recurrence takes its value
    slow_loops: tuple[str, ...]  # the blocks that have a loop which needs more time than one stage has


@record
class _DataPath:
    """The cells that need a stage, with the wiring between them left out."""

    inputs: Mapping[Cell, tuple[Cell, ...]]  # arguments first
    ports: Sequence[Sequence[Cell]]  # the cells that each write port takes, and then each of `pipelined_loops`
    pipelined_loops: Sequence[Cell]  # each Recurrence whose loop may span several stages
    leader_of: Mapping[Cell, Cell]  # for the cells of any other loop: the one that stands for them all in `inputs`
    control: Set[Cell]  # these must stay in stage 0
    timing: Mapping[Cell, CellTiming]
    budget: float  # nanoseconds of logic in one stage


def data_of(cell: Cell) -> tuple[Cell, ...]:
    """Its arguments, without the enable."""
    return cell.args[1:] if cell.op.moves_with_steps else cell.args


def assign_stages(logic: Logic, family: Family, period_ns: float) -> Staging:
    cells = fan_in_cone(logic.outputs)
    path, steady = _data_path(logic, cells, family, stage_budget(family, period_ns))
    early = _soonest(path, {})
    floors = _latest_windows(path, early)
    loop_floors = {cell: floors[cell] for cell in path.pipelined_loops if cell in floors}
    options = [_soonest(path, loop_floors) if loop_floors else early, _soonest(path, floors)]
    for option in options:
        _postpone_counters(path, option)
        _postpone_wide_results(path, option)
    best = min(options, key=lambda option: _register_bits(path, option))
    port_stages, writes = _write_stages(path, best), len(logic.writes)
    if path.leader_of:
        best |= {cell: best[leader] for cell, leader in path.leader_of.items()}
        best = {cell: best[cell] for cell in cells if cell in best}
    fed_at = {cell: stage for cell, stage in best.items() if isinstance(cell.op, Recurrence)}
    fed_at.update(zip(path.pipelined_loops, port_stages[writes:], strict=True))
    for cell, stage in fed_at.items():
        if isinstance(op := cell.op, Recurrence) and stage - best[cell] >= op.length:
            cell.op = Recurrence(op.length, is_pipelined=False)  # the line is too short to hide so many stages
            return assign_stages(logic, family, period_ns)
    slow = (cell.block for cell, leader in path.leader_of.items() if path.timing[leader].output_delay > path.budget)
    return Staging(cells, steady, best, port_stages[:writes], fed_at, tuple(dict.fromkeys(slow)))


class Dependencies(NamedTuple):
    steady: set[Cell]
    sources: dict[Cell, tuple[Cell, ...]]  # the operators and registers behind each value
    inputs: dict[Cell, tuple[Cell, ...]]  # of each cell that needs a stage; arguments first
    control: set[Cell]


def stage_budget(family: Family, period_ns: float) -> float:
    """Nanoseconds of logic in one stage."""
    return period_ns * _USABLE_SHARE_OF_PERIOD - family.delays["register"]


def dependencies_of(logic: Logic, cells: Sequence[Cell]) -> Dependencies:
    steady: set[Cell] = set()
    sources: dict[Cell, tuple[Cell, ...]] = {}
    inputs: dict[Cell, tuple[Cell, ...]] = {}
    control = [*logic.pops, *(write.claim for write in logic.writes), *([logic.starts] if logic.starts else [])]
    for cell in cells:
        op = cell.op
        behind: tuple[Cell, ...] = ()
        if isinstance(op, FlipFlops):
            control.append(cell)
        elif not isinstance(op, Recurrence):
            behind = tuple({source: None for arg in data_of(cell) for source in sources[arg]})
        if op.moves_with_steps:
            control.append(cell.args[0])
        if not (behind or op.moves_with_steps or isinstance(op, (FlipFlops, PortData, PortReady))):
            steady.add(cell)
        elif not isinstance(op, Rewiring):
            inputs[cell] = behind
        sources[cell] = (cell,) if cell in inputs else behind
    return Dependencies(steady, sources, inputs, set(fan_in_cone(control)))


def _data_path(logic: Logic, cells: Sequence[Cell], family: Family, budget: float) -> tuple[_DataPath, set[Cell]]:
    steady, sources, inputs, control = dependencies_of(logic, cells)
    ports = [[source for field in write.fields for source in sources[field.cell]] for write in logic.writes]
    timing = {cell: STAGE_TIMINGS[cell.op](cell, cell.op, family) for cell in inputs}

    feeds = {cell: sources[cell.args[1]] for cell in inputs if isinstance(cell.op, Recurrence)}
    pipelined = [cell for cell in feeds if cell.op.clocks]
    ports += [[cell, *feeds.pop(cell)] for cell in pipelined]
    loops = one_stage_loops(inputs, feeds) if feeds else {}
    leader_of = {cell: leader for leader, members in loops.items() for cell in members}
    if loops:
        timing |= {leader: loop_timing(members, inputs, family) for leader, members in loops.items()}
        inputs = as_single_cells(inputs, feeds, leader_of)
        ports = [[leader_of.get(cell, cell) for cell in port] for port in ports]
    return _DataPath(inputs, ports, pipelined, leader_of, control, timing, budget), steady


def _write_stages(path: _DataPath, stages: StageOf) -> list[int]:
    def can_write_at(cell: Cell) -> int:
        return stages[cell] + cell.op.clocks + path.timing[cell].fills_its_stage

    return [max([1, *map(can_write_at, port)]) for port in path.ports]


def _port_uses(path: _DataPath, stages: StageOf) -> list[tuple[Cell, int]]:
    return [(cell, stage) for port, stage in zip(path.ports, _write_stages(path, stages), strict=True) for cell in port]


def _soonest(path: _DataPath, floors: Mapping[Cell, int]) -> StageOf:
    stages: StageOf = {}
    ready: dict[Cell, tuple[int, float]] = {}  # a stage, and the time within it
    for cell, inputs in path.inputs.items():
        delay, flows_through, output_delay, avoids_stage_0, _ = path.timing[cell]
        stage, time = max([(floors.get(cell, 0), 0.0), *(ready[arg] for arg in inputs)])
        too_late = time > 0 and delay > 0 and time + delay > path.budget
        if cell not in path.control and (too_late or (stage == 0 and avoids_stage_0)):
            stage, time = stage + 1, 0.0
        stages[cell] = stage
        ready[cell] = (stage + cell.op.clocks, max(output_delay, time + delay) if flows_through else output_delay)
    return stages


def _latest_windows(path: _DataPath, early: StageOf) -> StageOf:
    """The last stage at which each window can start. One value waiting before it is cheaper than its taps after it."""
    needed: dict[Cell, tuple[int, float]] = {}  # a stage, and minus the time of the logic that follows in it
    for cell, stage in _port_uses(path, early):
        needed[cell] = min(needed.get(cell, (stage, 0.0)), (stage, 0.0))
    floors = {}
    for cell, inputs in reversed(list(path.inputs.items())):
        if cell in needed:
            delay, flows_through, output_delay, *_ = path.timing[cell]
            stage, time = needed[cell]
            if time < 0 and max(output_delay, delay if flows_through else 0.0) - time > path.budget:
                stage, time = stage - 1, 0.0
            need = (stage - cell.op.clocks, (time if flows_through else 0.0) - delay)
            for arg in inputs:
                needed[arg] = min(needed.get(arg, need), need)
            if isinstance(cell.op, StepDelay) and not any(isinstance(arg.op, StepDelay) for arg in inputs):
                floors[cell] = stage
            elif cell in path.pipelined_loops:
                floors[cell] = stage - cell.op.clocks
    return floors


def _uses(path: _DataPath, stages: StageOf) -> tuple[StageOf, StageOf]:
    """For each value, the first stage at which a port takes it, and the last at which anything does."""
    first: StageOf = {}
    last = {cell: stage + cell.op.clocks for cell, stage in stages.items()}
    for cell, stage in _port_uses(path, stages):
        first[cell], last[cell] = min(first.get(cell, stage), stage), max(last[cell], stage)
    for cell, inputs in path.inputs.items():
        for arg in inputs:
            last[arg] = max(last[arg], stages[cell])
    return first, last


def _postpone_counters(path: _DataPath, stages: StageOf) -> None:
    """Moves each step counter and each copy of a register, with all that is made from it alone, to its first use."""
    counter_of: dict[Cell, Cell] = {}
    uses = _port_uses(path, stages)
    for cell, inputs in path.inputs.items():
        if isinstance(cell.op, StepCounter | TakenOver):
            counter_of[cell] = cell
        elif inputs and (counter := counter_of.get(inputs[0])) and all(counter_of.get(a) is counter for a in inputs):
            counter_of[cell] = counter
        else:
            uses += [(arg, stages[cell]) for arg in inputs]
    slack: dict[Cell, int] = {}
    for cell, stage in uses:
        if counter := counter_of.get(cell):
            result_register = 0 if isinstance(cell.op, StepDelay | TakenOver) else 1
            spare = max(0, stage - stages[cell] - cell.op.clocks - result_register)
            slack[counter] = min(spare, slack.get(counter, spare))
    for cell, counter in counter_of.items():
        stages[cell] += slack.get(counter, 0)


def _postpone_wide_results(path: _DataPath, stages: StageOf) -> None:
    """Moves an operator to just before its first use, if its arguments take fewer register bits than its result."""
    first, last = _uses(path, stages)
    for cell, inputs in reversed(list(path.inputs.items())):
        target = first.get(cell, 0) - 1
        if target > stages[cell] and inputs and cell not in path.control:
            stateless = not (cell.op.moves_with_steps or cell.op.clocks)
            kept_longer = sum(arg.bits * max(0, target - last[arg]) for arg in inputs)
            if stateless and kept_longer < cell.bits * (target - stages[cell]):
                stages[cell] = target
        for arg in inputs:
            first[arg], last[arg] = min(first.get(arg, stages[cell]), stages[cell]), max(last[arg], stages[cell])


def _register_bits(path: _DataPath, stages: StageOf) -> int:
    _, last = _uses(path, stages)
    return sum(cell.bits * (last[cell] - stage - cell.op.clocks) for cell, stage in stages.items())
