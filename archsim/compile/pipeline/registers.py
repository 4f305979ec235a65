"""Builds the pipelined logic: registers between the stages, and RAM or registers for each delay in steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from archsim.compile.builder import FLAG, Builder
from archsim.compile.logic.stepped import Accumulator, CountingMemory, Recurrence, Remembering, StepCounter, TakenOver
from archsim.compile.pipeline.bit_uses import bit_uses
from archsim.compile.pipeline.counting import counting_memory
from archsim.compile.pipeline.stages import Staging, data_of
from archsim.hw import cell_ops as c
from archsim.hw.cells import CONTROL, BeatField, Cell, Logic, Write, fan_in_cone
from archsim.hw.ram import LONGEST_SHIFT_REGISTER, plan_ram
from archsim.integers import address_bits
from archsim.platform.devices import Family

PLAIN, CLEARED = c.FlipFlops(), c.FlipFlops(reset=0)


class PipelinedLogic(NamedTuple):
    logic: Logic
    latencies: Sequence[int]  # by write port: clocks from a claim to its write


def _line_memories(build: Builder, staging: Staging, family: Family) -> dict[Cell, tuple[Cell, int]]:
    """For each long delay, its RAM and its lowest bit there. A block's delays that move together share one RAM."""
    groups: dict[tuple[str, int, int, Cell], list[Cell]] = {}
    for cell, stage in staging.stage.items():
        if isinstance(cell.op, Remembering) and cell.op.length > LONGEST_SHIFT_REGISTER:
            groups.setdefault((cell.block, cell.op.length, stage, cell.args[0]), []).append(cell)
    places = {}
    for (block, length, _, _), delays in groups.items():
        bits, offset = sum(cell.bits for cell in delays), 0
        with build.for_block(block):
            build.origin = delays[0].origin
            memory = build.fresh(c.LineMemory(plan_ram(length, bits, family)), (), (0, (1 << bits) - 1))
        for cell in delays:
            places[cell] = (memory, offset)
            offset += cell.bits
    return places


