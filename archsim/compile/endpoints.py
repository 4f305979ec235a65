"""Sources and sinks, and the clocks of their rasters."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from archsim.compile.links import unique
from archsim.compile.partition import CORE
from archsim.design.model import Design
from archsim.errors import ArchsimError
from archsim.hw.components import Endpoint
from archsim.ir.graph import Grid, Terminal
from archsim.platform.modes import VideoMode

AnyEndpoint = TypeVar("AnyEndpoint", bound=Endpoint)


def _shows(mode: VideoMode, grid: Grid) -> bool:
    return (mode.width, mode.rows) == (grid.width, grid.height)


def _mode(design: Design, terminal: Terminal) -> VideoMode | None:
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


def plan_endpoint(
    kind: type[AnyEndpoint], design: Design, terminal: Terminal, fifo: str, lanes: int, clocks: dict[str, Fraction]
) -> AnyEndpoint:
    """Adds its raster's clock to `clocks`. Rasters of one pixel rate share theirs."""
    instance = design.instances[terminal.name]
    place, mode = instance.placement, _mode(design, terminal)
    clock = place.clock or CORE
    if mode:
        rate = mode.pixel_clock / lanes
        if place.clock and clocks[place.clock] != rate:
            message = f"'{terminal.name}' is a raster at {float(rate) / 1e6:g} MHz, which clock '{place.clock}' is not"
            raise ArchsimError(message, instance.where, "leave 'clock' out, or add 'pace: 1' so that it can wait")
        same = [name for name, hz in clocks.items() if hz == rate and name.endswith("pixel")]
        clock = place.clock or (
            same[0] if same else unique(f"{terminal.name}_pixel" if "pixel" in clocks else "pixel", set(clocks))
        )
        clocks[clock] = rate
    return kind(
        name=terminal.name,
        clock=clock,
        fifo=fifo,
        width=terminal.grid.width,
        rows=terminal.grid.height,
        lanes=lanes,
        colour_components=terminal.format.components,
        sample_bits=terminal.format.bits,
        mode=mode,
        initiation_interval=place.pace or 1,
        offset=place.offset,
        where=instance.where,
    )
