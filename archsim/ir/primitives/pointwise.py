"""Primitives whose output pixel depends only on the same pixel of each argument. All arithmetic is exact."""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.frozen import record
from archsim.integers import Range, range_of
from archsim.ir.primitives.base import Evaluation, Primitive, Samples
from archsim.ir.types import Grid


class Pointwise(Primitive):
    is_costly: ClassVar[bool] = False  # its circuit is large enough to be worth a FIFO to a folded island
    commutative: ClassVar[bool] = False  # the arguments are then sorted, so that `a & b` and `b & a` are one node

    @abstractmethod
    def compute(self, *args: Any) -> Any:
        """The value, from int64 arrays or scalars."""

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Any:
        return self.compute(*args)


def _hull(ranges: Sequence[Range]) -> Range:
    return min(lo for lo, _ in ranges), max(hi for _, hi in ranges)


def _stacked(args: Sequence[Any]) -> Any:
    return np.stack(np.broadcast_arrays(*args))


# Arithmetic


@record
class Sum(Pointwise):
    """`bias`, plus each argument times its weight. No argument appears twice."""

    weights: tuple[int, ...]
    bias: int

    arguments = None

    def bounds(self, *args: Range) -> Range:
        ends = [sorted((lo * weight, hi * weight)) for (lo, hi), weight in zip(args, self.weights, strict=True)]
        return self.bias + sum(lo for lo, _ in ends), self.bias + sum(hi for _, hi in ends)

    def compute(self, *args: Any) -> Any:
        return sum((arg * weight for arg, weight in zip(args, self.weights, strict=True)), self.bias)

    @property
    def is_difference(self) -> bool:
        return self.weights in ((1, -1), (-1, 1)) and self.bias == 0


class Multiply(Pointwise):
    is_costly = True
    arguments = 2
    commutative = True

    def bounds(self, *args: Range) -> Range:
        corners = [a * b for a in args[0] for b in args[1]]
        return min(corners), max(corners)

    def compute(self, *args: Any) -> Any:
        return args[0] * args[1]


class Square(Pointwise):
    """A value times itself, which unlike other products is never negative."""

    is_costly = True

    def bounds(self, *args: Range) -> Range:
        lo, hi = Multiply().bounds(args[0], args[0])
        return max(lo, 0), hi

    def compute(self, *args: Any) -> Any:
        return args[0] * args[0]


class Abs(Pointwise):
    def bounds(self, *args: Range) -> Range:
        lo, hi = args[0]
        return max(lo, -hi, 0), max(-lo, hi)

    def compute(self, *args: Any) -> Any:
        return np.abs(args[0])


