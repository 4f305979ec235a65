"""The Verilog back end's handler for each kind of cell: the statements that drive its wire."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import Any

from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell, compared_bits, compares_by_subtracting, needs_own_chain
from archsim.hw.components import Island
from archsim.integers import address_bits
from archsim.rtl.islands.roms import rom_module
from archsim.rtl.islands.wires import IslandWires
from archsim.rtl.text import (
    STUB_MARK,
    Pin,
    concatenation,
    identifier,
    instance,
    literal,
    module,
    ram_parameters,
    vector,
)

STATEMENTS: Handlers[Callable[[IslandWires, Cell, Any], str]] = Handlers("Verilog", c.Circuit)
handles = STATEMENTS.handles


def _assign(wires: IslandWires, cell: Cell, value: str) -> str:
    return f"assign {wires.names[cell]} = {value};"


def _operands(wires: IslandWires, cell: Cell, bits: int) -> list[str]:
    return [wires.bits(arg, 0, bits) for arg in cell.args]


@handles(c.FlipFlops)
def _flip_flops(wires: IslandWires, cell: Cell, op: c.FlipFlops) -> str:
    """A statement for the block's `always`."""
    name = wires.names[cell]
    text = f"{name} <= {wires.bits(cell.args[0], 0, cell.bits)};"
    if len(cell.args) > 1:
        text = f"if ({wires.bits(cell.args[1], 0, 1)}) {text}"
    return text if op.reset is None else f"if (rst) {name} <= {literal(op.reset, cell.bits)}; else {text}"


@handles(c.Adder, c.Subtractor)
def _adder(wires: IslandWires, cell: Cell, op: c.CellOp) -> str:
    return _carry_chain(wires, cell, "+" if isinstance(op, c.Adder) else "-", 0)


def _carry_chain(wires: IslandWires, cell: Cell, symbol: str, spare: int) -> str:
    """The cell takes the bits of the result above the `spare` low ones."""
    name, operands = wires.names[cell], [wires.parts(arg, 0, cell.bits + spare) for arg in cell.args]
    if needs_own_chain(cell):
        operands, spare = [["1'b0", *parts] for parts in operands], spare + 1
    value = f" {symbol} ".join(map(concatenation, operands))
    if not spare:
        return _assign(wires, cell, value)
    return f"wire {vector(spare)}{name}_spare;\nassign {{{name}, {name}_spare}} = {value};"


@handles(c.LessComparator)
def _less(wires: IslandWires, cell: Cell, op: c.LessComparator) -> str:
    if compares_by_subtracting(cell, wires.family):  # it is then the sign of the difference
        return _carry_chain(wires, cell, "-", compared_bits(cell))
    a, b = _operands(wires, cell, compared_bits(cell))
    return _assign(
        wires, cell, f"$signed({a}) < $signed({b})" if any(arg.signed for arg in cell.args) else f"{a} < {b}"
    )


@handles(c.EqualComparator)
def _equal(wires: IslandWires, cell: Cell, op: c.EqualComparator) -> str:
    return _assign(wires, cell, " == ".join(_operands(wires, cell, compared_bits(cell))))


@handles(c.Multiplier)
def _multiplier(wires: IslandWires, cell: Cell, op: c.Multiplier) -> str:
    if any(arg.signed for arg in cell.args):  # an unsigned operand then needs a sign bit of 0
        factors = [f"$signed({wires.bits(arg, 0, min(arg.bits + (not arg.signed), cell.bits))})" for arg in cell.args]
    else:
        factors = [wires.bits(arg, 0, min(arg.bits, cell.bits)) for arg in cell.args]
    return _assign(wires, cell, " * ".join(factors))


@handles(c.Gate)
def _gate(wires: IslandWires, cell: Cell, op: c.Gate) -> str:
    return _assign(wires, cell, f" {op.symbol} ".join(_operands(wires, cell, cell.bits)))


@handles(c.Inverter)
def _inverter(wires: IslandWires, cell: Cell, op: c.Inverter) -> str:
    return _assign(wires, cell, f"~{wires.bits(cell.args[0], 0, cell.bits)}")


