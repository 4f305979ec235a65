"""Primitives that change a picture's size: reductions and resampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from archsim.errors import suggest
from archsim.integers import ceil_div
from archsim.ir.graph import Grid, mistake
from archsim.ir.ops import Axis
from archsim.lang.stream import Stream, align, whole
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
    grid = Grid(across, down, stream.picture.interlaced and tile is not None)
    rows, columns = min(rows, stream.height), min(columns, stream.width)
    lo, hi = stream.lo, stream.hi
    if kind == "sum":
        lo, hi = min(lo, lo * rows * columns), max(hi, hi * rows * columns)
    attrs = {"kind": kind, "rows": rows, "columns": columns}
    return Stream(stream.graph, stream.graph.add("reduce", [stream.placed()], lo, hi, grid, **attrs))


def _mapped(op: str, stream: Stream, grid: Grid, across: Axis, down: Axis) -> Stream:
    if max(grid.width, grid.height) > MAX_SIDE:
        raise mistake(f"a picture of {grid} is too large", f"keep each side within {MAX_SIDE:,}")
    node = stream.node
    same = all(axis.step == axis.divisor and axis.offset < axis.divisor for axis in (across, down))
    if node.grid and not (same and grid == stream.grid):
        node = stream.graph.add(op, [node], node.lo, node.hi, grid, across=across, down=down)
    return Stream(stream.graph, node, grid, stream.pitch)


def crop(stream: Stream, left: int, top: int, width: int, height: int) -> Stream:
    left, top, width, height = (whole(value, "a crop's edge") for value in (left, top, width, height))
    if min(left, top) < 0 or min(width, height) < 1 or left + width > stream.width or top + height > stream.height:
        raise mistake(f"a crop of {width}x{height} at ({left}, {top}) is not within {stream.grid}", "make it smaller")
    grid = Grid(width, height, stream.picture.interlaced)
    return _mapped("pick", stream, grid, Axis(1, left, 1, stream.width - 1), Axis(1, top, 1, stream.height - 1))


def pick(stream: Stream, every: tuple[int, int] | int, first: tuple[int, int] = (0, 0)) -> Stream:
    """One pixel in `every` (rows, columns), from the one at `first` (row, column)."""
    (rows, columns), (top, left) = as_size(every), first
    if not (0 <= top < stream.height and 0 <= left < stream.width):
        raise mistake(f"a picture of {stream.grid} has no pixel at row {top}, column {left}", "start within it")
    grid = Grid(-((left - stream.width) // columns), -((top - stream.height) // rows), stream.picture.interlaced)
    across, down = Axis(columns, left, 1, stream.width - 1), Axis(rows, top, 1, stream.height - 1)
    return _mapped("pick", stream, grid, across, down)


def hold(stream: Stream, tile: tuple[int, int] | int, like: Stream) -> Stream:
    """Spreads each value over its tile, in a picture the size of `like`. The last tiles reach to the edge."""
    rows, columns = as_size(tile)
    if stream.grid is None:
        return like.like(stream.node)
    for tiles, side, size in ((stream.width, columns, like.width), (stream.height, rows, like.height)):
        if tiles > 1 and not (tiles - 1) * side < size < (tiles + 1) * side:
            message = f"{stream.grid} tiles of {rows}x{columns} do not fit {like.grid}"
            raise mistake(message, "use the reduction's tile")
    across, down = Axis(1, 0, columns, stream.width - 1), Axis(1, 0, rows, stream.height - 1)
    return _mapped("hold", stream, like.picture, across, down)


def resample(stream: Stream, width: int, height: int, *, ratio: tuple[Fraction, Fraction] | None = None) -> Stream:
    """Nearest neighbour: output pixel j is input pixel floor((j + 1/2) * ratio).

    `ratio` is input over output, (down, across); by default that of the sizes.
    """
    if min(whole(width, "the width"), whole(height, "the height")) < 1:
        raise mistake(f"a picture cannot be {width}x{height}", "use sides of 1 or more")
    steps = ratio or (Fraction(stream.height, height), Fraction(stream.width, width))
    fewer, more, kept = [], [], []
    for size, wanted, step in zip((stream.height, stream.width), (height, width), steps, strict=True):
        axis = Axis(2 * step.numerator, step.numerator, 2 * step.denominator, size - 1)
        reach = math.floor((wanted - Fraction(1, 2)) * step) + 1
        if step >= 1 and reach > size:
            raise mistake(f"{wanted} pixels at a ratio of {step} need {reach}, and there are {size}", "ask for fewer")
        count = wanted if step >= 1 else min(reach, size)
        kept.append(count)
        fewer.append(axis if step >= 1 else Axis(1, 0, 1, size - 1))
        more.append(Axis(1, 0, 1, count - 1) if step >= 1 else Axis(axis.step, axis.offset, axis.divisor, count - 1))
    interlaced = stream.picture.interlaced
    smaller = _mapped("pick", stream, Grid(kept[1], kept[0], interlaced), fewer[1], fewer[0])
    return _mapped("hold", smaller, Grid(width, height, interlaced), more[1], more[0])


def interleave(streams: Sequence[Stream], axis: Literal["rows", "columns"] = "rows") -> Stream:
    """Takes rows, or columns, from each stream in turn. Rows of fields make a progressive frame."""
    if axis not in ("rows", "columns"):
        raise mistake(f"there is no axis '{axis}'", suggest(str(axis), ["rows", "columns"]))
    lead, nodes = align(streams)
    if len(nodes) == 1:
        return lead
    if axis == "rows":
        grid = Grid(lead.width, lead.height * len(nodes))
    else:
        grid = Grid(lead.width * len(nodes), lead.height, lead.picture.interlaced)
    if nodes[0].grid is None and all(node is nodes[0] for node in nodes):
        return Stream(lead.graph, nodes[0], grid, lead.pitch)
    lo, hi = min(node.lo for node in nodes), max(node.hi for node in nodes)
    node = lead.graph.add("interleave", [lead.like(node).placed() for node in nodes], lo, hi, grid, axis=axis)
    return Stream(lead.graph, node, grid, lead.pitch)
