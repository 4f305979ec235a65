"""Other masters on a memory's bus. Each is a SimPy process, which the user may have written."""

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
from archsim.timing.kernel.records import NEVER
from archsim.timing.kernel.stepper import BusHold, BusTransfer, Stepper
from archsim.timing.memory.geometry import MASTER_REGION, bus_clock
from archsim.timing.setup import TICKS

_LONGEST = 10**4  # seconds
_ADDRESSES = 1 << 48

SimPyProcess = Generator[simpy.Event, Any, None]


class MasterPort:
    """Passes a master's requests to the stepper, one at a time, and turns their ends into SimPy events."""

    def __init__(self, env: simpy.Environment, memory: Memory, stepper: Stepper, row: int) -> None:
        self.env, self.memory = env, memory
        self._stepper, self._row = stepper, row
        self._queue: deque[tuple[simpy.Event, BusTransfer | BusHold]] = deque()

    def enqueue(self, wanted: BusTransfer | BusHold) -> simpy.Event:
        """Returns the event of its end."""
        self._queue.append((self.env.event(), wanted))
        if len(self._queue) == 1:
            self._request_next()
        return self._queue[-1][0]

    def poll(self) -> None:
        """If the stepper knows when a request ends, tells SimPy."""
        if (edge := self._stepper.take_completion(self._row)) is not None:
            self.env.process(self._finish(math.floor(edge * TICKS / self.memory.port_clock)))

    def _request_next(self) -> None:
        edge = math.ceil(Fraction(self.env.now) * self.memory.port_clock / TICKS)
        self._stepper.request(self._row, edge, self._queue[0][1])

    def _finish(self, time: int) -> SimPyProcess:
        yield self.env.timeout(max(0, time - self.env.now))
        self._queue.popleft()[0].succeed()
        if self._queue:
            self._request_next()


class Bus:
    """What a master's process is given. Each method returns an event to yield. Transfers go one after another."""

    def __init__(self, port: MasterPort) -> None:
        self._port = port

    @property
    def now(self) -> float:
        """Seconds since the start. `env.now` counts picoseconds."""
        return float(self._port.env.now / TICKS)

    def wait(self, seconds: float | Fraction) -> simpy.Event:
        return self._port.env.timeout(max(1, round(_seconds(seconds) * TICKS)))

    def read(self, size: int, address: int | None = None) -> simpy.Event:
        """`size` bytes, in bursts, from `address` or from where the last transfer ended."""
        return self._transfer(size, address, writing=False)

    def write(self, size: int, address: int | None = None) -> simpy.Event:
        return self._transfer(size, address, writing=True)

    def hold(self, seconds: float | Fraction) -> simpy.Event:
        """Keeps all others off the bus, as soon as the bursts already granted are done."""
        return self._port.enqueue(BusHold(max(1, round(_seconds(seconds) * bus_clock(self._port.memory)))))

    def _transfer(self, size: int, address: int | None, writing: bool) -> simpy.Event:
        if not isinstance(size, numbers.Integral) or not 0 < size < _ADDRESSES:
            raise ValueError(f"a transfer needs a whole number of bytes above 0, not {size!r}")
        region = None
        if address is not None:
            if not isinstance(address, numbers.Integral) or not 0 <= address < _ADDRESSES:
                raise ValueError(f"{address!r} is no address")
            region = range(int(address), int(address) + max(int(size), MASTER_REGION))
        return self._port.enqueue(BusTransfer(size, writing, region))


def master_process(master: Master, port: MasterPort) -> SimPyProcess:
    bus, memory = Bus(port), port.memory
    if master.kind == "process":
        yield from _users_process(master, port.env, bus)
    elif master.kind == "block":
        until_hold = round(master.start * TICKS) - port.env.now  # below 0 in a run that starts late
        if until_hold < 0 and not master.period:
            return
        yield port.env.timeout(until_hold % round((master.period or 0) * TICKS) if until_hold < 0 else until_hold)
        yield bus.hold(master.duration) & bus.wait(master.period or 0)
        while master.period:
            yield bus.hold(master.duration) & bus.wait(master.period)
    elif master.kind == "stream" or master.share:
        # One endless transfer, which the stepper cuts into bursts at even intervals.
        rate = master.share * memory.bandwidth
        interval = (master.burst or memory.burst) * memory.port_clock / rate if rate else 0
        yield port.enqueue(BusTransfer(NEVER, master.direction == "write", interval=float(interval)))


def _users_process(master: Master, env: simpy.Environment, bus: Bus) -> SimPyProcess:
    try:
        process = master.process(env, bus)
        if not isinstance(process, Generator):
            fix = "yield what the bus returns, as in 'yield bus.read(4096)'"
            raise ArchsimError(f"the process of the master '{master.name}' never yields", master.where, fix)
        yield env.process(process)
    except (ArchsimError, Terminated):
        raise
    except (Exception, SystemExit) as error:
        raise process_error(master, error) from error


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
