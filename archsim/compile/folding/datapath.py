"""Builds a folded island: shared units behind multiplexers, and registers that hold a value for several clocks.

Steps come at least an interval apart, at any phase. That is enough if each unit does all its work for a step within
one interval. Otherwise the steps are *aligned*: each waits in stage 0's registers for a free-running counter, so that
all are whole intervals apart. Its result then waits for the rest of the interval, and so its latency is fixed.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from archsim.compile.builder import FLAG
from archsim.compile.folding.binding import operands_of
from archsim.compile.folding.operations import OperationGraph, SharedUnit
from archsim.compile.folding.prices import prices_of
from archsim.compile.logic.stepped import InTurn, OfTurn
from archsim.compile.operators import choices
from archsim.compile.operators.iterations import Iteration, circuit_of
from archsim.compile.pipeline.bit_uses import read_by
from archsim.compile.pipeline.registers import CLEARED, PLAIN, Pipeline
from archsim.compile.pipeline.stages import Staging
from archsim.hw.cell_ops import AddressedMemory
from archsim.hw.cells import CONTROL, Cell, Logic, Write, fan_in_cone, range_of_all
from archsim.integers import address_bits
from archsim.platform.devices import Family


def _staging(graph: OperationGraph, step: Cell, slow_loops: tuple[str, ...]) -> Staging:
    """The handshake comes first, as any register may need it as an enable."""
    cells = list(dict.fromkeys([*fan_in_cone([step]), *graph.cells]))
    stages = {cell: value.source.stage for cell, value in graph.values.items()}
    stages = {cell: stages[cell] for cell in cells if cell in stages}
    fed_at = {loop.read.cells[0]: loop.feed.stage for loop in graph.loops}
    return Staging(cells, graph.steady, stages, [port.stage for port in graph.ports], fed_at, slow_loops)


def _span(unit: SharedUnit) -> int:
    """Clocks from the start of a step's first operation on it to the end of the last."""
    return max(each.stage + each.turns for each in unit.operations) - min(each.stage for each in unit.operations)


