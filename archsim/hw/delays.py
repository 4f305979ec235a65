"""How long a signal takes through a cell, in nanoseconds, from a family's delay table."""

from __future__ import annotations

import math

from archsim.hw.cells import WIRING, Cell
from archsim.hw.ram import Ram
from archsim.integers import ceil_div
from archsim.platform.devices import Family


def lut_levels(inputs: int, family: Family) -> int:
    """Of LUTs, in a tree over that many inputs."""
    return max(1, math.ceil(math.log(max(inputs, 2), family.lut_inputs) - 1e-9))


def mux_delay(ways: int, family: Family) -> float:
    return family.delays["lut"] * (1 if ways <= 4 and family.lut_inputs >= 6 else lut_levels(ways + 2, family))


def adder_delay(bits: int, family: Family) -> float:
    return family.delays["chain"] + family.delays["carry"] * bits


def ram_delay(ram: Ram, family: Family) -> float:
    """What a memory's output takes beyond a register's."""
    if ram.style in ("registers", "distributed"):
        return 0.0
    return family.delays["ram"] + (mux_delay(ram.banks, family) if ram.banks > 1 else 0.0)


def cell_delay(cell: Cell, family: Family) -> float:
    """From its arguments to its value, for a cell that holds no state."""
    lut = family.delays["lut"]
    if cell.op in WIRING or cell.op == "not":
        return 0.0
    widest = max(arg.bits for arg in cell.args)
    match cell.op:
        case "add" | "sub" | "lt":
            return adder_delay(max(widest, cell.bits), family)
        case "eq":
            return lut * lut_levels(sum(arg.bits for arg in cell.args if arg.op != "const"), family)
        case "and" | "or" | "xor":
            return lut / 2  # it mostly shares a LUT with its neighbour
        case "mux" | "select":
            return mux_delay(len(cell.args) - 1, family)
        case "rom":
            return lut * (1 + max(0, widest - family.lut_inputs) / 2)
        case "mul" if family.multiplier:
            narrowest = min(arg.bits for arg in cell.args)
            parts = ceil_div(widest, family.multiplier[0]) * ceil_div(narrowest, family.multiplier[1])
            return family.delays["multiplier"] + (parts - 1).bit_length() * adder_delay(cell.bits, family)
        case "mul":
            rows = min(arg.bits for arg in cell.args)
            return lut * (1 + 2 * math.ceil(math.log(max(rows, 2) / 2, 1.5))) + adder_delay(cell.bits, family)
    raise ValueError(f"a {cell.op} cell has no delay")
