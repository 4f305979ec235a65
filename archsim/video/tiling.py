"""A clip at another size, with every pixel as it is: cropped where it is too large, and repeated where too small."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from archsim.integers import ceil_div
from archsim.video.clip import SUBSAMPLING, Clip, Frame, FrameLayout


def tiled(clip: Clip, width: int, height: int) -> Clip:
    """Scaling would change the detail and the noise that data-dependent timing follows."""
    if clip.layout.size == (width, height):
        return clip
    layout = replace(clip.layout, width=width, height=height)
    return replace(clip, layout=layout, read=partial(_tiled_frames, clip, layout))


def _tiled_frames(clip: Clip, layout: FrameLayout) -> Iterator[Frame]:
    # Each copy starts on a chroma sample, and on a line of the first field. A mosaic repeats in cells of 2x2.
    across, down = (2, 2) if layout.bayer else SUBSAMPLING[layout.colour]
    down *= 1 if clip.first_field is None else 2
    width, height = (size // step * step or size for size, step in zip(clip.layout.size, (across, down), strict=True))
    copy = replace(layout, width=width, height=height)
    for frame in clip.frames():
        planes = []
        for plane, (rows, columns), wanted in zip(frame, copy.shapes, layout.shapes, strict=True):
            part = plane[: min(rows, wanted[0]), : min(columns, wanted[1])]
            copies = ceil_div(wanted[0], len(part)), ceil_div(wanted[1], part.shape[1])
            planes.append(np.ascontiguousarray(np.tile(part, copies)[: wanted[0], : wanted[1]]))
        yield tuple(planes)


def middle_of(clip: Clip, width: int, height: int, frames: int) -> Clip:
    """That part of each frame, for that many frames: the clip is played again if it has fewer."""
    clip = tiled(clip, max(width, clip.layout.width), max(height, clip.layout.height))
    layout = replace(clip.layout, width=width, height=height)
    return replace(clip, layout=layout, count=frames, read=partial(_middle_frames, clip, layout, frames))


def _middle_frames(clip: Clip, layout: FrameLayout, count: int) -> Iterator[Frame]:
    # The corner is on a multiple of 4, to keep the phase of chroma, of fields and of a colour filter.
    left, top = ((whole - part) // 8 * 4 for whole, part in zip(clip.layout.size, layout.size, strict=True))
    for frame in itertools.islice((frame for _ in range(count) for frame in clip.frames()), count):
        planes = []
        for plane, (rows, columns) in zip(frame, layout.shapes, strict=True):
            y, x = top * len(plane) // clip.layout.height, left * plane.shape[1] // clip.layout.width
            planes.append(np.ascontiguousarray(plane[y : y + rows, x : x + columns]))
        yield tuple(planes)
