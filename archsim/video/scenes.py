"""Clips that need no file."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from archsim.errors import ArchsimError
from archsim.video.clip import DEFAULT_RATE, Clip, Frame, FrameLayout, Plane, check_size
from archsim.video.convert import convert

NATURAL, STEP_EDGE, STEREO = SCENES = ("natural", "step-edge", "stereo")
_LEAVES = 9000
_PAN = 2  # pixels a frame
_MOST_DISPARITY = 60  # pixels, from a width of 960 up


def natural_scene(
    width: int, height: int, frames: int = 6, *, seed: int = 0, colour: str = "444", rate: Fraction = DEFAULT_RATE
) -> Clip:
    """A flat sky, a still band of texture, more texture panning below it, and a moving ball of fine rings.

    The texture is the "dead leaves" model of natural pictures: overlapping discs of random size and colour.
    """
    check_size(width, height)
    layout = FrameLayout(width, height, colour)
    read = functools.partial(_natural_frames, layout, seed)
    return Clip("built-in scene", layout, read, frames, rate).first(frames)


def step_edge(width: int, height: int, frames: int, *, low: int = 88, high: int = 168, speed: int = 1) -> Clip:
    """Luma that is `high` left of a vertical edge. The edge moves right, and is at width // 2 in frame frames // 2."""
    check_size(width, height)
    if not (0 <= low <= 255 and 0 <= high <= 255):
        raise ArchsimError(f"an edge from {low} to {high} does not fit in 8 bits", fix="use values from 0 to 255")
    read = functools.partial(_edge_frames, width, height, frames, low, high, speed)
    return Clip("moving step edge", FrameLayout(width, height), read, frames).first(frames)


