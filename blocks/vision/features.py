"""Corners and edges."""

from __future__ import annotations

from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from archsim import Context, Stream, Video, block, maximum, probe, select, tap, where, window

from .._terms import OperandBits, bits_dropped, luma, refuse, separable, square
from ..filters import sobel

Strength = Annotated[int, range(1 << 35)]
_MARK = 255
_PRODUCT_SHIFT = 7  # leaves the sum of a 3x3 window 17 bits, so that each product of two sums is one DSP block
_RESPONSE_SHIFT = 22
_K_BITS = 10
_TAN_BITS, _TAN_22_5 = 15, 13573


class Corners(NamedTuple):
    out: Stream
    response: Stream


def _harris_response(samples: Stream, size: int, k: Fraction, operand_bits: int | None) -> Stream:
    gradients = sobel(samples, border="mirror")
    drop = bits_dropped(gradients[0], operand_bits)
    gx, gy = (each >> drop for each in gradients)
    xx, yy, xy = (
        separable((product << 2 * drop).round(_PRODUCT_SHIFT), [1] * size, [1] * size, "mirror")
        for product in (square(gx), square(gy), gx * gy)
    )
    shift = _RESPONSE_SHIFT - 2 * _PRODUCT_SHIFT
    trace_squared = square((xx + yy) >> 1) >> (shift - 2)
    return ((xx * yy - xy * xy) >> shift) - ((trace_squared * round(k * (1 << _K_BITS))) >> _K_BITS)


@block(precisions="operand_bits")
def harris(
    context: Context, in_: Video, size: Literal[3, 5, 7] = 3, k: Fraction = Fraction(1, 25),
    threshold: Fraction = Fraction(1, 10_000), operand_bits: OperandBits = None,
) -> Corners:  # fmt: skip
    """Finds Harris corners in luma, shifted to 8 bits, from 3x3 Sobel gradients summed over `size` x `size` pixels,
    with mirrored edges. `k` is rounded to 1024ths. The signed `response` is that of OpenCV's `cornerHarris`, times
    (1020 * `size`) ** 4 / 2 ** 22. With `operand_bits`, only that many top bits of the gradients are multiplied.

    `out` is 255 where the response is above `threshold` and the largest of its 3x3 window, and elsewhere 0. Of equal
    neighbours the first in raster order wins. `threshold` is given in OpenCV's units; its run-time register has those
    of `response`. The probe `corners` reports the share of marked pixels."""
    if not 0 <= k <= Fraction(1, 4):
        raise refuse(f"k is {float(k):g}", "use 0 to 0.25; 0.04 to 0.06 is usual")
    if not 0 <= threshold <= Fraction(1, 4):
        raise refuse(f"threshold is {float(threshold):g}", "use 0 to 0.25; a strong corner gives about 0.01")
    response = _harris_response(luma(in_) << 8 >> in_.format.bits, size, k, operand_bits)
    unit = Fraction((1020 * size) ** 4, 1 << _RESPONSE_SHIFT)
    least = context.register("threshold", int(threshold * unit), int(unit / 4).bit_length())
    strength = maximum(response, 0)
    above, below = (tap(strength, dy, 0, "constant") for dy in (-1, 1))
    earlier = maximum(*window(above, (1, 3), border="constant"), tap(strength, 0, -1, "constant"), least)
    later = maximum(*window(below, (1, 3), border="constant"), tap(strength, 0, 1, "constant"))
    corner = (strength > earlier) & (strength >= later)
    probe("corners", corner, unit="share")
    return Corners(where(corner, _MARK, 0), response)


def _on_ridge(gx: Stream, gy: Stream, strength: Stream) -> Stream:
    """1 where `strength` is a maximum along the gradient, whose direction is rounded to 45 degrees."""
    across, down = abs(gx), abs(gy)
    bound = across * _TAN_22_5
    # The tangent of 67.5 degrees is that of 22.5 plus 2, so one product serves both.
    level, upright = (down << _TAN_BITS) < bound, ((down - 2 * across) << _TAN_BITS) > bound
    direction: Stream = where(level, 0, where(upright, 1, 2 + ((gx < 0) ^ (gy < 0))))
    taps, offsets = window(strength, (3, 3), border="constant"), ((0, 1), (1, 0), (1, 1), (1, -1))
    earlier, later = (select(direction, [taps.at(side * dy, side * dx) for dy, dx in offsets]) for side in (-1, 1))
    # On a diagonal, a tie loses on both sides.
    return (strength > earlier) & (strength >= later + (direction >> 1))


@block
def canny(
    context: Context, in_: Video, low: Strength | None = None, high: Strength | None = None,
    steps: Annotated[int, range(33)] = 4,
) -> Stream:  # fmt: skip
    """Gives 255 on the Canny edges of luma, and elsewhere 0. It does not blur first. The strength of an edge is
    `abs(x) + abs(y)` of the 3x3 Sobel gradients. A ridge of that is strong above `high`, and weak above `low`. Both are
    run-time registers; their defaults are 50 and 150 at 8 bits, and scale with the depth.

    Hysteresis is bounded: strong edges grow along weak ones by `steps` pixels, each for a line of latency. The result
    is that of OpenCV's `Canny`, less the weak pixels that are further along than that. The probe `edges` reports the
    share of marked pixels."""
    gx, gy = sobel(luma(in_))
    strength = abs(gx) + abs(gy)
    low, high = (usual << in_.format.bits >> 8 if given is None else given for given, usual in ((low, 50), (high, 150)))
    if low > high:
        raise refuse(f"low is {low}, which is above high, {high}", "lower low, or raise high")
    ridge = _on_ridge(gx, gy, strength)
    weak, edge = (
        ridge & (strength > context.register(name, value, strength.bits))
        for name, value in (("low", low), ("high", high))
    )
    for _ in range(steps):
        edge = weak & window(window(edge, (3, 1)).max(), (1, 3)).max()
    probe("edges", edge, unit="share")
    return where(edge, _MARK, 0)  # type: ignore[no-any-return]
