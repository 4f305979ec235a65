"""What a display shows: the output's pictures, torn, repeated and missed as the timing found."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from archsim.design import Design
from archsim.errors import ArchsimError, Location
from archsim.integers import ceil_div
from archsim.pixels.feed import Feed
from archsim.pixels.program import Program
from archsim.pixels.run import NO_NOISE, planes_to_write
from archsim.results.simulated import Screen
from archsim.video.clip import SUBSAMPLING, Clip, ClipSet, Frame, FrameLayout
from archsim.video.files import writing_clip
from archsim.video.noise import Noise


def write_displayed(
    design: Design,
    clips: Clip | ClipSet,
    shown: Mapping[str, Sequence[Screen]],
    path: str | Path,
    *,
    noise: Noise = NO_NOISE,
) -> None:
    """Writes the screens of the design's first output. Missed pixels are black; past its end, the clip stands still."""
    feed = Feed(design, clips)
    clip = feed.clip
    screens = shown.get(feed.sink.name)
    if not screens:
        raise ArchsimError("no display showed a picture", Location(str(design.path)), "leave out --displayed")
    mode = design.mode_of(feed.source.name)
    if (mode.width, mode.height) != clip.layout.size:
        message = f"--displayed needs a clip of the mode's size, {mode.width}x{mode.height}, not {clip.layout}"
        raise ArchsimError(message, Location(clip.name), "add --set video=input")
    rate = design.mode_of(feed.sink.name).rate
    wanted = planes_to_write(feed, path, [])
    earliest = (min(band.picture for band in screen.bands) for screen in reversed(screens))
    still_needed = reversed(list(itertools.accumulate(earliest, min)))
    held: dict[int, Frame] = {}
    newest = -1
    program = Program(feed.graph, wanted.nodes, fed_ahead=True)
    with (
        closing(feed.pictures(noise, program)) as pictures,
        writing_clip(path, wanted.layout, rate, tags=feed.tags_of(wanted.layout)) as write,
    ):
        results = program.run(picture.inputs for picture in pictures)
        for screen, oldest in zip(screens, still_needed, strict=True):
            for planes in itertools.islice(results, max(0, *(band.picture - newest for band in screen.bands))):
                newest += 1
                held = {index: frame for index, frame in held.items() if index >= oldest}
                held[newest] = tuple(map(np.copy, wanted.frame(dict(zip(wanted.nodes, planes, strict=True)))))
            write(_composed(screen, [held.get(min(band.picture, newest)) for band in screen.bands], wanted.layout))


def _composed(screen: Screen, frames: Sequence[Frame | None], layout: FrameLayout) -> Frame:
    planes = []
    for index, shape in enumerate(layout.shapes):
        across, down = SUBSAMPLING[layout.colour] if index else (1, 1)
        black = (128 if index else 0 if layout.full_range else 16) << (layout.bits - 8) if layout.is_ycbcr else 0
        plane = np.full(shape, black, layout.dtype)
        for band, frame in zip(screen.bands, frames, strict=True):
            plane[band.row // down :] = frame[index][band.row // down :] if frame else black
        for miss in screen.misses:
            plane[miss.row // down, miss.start // across : ceil_div(miss.stop, across)] = black
        planes.append(plane)
    return tuple(planes)
