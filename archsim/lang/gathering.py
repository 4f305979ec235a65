"""Reading a picture at computed coordinates."""

from __future__ import annotations

from typing import overload

from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.graph import Node
from archsim.lang.frames import checked_frames, delay
from archsim.lang.functions import where
from archsim.lang.stream import Stream, apply, same_size, whole
from archsim.lang.window import Size, Window, as_size

MAX_REACH = 1024  # lines


@overload
def gather(
    source: Stream, x: Stream, y: Stream, *, reach: int | None = ..., frames: int = ..., fill: int = ...
) -> Stream: ...
@overload
def gather(
    source: Stream,
    x: Stream,
    y: Stream,
    size: tuple[int, int] | int,
    *,
    reach: int | None = ...,
    frames: int = ...,
    fill: int = ...,
) -> Window: ...
def gather(
    source: Stream,
    x: Stream,
    y: Stream,
    size: tuple[int, int] | int | None = None,
    *,
    reach: int | None = None,
    frames: int = 0,
    fill: int = 0,
) -> Stream | Window:
    """The pixel of `source` at (x, y), or `fill` outside it. The result has the size of the coordinates.

    With a `size` of up to 2x2 it gives the window whose top left tap is there. With `frames`, it reads that many
    pictures earlier, and gives `fill` until there is one.

    `reach` promises that y is at most that many lines from the pixel's own row, and the lines are then kept on chip.
    Without it, the picture goes to the block's `memory`, and is read through a tile cache.
    """
    if not isinstance(source, Stream):
        raise mistake(f"gather() reads a Stream, not a {type(source).__name__}", "give it one component at a time")
    shape, frames, fill = as_size(1 if size is None else size), checked_frames(frames), whole(fill, "the fill")
    if max(shape) > 2:
        raise mistake(f"gather() cannot read a window of {shape}", "use 1x1, 1x2, 2x1 or 2x2")
    lead, coordinates = same_size([x, y])
    x, y = (Stream(lead.graph, node, lead.grid or source.picture) for node in coordinates)
    # All that is further outside is alike, so the hardware needs no wider coordinates than these.
    x = x.clamp(-shape.columns, source.width)
    if reach is not None:
        earlier = delay(source, frames, start=fill) if frames else source
        taps = _from_lines(earlier, x, y, shape, whole(reach, "the reach"), fill)
    else:
        taps = _from_memory(source, x, y.clamp(-shape.rows, source.height), shape, frames, fill)
    return taps[0] if size is None else Window(taps, shape, (0, 0))


def _places(shape: Size) -> list[tuple[int, int]]:
    return [(dy, dx) for dy in range(shape.rows) for dx in range(shape.columns)]


def _tap(op: p.Gather, source: Stream, picture: Node, x: Stream, y: Stream) -> Stream:
    if picture.grid:
        return x.like(x.graph.add(op, [picture, x.placed(), y.placed()]))
    # A constant or a register is the same all over the picture, so it needs no memory.
    inside = (x + op.dx >= 0) & (x + op.dx < source.width) & (y + op.dy >= 0) & (y + op.dy < source.height)
    chosen: Stream = where(inside, x.like(picture), op.fill)
    return chosen


def _from_lines(source: Stream, x: Stream, y: Stream, shape: Size, reach: int, fill: int) -> list[Stream]:
    if not 0 <= reach <= MAX_REACH:
        raise mistake(f"the reach is {reach} lines", f"use 0 to {MAX_REACH:,}, or leave it out to read from a memory")
    if x.grid != source.grid:
        message = f"a gather with a reach keeps the picture's size, and this would turn {source.grid} into {x.grid}"
        raise mistake(message, "leave the reach out, to read from a memory")
    moved = y - y.y
    if moved.lo > reach or moved.hi < -reach:
        raise mistake(f"every pixel is read from beyond the reach of {reach} lines", "raise it")
    y = y.y + apply(p.Assume(-reach, reach, is_reach=True), [moved])
    lines = min(reach, source.height - 1)
    return [_tap(p.LineGather(*at, *shape, fill, lines), source, source.node, x, y) for at in _places(shape)]


def _from_memory(source: Stream, x: Stream, y: Stream, shape: Size, frames: int, fill: int) -> list[Stream]:
    graph, picture = source.graph, source.node
    if frames and picture.grid:
        picture = graph.add(p.Delay(graph.block, frames), [picture])
    taps = [
        _tap(p.CachedGather(*at, *shape, fill, graph.block, frames), source, picture, x, y) for at in _places(shape)
    ]
    return [where(x.age(frames) < frames, fill, tap) for tap in taps] if frames else taps
