"""A checked design: every name resolved, every quantity in hertz, seconds or bytes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import field
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

from archsim.design.in_python import DictDesign
from archsim.errors import Location
from archsim.frozen import record
from archsim.ir.types import AUTO, CORE_CLOCK, Rate
from archsim.lang.block import Block
from archsim.platform.dram import DramPart
from archsim.platform.modes import VideoMode

BATCH_BURSTS = 8  # that a memory with the `batch` policy serves in one direction, before the other has its turn

# The `reorder` policy. It counts accesses, each of which is one READ or WRITE.
QUEUE_ACCESSES = 32  # in the read queue, and in the write queue
BANK_ACCESSES = 8  # in each bank's command queue
FEW_WRITES = 8  # so many writes are not worth turning the bus for, while a read waits
ROW_HITS = 4  # accesses to an open row, after which it may be closed although more are queued
REORDER_WINDOW = 512  # later accesses that can be accepted before a burst is complete
READ_BUFFER = 8192  # bytes that may wait for the read channel: two of the longest AXI bursts


@record
class Memory:
    """An external memory and its controller. `part` is None for an ideal memory."""

    name: str
    part: DramPart | None
    bandwidth: Fraction  # peak bytes a second
    bus_bits: int
    port_clock: Fraction  # of the controller's AXI ports
    port_bits: int  # a power of two, 8 to 1024
    burst: int  # default DMA burst in bytes, a multiple of the port's width
    read_latency: Fraction  # seconds that the controller and PHY add to a read
    mapping: Literal["rbc", "rbcg", "brc"] = "rbc"
    policy: Literal["inorder", "batch", "reorder"] = "inorder"
    arbitration: Literal["round_robin", "priority", "urgency"] = "round_robin"
    allowance: Mapping[str, int] = field(default_factory=dict)  # lut, ff, bram, dsp, gates kept for the controller
    where: Location | None = field(default=None, compare=False, repr=False)

    @property
    def row_miss(self) -> Fraction:
        """Seconds that a burst can lose to turning the bus round, and to closing one row and opening another."""
        if (part := self.part) is None:
            return Fraction(0)
        return (part.tRP + part.tRCD + part.tWR + part.CL + part.CWL + part.tWTR_L) / part.clock

    def row_misses(self, burst: float) -> Fraction:
        """Seconds that a burst of so many bytes can lose to rows, and to the spacing of its accesses under `reorder`.

        That policy opens the burst's row in each of its banks, and may close it again after every ROW_HITS accesses.
        """
        if (part := self.part) is None or self.policy != "reorder":
            return self.row_miss
        accesses = math.ceil(burst / (self.bus_bits // 8 * part.burst_length))
        misses = min(accesses, (part.bank_groups if self.mapping == "rbcg" else 1) + accesses // ROW_HITS)
        row_cycle = max(Fraction(part.tRAS + part.tRP), Fraction(part.tFAW, 4)) / part.clock
        spacing = (part.tCCD_L - part.burst_length // part.transfers_per_clock) / part.clock
        return misses * max(self.row_miss, row_cycle) + accesses * spacing


@record
class Master:
    """Another user of a memory's bus.

    `stream` saturates it; `share` takes that share of its peak; `block` holds it for `duration`, from `start`, every
    `period` (once if None); `process` is the user's SimPy generator function, called as process(env, bus). With no
    such function, it is the bus of the process block that has its name.
    """

    name: str
    memory: str
    kind: Literal["stream", "share", "block", "process"]
    direction: Literal["read", "write"] = "read"
    burst: int | None = None
    base: int | None = None
    bank_offset: int | None = None  # instead of `base`: this many banks, or bursts if larger, past a 16 MiB boundary
    priority: int = 0
    share: Fraction = Fraction(0)
    start: Fraction = Fraction(0)
    duration: Fraction = Fraction(0)
    period: Fraction | None = None
    process: Any = None
    where: Location | None = field(default=None, compare=False, repr=False)

    @property
    def is_process_block(self) -> bool:
        return self.kind == "process" and self.process is None


@record
class Depth:
    """A FIFO's stated depth. Where none is stated, or `auto`, there is no Depth."""

    amount: int
    unit: Literal["entries", "bytes", "unlimited"] = "entries"
    where: Location | None = field(default=None, compare=False, repr=False)


@record
class Placement:
    """The mapping keys of one block. None of them changes a pixel."""

    clock: str | None = None
    pixels_per_clock: int | None = None  # None is the design's
    clocks_per_pixel: int | None = None  # None is the design's, and AUTO the most that keep up
    memory: str | None = None  # None keeps a frame delay on chip
    depth: Depth | None = None  # of every FIFO that the block makes
    burst: int | None = None
    priority: int = 0  # higher wins
    write_priority: int | None = None  # of its DMA writer; None is `priority`
    base: int | None = None
    stride: int | None = None
    align: int | None = None
    buffers: int | None = None
    video: VideoMode | None = None  # a source's or display's own raster
    offset: Fraction | None = None  # seconds from the first source's first pixel to its own; None is the least
    pace: int | None = None  # the initiation interval, in clocks, of a source or sink that takes back-pressure
    cache: int | None = None  # bytes of a gather's tile cache; None is automatic, as for the next two
    cache_ways: int | None = None
    cache_tile: tuple[int, int] | None = None  # rows and columns
    layout: Literal["raster", "tiled"] = "raster"  # of the picture that a gather reads


