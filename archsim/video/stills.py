"""Pictures, and numbered sequences of them."""

from __future__ import annotations

import glob
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.storage import replacing
from archsim.video.clip import DEFAULT_RATE, Clip, Frame, FrameLayout, check_size, cut_off
from archsim.video.convert import usual_layout

WRITTEN = (".png", ".tif", ".tiff", ".pgm", ".ppm")
SUFFIXES = (*WRITTEN, ".pnm", ".pbm", ".jpg", ".jpeg", ".bmp", ".webp", ".tga", ".dpx", ".dng")
_DNG_VERSION = 50706  # the TIFF tag that marks a DNG
_NUMBER = re.compile(r"%(0[1-9])?d")
_GAP = rb"(?:\s|#[^\n]*\n)+"
_NETPBM = re.compile(rb"P([56])" + (_GAP + rb"([0-9]{1,9})") * 3 + rb"\s")


def sequence_files(path: Path) -> list[Path]:
    """The pictures in a folder, or that match `frame%03d.png` or `frame*.png`, in the order of their numbers."""
    if path.is_dir():
        found = [file for file in path.iterdir() if file.suffix.lower() in SUFFIXES]
        found = [file for file in found if file.suffix.lower() != ".dng"] or found  # a camera saves each shot as both
    elif number := _NUMBER.search(path.name):
        name = re.compile(re.escape(path.name[: number.start()]) + "[0-9]+" + re.escape(path.name[number.end() :]))
        found = [file for file in path.parent.glob("*") if name.fullmatch(file.name)]
    else:
        found = [path.parent / name for name in glob.glob(path.name, root_dir=path.parent)]

    def by_number(file: Path) -> list[str | int]:
        return [int(part) if index % 2 else part for index, part in enumerate(re.split("([0-9]+)", file.name))]

    return sorted((file for file in sorted(found) if file.is_file() and file.name[0] != "."), key=by_number)


def open_stills(name: str, files: list[Path]) -> Clip:
    first = _open_still(files[0])
    read = partial(_frames, files, first.layout)
    return Clip(
        name,
        first.layout,
        read,
        len(files),
        first.rate if first.layout.bayer else DEFAULT_RATE,
        files=tuple(files),
        notes=first.notes,
        tags=first.tags,
    )


def _frames(files: list[Path], layout: FrameLayout) -> Iterator[Frame]:
    for index, file in enumerate(files):
        still = _open_still(file)
        if str(replace(still.layout, alpha=layout.alpha)) != str(layout):
            message = f"frame {index} is {still.layout}, but {files[0].name} is {layout}"
            raise ArchsimError(message, Location(str(file)), "give pictures of one size and format")
        # The first picture decides whether there is alpha. Many programs leave it out of one that is opaque.
        lacks_alpha = layout.alpha and not still.layout.alpha
        opaque = [np.full(layout.shapes[0], layout.peak, layout.dtype)] if lacks_alpha else []
        yield (*next(still.frames()), *opaque)[: len(layout.shapes)]


def _open_still(path: Path) -> Clip:
    # FFmpeg stretches Netpbm's 10- or 12-bit samples to 16 bits; a sensor's values must arrive as they are.
    with path.open("rb") as file:
        header = _NETPBM.match(file.read(4096))
    if header:
        return _open_netpbm(path, header)
    is_dng, notes = (True, []) if path.suffix.lower() == ".dng" else _beside_the_picture(path)
    if is_dng:
        from archsim.video.dng import open_dng

        return open_dng(path)
    from archsim.video.codec import open_video

    clip = open_video(path)
    return replace(clip, notes=(*clip.notes, *notes))


def _beside_the_picture(path: Path) -> tuple[bool, list[str]]:
    """Whether it is a DNG by another name, and notes on what FFmpeg passes over."""
    from PIL import Image

    notes = []
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as picture:
            if _DNG_VERSION in getattr(picture, "tag_v2", ()):
                return True, []
            if picture.info.get("icc_profile"):
                notes.append("its ICC profile is not applied")
            if abs(picture.info.get("gamma", 1 / 2.2) - 1 / 2.2) > 0.01:
                notes.append(f"its gamma of {picture.info['gamma']:.3g} is not applied")
            if getattr(picture, "is_animated", False):
                notes.append("it holds several pictures, of which the first is read")
    except Exception:  # FFmpeg reads more than Pillow does, and says what is wrong with the rest
        pass
    return False, notes


