"""One value for each tile of a picture."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from archsim.frozen import record
from archsim.integers import Range
from archsim.ir.primitives.base import Evaluation, Primitive, Samples
from archsim.ir.types import Grid

_REDUCTIONS = {"sum": np.add, "min": np.minimum, "max": np.maximum}


@record
class Reduce(Primitive):
    """The sum, min or max of each tile of `rows` x `columns` pixels."""

    kind: str
    rows: int
    columns: int
    size: Grid  # in tiles; it decides whether those that the picture's edge cuts are counted

    def bounds(self, *args: Range) -> Range:
        lo, hi = args[0]
        terms = self.rows * self.columns if self.kind == "sum" else 1
        return min(lo, lo * terms), max(hi, hi * terms)

    def grid(self, *args: Grid | None) -> Grid:
        return self.size

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        down, across, reduction = self.size.height, self.size.width, _REDUCTIONS[self.kind]
        covered = args[0][: down * self.rows, : across * self.columns]
        along_rows = reduction.reduceat(covered, np.arange(across) * self.columns, axis=1, dtype=np.int64)
        return np.asarray(reduction.reduceat(along_rows, np.arange(down) * self.rows, axis=0))