@handles(c.Mux)
def _mux(wires: IslandWires, cell: Cell, op: c.Mux) -> str:
    _, a, b = _operands(wires, cell, cell.bits)
    return _assign(wires, cell, f"{wires.bits(cell.args[0], 0, 1)} ? {a} : {b}")


@handles(c.WideMux)
def _wide_mux(wires: IslandWires, cell: Cell, op: c.WideMux) -> str:
    low, high = (wires.bits(cell.args[0], place, 1) for place in (0, 1))
    _, first, second, *rest = _operands(wires, cell, cell.bits)
    upper = rest[0] if len(rest) == 1 else f"({low} ? {rest[1]} : {rest[0]})"
    return _assign(wires, cell, f"{high} ? {upper} : ({low} ? {second} : {first})")


def _clocked_pins(wires: IslandWires, cell: Cell) -> dict[str, str]:
    return {"clk": "clk", "rst": "rst", "enable": wires.bits(cell.args[0], 0, 1)}


@handles(c.LineMemory)
def _line_memory(wires: IslandWires, cell: Cell, op: c.LineMemory) -> str:
    name, inputs = wires.names[cell], concatenation([wires.whole(arg) for arg in cell.args[1:]])
    word = textwrap.fill(inputs, 108, subsequent_indent=" " * 8, break_long_words=False)
    pins = {**_clocked_pins(wires, cell), "in": word, "out": name}
    return instance("archsim_line", f"{name}_ram", ram_parameters(op.ram), pins)


@handles(c.AddressedMemory)
def _addressed_memory(wires: IslandWires, cell: Cell, op: c.AddressedMemory) -> str:
    name, (write, write_address, data, read_address) = wires.names[cell], cell.args
    width = max(1, address_bits(op.ram.depth))
    pins = {
        "write_clk": "clk",
        "write": wires.bits(write, 0, 1),
        "write_address": wires.bits(write_address, 0, width),
        "write_data": textwrap.fill(
            wires.bits(data, 0, cell.bits), 100, subsequent_indent=" " * 8, break_long_words=False
        ),
        "read_clk": "clk",
        "read": "1'b1",
        "read_address": wires.bits(read_address, 0, width),
        "read_data": name,
    }
    return instance("archsim_ram", f"{name}_ram", ram_parameters(op.ram), pins)


@handles(c.Declared)
def _declared(wires: IslandWires, cell: Cell, op: c.Declared) -> str:
    name, kind = wires.names[cell], stub_name(wires.island, cell)
    wires.modules[f"{kind}.v"] = (
        f"// Ports only: declared, not designed. `out` follows `enable` by {op.latency} clock(s).\n{STUB_MARK}"
    ) + module(kind, stub_pins(cell), [])
    pins = _clocked_pins(wires, cell) | {f"in{index}": wires.whole(arg) for index, arg in enumerate(cell.args[1:])}
    return instance(kind, f"{name}_box", {}, {**pins, "out": name})


def stub_name(island: Island, box: Cell) -> str:
    own = [cell for cell in island.logic.cells if isinstance(cell.op, c.Declared) and cell.block == box.block]
    return f"declared_{identifier(box.block)}_blackbox_{own.index(box) + 1}"


def stub_pins(box: Cell) -> list[Pin]:
    inputs = (Pin("input", f"in{index}", arg.bits) for index, arg in enumerate(box.args[1:]))
    return [*(Pin("input", pin) for pin in ("clk", "rst", "enable")), *inputs, Pin("output", "out", box.bits)]


@handles(c.Rom)
def _rom(wires: IslandWires, cell: Cell, op: c.Rom) -> str:
    name, address = wires.names[cell], cell.args[0]
    kind = wires.roms.setdefault((op, address.bits, cell.bits), f"rom_{identifier(wires.island.name)}__{name}")
    if f"{kind}.v" not in wires.modules:
        wires.modules[f"{kind}.v"] = rom_module(kind, op, address.bits, cell.bits)
    pins = {"address": wires.whole(address), "data": name}
    return instance(kind, f"{name}_table", {}, {"clk": "clk", **pins} if op.ram else pins)
