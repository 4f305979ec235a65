"""Writes any bits of an island's cell as a Verilog expression."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell
from archsim.hw.components import Island
from archsim.platform.devices import Family
from archsim.rtl.islands.names import wire_names
from archsim.rtl.islands.pins import WANTED, host_wire, register_wire
from archsim.rtl.text import Pin, concatenation, identifier, literal, part_of


class IslandWires:
    """All wires are plain vectors, and every extension is spelt out. Wiring cells get no wires of their own."""

    def __init__(self, island: Island, family: Family, pins: Sequence[Pin]) -> None:
        self.island, self.family = island, family
        self.modules: dict[str, str] = {}  # the files of the modules that the statements instantiate
        self.roms: dict[tuple[c.Rom, int, int], str] = {}  # the module for each table, by the bits of its two ports
        self.names = wire_names(island, [pin.name for pin in pins])
        self._widths = {pin.name: pin.bits for pin in pins} | {name: cell.bits for cell, name in self.names.items()}
        self._reads: dict[str, int] = {}

    @contextmanager
    def noting_reads(self) -> Iterator[dict[str, int]]:
        """Gives the width of each wire that the expressions made meanwhile read."""
        self._reads = {}
        yield self._reads
        self._reads = {}

    def select(self, name: str, low: int, count: int) -> list[str]:
        self._reads[name] = self._widths[name]
        return [part_of(name, self._widths[name], low, count)]

    def bits(self, cell: Cell, low: int, count: int) -> str:
        return concatenation(self.parts(cell, low, count))

    def whole(self, cell: Cell) -> str:
        return self.bits(cell, 0, cell.bits)

    def parts(self, cell: Cell, low: int, count: int) -> list[str]:
        """`count` bits from bit `low` up, as pieces of a concatenation. Bits above the cell's own extend it."""
        if low + count <= cell.bits or cell.is_const:
            return BIT_SELECTS[cell.op](self, cell, cell.op, low, count)
        within = max(0, cell.bits - low)
        more = count - within
        sign = self.bits(cell, cell.bits - 1, 1) if cell.signed else ""
        fill = literal(0, more) if not sign else sign if more == 1 else f"{{{more}{{{sign}}}}}"
        return [*(self.parts(cell, low, within) if within else []), fill]


BIT_SELECTS: Handlers[Callable[[IslandWires, Cell, Any, int, int], list[str]]] = Handlers("Verilog wires", c.CellOp)
handles = BIT_SELECTS.handles


@handles(c.Circuit)
def _own_wire(wires: IslandWires, cell: Cell, op: c.Circuit, low: int, count: int) -> list[str]:
    return wires.select(wires.names[cell], low, count)


@handles(c.TieOff)
def _tie_off(wires: IslandWires, cell: Cell, op: c.TieOff, low: int, count: int) -> list[str]:
    return [literal(cell.lo >> low, count)]


@handles(c.Setting)
def _setting(wires: IslandWires, cell: Cell, op: c.Setting, low: int, count: int) -> list[str]:
    return wires.select(register_wire(op.name), low, count)


@handles(c.HostPin)
def _host_pin(wires: IslandWires, cell: Cell, op: c.HostPin, low: int, count: int) -> list[str]:
    return wires.select(host_wire(op.table, op.signal), low, count)


@handles(c.TakeOverPin)
def _take_over_pin(wires: IslandWires, cell: Cell, op: c.TakeOverPin, low: int, count: int) -> list[str]:
    return wires.select(WANTED if op.signal == "wanted" else "rst", low, count)


@handles(c.PortData)
def _port_data(wires: IslandWires, cell: Cell, op: c.PortData, low: int, count: int) -> list[str]:
    fifo = identifier(wires.island.reads[op.port].fifo)
    return wires.select(f"{fifo}_out", op.offset + low, count)


@handles(c.PortReady)
def _port_ready(wires: IslandWires, cell: Cell, op: c.PortReady, low: int, count: int) -> list[str]:
    reads = wires.island.reads
    fifo = identifier((*reads, *wires.island.writes)[op.port].fifo)
    return wires.select(f"{fifo}_{'valid' if op.port < len(reads) else 'room'}", low, count)


@handles(c.Slice)
def _slice(wires: IslandWires, cell: Cell, op: c.Slice, low: int, count: int) -> list[str]:
    return wires.parts(cell.args[0], low + op.shift, count)


@handles(c.Concat)
def _concat(wires: IslandWires, cell: Cell, op: c.Concat, low: int, count: int) -> list[str]:
    below = max(0, min(count, op.shift - low))
    upper = wires.parts(cell.args[0], low + below - op.shift, count - below) if below < count else []
    return [*(wires.parts(cell.args[1], low, below) if below else []), *upper]
