"""A video mode, as results and `archsim list` show it."""

from __future__ import annotations

from archsim.frozen import record
from archsim.platform.modes import VideoMode


@record
class VideoTiming:
    name: str
    width: int
    height: int
    total_width: int
    total_height: int
    interlaced: bool
    rate_hz: float
    pixel_clock_hz: float


def video_timing(mode: VideoMode) -> VideoTiming:
    sizes = mode.width, mode.height, mode.total_width, mode.total_height
    return VideoTiming(mode.name, *sizes, mode.interlaced, float(mode.rate), float(mode.pixel_clock))
