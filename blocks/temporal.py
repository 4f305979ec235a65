"""Recursive filtering that adapts to change, and motion compensation."""

from __future__ import annotations

from fractions import Fraction
from typing import Annotated, NamedTuple

from archsim import Size, Stream, Window, block, delay, hold, lookup, minimum, reduce, select, where

from ._terms import OperandBits, bits_dropped, coarse_sum, floor_mean, refuse, within

Lag = Annotated[int, range(1, 17)]
Level = Annotated[int, range(1 << 16)]
_WEIGHT_BITS = 8


class Match(NamedTuple):
    out: Stream
    error: Stream


def _weight(pole: Fraction, frames: int) -> int:
    if not 0 <= pole <= 1:
        raise refuse(f"a pole of {float(pole):g} is not stable", "use one from 0 to 1")
    return int(pole**frames * (1 << _WEIGHT_BITS) + Fraction(1, 2))


@block(precisions="sum_bits")
def tile_mean(in_: Stream, tile: Size = Size(16, 16), sum_bits: OperandBits = None) -> Stream:
    """The mean of each tile, rounded down. A partial tile at the frame's edge sums the pixels that it has, and is still
    divided by the area of a whole tile. With `sum_bits`, only that many top bits of each sample are summed."""
    return floor_mean(coarse_sum(in_, bits_dropped(in_, sum_bits), tile), tile.rows * tile.columns)


@block
def spread_tiles(in_: Stream, like: Stream, tile: Size = Size(16, 16)) -> Stream:
    """Repeats each tile's value over all the tile's pixels, in a frame of the same size as `like`."""
    return hold(in_, tile, like)


@block(precisions="sum_bits")
def previous_mean(
    in_: Stream, start: int = 0, skip: Annotated[int, range(16)] = 0, sum_bits: OperandBits = None
) -> Stream:
    """The mean of the previous frame, rounded down. For the first `skip` + 1 frames, the output is `start`.
    `sum_bits` is as in `tile_mean`."""
    summed = coarse_sum(in_, bits_dropped(in_, sum_bits))
    mean = within(floor_mean(summed, in_.width * in_.height), in_.lo, in_.hi, sum_bits)
    return where(mean.age(skip + 1) > skip, delay(mean, start=start), start)  # type: ignore[no-any-return]


@block
def strength_curve(
    level: Stream,
    still: Level = 2,
    moving: Level = 6,
    strong: Fraction = Fraction(1, 2),
    weak: Fraction = Fraction(1, 5),
    frames: Lag = 1,
) -> Stream:
    """The feedback weight of a recursive filter, out of 256. It is `strong` ** `frames` while `level` is at most
    `still`. It then changes linearly, and reaches `weak` ** `frames` where `level` is `moving`."""
    if moving <= still:
        raise refuse(f"moving is {moving}, which is not above still, {still}", "raise moving or lower still")
    high, low, span = _weight(strong, frames), _weight(weak, frames), moving - still
    table = [high - (high - low) * step // span for step in range(span + 1)]
    return lookup(table, level.clamp(still, moving) - still)


@block(precisions="sum_bits")
def block_match(current: Stream, search: Window, tile: Size = Size(16, 16), sum_bits: OperandBits = None) -> Match:
    """Full-search motion compensation. For each tile of `current`, it outputs the tap of `search` that has the smallest
    sum of absolute differences (SAD).

    A tie goes to the smallest `abs(dx) + abs(dy)`, then the smallest dy, then the smallest dx. `error` has one value
    for each tile: its SAD divided by the area of a whole tile, rounded down. With `sum_bits`, only that many top bits
    of the samples are subtracted and summed."""
    top, left = search.anchor
    offsets = [(row - top, column - left) for row in range(search.size.rows) for column in range(search.size.columns)]
    offsets.sort(key=lambda offset: (abs(offset[0]) + abs(offset[1]), offset))
    candidates = [search.at(dy, dx) for dy, dx in offsets]
    # With each candidate's number below its sum, one tree of comparators finds both and settles ties.
    index_bits = max(1, (len(candidates) - 1).bit_length())
    drop = bits_dropped(current, sum_bits)
    sums = (reduce(abs((current >> drop) - (candidate >> drop)), "sum", tile) for candidate in candidates)
    best = minimum(*((sad << index_bits) + index for index, sad in enumerate(sums)))
    chosen = hold(best.wrap(index_bits).assume(0, len(candidates) - 1), tile, current)
    return Match(select(chosen, candidates), floor_mean(best >> index_bits << drop, tile.rows * tile.columns))
