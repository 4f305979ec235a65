"""An island's cells as one Verilog module, with a section for each block."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from archsim.compile.logic.counters import CONTROL
from archsim.hw.cells import WIRING, Cell, Write, compared_bits, stands_alone
from archsim.hw.components import Island
from archsim.platform.devices import Family
from archsim.rtl.text import Pin, comment, identifier, instance, literal, module, ram_parameters, vector

_SYMBOLS = {"and": "&", "or": "|", "xor": "^"}


def island_name(island: Island) -> str:
    return f"island_{identifier(island.name)}"


def register_pin(cell: Cell) -> Pin:
    return Pin("input", f"reg_{identifier(cell.attrs['name'])}", cell.bits)


def register_pins(islands: Sequence[Island]) -> dict[str, Pin]:
    cells = (cell for island in islands for cell in island.logic.cells if cell.op == "register")
    return {cell.attrs["name"]: register_pin(cell) for cell in cells}


def island_pins(island: Island, read_bits: Sequence[int], write_bits: Sequence[int]) -> list[Pin]:
    """A port's pins are named after its FIFO."""
    pins = [Pin("input", "clk"), Pin("input", "rst"), *register_pins([island]).values()]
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
    printer = _Printer(island, family, read_bits)
    body = [*printer.declarations(), *printer.sections(), "", "// Ports"]
    for port, pop in zip(island.reads, island.logic.pops, strict=True):
        body.append(f"assign {identifier(port.fifo)}_pop = {printer.bits(pop, 0, 1)};")
    for port, write, bits in zip(island.writes, island.logic.writes, write_bits, strict=True):
        name = identifier(port.fifo)
        body.append(f"assign {name}_claim = {printer.bits(write.claim, 0, 1)};")
        body.append(f"assign {name}_write = {printer.bits(write.write, 0, 1)};")
        body.append(f"assign {name}_in = {printer.token(write, bits)};")
    heading = (
        f"// Takes {island.columns} x {island.rows} + {island.flush_steps} steps a picture, "
        f"{island.lanes} pixel(s) each.\n"
        "// A step waits for the ports that are due; the pipeline after it never stalls.\n"
        "// A spare low bit keeps an adder on its own carry chain; merged with its neighbours, it would be larger.\n"
    )
    text = heading + module(island_name(island), island_pins(island, read_bits, write_bits), body)
    return {f"{island_name(island)}.v": text, **printer.black_boxes}


def _joined(parts: Sequence[str]) -> str:
    """From the lowest up."""
    return parts[0] if len(parts) == 1 else "{" + ", ".join(reversed(parts)) + "}"


