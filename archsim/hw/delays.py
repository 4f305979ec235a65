"""How long a signal takes through a cell, in nanoseconds, from a family's delay table."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell
from archsim.hw.ram import Ram
from archsim.integers import ceil_div
from archsim.platform.devices import GATES, Family

# In gate delays, what the soft maximum of `cost/gate_paths.py` adds for inputs that arrive together: ln 2, and ln 20.
_TIE, _PRODUCT_TIE = 0.7, 3


@lru_cache(maxsize=16)
def for_whole_words(family: Family) -> Family:
    """Standard cells are timed bit by bit, with fan-out and near ties. A stage's budget must allow for those."""
    if family.name != GATES:
        return family
    delays, gate = family.delays, family.delays["lut"]
    level = _TIE * gate + delays["fanout"]
    more = {"register": delays["enable"], "lut": level, "chain": 2 * level, "carry": delays["fanout"]}
    more["multiplier"] = _PRODUCT_TIE * gate
    return replace(family, delays={name: round(time + more.get(name, 0.0), 6) for name, time in delays.items()})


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
    """From the arguments of a combinational cell to its value."""
    return CELL_DELAYS[cell.op](cell, family)


CELL_DELAYS: Handlers[Callable[[Cell, Family], float]] = Handlers("delay", c.Combinational)


def _widest(cell: Cell) -> int:
    return max(arg.bits for arg in cell.args)


@CELL_DELAYS.handles(c.Inverter)
def _inverter(cell: Cell, family: Family) -> float:
    """The logic on either side takes it in."""
    return 0.0


@CELL_DELAYS.handles(c.Adder, c.Subtractor, c.LessComparator)
def _carry_chain(cell: Cell, family: Family) -> float:
    return adder_delay(max(_widest(cell), cell.bits), family)


@CELL_DELAYS.handles(c.EqualComparator)
def _equality(cell: Cell, family: Family) -> float:
    return family.delays["lut"] * lut_levels(sum(arg.bits for arg in cell.args if not arg.is_const), family)


@CELL_DELAYS.handles(c.Gate)
def _gate(cell: Cell, family: Family) -> float:
    """It mostly shares a LUT with its neighbour."""
    return family.delays["lut"] / 2


@CELL_DELAYS.handles(c.Mux, c.WideMux)
def _mux(cell: Cell, family: Family) -> float:
    return mux_delay(len(cell.args) - 1, family)


@CELL_DELAYS.handles(c.Rom)
def _rom(cell: Cell, family: Family) -> float:
    """Of one in logic."""
    if "rom_bit" in family.delays:
        return family.delays["rom_bit"] * max(2, _widest(cell))
    return family.delays["lut"] * (1 + max(0, _widest(cell) - family.lut_inputs) / 2)


def tree_levels(rows: int) -> float:
    """Of full adders, to bring that many partial products down to two."""
    return math.log(max(rows, 2) / 2, 1.5)


def hard_multipliers(product: Cell, operand_bits: tuple[int, int]) -> int:
    """How many a product spans, if each takes operands of those widths, the wider first."""
    narrowest = min(arg.bits for arg in product.args)
    return ceil_div(_widest(product), operand_bits[0]) * ceil_div(narrowest, operand_bits[1])


@CELL_DELAYS.handles(c.Multiplier)
def _multiplier(cell: Cell, family: Family) -> float:
    """Hard multipliers and the adders that join them, or else a carry-save tree and one adder."""
    narrowest = min(arg.bits for arg in cell.args)
    if family.multiplier:
        adder_levels = (hard_multipliers(cell, family.multiplier) - 1).bit_length()
        return family.delays["multiplier"] + adder_levels * adder_delay(cell.bits, family)
    tree = family.delays["tree_level"] * math.ceil(tree_levels(narrowest))
    return family.delays["multiplier"] + tree + family.delays["product_bit"] * cell.bits
