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
from archsim.video import npy, raw, stills, y4m
from archsim.video.clip import DEFAULT_RATE, Clip, ClipSet, Frame, FrameLayout, parse_size
from archsim.video.convert import array_layout, convert, usual_layout

NO_ALPHA = "its alpha plane is left out"
_VIDEOS = (".mkv", ".avi", ".mp4", ".mov", ".webm")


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
    try:
        clip = _open(path, frames, parse_size(size) if isinstance(size, str) else size, pixel_format, as_numbers)
    except OSError as error:
        raise ArchsimError(f"cannot read the file: {error.strerror}", where, "check its name and rights") from error
    if clip.count == 0:
        raise ArchsimError("the file holds no frames", where, "check that it was written to the end")
    if clip.layout.alpha and not alpha:
        clip = _without_alpha(clip)
    return replace(clip, rate=rate or clip.rate).first(frames)


def _without_alpha(clip: Clip) -> Clip:
    layout, notes = replace(clip.layout, alpha=False), (NO_ALPHA, *clip.notes)
    return replace(clip, layout=layout, read=partial(_colour_planes, clip), notes=notes)


def _colour_planes(clip: Clip) -> Iterator[Frame]:
    return (frame[:-1] for frame in clip.read())


def _open(
    path: Path, limit: int | None, size: tuple[int, int] | None, pixel_format: str | None, as_numbers: bool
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
            return _open(files[0], limit, size, pixel_format, as_numbers)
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
        return npy.open_npy(path, limit, raw.pixel_format_named(pixel_format)[1] if pixel_format else None, as_numbers)
    if suffix in stills.SUFFIXES:
        return stills.open_stills(path.name, [path])
    if suffix in raw.FORMAT_OF_SUFFIX or (size and suffix not in _VIDEOS):
        return raw.open_raw(path, limit, size, pixel_format)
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
        return replace(layout, colour="444", full_range=True, matrix="bt601") if layout.colour == "rgb" else layout
    if suffix in raw.FORMAT_OF_SUFFIX:
        return raw.raw_layout(path, layout)
    if suffix in _VIDEOS:
        from archsim.video.codec import video_layout

        return video_layout(path, layout)
    known = ", ".join([".y4m", ".npy", *stills.WRITTEN, ".yuv", ".rgb", *_VIDEOS])
    raise ArchsimError("the name does not say which kind of file to write", Location(str(target)), f"end it in {known}")


@contextmanager
def writing_clip(
    target: str | Path, layout: FrameLayout, rate: Fraction = DEFAULT_RATE, first_field: int | None = None
) -> Iterator[Callable[[Frame], None]]:
    """Yields a function that takes each frame. The file appears when the body has succeeded."""
    path, stored = _output_path(target), stored_layout(target, layout)
    suffix = path.suffix.lower()
    with ExitStack() as stack:
        if suffix in stills.WRITTEN:
            writer = stills.write_stills(path, stored)
        elif suffix == ".y4m":
            writer = y4m.write_y4m(stack.enter_context(replacing(path)), stored, rate, first_field)
        elif suffix == ".npy":
            writer = npy.write_npy(stack.enter_context(replacing(path)), stored)
        elif suffix in raw.FORMAT_OF_SUFFIX:
            writer = raw.write_raw(stack.enter_context(replacing(path)), path, stored)
        else:
            from archsim.video.codec import write_video

            writer = write_video(stack.enter_context(replacing(path)), path, stored, rate)
        write = stack.enter_context(writer)
        yield lambda frame: write(convert(frame, layout, stored))


def save_clip(clip: Clip, target: str | Path) -> None:
    with writing_clip(target, clip.layout, clip.rate, clip.first_field) as write:
        for frame in clip.frames():
            write(frame)


def check_apart(clips: Clip | ClipSet, target: str | Path) -> None:
    """Refuses an output that would take the place of a clip."""
    if Path(target).is_file() and any(file.exists() and file.samefile(target) for file in clips.files):
        raise ArchsimError("the output would replace the input", Location(str(target)), "choose another name")
