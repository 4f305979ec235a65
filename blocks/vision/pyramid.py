"""The steps of a Gaussian pyramid."""

from __future__ import annotations

from collections.abc import Callable

from archsim import Size, Stream, Video, block, convert, interleave, pick, tap

from .._terms import refuse
from ..filters import gaussian


def _resized(video: Video, resize: Callable[[Stream], Stream]) -> Video:
    if video.format.model == "bayer":
        raise refuse("a pyramid would mix the colours of Bayer video", "demosaic it first")
    if video.first.interlaced:
        raise refuse("it takes frames, and gets fields", "deinterlace them first")
    return convert(convert(video, video.format.but(sampling="444")).map(resize), video.format)


@block
def pyramid_down(in_: Video) -> Video:
    """Halves each side, rounded up: a 5x5 binomial blur with mirrored edges, of which the even rows and columns are
    kept. It equals OpenCV's `pyrDown`."""
    return _resized(in_, lambda part: pick(gaussian(part, Size(5, 5), border="mirror"), 2))


def _phases(stream: Stream, dy: int, dx: int) -> list[Stream]:
    """Eight times the output at the pixel, and halfway to the next along one axis."""
    # Mirroring the doubled picture, which ends in a gap, repeats the last pixel but not the first.
    before, after = tap(stream, -dy, -dx, "mirror"), tap(stream, dy, dx)
    return [before + 6 * stream + after, 4 * (stream + after)]


@block
def pyramid_up(in_: Video) -> Video:
    """Doubles each side, and fills the gaps with a 5x5 binomial filter. It equals OpenCV's `pyrUp`."""

    def doubled(part: Stream) -> Stream:
        tall = interleave(_phases(part, 1, 0), "rows")
        return interleave([phase.round(6) for phase in _phases(tall, 0, 1)], "columns")

    return _resized(in_, doubled)
