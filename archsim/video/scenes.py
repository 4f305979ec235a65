"""Clips that need no file."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from archsim.errors import ArchsimError
from archsim.video.clip import DEFAULT_RATE, Clip, Frame, FrameLayout, Plane, check_size
from archsim.video.convert import convert

_LEAVES = 9000
_PAN = 2  # pixels a frame


def natural_scene(
    width: int, height: int, frames: int = 6, *, seed: int = 0, colour: str = "444", rate: Fraction = DEFAULT_RATE
) -> Clip:
    """A flat sky, a still band of texture, more texture panning below it, and a moving ball of fine rings.

    The texture is the "dead leaves" model of natural pictures: overlapping discs of random size and colour.
    """
    check_size(width, height)
    layout = FrameLayout(width, height, colour)
    return Clip("built-in scene", layout, functools.partial(_natural_frames, layout, seed), frames, rate).first(frames)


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
