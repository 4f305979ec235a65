"""Depth from two rectified views."""

from __future__ import annotations

from typing import Annotated

from archsim import Size, Stream, Video, argmin, bit_count, block, total, where, window

from .._terms import luma, refuse

Disparities = Annotated[int, range(2, 257)]
_MOST_CODE_BITS = 62
_LONGEST_SIDE = 15


def _check_window(name: str, size: Size) -> None:
    if max(size) > _LONGEST_SIDE or not size.rows & size.columns & 1:
        raise refuse(f"{name} is {size}", f"use odd sides of at most {_LONGEST_SIDE}")


@block
def census(in_: Video, size: Size = Size(5, 5)) -> Stream:
    """The census transform of luma: one bit for each other tap of the window, which is 1 if the tap is darker than the
    pixel. The first tap in raster order is bit 0, and edges are replicated. The code does not change with a camera's
    gain or offset. The largest window is 7x9."""
    _check_window("the census window", size)
    if not 0 < (bits := size.rows * size.columns - 1) <= _MOST_CODE_BITS:
        raise refuse(f"a {size} census has {bits} bits", f"use a window of 1 to {_MOST_CODE_BITS} bits, as 5x5 or 7x9")
    taps = window(luma(in_), size)
    others = [*taps.taps[: bits // 2], *taps.taps[bits // 2 + 1 :]]
    return total((other < taps.centre) << bit for bit, other in enumerate(others))


@block
def disparity_search(
    left: Stream, right: Stream, disparities: Disparities = 64, aggregation: Size = Size(1, 9)
) -> Stream:
    """Matches two `census` streams, and gives each left pixel's disparity, from 0 to `disparities` - 1. The cost of the
    disparity d at column x is the Hamming distance from the right pixel x - d, or the number of bits in a code if that
    is outside the picture. Costs are summed over the window `aggregation`, and the least sum wins; a tie goes to the
    smallest disparity. Where that window crosses the picture's edge, the output is 0.

    All disparities are tried at once. Each has its own bit counter, and a line memory for each row of the
    window beyond the first."""
    _check_window("aggregation", aggregation)
    if min(left.lo, right.lo) < 0:
        raise refuse("a census code cannot be negative", "connect `census` blocks to left and right")
    if left.bits != right.bits:
        raise refuse(f"the codes have {left.bits} and {right.bits} bits", "give both `census` blocks the same size")
    sums = []
    for disparity in range(disparities):
        # Taps that count only where they are `inside` need no edge logic, which leaves one plain shift register.
        back = window(right, (1, disparity + 1), anchor="last", border="constant")
        cost = where(back.inside, bit_count(left ^ back.taps[0]), left.bits)
        column = window(cost, (aggregation.rows, 1), border="constant").sum()
        sums.append(window(column, (1, aggregation.columns), border="constant").sum())
    return where(window(left, aggregation).inside, argmin(sums), 0)  # type: ignore[no-any-return]


@block
def census_stereo(
    left: Video, right: Video, disparities: Disparities = 64, size: Size = Size(5, 5), aggregation: Size = Size(1, 9)
) -> Stream:
    """The disparity of each pixel of `left`, whose column x matches column x - d of `right`. It is a `census` of each
    view over the window `size`, and then a `disparity_search`."""
    return disparity_search(census(left, size), census(right, size), disparities, aggregation)
