"""A design's input that is already in an external memory, or an output that ends there."""

from __future__ import annotations

from archsim.frozen import record
from archsim.hw.components.dma import DmaPort, DmaStore
from archsim.ip.module import StreamFormat


@record
class MemoryEnd(DmaStore):
    """One DMA port, which waits for nothing but its FIFO. Picture n is in buffer n % buffers.

    Its pixels lie in the memory as they would on an AXI4-Stream port that pads each to whole bytes.
    """

    port: DmaPort
    width: int
    lanes: int
    colour_components: tuple[str, ...]
    component_bits: tuple[int, ...]

    @property
    def ports(self) -> tuple[DmaPort, ...]:
        return (self.port,)

    @property
    def fifo(self) -> str:
        return self.port.name

    @property
    def columns(self) -> int:
        """Beats in a line."""
        return self.gearbox.line_beats

    @property
    def port_components(self) -> tuple[str, ...]:
        return self.colour_components

    @property
    def format(self) -> StreamFormat:
        return StreamFormat(self.component_bits, self.lanes)


class MemorySource(MemoryEnd):
    """Reads pictures that something else, such as a processor, has put there."""

    @property
    def has_writer(self) -> bool:
        return False


class MemorySink(MemoryEnd):
    """Writes pictures for something else to read."""
