"""Primitives that take no arguments: inputs, constants, registers and counters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from archsim.frozen import record
from archsim.integers import Range, range_of
from archsim.ir.primitives.base import Evaluation, Primitive, Samples
from archsim.ir.types import Grid


@record
class Input(Primitive):
    """One component of a source's video."""

    source: str
    component: str
    bits: int
    size: Grid

    arguments = 0
    follows_sequence = True

    def bounds(self, *args: Range) -> Range:
        return range_of(self.bits, signed=False)

    def grid(self, *args: Grid | None) -> Grid:
        return self.size

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Any:
        plane, shape = at.inputs[self.source, self.component], (self.size.height, self.size.width)
        if plane.shape != shape:
            raise ValueError(f"{self.source} takes pictures of {shape}, not {plane.shape}")
        return plane


class Generated(Primitive):
    """A value that needs no pixels, so that any island can make it for itself."""

    arguments = 0
    clocked = False


@record
class Const(Generated):
    value: int

    def bounds(self, *args: Range) -> Range:
        return self.value, self.value

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> int:
        return self.value


@record
class Register(Generated):
    """A value that is set at run time. The graph holds the value, so changing it changes no node."""

    name: str
    bits: int
    signed: bool

    def bounds(self, *args: Range) -> Range:
        return range_of(self.bits, self.signed)

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> int:
        return at.registers[self.name]


@record
class _Counter(Generated):
    size: Grid

    def grid(self, *args: Grid | None) -> Grid:
        return self.size


class Column(_Counter):
    """The pixel's x."""

    def bounds(self, *args: Range) -> Range:
        return 0, self.size.width - 1

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        return np.arange(self.size.width)


class Row(_Counter):
    """The pixel's y."""

    def bounds(self, *args: Range) -> Range:
        return 0, self.size.height - 1

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> Samples:
        return np.arange(self.size.height)[:, None]


class FieldParity(_Counter):
    """0 in a top field and 1 in a bottom one. It alternates from picture to picture in progressive video too."""

    follows_sequence = True

    def bounds(self, *args: Range) -> Range:
        return 0, 1

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> int:
        return (at.first_field + at.picture) % 2


@record
class Age(_Counter):
    """How many pictures came before this one, counted up to `limit`."""

    limit: int

    follows_sequence = True

    def bounds(self, *args: Range) -> Range:
        return 0, self.limit

    def meaning(self, args: Sequence[Samples], at: Evaluation) -> int:
        return min(at.picture, self.limit)
