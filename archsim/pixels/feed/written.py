"""The pictures that a `process_in` writes itself. No value depends on time, so here it waits for nothing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import simpy

from archsim.errors import Location
from archsim.ir.format import Format
from archsim.ir.graph import Process
from archsim.ir.primitives.base import Inputs
from archsim.ir.types import Grid
from archsim.limits import TICKS
from archsim.processes.guard import Guard
from archsim.processes.video import MOST_IDLE_TURNS, Lines, VideoWriter, block_process, endless
from archsim.processes.waiting import Waiting


class _IdealBus(Waiting):
    """Each transfer takes a microsecond, so that a loop of them lets time pass."""

    def read(self, size: int, address: int | None = None) -> simpy.Event:
        return self.wait(1e-6)

    write, hold = read, Waiting.wait


class WrittenPictures:
    def __init__(self, name: str, process: Process, grid: Grid, format: Format, where: Location | None) -> None:
        self._name, self._process, self._grid, self._format, self._where = name, process, grid, format, where

    def has_own_pixels(self) -> bool:
        """If not, it plays its clip."""
        return next(self._writes()) is not None

    def __iter__(self) -> Iterator[Inputs]:
        """Without end."""
        held: list[Lines] = []
        rows, parts = self._grid.height, self._format.on_port.components
        for lines in self._writes():
            assert lines is not None
            held.append(lines.reshape(len(lines), self._grid.width, -1).astype(np.int64))
            while sum(map(len, held)) >= rows:
                picture, rest = np.split(np.concatenate(held), [rows])
                held = [rest]
                yield {(self._name, part): picture[..., index] for index, part in enumerate(parts)}

    def _writes(self) -> Iterator[Lines | None]:
        """The array of each write; None if it is of the clip's lines."""
        env, size, written = simpy.Environment(), (self._grid.height, self._grid.width), []

        def move(count: int, lines: Lines | None) -> simpy.Event:
            written.append(lines if lines is None else lines.copy())
            return env.timeout(TICKS // 10**6)

        parts, user = self._format.on_port.components, block_process(self._name, self._process, self._where)
        video = VideoWriter(*size[::-1], parts, self._format.port_widths, move)
        video.pictures = lambda picture: [np.zeros(size, np.uint8)] * len(parts)
        env.process(endless(user, env, video, _IdealBus(env), *self._process.args))
        guard, last_write = Guard(env), 0
        guard.processes.append(user)
        with guard:
            while True:
                if env.peek() == np.inf or guard.events - last_write > MOST_IDLE_TURNS:
                    raise user.error("writes no more lines", "yield video.write(lines) in its loop")
                guard.step()
                while written:
                    last_write = guard.events
                    yield written.pop(0)
