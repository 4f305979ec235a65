"""What arithmetic alone says: utilisation, bandwidth and footprint. A design that passes may still fail in a run."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from archsim.design.model import Memory
from archsim.frozen import record
from archsim.hw.components import DmaPort, DmaStore, SteppedLogic, StreamSink
from archsim.hw.netlist import Netlist
from archsim.results.problems import Problem
from archsim.results.records import Json
from archsim.results.timing import (
    Bottleneck,
    DisplayFigures,
    DmaFigures,
    FifoFigures,
    IslandFigures,
    LatencyStage,
    MemoryFigures,
    ResourceKind,
    StoreFigures,
    TimingFigures,
    TimingReport,
    UnboundedBacklog,
)
from archsim.timing.adapters import TIMING
from archsim.timing.analysis.caches import cache_figures, thrashing_warnings, with_thrashing
from archsim.timing.analysis.contention import dma_ports
from archsim.timing.analysis.foreseen import capacity_problems, overload_problem, overloads, rate_mismatches
from archsim.timing.analysis.tearing import tearing_problems
from archsim.timing.analysis.utilisation import Utilisation, bus_traffic, utilisations
from archsim.timing.memory.geometry import bus_bytes
from archsim.timing.topology import Topology, topology_of


@record
class Rates:
    topology: Topology
    fps: Fraction  # pictures a second that the first source gives
    utilisations: Sequence[Utilisation]
    overloads: Sequence[Utilisation]
    backlogs: Sequence[UnboundedBacklog]
    problems: Sequence[Problem]  # the backlogs first, after any cache that causes them

    @property
    def netlist(self) -> Netlist:
        return self.topology.netlist

    @property
    def max_fps(self) -> Fraction | None:
        """An upper bound on the throughput: it takes every bus cycle that the design can get to carry data."""
        speeds = [usage.most_speed for usage in self.utilisations if usage.over_frame]
        return self.fps * min(speeds) if speeds and self.netlist.inputs else None

    def utilisation(self, kind: ResourceKind, name: str) -> Utilisation:
        return next(usage for usage in self.utilisations if (usage.kind, usage.name) == (kind, name))

    def slowest_over_a_line(self, fifo: str) -> Utilisation | None:
        """Of those that are locked to a FIFO and cannot keep up over a line."""
        slow = [usage for usage in self.utilisations if usage.over_line > 1]
        locked = [usage for usage in slow if any(self.topology.locked(fifo, other) for other in usage.fifos)]
        return max(locked, key=lambda usage: usage.over_line, default=None)

    def report(self) -> TimingReport:
        netlist = self.netlist
        memories = {name: memory_figures(self, memory) for name, memory in netlist.memories.items()}
        fifos = {
            name: FifoFigures(None if fifo.unlimited else fifo.depth, fifo.bits) for name, fifo in netlist.fifos.items()
        }
        return TimingReport(
            self.problems, _timing_figures(self), memories, fifos, warnings=thrashing_warnings(netlist, self.problems)
        )

    def to_json(self) -> Json:
        return self.report().to_json()


def rates(netlist: Netlist) -> Rates:
    topology = topology_of(netlist)
    fps = topology.rate(netlist.inputs[0].fifo) if netlist.inputs else netlist.mode.rate
    usages = utilisations(topology)
    overloaded = overloads(usages)
    backlogs = [*rate_mismatches(topology), *(overload_problem(topology, usage, usages) for usage in overloaded)]
    problems = [*with_thrashing(netlist, backlogs), *capacity_problems(netlist), *tearing_problems(topology)]
    return Rates(topology, fps, usages, overloaded, backlogs, problems)


def _timing_figures(rates: Rates) -> TimingFigures:
    netlist, max_fps = rates.netlist, rates.max_fps
    islands = {island.name: _island_figures(rates, island) for island in netlist.stepped}
    core = [each for each in islands.values() if each.clock == netlist.core_clock] or islands.values()
    busiest = max(rates.utilisations, key=lambda usage: (usage.overloaded, usage.over_frame), default=None)
    stages = _slowest_path(rates.topology)
    return TimingFigures(
        basis="calculated",
        fps=float(rates.fps),
        cycles_per_frame=max((island.steps_per_frame * island.clocks_per_pixel for island in core), default=None),
        latency_s=sum(stage.seconds for stage in stages) if stages else None,
        max_fps=float(max_fps) if max_fps else None,
        headroom=float(max_fps / rates.fps - 1) if max_fps else None,
        bottleneck=Bottleneck(busiest.kind, busiest.name, float(busiest.over_frame)) if busiest else None,
        latency_stages=stages,
        islands=islands,
        displays={sink.name: _display_figures(rates.topology, sink) for sink in netlist.sinks},
        caches={store.name: cache_figures(store) for store in netlist.caches},
    )


def scheduled_stages(topology: Topology, fifo: str) -> list[LatencyStage]:
    """The way to a sink's FIFO, or to a frame buffer's writer, by the static schedule.

    Latency counts from the first source, so a way from one that starts later begins with that wait.
    """
    stages = [LatencyStage(term.name, term.kind, term.seconds) for term in topology.netlist.latency.get(fifo, ())]
    sources = topology.sources(fifo)
    own = next((source for source in sources if stages and source.fifo == stages[0].name), None)
    later = (own.offset or 0) - (sources[0].offset or 0) if own else 0
    return [LatencyStage(sources[0].fifo, "wait", float(later)), *stages] if later > 0 else stages


def _slowest_path(topology: Topology) -> list[LatencyStage]:
    """Empty if a display is behind a frame buffer: how long pictures wait there is for a simulation to find."""
    sinks = topology.netlist.sinks
    if any(sink.free_running and topology.buffer_before(sink.fifo) for sink in sinks):
        return []
    paths = (scheduled_stages(topology, sink.fifo) for sink in sinks)
    return max(paths, key=lambda stages: sum(stage.seconds for stage in stages), default=[])


def _island_figures(rates: Rates, island: SteppedLogic) -> IslandFigures:
    usage, demand = rates.utilisation("island", island.name), TIMING[island].demand(island, rates.topology)
    assert demand
    return IslandFigures(
        clock=island.clock,
        clock_hz=float(rates.netlist.clocks[island.clock]),
        blocks=island.blocks,
        clocks_per_pixel=island.initiation_interval,
        steps_per_frame=(demand.cycles + demand.flush_cycles) // island.initiation_interval,
        load=float(usage.over_frame),
        line_load=float(usage.over_line),
    )


def _display_figures(topology: Topology, sink: StreamSink) -> DisplayFigures:
    buffer, shown = topology.buffer_before(sink.fifo), topology.rate(sink.fifo)
    surplus = shown - topology.rate(buffer.writer.name if buffer else sink.fifo)  # pictures a second with nothing new
    return DisplayFigures(
        offset_s=None if sink.offset is None else float(sink.offset),
        repeats_per_s=float(max(surplus, Fraction(0))),
        drops_per_s=float(max(-surplus, Fraction(0))),
        frames_per_repeat=float(shown / surplus) if surplus > 0 else None,
    )


def memory_figures(rates: Rates, memory: Memory) -> MemoryFigures:
    netlist, topology = rates.netlist, rates.topology
    ports = {port.name: _dma_figures(topology, memory, store, port) for store, port in dma_ports(netlist, memory)}
    stores = [store for store in netlist.stores if store.memory == memory.name]
    return MemoryFigures(
        read_bytes_per_frame=sum(port.bytes_per_frame for port in ports.values() if port.direction == "read"),
        write_bytes_per_frame=sum(port.bytes_per_frame for port in ports.values() if port.direction == "write"),
        bus_bytes_per_frame=sum(port.bus_bytes_per_frame for port in ports.values()),
        footprint_bytes=sum(store.buffers * store.frame_bytes for store in stores),
        peak_bytes_per_s=float(memory.bandwidth),
        load=float(rates.utilisation("memory", memory.name).over_frame),
        line_load=float(bus_traffic(netlist, memory, topology.line_rate) / memory.bandwidth),
        ports=ports,
        stores={
            store.name: StoreFigures(store.base, store.stride, store.frame_bytes, store.buffers) for store in stores
        },
    )


def _dma_figures(topology: Topology, memory: Memory, store: DmaStore, port: DmaPort) -> DmaFigures:
    payload = store.payload_of(port)
    return DmaFigures(
        direction="write" if store.writes(port) else "read",
        bytes_per_frame=payload,
        bus_bytes_per_frame=bus_bytes(store, port, memory),
        frame_bytes_per_s=float(payload * topology.rate(port.name)),
        line_bytes_per_s=float(payload * topology.line_rate(port.name)),
    )
