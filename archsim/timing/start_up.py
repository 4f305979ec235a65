"""When each raster starts: at once, or when the frame buffers before it have their first pictures."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from archsim.hw.components import Endpoint, FrameStore
from archsim.platform.modes import VideoMode
from archsim.timing.run import Run
from archsim.timing.setup import shift_to, start_time
from archsim.timing.spans import Shifts, paced_domains
from archsim.timing.topology import RateDomain, Topology

GOLDEN = Fraction(377, 610)  # the golden ratio, which spreads a second phase evenly against the first

Pilot = Callable[[Shifts, Sequence[Endpoint]], Run]  # a short run in which these endpoints stay idle


def start_up(topology: Topology, phase: Fraction, pilot: Pilot) -> dict[str, int]:
    """The shifts that follow from the design and from its first picture. An open offset is left at 0."""
    netlist = topology.netlist
    shifts = {source.name: math.floor(phase * source.mode.total_width) for source in netlist.sources if source.mode}
    first = start_time(netlist, shifts, next((each for each in netlist.sources if each.offset is None), None))
    for source in netlist.sources:
        if source.mode and source.offset is not None:
            shifts[source.name] = shift_to(netlist, source, first + source.offset)
    shifts |= _display_shifts(topology, shifts, netlist.sinks)
    waiting = [each for each in paced_domains(topology) if _awaited(topology, each) or topology.lead_display(each)]
    while waiting:  # one of them may fill the buffer that another waits for
        run = pilot(shifts, [end for domain in waiting for end in domain.rasters])
        ready = [each for each in waiting if all(map(run.filled, _awaited(topology, each)))]
        ready = [each for each in ready if not _follows_any(topology, each, waiting)] or waiting
        for domain in ready:
            shifts |= _domain_shifts(topology, domain, run, shifts, phase)
        waiting = [each for each in waiting if each not in ready]
    return shifts


def _awaited(topology: Topology, domain: RateDomain) -> list[FrameStore]:
    return [store for store in topology.buffers_before(min(domain.fifos)) if store.writer.name not in domain.fifos]


def _follows_any(topology: Topology, domain: RateDomain, others: Sequence[RateDomain]) -> bool:
    return any(topology.domain_of[store.writer.name] in others for store in _awaited(topology, domain))


def _display_shifts(topology: Topology, shifts: Shifts, sinks: Sequence[Endpoint]) -> dict[str, int]:
    netlist = topology.netlist
    starts = {sink: start_time(netlist, shifts, topology.source_of(sink)) for sink in sinks if sink.mode}
    return {sink.name: shift_to(netlist, sink, start + (sink.offset or 0)) for sink, start in starts.items()}


def _domain_shifts(topology: Topology, domain: RateDomain, run: Run, shifts: Shifts, phase: Fraction) -> dict[str, int]:
    netlist = topology.netlist
    sinks = [sink for sink in netlist.sinks if sink in domain.rasters]
    if lead := topology.lead_display(domain):
        edge = run.first_edge(run.fifo(lead.fifo).written)
        ready = edge / netlist.clocks[netlist.fifos[lead.fifo].write_clock]
        followed = {sink: lead if sink.offset is None else sink for sink in sinks}
        starts = {sink: _free_start(topology, shifts, other, ready, phase) for sink, other in followed.items()}
        return {sink.name: shift_to(netlist, sink, start) for sink, start in starts.items()}
    # A live source keeps its phase, so it starts whole pictures later.
    sources, mode = [end for end in domain.rasters if end not in sinks], domain.mode
    filled = [times[0] for store in _awaited(topology, domain) if (times := run.filled(store))]
    if not sources or not filled:
        return {}
    wait = max(filled) + _fetch_time(mode, 1) - min(start_time(netlist, shifts, source) for source in sources)
    delay = max(0, math.ceil(wait * mode.rate)) / mode.rate
    moved = {end.name: shifts[end.name] + math.ceil(delay * netlist.clocks[end.clock]) for end in sources}
    return moved | _display_shifts(topology, {**shifts, **moved}, sinks)


def _free_start(topology: Topology, shifts: Shifts, sink: Endpoint, ready: Fraction, phase: Fraction) -> Fraction:
    """A display behind a frame buffer starts once its first pixel is `ready`, and it has had time to fetch ahead."""
    assert sink.mode
    period, line = 1 / sink.mode.rate, sink.mode.total_width / sink.mode.pixel_clock
    if sink.offset is None:
        # At equal rates, this keeps the reader of a single buffer just ahead of the writer. With more buffers, it
        # starts each picture just after the writer has finished it.
        store = topology.buffer_before(sink.fifo)
        return ready + _fetch_time(sink.mode, 1 if store and store.buffers == 1 else 3) + phase * GOLDEN * period
    wanted = start_time(topology.netlist, shifts, topology.source_of(sink)) + sink.offset
    return wanted + max(0, math.ceil((ready + line - wanted) / period)) * period


def _fetch_time(mode: VideoMode, half_blankings: int) -> Fraction:
    """Seconds in that many halves of the vertical blanking, and at least a line."""
    line = mode.total_width / mode.pixel_clock
    return max(line, half_blankings * (1 / mode.rate - line * mode.rows) / 2)