class Pipeline:
    """Copies cells into their stages, and makes the registers that carry each to the stages that use it."""

    def __init__(self, logic: Logic, staging: Staging, family: Family) -> None:
        self._logic, self._staging, self._family = logic, staging, family
        self._build = Builder()
        self._uses, self._memories = bit_uses(logic, staging), _line_memories(self._build, staging, family)
        self._loop_inputs: dict[Cell, Cell] = {}  # for each Recurrence, the register or RAM that takes its value
        self._chains: dict[Cell, list[Cell]] = {}  # a value in its own stage, and in those after it
        self._wired: dict[tuple[Cell, int], Cell] = {}
        self._memory_inputs: dict[Cell, list[Cell]] = {}

    def built(self) -> PipelinedLogic:
        logic, staging = self._logic, self._staging
        for cell in staging.cells:
            if not isinstance(cell.op, c.Rewiring):
                self.place(cell)
        self.close_loops()
        ports = [self.write_port(*each) for each in zip(logic.writes, staging.write_stages, strict=True)]
        pops = tuple(self.at(pop, 0) for pop in logic.pops)
        result = replace(logic, pops=pops, writes=tuple(write for write, _ in ports), slow_loops=staging.slow_loops)
        result = replace(result, starts=logic.starts and self.at(logic.starts, 0))
        return PipelinedLogic(
            replace(result, cells=tuple(fan_in_cone(result.outputs))), [clocks for _, clocks in ports]
        )

    def write_port(self, write: Write, stage: int) -> tuple[Write, int]:
        """With its latency."""
        claim, strobe = self.at(write.claim, 0), self.strobe(write.claim, stage)
        fields = tuple(BeatField(self.at(field.cell, stage), field.offset, field.bits) for field in write.fields)
        return Write(claim, strobe, fields), stage

    def place(self, cell: Cell) -> None:
        self._build.block, self._build.origin = cell.block, cell.origin
        copy = self._copy(cell)
        copy.role = cell.role
        self._chains[cell] = [copy]

    def close_loops(self) -> None:
        for cell in self._staging.cells:
            if isinstance(cell.op, c.FlipFlops):
                value, enable = (self.at(arg, 0) for arg in cell.args)
                self._chains[cell][0].args = (value,) if enable.is_const else (value, enable)
        for memory, inputs in self._memory_inputs.items():
            memory.args = tuple(inputs)
        for cell, first in self._loop_inputs.items():
            self._build.block = cell.block
            self._feed(cell, first)

    def at(self, cell: Cell, stage: int) -> Cell:
        """The cell's value, as it is in that stage."""
        if isinstance(cell.op, c.Rewiring):
            if (cell, stage) not in self._wired:
                self._wired[cell, stage] = self._rewired(cell, cell.op, [self.at(arg, stage) for arg in cell.args])
            return self._wired[cell, stage]
        chain = self._chains[cell]
        if cell in self._staging.steady:  # logic on run-time registers is registered once, to keep it off the data path
            return chain[0] if isinstance(cell.op, c.Wiring) else self._build.make(PLAIN, chain, cell.bounds)
        return self._carried(cell, chain, stage)

    def _carried(self, cell: Cell, chain: list[Cell], stage: int) -> Cell:
        own = self._staging.stage[cell] + cell.op.clocks
        while len(chain) <= stage - own:
            with self._build.for_block(cell.block):
                chain.append(self._registered(chain[-1], cell, own + len(chain)))
        return chain[stage - own]

    def _rewired(self, cell: Cell, op: c.Rewiring, args: list[Cell]) -> Cell:
        with self._build.for_block(cell.block):
            if isinstance(op, c.Concat):
                return self._build.make(op, args, cell.bounds)
            if op.shift == 0 and (args[0].bits, args[0].signed) == (cell.bits, cell.signed):
                return args[0]
            return self._build.slice(args[0], op.shift, cell.bounds)

    def _registered(self, value: Cell, cell: Cell, stage: int, *enable: Cell) -> Cell:
        """The register that carries `cell` into `stage`, where `value` is the cell in the stage before."""
        build, later = self._build, [use for use in self._uses.get(cell, []) if use.stage >= stage]
        low, high = min((use.low for use in later), default=0), max((use.high for use in later), default=0)
        if high <= low:
            return build.const(0)
        if isinstance(value.op, c.Multiplier):  # a hard one takes in only a register that starts at its lowest bit
            low = 0
        bounds = (cell.lo >> low, cell.hi >> low) if high == cell.bits else (0, (1 << (high - low)) - 1)
        return build.shl(build.make(PLAIN, [build.slice(value, low, bounds), *enable], bounds), low)

    def strobe(self, cell: Cell, stage: int) -> Cell:
        """A control signal of stage 0, carried to a later one by registers that a reset clears."""
        return self._delayed(self.at(cell, 0), stage)

    def _delayed(self, strobe: Cell, clocks: int) -> Cell:
        with self._build.for_block(CONTROL):
            for _ in range(clocks):
                strobe = self._build.make(CLEARED, [strobe], FLAG)
                strobe.role = "valid"
        return strobe

    def _copy(self, cell: Cell) -> Cell:
        build, op, stage = self._build, cell.op, self._staging.stage.get(cell, 0)
        if isinstance(op, c.FlipFlops):
            return build.fresh(op, (), cell.bounds)
        if isinstance(op, Recurrence):
            return self._recurrence(cell, op, self.strobe(cell.args[0], stage))
        args = [self.at(arg, stage) for arg in data_of(cell)]
        if not op.moves_with_steps:
            return build.make(op, args, cell.bounds)
        enable = self.strobe(cell.args[0], stage)
        if isinstance(op, StepCounter):
            return self._step_counter(op, enable)
        if isinstance(op, TakenOver):
            with build.for_block(CONTROL):
                copies = build.any(enable, args[1])
            return build.fresh(PLAIN, [args[0], copies], cell.bounds)
        if isinstance(op, Remembering):
            return self._remembering(cell, op, enable, args)
        if isinstance(op, CountingMemory):
            enables = [self.strobe(cell.args[0], stage + later) for later in range(1, op.clocks)]
            return counting_memory(build, plan_ram(op.depth, cell.bits, self._family), enables, args, cell.bounds)
        return build.fresh(op, [enable, *args], cell.bounds)

    def _recurrence(self, cell: Cell, op: Recurrence, enable: Cell) -> Cell:
        """Its storage, with no input yet."""
        build = self._build
        if op.length <= LONGEST_SHIFT_REGISTER:
            last = self._loop_inputs[cell] = build.fresh(PLAIN, (), cell.bounds)
            for _ in range(op.length - 1):
                last = build.fresh(PLAIN, [last, enable], cell.bounds)
            return last
        ram = plan_ram(op.length, cell.bits, self._family)
        read_port = [self._ring_address(op.length, enable)] if op.is_pipelined else []
        memory = c.AddressedMemory(ram) if op.is_pipelined else c.LineMemory(ram)
        return self._loop_inputs.setdefault(cell, build.fresh(memory, read_port, cell.bounds))

    def _feed(self, cell: Cell, storage: Cell) -> None:
        stage = self._staging.fed_at[cell]
        value, enable = self.at(cell.args[1], stage), self.strobe(cell.args[0], stage)
        if isinstance(storage.op, c.AddressedMemory):
            storage.args = (enable, self._ring_address(storage.op.ram.depth, enable), value, *storage.args)
        elif isinstance(storage.op, c.LineMemory):
            storage.args = (enable, self._build.make(c.Slice(0), [value], cell.bounds))
        else:
            storage.args = (value, enable)

    def _ring_address(self, depth: int, enable: Cell) -> Cell:
        build = self._build
        address = build.fresh(CLEARED, (), (0, depth - 1))
        address.role, address.args = (
            "address",
            (build.incremented(address, build.eq(address, build.const(depth - 1))), enable),
        )
        return address

    def _remembering(self, cell: Cell, op: Remembering, enable: Cell, args: list[Cell]) -> Cell:
        build, registers = self._build, []
        if cell in self._memories:
            memory, offset = self._memories[cell]
            earlier = build.slice(memory, offset, cell.bounds)
        else:
            registers = [build.fresh(PLAIN, (), cell.bounds) for _ in range(op.length)]
            earlier = registers[-1]
        value = self._accumulated(cell, op, earlier, *args) if isinstance(op, Accumulator) else args[0]
        if cell in self._memories:
            same_width = (value.bits, value.signed) == (cell.bits, cell.signed)
            stored = value if same_width else build.make(c.Slice(0), [value], cell.bounds)
            self._memory_inputs.setdefault(memory, [enable]).append(stored)
        for register, before in zip(registers, [value, *registers], strict=False):
            register.args = (before, enable)
        return value if isinstance(op, Accumulator) else earlier

    def _step_counter(self, op: StepCounter, enable: Cell) -> Cell:
        build = self._build
        last_row, last_column = divmod(op.steps - 1, op.columns)
        first_row, first_column = divmod(op.first, op.columns)
        x, y = (
            build.fresh(c.FlipFlops(reset), (), (0, most)) if most else build.const(0)
            for most, reset in ((op.columns - 1, first_column), (last_row, first_row))
        )
        ends = build.all(build.eq(x, build.const(last_column)), build.eq(y, build.const(last_row)))
        line_ends = build.any(build.eq(x, build.const(op.columns - 1)), *([ends] if op.steps % op.columns else []))
        for counter, role, restart, when in ((x, "x", line_ends, enable), (y, "y", ends, build.all(enable, line_ends))):
            if not counter.is_const:
                counter.role, counter.args = role, (build.incremented(counter, restart), when)
        return build.concat(y, x, address_bits(op.columns))

    def _accumulated(self, cell: Cell, op: Accumulator, earlier: Cell, value: Cell, first: Cell) -> Cell:
        build = self._build
        if op.kind == "sum":
            return build.make(c.Adder(), [build.mux(first, build.const(0), earlier), value], cell.bounds)
        if op.kind != "keep":
            first = build.any(first, build.lt(value, earlier) if op.kind == "min" else build.lt(earlier, value))
        return build.make(c.Mux(), [first, value, earlier], cell.bounds)
