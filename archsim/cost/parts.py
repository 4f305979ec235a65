"""Breaks a netlist's cost down: a tally for each block, and each block's critical path in each clock domain.

A new kind of component needs one handler in `COST`.
"""

from __future__ import annotations

import functools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from archsim.cost import tile_cache
from archsim.cost.boxes import contents_tally, stepping_tally
from archsim.cost.gate_paths import GateGraph, read_path
from archsim.cost.interface import register_file_tallies, relocation_tally, resync_tally
from archsim.cost.islands import measured, packed
from archsim.cost.library import fifo_tallies, marks_tally, reader_tally, writer_tally
from archsim.cost.paths import island_paths
from archsim.cost.speed import dma_path, fifo_path, logic_path, port_delays
from archsim.cost.tally import Tally, declared_tally
from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.hw.components import (
    Component,
    DmaStore,
    Endpoint,
    Fifo,
    FrameStore,
    Island,
    MemoryEnd,
    RegisterFile,
    StreamBox,
    StreamSink,
    StreamSource,
    TagLookup,
    TileBuffer,
    TileStore,
)
from archsim.hw.components.register_file import FRAME_NUMBER_BITS, INTERFACE
from archsim.hw.delays import lut_levels
from archsim.hw.netlist import Netlist
from archsim.ir.primitives import BlackBox
from archsim.platform.devices import GATES, Family


class TimedPath(NamedTuple):
    clock: str
    block: str
    nanoseconds: float


class Charge(NamedTuple):
    """Hardware in one clock domain, and the block that it is charged to."""

    clock: str
    block: str
    tally: Tally


@record
class ComponentCost:
    charges: Sequence[Charge] = ()
    paths: Callable[[Family], Iterable[TimedPath]] = lambda family: ()  # calibration tries other tables of delays


COST: Handlers[Callable[[Any, Netlist], ComponentCost]] = Handlers("cost", Component)


@COST.handles(Island)
def _island_cost(island: Island, netlist: Netlist) -> ComponentCost:
    own_family = netlist.device.family
    measures, packing = measured(island.logic, own_family), functools.cache(lambda: packed(island.logic, own_family))
    gates = functools.cache(lambda: GateGraph(packing().network))

    def paths(family: Family) -> Iterable[TimedPath]:
        sides = [*((port, True) for port in island.reads), *((port, False) for port in island.writes)]
        ports = tuple(port_delays(netlist.fifos[port.fifo], family, reads=reads) for port, reads in sides)
        if family is own_family:
            times = measures.longest_paths(ports)
        elif family.name == GATES:
            times = gates().by_block(family.delays)
        else:
            times = island_paths(packing(), len(island.reads), family).by_block(ports, family)
        yield from (TimedPath(island.clock, block, time) for block, time in times.items())
        for fifo in (netlist.fifos[port.fifo] for port in island.reads if family.name == GATES):
            yield TimedPath(island.clock, fifo.block, read_path(fifo, family))

    return ComponentCost([Charge(island.clock, *each) for each in measures.tallies.items()], paths)


@COST.handles(Fifo)
def _fifo_cost(fifo: Fifo, netlist: Netlist) -> ComponentCost:
    def paths(family: Family) -> Iterable[TimedPath]:
        return (TimedPath(clock, fifo.block, fifo_path(fifo, family)) for clock in fifo.clocks)

    sides = zip(fifo.clocks, fifo_tallies(fifo, netlist.device.family), strict=True)
    return ComponentCost([Charge(clock, fifo.block, tally) for clock, tally in sides], paths)


def _declared(end: Endpoint) -> list[Charge]:
    return [Charge(end.clock, end.name, declared_tally(dict(end.process.cost)))] if end.process else []


@COST.handles(StreamSource)
def _source_cost(source: StreamSource, netlist: Netlist) -> ComponentCost:
    """Without `resync` it is only wires to its FIFO."""
    if not source.resync:
        return ComponentCost(_declared(source))
    own = Charge(
        source.clock, source.name, resync_tally(source, netlist.device.family, has_counts=not netlist.register_file)
    )

    def paths(family: Family) -> Iterable[TimedPath]:
        """From its count of columns, through its choice of a move, into its FIFO."""
        yield TimedPath(source.clock, source.name, family.delays["lut"] + fifo_path(netlist.fifos[source.fifo], family))

    return ComponentCost([own, *_declared(source)], paths)


@COST.handles(RegisterFile)
def _register_file_cost(registers: RegisterFile, netlist: Netlist) -> ComponentCost:
    def paths(family: Family) -> Iterable[TimedPath]:
        """Through the multiplexer of the read data, and through each comparison of frame numbers."""
        levels = 1 + lut_levels(2 * len(registers.entries), family)  # a word's decoder, and the AND-OR of all words
        yield TimedPath(registers.clock, INTERFACE, logic_path(levels, 0, family))
        yield from (
            TimedPath(each.clock, INTERFACE, logic_path(1, FRAME_NUMBER_BITS, family)) for each in registers.takers
        )

    return ComponentCost(
        [Charge(clock, INTERFACE, tally) for clock, tally in register_file_tallies(registers, netlist.device.family)],
        paths,
    )


