"""Line buffers, frame stores and FIFOs."""

from __future__ import annotations

from typing import Annotated, Literal

from archsim import Size, Stream, Window, ahead, block, buffer, delay, hand_over, window


@block
def line_buffer(
    in_: Stream,
    size: Size = Size(3, 3),
    anchor: Literal["centre", "last"] = "centre",
    border: Literal["replicate", "mirror", "constant", "pass"] = "replicate",
    fill: int = 0,
) -> Window:
    """The window around each pixel. With `anchor: last` the pixel is the bottom-right tap, so nothing waits for a
    later line. `mirror` does not repeat the edge; with `pass`, a window that leaves the frame holds only its pixel."""
    return window(in_, size, anchor=anchor, border=border, fill=fill)


@block(feedback="in")
def frame_store(
    in_: Stream, frames: Annotated[int, range(17)] = 1, start: Stream | None = None, like: Stream | None = None
) -> Stream:
    """The picture `frames` earlier, and `start` (else 0) until there is one; with 0 it only waits in `memory`.
    It can close a loop, whose size is that of `like`, if connected, or of what enters the loop."""
    return delay(in_, frames, start=0 if start is None else start)


@block
def frame_ahead(in_: Stream, frames: Annotated[int, range(1, 17)] = 1) -> Stream:
    """The picture `frames` later; the last one stands in for those beyond it. Whatever meets it waits as long, so
    pass that through a `frame_store` of 0 frames."""
    return ahead(in_, frames)


@block
def frame_buffer(in_: Stream) -> Stream:
    """`buffers` frames in `memory`, which free the reader's frame rate from the writer's."""
    return hand_over(in_)


@block
def fifo(in_: Stream) -> Stream:
    """A FIFO of `depth` entries."""
    return buffer(in_)
