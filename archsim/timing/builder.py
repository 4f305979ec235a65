"""Builds the kernel's rows for FIFOs, and for the processes that write and pop them. The adapters call it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import field
from typing import NamedTuple

import numpy as np

from archsim.frozen import record
from archsim.hw.components import Component, Endpoint, Fifo, Port, StreamSink, StreamSource
from archsim.hw.netlist import Netlist
from archsim.timing.kernel.records import (
    ISLAND,
    LEAP,
    NO_LEAD,
    RASTER,
    SHALLOW,
    SPAN,
    WAITS,
    ControlRecord,
    DmaRecord,
    FifoRecord,
    InPool,
    Numbers,
    PortRecord,
    ProcessRecord,
    RingRecord,
)
from archsim.timing.kernel.tables import Tables, ring_size
from archsim.timing.port_lines import Line, line_of
from archsim.timing.setup import UNLIMITED, Setup, beats_held, simulated_depth

_LOG_ROWS = 4096
_FEWEST_UNAUDITED, _MOST_UNAUDITED = 1024, 4096  # claims and pops of a FIFO from one audit to the next
_MOST_EXTRA_PICTURES = 16  # only a trace needs to follow deep FIFOs filling with pictures that nobody sees


class ProcessPort(NamedTuple):
    process: int  # its row
    fifo: str
    writes: bool


@record
class RowIndex:
    """The row that each part of the netlist has in the kernel's tables."""

    fifos: dict[str, int] = field(default_factory=dict)
    processes: dict[tuple[type, str], int] = field(default_factory=dict)  # by a component's `key`
    ports: list[ProcessPort] = field(default_factory=list)  # what each row is
    stores: dict[str, int] = field(default_factory=dict)
    dmas: dict[str, int] = field(default_factory=dict)
    masters: dict[str, int] = field(default_factory=dict)  # in the table of DMA ports too
    memories: dict[str, int] = field(default_factory=dict)

    def arbiter_port(self, name: str) -> int:
        """The row of a DMA port, or else of a master."""
        return self.dmas[name] if name in self.dmas else self.masters[name]


def _note_spacing(ring: RingRecord, line: Line) -> None:
    ring.apart, ring.spacing, ring.wobble = line.apart, line.spacing, line.wobble


def random_waits(seed: int) -> Numbers:
    """Mostly none, often a few edges, and now and then enough to fill a FIFO."""
    generator = np.random.default_rng(abs(seed))
    longest = generator.choice([0, 3, 40], WAITS, p=[0.7, 0.29, 0.01])
    return np.asarray(generator.integers(0, longest + 1), np.int64)


def _extra_pictures(netlist: Netlist, setup: Setup) -> int:
    """How far an island may get beyond the sources and sinks. A frame buffer feeds it until every FIFO is full."""
    pictures = netlist.history + 2
    if netlist.frame_buffers:
        pictures += sum(store.buffers for store in netlist.stores)
        inner = (component for component in netlist.components if not isinstance(component, Endpoint))
        for port in (port for component in inner for port in component.write_ports):
            pictures += 2 + beats_held(netlist.fifos[port.fifo]) // port.beats
    return pictures if setup.keep_transfers else min(pictures, netlist.history + _MOST_EXTRA_PICTURES)


