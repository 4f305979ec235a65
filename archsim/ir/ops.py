"""The table of operations: the one meaning that every back end gives them.

`POINTWISE` holds those that work on one pixel. The others are:

| op | args | attrs | value at (x, y) of picture n |
|---|---|---|---|
| input | | name, component | a source's sample |
| const | | | `lo` |
| register | | name | `graph.registers[name]` |
| x, y | | | the coordinate |
| field | | | `(graph.first_field + n) % 2`; 0 is the top field |
| age | | | `min(n, hi)` |
| forward | | serial | `graph.resolve(node)`; only ever a delay's argument |
| tap | a | dy, dx, border, fill, pitch | `a` at `tap_index` of each axis; `fill` where that is -1 |
| delay | a | frames, owner | `a` in picture n - frames; before picture 0 it is never used. 0 only waits in memory |
| ahead | a | frames, owner | `a` in picture n + frames, or in the last picture |
| buffer | a | owner | `a`, through a FIFO |
| hand_over | a | owner | `a`, through a frame buffer |
| reduce | a | kind, rows, columns | sum, min or max of tile (x, y); the grid says whether cut tiles count |
| pick, hold | a | across, down | `a` at (`across.index(x)`, `down.index(y)`) |
| interleave | a... | axis | argument y % k at row y // k, or the same across |
| blackbox | a... | function, latency, lines, cost, owner | `function(*pictures)` |
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Range = tuple[int, int]


@dataclass(frozen=True)
class Operation:
    """Both functions take the arguments in order, then the node's attributes by name."""

    meaning: Callable[..., Any]  # of int64 arrays or scalars
    bounds: Callable[..., Range]  # of the arguments' ranges