@record
class Divide(Pointwise):
    """The quotient, rounded down; 0 for a divisor of 0."""

    is_costly = True
    structure: str  # pipelined or rom; both give the same values

    arguments = 2

    def bounds(self, *args: Range) -> Range:
        numerator, (least, most) = args
        divisors = [d for d in (least, most, -1, 0, 1) if least <= d <= most]
        corners = [n // d if d else 0 for n in numerator for d in divisors]
        return min(corners), max(corners)

    def compute(self, *args: Any) -> Any:
        numerator, divisor = args
        return np.where(divisor == 0, 0, numerator // np.where(divisor == 0, 1, divisor))


class SquareRoot(Pointwise):
    """Rounded down; 0 for a negative value."""

    is_costly = True

    def bounds(self, *args: Range) -> Range:
        lo, hi = args[0]
        return math.isqrt(max(lo, 0)), math.isqrt(max(hi, 0))

    def compute(self, *args: Any) -> Any:
        value = np.maximum(args[0], 0)
        root = np.sqrt(value).astype(np.int64)  # within one of the answer
        return root - (root * root > value) + ((root + 1) * (root + 1) <= value)


# Comparisons, which give 0 or 1


def _truth(always: bool, never: bool) -> Range:
    return int(always), int(not never)


class Less(Pointwise):
    arguments = 2

    def bounds(self, *args: Range) -> Range:
        a, b = args
        return _truth(a[1] < b[0], a[0] >= b[1])

    def compute(self, *args: Any) -> Any:
        return (args[0] < args[1]) * np.int64(1)


class LessOrEqual(Pointwise):
    arguments = 2

    def bounds(self, *args: Range) -> Range:
        a, b = args
        return _truth(a[1] <= b[0], a[0] > b[1])

    def compute(self, *args: Any) -> Any:
        return (args[0] <= args[1]) * np.int64(1)


class Equal(Pointwise):
    arguments = 2
    commutative = True

    def bounds(self, *args: Range) -> Range:
        a, b = args
        return _truth(a[0] == a[1] == b[0] == b[1], a[1] < b[0] or b[1] < a[0])

    def compute(self, *args: Any) -> Any:
        return (args[0] == args[1]) * np.int64(1)


# Bits


class Bitwise(Pointwise):
    """Bit by bit, in two's complement."""

    arguments = 2
    commutative = True

    def bounds(self, *args: Range) -> Range:
        span = 1 << max(max(hi, ~lo, 0).bit_length() for lo, hi in args)
        return (-span if min(args[0][0], args[1][0]) < 0 else 0), span - 1


class And(Bitwise):
    def bounds(self, *args: Range) -> Range:
        masks = [hi for lo, hi in args if lo >= 0]
        return (0, min(masks)) if masks else super().bounds(*args)

    def compute(self, *args: Any) -> Any:
        return args[0] & args[1]


class Or(Bitwise):
    def compute(self, *args: Any) -> Any:
        return args[0] | args[1]


class Xor(Bitwise):
    def compute(self, *args: Any) -> Any:
        return args[0] ^ args[1]


class BitCount(Pointwise):
    """The number of ones in a value that is not negative."""

    def bounds(self, *args: Range) -> Range:
        return 0, args[0][1].bit_length()

    def compute(self, *args: Any) -> Any:
        return np.bitwise_count(args[0]).astype(np.int64)


@record
class ShiftRight(Pointwise):
    """An arithmetic shift, which rounds down."""

    bits: int

    def bounds(self, *args: Range) -> Range:
        return args[0][0] >> self.bits, args[0][1] >> self.bits

    def compute(self, *args: Any) -> Any:
        return args[0] >> self.bits


@record
class Wrap(Pointwise):
    """The low `bits` of the argument."""

    bits: int
    signed: bool

    def bounds(self, *args: Range) -> Range:
        return range_of(self.bits, self.signed)

    def compute(self, *args: Any) -> Any:
        least, _ = self.bounds()
        return ((args[0] - least) & ((1 << self.bits) - 1)) + least


# The same value, with another range or size


@record
class Assume(Pointwise):
    """The author's promise that the argument lies in `least..most`. Hardware relies on it, and simulation checks it."""

    least: int
    most: int
    is_reach: bool = False  # the argument is how many lines away a gather reads

    def bounds(self, *args: Range) -> Range:
        return max(args[0][0], self.least), min(args[0][1], self.most)

    def compute(self, *args: Any) -> Any:
        return args[0]

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        if len(outside := np.argwhere((args[0] < self.least) | (args[0] > self.most))):
            y, x = outside[0]
            raise self.broken(at.block, at.where, at.picture, f"is {args[0][y, x]} at x {x}, y {y}")
        return args[0]

    def broken(self, block: str, where: Location | None, picture: int, how: str = "is outside that") -> ArchsimError:
        if self.is_reach:
            message = f"'{block}' has a reach of {self.most} lines, but in frame {picture} it reads from further away"
            return ArchsimError(message, where, "raise `reach`, or leave it out to read from a `memory`")
        message = f"'{block}' assumes a value in {self.least}..{self.most}, but in frame {picture} it {how}"
        return ArchsimError(message, where, "widen the range, or use clamp() or saturate() in place of assume()")


@record
class Spread(Pointwise):
    """A constant or a register, as a picture."""

    size: Grid

    def bounds(self, *args: Range) -> Range:
        return args[0]

    def grid(self, *args: Grid | None) -> Grid:
        return self.size

    def compute(self, *args: Any) -> Any:
        return args[0]


# Choices


class Where(Pointwise):
    """The second argument where the first is 1, and the third where it is 0."""

    arguments = 3

    def bounds(self, *args: Range) -> Range:
        return _hull(args[1:])

    def compute(self, *args: Any) -> Any:
        return np.where(args[0] != 0, args[1], args[2])


class Select(Pointwise):
    """The first argument is an index among the others. Its range lies within them."""

    arguments = None

    def bounds(self, *args: Range) -> Range:
        first, last = args[0]
        return _hull(args[1 + first : 2 + last])

    def compute(self, *args: Any) -> Any:
        stack = _stacked(args)
        return np.take_along_axis(stack[1:], stack[:1], axis=0)[0]


@record
class Lookup(Pointwise):
    """A ROM. The argument's range lies within `table`."""

    table: tuple[int, ...]

    def bounds(self, *args: Range) -> Range:
        first, last = args[0]
        return min(self.table[first : last + 1]), max(self.table[first : last + 1])

    def compute(self, *args: Any) -> Any:
        return np.asarray(self.table, np.int64)[args[0]]


class Minimum(Pointwise):
    arguments = None
    commutative = True

    def bounds(self, *args: Range) -> Range:
        return min(lo for lo, _ in args), min(hi for _, hi in args)

    def compute(self, *args: Any) -> Any:
        return functools.reduce(np.minimum, args)


class Maximum(Pointwise):
    arguments = None
    commutative = True

    def bounds(self, *args: Range) -> Range:
        return max(lo for lo, _ in args), max(hi for _, hi in args)

    def compute(self, *args: Any) -> Any:
        return functools.reduce(np.maximum, args)


@record
class Rank(Pointwise):
    """The argument at `position` in sorted order; 0 is the least."""

    position: int

    arguments = None
    commutative = True

    def bounds(self, *args: Range) -> Range:
        return sorted(lo for lo, _ in args)[self.position], sorted(hi for _, hi in args)[self.position]

    def compute(self, *args: Any) -> Any:
        return np.sort(_stacked(args), axis=0)[self.position]


class ArgMin(Pointwise):
    """The position of the least argument; the first, if several are."""

    arguments = None

    def bounds(self, *args: Range) -> Range:
        return 0, len(args) - 1

    def compute(self, *args: Any) -> Any:
        return np.argmin(_stacked(args), axis=0)
