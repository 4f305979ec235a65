"""Operators that choose: extremes, ranks, multiplexers and tables."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.compile.builder import XOR, Builder, in_shared_order
from archsim.hw.cell_ops import Concat, Rom, WideMux
from archsim.hw.cells import Cell, range_of_all
from archsim.hw.ram import in_blocks
from archsim.integers import bits_for, is_power_of_two
from archsim.ir.networks import selection_network
from archsim.platform.devices import Family

_MOST_ROM_BITS_IN_LOGIC = 4096


def absolute(build: Builder, a: Cell) -> Cell:
    negative = build.lt(a, build.const(0))
    flipped = build.fit(build.bitwise(XOR, a, build.slice(negative, 0, (-1, 0))), (0, max(a.hi, ~a.lo)))
    return build.fit(build.add(flipped, negative, (0, max(a.hi, -a.lo))), (0, max(a.hi, -a.lo)))


def ordered(build: Builder, a: Cell, b: Cell) -> tuple[Cell, Cell]:
    """The lesser and the greater. Saturating at 0 or at all ones needs no comparator, only the top bits."""
    a, b = in_shared_order(a, b)
    if b.is_const and b.lo > 0 and is_power_of_two(b.lo + 1) and not a.signed:
        below = build.eq(build.shr(a, b.bits), build.const(0))
    else:
        below = build.lt(a, b)
    low, high = (min(a.lo, b.lo), min(a.hi, b.hi)), (max(a.lo, b.lo), max(a.hi, b.hi))
    lesser = build.mux(below, build.fit(a, low), build.fit(b, low))
    return lesser, build.mux(below, build.fit(b, high), build.fit(a, high))


def extreme(build: Builder, values: Sequence[Cell], greatest: bool) -> Cell:
    level = list(values)
    while len(level) > 1:
        level = [*level[2:], ordered(build, *level[:2])[greatest]]
    return level[0]


def ranked(build: Builder, values: Sequence[Cell], ranks: frozenset[int]) -> list[Cell]:
    """The values in order, of which only those at the positions in `ranks` are right."""
    wires = list(values)
    for i, j in selection_network(len(wires), ranks):
        wires[i], wires[j] = ordered(build, wires[i], wires[j])
    return wires


def tournament(build: Builder, values: Sequence[Cell]) -> tuple[Cell, Cell]:
    """The least value, and its first position."""
    if len(values) == 1:
        return values[0], build.const(0)
    bits = (len(values) - 1).bit_length() - 1
    left, left_place = tournament(build, values[: 1 << bits])
    right, right_place = tournament(build, values[1 << bits :])
    later = build.lt(right, left)
    return build.mux(later, right, left), build.concat(later, build.mux(later, right_place, left_place), bits)


def select(build: Builder, index: Cell, options: Sequence[Cell]) -> Cell:
    """A tree of four-way multiplexers, which can be pipelined."""
    level, low = list(options), 0
    while len(level) > 1:
        level = [_four_way(build, build.bits(index, low, 2), level[i : i + 4]) for i in range(0, len(level), 4)]
        low += 2
    return level[0]


def _four_way(build: Builder, index: Cell, options: Sequence[Cell]) -> Cell:
    options = options[: index.hi + 1]
    if index.is_const or len(set(options)) == 1:
        return options[min(index.lo, len(options) - 1)]
    if len(options) == 2:
        return build.mux(build.bits(index, 0), options[1], options[0])
    return build.make(WideMux(), [index, *options], range_of_all(options))


def rom(build: Builder, family: Family, address: Cell, table: tuple[int, ...]) -> Cell:
    table = table[: address.hi + 1]
    if isinstance(address.op, Concat) and address.args[1].is_const:  # as a lane's column is, in its low bits
        return rom(build, family, address.args[0], table[address.args[1].lo :: 1 << address.op.shift])
    if address.is_const:
        return build.const(table[address.lo])
    lo, hi = min(table), max(table)
    bits = bits_for(lo, hi)
    large = family.ram_shapes and len(table) * bits > _MOST_ROM_BITS_IN_LOGIC
    return build.make(Rom(table, in_blocks(len(table), bits, family) if large else None), [address], (lo, hi))
