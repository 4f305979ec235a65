"""Gives each source of a design its clip, and makes the clips one length."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from archsim.design import Design
from archsim.errors import ArchsimError, Location, suggest
from archsim.integers import ceil_div
from archsim.syntax.document import brief
from archsim.video.clip import Clip, ClipSet, Frame

OTHERS = "*"  # in the place of a source's name: every source that is not named


def check_names(given: Mapping[str, Clip], sources: Sequence[str]) -> None:
    for name, clip in given.items():
        if name != OTHERS and name not in sources:
            where = Location(brief(f"--input {name}={clip.name}"))
            raise ArchsimError(f"the design has no source '{brief(name)}'", where, suggest(name, sources))


def pictures_in(clip: Clip, interlaced: bool) -> int:
    """How many frames, or fields, a source takes from a clip."""
    return (clip.count or 1) * (2 if interlaced and clip.first_field is not None else 1)


def of_one_length(design: Design, clips: Mapping[str, Clip], frames: int | None) -> ClipSet:
    """`clips` are by source, from the first. The run ends with the shortest, but a single frame stands still."""
    interlaced = {name: design.mode_of(name).interlaced for name in clips}
    lengths = {name: pictures_in(clip, interlaced[name]) for name, clip in clips.items()}
    moving = {name: length for name, length in lengths.items() if clips[name].count != 1}
    pictures = min(moving.values(), default=max(lengths.values()))
    notes = []
    if len(set(moving.values())) > 1 and (shortest := clips[min(moving, key=moving.__getitem__)]).count != frames:
        notes.append(f"the clips differ in length: the run ends with the {shortest.count:,} frames of {shortest.name}")
    fitted = []
    for name, clip in clips.items():
        count = ceil_div(pictures * (clip.count or 1), lengths[name])
        if clip.count == 1 and count > 1:
            notes.append(f"{clip.name} is one frame, which '{name}' gets throughout")
            clip = replace(clip, read=partial(_standing, clip), count=count)
        fitted.append((name, clip.first(count)))
    return ClipSet(fitted[0][1], dict(fitted[1:]), notes=tuple(notes))


def _standing(clip: Clip) -> Iterator[Frame]:
    return itertools.repeat(next(clip.frames()))
