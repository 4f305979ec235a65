"""The cell simulator's tile cache. As its memories are ideal, every lookup hits once the picture is whole."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.hw.components import TagLookup, TileBuffer
from archsim.integers import bits_for


def coordinates_in(beat: int, lookup: TagLookup) -> tuple[int, int]:
    values = []
    for lo, hi in lookup.coordinates:
        bits = bits_for(lo, hi)
        value, beat = beat % (1 << bits), beat >> bits
        values.append(value - (1 << bits) if lo < 0 and value >> (bits - 1) else value)
    return values[0], values[1]


def window_at(buffer: TileBuffer, picture: Sequence[int] | None, x: int, y: int) -> int:
    """As a beat. `picture` is in raster order, and None while there is no earlier one to read."""
    beat, width, height = 0, buffer.shape.width, buffer.shape.height
    for tap in reversed(buffer.fields):
        column, row = x + tap.dx, y + tap.dy
        pixel = picture[row * width + column] if picture and 0 <= column < width and 0 <= row < height else buffer.fill
        beat = beat << tap.bits | (pixel >> tap.offset) % (1 << tap.bits)
    return beat
