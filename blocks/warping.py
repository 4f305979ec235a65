"""Blocks that move pixels: rotation, warps and remapping."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Annotated, Literal

from archsim import Size, Stream, Video, Window, block, gather, lookup, pick, resample, where

from ._terms import refuse

FractionBits = Annotated[int, range(9)]
Reach = Annotated[int, range(1025)]
Point = tuple[float, float]
Mesh = Sequence[Sequence[Point]]
Source = Callable[[Stream, Stream], Sequence[Stream]]  # from an output pixel's x and y to those in the input
_CELL_BITS = 10  # of a pixel's place within its cell of a mesh
_GUARD_BITS = 2  # that a mesh's coordinates keep below their fraction bits
_MOST_MESH_POINTS = 129  # along each side
_FURTHEST = 1 << 16  # pixels from the origin that a coordinate may be


def _check_movable(video: Video) -> None:
    if video.format.model == "bayer":
        raise refuse("moving its pixels would mix the colours of Bayer video", "demosaic it first")


def _check_frames(video: Video) -> None:
    _check_movable(video)
    if video.first.interlaced:
        raise refuse("it moves pixels from line to line, and gets fields", "deinterlace them first")


def _outside(video: Video, name: str) -> int:
    """0, which for chroma means no colour."""
    return 1 << (video.format.bits - 1) if video.format.model == "ycbcr" and name != "y" else 0


def _blank(like: Stream, width: int, height: int) -> Stream:
    """A picture of that size, whose `x` and `y` are those of the output."""
    return resample(like.constant(0), width, height)


def _chroma_of(pair: Sequence[Stream], x: Stream) -> Stream:
    """In 4:2:2, one of the two samples from `x` on is Cb and the other Cr. This is the kind that the output needs."""
    chosen: Stream = where((x ^ x.x) & 1, pair[1], pair[0])
    return chosen


@block
def rotate(
    in_: Video, degrees: Literal[0, 90, 180, 270] = 0, flip: Literal["none", "horizontal", "vertical"] = "none"
) -> Video:
    """Turns the picture clockwise, and then flips it. A picture that is only mirrored left to right needs two lines on
    chip. Any other goes through the block's `memory` and a tile cache, and so comes a frame later. A quarter turn gives
    each pixel of 4:2:2 video the chroma of its own pair."""
    _check_movable(in_)
    turns = degrees // 90
    mirrors = (turns in (1, 2)) != (flip == "horizontal")
    upends = (turns in (2, 3)) != (flip == "vertical")
    if turns % 2 or upends:
        _check_frames(in_)
    elif not mirrors:
        return in_
    if in_.format.sampling == "422" and in_.first.width % 2:
        raise refuse("the last pixel of each line has no Cr", "crop the 4:2:2 video to an even width")
    reach = None if turns % 2 or upends else 0

    def turned(part: Stream, name: str) -> Stream:
        out = _blank(part, part.height, part.width) if turns % 2 else part
        across = out.width - 1 - out.x if mirrors else out.x
        down = out.height - 1 - out.y if upends else out.y
        x, y = (down, across) if turns % 2 else (across, down)
        if in_.format.sampling != "422":
            return gather(part, x, y, reach=reach)
        pair = list(gather(part, x & ~1, y, (1, 2), reach=reach))
        chosen: Stream = where((out.x if name == "c" else x) & 1, pair[1], pair[0])
        return chosen

    return in_.but(**{name: turned(part, name) for name, part in in_.parts.items()})


def _mixed(taps: Sequence[Stream], weight: Stream, bits: int) -> Stream:
    """From the first tap towards the second, with `bits` more fraction bits."""
    if len(taps) == 1 or not bits:
        return taps[0] << bits
    lo, hi = min(tap.lo for tap in taps), max(tap.hi for tap in taps)
    return ((taps[0] << bits) + (taps[1] - taps[0]) * weight).assume(lo << bits, hi << bits)


def _sampled(video: Video, source_of: Source, bits: Size, reach: int | None, frames: int = 0) -> Video:
    """Bilinear. `bits` has the fraction bits of y and of x. The chroma of 4:2:2 is the nearest along the line."""
    format = video.format

    def component(name: str, part: Stream) -> Stream:
        step, own_bits, own_reach = 1, bits, reach
        if format.sampling == "420" and name != "y":  # half as far, at every other pixel of every other line
            step, own_bits, own_reach = 2, Size(bits.rows + 1, bits.columns + 1), reach and (reach + 1) // 2
        at = source_of(step * part.x, step * part.y)
        column, row = at[0] >> own_bits.columns, at[1] >> own_bits.rows
        size = 2 if own_bits.rows else 1, 2 if own_bits.columns or format.sampling == "422" else 1
        taps: Window = gather(part, column, row, size, reach=own_reach, frames=frames, fill=_outside(video, name))
        lines = [[taps[line, tap] for tap in range(size[1])] for line in range(size[0])]
        across, down = at[0] % (1 << own_bits.columns), at[1] % (1 << own_bits.rows)
        if name == "c":
            return _mixed([_chroma_of(line, column) for line in lines], down, own_bits.rows).round(own_bits.rows)
        mixed = [_mixed(line, across, own_bits.columns) for line in lines]
        return _mixed(mixed, down, own_bits.rows).round(sum(own_bits))

    return video.but(**{name: component(name, part) for name, part in video.parts.items()})


def _by_matrix(
    video: Video, matrix: Sequence[Sequence[float]], bits: int, reach: int | Literal["auto"] | None
) -> Video:
    out, (d, e, f) = video.first, matrix[1]
    is_whole = [all(factor == int(factor) for factor in row) for row in matrix]  # and so needs no second tap

    def coordinate(axis: int, x: Stream, y: Stream) -> Stream:
        # With these bits, the factors' rounding adds up to a small part of the last fraction bit.
        extra = max(out.width, out.height).bit_length() + _GUARD_BITS
        a, b, c = (round(factor * (1 if is_whole[axis] else 1 << (bits + extra))) for factor in matrix[axis])
        return (a * x + b * y + c).round(0 if is_whole[axis] else extra)

    moves = [d * column + (e - 1) * row + f for column in (0, out.width - 1) for row in (0, out.height - 1)]
    fractions = Size(0 if is_whole[1] else bits, 0 if is_whole[0] else bits)
    return _sampled(
        video, lambda *at: [coordinate(axis, *at) for axis in (0, 1)], fractions, _lines_reached(moves, reach)
    )


def _cell_and_place(position: Stream, size: int, cells: int) -> tuple[Stream, Stream]:
    """Along one axis of a mesh. The last pixel is at the far end of the last cell."""
    extra = size.bit_length()
    step = round(Fraction(cells << (_CELL_BITS + extra), max(1, size - 1)))
    along = (position * step).round(extra).clamp(0, (cells << _CELL_BITS) - 1)
    return along >> _CELL_BITS, along % (1 << _CELL_BITS)


def _interpolated(x: Stream, y: Stream, out: Stream, values: Sequence[Sequence[float]], bits: int) -> Stream:
    """Between values that are spread evenly from corner to corner. The result has `bits` fraction bits."""
    points = [[round(value * (1 << (bits + _GUARD_BITS))) for value in row] for row in values]
    rows, columns = len(points) - 1, len(points[0]) - 1
    (column, across), (row, down) = _cell_and_place(x, out.width, columns), _cell_and_place(y, out.height, rows)
    cell, cells = row * columns + column, [(j, i) for j in range(rows) for i in range(columns)]
    least, most = min(map(min, points)), max(map(max, points))

    def between(first: Stream, step: Stream, weight: Stream) -> Stream:
        return (first + (step * weight).round(_CELL_BITS)).assume(least, most)

    def edge(side: int) -> Stream:
        top = lookup([points[j][i + side] for j, i in cells], cell)
        return between(top, lookup([points[j + 1][i + side] - points[j][i + side] for j, i in cells], cell), down)

    left, right = edge(0), edge(1)
    return between(left, right - left, across).round(_GUARD_BITS)


def _lines_reached(moves: Sequence[float], reach: int | Literal["auto"] | None) -> int | None:
    """`moves` are how far down each corner or point of a mesh reads. All other pixels lie between those."""
    if reach is None:
        return None
    needed = math.ceil(max(map(abs, moves)) - 1e-9)
    if reach != "auto" and needed > reach:
        fix = f"use 'reach: {needed}' or 'reach: auto'; or leave it out, to read from a `memory`"
        raise refuse(f"it reads up to {needed} lines away, which breaks its reach of {reach}", fix)
    return needed if reach == "auto" else int(reach)


def _by_mesh(video: Video, mesh: Mesh, bits: int, reach: int | Literal["auto"] | None) -> Video:
    out, rows, columns = video.first, len(mesh), len(mesh[0])
    if min(rows, columns) < 2 or max(rows, columns) > _MOST_MESH_POINTS or any(len(row) != columns for row in mesh):
        fix = f"give 2 to {_MOST_MESH_POINTS} equally long rows, each of 2 to {_MOST_MESH_POINTS} points [x, y]"
        raise refuse(f"the mesh has {rows} rows of {' or '.join(sorted({str(len(row)) for row in mesh}))} points", fix)
    # It holds how far each point moves, which takes fewer bits than where it is.
    right = [[x - (out.width - 1) * i / (columns - 1) for i, (x, _) in enumerate(row)] for row in mesh]
    down = [[y - (out.height - 1) * j / (rows - 1) for _, y in row] for j, row in enumerate(mesh)]

    def source_of(x: Stream, y: Stream) -> list[Stream]:
        return [(own << bits) + _interpolated(x, y, out, moves, bits) for own, moves in ((x, right), (y, down))]

    return _sampled(video, source_of, Size(bits, bits), _lines_reached([each for row in down for each in row], reach))


@block(precisions="bits")
def warp(
    in_: Video, matrix: Sequence[tuple[float, float, float]] | None = None, mesh: Mesh | None = None,
    mesh_for: tuple[int, int] | None = None, reach: Reach | Literal["auto"] | None = None, bits: FractionBits = 5,
) -> Video:  # fmt: skip
    """Gives each output pixel the input at another place, by bilinear interpolation, with `bits` fraction bits. Outside
    the input it is 0, with no colour. The chroma of 4:2:2 is interpolated down, and is the nearest along the line.

    With `matrix: [[a, b, c], [d, e, f]]`, output (x, y) is the input at (ax + by + c, dx + ey + f).

    A `mesh` is rows of points `[x, y]`, which lie evenly over the output from corner to corner. Each says where in the
    input that output pixel is, and the pixels between them are interpolated. `mesh_for: [width, height]` is the
    picture that it was made for; it is then scaled to any other, such as a smaller clip.

    `reach` is the most lines by which a pixel moves, or `auto`, and keeps about twice that many on chip. Without it the
    picture goes through the block's `memory` and a tile cache, and so comes a frame later."""
    _check_frames(in_)
    out = in_.first
    if (matrix is None) == (mesh is None) or (mesh_for and mesh is None):
        raise refuse("it needs either a `matrix` or a `mesh`", "write as in matrix: [[1, 0, 2.5], [0, 1, 0]]")
    numbers = [value for row in matrix or () for value in row] + [v for row in mesh or () for at in row for v in at]
    if not numbers or max(map(abs, numbers)) > _FURTHEST or min(mesh_for or (2,)) < 2:
        raise refuse("its coordinates are missing or out of range", f"give numbers within {_FURTHEST:,} of 0")
    if mesh is not None:
        across = (out.width - 1) / (mesh_for[0] - 1) if mesh_for else 1
        down = (out.height - 1) / (mesh_for[1] - 1) if mesh_for else 1
        return _by_mesh(in_, [[(x * across, y * down) for x, y in row] for row in mesh], bits, reach)
    if matrix is None or len(matrix) != 2:
        raise refuse("the matrix does not have two rows", "write as in [[1, 0, 2.5], [0, 1, 0]]")
    return _by_matrix(in_, matrix, bits, reach)


