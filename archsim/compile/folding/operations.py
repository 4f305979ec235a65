"""An island as the modulo schedule sees it: operations, and the values that wait in registers between them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import NamedTuple

from archsim.compile.folding.prices import Prices
from archsim.compile.logic.stepped import Recurrence, Remembering, StepDelay
from archsim.compile.pipeline.bit_uses import behind_wiring, read_by
from archsim.compile.pipeline.budget import STAGE_TIMINGS, CellTiming
from archsim.compile.pipeline.stages import Dependencies, dependencies_of
from archsim.hw.cell_ops import FlipFlops
from archsim.hw.cells import Cell, Logic, fan_in_cone
from archsim.hw.ram import LONGEST_SHIFT_REGISTER
from archsim.platform.devices import Family
from archsim.reachability import connected_groups


@dataclass(eq=False)
class SharedUnit:
    """One circuit, on which these operations run on different clocks."""

    operations: list[Operation]
    registers_operands: bool = False  # its multiplexers have a stage of their own


@dataclass(eq=False)
class Operation:
    """One cell; or delays that move together; or, with no cell, what a write port or a Recurrence takes."""

    cells: list[Cell]
    timing: CellTiming
    clocks: int = 0  # stages inside it
    turns: int = 1  # clocks in a row on which it works, for twins
    earliest: int = 1
    is_pinned: bool = False
    unit: SharedUnit | None = None
    budget: float = math.inf  # nanoseconds in its stage
    operands: list[StagedValue] = field(default_factory=list)
    results: list[StagedValue] = field(default_factory=list)
    stage: int = 0


class Use(NamedTuple):
    by: Operation
    delay: int  # stages after that operation's own
    bits: int  # a mask


class ValueRegister(NamedTuple):
    """It has a value from the stage after `loaded`, through `last`."""

    loaded: int
    last: int
    bits: int
    has_enable: bool
    is_a_tap: bool = False  # it is there anyway, as a window's delay of one step


@dataclass(eq=False)
class StagedValue:
    cell: Cell
    source: Operation
    uses: list[Use] = field(default_factory=list)
    tap: StagedValue | None = None  # the same value, one step later

    @property
    def ready(self) -> int:
        return self.source.stage + self.source.clocks

    def registers(self, interval: int, prices: Prices, is_aligned: bool) -> Iterator[ValueRegister]:
        """A register with an enable keeps a value until the next step's comes, which is `interval` clocks or more.

        A value of twins changes on every clock. Where steps wait for a common phase, stage 1 alone is sure to be
        within the interval of stage 0.
        """
        reads = [(use.by.stage + use.delay, use.bits) for use in self.uses if use.bits]
        stage, last_read = self.ready, max((stage for stage, _ in reads), default=0)
        tapped = self.tap.source.stage if self.tap else -1
        while stage < last_read:
            bits = 0
            for read, mask in reads:
                bits |= mask * (read > stage)
            last = min(stage + interval, last_read, tapped if tapped > stage else last_read)
            plain_costs_less = (last - stage) * prices.flip_flop <= prices.held
            if stage == 0 and is_aligned:
                register = ValueRegister(0, 1, bits.bit_count(), has_enable=True)
            elif stage == tapped:
                register = ValueRegister(stage, last, 0, has_enable=True, is_a_tap=True)
            elif self.source.turns > 1 or plain_costs_less:
                register = ValueRegister(stage, stage + 1, bits.bit_count(), has_enable=False)
            else:
                register = ValueRegister(stage, last, bits.bit_count(), has_enable=True)
            yield register
            stage = register.last


class ScanLoop(NamedTuple):
    """A Recurrence is read in one stage, and fed at most `span` stages later."""

    read: Operation
    feed: Operation
    span: int


class OperationGraph:
    def __init__(self, logic: Logic, step: Cell, turns: Mapping[Cell, int], interval: int, family: Family) -> None:
        self.cells = fan_in_cone(logic.outputs)
        found = dependencies_of(logic, self.cells)
        self.steady = found.steady
        self.values: dict[Cell, StagedValue] = {}
        operations = [self._of_cells(cells, found, turns, family) for cells in _moving_together(found)]
        for operation in operations:
            for cell in operation.cells:
                if not isinstance(cell.op, FlipFlops | Recurrence):
                    self._connect(operation, read_by(cell, 0), found)
                if cell.op == StepDelay(1) and cell.args[0] is step:
                    self._note_tap(cell)
        self.ports = [self._taking([each.cell for each in write.fields], found) for write in logic.writes]
        self.loops = [
            self._loop(value, cell.op, interval, found)
            for cell, value in self.values.items()
            if isinstance(cell.op, Recurrence)
        ]
        every = (*operations, *self.ports, *(loop.feed for loop in self.loops))
        order = TopologicalSorter({each: [v.source for v in each.operands] for each in every})
        self.operations = list(order.static_order())

    def _of_cells(self, cells: list[Cell], found: Dependencies, turns: Mapping[Cell, int], family: Family) -> Operation:
        first, timings = cells[0], [STAGE_TIMINGS[cell.op](cell, cell.op, family) for cell in cells]
        timing = timings[0]._replace(
            input_delay=max(each.input_delay for each in timings),
            output_delay=max(each.output_delay for each in timings),
        )
        is_pinned = first in found.control or not (first.args or first.op.moves_with_steps)
        operation = Operation(cells, timing, first.op.clocks, turns.get(first, 1), int(not is_pinned), is_pinned)
        operation.results = [self.values.setdefault(cell, StagedValue(cell, operation)) for cell in cells]
        return operation

    def _connect(self, user: Operation, reads: Sequence[tuple[Cell, int]], found: Dependencies) -> None:
        """It also follows the parts of its arguments that it reads no bit of, as they are wired up all the same."""
        masks = {(source, delay): 0 for arg, delay in reads for source in found.sources[arg]}
        for source, use in behind_wiring(reads):
            if source in self.values:
                masks[source, use.stage] |= (1 << use.high) - (1 << use.low)
        for (source, delay), bits in masks.items():
            if (value := self.values[source]).source is not user:
                value.uses.append(Use(user, delay, bits))
                user.operands += [] if value in user.operands else [value]

    def _note_tap(self, delay: Cell) -> None:
        if (value := self.values.get(delay.args[1])) and value.cell.bounds == delay.bounds:
            value.tap = self.values[delay]

    def _taking(self, cells: Iterable[Cell], found: Dependencies) -> Operation:
        operation = Operation([], CellTiming())
        self._connect(operation, [(cell, 0) for cell in cells], found)
        if any(value.source.timing.fills_its_stage for value in operation.operands):
            operation.timing = CellTiming(math.inf)
        return operation

    def _loop(self, value: StagedValue, op: Recurrence, interval: int, found: Dependencies) -> ScanLoop:
        feed = self._taking([value.cell.args[1]], found)
        feed.operands.append(value)
        value.uses.append(Use(feed, 0, 0))
        return ScanLoop(value.source, feed, (op.length if op.is_pipelined else 1) * interval - 1)


def _moving_together(found: Dependencies) -> list[list[Cell]]:
    """Each cell by itself, but for a chain of delays, and for a block's lines that can share one RAM."""
    depth: dict[Cell, int] = {}
    joins: list[Sequence[Cell]] = []
    first_line: dict[object, Cell] = {}
    for cell, inputs in found.inputs.items():
        is_delay = isinstance(cell.op, StepDelay)
        depth[cell] = max((depth[each] for each in inputs), default=0) + (not is_delay)
        if is_delay:
            joins += [(cell, each) for each in inputs if isinstance(each.op, StepDelay) and depth[each] == depth[cell]]
        if isinstance(cell.op, Remembering) and cell.op.length > LONGEST_SHIFT_REGISTER:
            key = (type(cell.op), cell.block, cell.op.length, cell.args[0], depth[cell])
            joins.append((cell, first_line.setdefault(key, cell)))
    groups = connected_groups(found.inputs, joins)
    return list({id(groups[cell]): groups[cell] for cell in found.inputs}.values())