def _edge_frames(width: int, height: int, frames: int, low: int, high: int, speed: int) -> Iterator[Frame]:
    for index in range(frames):
        row = np.where(np.arange(width) < width // 2 + speed * (index - frames // 2), high, low).astype(np.uint8)
        yield (np.tile(row, (height, 1)),)


@functools.lru_cache(maxsize=1)
def _backdrop(width: int, height: int, seed: int) -> Plane:
    """Y, Cb and Cr, wrapping round from right to left so that the pan never ends."""
    from PIL import Image, ImageDraw, ImageFilter

    random = np.random.default_rng(seed % 2**64)
    scale = max(np.sqrt(width * height), 64)
    # Radii of density 1/r^3 give the scale-invariant statistics of natural pictures.
    least, most = scale / 330, scale / 9
    radii = (least**-2 - random.random(_LEAVES) * (least**-2 - most**-2)) ** -0.5
    xs, tops = random.random(_LEAVES) * width, (0.22 + 0.78 * random.random(_LEAVES)) * height
    warmth, tint = random.normal(6, 11, _LEAVES), random.normal(0, 4, _LEAVES)
    colours = np.stack([random.triangular(45, 115, 210, _LEAVES), 126 - warmth + tint, 124 + warmth + tint], axis=1)
    image = Image.new("RGB", (width, height), (84, 122, 124))
    draw = ImageDraw.Draw(image)
    for y in range(height * 2 // 5):
        depth = y / height
        draw.line((0, y, width, y), (round(160 + 70 * depth), round(150 - 40 * depth), round(112 + 25 * depth)))
    leaves = zip(xs.tolist(), tops.tolist(), radii.tolist(), colours.round().astype(int).tolist(), strict=True)
    for x, top, radius, colour in leaves:
        for centre in (x, x - width if x > width / 2 else x + width):
            if -radius < centre < width + radius:
                draw.ellipse((centre - radius, top, centre + radius, top + 2 * radius), tuple(colour))
    softened = np.stack([np.asarray(plane) for plane in image.filter(ImageFilter.BoxBlur(0.5)).split()])
    grain = random.integers(0, 4, (2, 251, 257), np.uint8).sum(axis=0, dtype=np.uint8)
    ground = softened[0, height * 2 // 5 :]
    ground += np.tile(grain, (height // 251 + 1, width // 257 + 1))[: len(ground), :width]
    return softened


def _natural_frames(layout: FrameLayout, seed: int) -> Iterator[Frame]:
    width, height = layout.width, layout.height
    backdrop = _backdrop(width, height, seed)
    radius = min(width, height) // 9
    dy, dx = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    inside = dx * dx + dy * dy < radius * radius
    rings = 135 + 55 * np.cos((dx * dx + dy * dy) * 0.7 / max(radius, 1))
    ball = np.stack(np.broadcast_arrays(rings, 108, 152)).astype(np.uint8)
    horizon, index = height * 3 // 5, 0
    while True:
        planes = np.concatenate([backdrop[:, :horizon], np.roll(backdrop[:, horizon:], -_PAN * index, axis=2)], axis=1)
        left = _bounce(width // 4 + 3 * index, width - len(inside))
        top = _bounce(height // 4 + index, height - len(inside))
        np.copyto(planes[:, top : top + len(inside), left : left + len(inside)], ball, where=inside)
        yield convert(tuple(planes), FrameLayout(width, height, "444"), layout)
        index += 1


def _bounce(distance: int, room: int) -> int:
    return room - abs(distance % (2 * room) - room) if room else 0


class StereoViews(NamedTuple):
    """Pixel x of `left` shows the same point as pixel x - `disparity` of `right`, unless that is hidden there."""

    left: Clip
    right: Clip
    disparity: Clip


def stereo_scene(width: int, height: int, frames: int) -> StereoViews:
    """A wall and a floor, and four textured surfaces that drift in front of them. Two of those are slanted."""
    check_size(width, height)
    picture, numbers = FrameLayout(width, height), FrameLayout(width, height, bits=32)

    def view(name: str, layout: FrameLayout, which: int) -> Clip:
        read = functools.partial(_stereo_frames, layout, which)
        array_bits = layout.bits if layout is numbers else None
        clip = Clip(f"stereo scene's {name}", layout, read, frames, array_bits=array_bits, is_built_in=True)
        return clip.first(frames)

    return StereoViews(view("left view", picture, 0), view("right view", picture, 1), view("disparity", numbers, 2))


class _Sprite(NamedTuple):
    """A surface as one view has it: its samples where `inside`, from this place in the first frame."""

    top: int
    left: int
    samples: Plane
    inside: Plane


# From far to near. Each has its box in the left view (left, top, width, height) as shares of the picture; whether it is
# round; its disparity at the middle, and its rise across and down the box, as shares of the largest; and its drift.
_SURFACES = (
    ((-0.1, 0.0, 1.2, 1.0), False, (0.12, 0.0, 0.0), (0, 0)),
    ((-0.1, 0.62, 1.2, 0.39), False, (0.27, 0.0, 0.3), (0, 0)),
    ((0.12, 0.12, 0.24, 0.42), False, (0.4, 0.0, 0.0), (1, 0)),
    ((0.56, 0.1, 0.32, 0.45), False, (0.48, 0.2, 0.0), (-1, 0)),
    ((0.24, 0.44, 0.28, 0.42), False, (0.7, -0.1, 0.12), (0, 1)),
    ((0.58, 0.46, 0.22, 0.38), True, (1.0, 0.0, 0.0), (2, -1)),
)


@functools.lru_cache(maxsize=1)
def _stereo_sprites(width: int, height: int) -> list[tuple[_Sprite, _Sprite, _Sprite]]:
    """Each surface in the left view, the right view and the disparity map."""
    random, most, sprites = np.random.default_rng(0), min(_MOST_DISPARITY, max(2, width // 16)), []
    for box, is_round, (middle, across, down), _ in _SURFACES:
        left, top = round(box[0] * width), round(box[1] * height)
        columns, rows = math.ceil(box[2] * width) + 1, math.ceil(box[3] * height)
        x, y = np.linspace(-0.5, 0.5, columns, dtype="f4"), np.linspace(-0.5, 0.5, rows, dtype="f4")[:, None]
        disparity = np.rint(most * (middle + across * x + down * y)).astype(np.uint8)
        inside = x * x + y * y <= (0.25 if is_round else 1)
        # The texture is laid out as the right view sees it, so that matching pixels are equal.
        texture = _texture(random, rows, columns + most)
        there = np.arange(most, most + columns, dtype=np.int32) - disparity
        first = np.where(inside, there, columns + most).min(axis=1, keepdims=True)
        last = np.where(inside, there, -1).max(axis=1, keepdims=True)
        places = np.arange(columns + most)
        seen_left = _Sprite(top, left, np.take_along_axis(texture, there, axis=1), inside)
        seen_right = _Sprite(top, left - most, texture, (first <= places) & (places <= last))
        sprites.append((seen_left, seen_right, _Sprite(top, left, disparity, inside)))
    return sprites


def _texture(random: np.random.Generator, rows: int, columns: int) -> Plane:
    """Blotches of several sizes, down to single pixels, around a grey of its own."""
    from PIL import Image

    total = np.full((rows, columns), random.uniform(90, 165), np.float32)
    for size, strength in ((1, 14), (3, 26), (9, 24), (40, 18)):
        coarse = random.random((rows // size + 2, columns // size + 2), np.float32) * 2 - 1
        total += strength * np.asarray(Image.fromarray(coarse).resize((columns, rows), Image.Resampling.BILINEAR))
    return total.astype(np.uint8)


def _stereo_frames(layout: FrameLayout, which: int) -> Iterator[Frame]:
    width, height, index = layout.width, layout.height, 0
    while True:
        plane, drift = np.zeros((height, width), layout.dtype), _bounce(index, min(width, height) // 16)
        for sprites, (*_, (across, down)) in zip(_stereo_sprites(width, height), _SURFACES, strict=True):
            sprite = sprites[which]
            top, left = sprite.top + down * drift, sprite.left + across * drift
            shown = np.s_[max(0, -top) : max(0, height - top), max(0, -left) : max(0, width - left)]
            rows, columns = sprite.samples[shown].shape
            place = plane[max(0, top) :, max(0, left) :][:rows, :columns]
            np.copyto(place, sprite.samples[shown], where=sprite.inside[shown])
        yield (plane,)
        index += 1
