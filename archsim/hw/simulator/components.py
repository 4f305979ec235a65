"""The cell simulator's adapter for each kind of component: what it does on an edge of its clock."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import Any, NamedTuple

import numpy as np

from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.hw.components import (
    Component,
    Endpoint,
    Fifo,
    FrameStore,
    Island,
    MemoryEnd,
    MemorySink,
    MemorySource,
    RegisterFile,
    SteppedLogic,
    StreamBox,
    StreamSink,
    StreamSource,
    TagLookup,
    TileBuffer,
    TileStore,
)
from archsim.hw.netlist import Netlist
from archsim.hw.simulator.fifo import FifoState
from archsim.hw.simulator.logic import LogicSimulator
from archsim.hw.simulator.tile_cache import coordinates_in, window_at
from archsim.ir.primitives.base import Inputs, Samples


@record
class SimulatedSystem:
    """What the components' models share, and what they leave behind."""

    netlist: Netlist
    inputs: Sequence[Inputs]
    periods: Mapping[str, int]  # of each clock, in ticks
    chance: random.Random
    stall_share: float
    count_toggles: bool
    fifos: dict[str, FifoState] = field(default_factory=dict)
    islands: dict[str, LogicSimulator] = field(default_factory=dict)
    received: dict[str, list[int]] = field(default_factory=dict)  # the beats of each sink
    edges: dict[str, list[int]] = field(default_factory=dict)  # on which each source and sink moved its beats

    pictures: dict[str, deque[list[int]]] = field(default_factory=dict)  # the whole ones in each cache's store

    def stalls(self) -> bool:
        return self.stall_share > 0 and self.chance.random() < self.stall_share


class OnEdge(NamedTuple):
    clock: str
    action: Callable[[int], None]  # it gets the time in ticks


CELL_MODELS: Handlers[Callable[[SimulatedSystem, Any], OnEdge | None]] = Handlers("cell simulation", Component)
handles = CELL_MODELS.handles


@handles(Fifo)
def _fifo(system: SimulatedSystem, fifo: Fifo) -> None:
    """It does nothing by itself: the components on its two sides move its beats."""
    system.fifos[fifo.name] = FifoState(fifo, system.periods)


@handles(Island)
def _island(system: SimulatedSystem, island: Island) -> OnEdge:
    seed = system.chance.getrandbits(32)
    logic = LogicSimulator(island.logic, system.netlist.registers, seed, system.count_toggles)
    logic.load_tables(system.netlist.tables)
    system.islands[island.name] = logic

    def action(now: int) -> None:
        reads, writes = ([system.fifos[port.fifo] for port in side] for side in (island.reads, island.writes))
        ready = [fifo.has_beat(now) for fifo in reads] + [fifo.has_room(now) for fifo in writes]
        pops, results = logic.edge(ready, [fifo.first_beat for fifo in reads])
        for fifo, pop in zip(reads, pops, strict=True):
            if pop:
                fifo.pop(now)
        for fifo, (claim, write, beat) in zip(writes, results, strict=True):
            if claim:
                fifo.claim(now)
            if write:
                fifo.write(now, beat)

    return OnEdge(island.clock, action)


@handles(RegisterFile)
def _register_file(system: SimulatedSystem, registers: RegisterFile) -> None:
    """Each island is given the design's own values."""


@handles(StreamBox)
def _box(system: SimulatedSystem, box: StreamBox) -> None:
    raise ArchsimError(f"'{box.block}' is not made by archsim, and has no cells to run", fix="leave it out")


@handles(FrameStore)
def _frame_store(system: SimulatedSystem, store: FrameStore) -> OnEdge:
    """An ideal memory of the store's size, with no bursts. A frame buffer passes every picture on once."""
    capacity = store.buffers * store.rows * store.gearbox.line_beats
    ring, moved = [0] * capacity, dict.fromkeys((port.name for port in store.ports), 0)
    writer, readers = store.writer.name, store.output_fifos

    def action(now: int) -> None:
        if system.stalls():
            return
        if system.fifos[writer].has_beat(now) and all(moved[writer] - moved[name] < capacity for name in readers):
            ring[moved[writer] % capacity] = system.fifos[writer].pop(now)
            moved[writer] += 1
        for name in readers:
            if moved[name] < moved[writer] and system.fifos[name].has_room(now):
                system.fifos[name].claim(now)
                system.fifos[name].write(now, ring[moved[name] % capacity])
                moved[name] += 1

    return OnEdge(store.clock, action)


@handles(TileStore)
def _tile_store(system: SimulatedSystem, store: TileStore) -> OnEdge:
    whole = system.pictures.setdefault(store.name, deque())
    written: list[int] = []

    def action(now: int) -> None:
        fifo = system.fifos[store.writer.name]
        if len(whole) < store.buffers and not system.stalls() and fifo.has_beat(now):
            written.append(fifo.pop(now))
            if len(written) == store.shape.width * store.shape.height:
                whole.append(written.copy())
                written.clear()

    return OnEdge(store.clock, action)


