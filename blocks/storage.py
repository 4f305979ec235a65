"""Line buffers, frame stores and FIFOs."""

from __future__ import annotations

from typing import Annotated, Literal

from archsim import Size, Stream, Window, ahead, block, buffer, delay, hand_over, window


@block
def line_buffer(
    in_: Stream,
    size: Size = Size(3, 3),
    anchor: Literal["centre", "last"] = "centre",
    border: Literal["replicate", "mirror", "reflect", "constant", "pass"] = "replicate",
    fill: int = 0,
) -> Window:
    """Gives the window of taps around each pixel. With `anchor: last`, the pixel is the bottom-right tap, so the window
    adds no lines of latency. The `mirror` border does not repeat the edge pixel, and `reflect` does. With the `pass`
    border, a window that crosses the frame's edge holds only its own pixel."""
    return window(in_, size, anchor=anchor, border=border, fill=fill)


@block(feedback="in", loop_size="like")
def frame_store(
    in_: Stream, frames: Annotated[int, range(17)] = 1, start: Stream | None = None, like: Stream | None = None
) -> Stream:
    """Delays the input by `frames` frames. Until the store has filled, the output is `start`, or 0 if that is not
    connected. With `frames: 0`, the same frame is only buffered in `memory`.

    A frame store can close a feedback loop. The loop has the frame size of `like` if that is connected, and otherwise
    of the stream that enters the loop."""
    return delay(in_, frames, start=0 if start is None else start)


@block
def frame_ahead(in_: Stream, frames: Annotated[int, range(1, 17)] = 1) -> Stream:
    """Looks `frames` frames ahead. At the end of the clip, the last frame is repeated. A stream that is combined with
    this one must wait for as many frames, so pass that stream through a `frame_store` with `frames: 0`."""
    return ahead(in_, frames)


@block
def frame_buffer(in_: Stream) -> Stream:
    """Keeps `buffers` frames in `memory`, which decouples the reader's frame rate from the writer's."""
    return hand_over(in_)


@block
def fifo(in_: Stream) -> Stream:
    """A FIFO of `depth` entries."""
    return buffer(in_)
