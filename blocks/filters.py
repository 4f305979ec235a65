"""Linear and rank filters. Each has its own line memories, and filters every component of a video."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from archsim import Size, Stream, Video, Window, block, divide, isqrt, lookup, maximum, minimum, rank, total, window

from ._terms import Edge, OperandBits, WeightBits, bits_dropped, check_one_depth, refuse, separable, square

_AMOUNT_BITS = 4
_RANGE_ENTRIES = 64  # so that each bit of a weight is one six-input LUT


class Gradients(NamedTuple):
    x: Stream
    y: Stream


def _binomial(taps: int) -> list[int]:
    return [math.comb(taps - 1, index) for index in range(taps)]


def _bell(taps: int, sigma: float, bits: int) -> list[int]:
    """A sampled Gaussian whose weights add up to 2**bits. Each rounding error is carried to the next tap inwards."""
    exact = [math.exp(-((index - taps // 2) ** 2) / (2 * sigma * sigma)) for index in range(taps)]
    side: list[int] = []
    for count in range(1, taps // 2 + 1):
        side.append(round(sum(exact[:count]) / sum(exact) * (1 << bits)) - sum(side))
    return [*side, (1 << bits) - 2 * sum(side), *reversed(side)]


def _check_odd(size: Size, longest: int = 129) -> None:
    if max(size) > longest:
        raise refuse(f"a {size} window is too large", f"keep each side within {longest}")
    if not size.rows & size.columns & 1:
        raise refuse(f"a {size} window has no centre", "use an odd number of rows and of columns")


@block
def convolve(
    in_: Video,
    kernel: Sequence[Sequence[int]],
    divisor: Annotated[int, range(1, 1 << 30)] | None = None,
    bias: int = 0,
    border: Edge = "replicate",
) -> Video:
    """Multiplies the taps by `kernel`, which is given as rows and is not flipped. The sum is divided by `divisor` and
    rounded, `bias` is added, and the result saturates. The default divisor is the kernel's sum, or 1 if that sum is not
    positive."""
    if not kernel or not kernel[0]:
        raise refuse("the kernel is empty", "write as in [[1, 2, 1], [2, 4, 2], [1, 2, 1]]")
    check_one_depth(in_)
    scale = divisor or max(1, sum(map(sum, kernel)))

    def filtered(part: Stream) -> Stream:
        weighted = window(part, (len(kernel), len(kernel[0])), border=border).dot(kernel) + bias * scale
        return divide(maximum(weighted, 0), scale).saturate(in_.format.bits)

    return in_.map(filtered)


@block
def box(in_: Stream, size: Size = Size(3, 3), border: Edge = "replicate") -> Stream:
    """The rounded mean of a window."""
    return divide(separable(in_, [1] * size.rows, [1] * size.columns, border), size.rows * size.columns)


@block(precisions="bits")
def gaussian(
    in_: Stream, size: Size = Size(3, 3), sigma: float | None = None, bits: WeightBits = 8, border: Edge = "replicate"
) -> Stream:
    """A Gaussian blur, with a single rounding. By default its weights are binomial, such as 1-2-1. With `sigma`, they
    are fixed-point with `bits` fraction bits."""
    _check_odd(size)
    if sigma is not None and sigma < 0.01:
        raise refuse(f"sigma is {sigma:g}", "use 0.01 or more, or leave it out for binomial weights")
    down, across = (_binomial(taps) if sigma is None else _bell(taps, sigma, bits) for taps in size)
    return divide(separable(in_, down, across, border), sum(down) * sum(across))


def _range_weights(sigma: float, peak: int, height: float) -> tuple[list[int], int]:
    """A table of a Gaussian, which ends where that rounds to 0; and the low bits that its index drops."""
    reach = min(peak, int(sigma * math.sqrt(2 * math.log(max(2 * height, 1)))))
    shift = 0
    while reach >> shift >= _RANGE_ENTRIES - 1:
        shift += 1
    middles = ((index << shift) + ((1 << shift) - 1) / 2 for index in range((reach >> shift) + 1))
    return [*(round(height * math.exp(-((size / sigma) ** 2) / 2)) for size in middles), 0], shift


@block(precisions="bits")
def bilateral(
    in_: Video, size: Literal[3, 5, 7, 9] = 5, sigma_space: float = 2.0, sigma_range: float | None = None,
    bits: Annotated[int, range(4, 13)] = 6, border: Edge = "mirror",
) -> Video:  # fmt: skip
    """An edge-preserving blur of each component, over a disc `size` pixels across, as in OpenCV's `bilateralFilter`.
    A tap's weight is a Gaussian of its distance, with `sigma_space` in pixels, times a Gaussian of its difference from
    the pixel, with `sigma_range` in sample values. That defaults to 1/16 of full scale. The weights have `bits` bits,
    and come from a ROM of at most 64 entries for each tap."""
    check_one_depth(in_)
    peak, radius, unity = in_.format.peak, size // 2, (1 << bits) - 1
    sigma = (peak + 1) / 16 if sigma_range is None else sigma_range
    if in_.format.model == "bayer":
        raise refuse("it would mix the colours of Bayer video", "demosaic it first")
    for name, value in (("sigma_space", sigma_space), ("sigma_range", sigma)):
        if not 0.01 <= value <= 1e10:
            raise refuse(f"{name} is {value:g}", "use 0.01 to 1e10")
    side = range(-radius, radius + 1)
    disc = [(dy, dx) for dy in side for dx in side if 0 < math.hypot(dy, dx) <= radius]

    def filtered(part: Stream) -> Stream:
        taps, weights, pulls, furthest = window(part, size, border=border), [], [], 0
        for dy, dx in disc:
            table, shift = _range_weights(sigma, peak, unity * math.exp(-(dy * dy + dx * dx) / (2 * sigma_space**2)))
            difference, reach = taps.at(dy, dx) - part, ((len(table) - 1) << shift) - 1
            weights.append(lookup(table, minimum(abs(difference) >> shift, len(table) - 1)))
            # A larger difference has no weight, so the multiplier needs only the low bits.
            pulls.append(weights[-1] * difference.wrap(reach.bit_length() + 1, signed=True))
            furthest = max(furthest, reach)
        # Averaging the differences, not the samples, leaves the divider few quotient bits to find.
        return (part + divide(total(pulls), total(weights) + unity).assume(-furthest, furthest)).assume(0, peak)

    return in_.map(filtered)


@block
def sobel(in_: Stream, size: Literal[3, 5, 7] = 3, border: Edge = "replicate") -> Gradients:
    """The signed gradients to the right and downwards, at full width."""
    smooth, inner = _binomial(size), _binomial(size - 1)
    slope = [before - after for before, after in zip([0, *inner], [*inner, 0], strict=True)]
    return Gradients(separable(in_, smooth, slope, border), separable(in_, slope, smooth, border))


@block(precisions="square_bits")
def magnitude(
    x: Stream, y: Stream, norm: Literal["l1", "l2"] = "l1", bits: Annotated[int, range(1, 33)] = 8,
    square_bits: OperandBits = None,
) -> Stream:  # fmt: skip
    """The magnitude of the vector (x, y), saturated to `bits` bits. `l1` is `abs(x) + abs(y)`, and `l2` is the
    Euclidean length, rounded down. With `square_bits`, that squares only so many top bits of each side."""
    if norm == "l1":
        return (abs(x) + abs(y)).saturate(bits)
    sides = abs(x), abs(y)
    drop = max(bits_dropped(side, square_bits) for side in sides)
    return (isqrt(square(sides[0] >> drop) + square(sides[1] >> drop)) << drop).saturate(bits)


@block
def sharpen(in_: Video, amount: Fraction = Fraction(1), coring: Annotated[int, range(1 << 16)] = 0) -> Video:
    """An unsharp mask on a 1-2-1 blur, with saturation. Chroma and alpha are unchanged. `amount` is rounded to
    sixteenths. `coring` is first subtracted from the detail's magnitude, so that noise is not sharpened."""
    if in_.format.model == "bayer":
        raise refuse("sharpening would mix the colours of Bayer video", "demosaic it first")
    check_one_depth(in_)

    def sharpened(part: Stream) -> Stream:
        detail = part - gaussian(part)
        detail -= detail.clamp(-coring, coring)
        return (part + (detail * round(amount * (1 << _AMOUNT_BITS))).round(_AMOUNT_BITS)).saturate(in_.format.bits)

    return in_.but(**{name: sharpened(part) for name, part in in_.parts.items() if name in ("y", "r", "g", "b")})


