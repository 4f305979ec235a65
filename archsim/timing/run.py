"""The record of one run: the kernel's final state, and ways to read it by name."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from archsim.frozen import record
from archsim.hw.components import Component, DmaStore, Endpoint, FrameStore, MemorySink, StreamSource
from archsim.hw.netlist import Netlist
from archsim.timing.builder import ProcessPort, RowIndex
from archsim.timing.kernel.fifos.runs import edge_of
from archsim.timing.kernel.records import (
    FILLED,
    SHOWS,
    DmaRecord,
    FifoRecord,
    InPool,
    MemoryRecord,
    Numbers,
    PortRecord,
    ProcessRecord,
)
from archsim.timing.kernel.state import RecordArray, State
from archsim.timing.setup import Setup, due_edge, start_time
from archsim.timing.spans import first_steady_period

FIRST_LATE, LAST_LATE, LATE_COUNT, LATE_EDGES = range(4)  # the columns of `Run.late_lines`


class LineRequest(NamedTuple):
    """A process block's request for lines."""

    step: int  # of their first beat
    edge: int  # from which that may move
    away: int  # edges for which the process had asked for nothing before that
    bus_bytes: int  # that it had asked its bus for by then


class Tear(NamedTuple):
    frame: int  # of the reader
    row: int
    above: int  # the writer's picture
    below: int


@record
class BusSnapshot:
    """The memories' and their ports' counters at the start of a picture period."""

    time: Fraction  # seconds
    memories: RecordArray[MemoryRecord]
    dmas: RecordArray[DmaRecord]