class FoldedPipeline(Pipeline):
    def __init__(
        self, logic: Logic, step: Cell, graph: OperationGraph, interval: int, family: Family, slow: tuple[str, ...]
    ) -> None:
        super().__init__(logic, _staging(graph, step, slow), family)
        self._step, self._values, self._interval = step, graph.values, interval
        self._results: dict[SharedUnit, Cell] = {}  # the register after each
        self._launches: dict[Cell, Cell] = {}
        self._is_aligned = any(_span(each.unit) > interval for each in graph.operations if each.unit)

    # Strobes

    @cached_property
    def _is_last_phase(self) -> Cell:
        build = self._build
        phase = build.fresh(CLEARED, (), (0, self._interval - 1))
        is_last = build.eq(phase, build.const(phase.hi))
        phase.role, phase.args = "phase", (build.incremented(phase, is_last),)
        return is_last

    def _launch(self, cell: Cell) -> Cell:
        """A control signal of stage 0, on the clock before its step enters stage 1."""
        if self._is_aligned and cell not in self._launches:
            with self._build.for_block(CONTROL):
                build, waiting = self._build, self._build.fresh(CLEARED, (), FLAG)
                wants = build.any(self.at(cell, 0), waiting)
                waiting.role, waiting.args = "waiting", (build.all(wants, build.invert(self._is_last_phase)),)
                self._launches[cell] = build.all(wants, self._is_last_phase)
        return self._launches.get(cell) or self.at(cell, 0)

    def strobe(self, cell: Cell, stage: int) -> Cell:
        return self._delayed(self._launch(cell), stage) if stage else self.at(cell, 0)

    def write_port(self, write: Write, stage: int) -> tuple[Write, int]:
        port, _ = super().write_port(write, stage)
        if not self._is_aligned:
            return port, stage
        fields, latency = [], stage + self._interval
        for field, given in zip(port.fields, write.fields, strict=True):
            with self._build.for_block(given.cell.block):
                held = self._build.make(PLAIN, [field.cell, self.strobe(self._step, stage)], field.cell.bounds)
            fields.append(replace(field, cell=held))
        return Write(port.claim, self._delayed(port.claim, latency), tuple(fields)), latency

    # Registers

    def _carried(self, cell: Cell, chain: list[Cell], stage: int) -> Cell:
        value = self._values[cell]
        if stage - value.ready >= len(chain) == 1:
            with self._build.for_block(cell.block):
                self._add_registers(cell, chain)
        return chain[stage - value.ready] if stage - value.ready < len(chain) else self._build.const(0)

    def _add_registers(self, cell: Cell, chain: list[Cell]) -> None:
        value = self._values[cell]
        for register in value.registers(self._interval, prices_of(self._family), self._is_aligned):
            if register.is_a_tap and value.tap:
                held = self._tap(value.tap.cell)
            else:
                enable = [self.strobe(self._step, register.loaded)] if register.has_enable else []
                held = self._registered(chain[-1], cell, register.loaded + 1, *enable)
            chain += [held] * (register.last - register.loaded)

    def _tap(self, delay: Cell) -> Cell:
        """The register of a delay of one step. It may be wanted before its own turn to be placed has come."""
        if delay not in self._chains:
            self._chains[delay] = [self._build.fresh(PLAIN, (), delay.bounds)]
            self._chains[delay][0].block = delay.block
        return self._chains[delay][0]

    # Cells

    def place(self, cell: Cell) -> None:
        tapped = self._values.get(cell.args[1]) if len(cell.args) == 2 else None
        if tapped and tapped.tap and tapped.tap.cell is cell:
            stage = self._staging.stage[cell]
            self._tap(cell).args = (self.at(tapped.cell, stage), self.strobe(self._step, stage))
        else:
            super().place(cell)

    def _copy(self, cell: Cell) -> Cell:
        build, op, stage = self._build, cell.op, self._staging.stage.get(cell, 0)
        if cell in self._values and (unit := self._values[cell].source.unit):
            if unit not in self._results:
                with build.for_block(unit.operations[0].cells[0].block):
                    self._results[unit] = build.fresh(
                        PLAIN, (), range_of_all([each.cells[0] for each in unit.operations])
                    )
            return build.slice(self._results[unit], 0, cell.bounds)
        if isinstance(op, OfTurn):
            return self.at(cell.args[0], stage)
        if isinstance(op, InTurn):
            return self._by_stage({turn: self.at(arg, turn) for arg, turn in read_by(cell, stage)})
        if isinstance(op, Iteration):
            return circuit_of(build, op, [self.at(arg, stage) for arg in cell.args], cell.bounds)
        if isinstance(op, AddressedMemory) and cell.args[0] not in self._staging.steady:
            write, *rest = (self.at(arg, stage) for arg in cell.args)  # a register holds it for longer than one clock
            return build.make(op, [build.all(write, self.strobe(self._step, stage)), *rest], cell.bounds)
        return super()._copy(cell)

    def _by_stage(self, options: Mapping[int, Cell]) -> Cell:
        """Each option while a step is in its stage. The multiplexer's select comes from a register."""
        build, ways = self._build, sorted(dict.fromkeys(options.values()), key=lambda cell: cell.bits)
        select = build.const(0)
        with build.for_block(CONTROL):
            for bit in reversed(range(address_bits(len(ways)))):
                stages = [stage for stage, cell in options.items() if ways.index(cell) >> bit & 1]
                is_next = build.any(*(self._delayed(self._launch(self._step), stage - 1) for stage in stages))
                select = build.concat(select, build.make(CLEARED, [is_next], FLAG), 1)
        return choices.select(build, select, ways)

    def close_loops(self) -> None:
        for unit, result in self._results.items():
            self._build.block, self._build.origin = result.block, result.origin
            result.args = (self._unit(unit, result),)
        super().close_loops()

    def _unit(self, unit: SharedUnit, result: Cell) -> Cell:
        build, op = self._build, unit.operations[0].cells[0].op
        operands = {
            each.stage + turn: [self.at(arg, each.stage) for arg in operands_of(each.cells[0])]
            for each in unit.operations
            for turn in range(each.turns)
        }
        args = [self._by_stage(dict(zip(operands, each, strict=True))) for each in zip(*operands.values(), strict=True)]
        if unit.registers_operands:
            args = [build.make(PLAIN, [arg], arg.bounds) for arg in args]
        return (
            circuit_of(build, op, args, result.bounds)
            if isinstance(op, Iteration)
            else build.make(op, args, result.bounds)
        )
