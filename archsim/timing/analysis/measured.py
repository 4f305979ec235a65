"""Adds what a run measured to the figures that arithmetic gave."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from archsim.design.model import Memory
from archsim.hw.components import SteppedLogic, StreamSink, TileStore
from archsim.results.problems import Problem
from archsim.results.simulated import (
    BusFigures,
    BusLosses,
    MasterFigures,
    ProcessFigures,
    Screen,
    Shown,
    SimulatedCache,
    SimulatedDisplay,
    SimulatedDma,
    SimulatedFifo,
    SimulatedIsland,
    SimulatedMemory,
    SimulatedReport,
    SimulatedTiming,
    Stall,
)
from archsim.results.timing import Bottleneck, CacheFigures, DisplayFigures, IslandFigures, MemoryFigures
from archsim.timing.analysis.caches import thrashing_warnings
from archsim.timing.analysis.duty import duty_of
from archsim.timing.analysis.latency import latency_of
from archsim.timing.analysis.process_load import process_figures
from archsim.timing.analysis.rates import Rates
from archsim.timing.analysis.series import time_series
from archsim.timing.memory.geometry import bus_clock
from archsim.timing.run import BusSnapshot, Run
from archsim.timing.setup import offset_of
from archsim.timing.topology import Topology
from archsim.timing.worst.survey import Survey


def measured_report(
    rates: Rates, run: Run, shown: Shown, survey: Survey, problems: Sequence[Problem], notes: Sequence[str]
) -> SimulatedReport:
    netlist, topology, report = run.netlist, rates.topology, rates.report()
    calculated, max_fps = report.timing, survey.throughput.max_fps
    latency = latency_of(topology, [run, *filter(None, [survey.steady_run])])
    memories = {name: _memory(run, memory, report.memories[name]) for name, memory in netlist.memories.items()}
    speed = max_fps / rates.fps if max_fps and not netlist.rasters else 1  # with no raster, a run goes flat out
    processes = {end.name: process_figures(run, topology, end) for end in netlist.process_ends}
    timing = SimulatedTiming(
        basis="simulated",
        fps=calculated.fps,
        cycles_per_frame=calculated.cycles_per_frame,
        latency_s=float(latency.most) if latency else None,
        max_fps=float(max_fps) if max_fps else None,
        headroom=float(max_fps / rates.fps - 1) if max_fps else None,
        bottleneck=_bottleneck(calculated.bottleneck, memories, processes, float(speed)),
        latency_stages=latency.stages if latency else [],
        islands={island.name: _island(run, island, calculated.islands[island.name]) for island in netlist.stepped},
        displays={
            sink.name: _display(run, topology, sink, shown[sink.name], calculated.displays[sink.name])
            for sink in netlist.sinks
        },
        caches={store.name: _cache(run, store, calculated.caches[store.name]) for store in netlist.caches},
        processes=processes,
        depends_on_clip=netlist.clip_dependent,
        frames=run.setup.periods,
        latency_min_s=float(latency.least) if latency else None,
        coverage=None if problems else survey.coverage,
        series=time_series(run),
    )
    fifos = {name: SimulatedFifo(fifo.depth, fifo.bits, run.peak(name)) for name, fifo in report.fifos.items()}
    duty = duty_of(run, topology, timing.fps, timing.max_fps)
    warnings = thrashing_warnings(netlist, problems)
    return SimulatedReport(problems, timing, memories, fifos, notes, warnings=warnings, duty=duty)


def _island(run: Run, island: SteppedLogic, calculated: IslandFigures) -> SimulatedIsland:
    stalls = {
        port.fifo: Stall("full" if port.writes else "empty", int(record.stalled)) for port, record in run.ports(island)
    }
    return SimulatedIsland(**vars(calculated), stalls=stalls)


def _cache(run: Run, store: TileStore, calculated: CacheFigures) -> SimulatedCache:
    reader = run.dma(store.reader.name)
    has_rows = run.netlist.memories[store.memory].part and reader.accesses
    return SimulatedCache(
        **vars(calculated), row_hit_rate=float(1 - reader.activates / reader.accesses) if has_rows else None
    )


def _memory(run: Run, memory: Memory, calculated: MemoryFigures) -> SimulatedMemory:
    ports = {
        name: SimulatedDma(**vars(port), longest_wait_s=float(longest_wait(run, memory, name)))
        for name, port in calculated.ports.items()
    }
    return SimulatedMemory(**vars(replace(calculated, ports=ports)), **vars(bus_figures(run, memory)))


def longest_wait(run: Run, memory: Memory, port: str) -> Fraction:
    """Seconds from a DMA port's request to its grant."""
    return int(run.dma(port).longest_wait) / memory.port_clock


