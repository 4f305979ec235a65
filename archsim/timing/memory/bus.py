"""Other masters on a memory's bus. Each is a SimPy process, which the user may have written."""

from __future__ import annotations

import numbers
from collections import deque
from fractions import Fraction

import simpy

from archsim.design.model import Master, Memory
from archsim.limits import TICKS
from archsim.processes.guard import SimPyProcess, UserProcess
from archsim.processes.waiting import Waiting, checked_seconds
from archsim.timing.kernel.records import NEVER
from archsim.timing.kernel.stepper import BusHold, BusTransfer, Stepper
from archsim.timing.memory.geometry import MASTER_REGION, bus_clock

_ADDRESSES = 1 << 48


def exact_ticks(time: float) -> int | Fraction:
    """SimPy's time is a whole number, which is quickest to work with, unless a user's process has made it a float."""
    return time if isinstance(time, int) else Fraction(time)


class MasterPort:
    """Passes a master's requests to the stepper, one at a time, and turns their ends into SimPy events."""

    def __init__(self, env: simpy.Environment, memory: Memory, stepper: Stepper, row: int) -> None:
        self.env, self.memory = env, memory
        self.bytes_asked = 0  # in all its transfers so far
        self._stepper, self._row = stepper, row
        self._edges, self._ticks = (memory.port_clock / TICKS).as_integer_ratio()
        self._queue: deque[tuple[simpy.Event, BusTransfer | BusHold]] = deque()

    def enqueue(self, wanted: BusTransfer | BusHold) -> simpy.Event:
        """Returns the event of its end."""
        self._queue.append((self.env.event(), wanted))
        self.bytes_asked += wanted.size if isinstance(wanted, BusTransfer) else 0
        if len(self._queue) == 1:
            self._request_next()
        return self._queue[-1][0]

    def poll(self) -> None:
        """If the stepper knows when a request ends, tells SimPy."""
        if (edge := self._stepper.take_completion(self._row)) is not None:
            self.env.timeout(max(0, edge * self._ticks // self._edges - self.env.now)).callbacks.append(self._finish)

    def _request_next(self) -> None:
        edge = -(-exact_ticks(self.env.now) * self._edges // self._ticks)
        self._stepper.request(self._row, edge, self._queue[0][1])

    def _finish(self, _: simpy.Event) -> None:
        self._queue.popleft()[0].succeed()
        if self._queue:
            self._request_next()


class Bus(Waiting):
    """What a user's process is given. Each method returns an event to yield. Transfers go one after another."""

    def __init__(self, env: simpy.Environment, port: MasterPort | None) -> None:
        super().__init__(env)
        self._own_port = port

    @property
    def _port(self) -> MasterPort:
        if self._own_port is None:
            raise ValueError("its block has no bus; give the block a 'memory'")
        return self._own_port

    def read(self, size: int, address: int | None = None) -> simpy.Event:
        """`size` bytes, in bursts, from `address` or from where the last transfer ended."""
        return self._transfer(size, address, writing=False)

    def write(self, size: int, address: int | None = None) -> simpy.Event:
        return self._transfer(size, address, writing=True)

    def hold(self, seconds: float | Fraction) -> simpy.Event:
        """Keeps all others off the bus, as soon as the bursts already granted are done."""
        return self._port.enqueue(BusHold(max(1, round(checked_seconds(seconds) * bus_clock(self._port.memory)))))

    def _transfer(self, size: int, address: int | None, writing: bool) -> simpy.Event:
        if not isinstance(size, numbers.Integral) or not 0 < size < _ADDRESSES:
            raise ValueError(f"a transfer needs a whole number of bytes above 0, not {size!r}")
        region = None
        if address is not None:
            if not isinstance(address, numbers.Integral) or not 0 <= address < _ADDRESSES:
                raise ValueError(f"{address!r} is no address")
            region = range(int(address), int(address) + max(int(size), MASTER_REGION))
        return self._port.enqueue(BusTransfer(int(size), writing, region))


def users_master(master: Master) -> UserProcess:
    usage = "a process is 'def name(env, bus)', and yields what the bus's methods return, as in 'yield bus.read(4096)'"
    return UserProcess(master.process, f"the process of the master '{master.name}'", usage, master.where)


def stock_master(master: Master, port: MasterPort) -> SimPyProcess:
    bus, memory = Bus(port.env, port), port.memory
    if master.kind == "block":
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
