"""What a video input and a video output have in common."""

from __future__ import annotations

from dataclasses import field
from fractions import Fraction
from functools import cached_property

from archsim.errors import Location
from archsim.frozen import record
from archsim.hw.components.base import NOT_TIMED, Component
from archsim.hw.components.port import PeriodicPattern, Port
from archsim.integers import ceil_div
from archsim.ip.module import StreamFormat
from archsim.ir.format import port_order
from archsim.ir.graph import Process
from archsim.platform.modes import VideoMode


@record
class Endpoint(Component):
    """An AXI4-Stream port of the design, which moves at most one beat on an edge.

    With a `mode` it is a *raster*, which takes no back-pressure: beat x of a line is due x edges after `line_edge`, and
    being late is a failure. Without one it waits for its FIFO, and moves a beat no sooner than `initiation_interval`
    edges after the one before. With a `process`, it also moves only the lines that the process asks for, from the first
    edge that is no earlier than the request.
    """

    clock: str
    fifo: str
    width: int
    rows: int
    lanes: int
    colour_components: tuple[str, ...]
    component_bits: tuple[int, ...]
    mode: VideoMode | None
    initiation_interval: int = 1
    offset: Fraction | None = None  # seconds from the first source's first pixel to its own; None is the least
    where: Location | None = field(default=None, compare=False, repr=False)
    process: Process | None = None
    is_amd: bool = field(default=False, kw_only=True, metadata=NOT_TIMED)  # it packs beats as AMD's cores do

    @property
    def clocks(self) -> tuple[str, ...]:
        return (self.clock,)

    @property
    def columns(self) -> int:
        """Beats in a line."""
        return ceil_div(self.width, self.lanes)

    @cached_property
    def port(self) -> Port:
        """It moves a beat on every step."""
        return Port(self.fifo, PeriodicPattern(0, self.columns), PeriodicPattern(0, self.rows))

    @property
    def port_components(self) -> tuple[str, ...]:
        """In a pixel on the port, from bit 0 up. In the FIFO they are in the order of `colour_components`."""
        return port_order(self.colour_components, is_amd=self.is_amd)

    @property
    def format(self) -> StreamFormat:
        widths = dict(zip(self.colour_components, self.component_bits, strict=True))
        return StreamFormat(tuple(widths[name] for name in self.port_components), self.lanes, self.is_amd)

    def line_edge(self, picture: int, row: int) -> int:
        """When a raster's line is due, before any offset. A raster begins with its vertical blanking."""
        assert self.mode
        line = (picture + 1) * self.mode.total_height // (2 if self.mode.interlaced else 1) - self.rows + row
        return ceil_div(line * self.mode.total_width, self.lanes)
