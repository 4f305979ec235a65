"""Reading and writing a raw file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.video.clip import ANY_PATTERN, Clip, Frame, FrameLayout, Plane, check_samples, check_size, cut_off
from archsim.video.raw.formats import MIPI_DEPTHS, PixelFormat
from archsim.video.raw.names import format_of, pattern_in_name, rate_in_name, size_in_name
from archsim.video.raw.packing import packed, stored_bytes, unpacked

_PACKING_WORDS = {"low": "", "high": ", in the high bits of each word", "mipi": ", MIPI-packed", "v210": ", as v210"}


def _layout(path: Path, size: tuple[int, int], format: PixelFormat) -> FrameLayout:
    if format.order in ("yuyv", "uyvy") and size[0] % 2:
        raise ArchsimError(f"packed 4:2:2 needs an even width, not {size[0]}", Location(str(path)), "use yuv422p")
    return format.layout(size)


def open_raw(path: Path, limit: int | None, size: tuple[int, int] | None, stated: PixelFormat | None) -> Clip:
    where = Location(str(path))
    size = size or size_in_name(path)
    if size is None:
        fix = f"give --input-size 352x288, or put it in the name: {path.stem}_352x288{path.suffix}"
        raise ArchsimError("a raw file does not say its frame size", where, fix)
    check_size(*size, where)
    format = stated or format_of(path)
    if format.bayer == ANY_PATTERN:
        format = format._replace(bayer=pattern_in_name(path))
    layout = _layout(path, size, format)
    read_as, frame_bytes = f"{layout}{_PACKING_WORDS[format.packing]}", stored_bytes(layout, format.packing)
    count, held = divmod(path.stat().st_size, frame_bytes)
    if not stated and format.packing == "mipi" and _looks_unpacked(path, layout):
        message = f"the name says MIPI-packed samples, but the file holds 16-bit words that all fit {layout.bits} bits"
        raise ArchsimError(
            message, where, f"add --input-format bayer{layout.bits}, or raw{layout.bits} if it is packed"
        )
    if limit is not None and limit <= count:
        count = limit
    elif held:
        fix = f"it was read as {read_as}: correct that with --input-size or --input-format"
        is_unpacked_luma = layout.colour == "mono" and format.packing == "low" and layout.bits in MIPI_DEPTHS
        if is_unpacked_luma and path.stat().st_size % stored_bytes(layout, "mipi") == 0:
            fix = f"its length suits MIPI-packed samples, so try --input-format raw{layout.bits}; {fix}"
        raise cut_off(count, held, frame_bytes, where, fix)
    read, notes = partial(_frames, path, layout, format), () if stated else (f"it is read as {read_as}",)
    return Clip(path.name, layout, read, count, rate_in_name(path), files=(path,), notes=notes)


def _looks_unpacked(path: Path, layout: FrameLayout) -> bool:
    """Many programs name a file RAW10 whose samples they have unpacked. A flat picture shows nothing either way."""
    if path.stat().st_size % layout.frame_bytes:
        return False
    words = np.fromfile(path, layout.dtype, layout.width * layout.height)
    return bool(words.max() <= layout.peak and len(np.unique(words)) > 8)


def _planes(samples: Plane, layout: FrameLayout, order: str) -> Frame:
    """Views of the planes in one frame's samples."""
    if layout.colour == "rgb":
        pixels = samples.reshape(layout.height, layout.width, len(order))
        return tuple(pixels[..., order.index(component)] for component in "rgba"[: len(order)])
    if order in ("yuyv", "uyvy"):
        rows = samples.reshape(layout.height, -1)
        return rows[:, order.index("y") :: 2], rows[:, order.index("u") :: 4], rows[:, order.index("v") :: 4]
    planes = layout.split(samples)
    if order in ("nv12", "nv21"):
        pairs = samples[planes[0].size :].reshape(*planes[1].shape, 2)
        planes = planes[0], pairs[..., 0], pairs[..., 1]
    return (planes[0], planes[2], planes[1]) if order in ("yv12", "nv21") else planes


def _frames(path: Path, layout: FrameLayout, format: PixelFormat) -> Iterator[Frame]:
    where, frame_bytes = Location(str(path)), stored_bytes(layout, format.packing)
    with path.open("rb") as file:
        for index in range(path.stat().st_size // frame_bytes):
            stored = file.read(frame_bytes)
            if format.packing == "high" and 0 < np.frombuffer(stored, layout.dtype).max() <= layout.peak < 0xFFFF:
                message = f"frame {index} has its samples in the low bits of each word, not in the high ones"
                raise ArchsimError(message, where, f"try --input-format yuv{layout.colour}p{layout.bits}")
            samples = unpacked(stored, layout, format.packing)
            check_samples(samples, layout, index, where)
            yield tuple(map(np.ascontiguousarray, _planes(samples, layout, format.order)))


def raw_layout(path: Path, layout: FrameLayout) -> FrameLayout:
    """What a raw file of this name holds: the format that reading it back would assume."""
    stored = _layout(path, layout.size, format_of(path))
    if stored.bayer and (not layout.bayer or stored.bayer not in (ANY_PATTERN, layout.bayer)):
        message = f"the name says {stored}, and the output is {layout}"
        raise ArchsimError(message, Location(str(path)), "name the output's own format")
    return replace(layout, colour=stored.colour, bits=stored.bits, alpha=stored.alpha)


@contextmanager
def write_raw(scratch: Path, path: Path, layout: FrameLayout) -> Iterator[Callable[[Frame], None]]:
    format = format_of(path)
    samples = np.empty(layout.frame_bytes // layout.dtype.itemsize, layout.dtype)
    with scratch.open("wb") as file:

        def write(frame: Frame) -> None:
            for view, plane in zip(_planes(samples, layout, format.order), frame, strict=True):
                view[...] = plane
            file.write(packed(samples, layout, format.packing))

        yield write
