"""What a run measures on the pixels: picture quality, and what the blocks' probes saw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field

from archsim.frozen import record
from archsim.results.records import INLINE, OMIT_IF_NONE, only_with

PerFrame = Sequence[float | None]  # None for a frame that has no such figure, such as the PSNR of an identical one


@record
class Quality:
    """Luma against the reference, or the clean clip. Each figure is the mean over the frames that have it."""

    _: KW_ONLY
    psnr_in: float | None = None
    psnr_out: float | None = None
    ssim_out: float | None = None
    nmse: float | None = None
    psnr_mpeg2: float | None = field(default=None, metadata=only_with("mpeg2_bit_rate"))
    mpeg2_bit_rate: float | None = field(default=None, metadata=OMIT_IF_NONE)  # what the encoder spent, if it ran
    metrics: Mapping[str, float | None] = field(default_factory=dict, metadata=INLINE)  # the design's own
    by_frame: Mapping[str, PerFrame]


@record
class ProbeReading:
    block: str
    unit: str
    mean: float | None
    by_frame: PerFrame
