"""Primitives that change a picture's size: reductions and resampling."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from archsim.errors import suggest
from archsim.integers import ceil_div
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.primitives import AxisMap
from archsim.ir.types import Grid
from archsim.lang.stream import Stream, same_size, whole
from archsim.lang.window import as_size

MAX_SIDE = 16_384


def reduce(
    stream: Stream,
    kind: Literal["sum", "min", "max", "argmin"],
    tile: tuple[int, int] | int | None = None,
    *,
    partial: bool = True,
) -> Stream:
    """One value for each tile, or for the frame. A tile cut by the edge counts what it has, if `partial`.

    `argmin` gives the first least pixel's place in its tile, in raster order.
    """
    if kind not in ("sum", "min", "max", "argmin"):
        raise mistake(f"there is no reduction '{kind}'", suggest(str(kind), ["sum", "min", "max", "argmin"]))
    rows, columns = (stream.height, stream.width) if tile is None else as_size(tile)
    if stream.pitch > 1 and columns > 1:
        raise mistake("a reduction would mix the Cb and Cr of 4:2:2 video", "take its luma, or convert it to ycbcr444")
    if kind == "argmin":
        bits = max(1, (rows * columns - 1).bit_length())
        place = (stream.y % rows) * columns + stream.x % columns
        least = reduce((stream << bits) + place, "min", (rows, columns), partial=partial)
        return least.wrap(bits).assume(0, rows * columns - 1)
    across, down = (
        ceil_div(size, side) if partial else size // side
        for size, side in ((stream.width, columns), (stream.height, rows))
    )
    if not across or not down:
        raise mistake(f"a picture of {stream.grid} has no whole {rows}x{columns} tile", "use partial=True")
    grid = Grid(across, down, stream.interlaced and tile is not None)
    op = p.Reduce(kind, min(rows, stream.height), min(columns, stream.width), grid)
    return Stream(stream.graph, stream.graph.add(op, [stream.placed()]))


def _resampled(stream: Stream, op: p.Resample) -> Stream:
    if max(op.size.width, op.size.height) > MAX_SIDE:
        raise mistake(f"a picture of {op.size} is too large", f"keep each side within {MAX_SIDE:,}")
    node = stream.node
    changes_nothing = op.across.is_one_to_one and op.down.is_one_to_one and op.size == stream.grid
    if node.grid and not changes_nothing:
        node = stream.graph.add(op, [node])
    return Stream(stream.graph, node, op.size, stream.pitch)


def crop(stream: Stream, left: int, top: int, width: int, height: int) -> Stream:
    left, top, width, height = (whole(value, "a crop's edge") for value in (left, top, width, height))
    if min(left, top) < 0 or min(width, height) < 1 or left + width > stream.width or top + height > stream.height:
        raise mistake(f"a crop of {width}x{height} at ({left}, {top}) is not within {stream.grid}", "make it smaller")
    grid = Grid(width, height, stream.interlaced)
    across, down = AxisMap(1, left, 1, stream.width - 1), AxisMap(1, top, 1, stream.height - 1)
    return _resampled(stream, p.Pick(across, down, grid))


def pad(stream: Stream, left: int, top: int, width: int, height: int) -> Stream:
    """A picture of `width` x `height` that has the stream at (`left`, `top`), and is 0 elsewhere."""
    left, top, width, height = (whole(value, "a padding's edge") for value in (left, top, width, height))
    if min(left, top) < 0 or left + stream.width > width or top + stream.height > height:
        raise mistake(
            f"a picture of {stream.grid} at ({left}, {top}) is not within {width}x{height}", "move or crop it"
        )
    if max(width, height) > MAX_SIDE:
        raise mistake(f"a picture of {width}x{height} is too large", f"keep each side within {MAX_SIDE:,}")
    grid = Grid(width, height, stream.interlaced)
    if grid == stream.grid:
        return stream
    return Stream(stream.graph, stream.graph.add(p.Pad(left, top, grid), [stream.placed()]), grid, stream.pitch)


def pick(stream: Stream, every: tuple[int, int] | int, first: tuple[int, int] = (0, 0)) -> Stream:
    """One pixel in `every` (rows, columns), from the one at `first` (row, column)."""
    (rows, columns), (top, left) = as_size(every), (whole(place, "the first pixel's place") for place in first)
    if not (0 <= top < stream.height and 0 <= left < stream.width):
        raise mistake(f"a picture of {stream.grid} has no pixel at row {top}, column {left}", "start within it")
    grid = Grid(ceil_div(stream.width - left, columns), ceil_div(stream.height - top, rows), stream.interlaced)
    across, down = AxisMap(columns, left, 1, stream.width - 1), AxisMap(rows, top, 1, stream.height - 1)
    return _resampled(stream, p.Pick(across, down, grid))


def hold(stream: Stream, tile: tuple[int, int] | int, like: Stream) -> Stream:
    """Spreads each value over its tile, in a picture the size of `like`. The last tiles reach to the edge."""
    rows, columns = as_size(tile)
    if stream.grid is None:
        return like.like(stream.node)
    for tiles, side, size in ((stream.width, columns, like.width), (stream.height, rows, like.height)):
        if tiles > 1 and not (tiles - 1) * side < size < (tiles + 1) * side:
            message = f"{stream.grid} tiles of {rows}x{columns} do not fit {like.grid}"
            raise mistake(message, "use the reduction's tile")
    across, down = AxisMap(1, 0, columns, stream.width - 1), AxisMap(1, 0, rows, stream.height - 1)
    return _resampled(stream, p.Hold(across, down, like.picture))


def resample(
    stream: Stream,
    width: int,
    height: int,
    *,
    ratio: tuple[Fraction, Fraction] | None = None,
    start: tuple[Fraction, Fraction] | None = None,
) -> Stream:
    """Nearest neighbour: output pixel j is input pixel floor(start + j * ratio), or the last one.

    `ratio` is input over output, (down, across); by default that of the sizes. `start` is by default half of it.
    """
    width, height = whole(width, "the width"), whole(height, "the height")
    if min(width, height) < 1:
        raise mistake(f"a picture cannot be {width}x{height}", "use sides of 1 or more")
    steps = ratio or (Fraction(stream.height, height), Fraction(stream.width, width))
    if not all(isinstance(each, numbers.Rational) for each in (*steps, *(start or ()))) or min(steps) <= 0:
        raise mistake("a ratio must be a positive Fraction, and a start a Fraction", "write as in Fraction(2, 3)")
    # An axis that shrinks drops pixels first; one that grows repeats them afterwards.
    fewer, more, kept = [], [], []
    firsts = start or [Fraction(step, 2) for step in steps]
    for size, wanted, step, first in zip((stream.height, stream.width), (height, width), steps, firsts, strict=True):
        if first < 0 or (first >= step and step < 1):
            raise mistake(f"a ratio of {step} cannot start at {first}", "start from 0 on, and below a ratio under 1")
        unit = math.lcm(2 * step.denominator, first.denominator)
        axis = AxisMap(int(step * unit), int(first * unit), unit, size - 1)
        reach = math.floor(first + (wanted - 1) * step) + 1
        if step >= 1 and reach > size:
            raise mistake(f"{wanted} pixels at a ratio of {step} need {reach}, and there are {size}", "ask for fewer")
        count = wanted if step >= 1 else min(reach, size)
        kept.append(count)
        fewer.append(axis if step >= 1 else AxisMap(1, 0, 1, size - 1))
        more.append(
            AxisMap(1, 0, 1, count - 1) if step >= 1 else AxisMap(axis.step, axis.offset, axis.divisor, count - 1)
        )
    interlaced = stream.interlaced
    smaller = _resampled(stream, p.Pick(fewer[1], fewer[0], Grid(kept[1], kept[0], interlaced)))
    return _resampled(smaller, p.Hold(more[1], more[0], Grid(width, height, interlaced)))


def interleave(streams: Sequence[Stream], axis: Literal["rows", "columns"] = "rows") -> Stream:
    """Takes rows, or columns, from each stream in turn. Rows of fields make a progressive frame."""
    if axis not in ("rows", "columns"):
        raise mistake(f"there is no axis '{axis}'", suggest(str(axis), ["rows", "columns"]))
    lead, nodes = same_size(streams)
    if len(nodes) == 1:
        return lead
    op = p.Interleave(axis)
    grid = op.grid(*[lead.picture] * len(nodes))
    if nodes[0].grid is None and all(node is nodes[0] for node in nodes):
        return Stream(lead.graph, nodes[0], grid, lead.pitch)
    return Stream(lead.graph, lead.graph.add(op, [lead.like(node).placed() for node in nodes]), grid, lead.pitch)
