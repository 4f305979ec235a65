"""What a design draws, in watts, and the duty that timing measures for that. A figure that lacks data is None."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field

from archsim.frozen import record
from archsim.results.records import INLINE


@record
class StepPace:
    """How an island's steps follow each other within a line."""

    idle_share: float  # of its steps, those that come after an idle clock
    awaited: str | None  # the FIFO that it waits for most


@record
class DramCommands:
    activates_per_s: float
    reads_per_s: float  # READ commands, each one DRAM burst
    writes_per_s: float
    refreshes_per_s: float
    bank_open: float  # the share of the time in which some bank is open


@record
class Duty:
    """At the video's rate; or, if the design is too slow for that, at the rate that it reaches."""

    kept_rate: float  # the share of the video's rate that it keeps; 1 unless it is too slow
    pictures_per_s: Mapping[str, float]  # by FIFO
    paces: Mapping[str, StepPace]  # by island, and by stage of a cache
    dram: Mapping[str, DramCommands]  # by memory, if it has a part
    port_accesses_per_s: Mapping[str, float]  # by DMA port of such a memory: its READs or WRITEs


@record
class BlockPower:
    total_w: float  # of the parts that are known
    clock_w: float | None
    data_w: float | None
    sram_w: float | None
    static_w: float | None
    dram_w: float | None


@record
class IslandPower:
    duty: float  # the share of its clock's edges on which it takes a step
    clock_w: float
    gated_clock_w: float  # with its clock stopped on the other edges


@record
class DramPower:
    _: KW_ONLY
    part: str
    devices: int
    currents_borrowed_from: str | None
    total_w: float
    background_w: float
    refresh_w: float
    activate_w: float
    read_w: float
    write_w: float
    commands: DramCommands = field(metadata=INLINE)


@record
class Power:
    _: KW_ONLY
    total_w: float | None  # of the parts that are known; `unknown` names the others
    total_w_range: Sequence[float] | None
    chip_w: float | None  # the same without the DRAM
    clock_w: float | None
    data_w: float | None  # without glitches
    data_w_range: Sequence[float] | None
    sram_w: float | None
    static_w: float | None
    dram_w: float | None
    gated_clock_w: float | None
    gated_total_w: float | None
    energy_per_pixel_j: float | None
    fps: float
    blocks: Mapping[str, BlockPower]
    islands: Mapping[str, IslandPower]
    memories: Mapping[str, DramPower]
    basis: Mapping[str, str]  # a sentence on how each figure was got, by its key
    unknown: Sequence[str]  # the keys of the parts that the total lacks
    not_included: Sequence[str]
