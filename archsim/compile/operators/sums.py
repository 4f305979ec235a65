"""Weighted sums as trees of adders, and products."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from archsim.compile.builder import Builder
from archsim.compile.operators.iterations import ProductRow
from archsim.hw.cell_ops import Multiplier
from archsim.hw.cells import Cell
from archsim.integers import Range
from archsim.ir.primitives import Multiply
from archsim.platform.devices import Family

_MOST_ADDERS_FOR_A_CONSTANT = 5  # beyond these a hard multiplier is the better trade
_WIDEST_OPERAND_IN_ADDERS = 3


class _Term(NamedTuple):
    """`sign * cell << shift`. `form` has each input's weight in the cell, so that `4x - x` is known to be positive."""

    cell: Cell
    shift: int
    sign: int
    form: dict[Cell, int]


def _term(cell: Cell, shift: int = 0, sign: int = 1) -> _Term:
    return _Term(cell, shift, sign, {cell: 1})


def signed_digits(value: int) -> list[tuple[int, int]]:
    """The fewest (shift, sign) pairs that add up to `value`; its plain bits, if they are as few."""
    plain = [(shift, 1) for shift in range(value.bit_length()) if value >> shift & 1]
    digits, shift = [], 0
    while value:
        if value & 1:
            digits.append((shift, 2 - (value & 3)))
            value -= digits[-1][1]
        value, shift = value >> 1, shift + 1
    return plain if len(plain) <= len(digits) else digits


def _bounds(form: dict[Cell, int]) -> Range:
    lo = sum(weight * (cell.lo if weight > 0 else cell.hi) for cell, weight in form.items())
    return lo, sum(weight * (cell.hi if weight > 0 else cell.lo) for cell, weight in form.items())


def _pair(build: Builder, a: _Term, b: _Term) -> _Term:
    if a.sign < b.sign or (a.sign == b.sign and a.shift > b.shift):
        a, b = b, a
    shift, direction = min(a.shift, b.shift), a.sign * b.sign
    form = {cell: weight << (a.shift - shift) for cell, weight in a.form.items()}
    for cell, weight in b.form.items():
        form[cell] = form.get(cell, 0) + (direction * weight << (b.shift - shift))
    lo, hi = _bounds(form)
    if a.shift > b.shift:
        return _Term(build.sub(build.shl(a.cell, a.shift - shift), b.cell, (lo, hi)), shift, a.sign, form)
    gap = b.shift - shift  # that many low bits need no adder
    high = (build.add if direction > 0 else build.sub)(build.shr(a.cell, gap), b.cell, (lo >> gap, hi >> gap))
    return _Term(build.fit(build.concat(high, a.cell, gap), (lo, hi)), shift, a.sign, form)


def _tree(build: Builder, terms: Sequence[_Term]) -> _Term:
    """Adds the earliest and smallest terms first, which keeps the tree shallow and its adders narrow."""

    def entry(term: _Term, serial: int) -> tuple[int, int, int, _Term]:
        return build.depth[term.cell], term.cell.bits + term.shift, serial, term

    heap = sorted(entry(term, serial) for serial, term in enumerate(terms))
    for serial in range(len(terms), 2 * len(terms) - 1):
        heapq.heappush(heap, entry(_pair(build, heapq.heappop(heap)[3], heapq.heappop(heap)[3]), serial))
    return heap[0][3]


def _low_zeros(value: int) -> int:
    return (value & -value).bit_length() - 1


def weighted_sum(build: Builder, family: Family, inputs: Iterable[tuple[Cell, int]], bias: int = 0) -> Cell:
    """Inputs whose weights differ only by a shift or a sign are added first, and multiplied once."""
    weights: dict[Cell, int] = {}
    for cell, weight in inputs:
        if cell.is_const:
            bias += cell.lo * weight
        else:
            weights[cell] = weights.get(cell, 0) + weight
    groups: dict[int, list[_Term]] = {}
    for cell, weight in weights.items():
        if weight:
            shift = _low_zeros(weight)
            groups.setdefault(abs(weight) >> shift, []).append(_term(cell, shift, 1 if weight > 0 else -1))
    terms = groups.pop(1, [])
    for factor, members in groups.items():
        cell, shift, sign, _ = _tree(build, members)
        digits = signed_digits(factor)
        if family.multiplier and len(digits) - 1 > _MOST_ADDERS_FOR_A_CONSTANT:
            product = build.make(Multiplier(), [cell, build.const(factor)], (cell.lo * factor, cell.hi * factor))
        else:
            product = _tree(build, [_term(cell, *digit) for digit in digits]).cell
        terms.append(_term(product, shift, sign))
    if bias:
        terms.append(_term(build.const(abs(bias) >> _low_zeros(bias)), _low_zeros(bias), 1 if bias > 0 else -1))
    if not terms:
        return build.const(0)
    cell, shift, sign, _ = _tree(build, terms)
    return build.shl(cell if sign > 0 else build.sub(build.const(0), cell), shift)


def _row_by_row(build: Builder, a: Cell, b: Cell) -> Cell:
    """Shift and add. Each row settles one low bit of the product."""
    high = low = build.const(0)
    for bit in range(b.bits):
        row = build.make(ProductRow(), [high, build.bits(b, bit), a], (high.lo + min(a.lo, 0), high.hi + max(a.hi, 0)))
        high, low = build.shr(row, 1), build.concat(build.bits(row, 0), low, bit)
    return build.concat(high, low, b.bits)


def product(build: Builder, family: Family, a: Cell, b: Cell) -> Cell:
    if a.is_const or (not b.is_const and a.bits < b.bits):
        a, b = b, a
    if b.is_const:
        return weighted_sum(build, family, [(a, b.lo)])
    lo, hi = Multiply().bounds(a.bounds, b.bounds)
    bounds = (max(lo, 0) if a is b else lo), hi
    if b.bits > _WIDEST_OPERAND_IN_ADDERS:
        if build.serial_products and not b.signed and b.bits <= build.interval:
            return build.fit(_row_by_row(build, a, b), bounds)
        return build.make(Multiplier(), [a, b], bounds)
    rows = [
        (build.mux(build.bits(b, bit), a, build.const(0)), -(1 << bit) if b.signed and bit == b.bits - 1 else 1 << bit)
        for bit in range(b.bits)
    ]
    return build.fit(weighted_sum(build, family, rows), bounds)
