"""Joins a process block's generator to its source or sink in the stepper, which moves only the lines asked for."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any

import simpy
from numpy.typing import NDArray

from archsim.hw.components import Endpoint, StreamSource
from archsim.hw.netlist import Netlist
from archsim.integers import ceil_div
from archsim.limits import TICKS
from archsim.processes.guard import Guard
from archsim.processes.video import MOST_IDLE_TURNS, Lines, VideoReader, VideoWriter, block_process, endless
from archsim.results.problems import duration
from archsim.timing.kernel.stepper import Stepper
from archsim.timing.memory.bus import Bus, MasterPort
from archsim.timing.run import LineRequest


class ProcessBlock:
    """Its requests go one after another. One for lines beyond the run's last picture is never answered."""

    def __init__(
        self, netlist: Netlist, end: Endpoint, pictures: int, guard: Guard, stepper: Stepper, row: int
    ) -> None:
        assert end.process
        self.name, self.requests = end.name, list[LineRequest]()
        self._end, self._pictures, self._guard, self._stepper, self._row = end, pictures, guard, stepper, row
        self._lines, self._arguments = netlist.lines[end.name], end.process.args
        # Its clock has so many edges in so many of SimPy's ticks.
        self._edges, self._ticks = (netlist.clocks[end.clock] / TICKS).as_integer_ratio()
        self._port: MasterPort | None = None
        self._user = block_process(end.name, end.process, end.where)
        self._queue: deque[tuple[simpy.Event, int, Lines | None]] = deque()
        self._steps, self._last = 0, pictures * end.rows * end.columns  # asked for so far, and in the whole run
        self._waits_for_video = self._is_past_the_end = False
        self._idle_since, self._turns_then = guard.env.now, 0

    def start(self, port: MasterPort | None) -> None:
        end, env, self._port = self._end, self._guard.env, port
        kind = VideoWriter if isinstance(end, StreamSource) else VideoReader
        video = kind(end.width, end.rows, end.colour_components, end.component_bits, self._move)
        video.pictures = self._picture
        self._guard.processes.append(self._user)
        env.process(endless(self._user, env, video, Bus(env, port), *self._arguments))

    def is_at_work(self) -> bool:
        """Whether the run must wait for it: it has lines still to ask for, or has not finished with the last."""
        return bool(self._last) and not self._waits_for_video and not self._is_past_the_end

    def poll(self) -> None:
        """If the stepper knows when the lines have moved, tells SimPy."""
        if self._waits_for_video and (edge := self._stepper.take_last_step(self._row)) is not None:
            env, self._waits_for_video = self._guard.env, False
            self._idle_since, self._turns_then = edge * self._ticks // self._edges, self._user.turns
            env.timeout(max(0, self._idle_since - env.now)).callbacks.append(self._finish)

    def check_progress(self, patience: float) -> None:
        """A process that has left its video alone for so many ticks would keep the run going for ever."""
        idle = self._guard.env.now - self._idle_since
        if self.is_at_work() and (idle > patience or self._user.turns - self._turns_then > MOST_IDLE_TURNS):
            method = "write" if isinstance(self._end, StreamSource) else "read"
            fix = f"yield video.{method}(lines) in its loop; bus.wait counts seconds"
            raise self._user.error(f"has moved no line for {duration(idle / TICKS)}", fix)

    def _picture(self, number: int) -> Sequence[NDArray[Any]]:
        planes: Sequence[NDArray[Any]] = self._guard.excused(partial(self._lines, min(number, self._pictures - 1)))
        return planes

    def _move(self, count: int, lines: Lines | None) -> simpy.Event:
        self._queue.append((self._guard.env.event(), count, lines))
        if len(self._queue) == 1:
            self._request_next()
        return self._queue[-1][0]

    def _request_next(self) -> None:
        times = self._guard.env.now, self._idle_since
        edge, since = (ceil_div(math.ceil(time) * self._edges, self._ticks) for time in times)
        self.requests.append(LineRequest(self._steps, edge, edge - since, self._port.bytes_asked if self._port else 0))
        self._is_past_the_end = self._steps == self._last
        if steps := min(self._queue[0][1] * self._end.columns, self._last - self._steps):
            self._stepper.allow_steps(self._row, steps, edge)
            self._steps, self._waits_for_video = self._steps + steps, True

    def _finish(self, _: simpy.Event) -> None:
        event, _count, lines = self._queue.popleft()
        event.succeed(lines)
        if self._queue:
            self._request_next()