@record
class Instance:
    """One use of a block. A sub-graph's instances are named `outer_inner`."""

    name: str
    block: Block[..., Any]
    inputs: Mapping[str, str | tuple[str, ...]]  # port -> "instance", then ".output" and ".component" if needed
    params: Mapping[str, Any]  # with the constants given to ports
    placement: Placement
    where: Location
    stated: Mapping[str, Location] = field(default_factory=dict, compare=False, repr=False)  # its own mapping keys
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)  # that its parameters name
    within: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)  # sub-graphs' names and types


@record
class Requirement:
    text: str
    where: Location


@record
class Metric:
    """A figure of the user's own: `function(output, reference)` for each frame."""

    name: str
    function: Callable[..., Any]
    where: Location


@record
class Interface:
    """The outside of the exported Verilog."""

    registers: Literal["ports", "axi_lite"] = "ports"
    resync: bool = False
    video: Literal["padded", "amd"] = "padded"
    clock: str = CORE_CLOCK  # of the AXI4-Lite port
    where: Location | None = field(default=None, compare=False, repr=False)

    @property
    def has_bus(self) -> bool:
        return self.registers == "axi_lite"


@record
class Change:
    """From that frame on, a register has this value, or a table these entries."""

    name: str
    frame: int
    value: int | tuple[int, ...]
    where: Location | None = field(default=None, compare=False, repr=False)


@record
class Design:
    name: str
    description: str
    path: Path
    params: Mapping[str, Any]
    video: VideoMode
    target: str  # a device's name in archsim/data/devices.yaml, or the path of a user's device file
    clocks: Mapping[str, Fraction]
    memories: Mapping[str, Memory]
    masters: tuple[Master, ...]
    instances: Mapping[str, Instance]
    fifos: Mapping[str, Depth | None]  # by FIFO name; wins over a block's `depth`
    pixels_per_clock: int
    requirements: tuple[Requirement, ...]
    noise_param: str | None = None  # the parameter that tells its blocks the noise's standard deviation
    sources: tuple[Path, ...] = field(default=(), compare=False)  # every file that it was read from
    metrics: tuple[Metric, ...] = ()
    scene: str | None = None  # the built-in scene that it gets when no input is given
    clocks_per_pixel: int | None = None  # of each block that states none
    interface: Interface | None = None
    changes: tuple[Change, ...] = ()  # in the order of their frames
    from_dict: DictDesign | None = field(default=None, compare=False)

    @property
    def own_places(self) -> set[str]:
        """The files and notebook cells that the user wrote it in."""
        return {*map(str, self.sources), *(self.from_dict.code_files if self.from_dict else ())}

    @property
    def has_bus(self) -> bool:
        return bool(self.interface and self.interface.has_bus)

    def output_and_file(self, target: str | Path | None) -> tuple[str | None, str | Path | None]:
        """`mask=a.npy` is the output `mask` and its file, if there is such a block. Otherwise all of it is the file."""
        name, _, file = str(target).partition("=")
        return (name, file) if file and name in self.instances else (None, target)

    def lanes_of(self, block: str) -> int:
        """A block's own pixels a clock, or else the design's."""
        return self.instances[block].placement.pixels_per_clock or self.pixels_per_clock

    def _stated_interval(self, block: str) -> int | None:
        own = self.instances[block].placement.clocks_per_pixel
        return self.clocks_per_pixel if own is None else own

    def rate_of(self, block: str) -> Rate:
        clock, interval = self.instances[block].placement.clock or CORE_CLOCK, self._stated_interval(block)
        return Rate(clock, self.lanes_of(block), 1 if interval is None else interval)

    def folds_totals(self, block: str) -> bool:
        """Whether a block's work on the totals of tiles and frames gets all the clocks that there are for it."""
        stated = self._stated_interval(block)
        return self.instances[block].block.marks.folds_totals if stated is None else stated == AUTO

    def memory_for(self, block: str) -> str | None:
        """Of a block that must have one: the memory that it names, or else the design's only one."""
        only = next(iter(self.memories)) if len(self.memories) == 1 else None
        instance = self.instances[block]
        return instance.placement.memory or (None if "memory" in instance.stated else only)

    def mode_of(self, block: str) -> VideoMode:
        """A source's or sink's own mode, or else the design's."""
        return self.instances[block].placement.video or self.video
