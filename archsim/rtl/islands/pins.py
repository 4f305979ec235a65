"""The pins of an island's module."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.hw.cell_ops import HostPin, Setting
from archsim.hw.components import Island
from archsim.rtl.text import Pin, identifier

STARTS, WANTED = "starts_picture", "takes_registers"  # by which it meets a register file


def register_wire(name: str) -> str:
    return f"reg_{identifier(name)}"


def table_prefix(table: str) -> str:
    return f"table_{identifier(table)}"


def host_wire(table: str, signal: str) -> str:
    return f"{table_prefix(table)}_{signal}"


def island_name(island: Island) -> str:
    return f"island_{identifier(island.name)}"


def register_pins(islands: Sequence[Island]) -> dict[str, Pin]:
    cells = (cell for island in islands for cell in island.logic.cells)
    settings = {cell.op: cell.bits for cell in cells if isinstance(cell.op, Setting)}
    return {op.name: Pin("input", register_wire(op.name), bits) for op, bits in settings.items()}


def table_pins(islands: Sequence[Island]) -> dict[str, dict[str, Pin]]:
    """For each table that the host writes, its pins by their signals."""
    pins: dict[str, dict[str, Pin]] = {}
    for cell in (cell for island in islands for cell in island.logic.cells):
        if isinstance(op := cell.op, HostPin):
            pins.setdefault(op.table, {})[op.signal] = Pin("input", host_wire(op.table, op.signal), cell.bits)
    return pins


def host_pins(islands: Sequence[Island]) -> list[Pin]:
    """All that the host drives: registers, and then tables."""
    return [*register_pins(islands).values(), *(pin for pins in table_pins(islands).values() for pin in pins.values())]


def island_pins(island: Island, read_bits: Sequence[int], write_bits: Sequence[int]) -> list[Pin]:
    """A port's pins are named after its FIFO."""
    pins = [Pin("input", "clk"), Pin("input", "rst"), *host_pins([island])]
    pins += [Pin("output", STARTS), Pin("input", WANTED)] if island.logic.starts else []
    for port, bits in zip(island.reads, read_bits, strict=True):
        name = identifier(port.fifo)
        pins += [Pin("input", f"{name}_valid"), Pin("output", f"{name}_pop"), Pin("input", f"{name}_out", bits)]
    for port, bits in zip(island.writes, write_bits, strict=True):
        name = identifier(port.fifo)
        pins += [Pin("input", f"{name}_room"), Pin("output", f"{name}_claim"), Pin("output", f"{name}_write")]
        pins.append(Pin("output", f"{name}_in", bits))
    return pins
