"""A clip is a description and a way to stream its frames; it never holds them all."""

from __future__ import annotations

import hashlib
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from archsim.errors import ArchsimError, Location
from archsim.frozen import record
from archsim.integers import ceil_div
from archsim.video.tags import NO_TAGS, DisplayTags

Plane = NDArray[Any]
Frame = tuple[Plane, ...]  # (y,), (y, cb, cr) or (r, g, b); then any alpha

MAX_SIDE = 16384
MAX_PIXELS = 8192 * 8192
DEFAULT_RATE = Fraction(30)
BAYER_PATTERNS = ("rggb", "grbg", "gbrg", "bggr")
ANY_PATTERN = "any"  # of a mosaic whose file does not say which; it has the design's
# How many luma columns and rows share a chroma sample.
SUBSAMPLING = {"mono": (1, 1), "rgb": (1, 1), "444": (1, 1), "422": (2, 1), "420": (2, 2), "411": (4, 1)}
# Saved results quote a clip's hash, so this text, which goes into it, must never change.
_HASHED_HEADER = (
    "Layout(width={width}, height={height}, colour='{colour}', bits={bits}, full_range={full_range}, matrix={matrix!r})"
    " {clip.rate} {clip.first_field}"
)


@record
class FrameLayout:
    """What one frame holds. `full_range` and `matrix` are None where the file does not say."""

    width: int
    height: int
    colour: str = "mono"
    bits: int = 8
    full_range: bool | None = None
    matrix: str | None = None  # bt601, bt709 or bt2020
    alpha: bool = False  # a last plane, of the full size
    depths: tuple[int, ...] | None = None  # of each plane, if they differ; `bits` is then the greatest
    bayer: str | None = None  # if the one plane is a sensor's mosaic: its pattern, or ANY_PATTERN

    def __str__(self) -> str:
        colour = {"mono": "luma", "rgb": "RGB"}.get(self.colour) or f"YCbCr {':'.join(self.colour)}"
        if self.bayer:
            colour = "Bayer" if self.bayer == ANY_PATTERN else f"Bayer {self.bayer.upper()}"
        bits = "-".join(map(str, self.depths or [self.bits]))
        return f"{self.width}x{self.height} {bits}-bit {colour}" + " with alpha" * self.alpha

    @property
    def plane_bits(self) -> tuple[int, ...]:
        return self.depths or (self.bits,) * len(self.shapes)

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def is_ycbcr(self) -> bool:
        return self.colour not in ("mono", "rgb")

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.uint8 if self.bits <= 8 else "<u2" if self.bits <= 16 else "<u4")

    @property
    def peak(self) -> int:
        return (1 << self.bits) - 1

    @property
    def shapes(self) -> tuple[tuple[int, int], ...]:
        """Rows and columns of each plane. Chroma sizes round up."""
        across, down = SUBSAMPLING[self.colour]
        chroma = (ceil_div(self.height, down), ceil_div(self.width, across))
        full = self.height, self.width
        return (full, *([] if self.colour == "mono" else [chroma, chroma]), *([full] if self.alpha else []))

    @property
    def frame_bytes(self) -> int:
        return sum(rows * columns for rows, columns in self.shapes) * self.dtype.itemsize

    def split(self, samples: Plane) -> Frame:
        """The planes of a frame that is stored one plane after another."""
        ends = itertools.accumulate(rows * columns for rows, columns in self.shapes)
        return tuple(samples[end - h * w : end].reshape(h, w) for end, (h, w) in zip(ends, self.shapes, strict=True))


def parse_size(text: str | tuple[int, int]) -> tuple[int, int]:
    text = text if isinstance(text, str) else "{}x{}".format(*text)
    size = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX]\s*([0-9]{1,9})\s*", text)
    if not size:
        raise ArchsimError(f"'{text}' is not a frame size", fix="write width x height, as in 352x288")
    return int(size[1]), int(size[2])


def check_size(width: int, height: int, where: Location | None = None) -> None:
    if min(width, height) < 1:
        raise ArchsimError(f"a frame of {width}x{height} is empty", where, "give a width and height of at least 1")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise ArchsimError(
            f"a frame of {width}x{height} is too large",
            where,
            f"the limits are {MAX_SIDE:,} pixels a side and {MAX_PIXELS:,} in all",
        )


@record
class Clip:
    name: str
    layout: FrameLayout
    read: Callable[[], Iterator[Frame]]
    count: int | None  # frames; None if only decoding them all would tell
    rate: Fraction = DEFAULT_RATE  # frames a second
    first_field: int | None = None  # None is progressive, 0 top field first, 1 bottom field first
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()  # what was assumed or left out in reading it
    array_bits: int | None = None  # of the type of an array whose depth nothing states, so that `layout` has a guess
    is_built_in: bool = False  # so its name and layout say what its samples are
    tags: DisplayTags = NO_TAGS

    def frames(self) -> Iterator[Frame]:
        """The frames from the start, each time it is called. They must not be written to."""
        return itertools.islice(self.read(), self.count)

    def first(self, count: int | None) -> Clip:
        """At most the first `count` frames; all of them for None."""
        if count is None:
            return self
        if count < 1:
            raise ArchsimError(f"cannot run {count} frames", fix="ask for at least 1")
        held = self.count if self.count is not None else sum(1 for _ in itertools.islice(self.read(), count))
        return replace(self, count=min(count, held))

    def digest(self) -> str:
        """SHA-256 of the samples and of how they are to be read."""
        digest = hashlib.sha256(_HASHED_HEADER.format(**vars(self.layout), clip=self).encode())
        for frame in self.frames():
            for plane in frame:
                digest.update(np.ascontiguousarray(plane).data)
        return digest.hexdigest()


@record
class ClipSet:
    """All the clips of one run."""

    first: Clip  # of the first source, and of any other that has none of its own; it sets the size of the pictures
    others: Mapping[str, Clip] = field(default_factory=dict)  # by source
    reference: Clip | None = None  # what the output is judged against
    scene_gives_reference: bool = False  # so the user did not ask for it
    notes: tuple[str, ...] = ()  # how the clips were made to fit one another

    @property
    def every(self) -> list[Clip]:
        return [self.first, *self.others.values(), *([self.reference] if self.reference else [])]

    @property
    def files(self) -> list[Path]:
        return [file for clip in self.every for file in clip.files]

    @property
    def first_field(self) -> int | None:
        """Of the first interlaced clip that a source gets."""
        orders = (clip.first_field for clip in (self.first, *self.others.values()))
        return next((order for order in orders if order is not None), None)


def clip_of(frames: Sequence[Frame], layout: FrameLayout, name: str = "frames") -> Clip:
    """A clip of frames that are already in memory."""
    return Clip(name, layout, partial(iter, frames), len(frames))


def check_samples(samples: Plane, layout: FrameLayout, index: int, where: Location) -> None:
    """Refuses samples beyond the stated depth, which would break every range that a design relies on."""
    if layout.bits not in (8, 16, 32) and (largest := int(samples.max())) > layout.peak:
        raise ArchsimError(
            f"frame {index} holds the value {largest}, which does not fit in {layout.bits} bits",
            where,
            "check the bit depth and byte order that the file was written with",
        )


def cut_off(index: int, held: int, needed: int, where: Location, fix: str = "copy the file again") -> ArchsimError:
    whole = f", or use --frames {index}" if index else ""
    message = f"frame {index} is cut off: {needed - held:,} of its {needed:,} bytes are missing"
    return ArchsimError(message, where, fix + whole)