@block(precisions="bits")
def lens_correction(
    in_: Video, k1: float = -0.08, k2: float = 0.0, zoom: float = 1.0, cells: Size = Size(16, 32),
    reach: Reach | Literal["auto"] | None = None, bits: FractionBits = 5,
) -> Video:  # fmt: skip
    """A `warp` that undoes radial distortion, by a mesh of that many `cells`. An output pixel at the distance r from
    the centre, with the corners at 1, is the input at r (1 + `k1` r^2 + `k2` r^4) / `zoom`. A `k1` below 0 corrects the
    barrel distortion of a wide lens."""
    _check_frames(in_)
    if not (max(abs(k1), abs(k2)) <= 1 and 0.25 <= zoom <= 4 and max(cells) < _MOST_MESH_POINTS):
        fix = f"keep k1 and k2 from -1 to 1, zoom from 0.25 to 4, and cells within {_MOST_MESH_POINTS - 1} a side"
        raise refuse("the lens is out of range", fix)
    middle_x, middle_y = (in_.first.width - 1) / 2, (in_.first.height - 1) / 2

    def point(row: int, column: int) -> Point:
        x, y = middle_x * (2 * column / cells.columns - 1), middle_y * (2 * row / cells.rows - 1)
        square = (x * x + y * y) / (middle_x**2 + middle_y**2 or 1)
        gain = (1 + k1 * square + k2 * square**2) / zoom
        return middle_x + x * gain, middle_y + y * gain

    mesh = [[point(row, column) for column in range(cells.columns + 1)] for row in range(cells.rows + 1)]
    return _by_mesh(in_, mesh, bits, reach)


@block(feedback="in")
def remap(
    in_: Video, dx: Stream, dy: Stream, bits: FractionBits = 0, frames: Annotated[int, range(17)] = 0,
    reach: Reach | None = None,
) -> Video:  # fmt: skip
    """Gives each pixel the input at (x + `dx`, y + `dy`), as motion compensation does. The two offsets are streams of
    the input's size, which may be negative and have `bits` fraction bits. It interpolates as `warp` does.

    With `frames`, it reads that many frames earlier, and can so close a loop. It is 0 until there is such a frame.
    `reach` promises the most lines by which a pixel moves. Without it, timing depends on the clip."""
    _check_movable(in_)

    def source_of(x: Stream, y: Stream) -> list[Stream]:
        is_halved = (x.width, x.height) != (in_.first.width, in_.first.height)
        moves = (pick(move + in_.first.constant(0), 2) if is_halved else move for move in (dx, dy))
        return [(own << bits) + move for own, move in zip((x, y), moves, strict=True)]

    return _sampled(in_, source_of, Size(bits, bits), reach, frames)
