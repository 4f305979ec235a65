"""Performs one run.

SimPy runs the other bus masters, the process blocks, and a monitor that wakes once a picture period. None of the
design's own hardware is a SimPy process: between two SimPy events the stepper advances all of it, up to the next.
"""

from __future__ import annotations

import gc
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
import simpy

from archsim.hw.components import StreamSource
from archsim.hw.netlist import Netlist
from archsim.limits import TICKS
from archsim.processes.guard import Guard, SimPyProcess
from archsim.timing.adapters import TIMING
from archsim.timing.builder import RowIndex, TableBuilder
from archsim.timing.kernel.records import MASTER, NEVER
from archsim.timing.kernel.stepper import Stepper
from archsim.timing.kernel.tables import Tables
from archsim.timing.memory.bus import Bus, MasterPort, exact_ticks, stock_master, users_master
from archsim.timing.memory.rows import add_memories
from archsim.timing.process_blocks import ProcessBlock
from archsim.timing.run import BusSnapshot, Run
from archsim.timing.setup import Setup, due_edge

_STARVED_AFTER = 3  # picture periods for which a DMA port may wait for a grant
_SHORTEST_PERIOD = Fraction(1, 1000)  # seconds that count as such a period, however small the pictures
_IDLE_AFTER = 64  # picture periods for which a process block may move no line

RunProgress = Callable[[float], None] | None  # is told the share of the run that is done


def run_netlist(netlist: Netlist, setup: Setup, progress: RunProgress = None) -> Run:
    """Runs until the design has nothing more to do, or `setup` says to stop."""
    if netlist.process_ends:
        gc.collect(1)  # an earlier run's processes are in reference cycles, and may hold whole pictures
    return _Engine(netlist, setup, progress).run()


def _kernel_tables(netlist: Netlist, setup: Setup) -> tuple[Tables, RowIndex]:
    builder = TableBuilder(netlist, setup)
    # A memory's random waits are drawn by a ring's place in the pool, so the FIFOs' order is part of a seed's meaning.
    places = {netlist.fifos[name].key: place for place, name in enumerate(builder.first_ports)}
    for component in sorted(netlist.components, key=lambda each: (TIMING[each].rank, places.get(each.key, 0))):
        TIMING[component].add_rows(component, builder)
    add_memories(builder)
    builder.add_control()
    return builder.tables, builder.index


