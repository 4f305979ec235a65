"""What each display showed: timing works it out, and the pixels back end draws it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Band:
    """From `row` down to the next band, the screen shows the design's output picture number `picture`."""

    row: int
    picture: int


@dataclass(frozen=True)
class Miss:
    """Pixels `start..stop-1` of a row did not arrive in time."""

    row: int
    start: int
    stop: int


@dataclass(frozen=True)
class Screen:
    """One displayed picture. The first band starts at row 0."""

    bands: tuple[Band, ...]
    misses: tuple[Miss, ...] = ()

    @property
    def torn(self) -> bool:
        return len(self.bands) > 1


Shown = Mapping[str, tuple[Screen, ...]]  # by sink
