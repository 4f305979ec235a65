"""Other masters on a memory's bus, as SimPy processes."""

from __future__ import annotations

import math
import numbers
import traceback
from collections import deque
from collections.abc import Generator
from fractions import Fraction
from typing import Any

import simpy

from archsim.design.model import Master, Memory
from archsim.errors import ArchsimError, Location, Terminated
from archsim.timing.geometry import REGION, bus_clock
from archsim.timing.stepper.state import NEVER, NONE, Record

TICKS = 10**12  # of SimPy's clock in a second
_LONGEST = 10**4  # seconds
_ADDRESSES = 1 << 48


class Bus:
    """What a master's process is given. Each method returns an event to yield. Transfers go one after another."""

    def __init__(self, env: simpy.Environment, master: Master, memory: Memory, port: Record) -> None:
        self._env, self._master, self._memory, self._port = env, master, memory, port
        self._queue: deque[tuple[simpy.Event, dict[str, Any]]] = deque()

    @property
    def now(self) -> float:
        """Seconds since the start. `env.now` counts picoseconds."""
        return float(self._env.now / TICKS)

    def wait(self, seconds: float | Fraction) -> simpy.Event:
        return self._env.timeout(max(1, round(_seconds(seconds) * TICKS)))

    def read(self, size: int, address: int | None = None) -> simpy.Event:
        """`size` bytes, in bursts, from `address` or from where the last transfer ended."""
        return self._transfer(size, address, writing=False)

    def write(self, size: int, address: int | None = None) -> simpy.Event:
        return self._transfer(size, address, writing=True)

    def hold(self, seconds: float | Fraction) -> simpy.Event:
        """Keeps all others off the bus, as soon as the bursts already granted are done."""
        return self._enqueue({"hold": max(1, round(_seconds(seconds) * bus_clock(self._memory)))})

    def _transfer(self, size: int, address: int | None, writing: bool) -> simpy.Event:
        if not isinstance(size, numbers.Integral) or not 0 < size < _ADDRESSES:
            raise ValueError(f"a transfer needs a whole number of bytes above 0, not {size!r}")
        fields = {"left": size, "writing": writing, "interval": 0.0}
        if address is not None:
            if not isinstance(address, numbers.Integral) or not 0 <= address < _ADDRESSES:
                raise ValueError(f"{address!r} is no address")
            fields |= {"base": address, "offset": 0, "extent": max(size, REGION)}
        return self._enqueue(fields)

    def _enqueue(self, fields: dict[str, Any]) -> simpy.Event:
        self._queue.append((self._env.event(), fields))
        if len(self._queue) == 1:
            self._raise()
        return self._queue[-1][0]

    def _raise(self) -> None:
        edge = math.ceil(Fraction(self._env.now) * self._memory.port_clock / TICKS)
        for name, value in {**self._queue[0][1], "raised": edge, "due": edge}.items():
            self._port[name] = value

    def _collect(self) -> None:
        """If the stepper has granted a transfer's last burst, tells SimPy when it ends."""
        if (done := int(self._port["done"])) != NONE:
            self._port["done"] = NONE
            self._env.process(self._finish(math.floor(done * TICKS / self._memory.port_clock)))

    def _finish(self, time: int) -> Generator[simpy.Event, None, None]:
        yield self._env.timeout(max(0, time - self._env.now))
        self._queue.popleft()[0].succeed()
        if self._queue:
            self._raise()

    def _behave(self) -> Generator[simpy.Event, Any, None]:
        master = self._master
        if master.kind == "process":
            yield from self._users_process()
        elif master.kind == "block":
            yield self._env.timeout(round(master.start * TICKS))
            yield self.hold(master.duration) & self.wait(master.period or 0)
            while master.period:
                yield self.hold(master.duration) & self.wait(master.period)
        elif master.kind == "stream" or master.share:
            # One endless transfer, which the stepper cuts into bursts at even intervals.
            rate = master.share * self._memory.bandwidth
            interval = int(self._port["burst_bytes"]) * self._memory.port_clock / rate if rate else 0
            yield self._enqueue({"left": NEVER, "writing": master.direction == "write", "interval": float(interval)})

    def _users_process(self) -> Generator[simpy.Event, Any, None]:
        name = self._master.name
        try:
            process = self._master.process(self._env, self)
            if not isinstance(process, Generator):
                fix = "yield what the bus returns, as in 'yield bus.read(4096)'"
                raise ArchsimError(f"the process of the master '{name}' never yields", self._master.where, fix)
            yield self._env.process(process)
        except (ArchsimError, Terminated):
            raise
        except (Exception, SystemExit) as error:
            raise process_error(self._master, error) from error


def process_error(master: Master, error: BaseException) -> ArchsimError:
    while error.__cause__:  # SimPy passes on a copy
        error = error.__cause__
    file = getattr(getattr(master.process, "__code__", None), "co_filename", None)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    where = Location(frames[-1].filename, frames[-1].lineno) if frames else master.where
    message = f"the process of the master '{master.name}' failed: {type(error).__name__}: {error}"
    return ArchsimError(message, where, "a process is 'def name(env, bus)', and yields what the bus's methods return")


def _seconds(value: float | Fraction) -> Fraction:
    if not isinstance(value, numbers.Real) or not 0 <= value <= _LONGEST:
        raise ValueError(f"a time must be from 0 to {_LONGEST} seconds, not {value!r}")
    return Fraction(value)
