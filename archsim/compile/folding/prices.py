"""Rough prices, by which folding decides what pays. They give no reported figure: `cost` prices what is then built."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from archsim.compile.operators.iterations import Iteration
from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell, Logic
from archsim.hw.delays import hard_multipliers
from archsim.platform.devices import GATES, Family


class Prices(NamedTuple):
    """Of one bit of each; of a multiplexer, for each input beyond its first."""

    flip_flop: float
    enable: float
    mux: float
    adder: float
    comparator: float
    gate: float
    partial_product: float
    rom: float

    @property
    def held(self) -> float:
        """A flip-flop with an enable."""
        return self.flip_flop + self.enable


_IN_GATES = Prices(flip_flop=4, enable=4, mux=3, adder=9, comparator=4, gate=1, partial_product=9, rom=0.4)
_IN_LUTS = Prices(flip_flop=0.3, enable=0, mux=0.6, adder=1, comparator=0.5, gate=0.3, partial_product=1.5, rom=1 / 48)
_HARD_BLOCK = 100  # LUTs that a DSP block or a block RAM is worth; devices have a few hundred for each


def prices_of(family: Family) -> Prices:
    return _IN_GATES if family.name == GATES else _IN_LUTS


def price(cell: Cell, family: Family) -> float:
    return _PRICES[cell.op](cell, cell.op, family, prices_of(family))


def price_of_logic(logic: Logic, family: Family) -> float:
    return sum(price(cell, family) for cell in logic.cells)


_PRICES: Handlers[Callable[[Cell, Any, Family, Prices], float]] = Handlers("pricing for folding", c.CellOp)
handles = _PRICES.handles


@handles(c.Wiring, c.Inverter, c.Declared)
def _free(cell: Cell, op: c.CellOp, family: Family, prices: Prices) -> float:
    """Folding cannot change what a black box costs."""
    return 0.0


@handles(c.Adder, c.Subtractor)
def _adder(cell: Cell, op: c.CellOp, family: Family, prices: Prices) -> float:
    return prices.adder * cell.bits


@handles(c.LessComparator, c.EqualComparator)
def _comparator(cell: Cell, op: c.CellOp, family: Family, prices: Prices) -> float:
    each = prices.gate if any(arg.is_const for arg in cell.args) else prices.comparator
    return each * max(arg.bits for arg in cell.args)


@handles(c.Gate)
def _gate(cell: Cell, op: c.CellOp, family: Family, prices: Prices) -> float:
    return prices.gate * cell.bits


@handles(c.Mux, c.WideMux)
def _mux(cell: Cell, op: c.CellOp, family: Family, prices: Prices) -> float:
    _, *narrower = sorted((0 if arg.is_const else arg.bits for arg in cell.args[1:]), reverse=True)
    return prices.mux * sum(narrower) + prices.gate * (cell.bits - narrower[0])


@handles(Iteration)
def _iteration(cell: Cell, op: c.CellOp, family: Family, prices: Prices) -> float:
    return (prices.adder + prices.mux) * cell.bits


@handles(c.Multiplier)
def _multiplier(cell: Cell, op: c.CellOp, family: Family, prices: Prices) -> float:
    if family.multiplier:
        sign = int(family.signed_multiplier and not any(arg.signed for arg in cell.args))
        return _HARD_BLOCK * hard_multipliers(cell, (family.multiplier[0] - sign, family.multiplier[1] - sign))
    narrow, wide = sorted(arg.bits for arg in cell.args)
    row = wide + narrow / 2 if any(arg.signed for arg in cell.args) else wide  # a signed row is extended
    return prices.partial_product * narrow * row


@handles(c.Rom)
def _rom(cell: Cell, op: c.Rom, family: Family, prices: Prices) -> float:
    return _HARD_BLOCK * op.ram.blocks if op.ram else max(prices.rom * len(op.table), prices.gate) * cell.bits


@handles(c.FlipFlops)
def _flip_flops(cell: Cell, op: c.CellOp, family: Family, prices: Prices) -> float:
    return (prices.flip_flop + prices.enable * (len(cell.args) > 1)) * cell.bits


@handles(c.LineMemory, c.AddressedMemory)
def _memory(cell: Cell, op: c.LineMemory | c.AddressedMemory, family: Family, prices: Prices) -> float:
    """Its bits are the same however it is folded, but lines in different stages cannot share a block."""
    return _HARD_BLOCK * op.ram.blocks
