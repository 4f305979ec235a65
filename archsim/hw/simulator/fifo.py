"""A FIFO's contents, under the rule in `Fifo`'s docstring."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping

from archsim.hw.components import Fifo


class FifoState:
    """Times are in ticks, of which `periods` gives each clock's period. A gearbox's FIFO holds whole beats here."""

    def __init__(self, fifo: Fifo, periods: Mapping[str, int]) -> None:
        self.name = fifo.name
        self.moves = 0
        self._write_period, self._read_period = periods[fifo.write_clock], periods[fifo.read_clock]
        self._delay = fifo.sync_stages + 1
        self._never_used = max(1, fifo.depth * fifo.bits // fifo.beat_bits)
        self._claimed = 0  # and not written yet
        self._freed: deque[int] = deque()  # when each popped entry can be claimed again
        self._beats: deque[tuple[int, int]] = deque()  # each with the time from which it can be popped

    def _seen_at(self, now: int, period: int) -> int:
        return (now // period + 1 + self._delay) * period

    def has_room(self, now: int) -> bool:
        return self._never_used > 0 or (bool(self._freed) and self._freed[0] <= now)

    def has_beat(self, now: int) -> bool:
        return bool(self._beats) and self._beats[0][0] <= now

    @property
    def first_beat(self) -> int:
        return self._beats[0][1] if self._beats else 0

    def claim(self, now: int) -> None:
        assert self.has_room(now), f"FIFO '{self.name}' is claimed while it is full"
        if self._never_used:
            self._never_used -= 1
        else:
            self._freed.popleft()
        self._claimed += 1

    def write(self, now: int, beat: int) -> None:
        assert self._claimed, f"FIFO '{self.name}' is written without a claim"
        self._claimed -= 1
        self.moves += 1
        self._beats.append((self._seen_at(now, self._read_period), beat))

    def pop(self, now: int) -> int:
        assert self.has_beat(now), f"FIFO '{self.name}' is popped while it is empty"
        self.moves += 1
        self._freed.append(self._seen_at(now, self._write_period))
        return self._beats.popleft()[1]
