"""Where a component meets a FIFO, and on which of its steps it moves a beat."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from archsim.frozen import record


@record
class PeriodicPattern:
    """`step` evenly spread positions in every `period`, such as the columns that a scaler keeps.

    They are the positions p in `start..stop-1` with `(p * step + phase) % period < step`.
    """

    start: int
    stop: int
    step: int = 1
    phase: int = 0
    period: int = 1
    includes_last: bool = False  # `stop - 1` is a position too, as where a picture ends in part of a tile

    @cached_property
    def positions(self) -> NDArray[np.int64]:
        places = np.arange(self.start, self.stop, dtype=np.int64)
        due = (places * self.step + self.phase) % self.period < self.step
        due[-1] |= self.includes_last
        return places[due]


class Burst(PeriodicPattern):
    """Steps in a row that take no notice of lines: a table is loaded so, and a histogram read out, in the blanking."""


@record
class Port:
    """Moves a beat on step `lag + y * columns + x` of a picture, for each y in `down` and x in `across`."""

    fifo: str
    across: PeriodicPattern
    down: PeriodicPattern
    lag: int = 0  # steps
    first_picture: int = 0  # it moves nothing during earlier pictures
    latency: int = 0  # clocks from a step, which claims a FIFO entry, to the write of that entry

    @property
    def beats(self) -> int:
        """In one picture."""
        return len(self.across.positions) * len(self.down.positions)

    @property
    def is_burst(self) -> bool:
        """Whether its beats are all one long line, which may span many of its component's."""
        return isinstance(self.across, Burst)


def flush_steps(ports: Iterable[Port], picture_steps: int) -> int:
    """How many steps an island with these ports needs, beyond those of its picture's own lines."""
    return max(0, *(port.lag + (port.beats - picture_steps if port.is_burst else 0) for port in ports))
