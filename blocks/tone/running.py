"""Blocks in which a pixel's result runs on into the next: integral images and dithering."""

from __future__ import annotations

from typing import Annotated, Literal

from archsim import Feedback, Stream, Video, block, lookup, minimum, tap, total, where

from .._terms import check_one_depth, refuse

_FLOYD_STEINBERG = {(0, -1): 7, (-1, 1): 3, (-1, 0): 5, (-1, -1): 1}  # sixteenths of each earlier pixel's error
_DEEPEST = 32  # bits of a video's sample
_MOST_ORDERED_LEVELS = 4  # of doubling, which gives a 16x16 matrix


def running_sum(stream: Stream, *, down: bool = False, most: int | None = None) -> Stream:
    """Along each row, or each column, with the pixel's own value. `most` promises a bound that is known to hold."""
    terms = stream.height if down else stream.width
    bounds = min(stream.lo, stream.lo * terms), most or max(stream.hi, stream.hi * terms)
    loop = Feedback(stream, bounds)
    dy, dx = (-1, 0) if down else (0, -1)
    summed = (stream + tap(loop.stream, dy, dx, "constant")).assume(*bounds)
    loop.close(summed)
    return summed


@block
def integral(in_: Video | Stream) -> Video | Stream:
    """The integral image: the exact sum of all the pixels above and to the left, with the pixel's own. Video stays
    video, as deep as its sums need, up to 32 bits."""
    if not isinstance(in_, Video):
        stream = in_ if isinstance(in_, Stream) else in_.parts["y"]  # luma that has outgrown its format
        return running_sum(running_sum(stream), down=True)
    if in_.format.model == "bayer":
        raise refuse("the sums would mix the colours of Bayer video", "demosaic it first")
    sums = {name: running_sum(running_sum(part), down=True) for name, part in in_.parts.items()}
    if (bits := max(part.bits for part in sums.values())) > _DEEPEST:
        raise refuse(f"the sums need {bits} bits", "sum a smaller picture or fewer bits, or one component as a stream")
    return Video(in_.format.but(bits=max(bits, in_.format.bits)), **sums)


def _diffused(stream: Stream, dropped: int, bits: int) -> Stream:
    half, peak = 1 << (dropped - 1), (1 << (bits + dropped)) - 1
    error = Feedback(stream, (-half, 2 * half - 1))  # it exceeds a half only where the output saturates
    earlier = [tap(error.stream, dy, dx, "constant") for dy, dx in _FLOYD_STEINBERG]
    wanted = total([stream, *earlier], [16, *_FLOYD_STEINBERG.values()]).round(4).clamp(0, peak)
    # The error follows from the low bits alone, which keeps the rounding adder and a subtractor out of the loop.
    saturates = wanted >> dropped == (1 << bits) - 1
    error.close(where(saturates, wanted.wrap(dropped), wanted.wrap(dropped, signed=True)))
    result: Stream = minimum(wanted.round(dropped), (1 << bits) - 1)
    return result


def _ordered(stream: Stream, dropped: int, bits: int) -> Stream:
    matrix = [[0]]
    for _ in range(min((dropped + 1) // 2, _MOST_ORDERED_LEVELS)):  # Bayer's: each doubling spreads four copies
        matrix = [[4 * entry + add for add in adds for entry in row] for adds in ((0, 2), (3, 1)) for row in matrix]
    side = len(matrix)
    thresholds = [((2 * entry + 1) << dropped) // (2 * side * side) for row in matrix for entry in row]
    threshold = lookup(thresholds, stream.y % side * side + stream.x % side)
    result: Stream = minimum((stream + threshold) >> dropped, (1 << bits) - 1)
    return result


@block
def dither(
    in_: Video, bits: Annotated[int, range(1, 17)] = 6, method: Literal["ordered", "diffusion"] = "ordered"
) -> Video:
    """Reduces each sample to `bits` bits, and keeps the local mean. `ordered` adds a Bayer matrix of thresholds.
    `diffusion` is Floyd and Steinberg's, in raster order. Each pixel then waits for the error of the one before, so its
    Fmax falls with more pixels a clock."""
    format = in_.format
    if format.model == "bayer":
        raise refuse("dithering would mix the colours of Bayer video", "demosaic it first")
    check_one_depth(in_)
    if bits > format.bits:
        raise refuse(f"it gives {bits} bits, and gets only {format.bits}", "ask for fewer, or use a `convert` block")
    reduced, dropped = _diffused if method == "diffusion" else _ordered, format.bits - bits
    parts = {name: reduced(part, dropped, bits) if dropped else part for name, part in in_.parts.items()}
    return Video(format.but(bits=bits), **parts)