@COST.handles(StreamBox)
def _box_cost(box: StreamBox, netlist: Netlist) -> ComponentCost:
    """The paths inside it are unknown."""
    family, written = netlist.device.family, netlist.fifos[box.writes[0].fifo]
    tallies = stepping_tally(box, written, family), contents_tally(box, family)
    return ComponentCost(
        [Charge(box.clock, box.block, tally) for tally in tallies],
        lambda family: [TimedPath(box.clock, box.block, family.delays["lut"] + fifo_path(written, family))],
    )


@COST.handles(StreamSink)
def _sink_cost(sink: StreamSink, netlist: Netlist) -> ComponentCost:
    return ComponentCost([Charge(sink.clock, sink.name, marks_tally(sink.columns, sink.rows)), *_declared(sink)])


def _store_cost(store: DmaStore, netlist: Netlist, tallies: Sequence[Tally]) -> ComponentCost:
    """`tallies` has one for each port."""

    def paths(family: Family) -> Iterable[TimedPath]:
        for port in store.ports:
            yield TimedPath(store.clock, port.block, dma_path(store, netlist.fifos[port.name], family))

    ports = zip(store.ports, tallies, strict=True)
    return ComponentCost(
        [Charge(store.clock, port.block, tally.add(relocation_tally(store))) for port, tally in ports], paths
    )


@COST.handles(FrameStore)
def _frame_store_cost(store: FrameStore, netlist: Netlist) -> ComponentCost:
    readers = [reader_tally(store, store.hand_over) for _ in store.readers]
    return _store_cost(store, netlist, [writer_tally(store, store.hand_over), *readers])


@COST.handles(MemoryEnd)
def _memory_end_cost(end: MemoryEnd, netlist: Netlist) -> ComponentCost:
    return _store_cost(end, netlist, [writer_tally(end) if end.has_writer else reader_tally(end)])


@COST.handles(TileStore)
def _tile_store_cost(store: TileStore, netlist: Netlist) -> ComponentCost:
    lookups, words = netlist.fifos[store.lookups_fifo], netlist.fifos[store.reader.name]
    reader = tile_cache.tile_reader_tally(store, lookups, words, netlist.device.family)
    return _store_cost(store, netlist, [writer_tally(store), reader])


@COST.handles(TagLookup)
def _tag_lookup_cost(lookup: TagLookup, netlist: Netlist) -> ComponentCost:
    store = netlist.store_of(lookup)
    return ComponentCost(
        [Charge(lookup.clock, store.block, tile_cache.tags_tally(lookup, store, netlist.device.family))],
        lambda family: [TimedPath(lookup.clock, store.block, tile_cache.tags_path(lookup, family))],
    )


@COST.handles(TileBuffer)
def _tile_buffer_cost(buffer: TileBuffer, netlist: Netlist) -> ComponentCost:
    block, lookups = buffer.blocks[0], netlist.fifos[buffer.reads[0].fifo]
    return ComponentCost(
        [Charge(buffer.clock, block, tile_cache.buffer_tally(buffer, netlist.device.family))],
        lambda family: [TimedPath(buffer.clock, block, tile_cache.buffer_path(buffer, lookups, family))],
    )


@record
class CostBreakdown:
    tallies: Mapping[str, Tally]  # by block
    paths: Mapping[str, Mapping[str, float]]  # nanoseconds of the critical path, by clock and block
    components: Sequence[ComponentCost]

    def total(self) -> Tally:
        total = Tally()
        for tally in self.tallies.values():
            total.add(tally)
        return total

    def paths_with(self, family: Family) -> dict[str, dict[str, float]]:
        """As `paths`, with another table of delays."""
        return _critical_paths(self.components, family)


def break_down(netlist: Netlist) -> CostBreakdown:
    costs = [COST[component](component, netlist) for component in netlist.components]
    tallies = defaultdict(Tally, {block: Tally() for block in netlist.blocks})
    for cost in costs:
        for _, block, tally in cost.charges:
            tallies[block].add(tally)
    return CostBreakdown(tallies, _critical_paths(costs, netlist.device.family), costs)


def _critical_paths(costs: Sequence[ComponentCost], family: Family) -> dict[str, dict[str, float]]:
    longest: dict[str, dict[str, float]] = {}
    for cost in costs:
        for clock, block, time in cost.paths(family):
            blocks = longest.setdefault(clock, {})
            blocks[block] = max(blocks.get(block, 0.0), time)
    return longest


def declarations(netlist: Netlist) -> Iterator[tuple[str, str, dict[str, int]]]:
    """Each block that is not designed yet, what it is called, and the cost that it declares."""
    for island in netlist.islands:
        yield from ((block, "black box", dict(box.cost)) for block, box in island.logic.black_boxes)
    yield from ((box.block, "black box", dict(box.op.cost)) for box in netlist.boxes if isinstance(box.op, BlackBox))
    yield from ((end.name, "process", dict(end.process.cost)) for end in netlist.endpoints if end.process)


def declared_cost(netlist: Netlist) -> Counter[str]:
    """What black boxes, process blocks and the memory controllers' allowances add."""
    total: Counter[str] = Counter()
    for _, _, cost in declarations(netlist):
        total.update(cost)
    for memory in netlist.memories.values():
        total.update(memory.allowance)
    return total
