"""What timing does with each kind of component. A new kind needs one adapter here.

`archsim check` uses only the arithmetic, so the kernel is imported where it is needed, which keeps start-up quick.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.hw.components import (
    Component,
    DmaStore,
    Endpoint,
    Fifo,
    FrameStore,
    Island,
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
from archsim.hw.netlist import AnyComponent
from archsim.results.timing import ResourceKind
from archsim.timing.topology import Topology

if TYPE_CHECKING:
    from archsim.timing.builder import TableBuilder
    from archsim.timing.run import Run

_BLOCKS_NAMED = 6  # in the description of an island
_JITTER_SPACING = 1009  # places between two endpoints' starts in the table of random waits

AnyStepped = TypeVar("AnyStepped", bound=SteppedLogic)
AnyStore = TypeVar("AnyStore", bound=DmaStore)


@record
class ClockDemand:
    """The cycles of its clock that a component needs for each picture."""

    kind: ResourceKind
    fifo: str  # one of its FIFOs, whose picture rate it must keep up with
    cycles: int
    flush_cycles: int  # more, which can fall in the vertical blanking
    other_fix: str  # what would help, apart from a faster clock


class FifoWait(NamedTuple):
    fifo: str
    full: bool  # the wait is for room; otherwise for data


class TimingAdapter(ABC, Generic[AnyComponent]):
    """The defaults suit a component that `add_rows` makes one process of the kernel."""

    rank: int  # rows are added in this order: FIFOs first, and then the way the video flows

    @abstractmethod
    def add_rows(self, component: AnyComponent, builder: TableBuilder) -> None:
        """Adds its model to the kernel's tables."""

    @abstractmethod
    def demand(self, component: AnyComponent, topology: Topology) -> ClockDemand | None:
        """None if its own clock never limits the throughput."""

    def describe(self, component: AnyComponent) -> str:
        """Its name in a sentence."""
        return f"'{component.name}'"

    def subject(self, component: AnyComponent) -> str:
        """Its name with its kind, as the subject of a sentence."""
        return self.describe(component)

    def blocked_on(self, component: AnyComponent, run: Run, asked: FifoWait) -> FifoWait | None:
        """What it waits for at the end of a deadlocked run, while a neighbour waits for it as `asked`."""
        process = run.process(component)
        if process.step == process.last:
            return None
        port = run.index.ports[process.blocked]
        return FifoWait(port.fifo, port.writes)


class _FifoTiming(TimingAdapter[Fifo]):
    rank = 0

    def add_rows(self, component: Fifo, builder: TableBuilder) -> None:
        builder.add_fifo(component)

    def demand(self, component: Fifo, topology: Topology) -> None:
        return None


class _EndpointTiming(TimingAdapter[Endpoint]):
    def __init__(self, rank: int) -> None:
        self.rank = rank

    def add_rows(self, component: Endpoint, builder: TableBuilder) -> None:
        from archsim.timing.kernel.records import ELASTIC_ENDPOINT, RASTER, ProcessRecord

        setup, mode = builder.setup, component.mode
        pictures = setup.pictures[component.name]
        process = ProcessRecord(
            kind=RASTER if mode and not setup.rasters_wait else ELASTIC_ENDPOINT,
            steps=component.columns * component.rows,
            columns=component.columns,
            rows=component.rows,
            interval=1 if mode else component.initiation_interval,
        )
        if setup.keep_transfers:
            process.step_edges = builder.tables.reserve(process.steps * pictures)
        if setup.stall_seed is not None:
            process.jitter = 1 + _JITTER_SPACING * len(builder.index.processes)
        if mode:
            process.total_width, process.total_height = mode.total_width, mode.total_height
            process.fields, process.lanes = 2 if mode.interlaced else 1, component.lanes
            process.shift = setup.shifts.get(component.name, 0)
        builder.add_process(component, process, pictures)
        if component.process:
            process.limit = 0

    def demand(self, component: Endpoint, topology: Topology) -> ClockDemand | None:
        """A raster's own clock counts only where no island stands between it and a memory or another endpoint."""
        neighbours = topology.netlist.writer_of[component.fifo], topology.netlist.reader_of[component.fifo]
        is_free_running = isinstance(component, StreamSink) and component.free_running
        if component.mode and (is_free_running or any(isinstance(other, SteppedLogic) for other in neighbours)):
            return None
        cycles = component.columns * component.rows * component.initiation_interval
        return ClockDemand("endpoint", component.fifo, cycles, 0, f"lower the pace of '{component.name}'")

    def subject(self, component: Endpoint) -> str:
        return f"the endpoint {self.describe(component)}"


class _SteppedTiming(TimingAdapter[AnyStepped]):
    rank = 2

    def add_rows(self, component: AnyStepped, builder: TableBuilder) -> None:
        from archsim.timing.kernel.records import ISLAND, ProcessRecord

        process = ProcessRecord(kind=ISLAND, steps=component.steps, columns=component.columns, rows=component.rows)
        process.interval = component.initiation_interval
        builder.add_process(component, process, builder.most_pictures(_a_fifo_of(component)))


