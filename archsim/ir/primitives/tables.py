"""Primitives that address a RAM by a pixel's value: histograms, which write one, and tables, which read one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from archsim.frozen import record
from archsim.integers import Range, range_of
from archsim.ir.primitives.base import Evaluation, Primitive, Samples
from archsim.ir.types import Grid


@record
class Histogram(Primitive):
    """How many pixels have each value. The counts fill a picture of `size` in raster order."""

    size: Grid
    most: int  # pixels that can have one value

    def bounds(self, *args: Range) -> Range:
        return 0, self.most

    def grid(self, *args: Grid | None) -> Grid:
        return self.size

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        return np.bincount(args[0].ravel(), minlength=self.size.pixels).reshape(self.size.height, self.size.width)


class TableContents(Primitive):
    """The argument, on its way into a table. Only a TableRead may take it."""

    def bounds(self, *args: Range) -> Range:
        return args[0]

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        return args[0]


@record
class TableRead(Primitive):
    """Its arguments are a TableContents and an address, which counts in raster order through the `rows` of that."""

    rows: tuple[int, ...]
    arguments = 2

    def bounds(self, *args: Range) -> Range:
        return args[0]

    def grid(self, *args: Grid | None) -> Grid | None:
        return args[1]

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        return np.asarray(args[0][list(self.rows)].ravel()[args[1]])


@record
class HostTableRead(Primitive):
    """An entry of a table that is written at run time. The graph holds the entries, which change no node."""

    name: str
    entries: int
    bits: int
    signed: bool

    def bounds(self, *args: Range) -> Range:
        return range_of(self.bits, self.signed)

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        return np.asarray(at.tables[self.name], np.int64)[args[0]]