class _Engine:
    def __init__(self, netlist: Netlist, setup: Setup, progress: RunProgress) -> None:
        self._netlist, self._setup, self._progress = netlist, setup, progress
        tables, self._index = _kernel_tables(netlist, setup)
        self._stepper = Stepper(tables)
        self._state = self._stepper.state
        self._env = simpy.Environment(round(setup.start * TICKS))
        self._snapshots: list[BusSnapshot] = []
        self._starved: str | None = None
        shared = [store for store in netlist.stores if any(each.memory == store.memory for each in netlist.masters)]
        self._contested = {
            port.name: float(netlist.clocks[each.clock] / TICKS) for each in shared for port in each.ports
        }
        for master in netlist.masters:
            if master.is_process_block:
                self._contested[master.name] = float(netlist.memories[master.memory].port_clock / TICKS)
        self._period_ticks = float(max(setup.period, _SHORTEST_PERIOD) * TICKS)
        self._guard = Guard(self._env)
        self._blocks = [
            ProcessBlock(
                netlist, end, setup.pictures[end.name], self._guard, self._stepper, self._index.processes[end.key]
            )
            for end in netlist.process_ends
        ]
        self._rasters = [source for source in netlist.sources if source.mode]
        self._pictures_allowed = {source.name: 0 for source in self._rasters}
        self._next_picture: float = -math.inf  # the tick at which a raster's next picture is due

    def run(self) -> Run:
        netlist, env, ports = self._netlist, self._env, {}
        for master in netlist.masters:
            memory, row = netlist.memories[master.memory], self._index.masters[master.name]
            port = ports[master.name] = MasterPort(env, memory, self._stepper, row)
            if master.process:
                self._guard.processes.append(user := users_master(master))
                env.process(user.run(env, Bus(env, port)))
            elif not master.is_process_block:
                env.process(stock_master(master, port))
        for block in self._blocks:
            block.start(ports.get(block.name))
        env.process(self._monitor())
        with self._guard:
            cut_short = self._alternate([*ports.values(), *self._blocks])
        if self._setup.finds_extremes:
            self._stepper.finish()
        return self._record(cut_short)

    def _record(self, cut_short: bool) -> Run:
        netlist, setup, log = self._netlist, self._setup, self._stepper.whole_log()
        events, requests = self._guard.events, {block.name: block.requests for block in self._blocks}
        return Run(
            netlist, setup, self._index, self._state, log, self._snapshots, self._starved, cut_short, events, requests
        )

    def _alternate(self, ports: list[MasterPort | ProcessBlock]) -> bool:
        """Lets SimPy and the stepper take turns. Returns whether a late raster cut the run short."""
        env = self._env
        edges_a_tick = [(memory.port_clock / TICKS).as_integer_ratio() for memory in self._netlist.memories.values()]
        while self._starved is None:
            while env.peek() <= env.now:
                self._guard.step()
            horizon = exact_ticks(env.peek())
            if horizon > self._next_picture:
                self._allow_pictures(horizon)
            reached = self._stepper.advance([horizon * edges // ticks for edges, ticks in edges_a_tick])
            for port in ports:
                port.poll()
            if self._stepper.is_ending() and self._record(True).first_failure_is_known():
                return True
            if not reached:
                self._report()
            elif self._is_over(horizon):
                break
            elif self._setup.stops_if_late and self._stepper.was_late():
                return True
            else:
                self._guard.step()
        return False

    def _allow_pictures(self, horizon: int | Fraction) -> None:
        """Lets each raster source send the pictures that are due before the next event, and no later ones.

        This moves no edge. It keeps a design with no memory, which no horizon holds back, from running to its end in
        one go, so that a run can stop early.
        """
        for source in self._rasters:
            while self._next_picture_due(source) < horizon:
                self._pictures_allowed[source.name] += 1
            self._stepper.allow_pictures(self._index.processes[source.key], self._pictures_allowed[source.name])
        self._next_picture = min(map(self._next_picture_due, self._rasters), default=math.inf)

    def _next_picture_due(self, source: StreamSource) -> float:
        """In ticks; infinite once all its pictures are allowed."""
        picture = self._pictures_allowed[source.name]
        if picture == self._setup.pictures[source.name]:
            return math.inf
        clock = self._netlist.clocks[source.clock]
        return due_edge(source, self._setup.shifts, picture) * TICKS * clock.denominator // clock.numerator

    def _is_over(self, horizon: int | Fraction) -> bool:
        if self._setup.stop is not None and horizon >= self._setup.stop * TICKS:
            return True
        if len(self._snapshots) <= self._setup.periods or self._next_picture < math.inf:
            return False
        at_work = {block.name for block in self._blocks if block.is_at_work()}
        if at_work.difference(self._setup.endless):
            return False
        if self._setup.free_pictures and not self._setup.keep_transfers:  # such logic would go on asking for bursts
            awaited = (end for end in self._netlist.counted_ends if end.name not in self._setup.endless)
            if all(map(self._record(False).finished, awaited)):
                return True
        dmas = self._state.dmas
        unfinished = (dmas["requested"] != NEVER) | (dmas["completed"] != dmas["serial"])
        return not at_work and not np.any((dmas["kind"] != MASTER) & unfinished)

    def _monitor(self) -> SimPyProcess:
        """Once a picture period: copies the bus counters, reports progress, and looks for a starved DMA port."""
        setup = self._setup
        interval = max(1, round(setup.period * TICKS))
        while True:
            now = Fraction(self._env.now) / TICKS
            self._snapshots.append(BusSnapshot(now, *self._stepper.counters()))
            self._report()
            self._look_for_starvation()
            if self._starved is None:  # a block that is starved of its bus is idle through no fault of its own
                for block in self._blocks:
                    block.check_progress(_IDLE_AFTER * self._period_ticks)
            if len(self._snapshots) > 4 * setup.periods + 16:  # the design is far slower than expected
                interval *= 2
            stop = math.inf if setup.stop is None else math.ceil(setup.stop * TICKS) - self._env.now
            yield self._env.timeout(min(interval, stop) if stop > 0 else interval)

    def _look_for_starvation(self) -> None:
        """Other masters never stop, so a port that always loses to them would keep the run going for ever."""
        requested = self._stepper.requests()
        for name, edges_a_tick in self._contested.items():
            if (
                requested[self._index.arbiter_port(name)]
                < (self._env.now - _STARVED_AFTER * self._period_ticks) * edges_a_tick
            ):
                self._starved = name

    def _report(self) -> None:
        if self._progress:
            done = (self._stepper.share_done(self._index.processes[source.key]) for source in self._netlist.sources)
            shares = [share for share in done if share is not None]
            self._progress(min(1.0, *shares or [len(self._snapshots) / (self._setup.periods + 1)]))
