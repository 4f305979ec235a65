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

    @property
    def black(self) -> dict[str, int]:
        """What it pads with, by component."""
        widths = zip(self.colour_components, self.component_bits, strict=True)
        return {name: 1 << bits - 1 if name in ("c", "cb", "cr") else 0 for name, bits in widths}

    @property
    def write_ports(self) -> tuple[Port, ...]:
        return (self.port,)
