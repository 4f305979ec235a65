"""The hardware: islands of logic, joined by FIFOs and DMA ports. Timing, cost and Verilog all read this.

The docstrings state each part's behaviour to the clock edge, in these terms:

- Edge n of a clock comes at n / frequency. Edges that coincide all see old values.
- `after(e)` is the first edge of the observer's clock that is strictly later than edge `e` of another, or the same.
- `sync` is 0 within a clock and 2 between two; clocks of different names are unrelated.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from archsim.design.model import Master, Memory
from archsim.errors import Location
from archsim.hw.cells import Logic
from archsim.hw.ram import Ram
from archsim.integers import ceil_div
from archsim.platform.devices import Device
from archsim.platform.modes import VideoMode

PAGE = 4096  # no AXI burst crosses a multiple of this


@dataclass(frozen=True)
class PeriodicPattern:
    """The positions p in `start..stop-1` with `(p * step + phase) % period < step`; with `end`, `stop-1` too."""

    start: int
    stop: int
    step: int = 1
    phase: int = 0
    period: int = 1
    end: bool = False

    @cached_property
    def positions(self) -> NDArray[np.int64]:
        places = np.arange(self.start, self.stop, dtype=np.int64)
        due = (places * self.step + self.phase) % self.period < self.step
        due[-1] |= self.end
        return places[due]


@dataclass(frozen=True)
class Port:
    """Moves a token on step `lag + y * columns + x` of each picture from `first_picture`, for y and x in the combs."""

    fifo: str
    across: PeriodicPattern
    down: PeriodicPattern
    lag: int = 0
    first_picture: int = 0
    latency: int = 0  # clocks from a step to the write of its token

    @property
    def tokens(self) -> int:
        return len(self.across.positions) * len(self.down.positions)


@dataclass(frozen=True)
class Gearbox:
    """Packs each line's tokens densely into a DMA port's words, or unpacks them. A token is at most a word.

    A token *opens* a word if it has that word's first byte. Only then does it claim, or pop, an entry; other tokens
    never wait. A word is written one edge after the token that has its last byte, or that ends the line. If that token
    fills one word and ends the line in the next, the second is written one edge after the first.
    """

    token_bytes: int
    word_bytes: int
    line_tokens: int

    @property
    def line_words(self) -> int:
        return ceil_div(self.line_tokens * self.token_bytes, self.word_bytes)


@dataclass(frozen=True)
class Fifo:
    """Entry i is claimed, then written on the same or a later edge, then popped. At most one is popped an edge.

    claim[i] >= after(pop[i - depth]) + sync + 1
    pop[i]   >= after(write[i]) + sync + 1
    """

    name: str
    block: str
    bits: int  # of an entry: a token, or a word if there is a gear
    depth: int
    write_clock: str
    read_clock: str
    ram: Ram
    gear: Gearbox | None = None  # on the side away from the DMA port
    stated: bool = False  # by the user; otherwise the depth is a safe one
    unlimited: bool = False  # timing lets it fill without end, and `depth` is the safe one
    safe: int = field(default=0, compare=False, repr=False)  # where the depth is stated: what arithmetic would give
    least: int = 1  # the hardware cannot be built with fewer entries: a DMA port needs a whole burst
    where: Location | None = field(default=None, compare=False, repr=False)

    @property
    def sync(self) -> int:
        return 0 if self.write_clock == self.read_clock else 2


@dataclass(frozen=True)
class Island:
    """Takes `steps` steps a picture, at most one an edge, from edge 0.

    A step comes on the first edge on which every read that is due can pop and every write that is due can claim.
    """

    name: str
    clock: str
    blocks: tuple[str, ...]
    columns: int  # steps a line
    rows: int
    lanes: int
    drain: int
    reads: tuple[Port, ...]
    writes: tuple[Port, ...]
    logic: Logic = field(repr=False)

    @property
    def steps(self) -> int:
        return self.columns * self.rows + self.drain


@dataclass(frozen=True)
class Endpoint:
    """A source, which claims and writes a token on one edge, or a sink, which pops one; at most one an edge.

    With a `mode` it is a raster: token x of a line is due x edges after `line_edge`, and being late is a failure.
    Without one it can wait, and moves a token no sooner than `pace` edges after the last.
    """

    name: str
    clock: str
    fifo: str
    width: int
    rows: int
    lanes: int
    components: tuple[str, ...]
    sample_bits: int
    mode: VideoMode | None
    pace: int = 1
    offset: Fraction | None = None  # seconds from the first source's first pixel to its own; None is the least
    free: bool = False  # a sink behind a frame buffer, which is not locked to a source
    where: Location | None = field(default=None, compare=False, repr=False)

    @property
    def columns(self) -> int:
        return ceil_div(self.width, self.lanes)

    @property
    def pixel_bits(self) -> int:
        """In a token: the components from bit 0 up, padded to whole bytes. Lane 0 is lowest."""
        return ceil_div(len(self.components) * self.sample_bits, 8) * 8

    def line_edge(self, picture: int, row: int) -> int:
        """When a line is due, before any offset. A raster begins with its vertical blanking."""
        assert self.mode
        line = (picture + 1) * self.mode.total_height // (2 if self.mode.interlaced else 1) - self.rows + row
        return ceil_div(line * self.mode.total_width, self.lanes)


@dataclass(frozen=True)
class Dma:
    """One AXI4 master on its memory's port clock; named as its FIFO is."""

    name: str
    block: str
    priority: int = 0
    delay: int = 0  # pictures by which a reader's user is behind; it changes nothing in the port itself


