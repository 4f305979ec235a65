"""A design point: a loaded design, with the clip and the noise that it is run on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from archsim.design import Design, VideoMode, load_design, mode_for
from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.video import scenes
from archsim.video.clip import Clip, check_size, parse_size
from archsim.video.noise import Noise

if TYPE_CHECKING:
    from numpy.typing import NDArray

SCENES = ("natural", "step-edge")
SCENE_FRAMES = 6
SCENE_NOISE = 10.0
MOST_FRAMES = 10_000_000


@dataclass(frozen=True)
class Source:
    """What goes into a design. Without `input` it is a built-in scene, of `input_size` or else of the design's mode."""

    input: str | Path | NDArray[Any] | Clip | None = None
    noise: float | None = None  # None is 10 for a scene and 0 for anything else
    noise_kind: str = "gaussian"
    seed: int = 0
    frames: int | None = None
    input_size: str | None = None  # of a raw file or a scene, as width x height
    input_format: str | None = None  # of a raw file
    scene: str = "natural"

    def open(self) -> Clip | None:
        """The clip; None for a scene whose size is left to the design."""
        if self.frames is not None and not 1 <= self.frames <= MOST_FRAMES:
            raise ArchsimError(f"cannot run {self.frames} frames", fix=f"ask for 1 to {MOST_FRAMES:,}")
        if self.scene not in SCENES:
            raise ArchsimError(f"there is no scene '{self.scene}'", fix=suggest(self.scene, SCENES))
        if self.input is None:
            return self.make_scene(*parse_size(self.input_size)) if self.input_size else None
        from archsim.video.files import open_clip
        from archsim.video.npy import array_clip

        if isinstance(self.input, Clip):
            clip = self.input
        elif isinstance(self.input, np.ndarray):
            clip = array_clip(self.input)
        else:
            clip = open_clip(self.input, frames=self.frames, size=self.input_size, pixel_format=self.input_format)
        # Timing must know the length before it starts, so a coded clip's frames are counted.
        return clip.first(self.frames or clip.count or MOST_FRAMES)

    def make_scene(self, width: int, height: int) -> Clip:
        make = scenes.natural_scene if self.scene == "natural" else scenes.step_edge
        return make(width, height, self.frames or SCENE_FRAMES)

    def make_noise(self) -> Noise:
        noise = Noise(float(self.noise or 0), self.noise_kind, self.seed)
        if self.noise is None and noise.kind != "gaussian":
            raise ArchsimError(f"{noise.kind} noise has no level", fix="give one, as in --noise 0.05")
        return replace(noise, level=SCENE_NOISE) if self.noise is None and self.input is None else noise


SCENE = Source()


@record
class DesignPoint:
    design: Design
    clip: Clip
    noise: Noise
    named: str = ""  # the design's name or path, as it was given
    settings: Mapping[str, Any] = field(default_factory=dict)
    source: Source = SCENE

    @property
    def pictures(self) -> int:
        """How many frames, or fields, the design takes from the clip."""
        fields = self.design.video.interlaced and self.clip.first_field is not None
        return (self.clip.count or 1) * (2 if fields else 1)


def prepare(
    design: str | Path,
    settings: Mapping[str, Any] | None = None,
    source: Source = SCENE,
    *,
    mode_from_clip: bool = False,
    clip: Clip | None = None,
) -> DesignPoint:
    """Loads a design and opens its clip. `clip` is the source's, if the caller has opened it already."""
    noise, clip = source.make_noise(), clip or source.open()
    settings = {**(settings or {}), **({"video": "input"} if mode_from_clip else {})}
    loaded = load_design(design, settings, input_mode=_mode_of(clip) if clip else None)
    if clip is None:
        check_size(loaded.video.width, loaded.video.height, Location(str(loaded.path)))
        clip = replace(source.make_scene(loaded.video.width, loaded.video.height), rate=loaded.video.rate)
    return DesignPoint(loaded, clip, noise, str(design), settings, source)


def _mode_of(clip: Clip) -> VideoMode:
    interlaced = clip.first_field is not None and clip.layout.height % 2 == 0
    return mode_for(clip.layout.width, clip.layout.height, clip.rate, interlaced, clip.first_field or 0)
