"""Primitives that change a picture's size by dropping, repeating, surrounding or interleaving its pixels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from archsim.frozen import record
from archsim.integers import Range
from archsim.ir.primitives.base import Evaluation, Primitive, Samples
from archsim.ir.types import Grid


@record
class AxisMap:
    """Along one axis, output pixel p is input pixel `(p * step + offset) // divisor`, or `last` if that is less."""

    step: int
    offset: int
    divisor: int
    last: int

    def index(self, position: Any) -> Any:
        return np.minimum((position * self.step + self.offset) // self.divisor, self.last)

    @property
    def is_one_to_one(self) -> bool:
        """Whether output pixel p is input pixel p, as far as the input goes."""
        return self.step == self.divisor and self.offset < self.divisor


@record
class Resample(Primitive):
    """The argument at (`across.index(x)`, `down.index(y)`)."""

    across: AxisMap
    down: AxisMap
    size: Grid

    def bounds(self, *args: Range) -> Range:
        return args[0]

    def grid(self, *args: Grid | None) -> Grid:
        return self.size

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        rows, columns = self.down.index(np.arange(self.size.height)), self.across.index(np.arange(self.size.width))
        return np.asarray(args[0][rows[:, None], columns])


class Pick(Resample):
    """Drops pixels and repeats none: a crop or a decimation."""


class Hold(Resample):
    """Repeats pixels and drops none: an upscale, or each tile's value over its pixels."""


@record
class Pad(Primitive):
    """The argument, with its first pixel at (`left`, `top`) of a larger picture that is 0 elsewhere."""

    left: int
    top: int
    size: Grid

    def bounds(self, *args: Range) -> Range:
        return min(args[0][0], 0), max(args[0][1], 0)

    def grid(self, *args: Grid | None) -> Grid:
        return self.size

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        (height, width), picture = args[0].shape, np.zeros((self.size.height, self.size.width), args[0].dtype)
        picture[self.top : self.top + height, self.left : self.left + width] = args[0]
        return picture


@record
class Interleave(Primitive):
    """Rows, or columns, from each argument in turn. Rows of fields make a progressive frame."""

    axis: str

    arguments = None

    def bounds(self, *args: Range) -> Range:
        return min(lo for lo, _ in args), max(hi for _, hi in args)

    def grid(self, *args: Grid | None) -> Grid:
        each = args[0]
        assert each
        if self.axis == "rows":
            return Grid(each.width, each.height * len(args))
        return Grid(each.width * len(args), each.height, each.interlaced)

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        height, width = args[0].shape
        # NumPy would stack int64 with uint64 as floats. No value has more than 62 bits, so int64 holds both.
        common = np.int64 if np.result_type(*args).kind == "f" else None
        if self.axis == "rows":
            return np.stack(args, axis=1, dtype=common, casting="unsafe").reshape(-1, width)
        return np.stack(args, axis=2, dtype=common, casting="unsafe").reshape(height, -1)
