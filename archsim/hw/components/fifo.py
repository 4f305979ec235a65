"""A FIFO, and the gearbox that joins one to a DMA port."""

from __future__ import annotations

import math
from dataclasses import field

from archsim.errors import Location
from archsim.frozen import record
from archsim.hw.components.base import Component
from archsim.hw.ram import Ram
from archsim.integers import ceil_div

SYNC_STAGES = 2  # flip-flops in the synchroniser of a clock-domain crossing


@record
class Gearbox:
    """Packs each line's beats densely into a DMA port's words, or unpacks them. A beat is no wider than a word.

    A beat *opens* a word if it holds that word's first byte. Only such a beat claims, or pops, a FIFO entry; the others
    never wait. A word is written one edge after the beat that holds its last byte, or that ends the line. If that beat
    fills one word and ends the line in the next, the second word is written one edge after the first.
    """

    beat_bytes: int
    word_bytes: int
    line_beats: int

    @property
    def places(self) -> int:
        """In a word, at which a beat can start."""
        return self.word_bytes // math.gcd(self.word_bytes, self.beat_bytes)

    @property
    def line_words(self) -> int:
        return ceil_div(self.line_beats * self.beat_bytes, self.word_bytes)


@record
class Fifo(Component):
    """Entry i is claimed, then written on the same or a later edge, then popped. At most one is popped on an edge.

    claim[i] >= after(pop[i - depth]) + sync + 1
    pop[i]   >= after(write[i]) + sync + 1

    A claim reserves the entry, so the pipeline between the claim and the write needs no back-pressure.
    """

    block: str
    bits: int  # of an entry, which is a beat, or a word if there is a gearbox
    depth: int
    write_clock: str
    read_clock: str
    ram: Ram
    gearbox: Gearbox | None = None  # on the side away from the DMA port
    packs: bool = False  # the gearbox is on the write side and packs beats into words; otherwise it unpacks
    stated: bool = False  # the user gave the depth; otherwise it is a safe one
    unlimited: bool = False  # timing lets it fill without end, and `depth` is the safe one
    safe_depth: int = field(default=0, compare=False, repr=False)  # what the compiler would give a `stated` FIFO
    min_depth: int = 1  # the hardware cannot be built with fewer entries: a DMA port needs a whole burst
    where: Location | None = field(default=None, compare=False, repr=False)

    @property
    def clocks(self) -> tuple[str, ...]:
        return self.write_clock, self.read_clock

    @property
    def sync_stages(self) -> int:
        return 0 if self.write_clock == self.read_clock else SYNC_STAGES

    @property
    def beat_bits(self) -> int:
        return 8 * self.gearbox.beat_bytes if self.gearbox else self.bits

    @property
    def pointer_bits(self) -> int:
        """An address, and one more bit that tells full from empty."""
        return (self.depth - 1).bit_length() + 1
