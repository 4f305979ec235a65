"""What a design costs on its device. A figure that the target does not have, such as the LUTs of an ASIC, is None."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from typing import TypedDict

from archsim.frozen import record
from archsim.results.records import OMIT_IF_NONE


@record
class BlockCost:
    _: KW_ONLY
    lut: int | None
    ff: int
    slices: int | None
    bram: int | None
    dsp: int | None
    gates: int
    ram_bits: int
    line_memories: int
    logic_mm2: float | None = None
    sram_mm2: float | None = None
    area_mm2: float | None = None
    declared: bool | None = field(default=None, metadata=OMIT_IF_NONE)  # True of a black box or an allowance
    fmax_hz: float | None = None


@record
class ClockSpeed:
    clock_hz: float
    fmax_hz: float
    fmax_hz_range: Sequence[int]
    critical_block: str  # that holds the critical path


class Capacity(TypedDict):
    """What the device holds."""

    lut: int | None
    ff: int | None
    slices: int | None
    bram: int | None
    dsp: int | None
    gates: int | None


@record
class Cost:
    _: KW_ONLY
    device: str
    family: str
    lut: int | None
    ff: int
    slices: int | None
    bram: int | None
    dsp: int | None
    gates: int
    ram_bits: int
    line_memories: int
    logic_mm2: float | None
    sram_mm2: float | None
    area_mm2: float | None  # their sum; unknown if either is
    slices_range: Sequence[int] | None
    fmax_hz: float | None  # this and the next two are those of the core clock
    fmax_hz_range: Sequence[int] | None
    critical_block: str | None
    clocks: Mapping[str, ClockSpeed]
    capacity: Capacity
    blocks: Mapping[str, BlockCost]
    basis: Mapping[str, str]  # a sentence on how each figure was got, by its key
    not_included: Sequence[str]