def _bottleneck(
    busiest: Bottleneck | None,
    memories: Mapping[str, SimulatedMemory],
    processes: Mapping[str, ProcessFigures],
    speed: float,
) -> Bottleneck | None:
    """A memory counts as busy whenever it is not idle, whether or not data moves.

    `speed` is the run's picture rate over the one that is needed, at which all loads are given.
    """
    for name, memory in memories.items():
        occupied = max((1 - memory.lost.idle) / speed, memory.load)
        if busiest is None or occupied > busiest.load:
            busiest = Bottleneck("memory", name, occupied)
    for name, process in processes.items():
        if process.busy and (busiest is None or process.busy > busiest.load):
            busiest = Bottleneck("process", name, process.busy)
    return busiest


def bus_figures(run: Run, memory: Memory) -> BusFigures:
    """Over the whole picture periods in which every frame delay is filled."""
    start, stop = run.steady_snapshots()
    seconds, row = stop.time - start.time, run.index.memories[memory.name]
    before, after, clocks = start.memories[row], stop.memories[row], float(seconds * bus_clock(memory))
    busy = min(1.0, int(after.busy - before.busy) / clocks)
    lost = {
        "refresh": int(after.lost_refresh - before.lost_refresh) / clocks,
        "rows": int(after.lost_rows - before.lost_rows) / clocks,
        "turnaround": int(after.lost_turnaround - before.lost_turnaround) / clocks,
        "bank_group": int(after.lost_bank_group - before.lost_bank_group) / clocks,
        "port": int(after.lost_port - before.lost_port) / clocks,
        "held": int(after.lost_held - before.lost_held) / clocks,
    }
    accesses, activates = int(after.accesses - before.accesses), int(after.activates - before.activates)
    masters = {each.name: run.index.masters[each.name] for each in run.netlist.masters if each.memory == memory.name}
    return BusFigures(
        bus_busy=busy,
        row_hit_rate=1 - activates / accesses if memory.part and accesses else None,
        lost=BusLosses(idle=max(0.0, 1 - busy - sum(lost.values())), **lost),
        masters={name: _master(run, memory, row, start, stop) for name, row in masters.items()},
    )


def _master(run: Run, memory: Memory, row: int, start: BusSnapshot, stop: BusSnapshot) -> MasterFigures:
    """The longest latency is the whole run's. So is the mean, if no burst ended between the snapshots."""
    before, after, final = start.dmas[row], stop.dmas[row], run.state.dmas[row]
    bytes_per_s = float(int(after.bytes - before.bytes) / (stop.time - start.time))
    if not final.completed:
        return MasterFigures(bytes_per_s, None, None)
    edges, bursts = after.total_latency - before.total_latency, after.completed - before.completed
    mean = Fraction(int(edges), int(bursts)) if bursts else Fraction(int(final.total_latency), int(final.completed))
    return MasterFigures(bytes_per_s, *(float(each / memory.port_clock) for each in (mean, int(final.longest_latency))))


def _display(
    run: Run, topology: Topology, sink: StreamSink, screens: Sequence[Screen], calculated: DisplayFigures
) -> SimulatedDisplay:
    buffer, pictures = topology.buffer_before(sink.fifo), [screen.bands[-1].picture for screen in screens]
    # Once the clip has ended, its last picture stays on the screen; that is no repeat.
    last = run.dma(buffer.writer.name).picture - 1 if buffer else None
    steps = [later - earlier for earlier, later in pairwise(pictures) if earlier != last]
    offset = float(offset_of(topology, run.setup.shifts, sink)) if sink.mode else None
    return SimulatedDisplay(
        **vars(replace(calculated, offset_s=offset)),
        frames=len(screens),
        repeated=steps.count(0),
        dropped=sum(step - 1 for step in steps if step > 1),
        torn=sum(screen.torn for screen in screens),
        missed_pixels=sum(miss.stop - miss.start for screen in screens for miss in screen.misses),
    )
