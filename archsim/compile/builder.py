"""Makes cells, sharing equal ones and folding what is only wiring."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from archsim.hw.cells import Cell
from archsim.integers import bits_for
from archsim.ir.ops import POINTWISE

Range = tuple[int, int]


def span(cell: Cell) -> Range:
    return cell.lo, cell.hi


class Builder:
    def __init__(self) -> None:
        self.cells: list[Cell] = []
        self.block = ""
        self.depth: dict[Cell, int] = {}  # operators on the longest path to a cell, for balancing trees
        self._known: dict[tuple[Any, ...], Cell] = {}

    def fresh(self, op: str, args: Sequence[Cell], bounds: Range, **attrs: Any) -> Cell:
        """A cell that is never shared, so that its arguments can be set later to close a loop."""
        cell = Cell(len(self.cells), op, tuple(args), attrs, *bounds, self.block)
        self.cells.append(cell)
        self.depth[cell] = max([self.depth[arg] for arg in args], default=0) + (op not in ("slice", "join", "step"))
        return cell

    def make(self, op: str, args: Sequence[Cell], bounds: Range, **attrs: Any) -> Cell:
        if bounds[0] == bounds[1] and op != "const":
            return self.const(bounds[0])
        key = (op, bounds, *args, *attrs.values())
        cell = self._known.get(key)
        if cell is None:
            cell = self._known[key] = self.fresh(op, args, bounds, **attrs)
        return cell

    def const(self, value: int) -> Cell:
        return self.make("const", (), (value, value))

    def slice(self, a: Cell, shift: int, bounds: Range) -> Cell:
        """`a >> shift`, cut to the width of `bounds`."""
        bits = bits_for(*bounds)
        if a.op == "const" or (shift >= a.bits and not a.signed):
            value = (a.lo >> shift) & ((1 << bits) - 1)
            return self.const(value - (1 << bits) if bounds[0] < 0 and value >> (bits - 1) else value)
        if shift == 0 and bounds == span(a):
            return a
        if a.op == "slice" and shift + bits <= a.bits:
            return self.slice(a.args[0], shift + a.attrs["shift"], bounds)
        if a.op == "join" and shift >= a.attrs["shift"] and shift + bits <= a.bits:
            return self.slice(a.args[0], shift - a.attrs["shift"], bounds)
        if a.op == "join" and shift + bits <= min(a.attrs["shift"], a.bits):
            return self.slice(a.args[1], shift, bounds)
        return self.make("slice", [a], bounds, shift=shift)

    def fit(self, a: Cell, bounds: Range) -> Cell:
        """`a`, which is known to lie within `bounds` whenever it matters."""
        lo, hi = max(a.lo, bounds[0]), min(a.hi, bounds[1])
        return self.slice(a, 0, (lo, hi)) if lo <= hi else self.const(bounds[0])

    def shr(self, a: Cell, shift: int) -> Cell:
        return self.slice(a, shift, (a.lo >> shift, a.hi >> shift))

    def bits(self, a: Cell, low: int, count: int = 1) -> Cell:
        most = (1 << count) - 1
        return self.slice(a, low, (0, most if a.signed else min(most, a.hi >> low)))

    def join(self, high: Cell, low: Cell, shift: int) -> Cell:
        if shift == 0:
            return high
        low = self.bits(low, 0, shift)
        if high.op == "const" and high.lo == 0:
            return low
        return self.make("join", [high, low], ((high.lo << shift) + low.lo, (high.hi << shift) + low.hi), shift=shift)

    def shl(self, a: Cell, shift: int) -> Cell:
        return self.join(a, self.const(0), shift)

    def add(self, a: Cell, b: Cell, bounds: Range | None = None) -> Cell:
        if a.op == "const" or (b.op != "const" and b.id < a.id):
            a, b = b, a
        if span(b) == (0, 0):
            return a
        return self.make("add", [a, b], bounds or (a.lo + b.lo, a.hi + b.hi))

    def sub(self, a: Cell, b: Cell, bounds: Range | None = None) -> Cell:
        return a if span(b) == (0, 0) else self.make("sub", [a, b], bounds or (a.lo - b.hi, a.hi - b.lo))

    def lt(self, a: Cell, b: Cell) -> Cell:
        if span(b) == (0, 0) and a.signed and a.hi >= 0:
            return self.bits(a, a.bits - 1)
        if a is b:
            return self.const(0)
        if a.op == "const" and b.lo <= a.lo < b.hi:
            return self.invert(self.lt(b, self.const(a.lo + 1)))
        if b.op == "const" and a.lo < b.lo <= a.hi:  # at these limits a test for equality is enough
            if not a.signed and b.lo & (b.lo - 1) == 0:
                return self.eq(self.shr(a, b.bits - 1), self.const(0))
            if b.lo == a.hi:
                return self.invert(self.eq(a, b))
        return self.make("lt", [a, b], POINTWISE["lt"].bounds(span(a), span(b)))

    def eq(self, a: Cell, b: Cell) -> Cell:
        if span(a) == (0, 1) and b.op == "const" and b.lo in (0, 1):
            return a if b.lo else self.invert(a)
        return self.make("eq", [a, b], POINTWISE["eq"].bounds(span(a), span(b)))

    def invert(self, flag: Cell) -> Cell:
        return flag.args[0] if flag.op == "not" else self.make("not", [flag], (1 - flag.hi, 1 - flag.lo))

    def bitwise(self, op: str, a: Cell, b: Cell) -> Cell:
        if a.op == "const" or (b.op != "const" and b.id < a.id):
            a, b = b, a
        if a.op == "const":
            return self.const(int(POINTWISE[op].meaning(a.lo, b.lo)))
        if b.op == "const":
            if b.lo == 0:
                return b if op == "and" else a
            if op == "and" and b.lo > 0 and b.lo & (b.lo + 1) == 0:
                return self.bits(a, 0, b.lo.bit_length())
            if b.lo == 1 and span(a) == (0, 1):
                return b if op == "or" else self.invert(a)
        if a is b:
            return self.const(0) if op == "xor" else a
        return self.make(op, [a, b], POINTWISE[op].bounds(span(a), span(b)))

    def all(self, *flags: Cell) -> Cell:
        return self._joined("and", flags, 1)

    def any(self, *flags: Cell) -> Cell:
        return self._joined("or", flags, 0)

    def _joined(self, op: str, flags: Iterable[Cell], neutral: int) -> Cell:
        level = [flag for flag in dict.fromkeys(flags) if span(flag) != (neutral, neutral)] or [self.const(neutral)]
        while len(level) > 1:
            level = [*level[2:], self.bitwise(op, *level[:2])]
        return level[0]

    def mux(self, test: Cell, a: Cell, b: Cell) -> Cell:
        if test.op == "const" or a is b:
            return a if test.lo else b
        if test.op == "not":
            return self.mux(test.args[0], b, a)
        if {span(a), span(b)} == {(0, 0), (1, 1)}:
            return test if a.lo else self.invert(test)
        return self.make("mux", [test, a, b], (min(a.lo, b.lo), max(a.hi, b.hi)))
