"""What timing finds. Fields are named, and ordered, as their JSON keys are; docs/results.md explains the keys.

Arithmetic alone gives the `...Figures` records. A simulation gives their `Simulated...` subclasses, which add what it
measured. A `load` is a utilisation: the share of a resource's time that the video needs, so that above 1 it fails.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from archsim.results.problems import Problem
from archsim.results.records import Json, to_json

ResourceKind = Literal["island", "endpoint", "memory"]


@dataclass(frozen=True)
class UnboundedBacklog(Problem):
    """Video arrives faster than it leaves, so that no FIFO is deep enough. Its message says so."""


@dataclass(frozen=True)
class Bottleneck:
    kind: ResourceKind
    name: str
    load: float


@dataclass(frozen=True)
class LatencyStage:
    name: str  # of an island or a FIFO
    kind: Literal["lines", "pipeline", "wait"]
    seconds: float


@dataclass(frozen=True)
class IslandFigures:
    clock: str
    clock_hz: float
    blocks: Sequence[str]
    steps_per_frame: int
    load: float  # over a frame
    line_load: float  # while active lines follow each other


@dataclass(frozen=True)
class Stall:
    cause: Literal["full", "empty"]
    cycles: int


@dataclass(frozen=True)
class SimulatedIsland(IslandFigures):
    stalls: Mapping[str, Stall]  # by FIFO


@dataclass(frozen=True)
class DisplayFigures:
    offset_s: float | None  # from the source's first pixel to the display's
    repeats_per_s: float
    drops_per_s: float
    frames_per_repeat: float | None


@dataclass(frozen=True)
class SimulatedDisplay(DisplayFigures):
    frames: int
    repeated: int
    dropped: int
    torn: int
    missed_pixels: int


@dataclass(frozen=True)
class LevelSeries:
    """A FIFO's fewest and most entries in each bin of time."""

    low: Sequence[int]
    high: Sequence[int]


@dataclass(frozen=True)
class TrafficSeries:
    read_bytes_per_s: Sequence[float]
    write_bytes_per_s: Sequence[float]


@dataclass(frozen=True)
class TimeSeries:
    time_s: Sequence[float]  # the middle of each bin
    fifos: Mapping[str, LevelSeries]
    memories: Mapping[str, TrafficSeries]


@dataclass(frozen=True)
class TimingFigures:
    basis: Literal["calculated", "simulated"]
    fps: float
    cycles_per_frame: int | None
    latency_s: float | None
    max_fps: float | None
    headroom: float | None  # max_fps / fps - 1
    bottleneck: Bottleneck | None
    latency_stages: Sequence[LatencyStage]
    islands: Mapping[str, IslandFigures]
    displays: Mapping[str, DisplayFigures]


@dataclass(frozen=True)
class SimulatedTiming(TimingFigures):
    islands: Mapping[str, SimulatedIsland]
    displays: Mapping[str, SimulatedDisplay]
    frames: int
    series: TimeSeries | None


@dataclass(frozen=True)
class DmaFigures:
    direction: Literal["read", "write"]
    bytes_per_frame: int
    bus_bytes_per_frame: int  # rounded up to whole DRAM accesses
    frame_bytes_per_s: float  # the mean over a frame
    line_bytes_per_s: float  # while active lines follow each other


@dataclass(frozen=True)
class SimulatedDma(DmaFigures):
    longest_wait_s: float  # from a request to its grant


@dataclass(frozen=True)
class StoreFigures:
    base: int
    stride: int
    frame_bytes: int
    buffers: int


@dataclass(frozen=True)
class MemoryFigures:
    read_bytes_per_frame: int
    write_bytes_per_frame: int
    bus_bytes_per_frame: int
    footprint_bytes: int
    peak_bytes_per_s: float
    load: float
    line_load: float
    ports: Mapping[str, DmaFigures]
    stores: Mapping[str, StoreFigures]


@dataclass(frozen=True)
class BusLosses:
    """The shares of a memory's clocks that carry no data, by cause."""

    idle: float  # nothing was requested
    refresh: float
    rows: float  # closing one row and opening another
    turnaround: float  # between reads and writes
    bank_group: float  # the longer spacing of accesses to one bank group
    port: float  # waiting for write data
    held: float  # another master held the bus


@dataclass(frozen=True)
class MasterFigures:
    bytes_per_s: float


@dataclass(frozen=True)
class BusFigures:
    bus_busy: float  # the share of clocks that carry data
    row_hit_rate: float | None
    lost: BusLosses
    masters: Mapping[str, MasterFigures]


@dataclass(frozen=True)
class SimulatedMemory(BusFigures, MemoryFigures):
    """The fields of `MemoryFigures` come first, and then those of `BusFigures`."""

    ports: Mapping[str, SimulatedDma]


@dataclass(frozen=True)
class FifoFigures:
    depth: int | None  # None if it is unlimited
    bits: int


@dataclass(frozen=True)
class SimulatedFifo(FifoFigures):
    peak: int  # the least depth at which its writer would never have waited


@dataclass(frozen=True)
class TimingReport:
    problems: Sequence[Problem]
    timing: TimingFigures
    memories: Mapping[str, MemoryFigures]
    fifos: Mapping[str, FifoFigures]

    def to_json(self) -> Json:
        return dict(to_json(self))


@dataclass(frozen=True)
class SimulatedReport(TimingReport):
    timing: SimulatedTiming
    memories: Mapping[str, SimulatedMemory]
    fifos: Mapping[str, SimulatedFifo]
    notes: Sequence[str]


@dataclass(frozen=True)
class SizedFifo:
    was: int | None  # its depth in the design; None if that is unlimited
    bits: int
    least: int | None = None  # the least depth that passes; None if none does
    depth: int | None = None  # with the margin
    smaller: str | None = None  # what goes wrong with one entry fewer than `least`


@dataclass(frozen=True)
class Sizing:
    verdict: Literal["pass", "fail"]
    problems: Sequence[Problem]
    margin: float
    phases: int  # of the rasters and the refresh against each other, at all of which a depth must pass
    frames: int
    fifos: Mapping[str, SizedFifo]

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def depths(self) -> dict[str, int]:
        """With the margin; empty if no depths work."""
        return {name: fifo.depth for name, fifo in self.fifos.items() if fifo.depth is not None}

    def to_json(self) -> Json:
        return dict(to_json(self))
