"""Recurrence within a picture: each pixel's value follows from those before it in raster order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Any, NoReturn

import numpy as np

from archsim.errors import Location
from archsim.frozen import record
from archsim.integers import Range
from archsim.ir.primitives.base import Evaluation, Primitive, Samples
from archsim.ir.primitives.pointwise import Assume
from archsim.ir.types import Grid


@record
class ScanTap(Primitive):
    """A loop's value at an earlier pixel, or `fill` outside the picture. It exists only as a step of a Scan.

    Until its loop is closed, it is a node whose argument is the LoopBack.
    """

    dy: int
    dx: int
    fill: int

    def bounds(self, *args: Range) -> Range:
        return min(args[0][0], self.fill), max(args[0][1], self.fill)

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> NoReturn:
        raise ValueError("a ScanTap has no value outside its Scan")


@record
class ScanStep:
    """One operation in the body of a loop: a pointwise one, a constant or a ScanTap.

    `args` counts through the Scan's arguments and then through its steps. Only a ScanTap reads a later step.
    """

    op: Primitive
    args: tuple[int, ...]
    lo: int
    hi: int
    block: str
    where: Location | None = field(compare=False, repr=False)


@record
class Scan(Primitive):
    """The step `output` of a loop. Scans that differ only in that are one piece of hardware, with several results."""

    serial: int  # of the loop
    steps: tuple[ScanStep, ...] = field(repr=False)
    output: int
    size: Grid
    arguments = None

    def bounds(self, *args: Range) -> Range:
        return self.steps[self.output].lo, self.steps[self.output].hi

    def grid(self, *args: Grid | None) -> Grid:
        return self.size

    @property
    def taps(self) -> list[ScanTap]:
        return [step.op for step in self.steps if isinstance(step.op, ScanTap)]

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        """Goes through slanted wavefronts, as no pixel needs another of its own front."""
        height, width = shape = self.size.height, self.size.width
        pictures = [*(np.broadcast_to(arg, shape) for arg in args), *(np.zeros(shape, np.int64) for _ in self.steps)]
        slant, rows = 1 + max(0, *(tap.dx for tap in self.taps)), np.arange(height)
        for front in range(width + slant * (height - 1)):
            ys = rows[(slant * rows <= front) & (front - slant * rows < width)]
            xs = front - slant * ys
            for step, picture in zip(self.steps, pictures[len(args) :], strict=True):
                picture[ys, xs] = _step_values(step, [pictures[arg] for arg in step.args], ys, xs, at)
        return pictures[len(args) + self.output]


def _step_values(step: ScanStep, args: Sequence[Samples], ys: Samples, xs: Samples, at: Evaluation) -> Any:
    if isinstance(op := step.op, ScanTap):
        ys, xs = ys + op.dy, xs + op.dx
        inside = (ys >= 0) & (xs >= 0) & (xs < args[0].shape[1])
        return np.where(inside, args[0][ys * inside, xs * inside], op.fill)
    if isinstance(op, Assume):
        values = args[0][ys, xs]
        if len(outside := np.flatnonzero((values < op.least) | (values > op.most))):
            first = outside[0]
            raise op.broken(step.block, step.where, at.picture, f"is {values[first]} at x {xs[first]}, y {ys[first]}")
        return values
    return op.meaning([arg[ys, xs] for arg in args], at)
