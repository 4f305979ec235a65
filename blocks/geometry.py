"""Blocks that change the picture's size."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Annotated, Literal

import archsim
from archsim import Stream, Video, block, lookup, resample, tap, where

from ._terms import refuse

Margin = Annotated[int, range(16_384)]
Side = Annotated[int, range(1, 16_385)]
_PHASE_BITS = 8
_MOST_PHASES = 256


@block
def crop(
    in_: Video, left: Margin = 0, top: Margin = 0, right: Margin = 0, bottom: Margin = 0,
    width: Side | None = None, height: Side | None = None,
) -> Video:  # fmt: skip
    """Cuts margins off the frame. `width` and `height` can be given in place of `right` and `bottom`. Cropping the left
    or right side needs one pixel a clock."""
    format, first = in_.format, in_.first
    if (width and right) or (height and bottom):
        raise refuse("it has both a size and the far margin", "keep width or right, and height or bottom")
    across, down = width or first.width - left - right, height or first.height - top - bottom
    if format.sampling == "422" and (left | (across if left + across < first.width else 0)) & 1:
        raise refuse("an odd margin would part a Cb from its Cr", "cut 4:2:2 video at even columns")
    if format.model == "bayer" and (left | top) & 1:
        raise refuse("an odd margin would shift the Bayer pattern", "make left and top even")
    return in_.map(lambda part: archsim.crop(part, left, top, across, down))


def _nearest(stream: Stream, factor: Fraction, down: bool) -> Stream:
    if down:
        return resample(stream, stream.width, int(stream.height * factor), ratio=(1 / factor, Fraction(1)))
    return resample(stream, int(stream.width * factor), stream.height, ratio=(Fraction(1), 1 / factor))


def _weights(factor: Fraction) -> tuple[list[int], int]:
    """How far each output pixel of a period lies from its nearest input pixel, in the fewest fraction bits."""
    offsets = [(phase + Fraction(1, 2)) / factor % 1 - Fraction(1, 2) for phase in range(factor.numerator)]
    weights = [round(offset * (1 << _PHASE_BITS)) for offset in offsets]
    spare = math.gcd(1 << _PHASE_BITS, *weights).bit_length() - 1
    return [weight >> spare for weight in weights], _PHASE_BITS - spare


def _linear(stream: Stream, factor: Fraction, down: bool) -> Stream:
    """Scales along one axis, and keeps the weights' fraction bits."""
    weights, bits = _weights(factor)
    before, nearest, after = (
        _nearest(tap(stream, side, 0) if down else tap(stream, 0, side), factor, down) for side in (-1, 0, 1)
    )
    phase = (nearest.y if down else nearest.x) % factor.numerator
    other: Stream = where(lookup([int(weight < 0) for weight in weights], phase), before, after)
    moved = (other - nearest) * lookup([abs(weight) for weight in weights], phase)
    return ((nearest << bits) + moved).assume(stream.lo << bits, stream.hi << bits)


@block
def scale(
    in_: Video,
    factor: Fraction,
    factor_down: Fraction | None = None,
    method: Literal["bilinear", "nearest"] = "bilinear",
) -> Video:
    """Scales by a fixed ratio, such as `2/3`, with pixel centres aligned. The output size is rounded down.
    `factor_down` gives a separate vertical ratio. Bilinear weights have 8 fraction bits, and the result is rounded
    once. Scaling the width needs one pixel a clock."""
    factors = {True: factor if factor_down is None else factor_down, False: factor}
    for ratio in factors.values():
        if not Fraction(1, 16) <= ratio <= 16 or ratio.numerator > _MOST_PHASES:
            raise refuse(f"the factor is {ratio}", f"use 1/16 to 16, with a numerator of at most {_MOST_PHASES}")
    if in_.format.model == "bayer":
        raise refuse("scaling would mix the colours of Bayer video", "demosaic it first")

    def scaled(part: Stream) -> Stream:
        for down, ratio in factors.items():
            part = (_linear if method == "bilinear" else _nearest)(part, ratio, down)
        return part.round(sum(_weights(ratio)[1] for ratio in factors.values())) if method == "bilinear" else part

    full = archsim.convert(in_, in_.format.but(sampling="444"))
    return archsim.convert(full.map(scaled), in_.format)
