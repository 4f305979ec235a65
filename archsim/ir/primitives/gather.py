"""Primitives that read a picture at computed coordinates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from archsim.frozen import record
from archsim.integers import Range
from archsim.ir.primitives.base import Evaluation, Primitive, Reach, Samples
from archsim.ir.types import Grid


@record
class Gather(Primitive):
    """Its arguments are a picture, x and y. It gives the pixel at (x + dx, y + dy), or `fill` outside the picture.

    It is one tap of a window of `rows` x `columns`, each 1 or 2, whose taps are all read in the same clock.
    """

    dy: int
    dx: int
    rows: int
    columns: int
    fill: int

    arguments = 3

    def bounds(self, *args: Range) -> Range:
        return min(args[0][0], self.fill), max(args[0][1], self.fill)

    def grid(self, *args: Grid | None) -> Grid | None:
        return args[1]

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        (height, width), x, y = args[0].shape, args[1] + self.dx, args[2] + self.dy
        inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        return np.where(inside, args[0][np.where(inside, y, 0), np.where(inside, x, 0)], self.fill)


@record
class LineGather(Gather):
    """From line memories. Its y is never more than `lines` from the pixel's own row."""

    lines: int

    @property
    def reach(self) -> Reach:
        """Any column may be wanted, so the lowest line must be whole. That takes one more line below."""
        return Reach(above=self.lines, below=self.lines + self.rows)

    def reaches_into(self, argument: int) -> bool:
        return argument == 0


@record
class CachedGather(Gather):
    """From an external memory, through a tile cache. The mapping keys of the block `owner` say which.

    If `frames` is above 0, its picture is a Delay of that many. The compiler leaves the Delay out, as the pictures
    wait in that memory anyway.
    """

    owner: str
    frames: int
