"""What a coded file states beside its samples: field order, orientation and colours. `picture` is its first frame."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np

from archsim.video.clip import FrameLayout
from archsim.video.orientation import UPRIGHT, Orientation
from archsim.video.tags import UNSPECIFIED, DisplayTags

MATRICES = {1: "bt709", 5: "bt601", 6: "bt601", 9: "bt2020"}  # by their code points in ITU-T H.273
_OTHER_MATRICES = {4: "FCC", 7: "SMPTE 240M", 8: "YCgCo", 10: "BT.2020 with constant luminance", 14: "ICtCp"}
_FIRST_FIELDS = {2: 0, 3: 1, 4: 0, 5: 1}  # by FFmpeg's AVFieldOrder


def _filtered(picture: Any, name: str, arguments: str) -> Any:
    """The picture after one of FFmpeg's filters; None if that drops it."""
    graph = av.filter.Graph()
    size = {"width": picture.width, "height": picture.height}
    source = graph.add_buffer(**size, format=picture.format, time_base=picture.time_base or Fraction(1))
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    graph.push(picture)
    try:
        return graph.pull()
    except av.BlockingIOError:
        return None


def first_field(picture: Any, stream: Any) -> int | None:
    """DV and MPEG-4 state the order in each frame alone, where PyAV shows it only to a filter."""
    if picture.interlaced_frame:
        return int(_filtered(picture, "select", "eq(interlace_type,BOTTOMFIRST)") is not None)
    return _FIRST_FIELDS.get(getattr(stream.codec_context, "field_order", 0))


def orientation(picture: Any) -> Orientation | None:
    """From the display matrix, which FFmpeg also makes of an EXIF orientation. None if it is no quarter turn."""
    # Listing an ICC profile with the other side data makes PyAV free its name twice, and crash.
    stated = _filtered(picture, "sidedata", "mode=delete:type=ICC_PROFILE").side_data.get("DISPLAYMATRIX")
    if stated is None:
        return UPRIGHT
    (a, b, _), (c, d, _), _ = np.frombuffer(bytes(stated), np.int32).reshape(3, 3).tolist()
    # The stored pixel (x, y) is shown at (ax + cy, bx + dy).
    if not (b or c):
        return Orientation(False, d < 0, a < 0)
    return None if a or d else Orientation(True, b < 0, c < 0)


def tags(picture: Any, stream: Any) -> DisplayTags:
    aspect = Fraction(stream.sample_aspect_ratio) if stream.sample_aspect_ratio else None
    return DisplayTags(int(picture.color_trc) or UNSPECIFIED, int(picture.color_primaries) or UNSPECIFIED, aspect)


def notes(picture: Any, stream: Any, layout: FrameLayout) -> Iterator[str]:
    """On what is stated, and is not or cannot be honoured."""
    form = picture.format
    if colours := tags(picture, stream).unusual_colours:
        yield f"it has {colours}; its samples are taken, measured and shown as they are"
    if layout.is_ycbcr and (code := int(picture.colorspace)) not in (*MATRICES, UNSPECIFIED):
        yield f"its colour matrix, {_OTHER_MATRICES.get(code, f'type {code}')}, is not known here, and is ignored"
    if "f16" in form.name or "f32" in form.name:
        yield "its floating-point samples are clipped to 0..1, and scaled to 16 bits"
    elif (stored := max(part.bits for part in form.components)) > layout.bits:
        yield f"its {stored}-bit samples are cut to {layout.bits} bits"
    if layout.colour == "444" and (form.chroma_width(64), form.chroma_height(64)) != (64, 64):
        yield f"its chroma, stored as {form.name}, is interpolated to 4:4:4"
    if (count := len(stream.container.streams.video)) > 1:
        yield f"it has {count} video streams, of which the first is read"
