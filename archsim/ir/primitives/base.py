"""What every primitive must say about itself."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archsim.errors import Location
from archsim.frozen import record
from archsim.integers import Range
from archsim.ir.types import Grid

Samples = NDArray[np.int64]  # one picture, as (rows, columns); a constant or a register is 1x1
Inputs = Mapping[tuple[str, str], NDArray[Any]]  # one picture of each input, by its source and component
Kept = dict[str, Any]  # what one node keeps from picture to picture, in one run


class Reach(NamedTuple):
    """How many pixels away from an output pixel its inputs can lie."""

    above: int = 0
    below: int = 0
    left: int = 0
    right: int = 0


class Evaluation(NamedTuple):
    """What a primitive's meaning can depend on, besides its arguments."""

    picture: int  # counted from 0
    inputs: Inputs
    registers: Mapping[str, int]
    tables: Mapping[str, Sequence[int]]  # that the host writes
    first_field: int
    block: str  # this and `where` are for error messages
    where: Location | None
    kept: Kept


@record
class Primitive:  # not an ABC, whose isinstance() is slow
    """An operation, without its arguments. Two that are equal, on the same arguments, give the same pictures."""

    arguments: ClassVar[int | None] = 1  # how many it takes; None is one or more
    # A clocked primitive is logic in its block's clock domain, so blocks on two clocks never share it.
    # The others are built again in each domain that uses them.
    clocked: ClassVar[bool] = True
    # Its value depends on which picture of the sequence this is, and not only on its arguments in that picture.
    follows_sequence: ClassVar[bool] = False

    @abstractmethod
    def bounds(self, *args: Range) -> Range:
        """The range of the output, from the ranges of the arguments."""

    @abstractmethod
    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Any:
        """One output picture, or anything that broadcasts to it. Every back end must agree with this."""

    def grid(self, *args: Grid | None) -> Grid | None:
        """The size of the output, from the sizes of the arguments. None is a value that has no picture."""
        return next((grid for grid in args if grid), None)

    @property
    def reach(self) -> Reach:
        """For a primitive that keeps its picture's size; line buffers hold what it reaches."""
        return Reach()

    def reaches_into(self, argument: int) -> bool:
        """Whether `reach` is of that argument. Of any other it reads only the same pixel."""
        return True

    @property
    def picture_offset(self) -> int:
        """Output picture n is made from the arguments' picture n + this."""
        return 0
