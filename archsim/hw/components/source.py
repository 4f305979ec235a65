"""A video input, such as a camera."""

from __future__ import annotations

from archsim.frozen import record
from archsim.hw.components.endpoint import Endpoint
from archsim.hw.components.port import Port


@record
class StreamSource(Endpoint):
    """Claims and writes a beat on one edge. A raster that finds its FIFO full overflows."""

    @property
    def write_ports(self) -> tuple[Port, ...]:
        return (self.port,)
