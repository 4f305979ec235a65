"""Files of bare samples. Size, pixel format and rate come from options or from the file's name."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from archsim.errors import ArchsimError, Location, suggest
from archsim.video.clip import DEFAULT_RATE, Clip, Frame, FrameLayout, Plane, check_samples, check_size, cut_off

FORMAT_OF_SUFFIX = {
    ".yuv": "yuv420p", ".i420": "yuv420p", ".yv12": "yv12", ".nv12": "nv12", ".yuyv": "yuyv422", ".uyvy": "uyvy422",
    ".rgb": "rgb24", ".bgr": "bgr24", ".gray": "gray", ".y": "gray", ".raw": "gray",
}  # fmt: skip
_NAMED_SIZES = {
    "qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576), "sif": (352, 240), "qvga": (320, 240),
    "vga": (640, 480), "720p": (1280, 720), "1080p": (1920, 1080), "2160p": (3840, 2160),
}  # fmt: skip
# name: colour, bits, and the order of the samples
_FORMATS = {
    "gray": ("mono", 8, "planar"),
    **{f"gray{bits}": ("mono", bits, "planar") for bits in range(8, 17)},
    **{f"yuv{colour}p": (colour, 8, "planar") for colour in ("420", "422", "444", "411")},
    **{f"yuv{colour}p{bits}": (colour, bits, "planar") for colour in ("420", "422", "444") for bits in range(8, 17)},
    **{f"{order}{3 * bits}": ("rgb", bits, order) for order in ("rgb", "bgr") for bits in (8, 10, 12, 14, 16)},
    "i420": ("420", 8, "planar"),
    "yv12": ("420", 8, "yv12"),
    "nv12": ("420", 8, "nv12"),
    "nv21": ("420", 8, "nv21"),
    "yuyv422": ("422", 8, "yuyv"),
    "uyvy422": ("422", 8, "uyvy"),
}


def pixel_format_named(name: str) -> tuple[str, int, str]:
    known = name.lower().removesuffix("le")
    if known not in _FORMATS:
        raise ArchsimError(f"unknown pixel format '{name}'", fix=suggest(name, _FORMATS))
    return _FORMATS[known]


def format_in_name(path: Path) -> str | None:
    for word in re.split(r"[^a-z0-9]+", path.stem.lower()):
        for name in (word.removesuffix("le"), f"yuv{word}", f"yuv{word.removeprefix('yuv').removeprefix('p')}p"):
            if name in _FORMATS and not word.isdigit():
                return name
    chroma = re.search(r"[0-9]x[0-9].*_(420|422|444)(?![0-9])", path.stem)
    return f"yuv{chroma[1]}p" if chroma else None


def size_in_name(path: Path) -> tuple[int, int] | None:
    stem = path.stem.lower()
    if size := re.search(r"([0-9]{1,9})x([0-9]{1,9})", stem):
        return int(size[1]), int(size[2])
    for word in re.findall(r"[0-9]+p|4?[a-z]+", stem):
        if word in _NAMED_SIZES:
            return _NAMED_SIZES[word]
    if size := re.search(r"_([0-9]{2,5})_([0-9]{2,5})(?![0-9])", stem):
        return int(size[1]), int(size[2])
    return None


def _described(path: Path, size: tuple[int, int], pixel_format: str | None) -> tuple[FrameLayout, str]:
    name = pixel_format or format_in_name(path) or FORMAT_OF_SUFFIX.get(path.suffix.lower(), "yuv420p")
    colour, bits, order = pixel_format_named(name)
    depth = re.search(r"(?<![0-9])(9|1[0-6])_?bit", path.stem.lower())
    if depth and not pixel_format:
        bits = int(depth[1])
    if order in ("yuyv", "uyvy") and size[0] % 2:
        raise ArchsimError(f"{name} needs an even width, not {size[0]}", Location(str(path)), "use yuv422p")
    return FrameLayout(*size, colour, bits), order


def open_raw(path: Path, limit: int | None, size: tuple[int, int] | None, pixel_format: str | None) -> Clip:
    where = Location(str(path))
    size = size or size_in_name(path)
    if size is None:
        fix = f"give --input-size 352x288, or put it in the name: {path.stem}_352x288{path.suffix}"
        raise ArchsimError("a raw file does not say its frame size", where, fix)
    check_size(*size, where)
    layout, order = _described(path, size, pixel_format)
    count, held = divmod(path.stat().st_size, layout.frame_bytes)
    if limit is not None and limit <= count:
        count = limit
    elif held:
        fix = f"it was read as {layout}: correct that with --input-size or --input-format"
        raise cut_off(count, held, layout.frame_bytes, where, fix)
    stated = re.search(r"([1-9][0-9]{0,3}(?:\.[0-9]+)?)_?(?:fps|hz)", path.stem.lower())
    rate = Fraction(stated[1]) if stated else DEFAULT_RATE
    notes = () if pixel_format else (f"it is read as {layout}",)
    return Clip(path.name, layout, partial(_frames, path, layout, order), count, rate, files=(path,), notes=notes)


def _planes(samples: Plane, layout: FrameLayout, order: str) -> Frame:
    """Views of the planes in one frame's samples."""
    if order in ("rgb", "bgr"):
        pixels = samples.reshape(layout.height, layout.width, 3)
        return tuple(pixels[..., order.index(component)] for component in "rgb")
    if order in ("yuyv", "uyvy"):
        rows = samples.reshape(layout.height, -1)
        return rows[:, order.index("y") :: 2], rows[:, order.index("u") :: 4], rows[:, order.index("v") :: 4]
    planes = layout.split(samples)
    if order in ("nv12", "nv21"):
        pairs = samples[planes[0].size :].reshape(*planes[1].shape, 2)
        planes = planes[0], pairs[..., 0], pairs[..., 1]
    return (planes[0], planes[2], planes[1]) if order in ("yv12", "nv21") else planes


def _frames(path: Path, layout: FrameLayout, order: str) -> Iterator[Frame]:
    with path.open("rb") as file:
        for index in range(path.stat().st_size // layout.frame_bytes):
            samples = np.frombuffer(file.read(layout.frame_bytes), layout.dtype)
            check_samples(samples, layout, index, Location(str(path)))
            yield tuple(map(np.ascontiguousarray, _planes(samples, layout, order)))


def raw_layout(path: Path, layout: FrameLayout) -> FrameLayout:
    """What a raw file of this name holds: the format that reading it back would assume."""
    stored, _ = _described(path, layout.size, None)
    return replace(layout, colour=stored.colour, bits=stored.bits)


@contextmanager
def write_raw(scratch: Path, path: Path, layout: FrameLayout) -> Iterator[Callable[[Frame], None]]:
    _, order = _described(path, layout.size, None)
    samples = np.empty(layout.frame_bytes // layout.dtype.itemsize, layout.dtype)
    with scratch.open("wb") as file:

        def write(frame: Frame) -> None:
            for view, plane in zip(_planes(samples, layout, order), frame, strict=True):
                view[...] = plane
            file.write(samples.data)

        yield write
