"""An island as Verilog: one module, and in that a module for its control and one for each block."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence

from archsim.hw.cell_ops import FlipFlops
from archsim.hw.cells import CONTROL, Cell
from archsim.hw.components import Island
from archsim.platform.devices import Family
from archsim.rtl.islands.pins import STARTS, island_name, island_pins
from archsim.rtl.islands.statements import STATEMENTS
from archsim.rtl.islands.wires import IslandWires
from archsim.rtl.text import Pin, assembled, comment, identifier, instance, module, vector

_FEWEST_CELLS = 8  # in a module of its own; a smaller block is a section of its island's
_BLOCK_NOTE = (
    "// NAME_dN is NAME N clocks later, and NAME_stepN is NAME N steps earlier in the picture.\n"
    "// A spare low bit keeps an adder on its own carry chain; merged with its neighbours, it would be larger.\n"
)


class _Section:
    """One block's cells as statements, and the wires that those read."""

    def __init__(self, wires: IslandWires, cells: Sequence[Cell]) -> None:
        with wires.noting_reads() as self.reads:
            statements = {cell: STATEMENTS[cell.op](wires, cell, cell.op) for cell in cells}
        self.drives = {wires.names[cell]: cell for cell in cells}
        self.lines = [text for cell, text in statements.items() if not _is_register(cell)]
        if updates := [f"  {text}" for cell, text in statements.items() if _is_register(cell)]:
            self.lines += ["always @(posedge clk) begin", *updates, "end"]


def island_modules(
    island: Island, family: Family, read_bits: Sequence[int], write_bits: Sequence[int]
) -> dict[str, str]:
    """By file: its own, its blocks', and those of its ROMs and black boxes."""
    name, pins = island_name(island), island_pins(island, read_bits, write_bits)
    wires, by_block = IslandWires(island, family, pins), dict[str, list[Cell]]()
    for cell in wires.names:
        by_block.setdefault(cell.block, []).append(cell)
    sections = {block: _Section(wires, cells) for block, cells in by_block.items()}
    with wires.noting_reads() as shared:
        ports = list(_port_lines(wires, write_bits))
    shared |= {wire: bits for each in sections.values() for wire, bits in each.reads.items() if wire not in each.drives}

    files, body, regs, nets = {}, [], dict[str, int](), dict[str, int]()
    for block, section in sections.items():
        title = (
            "// Control: the island's counters, and the strobes of its stages" if block == CONTROL else comment(block)
        )
        part = "control" + "_" * ("control" in sections) if block == CONTROL else identifier(block)
        body += ["", title]
        if len(section.drives) < _FEWEST_CELLS:
            body += section.lines
            for wire, cell in section.drives.items():
                (regs if _is_register(cell) else nets)[wire] = cell.bits
            continue
        kind, own_pins = f"{name}__{part}", _block_pins(section, shared)
        files[f"{kind}.v"] = f"{title}\n{_BLOCK_NOTE}{_block_module(kind, own_pins, section)}"
        body.append(instance(kind, f"{part}_cells", {}, {pin.name: pin.name for pin in own_pins}))
        nets |= {pin.name: pin.bits for pin in own_pins if pin.direction == "output"}
    text = module(
        name, pins, [*_declarations("wire", nets), *_declarations("reg", regs), *body, "", "// Ports", *ports]
    )
    return {f"{name}.v": _heading(island) + text, **files, **wires.modules}


def _heading(island: Island) -> str:
    spacing = f", at least {island.initiation_interval} clocks apart" if island.initiation_interval > 1 else ""
    return (
        f"// Takes {island.columns} x {island.rows} + {island.flush_steps} steps a picture, "
        f"{island.lanes} pixel(s) each{spacing}.\n"
        "// A step waits for the ports that are due; the pipeline after it never stalls.\n"
    )


def _block_pins(section: _Section, shared: Mapping[str, int]) -> list[Pin]:
    taken = {"clk": 1, "rst": 1} | {wire: bits for wire, bits in section.reads.items() if wire not in section.drives}
    given = {wire: cell.bits for wire, cell in section.drives.items() if wire in shared}
    return [
        Pin(side, wire, bits) for side, pins in (("input", taken), ("output", given)) for wire, bits in pins.items()
    ]


def _block_module(name: str, pins: Sequence[Pin], section: _Section) -> str:
    regs = {wire: cell.bits for wire, cell in section.drives.items() if _is_register(cell)}
    nets = {wire: cell.bits for wire, cell in section.drives.items() if wire not in regs}
    pins = [pin._replace(is_reg=pin.name in regs) for pin in pins]
    for pin in pins:
        (regs if pin.is_reg else nets).pop(pin.name, None)
    return module(name, pins, [*_declarations("wire", nets), *_declarations("reg", regs), "", *section.lines])


def _port_lines(wires: IslandWires, write_bits: Sequence[int]) -> Iterator[str]:
    island = wires.island
    for port, pop in zip(island.reads, island.logic.pops, strict=True):
        yield f"assign {identifier(port.fifo)}_pop = {wires.bits(pop, 0, 1)};"
    for port, write, bits in zip(island.writes, island.logic.writes, write_bits, strict=True):
        name = identifier(port.fifo)
        fields = [(field.offset, field.bits, wires.bits(field.cell, 0, field.bits)) for field in write.fields]
        yield f"assign {name}_claim = {wires.bits(write.claim, 0, 1)};"
        yield f"assign {name}_write = {wires.bits(write.write, 0, 1)};"
        yield f"assign {name}_in = {assembled(fields, bits)};"
    if island.logic.starts:
        yield f"assign {STARTS} = {wires.bits(island.logic.starts, 0, 1)};"


def _is_register(cell: Cell) -> bool:
    return isinstance(cell.op, FlipFlops)


def _declarations(kind: str, widths: Mapping[str, int]) -> Iterator[str]:
    for bits in sorted(set(widths.values())):
        text = f"{kind} {vector(bits)}{', '.join(name for name, own in widths.items() if own == bits)};"
        yield textwrap.fill(text, 116, subsequent_indent="    ", break_long_words=False)
