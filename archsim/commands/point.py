"""A design point: a loaded design, with the clip and the noise that it is run on."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from archsim.commands.arguments import check_kinds, with_known_keywords
from archsim.commands.clips import OTHERS, check_names, of_one_length, pictures_in
from archsim.design import Design, VideoMode, load_design, mode_for
from archsim.design.elaboration.sources import source_names
from archsim.design.in_python import DesignLike, named_design
from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.video import scenes
from archsim.video.clip import Clip, ClipSet, Plane, check_size, parse_size
from archsim.video.noise import Noise
from archsim.video.scenes import NATURAL, SCENES, STEP_EDGE, STEREO

ClipLike = str | Path | Plane | Clip
SCENE_FRAMES = 6
SCENE_NOISE = 10.0
STEREO_NOISE = 2.0
MOST_FRAMES = 10_000_000


@with_known_keywords
@dataclass(frozen=True)
class Source:
    """What goes into a design. Without `input` it is a built-in scene, of `input_size` or else of the design's mode.

    `input` is one clip for all sources, or a mapping from their names to clips, in which "*" stands for the others.
    """

    input: ClipLike | Mapping[str, ClipLike] | None = None
    noise: float | None = None  # None is 10 for a scene, 2 for the stereo one, and 0 for anything else
    noise_kind: str = "gaussian"
    seed: int = 0
    frames: int | None = None
    input_size: str | None = None  # of a raw file or a scene, as width x height
    input_format: str | None = None  # of a raw file
    scene: str | None = None  # None is the design's own, or else natural
    reference: ClipLike | None = None  # what the output is judged against; None is the first source's clean clip

    @property
    def inputs(self) -> Mapping[str, ClipLike]:
        """`input` as a mapping."""
        return self.input if isinstance(self.input, Mapping) else {} if self.input is None else {OTHERS: self.input}

    @property
    def clips(self) -> dict[str, Clip]:
        """`inputs`, opened."""
        return {str(name): self._open(given) for name, given in self.inputs.items()}

    def opened(self) -> Source:
        """The same, with Clips in the place of files and arrays, so that using it again reads nothing."""
        check_kinds(vars(self))
        if self.frames is not None and not 1 <= self.frames <= MOST_FRAMES:
            raise ArchsimError(f"cannot run {self.frames} frames", fix=f"ask for 1 to {MOST_FRAMES:,}")
        if self.scene is not None and self.scene not in SCENES:
            raise ArchsimError(f"there is no scene '{self.scene}'", fix=suggest(self.scene, SCENES))
        reference = None if self.reference is None else self._open(self.reference, is_reference=True)
        return replace(self, input=self.clips or None, reference=reference)

    def _open(self, given: ClipLike, *, is_reference: bool = False) -> Clip:
        from archsim.video.files import as_stated, open_clip
        from archsim.video.npy import array_clip
        from archsim.video.raw.formats import pixel_format_named

        # A deinterlacer makes two frames of each.
        frames = self.frames and self.frames * (2 if is_reference else 1)
        if isinstance(given, Clip):
            clip = given
        elif isinstance(given, np.ndarray) and self.input_format and not is_reference:
            stated = pixel_format_named(self.input_format)
            clip = as_stated(array_clip(given, stated.bits), stated, is_array=True)
        elif isinstance(given, np.ndarray):
            clip = array_clip(given, as_numbers=is_reference)
        elif not isinstance(given, str | os.PathLike):
            raise ArchsimError(f"a {type(given).__name__} is not a clip", fix="give a file's name or a NumPy array")
        elif is_reference:
            clip = _open_reference(given, frames, self)
        else:
            clip = open_clip(given, frames=frames, size=self.input_size, pixel_format=self.input_format, alpha=True)
        # Timing must know the length before it starts, so a coded clip's frames are counted.
        return clip.first(frames or clip.count or MOST_FRAMES)

    def make_scene(self, width: int, height: int) -> Clip:
        """What the first source gets of the scene."""
        frames = self.frames or SCENE_FRAMES
        if self.scene == STEREO:
            return scenes.stereo_scene(width, height, frames).left
        make = scenes.step_edge if self.scene == STEP_EDGE else scenes.natural_scene
        return replace(make(width, height, frames), is_built_in=True)

    def make_noise(self) -> Noise:
        noise = Noise(float(self.noise or 0), self.noise_kind, self.seed)
        if self.noise is None and noise.kind != "gaussian":
            raise ArchsimError(f"{noise.kind} noise has no level", fix="give one, as in --noise 0.05")
        if self.noise is not None or self.inputs:
            return noise
        return replace(noise, level=STEREO_NOISE if self.scene == STEREO else SCENE_NOISE)


SCENE = Source()


def _open_reference(path: str | Path, frames: int | None, source: Source) -> Clip:
    """A raw file is described by its name, as it need not be like the input; failing that, by the input's options."""
    from archsim.video.files import open_clip
    from archsim.video.raw.names import format_in_name, size_in_name

    size = None if size_in_name(Path(path)) else source.input_size
    pixel_format = None if format_in_name(Path(path)) else source.input_format
    return open_clip(path, frames=frames, size=size, pixel_format=pixel_format, as_numbers=True, alpha=True)


