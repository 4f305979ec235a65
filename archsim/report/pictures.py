"""The frames on the review page, within a size at which the page can be mailed."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Sequence
from typing import Any

from PIL import Image

from archsim.frozen import record
from archsim.results.figures.figure import Document, look_up

_WEBP_GAIN = 1.7  # at the most, over the quick PNG files of a result
_EXACT_SHARE = 0.6  # of the room, if the whole frames do not fit
_QUALITIES = (90, 75, 50)
_LEAST_SIDE = 16


@record
class PagePicture:
    """`whole` and `exact` are data URLs. If there is an `exact`, the whole is lossy, and only that part is not."""

    name: str
    whole: str
    width: int
    height: int
    exact: str = ""
    box: tuple[int, int, int, int] = (0, 0, 0, 0)  # of `exact`: left, top, right and bottom


def pictures_of(results: Sequence[Document], labels: Sequence[str], room: int) -> dict[str, Any] | None:
    """Each distinct input once, then every output, in at most `room` characters."""
    kept = [
        (label, own) for label, each in zip(labels, results, strict=True) if (own := look_up(each, "review.pictures"))
    ]
    if not kept:
        return None
    inputs: dict[str, str] = {}
    references: dict[str, str] = {}
    for kind, named in (("clean", inputs), ("noisy", inputs), ("reference", references)):
        differ = len({own.get(kind) for _, own in kept}) > 1
        for label, own in kept:
            if kind in own:
                name = _brightened(kind, own) if named is references else kind
                named.setdefault(own[kind], f"{name}, {label}" if differ else name)
    given = [(name, png) for png, name in (*inputs.items(), *references.items())]
    outputs = [
        (_brightened(f"output of {label}" if len(kept) > 1 else "output", own), own["output"]) for label, own in kept
    ]
    first, images = kept[0][1], _fitted([*given, *outputs], room)
    return {"images": images, "left": len(given) - 1, "frame": first["frame"], "cropped": first["cropped"]}


def _brightened(name: str, pictures: Document) -> str:
    return f"{name} \N{MULTIPLICATION SIGN} {pictures['gain']}" if pictures.get("gain", 1) > 1 else name


def _fitted(named: Sequence[tuple[str, str]], room: int) -> list[PagePicture]:
    """A lossy codec would hide the very noise that is under review, so the middle of each frame stays exact."""
    try:
        images = [Image.open(io.BytesIO(base64.b64decode(png)), formats=["PNG"]).copy() for _, png in named]
    except OSError as error:
        raise ValueError(f"a picture cannot be read: {error}") from error
    if (size := sum(len(png) for _, png in named)) <= room:
        return [
            PagePicture(name, f"data:image/png;base64,{png}", *image.size)
            for (name, png), image in zip(named, images, strict=True)
        ]
    if size <= room * _WEBP_GAIN and sum(map(len, exact := [*map(_lossless, images)])) <= room:
        return [PagePicture(name, url, *image.size) for (name, _), url, image in zip(named, exact, images, strict=True)]
    share, size = min(math.sqrt(room * _EXACT_SHARE * _WEBP_GAIN / size), 0.9), room
    while size > room * _EXACT_SHARE:
        boxes = [_middle(image, share) for image in images]
        exact = [_lossless(image.crop(box)) for image, box in zip(images, boxes, strict=True)]
        size = sum(map(len, exact))
        share *= 0.98 * math.sqrt(room * _EXACT_SHARE / size)
    return [
        PagePicture(name, _lossy(image, (room - size) // len(images)), *image.size, part, box)
        for (name, _), image, part, box in zip(named, images, exact, boxes, strict=True)
    ]


def _middle(image: Image.Image, share: float) -> tuple[int, int, int, int]:
    left, top = (int(side * (1 - share) / 2) for side in image.size)
    return left, top, image.width - left, image.height - top


def _lossless(image: Image.Image) -> str:
    return data_url(image, "WEBP", lossless=True, method=1, quality=20)  # which set only the effort


def _lossy(image: Image.Image, room: int) -> str:
    while True:
        for quality in _QUALITIES:
            if len(url := data_url(image, "JPEG", quality=quality)) <= room or max(image.size) < _LEAST_SIDE:
                return url
        image = image.reduce(2)


def data_url(image: Image.Image, format: str, **options: Any) -> str:
    file = io.BytesIO()
    image.save(file, format, **options)
    return f"data:image/{format.lower()};base64,{base64.b64encode(file.getvalue()).decode()}"
