"""Turns a netlist's FIFOs, islands, sources and sinks into the stepper's tables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archsim.hw.components import Endpoint, Fifo, Gearbox, Island, PeriodicPattern, Port
from archsim.hw.netlist import Netlist
from archsim.timing.memory_layout import lay_out_memories
from archsim.timing.setup import UNLIMITED, Setup, depth_of, tokens_held
from archsim.timing.stepper import state as table
from archsim.timing.stepper.state import NONE, SPAN, UNAUDITED, WAITS, State
from archsim.timing.tables import Tables, crossing, ring_size

_LOG_ROWS = 4096
_MOST_RUN_ON = 16  # pictures; only a trace needs to follow deep FIFOs filling with pictures that nobody sees


@dataclass(frozen=True)
class Layout:
    """The tables, and the row that each name has in them."""

    state: State
    fifos: dict[str, int]
    processes: dict[str, int]
    ports: list[tuple[str, str, bool]]  # process, FIFO, and whether it writes
    dmas: dict[str, int]
    masters: dict[str, int]
    memories: dict[str, int]


def lay_out(netlist: Netlist, setup: Setup) -> Layout:
    return _Builder(netlist, setup).build()


def endpoint_port(endpoint: Endpoint) -> Port:
    return Port(endpoint.fifo, PeriodicPattern(0, endpoint.columns), PeriodicPattern(0, endpoint.rows))


def opening_tokens(gearbox: Gearbox) -> NDArray[np.int64]:
    """For each word of a line, the token that has its first byte."""
    first_bytes = np.arange(gearbox.line_words) * gearbox.word_bytes
    return np.asarray(first_bytes // gearbox.beat_bytes, np.int64)


def _closing_tokens(gearbox: Gearbox) -> NDArray[np.int64]:
    last_bytes = np.arange(1, gearbox.line_words + 1, dtype=np.int64) * gearbox.word_bytes - 1
    return np.minimum(last_bytes // gearbox.beat_bytes, gearbox.line_beats - 1)


def random_waits(seed: int) -> NDArray[np.int64]:
    """Mostly none, often a few edges, and now and then enough to fill a FIFO."""
    generator = np.random.default_rng(abs(seed))
    longest = generator.choice([0, 3, 40], WAITS, p=[0.7, 0.29, 0.01])
    return np.asarray(generator.integers(0, longest + 1), np.int64)


def _run_on(netlist: Netlist, setup: Setup) -> int:
    """Pictures that an island may get beyond the sources and sinks. A frame buffer feeds it until all is full."""
    pictures = netlist.history + 2
    if any(store.hand_over for store in netlist.stores):
        pictures += sum(store.buffers for store in netlist.stores)
        for port in (port for island in netlist.islands for port in island.writes):
            pictures += 2 + tokens_held(netlist.fifos[port.fifo]) // port.beats
    return pictures if setup.keep else min(pictures, netlist.history + _MOST_RUN_ON)


class _Builder:
    def __init__(self, netlist: Netlist, setup: Setup) -> None:
        self.netlist, self.setup, self.tables = netlist, setup, Tables()
        self.fifos: dict[str, int] = {}
        self.processes: dict[str, int] = {}
        self.ports: list[tuple[str, str, bool]] = []
        self.most_pictures = max(setup.pictures.values(), default=0) + _run_on(netlist, setup)
        endpoints = netlist.endpoints
        self.rasters = {end.fifo: end for end in endpoints if end.mode and not setup.rasters_wait}

    def build(self) -> Layout:
        netlist, setup, tables = self.netlist, self.setup, self.tables
        ports = [port for island in netlist.islands for port in island.reads + island.writes]
        for port in ports + [endpoint_port(end) for end in netlist.endpoints]:
            if port.fifo not in self.fifos:
                self._add_fifo(netlist.fifos[port.fifo], port)
        for source in netlist.sources:
            self._add_endpoint(source, writes=True)
        for island in netlist.islands:
            self._add_island(island)
        for sink in netlist.sinks:
            self._add_endpoint(sink, writes=False)
        peers = {fifo: self.processes[process] for process, fifo, _ in self.ports}
        memories = lay_out_memories(tables, netlist, setup, self.fifos, peers)
        tables.add(
            table.CONTROL,
            times=tables.reserve(SPAN),
            owners=tables.reserve(SPAN),
            waits=0 if setup.stalls is None else tables.keep(random_waits(setup.stalls)),
            jitter=setup.stalls is not None,
            log_limit=_LOG_ROWS,
            log_bursts=setup.keep,
        )
        state = tables.finish(_LOG_ROWS + memories.log_rows)
        return Layout(state, self.fifos, self.processes, self.ports, memories.dmas, memories.masters, memories.rows)

    def _add_fifo(self, fifo: Fifo, port: Port) -> None:
        tables, clocks = self.tables, self.netlist.clocks
        line_entries = fifo.gearbox.line_words if fifo.gearbox else len(port.across.positions)
        lines = len(port.down.positions) * self.most_pictures
        # No design needs a FIFO to hold more pictures than it delays, and the rings must fit in memory.
        useful = (self.netlist.history + self.netlist.lookahead + 2) * len(port.down.positions) * line_entries
        depth = min(depth_of(fifo), max(UNLIMITED, useful))
        raster = self.rasters.get(fifo.name)
        # Between two audits each side may get a whole depth, and a raster its lead, further.
        needed = 2 * (depth + (SPAN if raster else 0)) + UNAUDITED
        whole = lines * line_entries + min(depth, lines * line_entries) + 1
        size = ring_size(whole if self.setup.keep else min(needed, whole))

        def ring(clock: str, other: str, start: int, wait: int, sampled: bool) -> int:
            edges = self.setup.samples.get(clock, ()) if sampled else ()
            questions = {"questions": tables.keep(edges), "answers": tables.reserve(len(edges)), "asked": len(edges)}
            ratio = crossing(clocks[clock], clocks[other])
            return tables.add(table.RING, start=start, mask=size - 1, wait=wait, **ratio, **questions)

        claims = tables.reserve(size)
        writes = tables.reserve(size) if fifo.gearbox else claims
        self.fifos[fifo.name] = tables.add(
            table.FIFO,
            claimed=ring(fifo.write_clock, fifo.read_clock, claims, 0, False),
            written=ring(fifo.write_clock, fifo.read_clock, writes, fifo.sync_stages + 1, True),
            popped=ring(fifo.read_clock, fifo.write_clock, tables.reserve(size), fifo.sync_stages + 1, True),
            depth=depth,
            overflows=any(source.fifo == fifo.name for source in self.netlist.sources) and bool(raster),
            underflows=any(sink.fifo == fifo.name for sink in self.netlist.sinks) and bool(raster),
            line_entries=line_entries,
            late=tables.reserve(4 * lines if raster else 0),
        )

    def _add_island(self, island: Island) -> None:
        ports = [(port, False) for port in island.reads] + [(port, True) for port in island.writes]
        ports.sort(
            key=lambda pair: (pair[1], self.netlist.fifos[pair[0].fifo].gearbox is not None)
        )  # likely leader first
        self._add_process(island, island.steps, self.most_pictures, ports, kind=table.ISLAND, pace=1, history=NONE)

    def _add_endpoint(self, endpoint: Endpoint, writes: bool) -> None:
        steps, pictures = endpoint.columns * endpoint.rows, self.setup.pictures[endpoint.name]
        fields: dict[str, Any] = {
            "kind": table.RASTER if endpoint.mode and not self.setup.rasters_wait else table.WAITING_ENDPOINT,
            "pace": 1 if endpoint.mode else endpoint.initiation_interval,
            "history": self.tables.reserve(steps * pictures) if self.setup.keep else NONE,
            "jitter": 0 if self.setup.stalls is None else 1 + 1009 * len(self.processes),
        }
        if endpoint.mode:
            fields |= {"total_width": endpoint.mode.total_width, "total_height": endpoint.mode.total_height}
            fields |= {"fields": 2 if endpoint.mode.interlaced else 1, "lanes": endpoint.lanes}
            fields["shift"] = self.setup.shifts.get(endpoint.name, 0)
        self._add_process(endpoint, steps, pictures, [(endpoint_port(endpoint), writes)], **fields)

    def _add_process(
        self, part: Island | Endpoint, steps: int, pictures: int, ports: list[tuple[Port, bool]], **fields: Any
    ) -> None:
        clock = self.netlist.clocks[part.clock]
        watch_from, watch_to = (math.floor(time * clock) for time in self.setup.watch or (0, 0))
        self.processes[process_key(part)] = self.tables.add(
            table.PROCESS,
            first_port=len(self.ports),
            ports=len(ports),
            steps=steps,
            columns=part.columns,
            rows=part.rows,
            limit=steps * pictures,
            last=steps * pictures,
            edge=-fields["pace"],
            times=self.tables.reserve(2 * pictures),
            watch_from=watch_from,
            watch_to=watch_to,
            period=float(1 / clock),
            **fields,
        )
        for port, writes in ports:
            self._add_port(port, writes, part.columns, steps, SPAN if fields["kind"] == table.RASTER else 0)
            self.ports.append((process_key(part), port.fifo, writes))

    def _add_port(self, port: Port, writes: bool, columns: int, steps: int, lead: int) -> None:
        tables, fifo = self.tables, self.netlist.fifos[port.fifo]
        rings = tables.rows[table.FIFO][self.fifos[fifo.name]]
        tokens = port.across.positions
        every_step = np.arange(tokens[-1] + 2)
        places = tokens[opening_tokens(fifo.gearbox)] if fifo.gearbox else tokens
        fields = {"awaits": rings["written"], "behind": lead, "moves": rings["popped"], "writes": NONE, "ends": NONE}
        if writes:
            fields |= {"awaits": rings["popped"], "behind": rings["depth"] + lead}
            fields |= {"moves": rings["claimed"], "writes": rings["written"]}
            tables.rows[table.RING][rings["written"]]["delay"] = port.latency + (1 if fifo.gearbox else 0)
        if writes and fifo.gearbox:
            ends = tokens[_closing_tokens(fifo.gearbox)]
            fields |= {"ends": tables.keep(ends), "end_ranks": tables.keep(np.searchsorted(ends, every_step))}
            fields["spill"] = len(ends) > 1 and ends[-1] == ends[-2]
        lines = port.lag + port.down.positions * columns
        start = port.first_picture * steps
        tables.add(
            table.PORT,
            places=tables.keep(places),
            ranks=tables.keep(np.searchsorted(places, every_step)),
            dense=len(places) == len(tokens) == tokens[-1] - tokens[0] + 1 and not fields.get("spill"),
            width=tokens[-1] + 1,
            lines=tables.keep(lines),
            line_count=len(lines),
            line=1 % len(lines),
            picture_start=start + steps * (len(lines) == 1),
            line_start=start + lines[0],
            next_start=start + (lines[1] if len(lines) > 1 else steps + lines[0]),
            **fields,
        )


def process_key(part: Island | Endpoint) -> str:
    """An island may be named after a block that is also a source or sink."""
    return f"island {part.name}" if isinstance(part, Island) else part.name
