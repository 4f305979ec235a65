"""What timing finds. Fields are named, and ordered, as their JSON keys are; docs/results.md explains the keys.

Arithmetic alone gives the `...Figures` records. `simulated.py` has their subclasses, which add what a simulation
measured. A `load` is a utilisation: the share of a resource's time that the video needs, so that above 1 it fails.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Literal

from archsim.frozen import record
from archsim.results.problems import DesignWarning, Problem
from archsim.results.records import NOT_IN_JSON, Json, to_json

ResourceKind = Literal["island", "endpoint", "memory", "process"]


@record
class UnboundedBacklog(Problem):
    """Video arrives faster than it leaves, so that no FIFO is deep enough. Its message says so."""


@record
class Bottleneck:
    kind: ResourceKind
    name: str
    load: float


@record
class LatencyStage:
    name: str  # of an island, a FIFO or a frame buffer
    kind: Literal["lines", "pipeline", "wait", "frame"]  # a frame buffer hands over only a whole frame
    seconds: float


@record
class IslandFigures:
    clock: str
    clock_hz: float
    blocks: Sequence[str]
    clocks_per_pixel: int  # for each step
    steps_per_frame: int
    load: float  # over a frame
    line_load: float  # while active lines follow each other


@record
class DisplayFigures:
    offset_s: float | None  # from the source's first pixel to the display's
    repeats_per_s: float
    drops_per_s: float
    frames_per_repeat: float | None


@record
class CacheFigures:
    """The last three are None where arithmetic cannot know the coordinates."""

    block: str
    size_bytes: int
    ways: int
    tile: str  # rows x columns
    layout: Literal["raster", "tiled"]
    hit_rate: float | None  # the share of output pixels that need no tile fetched
    read_over_used: float | None  # bytes read, over those of the different pixels that some tap reads
    fetches_per_tile: float | None  # 1 if no tile is fetched twice


@record
class TimingFigures:
    basis: Literal["calculated", "simulated"]
    fps: float
    cycles_per_frame: int | None
    latency_s: float | None  # the longest
    max_fps: float | None
    headroom: float | None  # max_fps / fps - 1
    bottleneck: Bottleneck | None
    latency_stages: Sequence[LatencyStage]
    islands: Mapping[str, IslandFigures]
    displays: Mapping[str, DisplayFigures]
    caches: Mapping[str, CacheFigures]  # by their stores


@record
class DmaFigures:
    direction: Literal["read", "write"]
    bytes_per_frame: int
    bus_bytes_per_frame: int  # rounded up to whole DRAM accesses
    frame_bytes_per_s: float  # the mean over a frame
    line_bytes_per_s: float  # while active lines follow each other


@record
class StoreFigures:
    base: int
    stride: int
    frame_bytes: int
    buffers: int


@record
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


@record
class FifoFigures:
    depth: int | None  # None if it is unlimited
    bits: int


@record
class TimingReport:
    problems: Sequence[Problem]
    timing: TimingFigures
    memories: Mapping[str, MemoryFigures]
    fifos: Mapping[str, FifoFigures]
    warnings: Sequence[DesignWarning] = field(default=(), kw_only=True, metadata=NOT_IN_JSON)  # a result lists them

    def to_json(self) -> Json:
        return dict(to_json(self))
