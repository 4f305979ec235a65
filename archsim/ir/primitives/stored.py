"""Primitives that pass a stream through storage unchanged: frame delays, FIFOs and frame buffers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, NoReturn

from archsim.frozen import record
from archsim.integers import Range
from archsim.ir.primitives.base import Evaluation, Primitive, Samples
from archsim.ir.types import Grid


@record
class Stored(Primitive):
    """The mapping keys of the block `owner` say where the values are kept, so two blocks never share one."""

    owner: str

    holds_pictures: ClassVar[bool] = True  # so that the keys of a frame store apply to its block

    def bounds(self, *args: Range) -> Range:
        return args[0]

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Any:
        """There is no argument where `picture_offset` leads to before picture 0. That value is never used."""
        return args[0] if args else 0


@record
class Delay(Stored):
    """The argument, `frames` pictures earlier. With 0 frames the picture only waits in memory."""

    frames: int

    follows_sequence = True

    @property
    def picture_offset(self) -> int:
        return -self.frames


@record
class Ahead(Stored):
    """The argument, `frames` pictures later. The last picture stands in for those beyond it."""

    frames: int

    follows_sequence = True

    @property
    def picture_offset(self) -> int:
        return self.frames


class Buffer(Stored):
    """The argument, through a FIFO."""

    holds_pictures = False


class HandOver(Stored):
    """The argument, through a frame buffer. Which pictures it repeats or drops is a matter of timing."""


@record
class LoopBack(Primitive):
    """Stands for a value that is computed later in the graph; `Graph.resolve` gives it. Only a Delay may read it."""

    least: int
    most: int
    size: Grid
    serial: int  # keeps two loops of one shape apart

    arguments = 0

    def bounds(self, *args: Range) -> Range:
        return self.least, self.most

    def grid(self, *args: Grid | None) -> Grid:
        return self.size

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> NoReturn:
        raise ValueError("a LoopBack has no value of its own; resolve it first")
