"""Primitives that reach across pictures, or hold them on their way."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from archsim.errors import ArchsimError, suggest
from archsim.ir.graph import mistake
from archsim.lang.functions import where
from archsim.lang.stream import Stream, align, whole

MAX_FRAMES = 16
_DECLARED_COSTS = ("lut", "ff", "bram", "dsp", "gates")


def _pictures(count: int) -> int:
    if not 0 <= whole(count, "the number of frames") <= MAX_FRAMES:
        raise mistake(f"the offset is {count} frames", f"use one from 0 to {MAX_FRAMES}")
    return int(count)


def _held(op: str, stream: Stream, **attrs: Any) -> Stream:
    """The block is named in the node, as its mapping keys say where the values are kept."""
    if stream.node.grid is None:
        return stream
    graph = stream.graph
    return stream.like(graph.add(op, [stream.node], stream.lo, stream.hi, stream.grid, owner=graph.block, **attrs))


def delay(stream: Stream, frames: int = 1, *, start: Stream | int = 0) -> Stream:
    """The value `frames` pictures earlier, and `start` until there is one. With 0, the picture only waits in memory."""
    if _pictures(frames) == 0:
        if stream.node.op == "forward":
            raise mistake("a loop has no delay in it", "delay it by 1 frame or more")
        return _held("delay", stream, frames=0)
    started: Stream = where(stream.age(frames) < frames, start, _held("delay", stream, frames=int(frames)))
    return started


def ahead(stream: Stream, frames: int = 1) -> Stream:
    """The value `frames` pictures later; the last picture stands in for those beyond it.

    All that meets the result has to wait as long: in a FIFO, unless it passes delay(x, 0) in an external memory.
    """
    return _held("ahead", stream, frames=int(frames)) if _pictures(frames) else stream


def buffer(stream: Stream) -> Stream:
    """The same values, through a FIFO."""
    return _held("buffer", stream)


def hand_over(stream: Stream) -> Stream:
    """The same values, through a frame buffer, which frees the reader's frame rate from the writer's."""
    return _held("hand_over", stream)


class Feedback:
    """A loop: delay `stream`, compute the new value from that, then `close` with it. It has the range of `like`."""

    def __init__(self, like: Stream, bounds: tuple[int, int] | None = None) -> None:
        graph = like.graph
        lo, hi = bounds or (like.lo, like.hi)
        self.stream = like.like(graph.add("forward", (), lo, hi, like.picture, serial=len(graph.nodes)))

    def close(self, value: Stream) -> None:
        placeholder = self.stream
        if placeholder.node in value.graph.loops:
            raise mistake("this Feedback is closed twice", "close it once")
        if value.node.op == "forward":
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


def black_box(
    function: Callable[..., Any],
    inputs: Sequence[Stream],
    *,
    bits: int = 8,
    latency: int = 1,
    lines: int = 0,
    cost: Mapping[str, int] | None = None,
) -> Stream:
    """Stands in for what is not designed yet: `function` maps NumPy pictures to one of the same size.

    Its result comes `lines` lines and `latency` clocks late. `cost` may give lut, ff, bram, dsp and gates.
    """
    lead, nodes = align(inputs)
    declared = {name: whole(amount, f"the cost in {name}") for name, amount in (cost or {}).items()}
    for name in declared:
        if name not in _DECLARED_COSTS:
            raise mistake(f"there is no cost '{name}'", suggest(name, _DECLARED_COSTS))
    if not (1 <= whole(bits) <= 32 and 0 <= whole(latency) <= 10_000 and 0 <= whole(lines) <= 256):
        raise mistake("a black box is out of range", "use 1 to 32 bits, at most 10,000 clocks and at most 256 lines")
    graph = lead.graph
    attrs = {"function": function, "latency": latency, "lines": lines, "cost": tuple(sorted(declared.items()))}
    args = [lead.like(node).placed() for node in nodes]
    return lead.like(graph.add("blackbox", args, 0, (1 << bits) - 1, lead.picture, owner=graph.block, **attrs))