@dataclass(frozen=True)
class Store:
    """Pictures in an external memory: one writer and its readers, which all walk through `bursts()`.

    A port *raises* a request on one edge; the memory *grants* it on a later one, moves its beats on later edges still,
    in order and at most one an edge, and for a write then gives an *ack*. A request is raised on the first edge that is
    one later than both of:

    writer   after(its previous burst's last beat); when it could pop the burst's last word. Each beat pops.
    reader   after(its previous grant); when it could claim the burst's last word. It claims all, and each beat writes.

    Without `hand_over`, picture n is in buffer n % buffers, and every reader reads every picture. Counting bursts from
    the start, a reader raises burst k after the ack of k, and the writer raises k after every reader's last beat of
    burst k - buffers * len(bursts).

    With `hand_over` there is one reader, and only the first burst of a picture has a further rule. The writer raises it
    after all its earlier acks, and moves to the next buffer (0 at first), or of three or more to the one after that if
    the reader has the next. The reader raises it after the last ack of picture 0, and takes the buffer of the newest
    picture whose last ack came before that edge. The reader has buffer 0 at first.
    """

    name: str
    memory: str
    clock: str
    gear: Gearbox
    rows: int
    payload_bytes: int  # of a picture
    base: int
    stride: int
    buffers: int
    burst_words: int
    hand_over: bool
    writer: Dma
    readers: tuple[Dma, ...]
    where: Location | None = field(default=None, compare=False, repr=False)

    @property
    def frame_bytes(self) -> int:
        return self.stride * self.rows

    @property
    def pitch(self) -> int:
        """From one buffer to the next; whole pages, so that all buffers have the same bursts."""
        return ceil_div(self.frame_bytes, PAGE) * PAGE

    @property
    def address_bits(self) -> int:
        """Of a word's address."""
        return (max(self.base + self.buffers * self.pitch, 2 * PAGE) // self.gear.word_bytes - 1).bit_length()

    def bursts(self) -> Iterator[tuple[int, int, int]]:
        """The row, address in buffer 0 and words of each burst of a picture."""
        word = self.gear.word_bytes
        for row in range(self.rows):
            address, left = self.base + row * self.stride, self.gear.line_words
            while left:
                words = min(left, self.burst_words, (PAGE - address % PAGE) // word)
                yield row, address, words
                address, left = address + words * word, left - words


@dataclass(frozen=True)
class Stage:
    """A share of the latency along the slowest path, by the static schedule."""

    name: str
    kind: str  # lines, pipeline or wait
    seconds: float


@dataclass(frozen=True)
class Netlist:
    name: str
    device: Device = field(repr=False)
    mode: VideoMode
    clocks: Mapping[str, Fraction]  # every clock in use: the design's, rasters' and memory ports'
    core_clock: str
    sources: tuple[Endpoint, ...]
    sinks: tuple[Endpoint, ...]
    islands: tuple[Island, ...]
    fifos: Mapping[str, Fifo]
    stores: tuple[Store, ...]
    memories: Mapping[str, Memory]
    masters: tuple[Master, ...]
    history: int  # pictures until every delay is filled
    lookahead: int  # pictures that the sources must give beyond those wanted at the sinks
    blocks: tuple[str, ...] = field(repr=False)
    registers: Mapping[str, int] = field(repr=False)
    latency: tuple[Stage, ...] = field(default=(), repr=False)

    @cached_property
    def timing_key(self) -> str:
        """Equal for two netlists that behave the same to the cycle, users' own bus processes aside."""
        return hashlib.sha256(repr(self).encode()).hexdigest()
