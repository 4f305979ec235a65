"""One run: SimPy keeps the time, and between two of its events the stepper advances the hardware."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from fractions import Fraction
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from archsim.errors import ArchsimError, Terminated
from archsim.hw.components import Endpoint, Island
from archsim.hw.netlist import Netlist
from archsim.timing.bus import TICKS, Bus, process_error
from archsim.timing.layout import lay_out, process_key
from archsim.timing.setup import Setup, due_edge
from archsim.timing.stepper.machine import bind
from archsim.timing.stepper.state import LOG_COLUMNS, MASTER, NEVER, Record

_PATIENCE = 3  # picture periods for which a port may wait for a grant
_EVENTS_A_MICROSECOND = 50_000  # of simulated time; more is a process caught in a loop

Process = Generator[simpy.Event, Any, None]


class Run:
    """Runs until the design has nothing more to do, and then holds all that happened."""

    def __init__(self, netlist: Netlist, setup: Setup, progress: Callable[[float], None] | None = None) -> None:
        self.netlist, self.setup = netlist, setup
        self.layout = lay_out(netlist, setup)
        self.state = self.layout.state
        self.snapshots: list[tuple[Fraction, Any, Any]] = []  # each period: the time, the memories, the DMA ports
        self.starved: str | None = None  # the DMA port whose wait ended the run
        self.cut_short = False  # by `stops_if_late`
        self._logs: list[NDArray[np.int64]] = [np.empty((0, LOG_COLUMNS), np.int64)]
        self._progress = progress
        self._env = simpy.Environment()
        self._events, self._counted_at = 0, self._env.now
        self._buses = [
            Bus(self._env, master, netlist.memories[master.memory], self.state.dmas[self.layout.masters[master.name]])
            for master in netlist.masters
        ]
        self._rasters = [self._env.process(self._release(source)) for source in netlist.sources if source.mode]
        for bus in self._buses:
            self._env.process(bus._behave())
        self._env.process(self._monitor())
        self._run()
        self.log = np.concatenate(self._logs)

    def process(self, part: Island | Endpoint) -> Record:
        return self.state.processes[self.layout.processes[process_key(part)]]

    def fifo(self, name: str) -> Record:
        return self.state.fifos[self.layout.fifos[name]]

    def numbers(self, start: int, count: int) -> NDArray[np.int64]:
        return self.state.pool[start : start + count]

    def finished(self, part: Endpoint) -> bool:
        """A raster runs ahead of its FIFO, so it is the FIFO that tells."""
        fifo, process = self.fifo(part.fifo), self.process(part)
        written, popped = self.state.rings[fifo.written].count, self.state.rings[fifo.popped].count
        return bool(process.step == process.last and (part in self.netlist.sources or written >= popped))

    def picture_edges(self, part: Island | Endpoint) -> NDArray[np.int64]:
        """The first and last edge of each whole picture."""
        process = self.process(part)
        return self.numbers(process.times, 2 * (process.step // process.steps)).reshape(-1, 2)

    def late_lines(self, raster: Endpoint) -> NDArray[np.int64]:
        """For each line: its first late entry, the last + 1, how many were late, and by how many edges at worst."""
        fifo = self.fifo(raster.fifo)
        lines = raster.rows * self.setup.pictures[raster.name] if self.process(raster).total_width else 0
        return self.numbers(fifo.late, 4 * lines * (not self.setup.rasters_wait)).reshape(-1, 4)

    def peak(self, name: str) -> int:
        fifo = self.fifo(name)
        left = self.state.rings[fifo.claimed].count - self.state.rings[fifo.popped].count
        return int(min(fifo.depth, self.state.rings[fifo.claimed].count, max(fifo.peak, left)))

    def counts(self, ring: int) -> NDArray[np.int64]:
        """Entries up to each sampled edge."""
        record = self.state.rings[ring]
        counts = self.numbers(record.answers, record.asked).copy()
        counts[record.answered :] = record.count
        return counts

    def _run(self) -> None:
        env, advance, control = self._env, bind(self.state), self.state.control[0]
        horizons = self.state.memories["horizon"]
        clocks = [memory.port_clock / TICKS for memory in self.netlist.memories.values()]
        while self.starved is None:
            while env.peek() <= env.now:
                self._step()
            time = Fraction(env.peek())
            horizons[:] = [math.floor(time * clock) for clock in clocks]
            advance()
            if logged := int(control["logged"]):
                self._logs.append(self.state.log[: logged * LOG_COLUMNS].reshape(-1, LOG_COLUMNS).copy())
                control["logged"] = 0
            for bus in self._buses:
                bus._collect()
            if control["reached"]:
                if self._is_over(time / TICKS):
                    return
                if self.setup.stops_if_late and self.state.fifos["was_late"].any():
                    self.cut_short = True
                    return
                self._step()
            else:
                self._report()

    def _step(self) -> None:
        self._events += 1
        if self._events % _EVENTS_A_MICROSECOND == 0:
            if self._env.now - self._counted_at < TICKS // 10**6:
                where = next((master.where for master in self.netlist.masters if master.kind == "process"), None)
                fix = "yield bus.wait(seconds) in its loop; env.timeout counts picoseconds"
                raise ArchsimError("a master's process hardly lets time pass", where, fix)
            self._counted_at = self._env.now
        try:
            self._env.step()
        except ArchsimError as error:
            raise ArchsimError(error.message, error.where, error.fix) from None
        except Terminated:
            raise
        except (Exception, SystemExit) as error:  # from a process that a user's process started
            for master in self.netlist.masters:
                if master.kind == "process":
                    raise process_error(master, error) from error
            raise

    def _is_over(self, time: Fraction) -> bool:
        if self.setup.stop is not None and time >= self.setup.stop:
            return True
        if len(self.snapshots) <= self.setup.periods or any(raster.is_alive for raster in self._rasters):
            return False
        dmas = self.state.dmas
        return not np.any((dmas["kind"] != MASTER) & (dmas["raised"] != NEVER))

    def _release(self, source: Endpoint) -> Process:
        """A raster hands over each picture just before its first pixel is due."""
        process, clock = self.process(source), self.netlist.clocks[source.clock]
        process.limit = 0
        for picture in range(self.setup.pictures[source.name]):
            time = math.floor(due_edge(source, self.setup.shifts, picture) * TICKS / clock)
            yield self._env.timeout(max(0, time - self._env.now))
            process.limit += process.steps

    def _monitor(self) -> Process:
        interval = max(1, round(self.setup.period * TICKS))
        while True:
            now = Fraction(self._env.now) / TICKS
            self.snapshots.append((now, self.state.memories.copy(), self.state.dmas.copy()))
            self._report()
            self._look_for_starvation(now)
            if len(self.snapshots) > 4 * self.setup.periods + 16:  # far slower than expected
                interval *= 2
            stop = math.inf if self.setup.stop is None else math.ceil(self.setup.stop * TICKS) - self._env.now
            yield self._env.timeout(min(interval, stop) if stop > 0 else interval)

    def _look_for_starvation(self, now: Fraction) -> None:
        """Other masters never stop, so a port that always loses to them would keep the run going for ever."""
        for store in self.netlist.stores:
            if any(master.memory == store.memory for master in self.netlist.masters):
                since = (now - _PATIENCE * max(self.setup.period, Fraction(1, 1000))) * self.netlist.clocks[store.clock]
                for dma in store.ports:
                    if int(self.state.dmas[self.layout.dmas[dma.name]].raised) < since:
                        self.starved = dma.name

    def _report(self) -> None:
        if self._progress:
            steps = [(process.step, process.last) for process in map(self.process, self.netlist.sources)]
            shares = [step / last for step, last in steps if last]
            self._progress(min(1.0, *shares or [len(self.snapshots) / (self.setup.periods + 1)]))
