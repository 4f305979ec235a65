"""One iteration of a divider or a multiplier, as a cell. Folding can run many on one circuit, which makes it serial.

They exist only until the pipeline is built.
"""

from __future__ import annotations

from collections.abc import Sequence

from archsim.compile.builder import Builder
from archsim.frozen import record
from archsim.hw.cell_ops import CellOp
from archsim.hw.cells import Cell
from archsim.integers import Range


class Iteration(CellOp):
    """Its first argument comes from the iteration before. Its value does not depend on its arguments' widths."""

    arguments = 3
    logic_levels = 2


@record
class TrialSubtraction(Iteration):
    """Of the third argument, from the first above `shift` bits of the second. It gives what is left, above one bit
    that says whether the subtraction went."""

    shift: int


class ProductRow(Iteration):
    """The first argument, plus the third if the one-bit second is 1."""


def trial_subtraction(build: Builder, rest: Cell, amount: Cell, most: int) -> tuple[Cell, Cell]:
    """Whether `amount` goes into `rest`, and what is then left, which is at most `most`."""
    difference = build.sub(rest, amount)
    goes = build.invert(build.lt(difference, build.const(0)))
    return goes, build.mux(goes, build.fit(difference, (0, most)), build.fit(rest, (0, most)))


def circuit_of(build: Builder, op: Iteration, args: Sequence[Cell], bounds: Range) -> Cell:
    before, low, amount = args
    if isinstance(op, TrialSubtraction):
        goes, left = trial_subtraction(build, build.concat(before, low, op.shift), amount, bounds[1] >> 1)
        return build.slice(build.concat(left, goes, 1), 0, bounds)
    return build.slice(build.add(before, build.mux(low, amount, build.const(0))), 0, bounds)
