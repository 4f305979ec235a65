"""A clip at another size, with every pixel as it is: cropped where it is too large, and repeated where too small."""

from __future__ import annotations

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
    # Each copy starts on a chroma sample, and on a line of the first field.
    across, down = SUBSAMPLING[layout.colour]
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
