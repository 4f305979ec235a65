"""Sources and sinks, and the clocks of their rasters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from archsim.compile.links import LinkEnd, Links, unique
from archsim.design.model import Design, Master
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.hw.components import Endpoint, StreamSink, StreamSource
from archsim.ir.graph import Graph, Terminal
from archsim.ir.types import CORE_CLOCK, PIXEL_CLOCK, Grid
from archsim.platform.modes import VideoMode
from archsim.reachability import reached_from

AnyEndpoint = TypeVar("AnyEndpoint", bound=Endpoint)
_LONGEST_OFFSET = 2  # pictures of a source, so that two interlaced ones can have any phase


@record
class Endpoints:
    sources: Sequence[StreamSource]
    sinks: Sequence[StreamSink]
    clocks: Mapping[str, Fraction]  # the design's, and those of the rasters


def plan_endpoints(design: Design, graph: Graph, links: Links) -> Endpoints:
    clocks = dict(design.clocks)
    # A design joins a raster's clock domain by declaring a clock of the name that the raster's would get.
    reserved = {PIXEL_CLOCK, *(f"{name}_{PIXEL_CLOCK}" for name in (*graph.sources, *graph.sinks))}
    raster_clocks = {hertz: name for name, hertz in reversed(clocks.items()) if name in reserved}

    def raster_clock(terminal: Terminal, hertz: Fraction) -> str:
        """Rasters of one pixel rate share a clock."""
        instance = design.instances[terminal.name]
        if stated := instance.placement.clock:
            if clocks[stated] != hertz:
                message = f"'{terminal.name}' is a raster at {float(hertz) / 1e6:g} MHz, which clock '{stated}' is not"
                raise ArchsimError(message, instance.where, "leave 'clock' out, or add 'pace: 1' so that it can wait")
            return stated
        if hertz not in raster_clocks:
            name = unique(f"{terminal.name}_{PIXEL_CLOCK}" if PIXEL_CLOCK in clocks else PIXEL_CLOCK, set(clocks))
            raster_clocks[hertz], clocks[name] = name, hertz
        return raster_clocks[hertz]

    def endpoint(kind: type[AnyEndpoint], terminal: Terminal, end: LinkEnd) -> AnyEndpoint:
        instance, mode, lanes = design.instances[terminal.name], _mode(design, terminal), end.layout.lanes
        return kind(
            name=terminal.name,
            clock=raster_clock(terminal, mode.pixel_clock / lanes) if mode else instance.placement.clock or CORE_CLOCK,
            fifo=end.port.fifo,
            width=terminal.grid.width,
            rows=terminal.grid.height,
            lanes=lanes,
            colour_components=terminal.format.on_port.components,
            component_bits=terminal.format.port_widths,
            mode=mode,
            initiation_interval=instance.placement.pace or 1,
            offset=instance.placement.offset,
            where=instance.where,
            process=terminal.process,
        )

    streams = [[each for each in ends.values() if not each.in_memory] for ends in (graph.sources, graph.sinks)]
    sources = _with_phases(design, [endpoint(StreamSource, each, links.writes(each.name)[0]) for each in streams[0]])
    sinks = [endpoint(StreamSink, each, links.reads(each.name)[0]) for each in streams[1]]
    in_step = [(link.writer.owner, link.reader.owner) for link in links.all if not (link.hand_over or link.outside)]
    locked = reached_from(graph.sources, in_step)
    return Endpoints(sources, [replace(sink, free_running=sink.name not in locked) for sink in sinks], clocks)


def _with_phases(design: Design, sources: Sequence[StreamSource]) -> list[StreamSource]:
    """An offset counts from the first raster that has none, so that one is put before the sources that have one."""
    for source in sources:
        if source.offset is None:
            continue
        where = design.instances[source.name].stated.get("offset", source.where)
        if not source.mode:
            raise ArchsimError(
                f"'{source.name}' has a pace, so it is no raster to offset", where, "keep one of the two"
            )
        if not any(other.mode and other.offset is None for other in sources):
            fix = "remove it: an offset counts from the first raster source that has none"
            raise ArchsimError(f"'{source.name}' has no other source to be offset from", where, fix)
        if source.offset * source.mode.rate > _LONGEST_OFFSET:
            longest = f"{float(_LONGEST_OFFSET / source.mode.rate) * 1e3:.4g} ms"
            message = f"the offset of '{source.name}' is over {_LONGEST_OFFSET} of its pictures"
            raise ArchsimError(message, where, f"give its phase, which is at most {longest}")
    return sorted(sources, key=lambda source: source.offset is not None)


def block_masters(design: Design, ends: Endpoints) -> tuple[Master, ...]:
    """The bus of each process block that has a memory."""
    masters = []
    for end in (*ends.sources, *ends.sinks):
        if end.process and any(master.name == end.name for master in design.masters):
            raise ArchsimError(f"'{end.name}' names both a process block and a master", end.where, "rename one")
        if end.process and (memory := design.memory_for(end.name)):
            place = design.instances[end.name].placement
            master = Master(end.name, memory, "process", burst=place.burst, base=place.base, priority=place.priority)
            masters.append(replace(master, where=end.where))
    return tuple(masters)


def _shows(mode: VideoMode, grid: Grid) -> bool:
    return (mode.width, mode.rows) == (grid.width, grid.height)


def _mode(design: Design, terminal: Terminal) -> VideoMode | None:
    """Its raster. It has none if it has a `pace` or a process, or if its pictures fit no mode of the design."""
    instance, grid, mode = design.instances[terminal.name], terminal.grid, design.video
    if instance.placement.pace or terminal.process:
        return None
    if own := instance.placement.video:
        if not _shows(own, grid):
            message = f"'{terminal.name}' gets pictures of {grid}, and its mode is {own.name}"
            raise ArchsimError(message, instance.where, "give it a mode of that size, or scale the picture")
        return own
    progressive = replace(mode, name=f"{mode.name} deinterlaced", interlaced=False, pixel_clock=2 * mode.pixel_clock)
    return next((m for m in (mode, *([progressive] if mode.interlaced else [])) if _shows(m, grid)), None)
