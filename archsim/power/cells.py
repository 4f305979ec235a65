"""Turns the toggles at each kind of cell into features."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from archsim.cost.roms import multiplexers_of
from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell
from archsim.integers import address_bits
from archsim.power.features import Activity
from archsim.power.sample import IslandSample


@record
class ToggleRates:
    """An island's sample, scaled to a second."""

    sample: IslandSample
    steps: float
    idle_clocks: float

    @property
    def _scale(self) -> float:
        return self.steps / max(1, self.sample.steps)

    def value(self, *cells: Cell) -> float:
        return self._scale * sum(self.sample.toggles.value.get(cell, 0) for cell in cells)

    def inner(self, cell: Cell) -> float:
        return self._scale * self.sample.toggles.inner[cell]

    def writes(self, cell: Cell) -> float:
        return self._scale * self.sample.toggles.writes[cell]


CELL_ACTIVITY: Handlers[Callable[[Activity, ToggleRates, Cell, Any], None]] = Handlers("power", c.CellOp)
handles = CELL_ACTIVITY.handles


def _variables(cells: Iterable[Cell]) -> list[Cell]:
    return [cell for cell in cells if not cell.is_const]


@handles(c.Wiring, c.Inverter, c.Declared)
def _nothing(activity: Activity, rates: ToggleRates, cell: Cell, op: c.CellOp) -> None:
    """A wire is charged to the inputs that it drives, and the logic on either side takes an inverter in."""


@handles(c.FlipFlops)
def _flip_flops(activity: Activity, rates: ToggleRates, cell: Cell, op: c.FlipFlops) -> None:
    data, *enable = cell.args
    activity.add(register=rates.value(cell))
    if enable:
        activity.add(held_input=rates.value(data), enable=rates.value(*enable) * cell.bits)


@handles(c.Adder, c.Subtractor)
def _adder(activity: Activity, rates: ToggleRates, cell: Cell, op: c.CellOp) -> None:
    if len(_variables(cell.args)) < 2:  # half adders
        activity.add(gate_input=rates.value(*cell.args), gate_output=rates.value(cell) + rates.inner(cell))
    else:
        activity.add(adder_input=rates.value(*cell.args), carry=rates.inner(cell), sum=rates.value(cell))


@handles(c.LessComparator)
def _less(activity: Activity, rates: ToggleRates, cell: Cell, op: c.LessComparator) -> None:
    if len(_variables(cell.args)) < 2:
        activity.add(gate_input=rates.value(*cell.args), gate_output=rates.value(cell))
    else:
        activity.add(compared_input=rates.value(*cell.args), compared_carry=rates.inner(cell))


@handles(c.EqualComparator)
def _equal(activity: Activity, rates: ToggleRates, cell: Cell, op: c.EqualComparator) -> None:
    inputs = "gate_input" if len(_variables(cell.args)) < 2 else "compared_input"
    activity.add(**{inputs: rates.value(*cell.args)}, gate_output=rates.value(cell))


@handles(c.Gate)
def _gate(activity: Activity, rates: ToggleRates, cell: Cell, op: c.Gate) -> None:
    if len(_variables(cell.args)) < 2:  # wires and inverters
        return
    inputs = "compared_input" if isinstance(op, c.XorGate) else "gate_input"
    activity.add(**{inputs: rates.value(*cell.args)}, gate_output=rates.value(cell))


@handles(c.Mux, c.WideMux)
def _mux(activity: Activity, rates: ToggleRates, cell: Cell, op: c.CellOp) -> None:
    select, *options = cell.args
    choices = max(0, len(_variables(options)) - 1)
    if choices:
        activity.add(mux_input=rates.value(*options), mux_output=rates.value(cell) * choices)
        activity.add(select=rates.value(select) * cell.bits * choices / select.bits)
    elif _variables(options):
        activity.add(gate_input=rates.value(*options) + rates.value(select) * cell.bits, gate_output=rates.value(cell))


@handles(c.Multiplier)
def _multiplier(activity: Activity, rates: ToggleRates, cell: Cell, op: c.Multiplier) -> None:
    a, b = cell.args
    activity.add(
        product_input=rates.value(a) * b.bits + rates.value(b) * a.bits,
        partial_sum=rates.inner(cell),
        product=rates.value(cell) * min(a.bits, b.bits),
    )


@handles(c.Rom)
def _rom(activity: Activity, rates: ToggleRates, cell: Cell, op: c.Rom) -> None:
    (address,) = cell.args
    activity.add(rom_branch=rates.value(address) / address.bits * multiplexers_of(cell, op))


@handles(c.LineMemory)
def _line_memory(activity: Activity, rates: ToggleRates, cell: Cell, op: c.LineMemory) -> None:
    enable, *words = cell.args
    moves = rates.writes(cell)
    activity.add(count=moves, enable=rates.value(enable) * address_bits(op.ram.depth))
    activity.add_ram(op.ram, reads=moves, writes=moves, toggles=rates.value(cell, *words))


@handles(c.AddressedMemory)
def _addressed_memory(activity: Activity, rates: ToggleRates, cell: Cell, op: c.AddressedMemory) -> None:
    """The Verilog reads it on every clock."""
    toggles = rates.value(cell, cell.args[2])
    activity.add_ram(
        op.ram, reads=rates.steps, idle_reads=rates.idle_clocks, writes=rates.writes(cell), toggles=toggles
    )
