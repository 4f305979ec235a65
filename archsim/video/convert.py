"""Colour and depth conversion for files and previews. What a design sees is converted inside its graph instead."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from archsim.video.clip import SUBSAMPLING, Clip, Frame, FrameLayout, Plane

_RED_AND_BLUE_WEIGHTS = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}


def luma_of(clip: Clip) -> Clip:
    layout = replace(clip.layout, colour="mono", alpha=False)
    return replace(clip, layout=layout, read=partial(_converted, clip, layout))


def _converted(clip: Clip, target: FrameLayout) -> Iterator[Frame]:
    return (convert(frame, clip.layout, target) for frame in clip.frames())


def convert(frame: Frame, source: FrameLayout, target: FrameLayout) -> Frame:
    """A frame in another layout of the same size. Between YCbCr layouts, matrix and range stay as they are.

    Alpha that only the target has is opaque.
    """
    planes, depths = frame[: len(frame) - source.alpha], source.plane_bits
    if source.is_ycbcr and target.colour == "444":  # which only repeats chroma, and so is exact at any depth
        planes = _whole_chroma(planes, source)
    elif source.colour != target.colour:
        usual = usual_layout(source)
        planes = _recolour(
            convert(frame, source, usual) if usual != source else frame, usual, replace(target, bits=usual.bits)
        )
        depths = (usual.bits,) * len(planes)
    planes = tuple(map(change_depth, planes, depths, target.plane_bits))
    if not target.alpha:
        return planes
    if not source.alpha:
        return (*planes, np.full(target.shapes[0], target.peak, target.dtype))
    alpha = (frame[-1].astype(np.uint64) * target.peak + source.peak // 2) // source.peak  # opaque stays opaque
    return (*planes, alpha.astype(target.dtype))


def usual_layout(layout: FrameLayout) -> FrameLayout:
    """The nearest that video files hold: 8 to 16 bits in every plane, and no alpha."""
    return replace(layout, bits=min(max(layout.bits, 8), 16), depths=None, alpha=False)


def change_depth(plane: Plane, old: int, new: int) -> Plane:
    """Samples at another bit depth: shifted up, or rounded to nearest. Below 8 bits, white stays white."""
    if old == new:
        return plane
    if min(old, new) < 8 and 8 not in (old, new):
        return change_depth(change_depth(plane, old, 8), 8, new)
    wide: Plane = plane.astype(np.uint32 if max(old, new) <= 16 else np.uint64)
    if old < 8:
        wide = wide * sum(1 << shift for shift in range(16 - old, -1, -old)) >> 8  # its bits, repeated
    elif new < 8:
        wide = (wide * ((1 << new) - 1) + 127) // 255
    elif new > old:
        wide <<= new - old
    else:
        wide = np.minimum((wide + (1 << (old - new - 1))) >> (old - new), (1 << new) - 1)
    return wide.astype(np.uint8 if new <= 8 else np.uint16 if new <= 16 else np.uint32)


def array_layout(layout: FrameLayout) -> FrameLayout:
    """What an array, or a .npy file, holds of a frame. YCbCr of over 16 bits is sums, not colours, and stays YCbCr."""
    return replace(layout, colour="rgb" if layout.bits <= 16 else "444") if layout.is_ycbcr else layout


def as_array(frame: Frame, layout: FrameLayout) -> Plane:
    """(rows, columns) for luma, else (rows, columns, components) by `array_layout`. It may share the frame's memory."""
    planes = convert(frame, layout, array_layout(layout))
    return planes[0] if len(planes) == 1 else np.stack(planes, axis=-1)


def preview(frame: Frame, layout: FrameLayout) -> Plane:
    """An 8-bit picture to look at: (rows, columns) for luma, else (rows, columns, 3) in RGB."""
    planes = convert(frame, layout, replace(array_layout(usual_layout(layout)), bits=8))
    return planes[0].copy() if len(planes) == 1 else np.stack(planes, axis=-1)


def _recolour(frame: Frame, source: FrameLayout, target: FrameLayout) -> Frame:
    if source.colour == "mono":
        if target.colour == "rgb":
            return frame * 3
        return frame + tuple(np.full(shape, 1 << (source.bits - 1), source.dtype) for shape in target.shapes[1:3])
    if source.colour == "rgb":
        if target.colour == "mono":
            return _transform(frame, replace(target, full_range=True), to_rgb=False)[:1]
        return _subsample(_transform(frame, target, to_rgb=False), target)
    if target.colour == "mono":
        return frame[:1]
    full = _whole_chroma(frame, source)
    return _transform(full, source, to_rgb=True) if target.colour == "rgb" else _subsample(full, target)


def _whole_chroma(frame: Frame, source: FrameLayout) -> Frame:
    if source.colour == "444":
        return frame
    across, down = SUBSAMPLING[source.colour]
    chroma = (plane.repeat(down, 0).repeat(across, 1)[: source.height, : source.width] for plane in frame[1:])
    return (frame[0], *chroma)


def _subsample(frame: Frame, target: FrameLayout) -> Frame:
    if target.colour == "444":
        return frame
    across, down = SUBSAMPLING[target.colour]
    area = across * down

    def mean(plane: Plane) -> Plane:
        whole = np.pad(plane, ((0, -target.height % down), (0, -target.width % across)), "edge").astype(np.uint32)
        total = sum((whole[y::down, x::across] for y in range(down) for x in range(across)), np.uint32(area // 2))
        return np.asarray(total // area, plane.dtype)

    return (frame[0], mean(frame[1]), mean(frame[2]))


def _transform(frame: Frame, ycbcr: FrameLayout, to_rgb: bool) -> Frame:
    red, blue = _RED_AND_BLUE_WEIGHTS[ycbcr.matrix or "bt601"]
    luma = np.array([red, 1 - red - blue, blue])
    matrix = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
    unit = 2.0 ** (ycbcr.bits - 8)
    offsets = np.array([0 if ycbcr.full_range else 16, 128, 128]) * unit
    if not ycbcr.full_range:
        matrix *= np.array([[219], [224], [224]]) * unit / ycbcr.peak
    if to_rgb:
        matrix = np.linalg.inv(matrix)
        offsets = -matrix @ offsets
    a, b, c = (plane.astype(np.float32) for plane in frame)
    return tuple(
        np.clip(a * row[0] + b * row[1] + c * row[2] + np.float32(offset + 0.5), 0, ycbcr.peak).astype(ycbcr.dtype)
        for row, offset in zip(matrix.astype(np.float32), offsets, strict=True)
    )
