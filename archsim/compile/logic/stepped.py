"""Cells that count in steps. They exist only until the pipeline is built, which makes registers or RAM of them."""

from __future__ import annotations

from archsim.frozen import record
from archsim.hw.cell_ops import CellOp


class Stepped(CellOp):
    moves_with_steps = True


@record
class StepCounter(Stepped):
    """Counts from `first`, and again from 0 after `steps`. Its value is the row, above the bits of the column."""

    first: int
    columns: int
    steps: int

    word = "position"
    arguments = 1


@record
class Remembering(Stepped):
    """It holds a value for each of the last `length` enabled steps."""

    length: int


class StepDelay(Remembering):
    """The second argument, `length` enabled steps earlier."""

    word = "step"
    logic_levels = 0


@record
class Accumulator(Remembering):
    """Its arguments are `enable`, `value` and `first`. Where `first` is 1 it gives `value`.

    Otherwise it gives its own result of `length` enabled steps earlier: as it was if `kind` is `keep`, or else its
    `sum`, `min` or `max` with `value`.
    """

    kind: str

    word = "accumulate"
    arguments = 3


@record
class Recurrence(Stepped):
    """The second argument, `length` enabled steps earlier. That argument may depend on it.

    With `is_pipelined`, the loop may span up to `length` - 1 pipeline stages, as it passes through a RAM whose read
    port is in an earlier stage than its write port. Otherwise the whole loop is in one stage.
    """

    length: int
    is_pipelined: bool
    word = "recur"
    closes_loops = True
    logic_levels = 0

    @property
    def clocks(self) -> int:
        return int(self.is_pipelined)


@record
class CountingMemory(Stepped):
    """A RAM of counters. Its arguments are `enable`, `address`, `clear` and `increment`, and it gives the new count."""

    depth: int
    word = "count"
    arguments = 4

    @property
    def clocks(self) -> int:
        """To read the RAM, to register what was read, and to add."""
        return 3


class TakenOver(Stepped):
    """A copy of the second argument, which is steady. It is made on an enabled step, and while the third is 1."""

    word = "copy"
    arguments = 3

    @property
    def clocks(self) -> int:
        return 1


class InTurn(Stepped):
    """After the enable, each argument in turn: the first in this cell's stage, the next one clock later, and so on."""

    word = "turn"
    arguments = None


@record
class OfTurn(CellOp):
    """What a cell that works on several values in turn gives for one. It is only a wire, read that much later."""

    turn: int

    word = "turn"
    arguments = 1

    @property
    def clocks(self) -> int:
        return self.turn