@dataclass(frozen=True, slots=True)
class Axis:
    """Maps an output coordinate to an input one, at most `last`."""

    step: int
    offset: int
    divisor: int
    last: int

    def index(self, position: Any) -> Any:
        return np.minimum((position * self.step + self.offset) // self.divisor, self.last)


def tap_index(position: Any, offset: int, size: int, border: str, pitch: int = 1) -> Any:
    """Where `position + offset` reads along an axis, or -1 for the fill. A pitch keeps to its own samples."""
    phase = position % pitch
    last = (size - 1 - phase) // pitch
    wanted = (position + offset - phase) // pitch
    if border == "constant":
        return np.where((wanted < 0) | (wanted > last), -1, wanted * pitch + phase)
    if border == "mirror":
        period = np.maximum(2 * last, 1)
        wanted = np.minimum(wanted % period, -wanted % period)
    return np.clip(wanted, 0, last) * pitch + phase


def _sum(*args: Any, weights: tuple[int, ...], bias: int) -> Any:
    return sum((arg * weight for arg, weight in zip(args, weights, strict=True)), bias)


def _sum_bounds(*ranges: Range, weights: tuple[int, ...], bias: int) -> Range:
    ends = [sorted((lo * weight, hi * weight)) for (lo, hi), weight in zip(ranges, weights, strict=True)]
    return bias + sum(lo for lo, _ in ends), bias + sum(hi for _, hi in ends)


def _product_bounds(a: Range, b: Range) -> Range:
    corners = [x * y for x in a for y in b]
    return min(corners), max(corners)


def _quotient(a: Any, b: Any, structure: str) -> Any:
    return np.where(b == 0, 0, a // np.where(b == 0, 1, b))


def _quotient_bounds(a: Range, b: Range, structure: str) -> Range:
    divisors = [d for d in (*b, -1, 0, 1) if b[0] <= d <= b[1]]
    corners = [n // d if d else 0 for n in a for d in divisors]
    return min(corners), max(corners)


def _isqrt(a: Any) -> Any:
    a = np.maximum(a, 0)
    root = np.sqrt(a).astype(np.int64)  # within one of the answer
    return root - (root * root > a) + ((root + 1) * (root + 1) <= a)


def _bitwise_bounds(a: Range, b: Range) -> Range:
    span = 1 << max(max(hi, ~lo, 0).bit_length() for lo, hi in (a, b))
    return (-span if min(a[0], b[0]) < 0 else 0), span - 1


def _and_bounds(a: Range, b: Range) -> Range:
    masks = [hi for lo, hi in (a, b) if lo >= 0]
    return (0, min(masks)) if masks else _bitwise_bounds(a, b)


def _wrap(a: Any, bits: int, signed: bool) -> Any:
    lo = -(1 << (bits - 1)) if signed else 0
    return ((a - lo) & ((1 << bits) - 1)) + lo


def _wrap_bounds(a: Range, bits: int, signed: bool) -> Range:
    lo = -(1 << (bits - 1)) if signed else 0
    return lo, lo + (1 << bits) - 1


def _hull(*ranges: Range) -> Range:
    return min(lo for lo, _ in ranges), max(hi for _, hi in ranges)


def _stack(args: tuple[Any, ...]) -> Any:
    return np.stack(np.broadcast_arrays(*args))


def _select(index: Any, *options: Any) -> Any:
    both = _stack((index, *options))
    return np.take_along_axis(both[1:], both[:1], axis=0)[0]


def _rank_bounds(*ranges: Range, rank: int) -> Range:
    return sorted(lo for lo, _ in ranges)[rank], sorted(hi for _, hi in ranges)[rank]


def _truth(always: bool, never: bool) -> Range:
    return int(always), int(not never)


def _equal_bounds(a: Range, b: Range) -> Range:
    return _truth(a[0] == a[1] == b[0] == b[1], a[1] < b[0] or b[1] < a[0])


POINTWISE: dict[str, Operation] = {
    "sum": Operation(_sum, _sum_bounds),
    "mul": Operation(lambda a, b: a * b, _product_bounds),
    "abs": Operation(np.abs, lambda a: (max(a[0], -a[1], 0), max(-a[0], a[1]))),
    "min": Operation(lambda *args: functools.reduce(np.minimum, args), lambda *r: _rank_bounds(*r, rank=0)),
    "max": Operation(lambda *args: functools.reduce(np.maximum, args), lambda *r: _rank_bounds(*r, rank=-1)),
    "lt": Operation(lambda a, b: (a < b) * np.int64(1), lambda a, b: _truth(a[1] < b[0], a[0] >= b[1])),
    "le": Operation(lambda a, b: (a <= b) * np.int64(1), lambda a, b: _truth(a[1] <= b[0], a[0] > b[1])),
    "eq": Operation(lambda a, b: (a == b) * np.int64(1), _equal_bounds),
    "and": Operation(lambda a, b: a & b, _and_bounds),
    "or": Operation(lambda a, b: a | b, _bitwise_bounds),
    "xor": Operation(lambda a, b: a ^ b, _bitwise_bounds),
    # Shifts and quotients round down; a quotient by zero is zero, as is the root of a negative number.
    "shr": Operation(lambda a, bits: a >> bits, lambda a, bits: (a[0] >> bits, a[1] >> bits)),
    "div": Operation(_quotient, _quotient_bounds),
    "isqrt": Operation(_isqrt, lambda a: (int(_isqrt(np.int64(a[0]))), int(_isqrt(np.int64(a[1]))))),
    "wrap": Operation(_wrap, _wrap_bounds),
    # The author's promise that the value lies in the node's range; the reference engine checks it.
    "assume": Operation(lambda a, least, most: a, lambda a, least, most: (max(a[0], least), min(a[1], most))),
    # Gives a constant or a register a grid.
    "spread": Operation(lambda a: a, lambda a: a),
    "where": Operation(lambda test, a, b: np.where(test != 0, a, b), lambda test, a, b: _hull(a, b)),
    # An index always lies within its table or options.
    "lookup": Operation(
        lambda a, table: np.asarray(table, np.int64)[a],
        lambda a, table: (min(table[a[0] : a[1] + 1]), max(table[a[0] : a[1] + 1])),
    ),
    "select": Operation(_select, lambda index, *options: _hull(*options[index[0] : index[1] + 1])),
    # Rank 0 is the least; of equal values argmin takes the first.
    "rank": Operation(lambda *args, rank: np.sort(_stack(args), axis=0)[rank], _rank_bounds),
    "argmin": Operation(lambda *args: np.argmin(_stack(args), axis=0), lambda *ranges: (0, len(ranges) - 1)),
}
