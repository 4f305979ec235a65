"""What timing does with each kind of component. A new kind needs one adapter here.

`archsim check` uses only the arithmetic, so the kernel is imported where it is needed, which keeps start-up quick.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from archsim.frozen import record
from archsim.handlers import Handlers
from archsim.hw.components import Component, Endpoint, Fifo, FrameStore, Island, StreamSink, StreamSource
from archsim.hw.netlist import AnyComponent
from archsim.results.timing import ResourceKind
from archsim.timing.topology import Topology

if TYPE_CHECKING:
    from archsim.timing.builder import TableBuilder
    from archsim.timing.run import Run

_BLOCKS_NAMED = 6  # in the description of an island
_JITTER_SPACING = 1009  # places between two endpoints' starts in the table of random waits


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

    def demand(self, component: Endpoint, topology: Topology) -> ClockDemand | None:
        """A raster's own clock counts only where no island stands between it and a memory or another endpoint."""
        neighbours = topology.writer_of[component.fifo], topology.reader_of[component.fifo]
        is_free_running = isinstance(component, StreamSink) and component.free_running
        if component.mode and (is_free_running or any(isinstance(other, Island) for other in neighbours)):
            return None
        cycles = component.columns * component.rows * component.initiation_interval
        return ClockDemand("endpoint", component.fifo, cycles, 0, f"lower the pace of '{component.name}'")


class _IslandTiming(TimingAdapter[Island]):
    rank = 2

    def add_rows(self, component: Island, builder: TableBuilder) -> None:
        from archsim.timing.kernel.records import ISLAND, ProcessRecord

        process = ProcessRecord(kind=ISLAND, steps=component.steps, columns=component.columns, rows=component.rows)
        builder.add_process(component, process, builder.most_pictures(_a_fifo_of(component)))

    def demand(self, component: Island, topology: Topology) -> ClockDemand:
        fifo, cycles = _a_fifo_of(component), component.columns * component.rows
        fix = "raise pixels_per_clock"
        outlasts = topology.rasters(fifo) and component.steps * topology.rate(fifo) > cycles * topology.line_rate(fifo)
        if outlasts and any(port.is_burst for port in (*component.reads, *component.writes)):
            fix += (
                f"; its tables and histograms take a clock for each entry, and with its windows"
                f" {component.flush_steps:,} clocks a frame, more than the vertical blanking, so fewer"
                " bins or tiles help too"
            )
        elif outlasts:
            fix += (
                f"; its windows take {component.flush_steps / component.columns:.0f} lines to drain, more than the"
                " vertical blanking, and a `fifo` block between two of them lets each side drain by itself"
            )
        return ClockDemand("island", fifo, cycles, component.flush_steps, fix)

    def describe(self, component: Island) -> str:
        blocks = component.blocks or (component.name,)
        named, others = blocks[:_BLOCKS_NAMED], blocks[_BLOCKS_NAMED:]
        return ", ".join(f"'{block}'" for block in named) + (f" and {len(others)} more" if others else "")


def _a_fifo_of(island: Island) -> str:
    return (island.input_fifos + island.output_fifos)[0]


class _FrameStoreTiming(TimingAdapter[FrameStore]):
    rank = 4  # its DMA ports refer to the processes on their FIFOs' other sides

    def add_rows(self, component: FrameStore, builder: TableBuilder) -> None:
        from archsim.timing.memory.rows import add_store

        add_store(builder, component)

    def demand(self, component: FrameStore, topology: Topology) -> None:
        """Its traffic counts towards its memory's utilisation instead."""
        return None

    def describe(self, component: FrameStore) -> str:
        return f"the store '{component.name}'"

    def blocked_on(self, component: FrameStore, run: Run, asked: FifoWait) -> FifoWait:
        if not asked.full:
            return FifoWait(component.writer.name, full=False)
        slowest = min(component.readers, key=lambda reader: run.dma(reader.name).serial)
        return FifoWait(slowest.name, full=True)


TIMING: Handlers[TimingAdapter[Any]] = Handlers("timing", Component)
TIMING.add(_FifoTiming(), Fifo)
TIMING.add(_EndpointTiming(rank=1), StreamSource)
TIMING.add(_IslandTiming(), Island)
TIMING.add(_EndpointTiming(rank=3), StreamSink)
TIMING.add(_FrameStoreTiming(), FrameStore)
