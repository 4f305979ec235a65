"""Bilinear interpolation between the points of a coarse mesh that lies over the picture."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from archsim import Stream, minimum

WEIGHT_BITS = 10


class MeshPlace(NamedTuple):
    """Along one axis, a pixel lies `weight` of the way from the point `before` to the next."""

    before: Stream
    weight: Stream


def mesh_place(position: Stream, first: Fraction, spacing: Fraction, points: int) -> MeshPlace:
    """For `points` points at `first`, `first + spacing` and so on. A pixel beyond them takes the nearest."""
    guard = position.bits + 1  # so that the step's rounding adds up to less than the weight's
    unit = (1 << (WEIGHT_BITS + guard)) / spacing
    place = (position * round(unit) - round(first * unit)).round(guard).clamp(0, (points - 1) << WEIGHT_BITS)
    before = minimum(place >> WEIGHT_BITS, max(0, points - 2))
    return MeshPlace(before, (place - (before << WEIGHT_BITS)).assume(0, 1 << WEIGHT_BITS))


def bilinear(corners: list[list[Stream]], down: Stream, across: Stream) -> Stream:
    """Of two rows of two values, with the weights of the second row and the second column. It is rounded once."""

    def towards(a: Stream, b: Stream, weight: Stream) -> Stream:
        return ((a << WEIGHT_BITS) + (b - a) * weight).assume(
            min(a.lo, b.lo) << WEIGHT_BITS, max(a.hi, b.hi) << WEIGHT_BITS
        )

    top, bottom = (towards(left, right, across) for left, right in corners)
    return towards(top, bottom, down).round(2 * WEIGHT_BITS)
