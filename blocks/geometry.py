"""Blocks that change the picture's size."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Annotated, Literal

import archsim
from archsim import Stream, Video, block, lookup, resample, tap, where

from ._polyphase import KERNELS, Polyphase
from ._terms import refuse
from .colour import chroma_resample

Margin = Annotated[int, range(16_384)]
Side = Annotated[int, range(1, 16_385)]
_LONGEST_SIDE = 16_384
_MOST_FACTOR = Fraction(16)
_SHORT_PERIOD = 256
_DOWN, _ACROSS = True, False  # the two axes, as an argument `down` names them


@block
def crop(
    in_: Video, left: Margin = 0, top: Margin = 0, right: Margin = 0, bottom: Margin = 0,
    width: Side | None = None, height: Side | None = None,
) -> Video:  # fmt: skip
    """Cuts margins off the frame. `width` and `height` can be given in place of `right` and `bottom`."""
    format, first = in_.format, in_.first
    if (width and right) or (height and bottom):
        raise refuse("it has both a size and the far margin", "keep width or right, and height or bottom")
    across, down = width or first.width - left - right, height or first.height - top - bottom
    if format.sampling == "420":
        far_edges = (left + across) % first.width, (top + down) % first.height
        if any(edge & 1 for edge in (left, top, *far_edges)):
            raise refuse("an odd margin would split a chroma sample", "cut 4:2:0 video at even rows and columns")
        halved = left // 2, top // 2, (across + 1) // 2, (down + 1) // 2
        luma = archsim.crop(in_.y, left, top, across, down)
        return in_.but(y=luma, cb=archsim.crop(in_.cb, *halved), cr=archsim.crop(in_.cr, *halved))
    if format.sampling == "422" and (left | (across if left + across < first.width else 0)) & 1:
        raise refuse("an odd margin would part a Cb from its Cr", "cut 4:2:2 video at even columns")
    if format.model == "bayer" and (left | top) & 1:
        raise refuse("an odd margin would shift the Bayer pattern", "make left and top even")
    return in_.map(lambda part: archsim.crop(part, left, top, across, down))


def _nearest(stream: Stream, factor: Fraction, down: bool) -> Stream:
    if down:
        return resample(stream, stream.width, int(stream.height * factor), ratio=(1 / factor, Fraction(1)))
    return resample(stream, int(stream.width * factor), stream.height, ratio=(Fraction(1), 1 / factor))


def _weights(factor: Fraction, bits: int) -> tuple[list[int], int]:
    """How far each output pixel of a period lies from its nearest input pixel, in the fewest fraction bits."""
    offsets = [(phase + Fraction(1, 2)) / factor % 1 - Fraction(1, 2) for phase in range(factor.numerator)]
    weights = [round(offset * (1 << bits)) for offset in offsets]
    spare = math.gcd(1 << bits, *weights).bit_length() - 1
    return [weight >> spare for weight in weights], bits - spare


def _linear(stream: Stream, factor: Fraction, down: bool, weights: Sequence[int], bits: int) -> Stream:
    """Scales along one axis, and keeps the weights' fraction bits."""
    before, nearest, after = (
        _nearest(tap(stream, side, 0) if down else tap(stream, 0, side), factor, down) for side in (-1, 0, 1)
    )
    phase = nearest.y if down else nearest.x
    if len(weights) <= _SHORT_PERIOD:
        phase %= len(weights)
    else:  # a ROM for the whole line is then smaller than a divider
        weights = list(weights) * (phase.hi // len(weights) + 1)
    other: Stream = where(lookup([int(weight < 0) for weight in weights], phase), before, after)
    moved = (other - nearest) * lookup([abs(weight) for weight in weights], phase)
    return ((nearest << bits) + moved).assume(stream.lo << bits, stream.hi << bits)


def _bilinear(stream: Stream, factors: Mapping[bool, Fraction], bits: int) -> Stream:
    fraction_bits = 0
    for down, factor in factors.items():
        weights, used_bits = _weights(factor, bits)
        stream, fraction_bits = _linear(stream, factor, down, weights, used_bits), fraction_bits + used_bits
    return stream.round(fraction_bits)


def _repeated_or_dropped(stream: Stream, factors: Mapping[bool, Fraction], bits: int) -> Stream:
    for down, factor in factors.items():
        stream = _nearest(stream, factor, down)
    return stream


def _side(stream: Stream, down: bool) -> int:
    return stream.height if down else stream.width


def _factors(
    first: Stream, factor: Fraction | None, factor_down: Fraction | None, size: str | None, like: Video | None
) -> dict[bool, Fraction]:
    """Output over input, for each axis."""
    if [factor, size, like].count(None) != 2 or (factor is None and factor_down is not None):
        raise refuse(
            "it needs exactly one of `factor`, `size` and `like`", "write as in size: 1366x768, or factor: 2/3"
        )
    if factor is not None:
        factors = {_DOWN: factor if factor_down is None else factor_down, _ACROSS: factor}
        for ratio in factors.values():
            if not 1 / _MOST_FACTOR <= ratio <= _MOST_FACTOR or ratio.numerator > _LONGEST_SIDE:
                raise refuse(
                    f"the factor is {ratio}", "use 1/16 to 16, with a numerator of at most 16,384; or a `size`"
                )
        return factors
    if like is not None:
        width, rows = like.first.width, like.first.height
    else:
        sides = re.fullmatch(r"(\d{1,5}) *x *(\d{1,5})", size or "")
        width, height = map(int, sides.groups()) if sides else (0, 0)
        rows, odd = divmod(height, 2 if first.interlaced else 1)
        if odd or not (1 <= width <= _LONGEST_SIDE and 1 <= height <= _LONGEST_SIDE):
            fix = "write width x height, as in 1366x768, each from 1 to 16,384; fields need an even height"
            raise refuse(f"the size is '{size}'", fix)
    return {_DOWN: Fraction(rows, first.height), _ACROSS: Fraction(width, first.width)}


@block(precisions="bits")
def scale(
    in_: Video, factor: Fraction | None = None, factor_down: Fraction | None = None,
    method: Literal["bilinear", "nearest", "bicubic", "lanczos"] = "bilinear", size: str | None = None,
    like: Video | None = None, phases: Annotated[int, range(2, 1025)] = 64, bits: Annotated[int, range(4, 15)] = 8,
) -> Video:  # fmt: skip
    """Scales to `size`, which is width x height as in `1366x768`; to the size of the video `like`; or by a `factor`
    such as `2/3`, with the output size rounded down. `factor_down` gives a separate vertical ratio. Pixel centres are
    aligned, and the edge pixels repeat. Weights have `bits` fraction bits.

    `bilinear` has two taps at any ratio, and is rounded once. It and `nearest` repeat 4:2:2 chroma before scaling it.
    `bicubic` and `lanczos`, with 3 lobes, are polyphase filters with `phases` sets of weights, and interpolate chroma.
    They widen their kernels to shrink, by up to 16 times. They scale across and then down, unless only the height
    shrinks, and they round and saturate after each. With any method, a polyphase filter changes the height of fields,
    so that each keeps its place between the other's lines."""
    factors, kernel = _factors(in_.first, factor, factor_down, size, like), KERNELS[method]
    if in_.format.model == "bayer":
        raise refuse("scaling would mix the colours of Bayer video", "demosaic it first")
    sizes = {down: int(_side(in_.first, down) * ratio) for down, ratio in factors.items()}
    if min(sizes.values()) < 1:
        raise refuse(f"a picture cannot be {sizes[_ACROSS]}x{sizes[_DOWN]}", "use a larger factor")
    if kernel.widens and min(factors.values()) < 1 / _MOST_FACTOR:
        raise refuse(f"it would shrink by {float(1 / min(factors.values())):.3g} times", "use two scalers for over 16")
    is_422, fields = in_.format.sampling == "422", in_.first.interlaced

    def factor_of(name: str, down: bool) -> Fraction:
        is_halved = in_.format.sampling == "420" and name != "y"
        return Fraction((sizes[down] + 1) // 2, _side(in_[name], down)) if is_halved else factors[down]

    def filtered(video: Video, down: bool) -> Video:
        def one(name: str, part: Stream) -> Stream:
            ratio, weight_bits = factor_of(name, down), 0 if method == "nearest" else bits
            axis = Polyphase(kernel, 1 / ratio, int(_side(part, down) * ratio), phases, weight_bits, down, fields)
            return part if ratio == 1 else axis(part, video.format.peak_of(name))

        return video.but(**{name: one(name, part) for name, part in video.parts.items()})

    if not kernel.widens:
        video = chroma_resample(in_, "444", "nearest") if is_422 else in_
        video, axes = (filtered(video, _DOWN), [_ACROSS]) if fields else (video, [_DOWN, _ACROSS])
        plain = _bilinear if method == "bilinear" else _repeated_or_dropped
        parts = {n: plain(part, {down: factor_of(n, down) for down in axes}, bits) for n, part in video.parts.items()}
        return archsim.convert(video.but(**parts), in_.format)
    video = in_
    for down in (_DOWN, _ACROSS) if factors[_DOWN] < 1 < factors[_ACROSS] else (_ACROSS, _DOWN):
        if down or not is_422:
            video = filtered(video, down)
        elif factors[down] != 1:  # Cb and Cr share a line, so they are parted to be scaled along it
            wide = filtered(chroma_resample(video, "444"), down)
            video = chroma_resample(wide, "422", "linear" if factors[down] < 1 else "nearest")
    return video
