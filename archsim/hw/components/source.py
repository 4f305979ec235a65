"""A video input, such as a camera."""

from __future__ import annotations

from dataclasses import field

from archsim.frozen import record
from archsim.hw.components.base import NOT_TIMED
from archsim.hw.components.endpoint import Endpoint
from archsim.hw.components.port import Port

FAULTS = ("short_lines", "long_lines", "short_frames", "long_frames")  # that a source with `resync` counts
FAULT_COUNT_BITS = 16


@record
class StreamSource(Endpoint):
    """Claims and writes a beat on one edge. A raster that finds its FIFO full overflows.

    With `resync` it pads and drops, so that its FIFO gets whole pictures. A good picture passes on the same edges.
    """

    resync: bool = field(default=False, kw_only=True, metadata=NOT_TIMED)
    black: tuple[int, ...] = field(default=(), kw_only=True, metadata=NOT_TIMED)  # that it pads with, by component

    @property
    def write_ports(self) -> tuple[Port, ...]:
        return (self.port,)
