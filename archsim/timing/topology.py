"""Cuts a design into rate domains at its frame buffers, and finds the picture rate that each must keep."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from fractions import Fraction

from archsim.frozen import record
from archsim.hw.components import Component, Endpoint, FrameStore, StreamSink, StreamSource
from archsim.hw.netlist import Netlist
from archsim.platform.modes import VideoMode
from archsim.reachability import connected_groups, reached_from


@record
class RateDomain:
    """FIFOs that are *locked* to each other: they pass the same pictures, as no frame buffer lies between them.

    A raster in a domain paces it. A domain with none is *free-running*: it goes as fast as it can.
    """

    fifos: Set[str]
    rasters: tuple[Endpoint, ...]  # sources first
    mode: VideoMode  # whose picture rate it must keep
    has_deadline: bool  # being slower is a failure; otherwise it only runs slowly

    @property
    def line_rate(self) -> Fraction:
        """Pictures a second while active lines follow each other. Free-running logic has no blanking to wait for."""
        if self.has_deadline and not self.rasters:
            return self.mode.rate
        return self.mode.pixel_clock / self.mode.total_width / self.mode.rows


@record
class Topology:
    netlist: Netlist
    domain_of: Mapping[str, RateDomain]

    @property
    def domains(self) -> list[RateDomain]:
        return list({id(domain): domain for domain in self.domain_of.values()}.values())

    def locked(self, fifo: str, other: str) -> bool:
        return other in self.domain_of[fifo].fifos

    def waited_for(self, fifo: str, full: bool) -> Component:
        """The component that must move before a full FIFO has room, or an empty one has data."""
        return self.netlist.reader_of[fifo] if full else self.netlist.writer_of[fifo]

    def rasters(self, fifo: str) -> tuple[Endpoint, ...]:
        return self.domain_of[fifo].rasters

    def sources(self, fifo: str) -> list[StreamSource]:
        """Those that are locked to a FIFO."""
        return [source for source in self.netlist.sources if self.locked(fifo, source.fifo)]

    def rate(self, fifo: str) -> Fraction:
        """Pictures a second that must pass through a FIFO."""
        return self.domain_of[fifo].mode.rate

    def line_rate(self, fifo: str) -> Fraction:
        return self.domain_of[fifo].line_rate

    def has_deadline(self, fifo: str) -> bool:
        return self.domain_of[fifo].has_deadline

    def buffers_before(self, fifo: str) -> list[FrameStore]:
        """The frame buffers whose readers are locked to a FIFO."""
        return [store for store in self.netlist.frame_buffers if self.locked(fifo, store.readers[0].name)]

    def buffer_before(self, fifo: str) -> FrameStore | None:
        return next(iter(self.buffers_before(fifo)), None)

    def lead_display(self, domain: RateDomain) -> StreamSink | None:
        """In a domain with no source, the display that gets its pixels first. It starts by itself."""
        displays = [sink for sink in self.netlist.sinks if sink in domain.rasters]
        has_source = self.sources(min(domain.fifos))
        return None if has_source else min(displays, key=lambda sink: (sink.lookahead, sink.safe_offset), default=None)

    def locked_displays(self) -> list[StreamSink]:
        """Those that must follow a source, or another display."""
        leads = [self.lead_display(domain) for domain in self.domains]
        return [sink for sink in self.netlist.sinks if sink.mode and sink not in leads]

    def bypassed_buffers(self) -> list[FrameStore]:
        """Frame buffers whose pictures meet live ones of their own source."""
        return [store for store in self.netlist.frame_buffers if self.locked(store.writer.name, store.readers[0].name)]

    def source_of(self, sink: Endpoint) -> StreamSource | None:
        """The first source that a sink is locked to; failing that, the one behind its frame buffers."""
        fifo = sink.fifo
        for _ in range(len(self.netlist.stores) + 1):
            if locked := self.sources(fifo):
                return locked[0]
            if store := self.buffer_before(fifo):
                fifo = store.writer.name
        return None


def topology_of(netlist: Netlist) -> Topology:
    locks = [each.input_fifos + each.output_fifos for each in netlist.components if each.locks_rates]
    groups = {fifo: frozenset(group) for fifo, group in connected_groups(netlist.fifos, locks).items()}
    buffers = netlist.frame_buffers
    hand_overs = [(groups[store.writer.name], groups[store.readers[0].name]) for store in buffers]
    domains = {group: _domain(netlist, group, hand_overs) for group in groups.values()}
    return Topology(netlist, {fifo: domains[group] for fifo, group in groups.items()})


def _domain(netlist: Netlist, fifos: frozenset[str], hand_overs: Sequence[tuple[Set[str], Set[str]]]) -> RateDomain:
    """Free-running logic must pass every picture that both comes from a raster and could be shown by one."""

    def rasters_in(group: Set[str]) -> tuple[Endpoint, ...]:
        return tuple(end for end in netlist.endpoints if end.mode and end.fifo in group)

    def fastest_beyond(steps: Iterable[tuple[Set[str], Set[str]]]) -> VideoMode | None:
        """Of the nearest rasters in that direction."""
        through_free_domains = [(here, there) for here, there in steps if not rasters_in(here)]
        modes = (end.mode for group in reached_from([fifos], through_free_domains) for end in rasters_in(group))
        return max((mode for mode in modes if mode), key=_rate_then_name, default=None)

    if (rasters := rasters_in(fifos)) and rasters[0].mode:
        return RateDomain(fifos, rasters, rasters[0].mode, has_deadline=True)
    if any(source.fifo in fifos for source in netlist.sources):  # it obeys back-pressure, so it can wait
        return RateDomain(fifos, (), netlist.mode, has_deadline=False)
    given = fastest_beyond((reader, writer) for writer, reader in hand_overs)
    is_from_memory = any(source.fifo in fifos for source in netlist.inputs)
    if not is_from_memory and not any(reader == fifos for _, reader in hand_overs):  # a test pattern, as a camera
        given = next((source.mode for source in netlist.sources if source.mode), None)
    if given is None:
        return RateDomain(fifos, (), netlist.mode, has_deadline=False)
    return RateDomain(
        fifos, (), min(given, fastest_beyond(hand_overs) or given, key=_rate_then_name), has_deadline=True
    )


def _rate_then_name(mode: VideoMode) -> tuple[Fraction, str]:
    return mode.rate, mode.name