@record
class Run:
    netlist: Netlist
    setup: Setup
    index: RowIndex
    state: State  # read-only
    log: Numbers
    snapshots: Sequence[BusSnapshot]
    starved: str | None  # the DMA port whose wait for a grant ended the run
    cut_short: bool  # by `Setup.stops_if_late`
    events: int  # that SimPy handled
    line_requests: Mapping[str, Sequence[LineRequest]]  # by process block

    def process(self, component: Component) -> ProcessRecord:
        return self.state.processes[self.index.processes[component.key]]

    def ports(self, component: Component) -> list[tuple[ProcessPort, PortRecord]]:
        own = self.index.processes[component.key]
        return [(port, self.state.ports[row]) for row, port in enumerate(self.index.ports) if port.process == own]

    def fifo(self, name: str) -> FifoRecord:
        return self.state.fifos[self.index.fifos[name]]

    def dma(self, name: str) -> DmaRecord:
        return self.state.dmas[self.index.dmas[name]]

    def first_edge(self, ring: int) -> int:
        """Of a ring that still holds all of its entries."""
        with np.errstate(over="ignore"):
            return edge_of(self.state, self.state.rings[ring], 0)

    def numbers(self, start: InPool, count: int) -> Numbers:
        return self.state.pool[start : start + count]

    def logged(self, kind: int, row: int) -> Numbers:
        """The log's rows of one kind about one store, DMA port or memory, without those two columns."""
        return np.asarray(self.log[(self.log[:, 0] == kind) & (self.log[:, 1] == row), 2:])

    def filled(self, buffer: DmaStore) -> list[Fraction]:
        """The seconds at which a frame buffer's writer, or a sink in a memory, completed each picture."""
        edges = self.logged(FILLED, self.index.stores[buffer.name])[:, 1]
        return [edge / self.netlist.clocks[buffer.clock] for edge in edges.tolist()]

    def hand_overs(self, buffer: FrameStore) -> tuple[list[Fraction], list[int]]:
        """For each picture of a frame buffer's reader: the seconds at which it chose, and the writer's picture."""
        shows = self.logged(SHOWS, self.index.stores[buffer.name])
        firsts = shows[np.diff(shows[:, 0], prepend=-1) > 0]
        return [edge / self.netlist.clocks[buffer.clock] for edge in firsts[:, 3].tolist()], firsts[:, 2].tolist()

    def skipped(self, rasters: Sequence[Endpoint]) -> int:
        """The pictures that a domain's rasters left out before the run's start."""
        return self.setup.skipped.get(rasters[0].name, 0) if rasters else 0

    def finished(self, endpoint: Endpoint | MemorySink) -> bool:
        """A raster sink steps whether or not there is data, so its FIFO must also have been written that far."""
        if isinstance(endpoint, MemorySink):
            bursts = self.state.stores[self.index.stores[endpoint.name]].burst_count
            return bool(self.dma(endpoint.fifo).completed >= self.setup.pictures[endpoint.name] * bursts)
        fifo, process = self.fifo(endpoint.fifo), self.process(endpoint)
        written, popped = self.state.rings[fifo.written].count, self.state.rings[fifo.popped].count
        return bool(process.step == process.last and (isinstance(endpoint, StreamSource) or written >= popped))

    def picture_edges(self, component: Component) -> Numbers:
        """The first and last edge of each whole picture."""
        process = self.process(component)
        return self.numbers(process.picture_edges, 2 * (process.step // process.steps)).reshape(-1, 2)

    def picture_ends(self, component: Component) -> list[Fraction]:
        """The seconds at which it ended each whole picture."""
        if isinstance(component, DmaStore):
            return self.filled(component)
        clock = self.netlist.clocks[component.clocks[0]]
        return [edge / clock for edge in self.picture_edges(component)[:, 1].tolist()]

    def late_lines(self, endpoint: Endpoint) -> Numbers:
        """For each line of a raster: its first late entry, the last + 1, how many, and by how many edges at worst."""
        can_be_late = endpoint.mode and not self.setup.rasters_wait
        lines = endpoint.rows * self.setup.pictures[endpoint.name] if can_be_late else 0
        return self.numbers(self.fifo(endpoint.fifo).late, 4 * lines).reshape(-1, 4)

    def late_line_numbers(self, endpoint: Endpoint) -> Numbers:
        """The lines that lost pixels, counted from the start of the run."""
        return np.flatnonzero(self.late_lines(endpoint)[:, LATE_COUNT])

    def late_rasters(self) -> list[Endpoint]:
        return [end for end in self.netlist.endpoints if self.late_lines(end)[:, LATE_COUNT].any()]

    def first_failure_is_known(self) -> bool:
        """Whether every raster has been audited to beyond the first line that lost pixels."""

        def due(raster: Endpoint, line: int) -> Fraction:
            return due_edge(raster, self.setup.shifts, *divmod(line, raster.rows)) / self.netlist.clocks[raster.clock]

        def lines_audited(raster: Endpoint) -> int:
            fifo = self.fifo(raster.fifo)
            return int((fifo.audited if fifo.can_overflow else fifo.checked) // fifo.line_entries)

        failed = min(due(raster, int(self.late_line_numbers(raster)[0]) + 1) for raster in self.late_rasters())
        return all(due(raster, lines_audited(raster)) >= failed for raster in self.netlist.rasters)

    def steady_snapshots(self) -> tuple[BusSnapshot, BusSnapshot]:
        """The ends of the whole picture periods in which every frame delay is filled."""
        last = min(self.setup.periods, len(self.snapshots) - 1)
        return self.snapshots[min(first_steady_period(self.netlist), last - 1)], self.snapshots[last]

    def peak(self, name: str) -> int:
        """The least depth at which a FIFO's writer would never have waited."""
        fifo = self.fifo(name)
        claimed, popped = self.state.rings[fifo.claimed].count, self.state.rings[fifo.popped].count
        return int(min(fifo.depth, claimed, max(fifo.peak, claimed - popped)))

    def sampled_counts(self, ring: int) -> Numbers:
        """A ring's entries up to each of the edges in `Setup.samples`."""
        record = self.state.rings[ring]
        counts = self.numbers(record.sample_counts, record.samples).copy()
        counts[record.sampled :] = record.count
        return counts

    def is_stuck(self) -> bool:
        """Deadlocked or starved. Unless a sink is free-running, a source may be left with pictures that none wants."""
        netlist = self.netlist
        ends = netlist.counted_ends if any(sink.free_running for sink in netlist.sinks) else netlist.outputs
        awaited = (end for end in ends if end.name not in self.setup.endless)
        return self.starved is not None or not (self.cut_short or all(map(self.finished, awaited)))

    def tears_of(self, buffer: FrameStore) -> list[Tear]:
        """Each place at which a frame buffer's reader went on in another picture.

        At start-up a reader waits for its display with its first picture half read. That does not count.
        """
        shows, netlist = self.logged(SHOWS, self.index.stores[buffer.name]), self.netlist
        started = max((start_time(netlist, self.setup.shifts, end) for end in netlist.rasters), default=0)
        counted = shows[1:, 3] >= math.floor(started * netlist.clocks[buffer.clock])
        rows = np.flatnonzero((shows[1:, 0] == shows[:-1, 0]) & counted)
        return [
            Tear(*each) for each in np.column_stack([shows[rows + 1, :2], shows[rows, 2], shows[rows + 1, 2]]).tolist()
        ]

    def tears(self) -> bool:
        return any(self.tears_of(store) for store in self.netlist.frame_buffers)

    def passes(self) -> bool:
        return not self.is_stuck() and not self.late_rasters()
