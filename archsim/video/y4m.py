"""YUV4MPEG2: a line of tags, then each frame as a FRAME line and its planes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from io import BufferedReader
from pathlib import Path

import numpy as np

from archsim.errors import ArchsimError, Location
from archsim.video.clip import DEFAULT_RATE, Clip, Frame, FrameLayout, check_samples, check_size, cut_off
from archsim.video.tags import DisplayTags

MAGIC = b"YUV4MPEG2"
_LONGEST_LINE = 1 << 16
_COLOUR = re.compile(r"(mono|420|422|444|411)(jpeg|mpeg2|paldv|alpha|p?(8|9|1[0-6]))?")


def open_y4m(path: Path, limit: int | None) -> Clip:
    where = Location(str(path))
    with path.open("rb") as file:
        tags = _read_tags(file, where)
        layout = _layout(tags, where)
        rate, start = _rate(tags, where), file.tell()
        if tags.get("I", "p") not in ("p", "t", "b", "m", "?"):
            raise ArchsimError(f"unknown interlacing {'I' + tags['I'][:20]!r}", where, "use Ip, It or Ib")
        stored = layout.frame_bytes
        count, size = 0, path.stat().st_size
        while count != limit and _enter_frame(file, count, where):
            if size - file.tell() < stored:
                raise cut_off(count, size - file.tell(), stored, where)
            file.seek(stored, 1)
            count += 1
    notes = ["its mixed interlacing is read as progressive"] * (tags.get("I") == "m")
    read = partial(_frames, path, layout, start, stored)
    first_field = {"t": 0, "b": 1}.get(tags.get("I", "p"))
    return Clip(path.name, layout, read, count, rate, first_field, (path,), tuple(notes), tags=_display_tags(tags))


def _read_tags(file: BufferedReader, where: Location) -> dict[str, str]:
    line = file.readline(_LONGEST_LINE)
    words = [word.decode("latin-1") for word in line.split()]
    if words[:1] != [MAGIC.decode()]:
        raise ArchsimError("the file does not start with YUV4MPEG2", where, "if it is raw video, name it .yuv or .rgb")
    if not line.endswith(b"\n"):
        raise ArchsimError("the y4m header has no end", where, f"it is one line of under {_LONGEST_LINE:,} bytes")
    tags = {}
    for word in words[1:]:
        name, _, value = word.partition("=") if word[0] == "X" else (word[0], "", word[1:])
        tags[name] = value
    return tags


def _layout(tags: dict[str, str], where: Location) -> FrameLayout:
    for tag, meaning in (("W", "width"), ("H", "height")):
        if not re.fullmatch(r"[0-9]{1,12}", tags.get(tag, "")):
            raise ArchsimError(f"the y4m header has no valid {meaning}", where, "it needs tags such as W352 H288")
    width, height = int(tags["W"]), int(tags["H"])
    check_size(width, height, where)
    name = tags.get("C", tags.get("XYSCSS", "420"))
    colour = _COLOUR.fullmatch(name.lower())
    if not colour or (colour[2] == "alpha" and colour[1] != "444"):
        fix = "use Cmono, C420, C422, C444 or C411, with a depth as in C420p10 or Cmono16"
        raise ArchsimError(f"unknown colour format {'C' + name[:20]!r}", where, fix)
    full_range = {"FULL": True, "LIMITED": False}.get(tags.get("XCOLORRANGE", "").upper())
    return FrameLayout(width, height, colour[1], int(colour[3] or 8), full_range, alpha=colour[2] == "alpha")


def _rate(tags: dict[str, str], where: Location) -> Fraction:
    ratio = re.fullmatch(r"([0-9]{1,12})(?::([0-9]{1,12}))?", tags.get("F", "0:0"))
    if not ratio:
        raise ArchsimError(f"the frame rate {'F' + tags['F'][:20]!r} is not a ratio", where, "write it as F30000:1001")
    frames, seconds = int(ratio[1]), int(ratio[2] or 1)
    return Fraction(frames, seconds) if frames and seconds else DEFAULT_RATE  # 0:0 means unknown


def _display_tags(tags: dict[str, str]) -> DisplayTags:
    ratio = re.fullmatch(r"([1-9][0-9]{0,5}):([1-9][0-9]{0,5})", tags.get("A", ""))  # 0:0 means unknown
    siting = re.fullmatch(r"420(mpeg2|paldv)", tags.get("C", ""))
    return DisplayTags(
        aspect=Fraction(int(ratio[1]), int(ratio[2])) if ratio else None, siting=siting[1] if siting else None
    )


def _enter_frame(file: BufferedReader, index: int, where: Location) -> bool:
    """Reads a FRAME line; False at the end of the file."""
    line = file.readline(_LONGEST_LINE)
    if not line.strip() and not file.peek(1):
        return False
    if line.split()[:1] != [b"FRAME"] or not line.endswith(b"\n"):
        fix = "the file is damaged, or the header's size or colour format is not that of its frames"
        raise ArchsimError(f"frame {index} does not start with a FRAME line", where, fix)
    return True


def _frames(path: Path, layout: FrameLayout, start: int, stored: int) -> Iterator[Frame]:
    where, index = Location(str(path)), 0
    with path.open("rb") as file:
        file.seek(start)
        while _enter_frame(file, index, where):
            samples = np.empty(stored // layout.dtype.itemsize, layout.dtype)
            if (held := file.readinto(samples.data)) < stored:
                raise cut_off(index, held, stored, where)
            check_samples(samples, layout, index, where)
            yield layout.split(samples)
            index += 1


def y4m_layout(layout: FrameLayout) -> FrameLayout:
    """The nearest that FFmpeg reads. It takes a depth that it does not know for 8 bits."""
    if layout.colour == "rgb":
        layout = replace(layout, colour="444", full_range=True, matrix="bt601")
    depths = (8, 9, 10, 12, 16) if layout.colour == "mono" else (8, 9, 10, 12, 14, 16)
    return replace(layout, bits=next(depth for depth in depths if depth >= layout.bits))


@contextmanager
def write_y4m(
    path: Path, layout: FrameLayout, rate: Fraction, first_field: int | None, tags: DisplayTags
) -> Iterator[Callable[[Frame], None]]:
    if layout.bits > 8:
        colour = f"mono{layout.bits}" if layout.colour == "mono" else f"{layout.colour}p{layout.bits}"
    else:
        colour = f"420{tags.siting or 'jpeg'}" if layout.colour == "420" else layout.colour
    scan = "p" if first_field is None else "tb"[first_field]
    aspect = f"{tags.aspect.numerator}:{tags.aspect.denominator}" if tags.aspect else "0:0"
    header = f" W{layout.width} H{layout.height} F{rate.numerator}:{rate.denominator} I{scan} A{aspect} C{colour}"
    if layout.full_range is not None:
        header += f" XCOLORRANGE={'FULL' if layout.full_range else 'LIMITED'}"
    with path.open("wb") as file:
        file.write(MAGIC + header.encode() + b"\n")

        def write(frame: Frame) -> None:
            file.write(b"FRAME\n")
            file.writelines(np.ascontiguousarray(plane).data for plane in frame)

        yield write
