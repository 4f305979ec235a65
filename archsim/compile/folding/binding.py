"""Chooses which multipliers, ROMs and iterations of dividers run on one circuit."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from archsim.compile.folding.operations import Operation, SharedUnit
from archsim.compile.folding.prices import price, prices_of
from archsim.compile.operators.iterations import Iteration
from archsim.compile.pipeline.budget import STAGE_TIMINGS, CellTiming, select_delay
from archsim.hw.cell_ops import Multiplier, Rom, Setting
from archsim.hw.cells import Cell, range_of_all
from archsim.platform.devices import Family

_UNITS_TRIED = 8  # the newest, which are nearest in size; trying all would take long on a design of many small ROMs


def operands_of(cell: Cell) -> Sequence[Cell]:
    """A product's wider operand comes first, so that a shared multiplier has one narrow side."""
    return sorted(cell.args, key=lambda arg: -arg.bits) if isinstance(cell.op, Multiplier) else cell.args


def _circuit(operations: Sequence[Operation]) -> Cell:
    """A stand-in for the cell that can do all of them."""
    cells = [each.cells[0] for each in operations]
    args = (
        Cell(0, Setting(""), (), *range_of_all(options), "") for options in zip(*map(operands_of, cells), strict=True)
    )
    return Cell(0, cells[0].op, tuple(args), *range_of_all(cells), "")


def bind(operations: Sequence[Operation], interval: int, family: Family, budget: float) -> None:
    """Each operation joins the unit where it saves most, if any. The largest go first, so that they share."""
    kinds: dict[Hashable, list[Operation]] = {}
    for each in operations:
        if each.cells and not each.is_pinned and isinstance(op := each.cells[0].op, Multiplier | Rom | Iteration):
            kinds.setdefault(op, []).append(each)
    for kind, alike in kinds.items():
        if isinstance(kind, Iteration):  # those of one divider stay together, and follow each other on one unit
            alike.sort(key=lambda each: each.cells[0].id)
        else:
            alike.sort(key=lambda each: (-price(each.cells[0], family), -each.cells[0].bits))
        units: list[SharedUnit] = []
        for each in alike:
            newest = units[-_UNITS_TRIED:]
            with_room = (unit for unit in newest if sum(o.turns for o in unit.operations) + each.turns <= interval)
            savings = {unit: _saving(unit, each, family) for unit in with_room}
            if savings and savings[best := max(savings, key=savings.__getitem__)] > 0:
                best.operations.append(each)
            else:
                units.append(SharedUnit([each]))
        for unit in units:
            if len(unit.operations) > 1:
                _set_timing(unit, family, budget)


def _saving(unit: SharedUnit, new: Operation, family: Family) -> float:
    cell, prices, members = new.cells[0], prices_of(family), unit.operations
    widening = price(_circuit([*members, new]), family) - price(_circuit(members), family)
    # An operand needs no way into the multiplexer if the unit has it already, or has just worked it out.
    known = {arg for each in members for arg in each.cells[0].args}
    follows_on = isinstance(cell.op, Iteration) and any(value.source in members for value in new.operands)
    operands = cell.args[1:] if follows_on else cell.args
    muxed = sum(arg.bits for arg in set(operands) - known)
    waiting = 1 if follows_on else muxed  # bits that may wait in a register for the unit to be free
    return price(cell, family) - widening - muxed * prices.mux - waiting * prices.flip_flop


def _set_timing(unit: SharedUnit, family: Family, budget: float) -> None:
    """A unit's result always goes to a register, so that no path leads from one unit through another."""
    circuit = _circuit(unit.operations)
    inner, select = STAGE_TIMINGS[circuit.op](circuit, circuit.op, family), select_delay(len(unit.operations), family)
    unit.registers_operands = select + inner.input_delay > budget and not circuit.op.clocks
    for each in unit.operations:
        each.unit, each.clocks = unit, unit.registers_operands + circuit.op.clocks + 1
        each.timing = CellTiming(select + (0.0 if unit.registers_operands else inner.input_delay))


def unbind(operation: Operation, family: Family) -> None:
    """Gives it a circuit of its own again."""
    if operation.unit:
        operation.unit.operations.remove(operation)
        (cell,) = operation.cells
        operation.unit, operation.clocks = None, cell.op.clocks
        operation.timing = STAGE_TIMINGS[cell.op](cell, cell.op, family)
