"""A gather from an external memory: three components round one `CacheShape`.

    coordinates ─▶ TagLookup ─▶ lookups ──────────────▶ TileBuffer ─▶ windows
                       │ misses                             ▲
    picture ─────▶ TileStore: writer, memory, reader ─▶ tile words

The lookups run ahead of the pixels, by as many as their FIFO holds, and so hide the memory's latency.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archsim.frozen import record
from archsim.hw.cache_misses import Misses
from archsim.hw.cache_shape import CacheShape
from archsim.hw.components.base import NOT_TIMED
from archsim.hw.components.dma import DmaPort, DmaStore
from archsim.hw.components.fifo import Fifo
from archsim.hw.components.island import SteppedLogic
from archsim.hw.components.port import PeriodicPattern, Port
from archsim.hw.ram import Ram, plan_ram
from archsim.integers import Range, address_bits, ceil_div
from archsim.platform.devices import Family

LOOKUP_LATENCY, WINDOW_LATENCY = 5, 3  # clocks from a step to its write


class WindowField(NamedTuple):
    """A field of the beat that leaves the cache: some bits of one tap's pixel."""

    dy: int
    dx: int
    offset: int
    bits: int


@record
class TagLookup(SteppedLogic):
    """Its first steps of a picture each empty one set. Each of the others pops a pixel's coordinates, and writes the
    result of its lookup. If that has misses, they go to the store's reader on the same edge.
    """

    shape: CacheShape
    skipped: int  # pictures in which it looks nothing up, as there is no earlier one to read yet
    coordinates: tuple[Range, Range] = field(metadata=NOT_TIMED)  # of x and y, which lie in a beat from bit 0 up
    ram: Ram = field(metadata=NOT_TIMED)  # of each bank's tags


@record
class TileBuffer(SteppedLogic):
    """Each step pops a lookup, and writes the window that it names. First it pops the words of that lookup's misses,
    one on an edge: after its previous step, and from the edge on which it could pop the lookup. The step comes later
    than the last of them.
    """

    shape: CacheShape
    words_fifo: str
    pixel_bits: int = field(metadata=NOT_TIMED)  # that are used, of a pixel in memory
    fill: int = field(metadata=NOT_TIMED)  # the pixel outside the picture
    fields: tuple[WindowField, ...] = field(metadata=NOT_TIMED)  # from bit 0 up
    ram: Ram = field(metadata=NOT_TIMED)  # of each bank's pixels

    @property
    def input_fifos(self) -> tuple[str, ...]:
        return *(port.fifo for port in self.reads), self.words_fifo


@record
class TileStore(DmaStore):
    """Picture n is in buffer n % buffers. In a tiled layout, the writer has a burst for each row of each tile.

    The reader fetches the tiles that missed, in order: in one burst each, or one for each row. Besides its FIFO, a
    request waits until it could pop the miss, as from a FIFO. A picture's first request comes after the writer's last
    ack of that picture, and after the reader's last word of the one before. The writer's first comes after the reader's
    last word of picture n - buffers.
    """

    writer: DmaPort
    reader: DmaPort
    shape: CacheShape
    lookups_fifo: str
    output_pixels: int
    misses: tuple[Misses, ...] = field(repr=False)  # the lookups' picture n has those of n % len(misses)
    follows_pixels: bool  # its coordinates depend on the clip, or on what the host writes
    is_assumed: bool  # so `misses` are, for now, those of a picture in which nothing moves
    number: int  # of its coordinates, among those of its block

    @property
    def ports(self) -> tuple[DmaPort, ...]:
        return self.writer, self.reader

    @property
    def write_ports(self) -> tuple[Port, ...]:
        """The most that its reader moves for a picture, as a line of words for each tile."""
        tiles = PeriodicPattern(0, max(map(len, self.misses)))
        return (Port(self.reader.name, PeriodicPattern(0, self.shape.tile_words), tiles),)

    @property
    def mean_misses(self) -> Fraction:
        return Fraction(sum(map(len, self.misses)), len(self.misses))

    @cached_property
    def writer_bursts(self) -> int:
        """In a picture."""
        if self.shape.is_tiled:
            return self.rows * ceil_div(self.gearbox.line_words, self.burst_words)
        return sum(1 for _ in self.bursts())

    def burst_words_of(self, port: DmaPort) -> int:
        return self.burst_words if port is self.writer else self.shape.burst_words

    def words_of(self, port: DmaPort) -> int | Fraction:
        return super().words_of(port) if port is self.writer else self.mean_misses * self.shape.tile_words

    def payload_of(self, port: DmaPort) -> int:
        return self.payload_bytes if port is self.writer else round(self.mean_misses * self.shape.tile_bytes)

    @property
    def frame_bytes(self) -> int:
        return self.band_bytes * self.shape.tiles_down

    @property
    def band_bytes(self) -> int:
        """From one row of tiles to the next."""
        return self.stride * self.shape.tile_rows

    @property
    def tile_pitch(self) -> int:
        """Bytes from one tile to the next on its right."""
        return self.shape.tile_bytes // self.shape.tile_bursts

    @property
    def band_factors(self) -> tuple[int, int]:
        """The words from one row of tiles to the next, as an odd number and a shift."""
        words = self.band_bytes // self.shape.word_bytes
        shift = (words & -words).bit_length() - 1
        return words >> shift, shift

    @property
    def band_bits(self) -> int:
        """Of a row of tiles times that odd number."""
        return max(1, ((self.shape.tiles_down - 1) * self.band_factors[0]).bit_length())

    @property
    def miss_bits(self) -> int:
        """Of what the reader is told of a pixel: the banks that missed, whether it is the last, and where they are."""
        shape = self.shape
        columns = shape.window_columns * (shape.column_bits + address_bits(shape.window_columns))
        return shape.banks + 1 + columns + shape.window_rows * self.band_bits

    def miss_queue(self, lookups: Fifo, family: Family) -> Ram:
        """A miss leaves its queue before its lookup leaves that FIFO, so this one is never full."""
        return plan_ram(max(2, 1 << address_bits(lookups.depth)), self.miss_bits, family)

    def tile_addresses(self, misses: Misses) -> NDArray[np.int64]:
        """In buffer 0."""
        rows, columns = misses.rows.astype(np.int64), misses.columns.astype(np.int64)
        return self.base + rows * self.band_bytes + columns * self.tile_pitch

    def bursts(self) -> Iterator[tuple[int, int, int]]:
        """Of its writer."""
        if not self.shape.is_tiled:
            yield from super().bursts()
            return
        words, line = self.burst_words, self.gearbox.line_words
        for row in range(self.rows):
            band, within = divmod(row, self.shape.tile_rows)
            start = self.base + band * self.band_bytes + within * words * self.shape.word_bytes
            for tile, first in enumerate(range(0, line, words)):
                yield row, start + tile * self.tile_pitch, min(words, line - first)
