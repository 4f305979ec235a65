"""One tap of a window."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from archsim.frozen import record
from archsim.integers import Range
from archsim.ir.primitives.base import Evaluation, Primitive, Reach, Samples


@record
class Tap(Primitive):
    """The argument `dy` rows down and `dx` samples right. Its argument is the window's source stream."""

    dy: int
    dx: int
    border: str  # what lies outside the picture: replicate, mirror, reflect or constant
    fill: int  # the constant; 0 under the other rules
    pitch: int  # 2 where Cb and Cr alternate, so that the border keeps to samples of one kind

    clocked = False  # each island that uses a tap has a line buffer of its own

    def bounds(self, *args: Range) -> Range:
        lo, hi = args[0]
        return (min(lo, self.fill), max(hi, self.fill)) if self.border == "constant" else (lo, hi)

    @property
    def reach(self) -> Reach:
        if self.border == "mirror":  # near an edge it reads on the other side of the pixel
            return Reach(abs(self.dy), abs(self.dy), abs(self.dx), abs(self.dx))
        up, down, left, right = max(0, -self.dy), max(0, self.dy), max(0, -self.dx), max(0, self.dx)
        if self.border == "reflect":  # as mirror, but one sample less far
            return Reach(
                max(up, down - 1), max(down, up - 1), max(left, right - self.pitch), max(right, left - self.pitch)
            )
        return Reach(up, down, left, right)

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        height, width = args[0].shape
        ys = tap_index(np.arange(height), self.dy, height, self.border)[:, None]
        xs = tap_index(np.arange(width), self.dx, width, self.border, self.pitch)
        return np.where((ys < 0) | (xs < 0), self.fill, args[0][ys, xs])


def tap_index(position: Any, offset: int, size: int, border: str, pitch: int = 1) -> Any:
    """The place along one axis that `position + offset` reads under a border rule, or -1 for the constant."""
    phase = position % pitch
    last = (size - 1 - phase) // pitch
    wanted = (position + offset - phase) // pitch
    if border == "constant":
        return np.where((wanted < 0) | (wanted > last), -1, wanted * pitch + phase)
    if border == "mirror":
        period = np.maximum(2 * last, 1)
        wanted = np.minimum(wanted % period, -wanted % period)
    if border == "reflect":
        period = 2 * last + 2
        wanted = np.minimum(wanted % period, (-1 - wanted) % period)
    return np.clip(wanted, 0, last) * pitch + phase