class _Printer:
    """All wires are plain vectors, and every extension is spelt out. Wiring cells get no wires of their own."""

    def __init__(self, island: Island, family: Family, read_bits: Sequence[int]) -> None:
        self._island, self._family, self._read_bits = island, family, read_bits
        self.black_boxes: dict[str, str] = {}
        self._names: dict[Cell, str] = {}
        self._blocks: dict[str, list[Cell]] = {}
        counts: Counter[str] = Counter()
        for cell in island.logic.cells:
            if cell.op not in WIRING:
                stem = f"{'ctl' if cell.block == CONTROL else identifier(cell.block or 'cell')}_{cell.role or cell.op}"
                counts[stem] += 1
                self._names[cell] = f"{stem}_{counts[stem]}"
                self._blocks.setdefault(cell.block, []).append(cell)

    def bits(self, cell: Cell, low: int, count: int) -> str:
        return _joined(self._parts(cell, low, count))

    def _whole(self, cell: Cell) -> str:
        return self.bits(cell, 0, cell.bits)

    def _parts(self, cell: Cell, low: int, count: int) -> list[str]:
        if cell.op == "const":
            return [literal(cell.lo >> low, count)]
        if low + count > cell.bits:
            within = max(0, cell.bits - low)
            more = count - within
            sign = self.bits(cell, cell.bits - 1, 1) if cell.signed else ""
            fill = literal(0, more) if not sign else sign if more == 1 else f"{{{more}{{{sign}}}}}"
            return [*(self._parts(cell, low, within) if within else []), fill]
        shift = cell.attrs.get("shift", 0)
        if cell.op == "slice":
            return self._parts(cell.args[0], low + shift, count)
        if cell.op == "join":
            below = max(0, min(count, shift - low))
            upper = self._parts(cell.args[0], low + below - shift, count - below) if below < count else []
            return [*(self._parts(cell.args[1], low, below) if below else []), *upper]
        name, width, offset = self._wire(cell)
        low += offset
        return [name if count == width else f"{name}[{low}]" if count == 1 else f"{name}[{low + count - 1}:{low}]"]

    def _wire(self, cell: Cell) -> tuple[str, int, int]:
        """The name and width of the wire that has the cell's bits, and where they start."""
        if cell.op in ("read", "ready"):
            index = cell.attrs["port"]
            fifo = identifier((*self._island.reads, *self._island.writes)[index].fifo)
            if cell.op == "read":
                return f"{fifo}_out", self._read_bits[index], cell.attrs["offset"]
            return f"{fifo}_{'valid' if index < len(self._island.reads) else 'room'}", 1, 0
        return (register_pin(cell).name if cell.op == "register" else self._names[cell]), cell.bits, 0

    def token(self, write: Write, bits: int) -> str:
        parts, filled = [], 0
        for field in sorted(write.fields, key=lambda field: field.offset):
            parts += [literal(0, field.offset - filled)] if field.offset > filled else []
            parts += self._parts(field.cell, 0, field.bits)
            filled = field.offset + field.bits
        return _joined([*parts, *([literal(0, bits - filled)] if bits > filled else [])])

    def declarations(self) -> Iterator[str]:
        groups: dict[tuple[bool, int], list[str]] = {}
        for cell, name in self._names.items():
            groups.setdefault((cell.op == "reg", cell.bits), []).append(name)
        for (is_register, bits), names in sorted(groups.items()):
            text = f"{'reg' if is_register else 'wire'} {vector(bits)}{', '.join(names)};"
            yield textwrap.fill(text, 116, subsequent_indent="    ", break_long_words=False)

    def sections(self) -> Iterator[str]:
        for block, cells in self._blocks.items():
            yield from ("", "// Control" if block == CONTROL else comment(block))
            yield from (self._statement(cell) for cell in cells if cell.op != "reg")
            if updates := [f"  {self._update(cell)}" for cell in cells if cell.op == "reg"]:
                yield from ("always @(posedge clk) begin", *updates, "end")

    def _update(self, cell: Cell) -> str:
        name = self._names[cell]
        text = f"{name} <= {self.bits(cell.args[0], 0, cell.bits)};"
        if len(cell.args) > 1:
            text = f"if ({self.bits(cell.args[1], 0, 1)}) {text}"
        return (
            f"if (rst) {name} <= {literal(cell.attrs['reset'], cell.bits)}; else {text}"
            if "reset" in cell.attrs
            else text
        )

    def _statement(self, cell: Cell) -> str:
        name = self._names[cell]
        if cell.op == "rom":
            return self._rom(cell)
        if cell.op in ("add", "sub") or (
            cell.op == "lt" and self._family.subtracts_to_compare(any(arg.op == "const" for arg in cell.args))
        ):
            return self._adder(cell)
        if cell.op not in ("line", "blackbox"):
            return f"assign {name} = {self._expression(cell)};"
        enable, inputs = self.bits(cell.args[0], 0, 1), [self._whole(arg) for arg in cell.args[1:]]
        pins = {"clk": "clk", "rst": "rst", "enable": enable}
        if cell.op == "line":
            word = textwrap.fill(_joined(inputs), 108, subsequent_indent=" " * 8, break_long_words=False)
            return instance(
                "archsim_line", f"{name}_ram", ram_parameters(cell.attrs["ram"]), {**pins, "in": word, "out": name}
            )
        kind = f"declared_{name}"
        ports = [Pin("input", f"in{index}", arg.bits) for index, arg in enumerate(cell.args[1:])]
        self.black_boxes[f"{kind}.v"] = (
            f"// Ports only: declared, not designed. `out` follows `enable` by {cell.attrs['latency']} clock(s).\n"
            "/* verilator lint_off UNDRIVEN */\n(* blackbox *)\n"
        ) + module(kind, [*(Pin("input", pin) for pin in pins), *ports, Pin("output", "out", cell.bits)], [])
        wires = {port.name: wire for port, wire in zip(ports, inputs, strict=True)}
        return instance(kind, f"{name}_box", {}, {**pins, **wires, "out": name})

    def _adder(self, cell: Cell) -> str:
        """A comparison is the sign of a difference."""
        name, symbol = self._names[cell], "+" if cell.op == "add" else "-"
        spare = compared_bits(cell) if cell.op == "lt" else 0
        operands = [self._parts(arg, 0, cell.bits + spare) for arg in cell.args]
        if stands_alone(cell):
            operands, spare = [["1'b0", *parts] for parts in operands], spare + 1
        value = f" {symbol} ".join(map(_joined, operands))
        if not spare:
            return f"assign {name} = {value};"
        return f"wire {vector(spare)}{name}_spare;\nassign {{{name}, {name}_spare}} = {value};"

    def _expression(self, cell: Cell) -> str:
        op, args = cell.op, cell.args
        if op in ("lt", "eq"):
            a, b = (self.bits(arg, 0, compared_bits(cell)) for arg in args)
            signed = any(arg.signed for arg in args)
            return f"{a} == {b}" if op == "eq" else f"$signed({a}) < $signed({b})" if signed else f"{a} < {b}"
        if op == "mul":
            if not any(arg.signed for arg in args):
                return " * ".join(self.bits(arg, 0, min(arg.bits, cell.bits)) for arg in args)
            return " * ".join(
                f"$signed({self.bits(arg, 0, min(arg.bits + (not arg.signed), cell.bits))})" for arg in args
            )
        values = [self.bits(arg, 0, cell.bits) for arg in args]
        if op == "not":
            return f"~{values[0]}"
        if op in ("mux", "select"):
            low = self.bits(args[0], 0, 1)
            if op == "mux":
                return f"{low} ? {values[1]} : {values[2]}"
            upper = values[3] if len(values) == 4 else f"({low} ? {values[4]} : {values[3]})"
            return f"{self.bits(args[0], 1, 1)} ? {upper} : ({low} ? {values[2]} : {values[1]})"
        return f" {_SYMBOLS[op]} ".join(values)

    def _rom(self, cell: Cell) -> str:
        name, address, table, ram = self._names[cell], cell.args[0], cell.attrs["table"], cell.attrs["ram"]
        if ram is None:
            lines = _table(f"{name}_table", "logic", table, cell.bits, address.bits, "~")
            note = "// The address is inverted so that synthesis does not move its register past the table."
            return "\n".join([note, *lines, f"assign {name} = {name}_table[~{self._whole(address)}];"])
        low_bits = min(address.bits, ram.tile_depth.bit_length() - 1)
        lines = [f"reg {vector(cell.bits)}{', '.join(f'{name}_bank{bank}' for bank in range(ram.banks))};"]
        for bank in range(ram.banks):
            entries = table[bank * ram.tile_depth : (bank + 1) * ram.tile_depth]
            for low in range(0, cell.bits, ram.tile_bits):
                tile, width = f"{name}_tile{bank}_{low}", min(ram.tile_bits, cell.bits - low)
                target = f"{name}_bank{bank}" + (f"[{low + width - 1}:{low}]" if cell.bits > 1 else "")
                lines += _table(tile, "block", [entry >> low for entry in entries], width, low_bits)
                lines.append(f"always @(posedge clk) {target} <= {tile}[{self.bits(address, 0, low_bits)}];")
        value = f"{name}_bank0"
        if ram.banks > 1:
            high = address.bits - low_bits
            lines.append(f"reg {vector(high)}{name}_which;")
            lines.append(f"always @(posedge clk) {name}_which <= {self.bits(address, low_bits, high)};")
            for bank in range(1, ram.banks):
                value = f"{name}_which == {literal(bank, high)} ? {name}_bank{bank} : {value}"
        return "\n".join([*lines, f"assign {name} = {value};"])


def _table(name: str, style: str, entries: Sequence[int], bits: int, address_bits: int, invert: str = "") -> list[str]:
    padded = [*entries, *[entries[-1]] * ((1 << address_bits) - len(entries))]
    values = [
        f"{name}[{invert}{literal(index, address_bits)}] = {literal(entry, bits)};"
        for index, entry in enumerate(padded)
    ]
    rows = ["  " + " ".join(values[start : start + 2]) for start in range(0, len(values), 2)]
    return [
        f'(* rom_style = "{style}" *) reg {vector(bits)}{name}[0:{len(padded) - 1}];',
        "initial begin",
        *rows,
        "end",
    ]