def _open_netpbm(path: Path, header: re.Match[bytes]) -> Clip:
    where = Location(str(path))
    width, height, largest = map(int, header.groups()[1:])
    check_size(width, height, where)
    if not 0 < largest < 65536:
        raise ArchsimError(f"its largest value is given as {largest}", where, "Netpbm allows 1 to 65535")
    layout = FrameLayout(width, height, "mono" if header[1] == b"5" else "rgb", max(8, largest.bit_length()))
    if (held := path.stat().st_size - header.end()) < layout.frame_bytes:
        raise cut_off(0, held, layout.frame_bytes, where)
    notes = [f"its white is {largest}, so its samples are scaled to 0..{layout.peak}"] * (largest != layout.peak)
    notes += ["it holds several pictures, of which the first is read"] * (
        held > 2 * layout.frame_bytes + len(header[0]) // 2
    )
    read = partial(_netpbm_frames, path, header.end(), layout, largest)
    return Clip(path.name, layout, read, 1, notes=tuple(notes))


def _netpbm_frames(path: Path, start: int, layout: FrameLayout, white: int) -> Iterator[Frame]:
    count = layout.frame_bytes // layout.dtype.itemsize
    samples = np.fromfile(path, layout.dtype.newbyteorder(">"), count, offset=start)
    if (largest := int(samples.max())) > white:
        message = f"it holds the value {largest}, and its header allows only {white}"
        raise ArchsimError(message, Location(str(path)), "check the depth and byte order that it was written with")
    if white != layout.peak:
        samples = (samples.astype(np.uint32) * layout.peak + white // 2) // white
    yield tuple(samples.reshape(layout.height, layout.width, -1).transpose(2, 0, 1).astype(layout.dtype, order="C"))


def still_layout(path: Path, layout: FrameLayout) -> FrameLayout:
    suffix, usual = path.suffix.lower(), usual_layout(layout)
    if suffix in (".pgm", ".ppm"):
        return replace(usual, colour="mono" if suffix == ".pgm" else "rgb")
    colour = "mono" if layout.colour == "mono" and not layout.alpha else "rgb"
    return replace(usual, colour=colour, bits=8 if layout.bits <= 8 else 16, alpha=layout.alpha)


def _encode(frame: Frame, layout: FrameLayout, suffix: str) -> bytes:
    if suffix in (".pgm", ".ppm"):
        header = f"P{5 if suffix == '.pgm' else 6}\n{layout.width} {layout.height}\n{layout.peak}\n"
        return header.encode() + np.stack(frame, axis=-1).astype(layout.dtype.newbyteorder(">")).tobytes()
    from archsim.video.codec import encode_still

    return encode_still(frame, layout, "png" if suffix == ".png" else "tiff")


@contextmanager
def write_stills(path: Path, layout: FrameLayout) -> Iterator[Callable[[Frame], None]]:
    """`out%03d.png` is numbered as it says. `out.png` holds a lone frame; more become out0000.png and so on."""
    number = _NUMBER.search(path.name)
    pattern = path.name if number else f"{path.stem}%04d{path.suffix}"
    count, held = 0, b""  # a picture is held back until it is known not to be the only one
    with ExitStack() as finished:  # no picture appears unless all do

        def save(name: str) -> None:
            finished.enter_context(replacing(path.with_name(name))).write_bytes(held)

        def numbered() -> str:
            return _NUMBER.sub(lambda field: field[0] % (count - 1), pattern, count=1)

        def write(frame: Frame) -> None:
            nonlocal count, held
            if count:
                save(numbered())
            count, held = count + 1, _encode(frame, layout, path.suffix.lower())

        yield write
        if count:
            save(numbered() if number or count > 1 else path.name)
