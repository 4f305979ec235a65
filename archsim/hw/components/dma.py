"""What all pictures in an external memory have in common: their layout, and the DMA ports that move them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import field
from fractions import Fraction

from archsim.errors import Location
from archsim.frozen import record
from archsim.hw.components.base import NOT_TIMED, Component
from archsim.hw.components.fifo import Gearbox
from archsim.integers import ceil_div

AXI_PAGE = 4096  # bytes; no AXI burst crosses a multiple of this
PAGE_NUMBER_BITS = 20  # of a 32-bit address
LONGEST_BURST = 256  # words, in AXI4


@record
class DmaPort:
    """One AXI4 master on its memory's port clock. It has the name of its FIFO."""

    name: str
    block: str
    priority: int = 0
    frame_delay: int = 0  # pictures by which a reader's consumer is behind; it changes nothing in the port itself


@record
class DmaStore(Component):
    """A ring of picture buffers and its DMA ports. Unless its kind says otherwise, each walks through `bursts()`.

    A port *requests* a burst on one edge. The memory *grants* it on a later one, and moves its words on later edges
    still, in order and at most one on an edge. For a write it then gives an *ack*. A request comes on the first edge
    that is one later than both of:

    writer   after(its previous burst's last word); when it could pop this burst's last word. Each word pops an entry.
    reader   after(its previous grant); when it could claim this burst's last word. The request claims all the entries,
             and each word writes one.
    """

    memory: str
    clock: str
    gearbox: Gearbox
    rows: int
    payload_bytes: int  # of a picture
    base: int  # address of buffer 0
    stride: int  # bytes from one line to the next
    buffers: int
    burst_words: int
    # Seconds from a request to its burst's end, which automatic depths allow for.
    longest_wait: float = field(default=0.0, kw_only=True)
    # A register gives the page at which it starts, and its ports count from there.
    is_relocatable: bool = field(default=False, kw_only=True, metadata=NOT_TIMED)
    where: Location | None = field(default=None, kw_only=True, compare=False, repr=False)

    @property
    @abstractmethod
    def ports(self) -> tuple[DmaPort, ...]:
        """Its writer comes first, if it has one."""

    @property
    def has_writer(self) -> bool:
        return True

    def writes(self, port: DmaPort) -> bool:
        return self.has_writer and port is self.ports[0]

    @property
    def block(self) -> str:
        """Whose mapping keys lay it out."""
        return self.ports[0].block

    @property
    def clocks(self) -> tuple[str, ...]:
        return (self.clock,)

    @property
    def input_fifos(self) -> tuple[str, ...]:
        return tuple(port.name for port in self.ports if self.writes(port))

    @property
    def output_fifos(self) -> tuple[str, ...]:
        return tuple(port.name for port in self.ports if not self.writes(port))

    def burst_words_of(self, port: DmaPort) -> int:
        """In its longest burst."""
        return self.burst_words

    def words_of(self, port: DmaPort) -> int | Fraction:
        """That it moves for a picture, on average."""
        return self.gearbox.line_words * self.rows

    def payload_of(self, port: DmaPort) -> int:
        """The bytes of pixels in those words."""
        return self.payload_bytes

    @property
    def frame_bytes(self) -> int:
        return self.stride * self.rows

    @property
    def buffer_pitch(self) -> int:
        """Bytes from one buffer to the next: whole pages, so that all buffers have the same bursts."""
        return ceil_div(self.frame_bytes, AXI_PAGE) * AXI_PAGE

    @property
    def end_address(self) -> int:
        """The first byte beyond its last buffer."""
        return self.base + self.buffers * self.buffer_pitch

    @property
    def counted_base(self) -> int:
        """The address of buffer 0, as its ports count."""
        return self.base % AXI_PAGE if self.is_relocatable else self.base

    @property
    def address_bits(self) -> int:
        """Of a word's address, as its ports count."""
        end = self.counted_base + self.buffers * self.buffer_pitch
        return (max(end, 2 * AXI_PAGE) // self.gearbox.word_bytes - 1).bit_length()

    def bursts(self) -> Iterator[tuple[int, int, int]]:
        """The row, address in buffer 0 and words of each burst of a picture."""
        word = self.gearbox.word_bytes
        for row in range(self.rows):
            address, left = self.base + row * self.stride, self.gearbox.line_words
            while left:
                words = min(left, self.burst_words, (AXI_PAGE - address % AXI_PAGE) // word)
                yield row, address, words
                address, left = address + words * word, left - words
