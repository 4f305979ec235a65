"""Memory for the last few pictures of one node, with room for a border and for vectors that overrun a row."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from archsim.lang.graph import Node
from archsim.lang.ops import tap_index
from archsim.pixels.lowering import Border
from archsim.pixels.reference import dtype_of, shape_of
from archsim.video.clip import Plane

MOST_LANES = 64
_CACHE_LINE = 64
_OVERRUN = 8192  # bytes that a kernel may read past the last row


def _round_up(value: int, unit: int) -> int:
    return -(-value // unit) * unit


class Store:
    """A ring of `depth` pictures. `offsets` are the (dy, dx) at which they are read."""

    def __init__(self, node: Node, depth: int, offsets: Iterable[tuple[int, int]], border: Border) -> None:
        self.dtype = dtype_of(node)
        self.fill = border.fill
        (height, width), size = shape_of(node), self.dtype.itemsize
        ys, xs = zip((0, 0), *offsets, strict=True)
        top, bottom, left, right = -min(ys), max(ys), -min(xs), max(xs)
        lead = _round_up(left * size, _CACHE_LINE)
        self.stride = _round_up(lead + max(_round_up(width, MOST_LANES), width + right) * size, _CACHE_LINE)
        if self.stride % 1024 == 0:  # such rows would compete for a few cache sets
            self.stride += _CACHE_LINE
        rows = top + height + bottom
        self._padded: list[Plane] = []
        for _ in range(depth):
            memory = np.zeros(rows * self.stride + _OVERRUN, np.uint8)
            start = -memory.ctypes.data % _CACHE_LINE + lead - left * size
            self._padded.append(
                np.ndarray((rows, left + width + right), self.dtype, memory, start, (self.stride, size))
            )
        self._pictures = [padded[top : top + height, left : left + width] for padded in self._padded]
        self._addresses = [picture.ctypes.data for picture in self._pictures]
        self._margins = (
            _margin(left, width, right, border.rule, border.pitch),
            _margin(top, height, bottom, border.rule, 1),
        )

    def picture(self, index: int) -> Plane:
        return self._pictures[index % len(self._pictures)]

    def address(self, index: int) -> int:
        return self._addresses[index % len(self._addresses)]

    def fill_border(self, index: int) -> None:
        padded = self._padded[index % len(self._padded)]
        for lines, margin in zip((padded.T, padded), self._margins, strict=True):
            for place, source in margin:
                lines[place] = self.fill if source is None else lines[source]


def _margin(before: int, size: int, after: int, rule: str, pitch: int) -> list[tuple[int, int | None]]:
    """Each line of the border along one axis, and the line that it repeats, counted from the border's start."""
    outside = [*range(-before, 0), *range(size, size + after)]
    sources = tap_index(np.array(outside, int), 0, size, rule, pitch).tolist()
    return [
        (before + place, None if source < 0 else before + source)
        for place, source in zip(outside, sources, strict=True)
    ]