def _one_for_one(system: SimulatedSystem, stage: SteppedLogic, make: Callable[[int], int | None]) -> OnEdge:
    """Writes what `make` gives for each beat that the stage pops. While that is None, the beat waits."""

    def action(now: int) -> None:
        source, target = system.fifos[stage.reads[0].fifo], system.fifos[stage.writes[0].fifo]
        if source.has_beat(now) and target.has_room(now) and (beat := make(source.first_beat)) is not None:
            source.pop(now)
            target.claim(now)
            target.write(now, beat)

    return OnEdge(stage.clock, action)


@handles(TagLookup)
def _tag_lookup(system: SimulatedSystem, lookup: TagLookup) -> OnEdge:
    """It passes the coordinates on."""
    return _one_for_one(system, lookup, lambda beat: beat)


@handles(TileBuffer)
def _tile_buffer(system: SimulatedSystem, buffer: TileBuffer) -> OnEdge:
    netlist, done = system.netlist, 0
    store = netlist.store_of(buffer)
    lookup = next(each for each in netlist.of_kind(TagLookup) if netlist.store_of(each) is store)

    def window(coordinates: int) -> int | None:
        nonlocal done
        whole, reads = system.pictures[store.name], done // store.output_pixels >= lookup.skipped
        if reads and not whole:
            return None
        beat, done = window_at(buffer, whole[0] if reads else None, *coordinates_in(coordinates, lookup)), done + 1
        if reads and done % store.output_pixels == 0:
            whole.popleft()
        return beat

    return _one_for_one(system, buffer, window)


def _endpoint(system: SimulatedSystem, end: Endpoint | MemoryEnd, move: Callable[[int, int], bool]) -> OnEdge:
    """A raster waits here like any other stream. `move(now, index)` moves that beat, if it can."""
    edges, period = system.edges.setdefault(end.name, []), system.periods[end.clock]
    interval = end.initiation_interval if isinstance(end, Endpoint) else 1

    def action(now: int) -> None:
        is_due = not edges or now // period >= edges[-1] + interval
        if is_due and not system.stalls() and move(now, len(edges)):
            edges.append(now // period)

    return OnEdge(end.clock, action)


@handles(StreamSource, MemorySource)
def _source(system: SimulatedSystem, source: StreamSource | MemorySource) -> OnEdge:
    beats = [beat for picture in system.inputs for beat in _beats(system.netlist, source, picture)]

    def move(now: int, index: int) -> bool:
        fifo = system.fifos[source.fifo]
        if moves := index < len(beats) and fifo.has_room(now):
            fifo.claim(now)
            fifo.write(now, beats[index])
        return moves

    return _endpoint(system, source, move)


@handles(StreamSink, MemorySink)
def _sink(system: SimulatedSystem, sink: StreamSink | MemorySink) -> OnEdge:
    """It never stops taking beats, as that could hold up a sink whose pictures come later."""
    received = system.received.setdefault(sink.name, [])

    def move(now: int, index: int) -> bool:
        if has_beat := system.fifos[sink.fifo].has_beat(now):
            received.append(system.fifos[sink.fifo].pop(now))
        return has_beat

    return _endpoint(system, sink, move)


def _sample_offsets(netlist: Netlist, end: Endpoint | MemoryEnd) -> list[tuple[int, str, int]]:
    """Each lane and colour component, and its lowest bit in a beat of the endpoint's FIFO."""
    lane_bits = netlist.fifos[end.fifo].beat_bits // end.lanes
    return [
        (lane, component, lane * lane_bits + sum(end.component_bits[:index]))
        for lane in range(end.lanes)
        for index, component in enumerate(end.colour_components)
    ]


def _beats(netlist: Netlist, source: StreamSource | MemorySource, picture: Inputs) -> list[int]:
    beats = np.zeros((source.rows, source.columns), object)  # a beat may be wider than a machine integer
    for lane, component, offset in _sample_offsets(netlist, source):
        samples = picture[source.name, component][:, lane :: source.lanes].astype(object)
        beats[:, : samples.shape[1]] += samples << offset
    return list(beats.ravel())


def pictures_of(netlist: Netlist, sink: StreamSink | MemorySink, received: Sequence[int]) -> dict[str, Samples]:
    """A sink's beats, as (pictures, rows, columns) for each colour component."""
    beats = np.array(received, object).reshape(-1, sink.rows, sink.columns)
    planes = {name: np.zeros((*beats.shape, sink.lanes), np.int64) for name in sink.colour_components}
    for lane, component, offset in _sample_offsets(netlist, sink):
        bits = sink.component_bits[sink.colour_components.index(component)]
        planes[component][..., lane] = (beats >> offset) & ((1 << bits) - 1)
    return {name: plane.reshape(len(beats), sink.rows, -1)[..., : sink.width] for name, plane in planes.items()}
