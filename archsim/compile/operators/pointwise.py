"""The compiler's handler for each pointwise primitive: its circuit, in one lane."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field
from typing import Any

from archsim.compile.builder import AND, OR, XOR, Builder
from archsim.compile.operators import choices, dividers, sums
from archsim.compile.operators.sharing import Sharing
from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.hw.cells import Cell
from archsim.ir import primitives as p
from archsim.ir.graph import Node
from archsim.platform.devices import Family

CellOf = Callable[[Node], Cell]  # gives any other node in the same lane


@record
class Operators:
    """Builds the pointwise nodes of one island."""

    build: Builder
    family: Family
    sharing: Sharing
    networks: dict[tuple[Cell | frozenset[int], ...], list[Cell]] = field(default_factory=dict)  # of comparators

    def cell(self, node: Node, cell_of: CellOf) -> Cell:
        return self.build.fit(OPERATORS[node.op](self, node, node.op, cell_of), (node.lo, node.hi))


Operator = Callable[[Operators, Node, Any, CellOf], Cell]
OPERATORS: Handlers[Operator] = Handlers("building operators", p.Pointwise)
handles = OPERATORS.handles


def _plain(kind: type[p.Pointwise], circuit: Callable[..., Cell]) -> None:
    """For a circuit that needs only the builder and its arguments' cells."""
    OPERATORS.add(lambda to, node, op, cell_of: circuit(to.build, *map(cell_of, node.args)), kind)


_plain(p.Abs, choices.absolute)
_plain(p.SquareRoot, dividers.square_root)
_plain(p.Equal, Builder.eq)
_plain(p.And, lambda build, a, b: build.bitwise(AND, a, b))
_plain(p.Or, lambda build, a, b: build.bitwise(OR, a, b))
_plain(p.Xor, lambda build, a, b: build.bitwise(XOR, a, b))
_plain(p.Assume, lambda build, a: a)
_plain(p.Spread, lambda build, a: a)
_plain(p.Where, Builder.mux)
_plain(p.Select, lambda build, index, *options: choices.select(build, index, options))
_plain(p.Minimum, lambda build, *values: choices.extreme(build, values, greatest=False))
_plain(p.Maximum, lambda build, *values: choices.extreme(build, values, greatest=True))
_plain(p.ArgMin, lambda build, *values: choices.tournament(build, values)[1])


@handles(p.Sum)
def _sum(to: Operators, node: Node, op: p.Sum, cell_of: CellOf) -> Cell:
    """One adder tree for the node and the sums that it has absorbed."""
    terms, bias, pending = [], 0, [(node, op, 1)]
    while pending:
        part, op, factor = pending.pop()
        bias += factor * op.bias
        for arg, weight in zip(part.args, op.weights, strict=True):
            if isinstance(arg.op, p.Sum) and arg in to.sharing.absorbed:
                pending.append((arg, arg.op, factor * weight))
            else:
                terms.append((cell_of(arg), factor * weight))
    return sums.weighted_sum(to.build, to.family, terms, bias)


@handles(p.Multiply, p.Square)
def _product(to: Operators, node: Node, op: p.Pointwise, cell_of: CellOf) -> Cell:
    return sums.product(to.build, to.family, cell_of(node.args[0]), cell_of(node.args[-1]))


@handles(p.Divide)
def _quotient(to: Operators, node: Node, op: p.Divide, cell_of: CellOf) -> Cell:
    numerator, divisor = map(cell_of, node.args)
    bounds = to.sharing.quotient_bounds.get(node, (node.lo, node.hi))
    return dividers.quotient(to.build, to.family, numerator, divisor, bounds, op.structure, node.where)


@handles(p.Less, p.LessOrEqual)
def _comparison(to: Operators, node: Node, op: p.Pointwise, cell_of: CellOf) -> Cell:
    strictly = isinstance(op, p.Less)
    if node in to.sharing.range_tests:
        value, centre = to.sharing.range_tests[node]
        return _within(to, cell_of(value), cell_of(centre), cell_of(node.args[1]), strictly)
    a, b = map(cell_of, node.args)
    return to.build.lt(a, b) if strictly else to.build.invert(to.build.lt(b, a))


def _within(to: Operators, value: Cell, centre: Cell, limit: Cell, strictly: bool) -> Cell:
    """Two comparisons with bounds that all taps share, in place of a subtractor, a rectifier and a comparator."""
    build = to.build
    low = sums.weighted_sum(build, to.family, [(centre, 1), (limit, -1)], strictly)
    high = sums.weighted_sum(build, to.family, [(centre, 1), (limit, 1)], -strictly)
    _, low = choices.ordered(build, low, build.const(value.lo))
    high, _ = choices.ordered(build, high, build.const(value.hi))
    return build.invert(build.any(build.lt(value, low), build.lt(high, value)))


@handles(p.BitCount)
def _bit_count(to: Operators, node: Node, op: p.BitCount, cell_of: CellOf) -> Cell:
    """One level of LUTs counts as many bits as a LUT has inputs, and adders sum those counts."""
    value, group = cell_of(node.args[0]), to.family.lut_inputs
    counts = tuple(pattern.bit_count() for pattern in range(1 << group))
    pieces = (to.build.bits(value, low, group) for low in range(0, value.bits, group))
    terms = [(piece if piece.hi <= 1 else choices.rom(to.build, to.family, piece, counts), 1) for piece in pieces]
    return sums.weighted_sum(to.build, to.family, terms)


@handles(p.ShiftRight)
def _shift(to: Operators, node: Node, op: p.ShiftRight, cell_of: CellOf) -> Cell:
    return to.build.shr(cell_of(node.args[0]), op.bits)


@handles(p.Wrap)
def _wrap(to: Operators, node: Node, op: p.Wrap, cell_of: CellOf) -> Cell:
    return to.build.slice(cell_of(node.args[0]), 0, op.bounds())


@handles(p.Lookup)
def _lookup(to: Operators, node: Node, op: p.Lookup, cell_of: CellOf) -> Cell:
    return choices.rom(to.build, to.family, cell_of(node.args[0]), op.table)


@handles(p.Rank)
def _rank(to: Operators, node: Node, op: p.Rank, cell_of: CellOf) -> Cell:
    values, ranks = [cell_of(arg) for arg in node.args], to.sharing.ranks.get(node.args, frozenset([op.position]))
    if (*values, ranks) not in to.networks:
        to.networks[*values, ranks] = choices.ranked(to.build, values, ranks)
    return to.networks[*values, ranks][op.position]
