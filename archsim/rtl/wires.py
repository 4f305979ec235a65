"""Names an island's wires, and writes any bits of a cell as a Verilog expression."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import CONTROL, Cell
from archsim.hw.components import Island
from archsim.platform.devices import Family
from archsim.rtl.text import identifier, literal


def register_wire(op: c.Setting) -> str:
    return f"reg_{identifier(op.name)}"


def table_prefix(table: str) -> str:
    return f"table_{identifier(table)}"


def host_wire(table: str, signal: str) -> str:
    return f"{table_prefix(table)}_{signal}"


def concatenation(parts: Sequence[str]) -> str:
    """`parts` has the lowest first."""
    return parts[0] if len(parts) == 1 else "{" + ", ".join(reversed(parts)) + "}"


class IslandWires:
    """All wires are plain vectors, and every extension is spelt out. Wiring cells get no wires of their own."""

    def __init__(self, island: Island, family: Family, read_bits: Sequence[int]) -> None:
        self.island, self.family, self.read_bits = island, family, read_bits
        self.black_boxes: dict[str, str] = {}  # the files of the modules that the statements declare
        self.names: dict[Cell, str] = {}
        counts: Counter[str] = Counter()
        for cell in island.logic.cells:
            if isinstance(cell.op, c.Circuit):
                block = "ctl" if cell.block == CONTROL else identifier(cell.block or "cell")
                stem = f"{block}_{cell.role or cell.op.word}"
                counts[stem] += 1
                self.names[cell] = f"{stem}_{counts[stem]}"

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


def _select(name: str, width: int, low: int, count: int) -> list[str]:
    return [name if count == width else f"{name}[{low}]" if count == 1 else f"{name}[{low + count - 1}:{low}]"]


@handles(c.Circuit)
def _own_wire(wires: IslandWires, cell: Cell, op: c.Circuit, low: int, count: int) -> list[str]:
    return _select(wires.names[cell], cell.bits, low, count)


@handles(c.TieOff)
def _tie_off(wires: IslandWires, cell: Cell, op: c.TieOff, low: int, count: int) -> list[str]:
    return [literal(cell.lo >> low, count)]


@handles(c.Setting)
def _setting(wires: IslandWires, cell: Cell, op: c.Setting, low: int, count: int) -> list[str]:
    return _select(register_wire(op), cell.bits, low, count)


@handles(c.HostPin)
def _host_pin(wires: IslandWires, cell: Cell, op: c.HostPin, low: int, count: int) -> list[str]:
    return _select(host_wire(op.table, op.signal), cell.bits, low, count)


@handles(c.PortData)
def _port_data(wires: IslandWires, cell: Cell, op: c.PortData, low: int, count: int) -> list[str]:
    fifo = identifier(wires.island.reads[op.port].fifo)
    return _select(f"{fifo}_out", wires.read_bits[op.port], op.offset + low, count)


@handles(c.PortReady)
def _port_ready(wires: IslandWires, cell: Cell, op: c.PortReady, low: int, count: int) -> list[str]:
    reads = wires.island.reads
    fifo = identifier((*reads, *wires.island.writes)[op.port].fifo)
    return [f"{fifo}_{'valid' if op.port < len(reads) else 'room'}"]


@handles(c.Slice)
def _slice(wires: IslandWires, cell: Cell, op: c.Slice, low: int, count: int) -> list[str]:
    return wires.parts(cell.args[0], low + op.shift, count)


@handles(c.Concat)
def _concat(wires: IslandWires, cell: Cell, op: c.Concat, low: int, count: int) -> list[str]:
    below = max(0, min(count, op.shift - low))
    upper = wires.parts(cell.args[0], low + below - op.shift, count - below) if below < count else []
    return [*(wires.parts(cell.args[1], low, below) if below else []), *upper]
