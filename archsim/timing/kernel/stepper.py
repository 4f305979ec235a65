"""The only way into the kernel: read-only views of its state, and a method for each change that it allows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from archsim.frozen import record
from archsim.timing.kernel.machine import bind
from archsim.timing.kernel.records import LOG_COLUMNS, NONE, DmaRecord, MemoryRecord, Numbers
from archsim.timing.kernel.state import RecordArray, State
from archsim.timing.kernel.tables import Tables


@record
class BusTransfer:
    """Bytes that another master reads or writes, which the stepper cuts into bursts."""

    size: int
    writing: bool
    region: range | None = None  # the addresses to walk through; None goes on from where the last transfer ended
    interval: float = 0.0  # port edges from one burst's request to the next


@record
class BusHold:
    """Another master keeps all others off the bus."""

    clocks: int  # of the DRAM


class Stepper:
    def __init__(self, tables: Tables) -> None:
        self._state = tables.new_state()
        self.state = State(*map(_read_only, self._state))
        self._advance = bind(self._state)
        self._logs: list[Numbers] = [np.empty((0, LOG_COLUMNS), np.int64)]
        # The methods below run for every SimPy event, and columns are much quicker to reach than a row's attributes.
        self._control, self._dmas = _columns(self._state.control), _columns(self._state.dmas)
        self._processes = _columns(self._state.processes)
        self._horizons, self._late = _columns(self._state.memories)["horizon"], _columns(self._state.fifos)["was_late"]

    def advance(self, horizons: Sequence[int]) -> bool:
        """Runs towards each memory's last port edge. Returns whether it got there; if not, call it again."""
        self._horizons[:] = horizons
        self._advance()
        if logged := int(self._control["logged"][0]):
            self._logs.append(self._state.log[: logged * LOG_COLUMNS].reshape(-1, LOG_COLUMNS).copy())
            self._control["logged"][0] = 0
        return bool(self._control["reached"][0])

    def finish(self) -> None:
        """Nothing more will move, so the audit can settle the levels that it had left open."""
        self._control["is_over"][0] = True
        self._advance()

    def is_ending(self) -> bool:
        return bool(self._control["ending"][0])

    def allow_pictures(self, process: int, pictures: int) -> None:
        """Lets a process run up to the end of that many pictures, and no further."""
        self._processes["limit"][process] = pictures * self._processes["steps"][process]

    def allow_steps(self, process: int, steps: int, edge: int) -> None:
        """Lets a gated process take that many more, from `edge` on. The earlier ones must be complete."""
        columns = self._processes
        columns["limit"][process] += steps
        columns["awaited"][process] = True
        columns["edge"][process] = max(columns["edge"][process], edge - columns["interval"][process])

    def take_last_step(self, process: int) -> int | None:
        """The edge of the last of those steps. It is given once, as soon as it is known."""
        columns = self._processes
        if not columns["awaited"][process] or columns["step"][process] < columns["limit"][process]:
            return None
        columns["awaited"][process] = False
        return int(columns["edge"][process])

    def request(self, master: int, edge: int, wanted: BusTransfer | BusHold) -> None:
        """Makes a request for a master, whose previous one must be complete."""
        dmas = self._dmas
        dmas["requested"][master] = dmas["due"][master] = edge
        if isinstance(wanted, BusHold):
            dmas["hold"][master] = wanted.clocks
            return
        dmas["left"][master], dmas["writing"][master] = wanted.size, wanted.writing
        dmas["interval"][master] = wanted.interval
        if wanted.region is not None:
            dmas["region"][master], dmas["extent"][master] = wanted.region.start, len(wanted.region)
            dmas["offset"][master] = 0

    def take_completion(self, master: int) -> int | None:
        """The port edge on which a master's request ends. It is given once, as soon as it is known."""
        done = int(self._dmas["done"][master])
        if done == NONE:
            return None
        self._dmas["done"][master] = NONE
        return done

    def requests(self) -> list[int]:
        """For each port of an arbiter, the edge of its oldest request that waits for a grant, or in the queues."""
        flights, ports = self._state.flights, zip(self._dmas["requested"], self._dmas["oldest_flight"], strict=True)
        return [int(requested if oldest == NONE else flights[oldest].requested) for requested, oldest in ports]

    def share_done(self, process: int) -> float | None:
        """Of all of its steps; None if it has none."""
        last = int(self._processes["last"][process])
        return int(self._processes["step"][process]) / last if last else None

    def counters(self) -> tuple[RecordArray[MemoryRecord], RecordArray[DmaRecord]]:
        """Copies of the memories' and their ports' rows as they are now."""
        return _copy(self._state.memories), _copy(self._state.dmas)

    def was_late(self) -> bool:
        return bool(self._late.any())

    def whole_log(self) -> Numbers:
        return np.concatenate(self._logs)


def _read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


def _copy(table: Any) -> Any:
    """NumPy would copy it a field at a time."""
    return np.recarray(len(table), table.dtype, table.tobytes())


def _columns(table: Any) -> dict[str, Any]:
    plain = table.view(np.ndarray)
    return {name: plain[name] for name in plain.dtype.names}
