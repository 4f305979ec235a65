"""A frame delay or a frame buffer in an external memory."""

from __future__ import annotations

from archsim.frozen import record
from archsim.hw.components.dma import DmaPort, DmaStore


@record
class FrameStore(DmaStore):
    """One DMA writer and its readers.

    Without `hand_over` it is a frame delay. Picture n is in buffer n % buffers, and every reader reads every picture.
    Counting bursts from the start, a reader requests burst k after the ack of k, and the writer requests k after every
    reader's last word of burst k - buffers * len(bursts).

    With `hand_over` it is a frame buffer between two picture rates. There is one reader, and only the first burst of a
    picture has a further rule. The writer requests it after all its earlier acks, and moves to the next buffer (0 at
    first); with three or more buffers it skips that one if the reader has it. The reader requests it after the last ack
    of picture 0, and takes the buffer of the newest picture whose last ack came before that edge. The reader has
    buffer 0 at first.
    """

    hand_over: bool
    writer: DmaPort
    readers: tuple[DmaPort, ...]

    @property
    def locks_rates(self) -> bool:
        return not self.hand_over

    @property
    def ports(self) -> tuple[DmaPort, ...]:
        return self.writer, *self.readers
