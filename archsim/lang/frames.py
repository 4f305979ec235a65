"""Frame delays, loops, FIFOs and frame buffers."""

from __future__ import annotations

from archsim.errors import ArchsimError
from archsim.ir import primitives as p
from archsim.ir.author import mistake
from archsim.ir.scans import collapse_scans
from archsim.lang.functions import where
from archsim.lang.stream import Stream, whole

MAX_FRAMES = 16


def checked_frames(count: int) -> int:
    if not 0 <= whole(count, "the number of frames") <= MAX_FRAMES:
        raise mistake(f"the offset is {count} frames", f"use one from 0 to {MAX_FRAMES}")
    return int(count)


def _stored(stream: Stream, op: p.Stored) -> Stream:
    """A constant or a register is the same in every picture, so it needs no storage."""
    return stream.like(stream.graph.add(op, [stream.node])) if stream.node.grid else stream


def delay(stream: Stream, frames: int = 1, *, start: Stream | int = 0) -> Stream:
    """The value `frames` pictures earlier, and `start` until there is one. With 0, the picture only waits in memory."""
    if checked_frames(frames) == 0:
        if isinstance(stream.node.op, p.LoopBack):
            raise mistake("a loop has no delay in it", "delay it by 1 frame or more")
        return _stored(stream, p.Delay(stream.graph.block, 0))
    too_early = stream.age(frames) < frames
    started: Stream = where(too_early, start, _stored(stream, p.Delay(stream.graph.block, int(frames))))
    return started


def ahead(stream: Stream, frames: int = 1) -> Stream:
    """The value `frames` pictures later; the last picture stands in for those beyond it.

    All that meets the result has to wait as long: in a FIFO, unless it passes delay(x, 0) in an external memory.
    """
    return _stored(stream, p.Ahead(stream.graph.block, int(frames))) if checked_frames(frames) else stream


def buffer(stream: Stream) -> Stream:
    """The same values, through a FIFO."""
    return _stored(stream, p.Buffer(stream.graph.block))


def hand_over(stream: Stream) -> Stream:
    """The same values, through a frame buffer, which frees the reader's frame rate from the writer's."""
    return _stored(stream, p.HandOver(stream.graph.block))


class Feedback:
    """A loop: take an earlier value of `stream`, compute the new value from that, then `close` with it.

    An earlier value comes from delay(), or from a tap() that looks left or up. The loop has the range of `like`.
    """

    def __init__(self, like: Stream, bounds: tuple[int, int] | None = None) -> None:
        graph = like.graph
        lo, hi = (whole(bound, "a loop's bound") for bound in bounds or (like.lo, like.hi))
        self.stream = like.like(graph.add(p.LoopBack(lo, hi, like.picture, serial=len(graph.nodes))))

    def close(self, value: Stream) -> None:
        placeholder = self.stream
        if placeholder.node in value.graph.loops:
            raise mistake("this Feedback is closed twice", "close it once")
        if isinstance(value.node.op, p.LoopBack):
            raise mistake("a loop has no delay in it", "close it with a value computed from delay()")
        if value.grid not in (None, placeholder.grid):
            raise mistake(f"the loop takes {placeholder.grid} and is closed with {value.grid}", "give both one size")
        if value.lo < placeholder.lo or value.hi > placeholder.hi:
            raise ArchsimError(
                f"overflow: the loop stores {placeholder.lo}..{placeholder.hi}, "
                f"but this value can be {value.lo}..{value.hi}",
                value.node.where,
                "narrow it with saturate(), wrap() or assume()",
            )
        value.graph.loops[placeholder.node] = placeholder.like(value.node).placed()
        collapse_scans(value.graph)
