"""A stream: one integer for each pixel of each picture."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from archsim.integers import is_power_of_two, range_of
from archsim.ir import fold
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.graph import Graph, Node
from archsim.ir.types import Grid


def whole(value: Any, what: str = "this value") -> int:
    """`value` as a Python integer."""
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    if isinstance(value, numbers.Real):
        raise mistake(
            f"{what} is {value}, but hardware arithmetic is on whole numbers",
            "scale it and shift, as in (x * round(0.3 * 256)) >> 8",
        )
    fix = "give a Python int"
    if isinstance(value, Stream):
        fix = "it is fixed in the hardware: give a constant, or choose among results with select(stream, options)"
    raise mistake(f"{what} must be a whole number, not a {type(value).__name__}", fix)


class Stream:
    """Arithmetic is exact: a result is as wide as its range needs, until it is narrowed by name."""

    __slots__ = ("graph", "grid", "node", "pitch")
    __array_ufunc__ = None  # so that NumPy's scalars leave the arithmetic to us

    def __init__(self, graph: Graph, node: Node, grid: Grid | None = None, pitch: int = 1) -> None:
        self.graph = graph
        self.node = node
        self.grid = grid or node.grid
        self.pitch = pitch  # 2 for alternating Cb and Cr, where a neighbour is two samples away

    @property
    def lo(self) -> int:
        return self.node.lo

    @property
    def hi(self) -> int:
        return self.node.hi

    @property
    def bits(self) -> int:
        return self.node.bits

    @property
    def picture(self) -> Grid:
        if self.grid is None:
            raise mistake("a constant or register has no picture size", "use a stream of pixels here")
        return self.grid

    @property
    def width(self) -> int:
        return self.picture.width

    @property
    def height(self) -> int:
        return self.picture.height

    @property
    def interlaced(self) -> bool:
        """Whether its pictures are fields."""
        return self.picture.interlaced

    @property
    def x(self) -> Stream:
        """The pixel's column."""
        return self._counter(p.Column(self.picture))

    @property
    def y(self) -> Stream:
        """The pixel's row."""
        return self._counter(p.Row(self.picture))

    @property
    def field(self) -> Stream:
        """0 in a top field, 1 in a bottom one; progressive frames alternate."""
        return self._counter(p.FieldParity(self.picture))

    def age(self, limit: int) -> Stream:
        """How many pictures came before this one, counted up to `limit`."""
        limit = whole(limit)
        return self._counter(p.Age(self.picture, limit) if limit > 0 else p.Const(0))

    def _counter(self, op: p.Generated) -> Stream:
        node = self.graph.add(op if op.bounds() != (0, 0) else p.Const(0))
        return Stream(self.graph, node, self.grid)

    def constant(self, value: int) -> Stream:
        """A picture of this size that is `value` everywhere."""
        return self.like(fold.const(self.graph, whole(value)))

    def same_as(self, other: Stream) -> bool:
        """Whether both are one wire, so that a block can leave out logic. Equal values may still be two wires."""
        return self.node is other.node

    def like(self, node: Node) -> Stream:
        """Another node, as a stream of this size and pitch."""
        return Stream(self.graph, node, self.grid, self.pitch)

    def placed(self) -> Node:
        """Its node as a picture: a constant or a register is spread over the stream's size."""
        return self.node if self.node.grid else self.graph.add(p.Spread(self.picture), [self.node])

    def clamp(self, least: Stream | int, most: Stream | int) -> Stream:
        return apply(p.Minimum(), [apply(p.Maximum(), [self, least]), most])

    def saturate(self, bits: int, *, signed: bool = False) -> Stream:
        """The nearest value that fits in `bits`."""
        return self.clamp(*range_of(_count(bits, "the width", 1), signed))

    def wrap(self, bits: int, *, signed: bool = False) -> Stream:
        """The low `bits`."""
        return apply(p.Wrap(_count(bits, "the width", 1), bool(signed)), [self])

    def round(self, bits: int) -> Stream:
        """Drops `bits` low bits, to the nearest value, halves up."""
        return (self + ((1 << _count(bits, "the shift")) >> 1)) >> bits

    def assume(self, least: int, most: int) -> Stream:
        """Promises a range that arithmetic on ranges cannot see. It costs nothing; a broken promise is an error."""
        least, most = whole(least), whole(most)
        if max(least, self.lo) > min(most, self.hi):
            raise mistake(f"a value in {self.lo}..{self.hi} is never in {least}..{most}", "correct the range")
        return apply(p.Assume(least, most), [self])

    def __add__(self, other: Stream | int) -> Stream:
        return combine([self, other], [1, 1]) if _is_operand(other) else NotImplemented

    def __sub__(self, other: Stream | int) -> Stream:
        return combine([self, other], [1, -1]) if _is_operand(other) else NotImplemented

    def __rsub__(self, other: int) -> Stream:
        return combine([other, self], [1, -1])

    def __neg__(self) -> Stream:
        return combine([self], [-1])

    def __abs__(self) -> Stream:
        return apply(p.Abs(), [self])

    def __invert__(self) -> Stream:
        """Logical not for a condition, else -1 - value."""
        return self ^ 1 if self.lo >= 0 and self.hi <= 1 else -1 - self

    def __mul__(self, other: Stream | int) -> Stream:
        return _binary(p.Multiply(), self, other)

    def __floordiv__(self, other: Stream | int) -> Stream:
        return _binary(p.Divide("pipelined"), self, other)

    def __rfloordiv__(self, other: int) -> Stream:
        return _binary(p.Divide("pipelined"), other, self)

    def __mod__(self, other: int) -> Stream:
        modulus = whole(other, "the modulus")
        if modulus < 1:
            raise mistake(f"the modulus is {modulus}", "use one of 1 or more")
        if is_power_of_two(modulus):
            return self & (modulus - 1)
        return (self - self // modulus * modulus).assume(0, modulus - 1)

    def __pow__(self, power: int) -> Stream:
        result = self.constant(1)
        for _ in range(_count(power, "the power")):
            result = result * self
        return result

    def __lshift__(self, bits: int) -> Stream:
        return self * (1 << _count(bits, "the shift"))

    def __rshift__(self, bits: int) -> Stream:
        return apply(p.ShiftRight(_count(bits, "the shift")), [self])

    def __and__(self, other: Stream | int) -> Stream:
        return _binary(p.And(), self, other)

    def __or__(self, other: Stream | int) -> Stream:
        return _binary(p.Or(), self, other)

    def __xor__(self, other: Stream | int) -> Stream:
        return _binary(p.Xor(), self, other)

    def __lt__(self, other: Stream | int) -> Stream:
        return _binary(p.Less(), self, other)

    def __le__(self, other: Stream | int) -> Stream:
        return _binary(p.LessOrEqual(), self, other)

    def __gt__(self, other: Stream | int) -> Stream:
        return _binary(p.Less(), other, self)

    def __ge__(self, other: Stream | int) -> Stream:
        return _binary(p.LessOrEqual(), other, self)

    def __eq__(self, other: Stream | int) -> Stream:  # type: ignore[override]
        return _binary(p.Equal(), self, other)

    def __ne__(self, other: Stream | int) -> Stream:  # type: ignore[override]
        return ~(self == other) if _is_operand(other) else NotImplemented

    __radd__, __rmul__, __rand__, __ror__, __rxor__ = __add__, __mul__, __and__, __or__, __xor__
    __hash__ = None  # type: ignore[assignment]

    def __truediv__(self, other: object) -> NoReturn:
        raise mistake("'/' gives fractions, and streams hold whole numbers", "use //, >> or divide()")

    __rtruediv__ = __truediv__

    def __bool__(self) -> NoReturn:
        raise mistake(
            "a stream has a value for each pixel, so it cannot decide an 'if', 'and', 'or', min() or max()",
            "use where(condition, a, b), &, |, minimum(), maximum() or clamp()",
        )

    def __index__(self) -> NoReturn:
        raise mistake("a stream is used as a Python number", "use lookup(table, stream) or select(stream, options)")

    def __repr__(self) -> str:
        return f"Stream({self.lo}..{self.hi}, {self.grid or 'constant'})"


def _count(value: Any, what: str, least: int = 0) -> int:
    number = whole(value, what)
    if not least <= number <= 62:
        raise mistake(f"{what} is {number}", f"use one from {least} to 62")
    return number


def _is_operand(value: object) -> bool:
    return isinstance(value, Stream | numbers.Real | np.bool_)


def _binary(op: p.Pointwise, a: Stream | int, b: Stream | int) -> Stream:
    return apply(op, [a, b]) if _is_operand(a) and _is_operand(b) else NotImplemented


def same_size(operands: Sequence[Stream | int]) -> tuple[Stream, list[Node]]:
    """A stream of the operands' common size, and their nodes at that size. A 1x1 picture is held over the frame."""
    streams = [operand for operand in operands if isinstance(operand, Stream)]
    if not streams:
        raise mistake("at least one operand must be a stream")
    lead = max(streams, key=lambda s: (s.grid.width * s.grid.height if s.grid else 0, s.pitch))
    nodes = []
    for operand in operands:
        if not isinstance(operand, Stream):
            nodes.append(fold.const(lead.graph, whole(operand)))
        elif operand.grid is None or operand.grid == lead.grid:
            nodes.append(operand.node)
        elif operand.width == operand.height == 1:
            nodes.append(_over_picture(operand, lead.picture))
        else:
            raise mistake(
                f"streams of different sizes meet: {lead.grid} and {operand.grid}",
                "bring one to the other's size with hold(), crop() or resample()",
            )
    return lead, nodes


def _over_picture(value: Stream, grid: Grid) -> Node:
    if value.node.grid is None:
        return value.node
    across, down = p.AxisMap(1, 0, grid.width, 0), p.AxisMap(1, 0, grid.height, 0)
    return value.graph.add(p.Hold(across, down, grid), [value.node])


def apply(op: p.Pointwise, operands: Sequence[Stream | int]) -> Stream:
    lead, nodes = same_size(operands)
    return lead.like(fold.pointwise(lead.graph, op, nodes))


def combine(operands: Sequence[Stream | int], weights: Sequence[int]) -> Stream:
    lead, nodes = same_size(operands)
    return lead.like(fold.weighted_sum(lead.graph, zip(nodes, weights, strict=True)))
