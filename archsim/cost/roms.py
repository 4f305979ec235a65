"""The size of a table as logic: a tree of multiplexers for each output bit, with equal branches shared."""

from __future__ import annotations

from functools import lru_cache

from archsim.cost.tally import Tally
from archsim.hw.cell_ops import Rom
from archsim.hw.cells import Cell
from archsim.platform.devices import Family


@lru_cache(maxsize=64)
def columns_of(table: tuple[int, ...], address_bits: int, bits: int) -> tuple[int, ...]:
    """Each output bit's truth table, as a number. Addresses past the end repeat the last entry."""
    entries = [*table, *[table[-1]] * ((1 << address_bits) - len(table))][::-1]
    return tuple(int("".join("01"[entry >> place & 1] for entry in entries), 2) for place in range(bits))


@lru_cache(maxsize=64)
def _branches(columns: tuple[int, ...], address_bits: int) -> list[tuple[int, int]]:
    """For 1, 2... low address bits: the functions of them that occur, and those that depend on the highest."""
    counts, functions = [], set(columns)
    for level in reversed(range(address_bits)):
        ones = (1 << (1 << level)) - 1
        halves = [(function & ones, function >> (1 << level)) for function in functions]
        varying = sum(pair not in ((0, 0), (ones, ones)) for pair in halves)
        counts.append((varying, sum(low != high for low, high in halves)))
        functions = {half for pair in halves for half in pair}
    return counts[::-1]


def multiplexers_of(cell: Cell, op: Rom) -> int:
    address_bits = cell.args[0].bits
    return sum(muxes for _, muxes in _branches(columns_of(op.table, address_bits, cell.bits), address_bits))


def rom_tally(cell: Cell, op: Rom, family: Family) -> Tally:
    tally, address_bits, ram = Tally(), cell.args[0].bits, op.ram
    branches = _branches(columns_of(op.table, address_bits, cell.bits), address_bits)
    for level, (_, muxes) in enumerate(branches):
        tally.gates["rom_leaf" if level < 3 else "rom_branch"] += muxes
    if ram:
        tally.counted.add(bram=ram.blocks, gates=4 * cell.bits, ff=(ram.banks - 1).bit_length())
        tally.lut["bank_mux"] += (ram.banks - 1) * cell.bits
    else:
        within = min(address_bits, family.lut_inputs)
        tally.lut["rom_leaf"] += branches[within - 1][0]
        tally.lut["rom_branch"] += sum(muxes for _, muxes in branches[within:])
    return tally
