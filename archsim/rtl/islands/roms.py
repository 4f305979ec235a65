"""A ROM as a module of `case` statements. An ASIC flow ignores `initial`, and may replace the module with a macro."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from archsim.hw.cell_ops import Rom
from archsim.hw.ram import Ram
from archsim.rtl.text import Pin, literal, module, part_of, vector


def rom_module(name: str, op: Rom, address_bits: int, bits: int) -> str:
    pins = [Pin("input", "address", address_bits), Pin("output", "data", bits, is_reg=op.ram is None)]
    if op.ram:
        body = _in_blocks(op.table, op.ram, address_bits, bits)
        return "// Its data comes a clock after the address.\n" + module(name, [Pin("input", "clk"), *pins], body)
    note = "// The address is inverted so that synthesis does not move its register past the table."
    entries = _padded(op.table, address_bits)[::-1]
    return module(name, pins, [note, "always @*", *_case("logic", "~address", entries, "data =", bits)])


def _padded(entries: Sequence[int], address_bits: int) -> list[int]:
    return [*entries, *[entries[-1]] * ((1 << address_bits) - len(entries))]


def _case(style: str, address: str, entries: Sequence[int], assignment: str, bits: int) -> Iterator[str]:
    address_bits = len(entries).bit_length() - 1
    arms = [
        f"{literal(index, address_bits)}: {assignment} {literal(each, bits)};" for index, each in enumerate(entries)
    ]
    yield f'  (* rom_style = "{style}" *) case ({address})'
    yield from ("    " + "  ".join(arms[start : start + 4]) for start in range(0, len(arms), 4))
    yield "  endcase"


def _in_blocks(table: Sequence[int], ram: Ram, address_bits: int, bits: int) -> Iterator[str]:
    """Tiles that each fit one block RAM."""
    low_bits, banks = min(address_bits, ram.tile_depth.bit_length() - 1), []
    for bank in range(ram.banks):
        entries, tiles = _padded(table[bank * ram.tile_depth : (bank + 1) * ram.tile_depth], low_bits), list[str]()
        for low in range(0, bits, ram.tile_bits):
            tile, width = f"tile{bank}_{low}", min(ram.tile_bits, bits - low)
            address = part_of("address", address_bits, 0, low_bits)
            yield f'(* rom_style = "block" *) reg {vector(width)}{tile};'
            yield "always @(posedge clk)"
            yield from _case("block", address, [entry >> low for entry in entries], f"{tile} <=", width)
            tiles.insert(0, tile)
        banks.append(f"{{{', '.join(tiles)}}}")
    value, high_bits = banks[0], address_bits - low_bits
    if ram.banks > 1:
        yield f"reg {vector(high_bits)}bank;"
        yield f"always @(posedge clk) bank <= {part_of('address', address_bits, low_bits, high_bits)};"
        for bank in range(1, ram.banks):
            value = f"bank == {literal(bank, high_bits)} ? {banks[bank]} : {value}"
    yield f"assign data = {value};"