class _IslandTiming(_SteppedTiming[Island]):
    def demand(self, component: Island, topology: Topology) -> ClockDemand:
        fifo, cycles = _a_fifo_of(component), component.columns * component.rows
        interval = component.initiation_interval
        fix = "lower clocks_per_pixel" if interval > 1 else "raise pixels_per_clock"
        outlasts = topology.rasters(fifo) and component.steps * topology.rate(fifo) > cycles * topology.line_rate(fifo)
        if outlasts and any(port.is_burst for port in (*component.reads, *component.writes)):
            fix += (
                f"; its tables and histograms take a step for each entry, and with its windows"
                f" {component.flush_steps * interval:,} clocks a frame, more than the vertical blanking, so fewer"
                " bins or tiles help too"
            )
        elif outlasts:
            fix += (
                f"; its windows take {component.flush_steps / component.columns:.0f} lines to drain, more than the"
                " vertical blanking, and a `fifo` block between two of them lets each side drain by itself"
            )
        return ClockDemand("island", fifo, cycles * interval, component.flush_steps * interval, fix)

    def describe(self, component: Island) -> str:
        blocks = component.blocks or (component.name,)
        named, others = blocks[:_BLOCKS_NAMED], blocks[_BLOCKS_NAMED:]
        return ", ".join(f"'{block}'" for block in named) + (f" and {len(others)} more" if others else "")

    def subject(self, component: Island) -> str:
        return f"the island of {self.describe(component)}"


class _BoxTiming(_SteppedTiming[StreamBox]):
    def demand(self, component: StreamBox, topology: Topology) -> ClockDemand:
        interval, fix = component.initiation_interval, f"give '{component.block}' more lanes, or a shorter interval"
        cycles = component.columns * component.rows * interval
        return ClockDemand("island", _a_fifo_of(component), cycles, component.flush_steps * interval, fix)

    def describe(self, component: StreamBox) -> str:
        return f"the module of '{component.block}'"


class _TagLookupTiming(_SteppedTiming[TagLookup]):
    def demand(self, component: TagLookup, topology: Topology) -> ClockDemand:
        cycles = component.columns * component.rows
        fix = "use smaller pictures, as a cache serves one pixel a clock"
        return ClockDemand("island", _a_fifo_of(component), cycles, component.flush_steps, fix)

    def describe(self, component: TagLookup) -> str:
        return f"the cache tags of '{component.blocks[0]}'"


class _TileBufferTiming(_SteppedTiming[TileBuffer]):
    def add_rows(self, component: TileBuffer, builder: TableBuilder) -> None:
        from archsim.timing.memory.cache_rows import add_words_port

        super().add_rows(component, builder)
        add_words_port(builder, component)

    def demand(self, component: TileBuffer, topology: Topology) -> ClockDemand:
        """Each word of a tile takes a clock, as each pixel does."""
        store = topology.netlist.store_of(component)
        cycles = component.steps + round(store.words_of(store.reader))
        fix = f"widen the port_bits of '{store.memory}', as each word of a tile takes a clock"
        return ClockDemand("island", _a_fifo_of(component), cycles, 0, fix)

    def describe(self, component: TileBuffer) -> str:
        return f"the cache of '{component.blocks[0]}'"


def _a_fifo_of(island: SteppedLogic) -> str:
    return (island.input_fifos + island.output_fifos)[0]


class _StoreTiming(TimingAdapter[AnyStore]):
    rank = 4  # its DMA ports refer to the processes on their FIFOs' other sides

    def add_rows(self, component: AnyStore, builder: TableBuilder) -> None:
        from archsim.timing.memory.rows import add_store

        add_store(builder, component)

    def demand(self, component: AnyStore, topology: Topology) -> None:
        """Its traffic counts towards its memory's utilisation instead."""
        return None

    def describe(self, component: AnyStore) -> str:
        return f"the store '{component.name}'"

    def blocked_on(self, component: AnyStore, run: Run, asked: FifoWait) -> FifoWait | None:
        writer, *readers = component.ports
        if not readers:  # its only port waits for nothing else
            return None
        if not asked.full:
            return FifoWait(writer.name, full=False)
        return FifoWait(min(readers, key=lambda reader: run.dma(reader.name).serial).name, full=True)


class _TileStoreTiming(_StoreTiming[TileStore]):
    def add_rows(self, component: TileStore, builder: TableBuilder) -> None:
        from archsim.timing.memory.cache_rows import add_cache

        add_cache(builder, component)

    def blocked_on(self, component: TileStore, run: Run, asked: FifoWait) -> FifoWait | None:
        """Its writer waits for a picture to be read. Its reader may be waiting for a lookup, and not for room."""
        reader, lookups = run.dma(component.reader.name), run.fifo(component.lookups_fifo)
        if not asked.full or run.state.rings[reader.awaits].count < reader.wanted:
            return super().blocked_on(component, run, asked)
        waiting = run.state.rings[lookups.written].count - run.state.rings[lookups.popped].count
        return FifoWait(component.lookups_fifo, full=bool(waiting))


class _RegisterFileTiming(TimingAdapter[RegisterFile]):
    """It delays no pixel."""

    rank = 5

    def add_rows(self, component: RegisterFile, builder: TableBuilder) -> None:
        return None

    def demand(self, component: RegisterFile, topology: Topology) -> None:
        return None


TIMING: Handlers[TimingAdapter[Any]] = Handlers("timing", Component)
TIMING.add(_FifoTiming(), Fifo)
TIMING.add(_EndpointTiming(rank=1), StreamSource)
TIMING.add(_IslandTiming(), Island)
TIMING.add(_EndpointTiming(rank=3), StreamSink)
TIMING.add(_BoxTiming(), StreamBox)
TIMING.add(_RegisterFileTiming(), RegisterFile)
TIMING.add(_TagLookupTiming(), TagLookup)
TIMING.add(_TileBufferTiming(), TileBuffer)
TIMING.add(_TileStoreTiming(), TileStore)
TIMING.add(_StoreTiming(), FrameStore)
TIMING.add(_StoreTiming(), MemorySource)
TIMING.add(_StoreTiming(), MemorySink)