@record
class DesignPoint:
    design: Design
    clips: ClipSet
    noise: Noise
    named: str = ""  # the design's name or path, as it was given
    settings: Mapping[str, Any] = field(default_factory=dict)
    source: Source = SCENE  # as it was given
    opened: Source = SCENE  # with its files opened, and its scene named
    baseline: Mapping[str, Any] | None = None  # the figures of that, for requirements; None if nothing is varied

    @property
    def clip(self) -> Clip:
        """The first source's."""
        return self.clips.first

    @property
    def pictures(self) -> int:
        """How many frames, or fields, the design takes from the clip."""
        return pictures_in(self.clip, self.design.video.interlaced)


def prepare(
    design: DesignLike,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    *,
    mode_from_clip: bool = False,
    scene_like: Clip | None = None,
) -> DesignPoint:
    """Loads a design and opens its clips. A scene has the size and rate of `scene_like`, if that is given."""
    design, opened = named_design(design), source.opened()
    given = opened.clips
    if scene_like is None and source.input_size and OTHERS not in given:
        scene_like = source.make_scene(*parse_size(source.input_size))
    settings = {**(settings or {}), **({"video": "input"} if mode_from_clip else {})}
    # The mode named `input` is that of the first source's clip, and only the loaded design says which that is.
    likely = given.get(OTHERS) or next(iter(given.values()), scene_like)
    loaded = load_design(design, settings, input_mode=_mode_of(likely) if likely else None)
    opened = replace(opened, scene=source.scene or loaded.scene or NATURAL)
    has_several = bool(given.keys() - {OTHERS}) or (opened.scene == STEREO and not given)
    names = source_names(loaded) if has_several else []
    check_names(given, names)
    first = given.get(next(iter(names), OTHERS)) or given.get(OTHERS)
    if (actual := first or scene_like) and actual is not likely:
        loaded = load_design(design, settings, input_mode=_mode_of(actual))
    if first is None:
        mode = loaded.mode_of(names[0]) if given else loaded.video
        size = scene_like.layout.size if scene_like else (mode.width, mode.height)
        check_size(*size, Location(str(loaded.path)))
        first = replace(opened.make_scene(*size), rate=scene_like.rate if scene_like else mode.rate)
    clips = _for_each_source(loaded, opened, first, names) if given else _scene_clips(opened, first, names)
    if isinstance(opened.reference, Clip):
        clips = replace(clips, reference=opened.reference, scene_gives_reference=False)
    return DesignPoint(loaded, clips, opened.make_noise(), design, settings, source, opened)


def _scene_clips(opened: Source, first: Clip, names: Sequence[str]) -> ClipSet:
    if opened.scene != STEREO:
        return ClipSet(first)
    # An interlaced source takes a field from each frame, so the disparities have one frame for each picture too.
    views = scenes.stereo_scene(*first.layout.size, first.count or 1)
    return ClipSet(first, dict.fromkeys(names[1:2], views.right), views.disparity, scene_gives_reference=True)


def _for_each_source(design: Design, opened: Source, first: Clip, names: Sequence[str]) -> ClipSet:
    """A source that is not named gets the common clip, or else a scene that lasts as long as the others."""
    given = opened.clips
    if not names:
        return ClipSet(first)
    spare = [name for name in names if name not in given]
    common, notes = given.get(OTHERS), []
    if spare and common is None:
        if opened.scene == STEREO:
            raise ArchsimError(f"the source '{spare[0]}' has no clip", fix=f"add -i {spare[0]}=FILE")
        lengths = [
            pictures_in(clip, design.mode_of(name).interlaced) for name, clip in given.items() if clip.count != 1
        ]
        frames = min(lengths, default=opened.frames or SCENE_FRAMES)
        common = replace(replace(opened, frames=frames).make_scene(*first.layout.size), rate=first.rate)
        notes += [f"'{name}' was given no clip, so it gets the {common.name}" for name in spare]
    elif common and not spare:
        raise ArchsimError("every source is named, so none gets this clip", Location(common.name), "leave it out")
    # The sources that share the first one's clip share its noise too, as they do when no source is named.
    own = [name for name in names if name in given or name == names[0] or names[0] in given]
    clips = of_one_length(design, {name: given.get(name) or common or first for name in own}, opened.frames)
    return replace(clips, notes=(*notes, *clips.notes))


def _mode_of(clip: Clip) -> VideoMode:
    interlaced = clip.first_field is not None and clip.layout.height % 2 == 0
    return mode_for(clip.layout.width, clip.layout.height, clip.rate, interlaced, clip.first_field or 0)
