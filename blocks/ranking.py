"""Order-statistic filters on 3x3 windows of the frames before, at and after a pixel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

from archsim import Stream, Window, argmin, block, maximum, median, minimum, rank, select, total

from ._terms import (
    Divider,
    OperandBits,
    ReciprocalBits,
    WeightBits,
    bits_dropped,
    map_once,
    refuse,
    scaled_variance,
    share,
    square,
    window_variance,
    within,
)

_LINES = ((0, 1), (1, 0), (1, 1), (1, -1))


def _check(*windows: Window) -> None:
    for taps in windows:
        if taps.size != (3, 3) or taps.anchor != (1, 1):
            raise refuse(f"it takes centred 3x3 windows, and gets a {taps.size}", "give its line buffers 'size: 3x3'")


def _ends(taps: Window, line: tuple[int, int]) -> list[Stream]:
    return [taps.at(-line[0], -line[1]), taps.at(*line)]


def _span(samples: Sequence[Stream]) -> int:
    return max(value.hi for value in samples) - min(value.lo for value in samples)


def _reach(variance: Stream, lacks: int, sigma: Stream) -> Stream:
    """round(4 * max(0, 1 - sigma**2 / v)) from 81 v >> `lacks`, by comparing with the variances at which it steps."""
    noise, variance = square(sigma), variance << lacks
    return total(
        [7 * variance >= 648 * noise, 5 * variance >= 648 * noise, variance >= 216 * noise, variance >= 648 * noise]
    )


def _bounds(samples: Sequence[Stream], reach: Stream) -> list[Stream]:
    return [select(reach, [rank(samples, 4 + side * step) for step in range(5)]) for side in (-1, 1)]


@block(noise_sigma="sigma", precisions="square_bits")
def adaptive_cwm(window: Window, sigma: Stream, square_bits: OperandBits = None) -> Stream:
    """The adaptive centre-weighted median. It clamps the pixel between two ranks of the window, which move apart as the
    local variance exceeds the noise variance. With `square_bits`, the variance is that of so many top bits."""
    _check(window)
    reach = _reach(*window_variance(window, square_bits), sigma)
    # The widest bounds are the extremes, which the pixel lies between anyway, so the network need not find them.
    low, high = (
        select(reach, [*(rank(window, 4 + side * step) for step in range(4)), window.centre]) for side in (-1, 1)
    )
    return window.centre.clamp(low, high)


@block(noise_sigma="sigma", precisions=("bits", "square_bits", "divisor_bits", "reciprocal_bits"))
def path_average(
    before: Window, after: Window, centre: Stream, spatial: Stream, sigma: Stream,
    bits: Annotated[int, range(4, 13)] = 9, divider: Divider = "rom", square_bits: OperandBits = None,
    divisor_bits: WeightBits | None = None, reciprocal_bits: ReciprocalBits = None,
) -> Stream:  # fmt: skip
    """Finds the straight path from `before` through `centre` to `after` that varies least, and averages `spatial` with
    the path's two ends. The ends count as far as noise of `sigma` explains the path's variance. A tie goes to the still
    path, and then to the first tap in `before`. The word lengths are those of `lmmse_blend`."""
    _check(before, after)
    paths = list(zip(before, reversed(after.taps), strict=True))
    paths.insert(0, paths.pop(len(paths) // 2))
    drop = bits_dropped(before, square_bits)
    coarse, middle = [(b >> drop, a >> drop) for b, a in paths], centre >> drop
    span = _span([*(end for path in coarse for end in path), middle])
    # 4.5 times the variance of three samples takes two multipliers.
    spreads = [(square(b - a) + (b - middle) * (a - middle)).assume(0, span * span) for b, a in coarse]
    best = argmin(spreads)
    ends = select(best, [b for b, _ in paths]) + select(best, [a for _, a in paths])
    noise = square(sigma) >> 2 * drop
    whole = maximum(2 * select(best, spreads), 9 * noise)
    third = share(3 * noise, whole, bits, divider, divisor_bits, reciprocal_bits)
    weight = within(third, 0, (1 << (bits - 1)) - 1, reciprocal_bits or divisor_bits)
    least = min(value.lo for value in (*before, *after, spatial))
    most = max(value.hi for value in (*before, *after, spatial))
    # Thirds make exact halves common. The nudge outweighs the weight's rounding, so that they still round up.
    nudge = (1 << bits) >> 7
    return (spatial + (weight * (ends - 2 * spatial) + nudge).round(bits)).assume(least, most)


@block
def weighted_median_7(before: Window, now: Window, after: Window) -> Stream:
    """The median of the pixel (counted three times), its four nearest neighbours and its two neighbours in time."""
    _check(before, now, after)
    others = [*_ends(now, _LINES[0]), *_ends(now, _LINES[1]), before.centre, after.centre]
    return now.centre.clamp(rank(others, 1), rank(others, 4))


@block
def unidirectional_multistage_median(before: Window, now: Window, after: Window) -> Stream:
    """Clamps the pixel between the smallest and largest of five medians of three samples. Four medians run along the
    lines through the pixel, and one runs through time."""
    _check(before, now, after)
    # Each median clamps the pixel between its line's ends, so only the extremes of all the ends matter.
    others = [*(end for line in _LINES for end in _ends(now, line)), before.centre, after.centre]
    return now.centre.clamp(minimum(*others), maximum(*others))


@block
def bidirectional_multistage_median(before: Window, now: Window, after: Window) -> Stream:
    """Clamps the pixel between the smallest and largest of four medians of five samples. Each median takes one line
    through the pixel, and the pixel's two neighbours in time."""
    _check(before, now, after)
    # Each median clamps the pixel between the middle two of its other four samples: these two, in either order.
    early, late = minimum(before.centre, after.centre), maximum(before.centre, after.centre)
    lines = [_ends(now, line) for line in _LINES]
    middles = [value for ends in lines for value in (maximum(minimum(*ends), early), minimum(maximum(*ends), late))]
    return now.centre.clamp(minimum(*middles), maximum(*middles))


@block(noise_sigma="sigma", precisions="square_bits")
def directional_cwm(
    before: Window, now: Window, after: Window, sigma: Stream, square_bits: OperandBits = None
) -> Stream:
    """The median of the pixel and the adaptive bounds from five planes of nine samples. One plane is the current 3x3
    window. Each of the others is one line through the pixel, taken in all three frames. With `square_bits`, the
    variances are those of so many top bits."""
    _check(before, now, after)
    frames, drop = (before, now, after), bits_dropped(now, square_bits)
    sums = map_once(lambda *taps: total(tap >> drop for tap in taps), *frames)
    squares = map_once(lambda *taps: total(square(tap >> drop) for tap in taps), *frames)
    bounds = _bounds(now.taps, _reach(*window_variance(now, square_bits), sigma))
    for line in _LINES:
        samples = [value for taps in frames for value in (taps.centre, *_ends(taps, line))]
        values, squared = (total([taps.centre, *_ends(taps, line)]) for taps in (sums, squares))
        variance = scaled_variance(9, values, squared, _span([value >> drop for value in samples]))
        bounds += _bounds(samples, _reach(variance, 2 * drop, sigma))
    return median([now.centre, *bounds])
