"""Opening and writing a clip of any kind, by its name."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from archsim.errors import ArchsimError, Location
from archsim.storage import replacing
from archsim.video import npy, stills, y4m
from archsim.video.clip import ANY_PATTERN, DEFAULT_RATE, Clip, ClipSet, Frame, FrameLayout, check_samples, parse_size
from archsim.video.convert import array_layout, convert, usual_layout
from archsim.video.raw import files as raw
from archsim.video.raw.formats import PixelFormat, pixel_format_named
from archsim.video.raw.names import FORMAT_OF_SUFFIX, is_raw
from archsim.video.tags import NO_TAGS, DisplayTags

NO_ALPHA = "its alpha plane is left out"
_VIDEOS = (".mkv", ".avi", ".mp4", ".mov", ".webm")
_CONTAINERS = (*_VIDEOS, ".dv", ".mpg", ".mpeg", ".m2v", ".m4v", ".ts", ".m2ts", ".mts", ".mxf", ".nut", ".gif")
# FFmpeg would read the thumbnail of most of these, and say nothing.
_CAMERA_MAKERS = (
    ".3fr",
    ".arw",
    ".cr2",
    ".cr3",
    ".erf",
    ".iiq",
    ".nef",
    ".nrw",
    ".orf",
    ".pef",
    ".raf",
    ".rw2",
    ".srw",
)


def open_clip(
    source: str | Path,
    *,
    frames: int | None = None,
    size: str | tuple[int, int] | None = None,
    pixel_format: str | None = None,
    rate: Fraction | None = None,
    as_numbers: bool = False,
    alpha: bool = False,
) -> Clip:
    """A file, a folder of pictures or a pattern of them. `size` and `pixel_format` describe a raw file.

    With `as_numbers`, a NumPy file may hold whatever its type can, and its depth is left to the caller. Without
    `alpha`, that plane is left out.
    """
    path, where = Path(source), Location(str(source))
    if frames is not None and frames < 1:
        raise ArchsimError(f"cannot run {frames} frames", fix="ask for at least 1")
    stated = pixel_format_named(pixel_format) if pixel_format else None
    try:
        clip = _open(path, frames, parse_size(size) if size else None, stated, as_numbers)
    except OSError as error:
        raise ArchsimError(f"cannot read the file: {error.strerror}", where, "check its name and rights") from error
    if clip.count == 0:
        raise ArchsimError("the file holds no frames", where, "check that it was written to the end")
    if stated and not as_numbers:
        clip = as_stated(clip, stated, is_array=path.suffix.lower() == ".npy")
    if clip.layout.alpha and not alpha:
        clip = _without_alpha(clip)
    return replace(clip, rate=rate or clip.rate).first(frames)


def as_stated(clip: Clip, stated: PixelFormat, *, is_array: bool) -> Clip:
    """Applies --input-format to an opened clip, or notes that it does not apply. An array's shape gives its colours.

    Most kinds of file cannot say that they hold a mosaic, so a Bayer format applies to any grey one.
    """
    layout = clip.layout
    if stated.bayer and layout.colour == "mono" and not layout.bayer:
        bits = stated.bits if layout.bits == 16 and stated.bits > 8 else layout.bits
        layout = replace(layout, bits=bits, bayer=stated.bayer)
        clip = replace(clip, layout=layout, read=partial(_checked, clip, layout))
    is_same_mosaic = stated.bayer == layout.bayer or (stated.bayer == ANY_PATTERN and layout.bayer)
    if is_same_mosaic and layout.bits == stated.bits and (is_array or layout.colour == stated.colour):
        return clip
    return replace(clip, notes=(*clip.notes, f"it is read as {layout}, as it states, and not by --input-format"))


def _checked(clip: Clip, layout: FrameLayout) -> Iterator[Frame]:
    for index, frame in enumerate(clip.read()):
        check_samples(frame[0], layout, index, Location(clip.name))
        yield frame


def _without_alpha(clip: Clip) -> Clip:
    layout, notes = replace(clip.layout, alpha=False), (NO_ALPHA, *clip.notes)
    return replace(clip, layout=layout, read=partial(_colour_planes, clip), notes=notes)


def _colour_planes(clip: Clip) -> Iterator[Frame]:
    return (frame[:-1] for frame in clip.read())


def _open(
    path: Path, limit: int | None, size: tuple[int, int] | None, stated: PixelFormat | None, as_numbers: bool
) -> Clip:
    where, suffix = Location(str(path)), path.suffix.lower()
    if path.is_dir() or not path.exists():
        files = stills.sequence_files(path)
        if not files:
            problem = "the folder holds no pictures" if path.is_dir() else "there is no such file"
            raise ArchsimError(problem, where, "give a clip, a folder of pictures or a pattern such as frame%03d.png")
        if len(files) > 1 and (other := next((f for f in files if f.suffix.lower() not in stills.SUFFIXES), None)):
            raise ArchsimError(f"the pattern matches {other.name}, which is not a picture", where, "name one clip")
        if files[0].suffix.lower() not in stills.SUFFIXES:
            return _open(files[0], limit, size, stated, as_numbers)
        return stills.open_stills(path.name, files)
    if not path.is_file():
        raise ArchsimError("this is a pipe or device; a clip is read more than once", where, "save it to a file")
    with path.open("rb") as file:
        magic = file.read(len(y4m.MAGIC))
    if not magic:
        raise ArchsimError("the file is empty", where, "check that it was written to the end")
    if suffix == ".y4m" or magic == y4m.MAGIC:
        return y4m.open_y4m(path, limit)
    if suffix == ".npy":
        return npy.open_npy(path, limit, stated.bits if stated else None, as_numbers)
    if suffix in stills.SUFFIXES:
        return stills.open_stills(path.name, [path])
    if suffix in _CAMERA_MAKERS:
        raise ArchsimError("a camera maker's own raw format cannot be read", where, "convert it to DNG")
    if suffix not in _CONTAINERS and is_raw(path, size, stated):
        return raw.open_raw(path, limit, size, stated)
    from archsim.video.codec import open_video

    return open_video(path)


def _output_path(target: str | Path) -> Path:
    is_folder = str(target).endswith(("/", os.sep)) or Path(target).is_dir()
    return Path(target) / "frame%04d.png" if is_folder else Path(target)


def stored_layout(target: str | Path, layout: FrameLayout) -> FrameLayout:
    """The layout in which a file of this name holds frames of `layout`."""
    path = _output_path(target)
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return array_layout(layout)
    if suffix in stills.WRITTEN:
        return stills.still_layout(path, layout)
    layout = usual_layout(layout)
    if suffix == ".y4m":
        return y4m.y4m_layout(layout)
    if suffix in FORMAT_OF_SUFFIX:
        return raw.raw_layout(path, layout)
    if suffix in _VIDEOS:
        from archsim.video.codec import video_layout

        return video_layout(path, layout)
    known = ", ".join([".y4m", ".npy", *stills.WRITTEN, ".yuv", ".rgb", *_VIDEOS])
    raise ArchsimError("the name does not say which kind of file to write", Location(str(target)), f"end it in {known}")


def tags_lost(target: str | Path, layout: FrameLayout, tags: DisplayTags) -> list[str]:
    """What a player would need to show these frames right, and a file of this name cannot say."""
    suffix, stored = _output_path(target).suffix.lower(), stored_layout(target, layout)
    if suffix == ".npy" or suffix in FORMAT_OF_SUFFIX:  # nobody expects bare samples to say anything
        return []
    lost = []
    if suffix not in _VIDEOS or suffix == ".avi":
        lost += [tags.unusual_colours] * bool(tags.unusual_colours)
        lost += [f"{stored.matrix} matrix"] * (stored.is_ycbcr and stored.matrix not in (None, "bt601"))
    if tags.aspect not in (None, 1) and suffix not in (".y4m", ".mp4", ".mov"):
        lost.append(f"pixel aspect ratio of {tags.aspect}")
    return lost


@contextmanager
def writing_clip(
    target: str | Path,
    layout: FrameLayout,
    rate: Fraction = DEFAULT_RATE,
    first_field: int | None = None,
    tags: DisplayTags = NO_TAGS,
) -> Iterator[Callable[[Frame], None]]:
    """Yields a function that takes each frame. The file appears when the body has succeeded."""
    path, stored = _output_path(target), stored_layout(target, layout)
    suffix = path.suffix.lower()
    with ExitStack() as stack:
        if suffix in stills.WRITTEN:
            writer = stills.write_stills(path, stored)
        elif suffix == ".y4m":
            writer = y4m.write_y4m(stack.enter_context(replacing(path)), stored, rate, first_field, tags)
        elif suffix == ".npy":
            writer = npy.write_npy(stack.enter_context(replacing(path)), stored)
        elif suffix in FORMAT_OF_SUFFIX:
            writer = raw.write_raw(stack.enter_context(replacing(path)), path, stored)
        else:
            from archsim.video.codec import write_video

            writer = write_video(stack.enter_context(replacing(path)), path, stored, rate, tags)
        write = stack.enter_context(writer)
        yield lambda frame: write(convert(frame, layout, stored))


def save_clip(clip: Clip, target: str | Path) -> None:
    with writing_clip(target, clip.layout, clip.rate, clip.first_field, clip.tags) as write:
        for frame in clip.frames():
            write(frame)


def check_apart(clips: Clip | ClipSet, target: str | Path) -> None:
    """Refuses an output that would take the place of a clip."""
    if Path(target).is_file() and any(file.exists() and file.samefile(target) for file in clips.files):
        raise ArchsimError("the output would replace the input", Location(str(target)), "choose another name")
