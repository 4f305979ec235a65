"""What a simulation adds to the records of `timing.py`, and what each display showed.

They are apart from `timing.py` so that `check` need not spend the time to define them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Literal

from archsim.frozen import record
from archsim.results.power import Duty
from archsim.results.records import NOT_IN_JSON
from archsim.results.timing import (
    CacheFigures,
    DisplayFigures,
    DmaFigures,
    FifoFigures,
    IslandFigures,
    MemoryFigures,
    TimingFigures,
    TimingReport,
)


@record
class Stall:
    cause: Literal["full", "empty"]
    cycles: int


@record
class SimulatedIsland(IslandFigures):
    stalls: Mapping[str, Stall]  # by FIFO


@record
class SimulatedDisplay(DisplayFigures):
    frames: int
    repeated: int
    dropped: int
    torn: int
    missed_pixels: int


@record
class SimulatedCache(CacheFigures):
    row_hit_rate: float | None  # of its reads; None in an ideal memory


@record
class ProcessFigures:
    """Of a process block, over the run. All are None if it finished no picture."""

    bytes_per_frame: float | None  # that it moves on its bus
    busy: float | None  # the share of a frame's time in which it works or moves beats; above 1 it falls behind
    worst_busy: float | None  # the same for its hardest picture


@record
class LevelSeries:
    """A FIFO's fewest and most entries in each bin of time."""

    low: Sequence[int]
    high: Sequence[int]


@record
class TrafficSeries:
    read_bytes_per_s: Sequence[float]
    write_bytes_per_s: Sequence[float]


@record
class TimeSeries:
    time_s: Sequence[float]  # the middle of each bin
    fifos: Mapping[str, LevelSeries]
    memories: Mapping[str, TrafficSeries]


@record
class Coverage:
    """What was simulated, besides the frames asked for, so that a pass holds for a run of any length."""

    method: Literal["periodic", "bound", "sampled", "limited"]  # docs/verdicts.md explains them
    alignments: int  # of the rasters, the refresh and the other masters
    frames: int  # at all of those together


@record
class SimulatedTiming(TimingFigures):
    islands: Mapping[str, SimulatedIsland]
    displays: Mapping[str, SimulatedDisplay]
    caches: Mapping[str, SimulatedCache]
    processes: Mapping[str, ProcessFigures]
    depends_on_clip: Sequence[str]  # the blocks whose timing follows the pixels
    frames: int
    latency_min_s: float | None
    coverage: Coverage | None  # None unless timing passes
    series: TimeSeries | None = field(metadata=NOT_IN_JSON)  # a run's result has it under `review`


@record
class SimulatedDma(DmaFigures):
    longest_wait_s: float  # from a request to its grant


@record
class BusLosses:
    """The shares of a memory's clocks that carry no data, by cause."""

    idle: float  # nothing was requested
    refresh: float
    rows: float  # closing one row and opening another
    turnaround: float  # between reads and writes
    bank_group: float  # the longer spacing of accesses to one bank group
    port: float  # waiting for write data
    held: float  # another master held the bus


@record
class MasterFigures:
    bytes_per_s: float
    latency_mean_s: float | None  # from a burst's request to its end; None if it moved no burst
    latency_max_s: float | None


@record
class BusFigures:
    bus_busy: float  # the share of clocks that carry data
    row_hit_rate: float | None
    lost: BusLosses
    masters: Mapping[str, MasterFigures]


@record
class SimulatedMemory(BusFigures, MemoryFigures):
    """The fields of `MemoryFigures` come first, and then those of `BusFigures`."""

    ports: Mapping[str, SimulatedDma]


@record
class SimulatedFifo(FifoFigures):
    peak: int  # the least depth at which its writer would never have waited


@record
class SimulatedReport(TimingReport):
    timing: SimulatedTiming
    memories: Mapping[str, SimulatedMemory]
    fifos: Mapping[str, SimulatedFifo]
    notes: Sequence[str]
    duty: Duty | None = field(default=None, kw_only=True, metadata=NOT_IN_JSON)  # for power; None if the design stops


@record
class Band:
    """From `row` down to the next band, the screen shows the design's output picture number `picture`."""

    row: int
    picture: int


@record
class Miss:
    """Pixels `start..stop-1` of a row did not arrive in time."""

    row: int
    start: int
    stop: int


@record
class Screen:
    """One displayed picture. The first band starts at row 0."""

    bands: tuple[Band, ...]
    misses: tuple[Miss, ...] = ()

    @property
    def torn(self) -> bool:
        return len(self.bands) > 1


Shown = Mapping[str, tuple[Screen, ...]]  # by sink