class TableBuilder:
    def __init__(self, netlist: Netlist, setup: Setup) -> None:
        self.netlist, self.setup = netlist, setup
        self.tables, self.index = Tables(), RowIndex()
        self._most_pictures = max((n for name, n in setup.pictures.items() if name not in setup.endless), default=0)
        self._extra_pictures = _extra_pictures(netlist, setup)
        # By memory and name. A memory's ports need consecutive rows, so they are added together with it.
        self.dma_ports: defaultdict[str, dict[str, DmaRecord]] = defaultdict(dict)
        self.first_ports: dict[str, Port] = {}  # by FIFO; either of its ports tells the shape of its pictures
        for component in netlist.components:
            for port in component.read_ports + component.write_ports:
                self.first_ports.setdefault(port.fifo, port)
        self._dma_fifos = {port.name for store in netlist.stores for port in store.ports}
        self._rasters = {end.fifo: end for end in netlist.endpoints if end.mode and not setup.rasters_wait}

    def most_pictures(self, fifo: str) -> int:
        """That can pass a FIFO. A trace holds every transfer, so in it free-running logic stops with the rest."""
        free = 0 if self.setup.keep_transfers else self.setup.free_pictures.get(fifo, 0)
        return max(self._most_pictures, free) + self._extra_pictures

    def fifo_record(self, name: str) -> FifoRecord:
        return self.tables.rows(FifoRecord)[self.index.fifos[name]]

    def add_control(self) -> None:
        tables, seed = self.tables, self.setup.stall_seed
        tables.log_rows += _LOG_ROWS
        control = ControlRecord(
            span_edges=tables.reserve(SPAN),
            span_blame=tables.reserve(SPAN),
            seen_edges=tables.reserve(SPAN),
            waits=0 if seed is None else tables.keep(random_waits(seed)),
            jitter=seed is not None,
            has_gates=bool(self.netlist.process_ends),
            log_limit=_LOG_ROWS,
            keeps_transfers=self.setup.keep_transfers,
        )
        tables.add(control)

    def add_fifo(self, fifo: Fifo) -> None:
        netlist, tables, port = self.netlist, self.tables, self.first_ports[fifo.name]
        line_entries = fifo.gearbox.line_words if fifo.gearbox else len(port.across.positions)
        lines = len(port.down.positions) * self.most_pictures(fifo.name)
        # No design needs a FIFO to hold more pictures than it delays, and the rings must fit in memory.
        useful = (netlist.history + netlist.lookahead + 2) * len(port.down.positions) * line_entries
        depth = min(simulated_depth(fifo), max(UNLIMITED, useful))
        raster = self._rasters.get(fifo.name)
        # Before the next audit can come, each side may advance by a whole depth, and by a raster's lead or a leap.
        in_one_turn = 2 * (depth + (SPAN if raster else 0)) + (LEAP if self._is_shallow(fifo) else 0)
        # A DMA reader fills its FIFO, even with more pictures than the run will take.
        reads_ahead = fifo.name in self._dma_fifos and not fifo.unlimited
        whole_run = lines * line_entries + (depth if reads_ahead else min(depth, lines * line_entries)) + 1
        size = ring_size(whole_run if self.setup.keep_transfers else min(in_one_turn + _FEWEST_UNAUDITED, whole_run))

        def add_ring(clock: str, other_clock: str, store: tuple[int, InPool], wait: int, sampled: bool) -> int:
            edges = self.setup.samples.get(clock, ()) if sampled else ()
            crossing = tables.crossing(netlist.clocks[clock], netlist.clocks[other_clock])
            ring = RingRecord(*store, size - 1, wait=wait, crossing=crossing, samples=len(edges))
            ring.sample_edges, ring.sample_counts = tables.keep(edges), tables.reserve(len(edges))
            if sampled and self.setup.finds_extremes:
                ring.extremes, ring.spans = tables.keep([NO_LEAD] * len(edges)), len(edges)
            return tables.add(ring)

        def new_store() -> tuple[int, InPool]:
            return tables.reserve_runs(), tables.reserve(size)

        wait = fifo.sync_stages + 1 + (self.setup.slow_crossings and fifo.sync_stages > 0 and not fifo.gearbox)
        claims = new_store()
        writes = new_store() if fifo.gearbox else claims  # otherwise a write is a fixed time after its claim
        record = FifoRecord(
            claimed=add_ring(fifo.write_clock, fifo.read_clock, claims, 0, self.setup.finds_extremes),
            written=add_ring(fifo.write_clock, fifo.read_clock, writes, wait, True),
            popped=add_ring(fifo.read_clock, fifo.write_clock, new_store(), wait, True),
            depth=depth,
            unaudited=min(max(size - in_one_turn, _FEWEST_UNAUDITED), _MOST_UNAUDITED),
            can_overflow=isinstance(raster, StreamSource),
            can_underflow=isinstance(raster, StreamSink),
            line_entries=line_entries,
            ends_run=raster is not None and raster.name in self.setup.stops_at_once,
            late=tables.reserve(4 * lines if raster else 0),
        )
        self.index.fifos[fifo.name] = tables.add(record)

    def _is_shallow(self, fifo: Fifo) -> bool:
        """Whether the processes on its two sides should leap together. With random waits they cannot."""
        between_processes = fifo.name not in self._dma_fifos and fifo.name not in self._rasters
        return between_processes and simulated_depth(fifo) <= SHALLOW and self.setup.stall_seed is None

    def add_process(self, component: Component, process: ProcessRecord, pictures: int) -> None:
        """`process` has the fields that depend on the component's kind. This fills in the rest, and adds its ports."""
        (clock,) = (self.netlist.clocks[name] for name in component.clocks)
        ports = [(port, False) for port in self._likely_stallers_first(component.read_ports)]
        ports += [(port, True) for port in self._likely_stallers_first(component.write_ports)]
        process.first_port, process.ports = len(self.index.ports), len(ports)
        process.part = process.steps if process.kind == ISLAND else process.columns
        process.limit = process.last = process.steps * pictures
        process.edge = math.ceil(self.setup.start * clock) - process.interval
        process.picture_edges = self.tables.reserve(2 * pictures)
        process.watch_from, process.watch_to = (math.floor(time * clock) for time in self.setup.stall_span or (0, 0))
        process.period = float(1 / clock)
        row = self.index.processes[component.key] = self.tables.add(process)
        for port, writes in ports:
            self._add_port(process, port, writes)
            self.index.ports.append(ProcessPort(row, port.fifo, writes))

    def _likely_stallers_first(self, ports: Sequence[Port]) -> list[Port]:
        """A port on live video usually sets the rate. Once it has delayed a span, the DMA ports have little to add."""
        return sorted(ports, key=lambda port: self.netlist.fifos[port.fifo].gearbox is not None)

    def _add_port(self, process: ProcessRecord, port: Port, writes: bool) -> None:
        tables, fifo, gearbox = self.tables, self.fifo_record(port.fifo), self.netlist.fifos[port.fifo].gearbox
        beats, line = port.across.positions, line_of(port.across, gearbox, closing=False)
        places = line.places
        lead = SPAN if process.kind == RASTER else 0
        if writes:
            record = PortRecord(awaits=fifo.popped, behind=fifo.depth + lead, moves=fifo.claimed, writes=fifo.written)
            tables.rows(RingRecord)[fifo.written].delay = port.latency + (1 if gearbox else 0)
        else:
            record = PortRecord(awaits=fifo.written, behind=lead, moves=fifo.popped)
        ends = line_of(port.across, gearbox, closing=True) if writes and gearbox else line
        _note_spacing(tables.rows(RingRecord)[record.moves], line)
        if writes:
            _note_spacing(tables.rows(RingRecord)[record.writes], ends)
        if writes and gearbox:
            record.ends, record.end_ranks = tables.keep(ends.places), tables.keep(ends.ranks)
            record.spill = len(ends.places) > 1 and ends.places[-1] == ends.places[-2]
        record.places, record.ranks = tables.keep(places), tables.keep(line.ranks)
        record.dense = len(places) == len(beats) == beats[-1] - beats[0] + 1 and not record.spill
        record.width, record.line_entries = beats[-1] + 1, len(places)
        record.shallow = len(places) > 1 and self._is_shallow(self.netlist.fifos[port.fifo])
        process.leaps |= record.shallow

        lines = port.lag + port.down.positions * process.columns
        start = port.first_picture * process.steps
        record.lines, record.line_count = tables.keep(lines), len(lines)
        record.line_start = start + lines[0]
        record.line = 1 % len(lines)
        record.picture_start = start if record.line else start + process.steps
        record.next_start = record.picture_start + lines[record.line]
        tables.add(record)
