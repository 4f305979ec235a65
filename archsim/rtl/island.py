"""An island's cells as one Verilog module, with a section for each block."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from archsim.hw.cell_ops import FlipFlops, HostPin, Setting
from archsim.hw.cells import CONTROL, Cell, Write
from archsim.hw.components import Island
from archsim.platform.devices import Family
from archsim.rtl.statements import STATEMENTS
from archsim.rtl.text import Pin, comment, identifier, literal, module, vector
from archsim.rtl.wires import IslandWires, concatenation, host_wire, register_wire


def island_name(island: Island) -> str:
    return f"island_{identifier(island.name)}"


def register_pins(islands: Sequence[Island]) -> dict[str, Pin]:
    cells = (cell for island in islands for cell in island.logic.cells)
    settings = {cell.op: cell.bits for cell in cells if isinstance(cell.op, Setting)}
    return {op.name: Pin("input", register_wire(op), bits) for op, bits in settings.items()}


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
    for port, bits in zip(island.reads, read_bits, strict=True):
        name = identifier(port.fifo)
        pins += [Pin("input", f"{name}_valid"), Pin("output", f"{name}_pop"), Pin("input", f"{name}_out", bits)]
    for port, bits in zip(island.writes, write_bits, strict=True):
        name = identifier(port.fifo)
        pins += [Pin("input", f"{name}_room"), Pin("output", f"{name}_claim"), Pin("output", f"{name}_write")]
        pins.append(Pin("output", f"{name}_in", bits))
    return pins


def island_module(
    island: Island, family: Family, read_bits: Sequence[int], write_bits: Sequence[int]
) -> dict[str, str]:
    """Its file, and one for each black box in it."""
    wires = IslandWires(island, family, read_bits)
    body = [*_declarations(wires), *_sections(wires), "", "// Ports"]
    for port, pop in zip(island.reads, island.logic.pops, strict=True):
        body.append(f"assign {identifier(port.fifo)}_pop = {wires.bits(pop, 0, 1)};")
    for port, write, bits in zip(island.writes, island.logic.writes, write_bits, strict=True):
        name = identifier(port.fifo)
        body.append(f"assign {name}_claim = {wires.bits(write.claim, 0, 1)};")
        body.append(f"assign {name}_write = {wires.bits(write.write, 0, 1)};")
        body.append(f"assign {name}_in = {_beat(wires, write, bits)};")
    heading = (
        f"// Takes {island.columns} x {island.rows} + {island.flush_steps} steps a picture, "
        f"{island.lanes} pixel(s) each"
        + (f", at least {island.initiation_interval} clocks apart" if island.initiation_interval > 1 else "")
        + ".\n"
        "// A step waits for the ports that are due; the pipeline after it never stalls.\n"
        "// A spare low bit keeps an adder on its own carry chain; merged with its neighbours, it would be larger.\n"
    )
    text = heading + module(island_name(island), island_pins(island, read_bits, write_bits), body)
    return {f"{island_name(island)}.v": text, **wires.black_boxes}


def _beat(wires: IslandWires, write: Write, bits: int) -> str:
    parts, filled = [], 0
    for field in sorted(write.fields, key=lambda field: field.offset):
        parts += [literal(0, field.offset - filled)] if field.offset > filled else []
        parts += wires.parts(field.cell, 0, field.bits)
        filled = field.offset + field.bits
    return concatenation([*parts, *([literal(0, bits - filled)] if bits > filled else [])])


def _is_register(cell: Cell) -> bool:
    return isinstance(cell.op, FlipFlops)


def _declarations(wires: IslandWires) -> Iterator[str]:
    groups: dict[tuple[bool, int], list[str]] = {}
    for cell, name in wires.names.items():
        groups.setdefault((_is_register(cell), cell.bits), []).append(name)
    for (is_register, bits), names in sorted(groups.items()):
        text = f"{'reg' if is_register else 'wire'} {vector(bits)}{', '.join(names)};"
        yield textwrap.fill(text, 116, subsequent_indent="    ", break_long_words=False)


def _sections(wires: IslandWires) -> Iterator[str]:
    by_block: dict[str, list[Cell]] = {}
    for cell in wires.names:
        by_block.setdefault(cell.block, []).append(cell)
    for block, cells in by_block.items():
        yield from ("", "// Control" if block == CONTROL else comment(block))
        statements = {cell: STATEMENTS[cell.op](wires, cell, cell.op) for cell in cells}
        yield from (text for cell, text in statements.items() if not _is_register(cell))
        if updates := [f"  {text}" for cell, text in statements.items() if _is_register(cell)]:
            yield from ("always @(posedge clk) begin", *updates, "end")
