"""Makes cells. Equal cells are shared, and what constants or wiring can do is folded away."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell
from archsim.integers import Range, bits_for, is_power_of_two
from archsim.ir import primitives as p
from archsim.ir.graph import Node

AND, OR, XOR = c.AndGate(), c.OrGate(), c.XorGate()
_TIE_OFF, _ADDER, _SUBTRACTOR, _INVERTER, _MUX = c.TieOff(), c.Adder(), c.Subtractor(), c.Inverter(), c.Mux()
_GATE_FUNCTIONS: dict[type, p.Bitwise] = {c.AndGate: p.And(), c.OrGate: p.Or(), c.XorGate: p.Xor()}
FLAG = (0, 1)


class Builder:
    def __init__(self, interval: int = 1, *, serial_products: bool = False) -> None:
        self.interval = interval  # clocks a step. With several, dividers are built of iterations, which can be shared
        self.serial_products = serial_products  # so are multipliers, if their rows fit in the interval
        self.cells: list[Cell] = []
        self.block = ""  # that new cells are counted for
        self.origin: Node | None = None  # that they are a part of
        self.depth: dict[Cell, int] = {}  # operators on the longest path to a cell, for balancing trees
        self._known: dict[tuple[Any, ...], Cell] = {}
        self._constants: dict[int, Cell] = {}

    def for_block(self, block: str) -> _BlockScope:
        """For a `with` statement, in which new cells are counted for that block."""
        return _BlockScope(self, block)

    def fresh(self, op: c.CellOp, args: Sequence[Cell], bounds: Range) -> Cell:
        """A cell that is never shared, so that its arguments can be set later to close a loop."""
        cell = Cell(len(self.cells), op, tuple(args), *bounds, self.block, self.origin)
        self.cells.append(cell)
        self.depth[cell] = max([self.depth[arg] for arg in args], default=0) + op.logic_levels
        return cell

    def make(self, op: c.CellOp, args: Sequence[Cell], bounds: Range) -> Cell:
        if bounds[0] == bounds[1]:
            return self.const(bounds[0])
        key = (type(op), bounds, *args, *vars(op).values())  # quicker to hash than the dataclass itself
        cell = self._known.get(key)
        if cell is None:
            cell = self._known[key] = self.fresh(op, args, bounds)
        return cell

    def const(self, value: int) -> Cell:
        cell = self._constants.get(value)
        if cell is None:
            cell = self._constants[value] = self.fresh(_TIE_OFF, (), (value, value))
        return cell

    def slice(self, a: Cell, shift: int, bounds: Range) -> Cell:
        """`a >> shift`, cut to the width of `bounds`."""
        bits, op = bits_for(*bounds), a.op
        if a.is_const or (shift >= a.bits and not a.signed):
            value = (a.lo >> shift) & ((1 << bits) - 1)
            return self.const(value - (1 << bits) if bounds[0] < 0 and value >> (bits - 1) else value)
        if shift == 0 and bounds == (a.lo, a.hi):
            return a
        if isinstance(op, c.Rewiring) and shift + bits <= a.bits:  # take the bits from where they come from
            if isinstance(op, c.Slice):
                return self.slice(a.args[0], shift + op.shift, bounds)
            if shift >= op.shift:
                return self.slice(a.args[0], shift - op.shift, bounds)
            if shift + bits <= op.shift:
                return self.slice(a.args[1], shift, bounds)
        return self.make(c.Slice(shift), [a], bounds)

    def fit(self, a: Cell, bounds: Range) -> Cell:
        """`a`, which is known to lie within `bounds` whenever it matters."""
        lo, hi = max(a.lo, bounds[0]), min(a.hi, bounds[1])
        return self.slice(a, 0, (lo, hi)) if lo <= hi else self.const(bounds[0])

    def shr(self, a: Cell, shift: int) -> Cell:
        return self.slice(a, shift, (a.lo >> shift, a.hi >> shift))

    def bits(self, a: Cell, low: int, count: int = 1) -> Cell:
        most = (1 << count) - 1
        return self.slice(a, low, (0, most if a.signed else min(most, a.hi >> low)))

    def concat(self, high: Cell, low: Cell, shift: int) -> Cell:
        if shift == 0:
            return high
        low = self.bits(low, 0, shift)
        if high.is_const and high.lo == 0:
            return low
        return self.make(c.Concat(shift), [high, low], ((high.lo << shift) + low.lo, (high.hi << shift) + low.hi))

    def shl(self, a: Cell, shift: int) -> Cell:
        return self.concat(a, self.const(0), shift)

    def add(self, a: Cell, b: Cell, bounds: Range | None = None) -> Cell:
        a, b = in_shared_order(a, b)
        return a if b.bounds == (0, 0) else self.make(_ADDER, [a, b], bounds or (a.lo + b.lo, a.hi + b.hi))

    def sub(self, a: Cell, b: Cell, bounds: Range | None = None) -> Cell:
        return a if b.bounds == (0, 0) else self.make(_SUBTRACTOR, [a, b], bounds or (a.lo - b.hi, a.hi - b.lo))

    def lt(self, a: Cell, b: Cell) -> Cell:
        if b.bounds == (0, 0) and a.signed and a.hi >= 0:
            return self.bits(a, a.bits - 1)
        if a is b:
            return self.const(0)
        if a.is_const and b.lo <= a.lo < b.hi:
            return self.invert(self.lt(b, self.const(a.lo + 1)))
        if b.is_const and a.lo < b.lo <= a.hi:  # at these limits a test for equality is enough
            if not a.signed and is_power_of_two(b.lo):
                return self.eq(self.shr(a, b.bits - 1), self.const(0))
            if b.lo == a.hi:
                return self.invert(self.eq(a, b))
        return self.make(c.LessComparator(), [a, b], p.Less().bounds(a.bounds, b.bounds))

    def eq(self, a: Cell, b: Cell) -> Cell:
        if a.bounds == FLAG and b.is_const and b.lo in (0, 1):
            return a if b.lo else self.invert(a)
        return self.make(c.EqualComparator(), [a, b], p.Equal().bounds(a.bounds, b.bounds))

    def invert(self, flag: Cell) -> Cell:
        if isinstance(flag.op, c.Inverter):
            return flag.args[0]
        return self.make(_INVERTER, [flag], (1 - flag.hi, 1 - flag.lo))

    def bitwise(self, gate: c.Gate, a: Cell, b: Cell) -> Cell:
        a, b = in_shared_order(a, b)
        kind, function = type(gate), _GATE_FUNCTIONS[type(gate)]
        if a.is_const:
            return self.const(function.compute(a.lo, b.lo))
        if b.is_const:
            if b.lo == 0:
                return b if kind is c.AndGate else a
            if kind is c.AndGate and is_power_of_two(b.lo + 1):
                return self.bits(a, 0, b.lo.bit_length())
            if b.lo == 1 and a.bounds == FLAG:
                return b if kind is c.OrGate else self.invert(a)
        if a is b:
            return self.const(0) if kind is c.XorGate else a
        return self.make(gate, [a, b], function.bounds(a.bounds, b.bounds))

    def all(self, *flags: Cell) -> Cell:
        return self._gate_tree(AND, flags, 1)

    def any(self, *flags: Cell) -> Cell:
        return self._gate_tree(OR, flags, 0)

    def _gate_tree(self, gate: c.Gate, flags: Iterable[Cell], neutral: int) -> Cell:
        level = [flag for flag in dict.fromkeys(flags) if flag.bounds != (neutral, neutral)] or [self.const(neutral)]
        while len(level) > 1:
            level = [*level[2:], self.bitwise(gate, *level[:2])]
        return level[0]

    def mux(self, test: Cell, a: Cell, b: Cell) -> Cell:
        if test.is_const or a is b:
            return a if test.lo else b
        if isinstance(test.op, c.Inverter):
            return self.mux(test.args[0], b, a)
        if a.lo == a.hi and b.lo == b.hi and {a.lo, b.lo} == {0, 1}:
            return test if a.lo else self.invert(test)
        return self.make(_MUX, [test, a, b], (min(a.lo, b.lo), max(a.hi, b.hi)))

    def incremented(self, counter: Cell, restart: Cell) -> Cell:
        """A counter's next value."""
        return self.mux(restart, self.const(0), self.add(counter, self.const(1), (0, counter.hi)))


def in_shared_order(a: Cell, b: Cell) -> tuple[Cell, Cell]:
    """The operands of a commutative operator: oldest first and a constant last, so that equal cells are found."""
    return (b, a) if a.is_const or (not b.is_const and b.id < a.id) else (a, b)


class _BlockScope:
    def __init__(self, builder: Builder, block: str) -> None:
        self._builder, self._block = builder, block

    def __enter__(self) -> None:
        self._outer, self._builder.block = self._builder.block, self._block

    def __exit__(self, *error: object) -> None:
        self._builder.block = self._outer
