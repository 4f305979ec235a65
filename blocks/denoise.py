"""Adaptive means, noise estimation, motion detection and LMMSE weights."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, NamedTuple

import archsim
from archsim import Size, Stream, Window, block, isqrt, maximum, minimum, probe, reduce, total, where

from ._terms import (
    Divider,
    OperandBits,
    ReciprocalBits,
    WeightBits,
    between,
    bits_dropped,
    noise_power,
    quotient,
    refuse,
    scaled_variance,
    share,
    square,
    window_sum,
    window_variance,
    within,
)

_FACTOR_BITS = 4
_COUNTS = ("one_frame", "two_frames", "three_frames")


class Kept(NamedTuple):
    sum: Stream
    count: Stream  # type: ignore[assignment]


class Blended(NamedTuple):
    out: Stream
    weight: Stream


@block(noise_threshold="threshold", precisions="compare_bits")
def similar_taps(
    window: Window,
    threshold: Stream,
    centre: Stream | None = None,
    enable: Stream | None = None,
    strict: bool = False,
    with_centre: bool = False,
    compare_bits: OperandBits = None,
) -> Kept:
    """The sum and count of the taps that lie within `threshold` of `centre`. If `centre` is not connected, it is the
    window's own pixel.

    `strict` leaves out the taps that are exactly at the threshold. `with_centre` counts a connected `centre` as one
    more tap. Where `enable` is 0, none of the window's taps is kept. With `compare_bits`, only that many top bits of
    the samples are compared."""
    pixel = window.centre if centre is None else centre
    least, most = (pick(end for value in (*window, pixel) for end in (value.lo, value.hi)) for pick in (min, max))
    reach = (threshold - int(strict)).clamp(0, most - least)
    # Two shared bounds leave each tap two comparators, in place of a subtractor, a rectifier and a comparator.
    drop = bits_dropped(window, compare_bits)
    middle, reach = pixel >> drop, reach.round(drop)
    low, high = maximum(middle - reach, least >> drop), minimum(middle + reach, most >> drop)
    flags = [
        value.constant(1) if value.same_as(pixel) else (low <= value >> drop) & (value >> drop <= high)
        for value in window
    ]
    allowed = (threshold >= int(strict)) & (1 if enable is None else enable != 0)
    kept_sum = where(allowed, total(where(flag, value, 0) for flag, value in zip(flags, window, strict=True)), 0)
    count = where(allowed, total(flags), 0)
    return Kept(kept_sum + pixel, count + 1) if with_centre else Kept(kept_sum, count)


@block(noise_threshold="threshold", precisions=("reciprocal_bits", "compare_bits"))
def adaptive_mean(
    window: Window, threshold: Stream, divider: Divider = "pipelined", reciprocal_bits: ReciprocalBits = None,
    compare_bits: OperandBits = None,
) -> Stream:  # fmt: skip
    """The rounded mean of the taps that lie within `threshold` of the centre. With `reciprocal_bits`, it multiplies by
    a reciprocal of that many bits, and is approximate. `compare_bits` is as in `similar_taps`."""
    kept = similar_taps(window, maximum(threshold, 0), compare_bits=compare_bits)
    least, most = min(value.lo for value in window), max(value.hi for value in window)
    return within(quotient(kept.sum, kept.count, divider, reciprocal_bits), least, most, reciprocal_bits)


@block
def pass_border(in_: Stream, window: Window) -> Stream:
    """Gives `in` where the whole window lies inside the frame, and elsewhere the window's own unfiltered pixel."""
    return where(window.inside, in_, window.centre)  # type: ignore[no-any-return]


@block(precisions="square_bits")
def noise_estimator(
    in_: Stream, tile: Size = Size(8, 8), sigmas: Fraction = Fraction(3), square_bits: OperandBits = None
) -> Stream:
    """Estimates each frame's noise as `sigmas` standard deviations of its flattest complete tile. A frame with no
    complete tile gives 0. `sigmas` is rounded to sixteenths. The probe `estimated_sigma` reports one standard
    deviation. With `square_bits`, it looks at only that many top bits of each sample."""
    if not 0 <= sigmas <= 64:
        raise refuse(f"sigmas is {float(sigmas):g}", "use 0 to 64")
    if in_.height < tile.rows or in_.width < tile.columns:
        return in_.constant(0)
    area, drop = tile.rows * tile.columns, bits_dropped(in_, square_bits)
    coarse = in_ >> drop
    values, squares = (reduce(term, "sum", tile, partial=False) for term in (coarse, square(coarse)))
    deviation = isqrt(reduce(scaled_variance(area, values, squares, coarse.hi - coarse.lo), "min")) << drop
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


@block(noise_sigma="sigma", precisions=("bits", "square_bits", "divisor_bits", "reciprocal_bits", "sigma_bits"))
def lmmse_blend(
    window: Window, mean: Stream, sigma: Stream, bits: WeightBits = 8, divider: Divider = "rom",
    square_bits: OperandBits = None, divisor_bits: WeightBits | None = None, reciprocal_bits: ReciprocalBits = None,
    sigma_bits: OperandBits = None,
) -> Blended:  # fmt: skip
    """Blends the window's pixel with `mean`. The output `weight` is the pixel's share of the blend, out of 2 ** `bits`.
    It is the share of the window's variance that noise of `sigma` does not explain.

    The variance is that of the samples' top `square_bits`, and its top `divisor_bits` divide; by default all, and
    `bits`. With `reciprocal_bits`, the division is a product with a reciprocal of that many bits. `sigma` is
    saturated to `sigma_bits` before it is squared, which limits the noise that the block can be set for."""
    variance, lacks = window_variance(window, square_bits)
    noise = (len(window) * len(window) * noise_power(sigma, sigma_bits)) >> lacks
    weight = (1 << bits) - share(noise, variance, bits, divider, divisor_bits, reciprocal_bits)
    return Blended(between(window.centre, mean, weight, bits), weight)


@block(noise_sigma="sigma", precisions=("bits", "square_bits", "divisor_bits", "reciprocal_bits", "sigma_bits"))
def motion_weight(
    current: Stream,
    previous: Window,
    sigma: Stream,
    at_least: Stream | None = None,
    bits: WeightBits = 8,
    divider: Divider = "rom",
    square_bits: OperandBits = None,
    divisor_bits: WeightBits | None = None,
    reciprocal_bits: ReciprocalBits = None,
    sigma_bits: OperandBits = None,
) -> Stream:
    """The LMMSE weight of the current frame, `(d - n) / (d + n)`, out of 2 ** `bits`. `d` is the mean squared
    difference from the previous frame over its window, and `n` is `sigma` squared. The first frame gets the full
    weight. The word lengths are those of `lmmse_blend`; the samples' top `square_bits` are subtracted and squared."""
    present = archsim.window(current, previous.size, anchor=previous.anchor)
    drop = bits_dropped(present, square_bits)
    noise = (len(previous) * noise_power(sigma, sigma_bits)) >> 2 * drop
    change = window_sum(lambda now, then: square((now >> drop) - (then >> drop)), present, previous)
    weight = (1 << bits) - share(2 * noise, change + noise, bits, divider, divisor_bits, reciprocal_bits)
    if at_least is not None:
        weight = maximum(weight, at_least)
    return where(current.age(1), weight, 1 << bits)  # type: ignore[no-any-return]
