"""How long a run lasts: the pictures of each source and sink, and when the design is in its steady state.

A raster's *shift* is the number of its clock's edges by which it starts late.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from archsim.hw.components import Endpoint, MemorySink, TagLookup
from archsim.hw.netlist import Netlist
from archsim.platform.modes import VideoMode
from archsim.timing.setup import beats_held, start_time
from archsim.timing.topology import RateDomain, Topology

Shifts = Mapping[str, int]
_STEADY_PICTURES = 2  # of the slowest raster, which a steady run has at least
_FAR_SLOWER = 4  # times
_MOST_AHEAD = 8  # pictures; a FIFO of tile totals can hold many more, but does not fill
_MOST_STRETCH = 64  # times its frames that a steady run may last, however slow a second raster is


def least_frames(netlist: Netlist) -> int:
    """The shortest run that reaches the steady state."""
    return max(netlist.history + _STEADY_PICTURES, first_steady_period(netlist) + 1)


def first_steady_period(netlist: Netlist) -> int:
    """A display behind a frame buffer only starts during period 1."""
    return max(netlist.history, 2 if netlist.frame_buffers else 1) + cache_pictures(netlist)


def cache_pictures(netlist: Netlist) -> int:
    """By which the caches delay the video, at most. One that reads the current picture waits for all of it."""
    return len({lookup.blocks for lookup in netlist.of_kind(TagLookup) if not lookup.skipped})


def frame_period(mode: VideoMode) -> Fraction:
    """Seconds after which a raster repeats: two fields, if it is interlaced."""
    return (2 if mode.interlaced else 1) / mode.rate


def paced_domains(topology: Topology) -> list[RateDomain]:
    """Those that have a raster, in the order of their first ones: sources before displays."""
    endpoints = topology.netlist.endpoints
    return sorted(
        (each for each in topology.domains if each.rasters), key=lambda each: endpoints.index(each.rasters[0])
    )


def with_lookahead(topology: Topology, end: Endpoint | MemorySink, pictures: int) -> int:
    """Sources give more pictures than are shown. A sink that looks less far ahead than the rest must take those too."""
    if isinstance(end, MemorySink):  # it takes whatever comes
        return pictures
    netlist = topology.netlist
    ahead = {sink.name: sink.lookahead for sink in netlist.sinks if topology.locked(end.fifo, sink.fifo)}
    furthest = netlist.lookahead if topology.sources(end.fifo) else max(ahead.values(), default=0)
    return pictures + furthest - ahead.get(end.name, 0)


def steady_from(topology: Topology, shifts: Shifts) -> Fraction:
    """Seconds at which every domain has started, every frame delay is filled and every reader fetches ahead."""
    netlist, times = topology.netlist, []
    for domain in paced_domains(topology):
        start = start_time(netlist, shifts, domain.rasters[0])
        times.append(start + _settling_pictures(topology, domain) / domain.mode.rate)
    free = (domain for domain in topology.domains if domain.has_deadline and not domain.rasters)
    return max([*times, *(_first_picture_end(topology, shifts, domain) for domain in free)])


def _first_picture_end(
    topology: Topology, shifts: Shifts, domain: RateDomain, later: Sequence[RateDomain] = ()
) -> Fraction:
    """Seconds, at its mode's rate. A free-running domain starts once the frame buffers before it have a picture."""
    if domain.rasters:
        return start_time(topology.netlist, shifts, domain.rasters[0]) + 1 / domain.mode.rate
    waiting = (*later, domain)
    writers = (topology.domain_of[store.writer.name] for store in topology.buffers_before(min(domain.fifos)))
    filled = (_first_picture_end(topology, shifts, writer, waiting) for writer in writers if writer not in waiting)
    return max(filled, default=Fraction(0)) + 1 / domain.mode.rate


def _settling_pictures(topology: Topology, domain: RateDomain) -> int:
    """Until a domain's frame delays are filled, and its frame buffers' readers are as far ahead as the FIFOs allow."""
    netlist, first = topology.netlist, domain.rasters[0].fifo
    ports = [port for each in netlist.components for port in each.read_ports if port.fifo in domain.fifos]
    delays = netlist.history if topology.sources(first) or any(port.first_picture for port in ports) else 0
    delays += cache_pictures(netlist)
    if not topology.buffers_before(first):
        return delays
    held = sum(beats_held(netlist.fifos[port.fifo]) / port.beats for port in ports)
    return delays + 1 + min(math.floor(held), _MOST_AHEAD)


def watched_period(topology: Topology) -> Fraction:
    """Seconds in a picture of the slowest domain. A far slower one's lines are all alike, so a part of it will do."""
    rates = [domain.mode.rate for domain in paced_domains(topology)]
    free = [domain.mode.rate for domain in topology.domains if domain.has_deadline and not domain.rasters]
    return 1 / min([max(min(rates), max(rates) / _FAR_SLOWER), *free])


def steady_until(topology: Topology, shifts: Shifts, start: Fraction, frames: int) -> Fraction:
    """Seconds at which a steady run of at least `frames` pictures of the first raster may end."""
    domains = paced_domains(topology)
    asked = frames / domains[0].mode.rate
    settled = steady_from(topology, shifts) + _STEADY_PICTURES * watched_period(topology)
    return min(max(settled, start + asked), start + _MOST_STRETCH * asked)


def skipped_pictures(topology: Topology, start: Fraction) -> dict[str, int]:
    """By raster: the whole frames that it leaves out, so as to begin after `start` at the phase that it has then.

    A raster behind a frame buffer leaves out one more, as its first picture may now be ready later.
    """
    begins = {id(domain): start for domain in topology.domains}
    skipped: dict[str, int] = {}
    for _ in range(len(topology.netlist.frame_buffers) + 1):  # each round follows one more frame buffer
        for domain in topology.domains:
            writers = (store.writer.name for store in topology.buffers_before(min(domain.fifos)))
            earlier = [begins[id(topology.domain_of[name])] for name in writers if name not in domain.fifos]
            begin = max(earlier, default=start)
            if domain.rasters and start:
                period = frame_period(domain.mode)
                begin = (math.ceil(begin / period) + bool(earlier)) * period
                skipped |= dict.fromkeys((end.name for end in domain.rasters), int(begin * domain.mode.rate))
            begins[id(domain)] = begin
    return skipped
