"""Adaptive means, noise estimation, motion detection and LMMSE weights."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, NamedTuple

import archsim
from archsim import Size, Stream, Window, block, divide, isqrt, maximum, minimum, probe, reduce, total, where

from ._terms import Divider, WeightBits, between, refuse, scaled_variance, share, square, window_sum

_FACTOR_BITS = 4
_COUNTS = ("one_frame", "two_frames", "three_frames")


class Kept(NamedTuple):
    sum: Stream
    count: Stream  # type: ignore[assignment]


class Blended(NamedTuple):
    out: Stream
    weight: Stream


@block(noise_threshold="threshold")
def similar_taps(
    window: Window,
    threshold: Stream,
    centre: Stream | None = None,
    enable: Stream | None = None,
    strict: bool = False,
    with_centre: bool = False,
) -> Kept:
    """The sum and count of the taps that lie within `threshold` of `centre`. If `centre` is not connected, it is the
    window's own pixel.

    `strict` leaves out the taps that are exactly at the threshold. `with_centre` counts a connected `centre` as one
    more tap. Where `enable` is 0, none of the window's taps is kept."""
    pixel = window.centre if centre is None else centre
    least, most = (pick(end for value in (*window, pixel) for end in (value.lo, value.hi)) for pick in (min, max))
    reach = (threshold - int(strict)).clamp(0, most - least)
    # Two shared bounds leave each tap two comparators, in place of a subtractor, a rectifier and a comparator.
    low, high = maximum(pixel - reach, least), minimum(pixel + reach, most)
    flags = [value.constant(1) if value.same_as(pixel) else (low <= value) & (value <= high) for value in window]
    allowed = (threshold >= int(strict)) & (1 if enable is None else enable != 0)
    kept_sum = where(allowed, total(where(flag, value, 0) for flag, value in zip(flags, window, strict=True)), 0)
    count = where(allowed, total(flags), 0)
    return Kept(kept_sum + pixel, count + 1) if with_centre else Kept(kept_sum, count)


@block(noise_threshold="threshold")
def adaptive_mean(window: Window, threshold: Stream, divider: Divider = "pipelined") -> Stream:
    """The rounded mean of the taps that lie within `threshold` of the centre."""
    kept = similar_taps(window, maximum(threshold, 0))
    least, most = min(value.lo for value in window), max(value.hi for value in window)
    return divide(kept.sum, kept.count, structure=divider).assume(least, most)


@block
def pass_border(in_: Stream, window: Window) -> Stream:
    """Gives `in` where the whole window lies inside the frame, and elsewhere the window's own unfiltered pixel."""
    return where(window.inside, in_, window.centre)  # type: ignore[no-any-return]


@block
def noise_estimator(in_: Stream, tile: Size = Size(8, 8), sigmas: Fraction = Fraction(3)) -> Stream:
    """Estimates each frame's noise as `sigmas` standard deviations of its flattest complete tile. A frame with no
    complete tile gives 0. `sigmas` is rounded to sixteenths. The probe `estimated_sigma` reports one standard
    deviation."""
    if not 0 <= sigmas <= 64:
        raise refuse(f"sigmas is {float(sigmas):g}", "use 0 to 64")
    if in_.height < tile.rows or in_.width < tile.columns:
        return in_.constant(0)
    area = tile.rows * tile.columns
    values, squares = (reduce(term, "sum", tile, partial=False) for term in (in_, square(in_)))
    deviation = isqrt(reduce(scaled_variance(area, values, squares, in_.hi - in_.lo), "min"))
    probe("estimated_sigma", deviation, scale=1 / area, unit="sigma")
    factor = Fraction(round(sigmas * (1 << _FACTOR_BITS)), area << _FACTOR_BITS)
    return (deviation * factor.numerator // factor.denominator).saturate(max(8, in_.bits))


@block
def motion_detector(
    a: Window, b: Window, threshold: Stream, enable: Stream | None = None, frames: Annotated[int, range(17)] = 1
) -> Stream:
    """Gives 1 where the picture is still, which means that the sum of absolute differences between the two windows is
    below `threshold`. `b` is `frames` frames older than `a`, so the output is 0 for the first `frames` frames. It is
    also 0 where `enable` is 0."""
    still = window_sum(lambda now, then: abs(now - then), a, b) < threshold
    return still & (a.centre.age(frames) >= frames) & (1 if enable is None else enable != 0)


@block
def frames_used(window: Window, still: Sequence[Stream] = ()) -> None:
    """Reports, as probes, the shares of pixels that used one, two and three frames. `still` lists the motion detector's
    flag for each earlier frame."""
    earlier = where(window.inside, total([window.centre.constant(0), *still]), 0)
    for count in range(max(len(_COUNTS), len(still) + 1)):
        probe(_COUNTS[count] if count < len(_COUNTS) else f"{count + 1}_frames", earlier == count, unit="share")


@block(noise_sigma="sigma")
def lmmse_blend(window: Window, mean: Stream, sigma: Stream, bits: WeightBits = 8, divider: Divider = "rom") -> Blended:
    """Blends the window's pixel with `mean`. The output `weight` is the pixel's share of the blend, out of 2 ** `bits`.
    It is the share of the window's variance that noise of `sigma` does not explain."""
    count, span = len(window), max(value.hi for value in window) - min(value.lo for value in window)
    variance = scaled_variance(count, window_sum(lambda value: value, window), window_sum(square, window), span)
    weight = (1 << bits) - share(count * count * square(sigma), variance, bits, divider)
    return Blended(between(window.centre, mean, weight, bits), weight)


@block(noise_sigma="sigma")
def motion_weight(
    current: Stream,
    previous: Window,
    sigma: Stream,
    at_least: Stream | None = None,
    bits: WeightBits = 8,
    divider: Divider = "rom",
) -> Stream:
    """The LMMSE weight of the current frame, `(d - n) / (d + n)`, out of 2 ** `bits`. `d` is the mean squared
    difference from the previous frame over its window, and `n` is `sigma` squared. The first frame gets the full
    weight."""
    present = archsim.window(current, previous.size, anchor=previous.anchor)
    noise = len(previous) * square(sigma)
    change = window_sum(lambda now, then: square(now - then), present, previous)
    weight = (1 << bits) - share(2 * noise, change + noise, bits, divider)
    if at_least is not None:
        weight = maximum(weight, at_least)
    return where(current.age(1), weight, 1 << bits)  # type: ignore[no-any-return]
