"""Turns a picture that is stored sideways or mirrored, as phones and cameras store theirs, upright."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from archsim.video.clip import SUBSAMPLING, Clip, Frame, FrameLayout
from archsim.video.convert import convert


class Orientation(NamedTuple):
    """What is to be done to the stored picture, in this order."""

    transpose: bool = False
    reverse_rows: bool = False
    reverse_columns: bool = False


UPRIGHT = Orientation()
_WORDS = {
    Orientation(False, False, True): "mirrored left to right",
    Orientation(False, True, False): "mirrored top to bottom",
    Orientation(False, True, True): "turned by 180 degrees",
    Orientation(True, False, True): "turned 90 degrees clockwise",
    Orientation(True, True, False): "turned 90 degrees anticlockwise",
    Orientation(True, False, False): "turned 90 degrees clockwise and mirrored",
    Orientation(True, True, True): "turned 90 degrees anticlockwise and mirrored",
}


def upright(clip: Clip, orientation: Orientation) -> Clip:
    """Fields and a colour filter belong to the stored lines, so a clip that has either stays as it is."""
    if orientation == UPRIGHT:
        return clip
    layout, words = clip.layout, _WORDS[orientation]
    if clip.first_field is not None or layout.bayer:
        note = f"it asks to be shown {words}, but is read as its lines were scanned"
        return replace(clip, notes=(*clip.notes, note))
    across, down = SUBSAMPLING[layout.colour]
    if (orientation.transpose and across != down) or layout.width % across or layout.height % down:
        layout = replace(layout, colour="444")  # chroma would otherwise leave its luma
    read, tags = partial(_turned, clip, layout, orientation), clip.tags
    if orientation.transpose:
        layout = replace(layout, width=layout.height, height=layout.width)
        tags = replace(tags, aspect=tags.aspect and 1 / tags.aspect)
    return replace(clip, layout=layout, read=read, tags=tags, notes=(*clip.notes, f"it is {words}, as the file asks"))


def _turned(clip: Clip, layout: FrameLayout, orientation: Orientation) -> Iterator[Frame]:
    down, across = (-1 if reverse else 1 for reverse in (orientation.reverse_rows, orientation.reverse_columns))
    for frame in clip.read():
        planes = (plane.T if orientation.transpose else plane for plane in convert(frame, clip.layout, layout))
        yield tuple(np.ascontiguousarray(plane[::down, ::across]) for plane in planes)