def _sorted_columns(stream: Stream, size: Size, border: Edge) -> list[Window]:
    """For each rank, that rank of every column of the window. A column is sorted once and then shifted along."""
    column = window(stream, (size.rows, 1), border=border)
    return [window(rank(column, position), (1, size.columns), border=border) for position in range(size.rows)]


@block
def median_filter(in_: Stream, size: Size = Size(3, 3), border: Edge = "replicate") -> Stream:
    """The median of a window of up to 15x15."""
    _check_odd(size, longest=15)
    # With columns and then rows sorted, a sample with over half of the others on one side of it is no candidate.
    half = size.rows * size.columns // 2
    candidates, below = [], 0
    for row, taps in enumerate(_sorted_columns(in_, size, border)):
        for column in range(size.columns):
            if (size.rows - row) * (size.columns - column) - 1 > half:
                below += 1
            elif (row + 1) * (column + 1) - 1 <= half:
                candidates.append(rank(taps, column))
    return rank(candidates, half - below)


@block
def morphology(
    in_: Stream,
    operation: Literal["erode", "dilate", "open", "close"],
    size: Size = Size(3, 3),
    shape: Literal["rectangle", "cross"] = "rectangle",
) -> Stream:
    """Grey-scale morphology. Taps outside the frame are ignored."""
    _check_odd(size)
    steps = {"erode": [minimum], "dilate": [maximum], "open": [minimum, maximum], "close": [maximum, minimum]}
    for extreme in steps[operation]:
        column = extreme(*window(in_, (size.rows, 1)))
        in_ = (
            extreme(*window(column, (1, size.columns)))
            if shape == "rectangle"
            else extreme(column, *window(in_, (1, size.columns)))
        )
    return in_
