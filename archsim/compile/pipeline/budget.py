"""How each cell takes part in a pipeline stage's time budget."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from archsim.compile.logic.stepped import (
    Accumulator,
    CountingMemory,
    InTurn,
    OfTurn,
    Recurrence,
    Remembering,
    StepCounter,
    StepDelay,
    TakenOver,
)
from archsim.compile.operators.iterations import Iteration
from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell
from archsim.hw.delays import adder_delay, cell_delay, hard_multipliers, mux_delay, ram_delay
from archsim.hw.ram import LONGEST_SHIFT_REGISTER, plan_ram
from archsim.integers import address_bits, ceil_div
from archsim.platform.devices import Family

_PACKED_LINE_BITS = 32  # lines that share one wide RAM may need a multiplexer that one alone would not
_NEEDS_REGISTER = float("inf")


class CellTiming(NamedTuple):
    """In nanoseconds."""

    input_delay: float = 0.0  # that it adds to its arguments
    flows_through: bool = False  # its value follows its arguments in the same clock
    output_delay: float = 0.0  # before which its value is never ready
    avoids_stage_0: bool = False  # stage 0 has the island's handshake, which is the critical path
    fills_its_stage: bool = False  # so even a write port takes its value from a register


STAGE_TIMINGS: Handlers[Callable[[Cell, Any, Family], CellTiming]] = Handlers("pipelining", c.CellOp)
STAGE_TIMINGS.never_sees(c.TieOff, c.Setting, c.HostPin, c.TakeOverPin, c.Rewiring, c.LineMemory)
handles = STAGE_TIMINGS.handles


@handles(c.Combinational)
def _operator(cell: Cell, op: c.CellOp, family: Family) -> CellTiming:
    return CellTiming(cell_delay(cell, family), flows_through=True)


@handles(c.FlipFlops, c.PortReady, StepCounter)
def _from_a_register(cell: Cell, op: c.CellOp, family: Family) -> CellTiming:
    return CellTiming()


@handles(TakenOver)
def _taken_over(cell: Cell, op: TakenOver, family: Family) -> CellTiming:
    return CellTiming(avoids_stage_0=True)


@handles(c.PortData)
def _port_data(cell: Cell, op: c.PortData, family: Family) -> CellTiming:
    return CellTiming(output_delay=_NEEDS_REGISTER)


@handles(c.Multiplier)
def _multiplier(cell: Cell, op: c.Multiplier, family: Family) -> CellTiming:
    """A hard multiplier sits between registers, which synthesis can then move into it."""
    if family.multiplier:
        has_adders = hard_multipliers(cell, family.multiplier) > 1  # which leave no time for the route to a FIFO's RAM
        return CellTiming(_NEEDS_REGISTER, False, _NEEDS_REGISTER, avoids_stage_0=True, fills_its_stage=has_adders)
    return CellTiming(cell_delay(cell, family), flows_through=True, avoids_stage_0=True)


@handles(c.Rom)
def _rom(cell: Cell, op: c.Rom, family: Family) -> CellTiming:
    if op.ram is None:
        return _operator(cell, op, family)
    return CellTiming(family.delays["lut"], output_delay=ram_delay(op.ram, family))


@handles(c.AddressedMemory)
def _addressed_memory(cell: Cell, op: c.AddressedMemory, family: Family) -> CellTiming:
    return CellTiming(family.delays["lut"], output_delay=ram_delay(op.ram, family), avoids_stage_0=True)


@handles(CountingMemory)
def _counting_memory(cell: Cell, op: CountingMemory, family: Family) -> CellTiming:
    return CellTiming(family.delays["lut"], avoids_stage_0=True)


@handles(c.Declared)
def _declared(cell: Cell, op: c.Declared, family: Family) -> CellTiming:
    return CellTiming(_NEEDS_REGISTER, output_delay=0.0 if op.latency else _NEEDS_REGISTER, avoids_stage_0=True)


@handles(Iteration)
def _iteration(cell: Cell, op: Iteration, family: Family) -> CellTiming:
    return CellTiming(adder_delay(cell.bits + 1, family) + mux_delay(2, family), flows_through=True)


def select_delay(ways: int, family: Family) -> float:
    """Of a tree of four-way multiplexers."""
    return mux_delay(min(ways, 4), family) * ceil_div(address_bits(ways), 2)


@handles(InTurn)
def _in_turn(cell: Cell, op: InTurn, family: Family) -> CellTiming:
    """It takes its arguments from registers, so that no path leads from one turn's logic into another's."""
    return CellTiming(_NEEDS_REGISTER, False, select_delay(len(cell.args) - 1, family), avoids_stage_0=True)


@handles(OfTurn)
def _of_turn(cell: Cell, op: OfTurn, family: Family) -> CellTiming:
    return CellTiming(flows_through=True)


def _read_delay(cell: Cell, op: Remembering | Recurrence, family: Family) -> float:
    widths = (cell.bits, _PACKED_LINE_BITS) if op.length > LONGEST_SHIFT_REGISTER else ()
    return max((ram_delay(plan_ram(op.length, bits, family), family) for bits in widths), default=0.0)


@handles(StepDelay, Recurrence)
def _step_delay(cell: Cell, op: StepDelay | Recurrence, family: Family) -> CellTiming:
    return CellTiming(output_delay=_read_delay(cell, op, family), avoids_stage_0=True)


@handles(Accumulator)
def _accumulator(cell: Cell, op: Accumulator, family: Family) -> CellTiming:
    own = mux_delay(2, family) + (0.0 if op.kind == "keep" else adder_delay(cell.bits, family))
    return CellTiming(own, True, _read_delay(cell, op, family) + own, avoids_stage_0=True)
