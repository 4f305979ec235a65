"""DNG: a sensor's own samples, through tifffile. Developing them is the design's job, so that is left undone."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from archsim.errors import ArchsimError, Location
from archsim.video.clip import BAYER_PATTERNS, DEFAULT_RATE, Clip, Frame, FrameLayout, check_size

Tags = Mapping[int, list[Any]]
_CFA, _LINEAR_RAW = 32803, 34892  # the photometric interpretations of a sensor's picture
_RATIONAL_TYPES = (5, 10)
_ORIENTATION, _REPEAT, _PATTERN, _PLANE_COLOURS, _CFA_LAYOUT, _LINEARISATION = 274, 33421, 33422, 50710, 50711, 50712
_BLACK, _WHITE, _NEUTRAL, _ACTIVE_AREA, _ROW_INTERLEAVE, _RATE = 50714, 50717, 50728, 50829, 50975, 51044
_COLUMN_INTERLEAVE = 52547
_NOT_APPLIED = {
    50715: "black levels by column", 50716: "black levels by row", 50720: "default crop", 50721: "colour matrix",
    51008: "opcodes", 51009: "opcodes", 51022: "opcodes",
}  # fmt: skip
_CONVERT = "save it as an integer DNG with a 2x2 Bayer pattern, or save its samples as .npy"

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # what stops a read is raised as an error


@contextmanager
def _sensor_picture(path: Path) -> Iterator[tuple[Any, Tags]]:
    """The first picture in the file is mostly a thumbnail. It has the tags that hold for all."""
    where = Location(str(path))
    try:
        with tifffile.TiffFile(path) as file:
            first = file.pages.first
            pages: list[Any] = [first, *(first.pages or ())]
            page = next((p for p in pages if p.photometric in (_CFA, _LINEAR_RAW) and not p.subfiletype), None)
            if page is None:
                raise ArchsimError("the file holds no sensor's picture", where, "if it is a plain TIFF, name it .tif")
            check_size(page.imagewidth, page.imagelength, where)
            check_size(page.tilewidth or 1, page.tilelength or 1, where)
            wanted = (_ORIENTATION, _REPEAT, _PATTERN, *range(_PLANE_COLOURS, _RATE + 1), _COLUMN_INTERLEAVE)
            yield page, {tag.code: _numbers(tag) for tag in (*first.tags, *page.tags) if tag.code in wanted}
    except (ArchsimError, MemoryError):
        raise
    except Exception as error:  # a damaged file can make tifffile or its codecs raise anything
        raise ArchsimError(f"cannot read the DNG: {error}", where, "check that it is whole") from error


def _numbers(tag: Any) -> list[Any]:
    values = list(tag.value) if isinstance(tag.value, tuple | bytes | np.ndarray) else [tag.value]
    if tag.dtype in _RATIONAL_TYPES:
        return [Fraction(int(top), int(bottom) or 1) for top, bottom in np.reshape(values, (-1, 2))]
    return values


def open_dng(path: Path) -> Clip:
    with _sensor_picture(path) as (page, tags):
        layout = _layout(page, tags, Location(str(path)))
        rate = Fraction(tags.get(_RATE, [0])[0])
        notes = tuple(_notes(page, tags, layout))
    read = partial(_frames, path, layout)
    return Clip(path.name, layout, read, 1, rate if rate > 0 else DEFAULT_RATE, files=(path,), notes=notes)


def _active_area(page: Any, tags: Tags) -> tuple[range, range]:
    """Rows and columns. The Bayer pattern starts at its corner."""
    top, left, bottom, right = map(int, tags.get(_ACTIVE_AREA, [0, 0, page.imagelength, page.imagewidth]))
    return range(page.imagelength)[top:bottom], range(page.imagewidth)[left:right]


def _white(page: Any, tags: Tags) -> int:
    return int(max(tags.get(_WHITE) or tags.get(_LINEARISATION) or [(1 << page.bitspersample) - 1]))


def _layout(page: Any, tags: Tags, where: Location) -> FrameLayout:
    if page.sampleformat != 1 or page.bitspersample > 16 or _white(page, tags) > 0xFFFF:
        raise ArchsimError("its samples are not whole numbers of up to 16 bits", where, _CONVERT)
    if any(tags.get(code, [1]) != [1] for code in (_ROW_INTERLEAVE, _COLUMN_INTERLEAVE)):
        raise ArchsimError("its rows or columns are stored interleaved", where, "save it as DNG 1.4")
    pattern = None
    if page.photometric == _CFA:
        colours = tags.get(_PLANE_COLOURS, [0, 1, 2])
        pattern = "".join("rgbcmyw"[colours[plane]] for plane in tags[_PATTERN])
        if pattern not in BAYER_PATTERNS or tags.get(_REPEAT, [2, 2]) != [2, 2] or tags.get(_CFA_LAYOUT, [1]) != [1]:
            raise ArchsimError(f"its colour filter, {pattern.upper()[:40]}, is no 2x2 Bayer pattern", where, _CONVERT)
    if page.samplesperpixel not in ((1,) if pattern else (1, 3)):
        raise ArchsimError(f"it has {page.samplesperpixel} samples a pixel", where, _CONVERT)
    rows, columns = _active_area(page, tags)
    check_size(len(columns), len(rows), where)
    colour = "rgb" if page.samplesperpixel == 3 else "mono"
    return FrameLayout(len(columns), len(rows), colour, max(8, _white(page, tags).bit_length()), bayer=pattern)


def _notes(page: Any, tags: Tags, layout: FrameLayout) -> Iterator[str]:
    yield f"it is read as {layout}" + ", through its linearisation table" * (_LINEARISATION in tags)
    if layout.size != (page.imagewidth, page.imagelength):
        yield f"that is the active area of its {page.imagewidth}x{page.imagelength} samples"
    left = []
    if any(blacks := tags.get(_BLACK, ())):
        left.append("black level of " + ", ".join(f"{float(each):g}" for each in list(dict.fromkeys(blacks))[:4]))
    if (white := _white(page, tags)) != layout.peak:
        left.append(f"white level of {white}")
    if len(neutral := tags.get(_NEUTRAL, ())) == 3 and min(neutral) > 0:
        red, green, blue = map(float, neutral)
        left.append(f"white balance (red gain {green / red:.3g}, blue gain {green / blue:.3g})")
    left += dict.fromkeys(name for code, name in _NOT_APPLIED.items() if code in tags)
    left += ["orientation"] * (tags.get(_ORIENTATION, [1]) != [1])
    if left:
        yield f"these are left to the design: its {'; '.join(left)}"


def _frames(path: Path, layout: FrameLayout) -> Iterator[Frame]:
    with _sensor_picture(path) as (page, tags):
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > path.stat().st_size or not all(page.databytecounts):  # tifffile would fill in zeros
            raise ArchsimError("the picture is cut off", Location(str(path)), "copy the file again")
        apart, _, height, width, together = page.shaped  # a pixel's samples lie in one of these two ways
        stored = np.moveaxis(page.asarray(maxworkers=1).reshape(apart, height, width, together), 3, 1)
        rows, columns = _active_area(page, tags)
        planes = stored.reshape(-1, height, width)[:, rows.start : rows.stop, columns.start : columns.stop]
        if _LINEARISATION in tags:
            planes = np.take(tags[_LINEARISATION], planes, mode="clip")
        # Whatever lies above the white level is saturated.
        frame = tuple(np.minimum(planes, np.uint16(layout.peak)).astype(layout.dtype, order="C"))
    yield frame
