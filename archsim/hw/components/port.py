"""Where a component meets a FIFO, and on which of its steps it moves a beat."""

from __future__ import annotations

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
