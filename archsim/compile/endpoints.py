"""Sources and sinks, and the clocks of their rasters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from archsim.compile.links import LinkEnd, Links, unique
from archsim.design.model import Design
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.hw.components import Endpoint, StreamSink, StreamSource
from archsim.ir.graph import Graph, Terminal
from archsim.ir.types import CORE_CLOCK, PIXEL_CLOCK, Grid
from archsim.platform.modes import VideoMode
from archsim.reachability import reached_from

AnyEndpoint = TypeVar("AnyEndpoint", bound=Endpoint)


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
        )

    sources = [endpoint(StreamSource, each, links.writes(name)[0]) for name, each in graph.sources.items()]
    sinks = [endpoint(StreamSink, each, links.reads(name)[0]) for name, each in graph.sinks.items()]
    in_step = [(link.writer.owner, link.reader.owner) for link in links.all if not link.hand_over]
    locked = reached_from(graph.sources, in_step)
    return Endpoints(sources, [replace(sink, free_running=sink.name not in locked) for sink in sinks], clocks)


def _shows(mode: VideoMode, grid: Grid) -> bool:
    return (mode.width, mode.rows) == (grid.width, grid.height)


def _mode(design: Design, terminal: Terminal) -> VideoMode | None:
    """Its raster. It has none if it has a `pace`, or if its pictures fit no mode of the design."""
    instance, grid, mode = design.instances[terminal.name], terminal.grid, design.video
    if instance.placement.pace:
        return None
    if own := instance.placement.video:
        if not _shows(own, grid):
            message = f"'{terminal.name}' gets pictures of {grid}, and its mode is {own.name}"
            raise ArchsimError(message, instance.where, "give it a mode of that size, or scale the picture")
        return own
    progressive = replace(mode, name=f"{mode.name} deinterlaced", interlaced=False, pixel_clock=2 * mode.pixel_clock)
    return next((m for m in (mode, *([progressive] if mode.interlaced else [])) if _shows(m, grid)), None)
